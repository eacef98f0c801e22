import numpy as np
import pytest

from moonpool.config.cable import Cable, PointMass, Section
from moonpool.errors import InputError
from moonpool.tether import Coupling, Tether, mobility
from tether.rigid_body import RigidBody

LIGHT = {"diameter_m": 0.0076, "mass_kg_per_m": 0.0465}
WIRE = {"diameter_m": 0.0173, "mass_kg_per_m": 1.03, "axial_stiffness_n": 1.5e7}
ROV = {"mass": 13, "inertia": 0.3, "lever": (-0.2, 0, 0.1)}
SLED = {"mass": 2000, "inertia": 1500, "lever": (0.1, 0, 1)}


def cable(length_m, **section):
    return Cable(sections=[Section(length_m=length_m, segments=10, **section)])


@pytest.mark.parametrize("dt", [0.02, 0.1])
@pytest.mark.parametrize(
    ("line", "body", "force"),
    [
        (cable(5, axial_stiffness_n=1e7, **LIGHT), ROV, (80, 0, -20)),
        (cable(5, axial_stiffness_n=1e7, **LIGHT), {**ROV, "drag": 40}, (1000, 0, -200)),
        (cable(100, axial_stiffness_n=2e5, **LIGHT), {**ROV, "drag": 40}, (80, 0, -20)),
        (cable(20, **WIRE), {**SLED, "drag": 1000}, (0, 0, -1e4)),
    ],
)
def test_a_body_on_a_stiff_taut_cable_settles(line, body, force, dt):
    tether = Tether(line, (0, 0, -2), end_force_n=force)
    body = RigidBody(tether.shape_m[0], **body)
    body.force = np.array(force, float)
    energy = []
    for _ in range(round(30 / dt)):
        tether.step(dt, far=body.coupling(dt))
        body.advance(dt, tether.far_force_n)
        energy.append(body.kinetic_energy)
    assert max(energy[-len(energy) // 5 :]) < 0.25 * max(energy)
    assert np.linalg.norm(tether.far_force_n) == pytest.approx(np.linalg.norm(force), rel=0.02)
    assert np.linalg.norm(body.tow_point - tether.shape_m[0]) < 0.005


def test_a_coupled_mass_moves_as_the_same_mass_inside_the_solver():
    inside = Tether(cable(1500, **WIRE), (0, 0, -2), PointMass(mass_kg=2000, weight_n=1e4))
    outside = inside.copy()
    body = RigidBody(outside.shape_m[0], 2000, 1.0, (0, 0, 0))
    body.force = np.array([0, 0, -1e4])
    for t in np.arange(1, 601) * 0.05:
        top = (0.01 * t * t, 0, -2 - (1 - np.cos(0.8 * t)) * min(t / 10, 1))
        inside.step(0.05, top)
        outside.step(0.05, top, body.coupling(0.05))
        body.advance(0.05, outside.far_force_n)
        assert body.position == pytest.approx(inside.shape_m[0], abs=0.005)


def test_bodies_on_both_ends_share_a_pull_by_their_masses():
    line = cable(30, axial_stiffness_n=1e7, tangential_drag=0, weight_n_per_m=0, **LIGHT)
    tether = Tether(line, (30, 0, -10), (0, 0, -10))
    tug = RigidBody((30, 0, -10), 4000, 5000, (-2, 0, 0))
    fish = RigidBody((0, 0, -10), 13, 0.3, (0.2, 0, 0))
    for tick in range(200):
        tug.force = np.array([2000 * min(tick / 20, 1), 0, 0])
        tether.step(0.05, tug.coupling(0.05), fish.coupling(0.05))
        tug.advance(0.05, tether.top_force_n)
        fish.advance(0.05, tether.far_force_n)
    acceleration = 2000 / (4000 + 13 + 30 * 0.0465)
    assert tether.far_force_n[0] == pytest.approx(13 * acceleration, rel=0.01)
    assert tether.top_force_n[0] == pytest.approx(-(13 + 30 * 0.0465) * acceleration, rel=0.01)
    assert fish.velocity[0] == pytest.approx(acceleration * 9.475, rel=1e-3)


def test_a_slack_cable_does_not_resist_a_step_in_thrust():
    tether = Tether(
        cable(10, axial_stiffness_n=2e5, weight_n_per_m=0, **LIGHT), (0, 0, -9), (3, 0, -9)
    )
    body = RigidBody((3, 0, -9), 13, 0.3, (0, 0, 0))
    body.force = np.array([-50.0, 0, 0])
    tether.step(0.05, far=body.coupling(0.05))
    assert np.linalg.norm(tether.far_force_n) < 1.0


def test_mobility_of_a_lever():
    quarter_turn = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    found = mobility(np.diag([0.1, 0.1, 0.1, 1, 2, 3]), quarter_turn, (2, 0, 0))
    assert found == pytest.approx(np.diag([0.1 + 4 * 3, 0.1, 0.1 + 4 * 2]))


@pytest.mark.parametrize("bad", [np.zeros((3, 3)), -np.eye(3), np.full((3, 3), np.nan)])
def test_a_bad_mobility_is_refused_and_leaves_the_cable_usable(bad):
    tether = Tether(cable(20, **WIRE), (0, 0, -2))
    before = tether.shape_m
    with pytest.raises(InputError, match="positive definite"):
        tether.step(0.1, far=Coupling(before[0], (0, 0, 0), (0, 0, 0), bad))
    tether.step(0.1)
    assert tether.shape_m == pytest.approx(before)


def test_short_steps_among_long_ones_do_not_shake_a_hanging_sled():
    tether = Tether(cable(2500, **WIRE), (0, 0, -2), end_force_n=(0, 0, -1e4))
    body = RigidBody(tether.shape_m[0], **SLED, drag=1000)
    body.force = np.array([0, 0, -1e4])
    for dt in (0.001, 0.249) * 200:
        tether.step(dt, far=body.coupling(dt))
        body.advance(dt, tether.far_force_n)
    assert tether.far_force_n[2] == pytest.approx(1e4, rel=0.02)
