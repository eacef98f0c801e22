"""The compass's error, which positions reveal where a velocity log gives the track.

The filter's yaw, velocity, current and force are all in the frame that the compass gives. The error
only turns each step of the track, so nothing but a position can change it, and a wrong model of the
vehicle cannot. It is a + b cos(yaw) + c sin(yaw): a bias, and the deviation from iron on board.
"""

import math
from collections.abc import Sequence

from moonpool.estimation import state as at
from moonpool.estimation.measurement import SensorError
from moonpool.estimation.state import Array, StateEstimate

BIAS = "compass_bias_rad"
COMPASS_ERRORS = (  # assumed
    SensorError((BIAS,), math.radians(2.0), most=100.0),
    SensorError(("compass_cos_rad", "compass_sin_rad"), math.radians(1.0), most=100.0),
)


class CompassError:
    """`first` is the place of its three states in the filter."""

    def __init__(self, first: int) -> None:
        self._states = slice(first, first + 3)

    def at_heading(self, estimate: StateEstimate) -> tuple[float, float]:
        """What the compass adds to the yaw on the present heading, and the variance of that."""
        terms, states = _terms(estimate), self._states
        variance = estimate.covariance[states, states].dot(terms).dot(terms)
        return float(estimate.mean[states].dot(terms)), float(variance)

    def turn_step(self, before: StateEstimate, mean: Array, jacobian: Array) -> None:
        """Turn a predicted step into the world frame, and add its slopes in the error."""
        terms = _terms(before)
        error_rad = float(before.mean[self._states].dot(terms))
        (east, north), (to_east, to_north) = before.mean[:2].tolist(), mean[:2].tolist()
        by_east, by_north = to_true((to_east - east, to_north - north), error_rad)
        mean[:2] = east + by_east, north + by_north
        jacobian[:2, self._states] = [by_north * t for t in terms], [-by_east * t for t in terms]


def to_true(vector: Sequence[float], error_rad: float) -> tuple[float, float]:
    """East and north, from the compass's frame to the world's."""
    sin, cos = math.sin(error_rad), math.cos(error_rad)
    return cos * vector[0] + sin * vector[1], cos * vector[1] - sin * vector[0]


def _terms(estimate: StateEstimate) -> tuple[float, float, float]:
    yaw = estimate.mean.item(at.YAW)
    return 1.0, math.cos(yaw), math.sin(yaw)
