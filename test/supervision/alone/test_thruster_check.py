"""The thruster check's scores, against closed forms for a body that moves as a sine."""

import math

import numpy as np
import pytest

from made_up import AHEAD, CENTRE, PORT, UP, made_up
from moonpool.supervision.thruster_check import ThrusterCheck, _turning, likeliest, unexplained

LIFT = made_up("heave", [(CENTRE, UP)])
FLOOR_N2 = (0.002 * 40) ** 2


def smoothed_variance(size_n, rad_s, cell_s=0.1, rows=24, weak_n=0.0):
    """Of a sine that ends the window, through an eleven-point Hann kernel, on every other cell.

    `weak_n` adds the least that a weak thruster gives of such a command, at its best delay.
    """
    taps = np.hanning(13)
    gain = taps @ np.cos(rad_s * cell_s * np.arange(-6, 7)) / taps.sum()
    centres = cell_s * (-7 - 2 * np.arange(rows))
    weak = 0.7 * 0.15 * weak_n * np.sin(rad_s * (centres - np.c_[[0, 0.15, 0.3, 0.45]]))
    return gain**2 * np.var(size_n * np.sin(rad_s * centres) + weak, axis=1).min()


def swayed(vehicle, commands_n, travel, seconds=6.9, step_s=0.06, from_s=None, until_s=None):
    """Time runs up to zero. `commands_n` and each axis's `travel` are functions of it."""
    check = ThrusterCheck(vehicle)
    for step in range(-round(seconds / step_s), 1):
        time_s = step * step_s
        check.command(commands_n(time_s + step_s / 2), 20 + time_s)
        for axis, value in travel.items():
            if (from_s or {}).get(axis, -99) <= time_s <= (until_s or {}).get(axis, 0):
                check.travel(axis, value(time_s), 20 + time_s)
    return check


def lifted(gain, rad_s=2.0, size_n=2.0, mass_kg=10, delay_s=0.0, vehicle=LIFT, **more):
    """A body with no drag, which gets `gain` of a sine of force."""
    reach_m = gain * size_n / mass_kg / rad_s**2
    travel = {2: lambda t: 0.1 * t - 7 - reach_m * math.sin(rad_s * (t - delay_s))}
    return swayed(vehicle, lambda t: (size_n * math.sin(rad_s * t),), travel, **more)


def worth(left_n2, right_n2=0.0, share=1.0):
    """The score of a hypothesis that leaves `right_n2` over one that leaves `left_n2`."""
    return share * 14 * 1.5 / 2 * math.log((left_n2 + FLOOR_N2) / (right_n2 + FLOOR_N2))


@pytest.mark.parametrize("gain", [-0.15, -1, -2])
def test_a_reversed_thruster_scores_its_likelihood_over_a_stuck_or_weak_one(gain):
    seen = lifted(gain).suspicion()
    assert seen.score == pytest.approx(worth(smoothed_variance(-2 * gain, 2, weak_n=2)), rel=0.01)
    assert (seen.thruster, seen.reversed, seen.rival) == ("a", True, "")
    needed_n2 = smoothed_variance(2 * gain, 2)
    assert 1 - seen.fit == pytest.approx(FLOOR_N2 / (needed_n2 + FLOOR_N2), rel=0.05)


def test_a_stuck_thruster_is_not_called_reversed():
    seen = lifted(0, size_n=20).suspicion()
    assert seen.score == pytest.approx(worth(smoothed_variance(0, 2, weak_n=20)), rel=0.02)
    assert not seen.reversed


@pytest.mark.parametrize("delay_s", [0, 0.15, 0.3, 0.45])
def test_a_sound_thruster_explains_the_motion_at_any_of_the_delays(delay_s):
    seen = lifted(1, delay_s=delay_s).suspicion()
    assert seen.score == pytest.approx(-worth(smoothed_variance(2, 2)), rel=0.02)


@pytest.mark.parametrize("beyond", [{"gain": -2.3}, {"gain": -1, "delay_s": 0.55}])
def test_a_gain_or_a_delay_beyond_the_limits_is_not_explained(beyond):
    assert 1 - lifted(**beyond).suspicion().fit > 0.012


def test_a_heavier_body_has_a_longer_window():
    heavy = made_up("heave", [(CENTRE, UP)], mass_kg=16 * 13.5, added_mass=[0, 0, 84, 0, 0, 0])
    check = lifted(-1, rad_s=1, mass_kg=300, vehicle=heavy, seconds=13.2, step_s=0.12)
    assert (check.window_s, ThrusterCheck(LIFT).window_s) == pytest.approx((12, 6))
    wanted = worth(smoothed_variance(2, 1, weak_n=2, cell_s=0.2))
    assert check.suspicion().score == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("drag", [0.2, 1])
@pytest.mark.parametrize("righting", [0.2, 1])
@pytest.mark.parametrize("axis", [3, 4])
def test_drag_and_the_righting_moment_are_allowed_for_at_two_scales(axis, drag, righting):
    body = {"linear_drag": [3] * 6, "quadratic_drag": [4] * 6, "buoyancy_centre_m": (0, 0, 0.04)}
    lever = (0, 1, 0) if axis == 3 else (-1, 0, 0)
    vehicle = made_up("roll" if axis == 3 else "pitch", [(lever, UP)], **body)

    def moment(t):
        angle, rate = 0.5 * math.sin(t), 0.5 * math.cos(t)
        return (-(-2 * angle + drag * (3 + 4 * abs(rate)) * rate + righting * 3.923 * angle),)

    seen = swayed(vehicle, moment, {axis: lambda t: 0.5 * math.sin(t)}).suspicion()
    needed_n2 = max(np.var([moment(t / 10)[0] for t in range(-53, -6, 2)]), 1.0)
    assert seen.reversed and 1 - seen.fit < 1.5 * FLOOR_N2 / needed_n2


@pytest.mark.parametrize("axis", [0, 1, 2, 5])
def test_nothing_rights_the_other_axes(axis):
    thruster = [(CENTRE, AHEAD), (CENTRE, PORT), (CENTRE, UP), None, None, ((1, 0, 0), PORT)][axis]
    name, mass = ("surge", "sway", "heave", "", "", "yaw")[axis], 2 if axis == 5 else 10
    vehicle = made_up(name, [thruster], buoyancy_centre_m=(0, 0, 0.04))
    travel = {axis: lambda t: 30 * t + 2 / mass / 4 * math.sin(2 * t)}
    seen = swayed(vehicle, lambda t: (2 * math.sin(2 * t),), travel).suspicion()
    assert seen.score == pytest.approx(worth(smoothed_variance(2, 2, weak_n=2)), rel=0.01)


@pytest.mark.parametrize(("name", "axis", "way"), [("roll", 3, PORT), ("pitch", 4, AHEAD)])
def test_a_tilt_by_a_thruster_whose_lever_is_misstated_blames_nobody(name, axis, way):
    def score(true_lever_m):
        lift = (0, 1, 0) if axis == 3 else (-1, 0, 0)
        vehicle = made_up(name, [(lift, UP), ((0, 0, -0.3 if axis == 3 else 0.3), way)])

        def angle(t):
            return 2 / 8 * math.sin(2 * t) - true_lever_m * 5 / 18 * math.sin(3 * t - 0.45)

        def commands_n(t):
            return 2 * math.sin(2 * t + 0.3), 5 * math.sin(3 * t)

        seen = swayed(vehicle, commands_n, {axis: angle}).suspicion()
        assert (seen.thruster, seen.reversed) == ("a", True) and seen.fit > 0.98
        return seen.score

    assert score(-0.6) == pytest.approx(score(0.3), rel=0.01)


def test_of_two_thrusters_the_one_whose_command_is_missing_from_the_motion_is_named():
    vehicle = made_up("heave", [(CENTRE, UP)] * 2)
    travel = {2: lambda t: -3 / 40 * math.sin(2 * t)}
    seen = swayed(vehicle, lambda t: (3 * math.sin(2 * t), 3 * math.sin(4 * t)), travel).suspicion()
    assert (seen.thruster, seen.reversed, seen.rival) == ("b", False, "") and seen.fit > 0.99


@pytest.mark.parametrize(("from_s", "rows"), [(-1.99, 0), (-2.05, 4), (-3.91, 14)])
def test_a_short_record_counts_for_less_and_under_a_third_of_a_window_for_nothing(from_s, rows):
    seen = lifted(-1, from_s={2: from_s}).suspicion()
    if not rows:
        assert seen is None
        return
    wanted = worth(smoothed_variance(2, 2, weak_n=2, rows=rows), share=rows / 24)
    assert seen.score == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize(
    ("from_s", "until_s", "scored"), [(-9, -0.77, True), (-9, -0.83, False), (-2.05, -0.17, False)]
)
def test_a_record_that_has_ended_is_left_out(from_s, until_s, scored):
    seen = lifted(-1, seconds=7.8, from_s={2: from_s}, until_s={2: until_s}).suspicion()
    assert (seen is not None) == scored and (not scored or seen.fit > 0.99)


def test_the_axes_are_scored_over_the_time_that_they_share_and_can_be_forgotten():
    vehicle = made_up("surge heave", [(CENTRE, UP), (CENTRE, AHEAD)])
    travel = {2: lambda t: math.sin(2 * t) / 20, 0: lambda t: -math.sin(3 * t) / 45}

    def commands_n(t):
        return 2 * math.sin(2 * t), 2 * math.sin(3 * t)

    check = swayed(vehicle, commands_n, travel, from_s={0: -4}, until_s={0: -0.5})
    seen = check.suspicion()
    assert (seen.thruster, seen.reversed) == ("a", True) and seen.fit > 0.99
    check.forget([2])
    assert check.suspicion().score < 1
    check.forget([0])
    assert check.suspicion() is None


def test_fast_commands_and_readings_still_fill_the_window_and_old_ones_are_passed_over():
    check = lifted(-1, step_s=0.0175, seconds=9)
    check.command((99.0,), 19.0), check.travel(2, 99.0, 19.0)
    wanted = worth(smoothed_variance(2, 2, weak_n=2))
    assert check.suspicion().score == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(
    ("rest", "floor", "whiteness"),
    [
        ([3, 0, -3, 0] * 25, 0, 1.5),
        ([3] * 100, 0, 0.1),
        ([3] * 100, 9, 2 * (1 - 0.495)),
        ([3, 3, 3, 3, -3, -3, -3, -3] * 12 + [0] * 4, 0, 2 * (1 - 49 / 96)),
    ],
)
def test_a_smooth_remainder_holds_fewer_independent_values(rest, floor, whiteness):
    pattern = np.array([1.0, -1.0] * 50)
    needed = np.array([[50 * np.sin(np.arange(100)), 1.5 * pattern + rest]])
    given = np.zeros((1, 2, 3, 100))
    given[0, 1, 2] = pattern
    variance, found = unexplained(needed, given, np.array([floor]))
    left = np.mean(np.square(rest))
    assert variance[0, 1, 2] == pytest.approx(left + floor)
    assert variance[0, 0, 0] == pytest.approx(left + 1.5**2 + floor)
    assert found == pytest.approx([whiteness])


def chosen(backwards, stuck, weak=(0, 0, 0), sound=0):
    evidence = np.array([[[sound, *backwards, *stuck, *weak]]], dtype=float) + 100
    return likeliest("abc", evidence, np.arange(10)[None] / 10)


@pytest.mark.parametrize(
    ("scores", "wanted"),
    [
        (((1, 9, 2), (0, 5.9, 0)), ("b", 9, True, "", 0.8)),
        (((1, 9, 2), (0, 6, 0)), ("b", 9, False, "", 0.8)),
        (((1, 9, 2), (0, 9, 0)), ("b", 9, False, "", 0.8)),
        (((0, 6, 2), (1, 0, 9)), ("c", 9, False, "", 0.4)),
        (((0, 6.1, 2), (1, 0, 9)), ("c", 9, False, "b", 0.4)),
        (((0, 0, 0), (9, 7, 8), (0, 0, 0), 2), ("a", 7, False, "c", 0.6)),
        (((0, 0, 0), (9, 0, 8), (7, 0, 1)), ("c", 7, False, "", 0.4)),
    ],
)
def test_the_likeliest_fault_and_its_rival(scores, wanted):
    seen = chosen(*scores)
    assert (seen.thruster, seen.score, seen.reversed, seen.rival, seen.fit) == pytest.approx(wanted)


def test_the_axes_share_a_delay_and_the_fit_is_that_of_those_that_speak_for_the_fault():
    evidence = np.zeros((3, 2, 4))
    evidence[:, 0, 1], evidence[:, 1, 1] = (7, 0, -9), (5, 4, -2)
    evidence[:, 1, 0] = 1, 2, 0
    shares = np.array([[1, 0.1, 1, 1], [1, 0.5, 1, 1], [1, 9, 1, 1]])
    seen = likeliest("a", evidence, shares)
    assert (seen.score, seen.fit) == pytest.approx((7 - 3, 1 - (6 * 0.1 + 2 * 0.5) / 8))


@pytest.mark.parametrize("swing_rad", [0.025, 0.05, 1])
def test_a_load_that_turns_is_taken_out_as_far_as_the_heading_swings(swing_rad):
    swing, other = np.array([1, -1] * 4), np.array([1, 1, -1, -1] * 2)
    along = _turning(0.7 + swing_rad * swing, np.eye(8))
    share = math.sin(swing_rad) ** 2 / (math.sin(swing_rad) ** 2 + 0.05**2)
    assert (swing + other + 1) @ along == pytest.approx(share * swing)


@pytest.mark.parametrize("axis", [0, 1, 2, 3])
def test_a_load_that_is_steady_in_the_world_turns_on_every_axis_but_heave(axis):
    own = [(CENTRE, AHEAD), (CENTRE, PORT), (CENTRE, UP), ((0, 1, 0), UP)][axis]
    name, mass = ("surge", "sway", "heave", "roll")[axis], 2 if axis == 3 else 10
    vehicle = made_up(f"{name} yaw", [own, ((1, 0, 0), PORT)])

    def moved(t):
        return (2 * math.sin(4 * t) / 16 - 3 * math.cos(0.8 * t) / 0.64) / mass

    travel = {axis: moved, 5: lambda t: 0.8 * t}
    seen = swayed(vehicle, lambda t: (2 * math.sin(4 * t), 0.0), travel).suspicion()
    assert (seen.fit > 0.9) == (axis != 2)
