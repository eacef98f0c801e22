"""The filter's state vector: the place of each quantity in it, and the Kalman update."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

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
THRUSTERS = slice(21, 23)
"""Deadband and rate, over their values in the vehicle file."""
SIZE = 23
DISTURBANCE = slice(FORCE.start, MOMENT.stop)
YAW = 5


@dataclass(slots=True)
class StateEstimate:
    """A mean and its covariance, with the flow regime that led to them."""

    mean: Array
    covariance: Array
    travel_m: Vector

    def copy(self) -> "StateEstimate":
        """An independent copy."""
        return StateEstimate(self.mean.copy(), self.covariance.copy(), self.travel_m)

    def forget(self, states: Sequence[int], variances: Sequence[float]) -> None:
        """Make some states independent of the rest, with new variances."""
        self.covariance[states, :] = 0.0
        self.covariance[:, states] = 0.0
        self.covariance[states, states] = variances

    def inflate(self, variances: Array) -> None:
        """Add to each state's variance."""
        self.covariance.flat[:: SIZE + 1] += variances

    def fuse(
        self, rows: list[Array], innovations: list[float], noise: list[float], gate: float
    ) -> list[bool]:
        """Fuse independent scalars; say which were within `gate` standard deviations.

        One just outside the gate may mean that the vehicle was pushed, so it is fused as if its
        noise were just large enough to pass. One three times as far out is ignored.
        """
        prior, accepted = self.mean.copy(), []
        for row, innovation, variance in zip(rows, innovations, noise, strict=True):
            shared = self.covariance.dot(row)
            innovation -= float(row.dot(self.mean - prior))
            expected, needed = float(row.dot(shared)) + variance, (innovation / gate) ** 2
            accepted.append(needed <= expected)
            if needed <= 9 * expected:
                root = math.sqrt(max(expected, needed))
                shared /= root
                self.mean += shared * (innovation / root)
                self.covariance -= shared[:, None].dot(shared[None])
        return accepted
