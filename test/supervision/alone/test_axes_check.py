"""The check of a DVL's axes, step by step."""

import math

import pytest

from made_up import AHEAD, CENTRE, UP, made_up
from moonpool import topics
from moonpool.frames import quaternion
from moonpool.signals import Attitude, Depth, Level, Thrust, Velocity, to_ns
from moonpool.supervision.axes_check import AxesCheck

SIDEWAYS = made_up("sway", [(CENTRE, (3, 4, 0)), (CENTRE, AHEAD)])
FULL_N = 0.8 * 40


class Steps:
    def __init__(self, vehicle=SIDEWAYS):
        self.check, self.time_s, self.z_m = AxesCheck(vehicle), 0.0, -8.0
        self.move(0, 0, 0.25)

    def move(self, gauged_m, risen_m, dt_s=0.5, times=1):
        for _ in range(times):
            self.time_s, self.z_m = self.time_s + dt_s, self.z_m + gauged_m
            self.check.take(Depth(to_ns(self.time_s), self.z_m))
            self.check.take(Velocity(to_ns(self.time_s), (0.3, 0.0, risen_m / dt_s)))
        return self.check.is_wrong


@pytest.mark.parametrize(
    ("ratio", "verdict"),
    [
        *((r, True) for r in (-1.99, -0.51)),
        *((r, False) for r in (0.51, 1.99)),
        *((r, None) for r in (-2.5, -2, -0.5, -0.4, 0, 0.4, 0.5, 2, 2.5)),
    ],
)
@pytest.mark.parametrize("gauged_m", [0.25, -0.5])
def test_four_steps_of_like_size_settle_it(ratio, verdict, gauged_m):
    steps = Steps()
    assert steps.move(gauged_m, ratio * gauged_m, times=3) is None
    assert steps.move(gauged_m, ratio * gauged_m) is verdict
    assert steps.check.was_right == (verdict is False)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_step_that_tells_nothing_takes_one_from_the_count(sense):
    steps = Steps()
    steps.move(0, 0.25, times=2), steps.move(0.25, 0.25 * sense, times=3), steps.move(0, 0.25)
    assert steps.move(0.25, 0.25 * sense) is None
    assert steps.move(0.25, 0.25 * sense) is (sense < 0)
    steps.move(0.25, 0.25 * sense, times=3)
    assert steps.move(0.25, -0.25 * sense, times=3) is (sense < 0)
    assert steps.move(0.25, -0.25 * sense) is (sense > 0) and steps.check.was_right


@pytest.mark.parametrize(
    ("step_m", "readings", "verdict"),
    [(0.101, 4, True), (0.099, 7, None), (0.099, 8, True), (0.0101, 40, True), (0.0095, 99, None)],
)
def test_a_step_is_a_tenth_of_a_metre_within_ten_seconds(step_m, readings, verdict):
    assert Steps().move(step_m, -step_m, dt_s=1, times=readings) is verdict


@pytest.mark.parametrize(("dt_s", "verdict"), [(1.99, True), (2, None), (3, None), (-0.01, None)])
def test_no_step_spans_a_gap(dt_s, verdict):
    assert Steps().move(0.25, -0.25, dt_s, times=5) is verdict


def test_a_step_that_takes_too_long_is_dropped():
    steps = Steps()
    steps.move(0, 0, dt_s=-0.2)
    assert steps.move(0.0095 * 1.5, -0.0095 * 1.5, dt_s=1.5, times=99) is None


def test_the_velocity_is_turned_into_the_world_by_any_attitude_that_is_one():
    steps = Steps()
    steps.check.take(Attitude(0, quaternion(math.pi, 0, 1)))
    steps.check.take(Attitude(0, (0.0, 0.0, 0.0, 0.0)))
    assert steps.move(0.25, -0.25, times=4) is False


def test_the_report_follows_the_verdict():
    steps = Steps()
    assert steps.check.health(0) is None
    steps.move(0.25, -0.25, times=4)
    assert steps.check.health(0).level is Level.WARN
    assert steps.check.health(0).details == (topics.BLOCKS_ARMING,)
    steps.move(0.25, 0.25, times=4)
    assert steps.check.health(0).message == "agrees with the depth"


def pushed(share, speeds, vehicle=SIDEWAYS):
    """`speeds` are the times and sway speeds that follow a steady sway thrust."""
    check = AxesCheck(vehicle)
    check.take(Thrust(0, ("a", "b", "other"), (share * FULL_N / 0.8, 30.0, 30.0), ()))
    for time_s, sway_mps in speeds:
        check.take(Velocity(to_ns(time_s), (5.0, sway_mps, -5.0)))
    return check


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("share", "speeds", "doubted", "runs_away"),
    [
        (0.41, ((0.2, 0.3), (1.2, 0.31)), True, False),
        (0.39, ((0.2, 0.3), (1.2, 0.31)), False, False),
        (0.79, ((0.2, 0.4), (1.5, 0.5)), True, False),
        (0.81, ((0.2, 0.4), (1.5, 0.5)), True, True),
        (0.81, ((0.2, 0.4), (1.5, 0.5), (1.7, 0.35)), True, False),
        (1, ((0.2, 0.29), (1.2, 0.5)), False, False),
        (1, ((0.2, 0.4), (1.19, 0.5)), False, False),
        (1, ((0.2, 0.4), (1.2, 0.4), (1.4, 0.35)), False, False),
        (1, ((0.2, 0.4), (0.7, 0.1), (1.2, 0.5)), False, False),
        (1, ((0.2, -0.4), (1.2, -0.5)), False, False),
    ],
)
def test_gathering_way_against_hard_sway_thrust(share, speeds, doubted, runs_away, sense):
    check = pushed(sense * share, [(time_s, -sense * speed) for time_s, speed in speeds])
    assert (check.health(to_ns(2)) is not None, check.runs_away) == (doubted, runs_away)


def test_a_doubt_is_shown_for_thirty_seconds_and_needs_sway_thrust():
    speeds = (0.2, -0.4), (1.2, -0.5)
    levels = [pushed(1, speeds).health(to_ns(time_s)).level for time_s in (31.1, 31.2, 32)]
    assert levels == [Level.WARN, Level.OK, Level.OK]
    lift = made_up("heave", [(CENTRE, (0, 4, 3)), (CENTRE, UP)])
    assert pushed(1, speeds, lift).health(0) is None
    idle = AxesCheck(SIDEWAYS)
    idle.take(Velocity(to_ns(1), (0, -0.4, 0))), idle.take(Velocity(to_ns(3), (0, -0.5, 0)))
    assert idle.health(0) is None and not idle.runs_away
