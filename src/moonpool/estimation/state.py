"""The filter's state vector: the place of each quantity in it, and the Kalman update."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonpool.signals import Vector

Array = NDArray[np.float64]

POSITION = slice(0, 3)
"""World frame."""
ANGLES = slice(3, 6)
"""Roll, pitch, yaw."""
VELOCITY = slice(6, 9)
"""World frame, over the ground."""
RATE = slice(9, 12)
"""Body frame."""
FORCE = slice(12, 15)
"""Disturbance, world frame."""
MOMENT = slice(15, 18)
"""Disturbance, body frame."""
CURRENT = slice(18, 20)
"""East and north."""
RANGE_SCALE = 20
THRUSTERS = slice(21, 25)
"""Deadband and rate, over their values in the vehicle file; start-up time and delay in s."""
STARTUP, DELAY = 23, 24
GAIN = slice(25, 31)
"""By axis, the logarithm of the acceleration that a force gives, over the file's."""
DRAG = slice(31, 37)
"""By axis, the logarithm of the drag over the file's."""
ARM = slice(37, 39)
"""How much higher than in the file the surge and the sway thrust act, in m."""
SIZE = 39
"""Of the vehicle's own states. Those of the sensors' errors follow."""
DISTURBANCE = slice(FORCE.start, MOMENT.stop)
PARAMETERS = slice(THRUSTERS.start, SIZE)
YAW = 5


class Correction(NamedTuple):
    """One update, scaled so that its innovations are independent and have unit variance."""

    source: str
    gradients: Array
    gains: Array
    """A row for each innovation."""
    innovations: Array
    noise: Array
    """How much of each scaled innovation (a row) is each reading's own noise (a column)."""


@dataclass(slots=True)
class StateEstimate:
    """A mean and its covariance, with the flow regime and the steps that led to them."""

    mean: Array
    covariance: Array
    travel_m: Vector
    located: bool = False
    """Whether the position is in the site's frame, rather than unknown or reckoned."""
    transition: Array | None = None
    """The Jacobian of the prediction from the estimate before."""
    added: Array | None = None
    """The process noise that this prediction added to each variance."""
    corrections: list[Correction] = field(default_factory=list)

    def forget(self, states: Sequence[int], variances: Sequence[float]) -> None:
        """Make some states independent of the rest, with new variances."""
        self.covariance[states, :] = 0.0
        self.covariance[:, states] = 0.0
        self.covariance[states, states] = variances

    def inflate(self, variances: Array) -> None:
        """Add to each state's variance."""
        self.covariance.flat[:: len(self.mean) + 1] += variances

    def correct(
        self, source: str, gradients: Array, shared: Array, spread: Array, innovations: Array,
        noise: Sequence[float],
    ) -> None:  # fmt: skip
        """The Kalman update. With H for `gradients`, `shared` is H P and `spread` H P Hᵀ + R."""
        if len(noise) == 1:
            whitening = np.array(((1 / math.sqrt(spread[0, 0]),),))
        else:
            whitening = _inverse_root(spread.tolist())
        gains, scaled = whitening.dot(shared), whitening.dot(innovations)
        self.mean += scaled.dot(gains)
        self.covariance -= gains.T.dot(gains)
        own = whitening * np.sqrt(noise)
        self.corrections.append(Correction(source, whitening.dot(gradients), gains, scaled, own))


def _inverse_root(matrix: list[list[float]]) -> Array:
    """The inverse of a covariance's Cholesky factor. For a few rows, numpy's calls cost more."""
    if len(matrix) != 3:
        return np.linalg.inv(np.linalg.cholesky(matrix))
    (a, _, _), (b, c, _), (d, e, f) = matrix
    first = 1 / math.sqrt(a)
    b, d = b * first, d * first
    second = 1 / math.sqrt(c - b * b)
    e = (e - b * d) * second
    third = 1 / math.sqrt(f - d * d - e * e)
    across = -b * first * second
    last = -(d * first + e * across) * third, -e * second * third, third
    return np.array(((first, 0.0, 0.0), (across, second, 0.0), last))
