"""A DVL's vertical speed against the depth sensor."""

import math
import random

import pytest

from moonpool.messages.axes_check import AxesCheck
from moonpool.signals import Depth, Velocity, to_ns


def verdicts(z_m, sensed_mps, seconds):
    """The true z and the verdict, five times a second."""
    check, noise = AxesCheck(), random.Random(1)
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
