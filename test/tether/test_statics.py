import numpy as np
import pytest
from scipy.integrate import quad

from moonpool.config.cable import Attachment, Cable, PointMass, Section, Water
from moonpool.config.shipped import find, shipped_names
from moonpool.errors import InputError
from moonpool.tether import Tether, read_model, start
from tether.closed_forms import WIRE, G, cable

CURRENT = Water(current=[{"depth_m": 0, "velocity_mps": (0.3, 0.4, 0)}])
BED = Water(seabed={"depth_m": 30})


def assert_stays(tether, tow=(0, 0, 0)):
    before = tether.shape_m
    tether.step(20, before[-1] + 20 * np.array(tow))
    assert tether.shape_m - 20 * np.array(tow) == pytest.approx(before, abs=1e-4 * tether.length_m)


@pytest.mark.parametrize("weight", [5.0, 0.0, -1.0])
@pytest.mark.parametrize("far", [None, (0, 0, -25), (30, 10, -20), (0, 0, -5)])
@pytest.mark.parametrize("water", [Water(), CURRENT, BED])
@pytest.mark.parametrize("bending", [0, 2])
def test_every_kind_of_line_starts_at_rest(weight, far, water, bending):
    line = cable(60, weight_n_per_m=weight, bending_stiffness_nm2=bending, segments=24)
    assert_stays(Tether(line, (0, 0, -5), far, water=water))


@pytest.mark.parametrize("name", shipped_names("tether"))
def test_shipped_models_start_at_rest(name):
    assert_stays(start(read_model(find("tether", name)), (0, 0, 0)))


def test_tow_is_a_current_the_other_way():
    sled = PointMass(mass_kg=100, weight_n=500, drag_area_m2=(0.2, 1, 3))
    towed = Tether(cable(200), (0, 0, -2), sled, tow_mps=(-0.3, -0.4, 0))
    moored = Tether(cable(200), (0, 0, -2), sled, water=CURRENT)
    assert towed.shape_m == pytest.approx(moored.shape_m, abs=1e-4)
    drag = 0.5 * 1025 * 0.5 * np.array([0.2 * 0.3, 1 * 0.4, 0])
    assert towed.far_force_n == pytest.approx((0, 0, 500) - drag, rel=1e-4)
    assert_stays(towed, (-0.3, -0.4, 0))


def test_drag_follows_the_profile_of_the_current():
    rows = [(10, (1, 0, 0)), (50, (0, 0.5, 0)), (80, (0, -0.2, 0))]
    water = Water(current=[{"depth_m": d, "velocity_mps": v} for d, v in rows])
    line = cable(100, axial_stiffness_n=1e12, segments=200)
    tether = Tether(line, (0, 0, 0), PointMass(weight_n=1e6), water=water)

    def drag(depth, axis):
        flow = [np.interp(depth, [10, 50, 80], [v[k] for _, v in rows]) for k in (0, 1)]
        return 0.5 * 1025 * 0.02 * 1.2 * np.hypot(*flow) * flow[axis]

    exact = [quad(drag, 0, 100, (axis,), points=(10, 50, 80))[0] for axis in (0, 1)]
    assert tether.top_force_n[:2] == pytest.approx(exact, rel=0.005)


def test_cable_in_air_has_its_dry_weight():
    tether = Tether(cable(50, weight_n_per_m=2.0), (0, 0, 10.3))
    assert tether.top_tension_n == pytest.approx(10.3 * G + 39.7 * 2, rel=1e-3)


def test_the_seabed_and_the_surface_carry_what_reaches_them():
    heavy = Tether(cable(100, weight_n_per_m=5, segments=200), (0, 0, 0), water=BED)
    assert heavy.top_tension_n == pytest.approx(5 * 30, rel=0.02)
    assert heavy.shape_m[0, 2] == pytest.approx(-30, abs=1e-3)
    light = Tether(cable(100, weight_n_per_m=-2, segments=200), (0, 0, -30))
    assert light.top_tension_n == pytest.approx(2 * 30, rel=0.02)
    assert light.shape_m[0, 2] == pytest.approx(0, abs=0.02)


def test_friction_on_a_dragged_line():
    line = cable(100, weight_n_per_m=5, tangential_drag=0)
    tether = Tether(line, (0, 0, -30), water=BED, tow_mps=(0.3, 0.4, 0))
    assert tether.top_force_n[:2] == pytest.approx(-0.5 * 500 * np.array([0.6, 0.8]), rel=0.02)


@pytest.mark.parametrize("place", [0.01, 33.3, 49.99, 50, 99.95])
def test_an_attachment_weighs_in_wherever_it_is(place):
    sections = [Section(length_m=50, weight_n_per_m=w, **WIRE) for w in (1, 3)]
    line = Cable(sections=sections, attachments=[Attachment(from_end_m=place, weight_n=70)])
    tether = Tether(line, (0, 0, -1))
    assert tether.top_tension_n == pytest.approx(270)
    assert abs(tether.arcs_m - place).min() < 0.02


def test_floats_make_a_lazy_wave():
    tether = start(read_model(find("tether", "ropos")), (0, 0, 0))
    rising = np.diff(tether.shape_m[:, 2]) > 0
    assert len(rising) == 187
    assert np.count_nonzero(np.diff(rising)) == 2


def test_ends_too_far_apart_are_refused():
    with pytest.raises(InputError, match="500 m apart"):
        Tether(cable(100), (500, 0, 0), (0, 0, 0))
