import math
from itertools import pairwise

import numpy as np
import pytest

from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.frames import angles, rotation, to_world
from moonpool.physics.body import Hydrodynamics, regime
from moonpool.plant.block import Plant
from moonpool.plant.motion import Waves
from moonpool.plant.rigid_body import RigidBody
from moonpool.signals import ZERO, Thrust, to_ns

HYLAS = read_scenario("hylas-hover", {}).vehicle.body
BLUEROV2 = read_scenario("bluerov2-hold", {}).vehicle.body


def body(settings, current=ZERO, **changes):
    return RigidBody(Hydrodynamics(settings.model_copy(update=changes)), (0, 0, -500), 0, current)


def push(subject, seconds, wrench=(0,) * 6, dt=0.02):
    states = []
    for _ in range(round(seconds / dt)):
        subject.step(dt, wrench, ZERO)
        states.append(subject.state(0))
    return states


def outputs(overrides, seconds, thrust=None):
    plant = Plant(read_scenario("hylas-hover", overrides))
    heard = [(0, *output) for output in plant.tick(0)]
    if thrust:
        plant.handle(topics.THRUST, thrust, 0)
    while (now_ns := plant.wake_ns) < to_ns(seconds):
        heard += [(now_ns, *output) for output in plant.tick(now_ns)]
    return heard


def test_a_steady_force_against_quadratic_drag_follows_tanh():
    speed = push(body(HYLAS, regimes=None), 4, (0, 0, 185, 0, 0, 0))[-1].velocity_mps[2]
    terminal = math.sqrt(185 / 734)
    assert speed == pytest.approx(terminal * math.tanh(4 * 185 / 1000 / terminal), rel=1e-6)


def test_roll_swings_at_the_pendulum_frequency():
    subject = body(HYLAS, linear_drag=(0,) * 6, quadratic_drag=(0,) * 6)
    push(subject, 0.1, (0, 0, 0, 20, 0, 0))
    roll = [angles(state.orientation)[0] for state in push(subject, 20)]
    ups = [i for i, (a, b) in enumerate(pairwise(roll)) if a < 0 <= b]
    period = math.tau * math.sqrt((68 + 34) / (500 * 9.80665 * 0.2))
    assert 0.02 * np.diff(ups).mean() == pytest.approx(period, rel=0.005)


def test_tumbling_in_an_ideal_fluid_keeps_energy_and_impulse():
    nothing = (0,) * 6
    ideal = {"linear_drag": nothing, "quadratic_drag": nothing, "buoyancy_centre_m": ZERO}
    subject = body(BLUEROV2, net_buoyancy_n=0, **ideal)
    push(subject, 0.2, (40, 30, 20, 1, -1, 2), dt=0.005)
    mass = np.array(subject.model.hover[0])
    states = push(subject, 5, dt=0.005)
    energy = [mass @ np.square(s.velocity_mps + s.rate_rad_s) for s in states]
    impulse = [to_world(rotation(s.orientation), mass[:3] * s.velocity_mps) for s in states]
    assert np.ptp(energy) < 1e-6 * energy[0]
    assert np.ptp(impulse, axis=0).max() < 1e-6 * np.linalg.norm(impulse[0])
    assert np.ptp([s.velocity_mps[0] for s in states]) > 0.1


@pytest.mark.parametrize(("speed", "upset"), [(0.25, False), (0.45, True)])
def test_the_munk_moment_upsets_a_bluerov2_at_speed(speed, upset):
    drag = 13.7 * speed + 141 * speed**2
    subject = body(BLUEROV2, net_buoyancy_n=0, linear_drag=(13.7, 0, 0, 0, 0.8, 0))
    states = push(subject, 30, (drag, 0, 0, 0, 0.002, 0))
    assert (max(abs(angles(state.orientation)[1]) for state in states) > 0.1) == upset


def test_sway_turns_hylas_by_under_two_degrees_a_second():
    state = push(body(HYLAS, regimes=None), 40, (0, 734 * 0.2**2, 0, 0, 0, 0))[-1]
    assert state.velocity_mps[1] == pytest.approx(0.2, abs=0.01)
    assert -2 < math.degrees(state.rate_rad_s[2]) < -1


def test_a_free_vehicle_ends_up_drifting_with_the_current():
    state = push(body(BLUEROV2, (0.2, 0, 0), net_buoyancy_n=0), 30)[-1]
    assert to_world(rotation(state.orientation), state.velocity_mps) == pytest.approx(
        (0.2, 0, 0), abs=1e-4
    )


def test_the_regimes_of_table_2_3():
    found = [regime(HYLAS.regimes, 0.9 * s_over_d) for s_over_d in (0.1, 1, 2, 2.5, 40)]
    assert np.allclose(found, [(2, 8), (1.6, 0.4), (1.2, 0.8), (1, 1), (1, 1)])


def test_the_regime_follows_the_motion_itself():
    model, travel = Hydrodynamics(HYLAS), ZERO
    for _ in range(100):
        travel = model.travelled(travel, (0, 0, 0.4), 0.1)
    assert [part[2] for part in model.coefficients(travel)] == [1000, 734]
    travel = model.travelled(travel, (0, 0, -0.01), 0.1)
    assert [part[2] for part in model.coefficients(travel)] == [1500, 5872]


def test_waves_have_their_size_and_their_band():
    waves = Waves(4.3, np.random.default_rng(0))
    force = np.array([waves.force(t)[2] for t in np.arange(4000) * 0.5])
    power, hertz = np.abs(np.fft.rfft(force)) ** 2, np.fft.rfftfreq(4000, 0.5)
    assert force.std() == pytest.approx(4.3, rel=0.03)
    assert power[(hertz > 0.028) & (hertz < 0.302)].sum() > 0.99 * power.sum()


def test_pings_alternate_and_are_late_lost_long_and_noisy_as_set():
    faults = {"delay_s": 0.3, "dropout": 0.2, "outliers": 0.1}
    pings = [
        (at, s) for at, topic, s in outputs({"plant.acoustics": faults}, 200) if topic == "ranges"
    ]
    assert [ping.transponder for _, ping in pings[:4]] == ["fore", "aft", "fore", "aft"]
    assert {at - ping.stamp_ns for at, ping in pings} == {to_ns(0.3)}
    true = math.dist((0.6, 0, -2.1), (-1.75, -1.0104, -0.3))
    error = np.array([ping.ranges_m[0] for _, ping in pings[::2]]) - true
    heard = error[np.isfinite(error)]
    assert len(heard) / len(error) == pytest.approx(0.8, abs=0.04)
    assert np.mean(heard > 0.03) == pytest.approx(0.1, abs=0.03)
    assert heard[heard < 0.03].std() == pytest.approx(0.002, rel=0.1)


def test_a_thruster_delay_is_a_pure_shift():
    lift = Thrust(0, ("lift_fore", "lift_aft"), (0, 0), (0.5, 0.5))
    prompt, late = (
        [
            s.position_m[2]
            for _, topic, s in outputs({"plant.thruster_delay_s": delay}, 2, lift)
            if topic == "truth"
        ]
        for delay in (0, 0.25)
    )
    assert late[2:] == pytest.approx(prompt[:-2], abs=1e-9)
    assert prompt[-1] > prompt[0] + 0.01
