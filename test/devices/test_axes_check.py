"""A DVL's axes, against the depth sensor and the thrust."""

import math
import random

import numpy as np
import pytest

from devices.rig import VEHICLE
from devices.test_loops import BARE, DVL, fitted
from dive import Dive
from moonpool import topics
from moonpool.signals import Depth, Velocity, to_ns
from moonpool.supervision.axes_check import AxesCheck


def verdicts(z_m, sensed_mps, seconds):
    """The true z and the verdict, five times a second."""
    check, noise = AxesCheck(VEHICLE), random.Random(1)
    for time_s in (step / 5 for step in range(1, 5 * seconds)):
        check.take(Depth(to_ns(time_s), z_m(time_s) + noise.gauss(0, 0.01)))
        check.take(Velocity(to_ns(time_s), (0.3, 0.0, sensed_mps(time_s) + noise.gauss(0, 0.02))))
        yield z_m(time_s), check.is_wrong


@pytest.mark.parametrize("up_mps", [0.05, -0.2, -0.8])
def test_a_wrong_sign_is_named_within_a_metre_and_a_right_one_is_confirmed(up_mps):
    wrong = verdicts(lambda t: up_mps * t, lambda _: -up_mps, 30)
    assert abs(next(z_m for z_m, is_wrong in wrong if is_wrong)) < 1
    assert {v for _, v in verdicts(lambda t: up_mps * t, lambda _: up_mps, 30)} == {None, False}


def test_waves_over_a_vehicle_that_is_still_prove_nothing():
    assert {v for _, v in verdicts(lambda t: 0.4 * math.sin(t), lambda _: 0.0, 600)} == {None}


def first_alarm_m(sign, current_mps, words, seconds):
    """How far a vehicle on a DVL alone has gone when the check first warns; None if it does not."""
    settings = {"plant.current_mps": current_mps} | DVL | fitted(dvl={"kind": "dvl-a50"})
    dive = Dive(settings, mode="hil", base=BARE)
    driver, check = dive._dispatcher.blocks["driver dvl"], AxesCheck(dive.scenario.vehicle)
    driver._to_body = np.diag([1, sign, sign]) @ driver._to_body
    start = dive.arm(then_s=0.2).position
    assert not words or dive.ask(words) == ""

    def warns():
        for topic in (topics.ATTITUDE, topics.DEPTH, topics.THRUST, topics.VELOCITY):
            for signal in dive.log.pop(topic, ()):
                check.take(signal)
        return (health := check.health(dive.now_ns)) and health.level

    return math.dist(start, dive.position) if dive.run(seconds, warns) < math.inf else None


@pytest.mark.parametrize(
    ("current_mps", "words"),
    [([0, 0, 0], ""), ([0, 0.3, 0], ""), ([0, 0, 0], "goto east_m=4 north_m=4")],
)
def test_reversed_axes_are_named_before_the_vehicle_is_far_off(current_mps, words):
    # The node reports twice a second, in which the vehicle goes at most 0.6 m.
    assert first_alarm_m(-1, current_mps, words, 15) < 3 - 0.6


def test_right_axes_raise_no_alarm_in_a_strong_current():
    assert first_alarm_m(1, [0, 0.6, 0], "goto north_m=-2", 10) is None
