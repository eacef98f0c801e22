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

FIX_MEMORY_S = 12.0
"""The correlation time of the part of an acoustic error that is not white. Assumed."""
ACOUSTIC_NOISE_RANGE = (0.1, 4.0)
"""Of its white part's variance, over the stated one. Assumed."""
UNIT = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@dataclass(slots=True)
class Rows:
    """A measurement, linearised, as independent scalars."""

    size: int = at.SIZE
    """Of the filter's state."""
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
        self.gradients.append(np.zeros(self.size))
        return self.gradients[-1]


@dataclass(frozen=True)
class SensorError:
    """Errors of a sensor that last, which the filter estimates as states of their own."""

    names: tuple[str, ...]
    """One for each state. Those that are not empty are published in `observed`."""
    sigma: float
    memory_s: float = math.inf
    """The correlation time of a Gauss-Markov error. With none, it is a bias."""
    rad_s: float = 0.0
    """If given, the two states are an oscillation of this frequency, and the first is the error."""
    most: float = 1.0
    """The most by which the data may multiply the variance."""
    shares_noise: bool = False
    """Whether it is the part of the stated noise that is not white."""


class MeasurementModel:
    """Noise comes from the message if it gives any, and else from the sensor's settings."""

    axes: tuple[int, ...] = ()
    """Of x, y, z, roll, pitch and yaw, those of which this sensor is the main source."""
    acoustic = False
    """Whether a measurement is rare enough to cause a control tick of its own."""
    queue = 2
    """How many measurements are kept between ticks, so that a fast sensor cannot slow the loop."""
    errors: tuple[SensorError, ...] = ()
    first_error = at.SIZE
    """The filter sets this to the place in its state where the states of `errors` begin."""
    noise_range = (1.0, 1.0)
    """The least and the most by which the data may multiply the variance of the white noise."""
    agreeing = 0
    """For a source of position: how many readings must agree before the first is used."""
    gives_velocity = False
    """Whether its scalars are the velocity along perpendicular axes."""
    long_only = False
    """Whether a wild reading is always too large, as with multipath on a range."""

    def __init__(self, settings: Any, fitted: Sensors, site: Site) -> None:
        self.settings = settings

    def plausible(self, signal: Any) -> bool:
        """Whether a measurement's numbers can be what they claim to be."""
        return is_valid(signal)

    def informs(self, signal: Any) -> bool:
        """Whether a reading says anything of the vehicle at all."""
        return True

    def guess(self, signal: Any) -> Vector | None:
        """Roughly where one reading puts the vehicle. With none, `net_pose` is used."""
        return None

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
