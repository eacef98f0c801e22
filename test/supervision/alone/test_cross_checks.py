"""Each cross-check on its own, on both sides of each threshold."""

import cmath
import math
from dataclasses import replace

import pytest
from scipy.spatial.transform import Rotation

from moonpool.signals import Attitude, to_ns
from moonpool.supervision.cross_checks import DriftCheck, GyroCheck, StillCheck, jump_m, yaw_rate
from supervision.desk import state


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("apart_deg", "found"), [((49.9,), False), ((50.1,), True), ((170,), True), ((350,), False)]
)
def test_a_compass_may_part_from_the_gyros_by_fifty_degrees(apart_deg, found, sense):
    check = GyroCheck()
    assert check.take(to_ns(0.1), 0.3, 7.0) is None
    said = check.take(to_ns(0.5), 0.5 + sense * math.radians(*apart_deg), 7.2)
    assert bool(said) == found and (not said or said.condemned)


@pytest.mark.parametrize(("more_deg", "found"), [(13.7, False), (13.9, True)])
def test_a_difference_fades_in_five_seconds(more_deg, found):
    check = GyroCheck()  # 40° fades to 36.2° in 0.5 s
    for time_s, yaw_deg in ((0.1, 0), (0.2, 40)):
        assert not check.take(to_ns(time_s), math.radians(yaw_deg), 0)
    assert bool(check.take(to_ns(0.7), math.radians(40 + more_deg), 0)) == found


@pytest.mark.parametrize(
    ("gap_s", "found"), [(0.99, True), (1, False), (2, False), (0, False), (-0.05, False)]
)
def test_the_gyros_are_not_compared_across_a_gap(gap_s, found):
    check = GyroCheck()
    check.take(to_ns(0.1), 0, 0)
    assert bool(check.take(to_ns(0.1 + gap_s), 2, 0)) == found


def test_the_rate_of_yaw_is_that_of_a_small_turn_about_the_bodys_axes():
    def rate(pitch, rates=(0.5, 0.3, -0.2)):
        return yaw_rate(Attitude(0, (0, 0, 0, 1), rate_rad_s=rates), 0.7, pitch)

    turned = Rotation.from_euler("xyz", (0.7, 1.04, 0)) * Rotation.from_rotvec((5e-7, 3e-7, -2e-7))
    assert rate(1.04) == pytest.approx(turned.as_euler("xyz")[2] / 1e-6, rel=1e-4)
    assert rate(1.05) is rate(0, None) is rate(0, (0, math.nan, 0)) is None


@pytest.mark.parametrize(
    ("moved_m", "speed_mps", "variances", "jumped"),
    [
        (1.0, 0, (0, 0), False),
        (0.9, 0, (0, 0), False),
        (1.01, 0, (0, 0), True),
        (2.19, 2, (0, 0), False),
        (2.21, 2, (0, 0), True),
        (2.99, 0, (0.15, 0.1), False),
        (3.01, 0, (0.15, 0.1), True),
    ],
)
def test_an_estimate_jumps_if_neither_speed_nor_variance_explains_it(
    moved_m, speed_mps, variances, jumped
):
    before = state(to_ns(0.2), (0, 0, 0), (0, 0, 0), (*variances, 9, 9, 9, 9))
    before = replace(before, velocity_mps=(0, speed_mps, 0))
    after = state(to_ns(0.8), (0.6 * moved_m, 0.8 * moved_m, 50), (0, 0, 0))
    assert jump_m(before, after) == pytest.approx(moved_m * jumped)


def drifted(apart, speed_mps=0.0, sigma_m=0.0, period_s=0.1, seconds=7.5, check=None, keen=False):
    """The times at which a drift is found. `apart` is a function of the time."""
    check, found = check or DriftCheck(), []
    for step in range(round(seconds / period_s)):
        time_s = step * period_s
        reckoned = 3 - 2j + (0.6 + 0.8j) * speed_mps * time_s
        measured = reckoned + 5 + 1j + apart(time_s)
        if check.take(to_ns(0.3 + time_s), measured, reckoned, sigma_m, keen):
            found.append(round(time_s, 3))
    return found


@pytest.mark.parametrize(
    ("drift_mps", "speed_mps", "sigma_m", "bend_rad", "found"),
    [
        (0.152, 0, 0, 0, True),
        (0.148, 0, 0, 0, False),
        (0.352, 0.5, 0, 0, True),
        (0.348, 0.5, 0, 0, False),
        (0.272, 0, 0.5, 0, True),
        (0.268, 0, 0.5, 0, False),
        (2, 0, 0, 1.04, True),
        (2, 0, 0, 1.055, False),
        (0.2, 0, 0, 1.3, False),
    ],
)
def test_a_drift_must_be_steady_and_beyond_noise_and_a_compass_error(
    drift_mps, speed_mps, sigma_m, bend_rad, found
):
    def apart(time_s):
        return drift_mps * (time_s - 3.7) * cmath.exp(1j * (0.3 + bend_rad * (time_s > 3.7)))

    assert drifted(apart, speed_mps, sigma_m) == [7.4] * found


@pytest.mark.parametrize("step_s", [2.45, 4.95])
def test_a_step_or_an_outlier_is_no_drift(step_s):
    assert not drifted(lambda t: 9 * (t > step_s) + 90j * (round(10 * t) % 7 == 0), seconds=10)


@pytest.mark.parametrize(
    ("period_s", "found_s"), [(1, [8, 11]), (1.3, [6.5, 9.1, 11.7]), (5, [25, 35])]
)
def test_a_span_is_as_near_as_may_be_to_its_length_and_holds_two_readings(period_s, found_s):
    assert drifted(lambda t: t, period_s=period_s, seconds=found_s[-1] + period_s) == found_s


@pytest.mark.parametrize(
    ("drift_mps", "sigma_m", "found_s"),
    [
        (0.107, 0, [12.4]),
        (0.105, 0, [22.4]),
        (0.076, 0, [22.4]),
        (0.074, 0, []),
        (0.106, 0.1, [22.4]),
        (0.104, 0.1, []),
    ],
)
def test_a_slower_drift_is_found_later(drift_mps, sigma_m, found_s):
    assert drifted(lambda t: drift_mps * t, sigma_m=sigma_m, seconds=40)[:1] == found_s


@pytest.mark.parametrize("step_m", [29, -29j])
def test_a_step_within_a_block_of_two_slow_fixes_is_no_drift(step_m):
    assert not drifted(lambda t: step_m * (t > 12), period_s=5, seconds=100)


@pytest.mark.parametrize(
    ("ratio", "found"), [(2.9, True), (3.1, False), (0.34, True), (0.32, False)]
)
def test_a_drift_has_much_the_same_speed_in_both_halves(ratio, found):
    assert drifted(lambda t: (t - 3.7) * (ratio if t > 3.7 else 1)) == [7.4] * found


def test_a_drift_is_judged_on_the_latest_blocks_whatever_came_before():
    assert drifted(lambda t: 50 * (t < 5) + max(t - 8.7, 0), seconds=15) == [14.9]


def test_two_blocks_are_enough_against_a_suspected_velocity():
    assert drifted(lambda t: 0.152 * t, keen=True) == [4.9, 7.4]
    assert not drifted(lambda t: 0.07 * t, keen=True, seconds=30)


def test_no_compass_error_explains_a_run_that_only_one_of_them_shows():
    assert drifted(lambda t: -(0.6 + 0.8j) * 0.16 * t, speed_mps=0.16) == [7.4]


def test_a_restart_forgets_the_spans():
    check = DriftCheck()
    assert not drifted(lambda t: t, seconds=7.4, check=check)
    check.restart()
    assert drifted(lambda t: t, check=check) == [7.4]


def seconds_to_move(check, force, dt_s=0.01):
    return next((n * dt_s for n in range(1, 500) if check.take(force, True, dt_s)), math.inf)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("drag", "moved"),
    [
        ((0, 0), lambda t: 0.7 * t**2 / 2),
        ((30, 0), lambda t: 14 / 30 * (t - (1 - math.exp(-1.5 * t)) / 1.5)),
        ((0, 56), lambda t: 20 / 56 * math.log(math.cosh(1.4 * t))),
    ],
)
def test_the_motion_that_thrust_beyond_its_stiction_should_have_made(drag, moved, sense):
    check = StillCheck(20, drag, full=100, limit=moved(2))
    assert seconds_to_move(check, sense * 17) == pytest.approx(2, abs=0.021)
    assert not check.take(0, False, 0.01)
    assert seconds_to_move(check, sense * 17) == pytest.approx(2, abs=0.021), "it starts afresh"


def test_thrust_that_was_steady_while_the_sensor_moved_is_trim():
    def learnt(*steps_s):
        check = StillCheck(20, (0, 0), full=100, limit=1.4)
        assert not any(check.take(50, False, dt_s) for dt_s in steps_s)
        return check

    assert seconds_to_move(learnt(0.6, 1.5), 30 + 17) == pytest.approx(2, abs=0.021)
    assert seconds_to_move(learnt(9), 50 - 17) == pytest.approx(2, abs=0.021)
    assert seconds_to_move(learnt(9), 52.9, 0.1) == seconds_to_move(learnt(9), 50, 0.1) == math.inf
