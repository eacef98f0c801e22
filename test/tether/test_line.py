import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import savgol_filter

from moonpool.config.cable import Attachment, Cable, PointMass, Section, Water
from moonpool.errors import InputError, RunError
from moonpool.tether import Clamp, Tether, read_model
from tether.closed_forms import VACUUM, WIRE, G, cable
from tether.random_lines import random_tether, shake

SLED = PointMass(mass_kg=300, weight_n=2000, drag_area_m2=0.3)
MANUAL = (Path(__file__).resolve().parents[2] / "docs" / "tether.md").read_text()


def hanging(**changes):
    return Tether(cable(100, **changes), (0, 0, -2), SLED)


def test_run_is_step_after_step():
    stepped, times = hanging(), np.arange(41) * 0.5
    top, lengths = np.outer(times**2, (0.02, 0.01, 0)) - (0, 0, 2), 100 - 0.02 * times**2
    response = stepped.copy().run(times, top, length_m=lengths, from_end_m=31)
    for i in range(1, 41):
        stepped.step(0.5, top[i], payout_mps=(lengths[i] - lengths[i - 1]) / 0.5)
    assert response.end_m[-1] == pytest.approx(stepped.shape_m[0])
    assert response.end_mps[-1] == pytest.approx(stepped.at(0)[1])
    assert response.node_m[-1] == pytest.approx(stepped.at(31)[0])
    assert response.top_tension_n[-1] == pytest.approx(stepped.top_tension_n)
    assert response.least_tension_n[-1] == pytest.approx(stepped.tensions_n.min())
    assert (stepped.time_s, stepped.length_m) == pytest.approx((20, 92))


@pytest.mark.parametrize("duplicate", [Tether.copy, lambda t: pickle.loads(pickle.dumps(t))])
def test_a_copy_is_the_same_and_independent(duplicate):
    tether = hanging()
    tether.step(5, (3, 0, -2))
    twin, before = duplicate(tether), tether.shape_m
    twin.step(5, (6, 0, -2))
    assert np.array_equal(tether.shape_m, before)
    tether.step(5, (6, 0, -2))
    assert np.array_equal(tether.shape_m, twin.shape_m)


def test_the_answer_does_not_depend_on_how_the_track_is_cut():
    whole, cut = hanging(), hanging()
    whole.step(30, (30, 0, -2))
    for tick in range(1, 1501):
        cut.step(0.02, (0.02 * tick, 0, -2))
    assert whole.shape_m == pytest.approx(cut.shape_m, abs=0.05)


def test_a_driven_far_end_mirrors_a_driven_top():
    one, other = (Tether(cable(50), (40, 0, -5), (0, 0, -5)) for _ in range(2))
    for tick in range(1, 101):
        shift = 3 * (1 - np.cos(0.03 * tick))
        one.step(0.1, top=(40 + shift, 0, -5))
        other.step(0.1, far=(-shift, 0, -5))
    assert one.far_force_n * (-1, 1, 1) == pytest.approx(other.top_force_n, rel=0.005)


def test_a_dropped_mass_goes_slack_and_snaps_as_its_energy_says():
    rope = cable(10, mass_kg_per_m=1e-3, axial_stiffness_n=1e5, axial_damping_ns=1, segments=2)
    tether = Tether(rope, (0, 0, 0), PointMass(mass_kg=50, weight_n=50 * G), water=VACUUM)
    tether.step(0.05, (0, 0, -1))
    assert tether.slack.any()
    times = np.arange(0, 0.7, 0.002)
    response = tether.run(times, np.tile((0, 0, -1), (len(times), 1)))
    weight, fall = 50 * G, 1 - 50 * G / 1e4
    peak = weight + np.sqrt(weight**2 + 2 * 1e4 * weight * fall)
    assert response.top_tension_n.max() == pytest.approx(peak, rel=0.02)
    assert response.least_tension_n.min() > -0.01


def test_winching_in_tow_is_smooth():
    line = Cable(sections=[Section(length_m=400, segments=20, **WIRE)], paid_out_m=50)
    tether, times = Tether(line, (0, 0, -2), SLED, tow_mps=(2, 0, 0)), np.arange(0, 400, 0.1)
    lengths = 150 - 100 * np.cos(times / 400 * 2 * np.pi)
    tension = tether.run(
        times, np.outer(times, (2, 0, 0)) - (0, 0, 2), length_m=lengths
    ).top_tension_n
    assert tension == pytest.approx(savgol_filter(tension, 201, 2), rel=0.01)


def test_sections_and_clumps_pass_through_the_winch_until_it_stops():
    sections = [
        Section(length_m=20, weight_n_per_m=1, **WIRE),
        Section(length_m=30, weight_n_per_m=4, **{**WIRE, "axial_stiffness_n": 1e6}),
    ]
    clump = Attachment(from_end_m=25, mass_kg=10, weight_n=80)
    tether = Tether(Cable(sections=sections, attachments=[clump], paid_out_m=10), (0, 0, -1), SLED)
    for rate, limit, weight in ((0.2, 1, 2220), (-0.2, 0, 2000.2)):
        tether.step(300, payout_mps=rate)
        tether.step(100)
        assert tether.length_m == pytest.approx(tether.length_limits_m[limit])
        assert tether.top_tension_n == pytest.approx(weight, rel=0.005)
        assert tether.at(0)[0][2] == pytest.approx(-1 - tether.length_m, rel=0.003)


def test_cable_leaving_the_winch_carries_momentum():
    line = Cable(sections=[Section(length_m=100, tangential_drag=0, **WIRE)], paid_out_m=20)
    tether = Tether(line, (0, 0, -1), SLED)
    for tick in range(100):
        tether.step(0.1, payout_mps=1 - np.cos(np.pi * min(tick / 50, 1)))
    before = tether.top_tension_n
    tether.step(1e-3, payout_mps=2)
    assert tether.top_force_n[2] + before == pytest.approx(1.0 * 2**2, abs=0.1)


def test_the_current_can_change():
    tether, water = hanging(), Water(current=[{"depth_m": 0, "velocity_mps": (0.5, 0, 0)}])
    tether.set_current(water)
    tether.step(600)
    settled = Tether(cable(100), (0, 0, -2), SLED, water=water)
    assert tether.shape_m == pytest.approx(settled.shape_m, abs=0.01)


def test_bend_radius_of_a_catenary_and_the_warnings():
    rated = cable(100, weight_n_per_m=5, working_load_n=250, min_bend_radius_m=30)
    tether = Tether(rated, (60, 0, -5), (0, 0, -5))
    assert tether.min_bend_radius_m == pytest.approx(tether.far_force_n[0] / 5, rel=0.01)
    load, bend = tether.warnings()
    assert "working load is 250 N" in load
    assert "50 m from the far end" in bend
    assert hanging(working_load_n=1e4, min_bend_radius_m=1).warnings() == []


def test_a_snap_between_two_calls_is_still_reported():
    tether = hanging(working_load_n=5000)
    tether.step(1, (0, 0, -1))
    tether.step(100)
    assert tether.top_tension_n < 5000
    assert "working load" in tether.warnings()[0]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda t: t.step(0),
        lambda t: t.step(np.nan),
        lambda t: t.step(1, (0, np.nan, 0)),
        lambda t: t.step(1, (0, 0)),
        lambda t: t.step(1, 5.0),
        lambda t: t.step(1, payout_mps=np.inf),
        lambda t: t.step(1, end_force_n=(np.nan, 0, 0)),
        lambda t: t.step(1, top_clamp=Clamp((0, 0, 1), (0, 0, 2))),
        lambda t: t.run([0, 0], np.zeros((2, 3))),
        lambda t: t.run([0, 1], np.zeros((3, 3))),
        lambda t: t.run([0, 1], np.zeros((2, 3)), length_m=[1, np.nan]),
        lambda t: t.at(-1),
    ],
)
def test_misuse_is_refused_and_does_no_harm(misuse):
    tether = hanging()
    before = tether.shape_m
    with pytest.raises(InputError):
        misuse(tether)
    tether.step(1)
    assert tether.shape_m == pytest.approx(before)


def test_a_failure_names_time_and_segment():
    tether = hanging()
    tether.step(3)
    with pytest.raises(RunError, match=r"t = 3\S* s, worst at segment \d+ of 50"):
        tether.step(1, (1e150, 0, 0))


@pytest.mark.parametrize("seed", range(60))
def test_random_lines_give_an_answer(seed):
    response = shake(*random_tether(seed))
    assert np.isfinite(response.end_m).all()
    assert np.isfinite(response.most_tension_n).all()


def test_the_manuals_examples(tmp_path):
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], names)
    assert names["response"].end_mps[-1] == pytest.approx((0.5, 0, 0), abs=0.05)
    (tmp_path / "model.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.S)[1])
    assert read_model(tmp_path / "model.yaml").cable.paid_out_m == 200
