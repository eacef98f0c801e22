"""The base of every sensor's measurement model, linearised for an extended Kalman filter."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moonpool.config.site import Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation import state as at
from moonpool.estimation.state import Array, StateEstimate
from moonpool.estimation.validation import is_valid
from moonpool.frames import cross, quaternion, rotation, to_world
from moonpool.signals import UNKNOWN, ZERO, Vector

UNIT = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@dataclass(slots=True)
class Rows:
    """A measurement, linearised, as independent scalars."""

    gradients: list[Array] = field(default_factory=list)
    innovations: list[float] = field(default_factory=list)
    variances: list[float] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    """A beacon's id, or the state that the scalar measures directly."""

    def append(self, channel: str, innovation: float, variance: float) -> Array:
        """Add a scalar, and return its gradient to be filled in."""
        self.channels.append(channel)
        self.innovations.append(innovation)
        self.variances.append(variance)
        self.gradients.append(np.zeros(at.SIZE))
        return self.gradients[-1]


class MeasurementModel:
    """Noise comes from the message if it gives any, and else from the sensor's settings."""

    axes: tuple[int, ...] = ()
    """Of x, y, z, roll, pitch and yaw, those of which this sensor is the main source."""
    acoustic = False
    """Whether a measurement is rare enough to cause a control tick of its own."""
    queue = 2
    """How many measurements are kept between ticks, so that a fast sensor cannot slow the loop."""

    def __init__(self, settings: Any, fitted: Sensors, site: Site) -> None:
        self.settings = settings

    def plausible(self, signal: Any) -> bool:
        """Whether a measurement's numbers can be what they claim to be."""
        return is_valid(signal)

    def linearise(self, signal: Any, estimate: StateEstimate, rows: Rows) -> None:
        """Append each scalar that can be used; there may be none."""
        raise NotImplementedError


class LeverArm:
    """A point on the body. While yaw is unknown, its horizontal part counts as noise instead."""

    def __init__(self, lever: Vector, estimate: StateEstimate) -> None:
        self.x = x = estimate.mean.tolist()
        turn = rotation(quaternion(*x[at.ANGLES]))
        self.world, self.variance = to_world(turn, lever), 0.0
        if estimate.covariance[at.YAW, at.YAW] > 1.0:
            self.variance = self.world[0] ** 2 + self.world[1] ** 2
            self.world = (*ZERO[:2], self.world[2])
        self._roll_axis = to_world(turn, UNIT[0])
        self._sin, self._cos = math.sin(x[at.YAW]), math.cos(x[at.YAW])

    def gradient(self, direction: Vector) -> Vector:
        """How far the arm's end moves along a direction, for each of roll, pitch and yaw."""
        east, north, up = cross(self.world, direction)
        a, b, c = self._roll_axis
        return a * east + b * north + c * up, self._cos * north - self._sin * east, up

    def observe(self, rows: Rows, axis: int, value_m: float, variance: float) -> None:
        """Append a measurement of one world coordinate of the arm's end."""
        if variance < UNKNOWN:
            variance += self.variance if axis < 2 else 0.0
            row = rows.append("xyz"[axis], value_m - self.x[axis] - self.world[axis], variance)
            row[:6] = *UNIT[axis], *self.gradient(UNIT[axis])
