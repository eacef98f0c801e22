"""What each kind of measurement says about the default observer's state."""

import math
from dataclasses import dataclass, field

import numpy as np

from moonpool.config.scenario import Scenario
from moonpool.estimation import state as at
from moonpool.estimation.state import Array
from moonpool.estimation.validation import BEYOND_ANY_SEA
from moonpool.frames import (
    Rotation,
    add,
    angles,
    cross,
    quaternion,
    rotation,
    subtract,
    to_body,
    to_world,
    wrap,
)
from moonpool.physics.acoustics import predict_range
from moonpool.signals import UNKNOWN, ZERO, Attitude, Depth, Fix, Ranges, Vector, Velocity

Measurement = Ranges | Fix | Depth | Attitude | Velocity

_LINEAR_SHARE = 0.3
"""A range is nearly linear only while the position is known to this share of it. Assumed."""
_UNIT = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@dataclass(slots=True)
class Rows:
    """A measurement, linearised, as independent scalars."""

    gradients: Array
    misfits: list[float] = field(default_factory=list)
    variances: list[float] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    """A beacon's id, or the state that the scalar measures directly."""

    def append(self, channel: str, misfit: float, variance: float) -> Array:
        """Add a scalar, and return its gradient to be filled in."""
        self.channels.append(channel)
        self.misfits.append(misfit)
        self.variances.append(variance)
        row: Array = self.gradients[len(self.misfits) - 1]
        return row


class SensorModels:
    """Noise comes from the message if it gives any, and else from the vehicle and site files."""

    def __init__(self, scenario: Scenario) -> None:
        self._fitted = fitted = scenario.vehicle.sensors
        net = scenario.site.net
        self._beacons = {beacon.id: beacon.position_m for beacon in net.beacons} if net else {}
        self._range_variance = net.noise_m**2 if net else UNKNOWN
        self._levers = {head.name: head.position_m for head in fitted.transponders}

    def linearise(self, topic: str, signal: Measurement, belief: at.Belief) -> Rows:
        """The scalars that can be used; there may be none."""
        x = belief.mean.tolist()
        rows = Rows(np.zeros((len(signal.beacons) if isinstance(signal, Ranges) else 3, at.SIZE)))
        if isinstance(signal, Attitude):
            self._attitude(rows, topic, signal, x)
        else:
            turn = rotation(quaternion(*x[at.ANGLES]))
            doubt = belief.covariance.diagonal().tolist()
            if isinstance(signal, Ranges):
                self._ranges(rows, signal, x, turn, doubt)
            elif isinstance(signal, Velocity):
                self._velocity(rows, signal, x, turn)
            else:
                self._point(rows, signal, x, turn, doubt)
        rows.gradients = rows.gradients[: len(rows.misfits)]
        return rows

    def _ranges(
        self, rows: Rows, ping: Ranges, x: list[float], turn: Rotation, doubt: list[float]
    ) -> None:
        lever = self._levers.get(ping.transponder or next(iter(self._levers), ""))
        if lever is None:
            return
        arm = _Arm(lever, turn, x, doubt)
        head, lost_m = add(x[at.POSITION], arm.world), math.sqrt(max(doubt[at.POSITION]))
        for beacon, range_m in zip(ping.beacons, ping.ranges_m, strict=True):
            if beacon in self._beacons and lost_m / _LINEAR_SHARE < range_m < BEYOND_ANY_SEA:
                predicted, slope = predict_range(head, self._beacons[beacon], x[at.RANGE_SCALE])
                variance = self._range_variance + arm.variance + (lost_m**2 / range_m) ** 2
                row = rows.append(f"beacon {beacon}", range_m - predicted, variance)
                row[:6] = *slope, *arm.gradient(slope)
                row[at.RANGE_SCALE] = predicted / x[at.RANGE_SCALE]

    def _point(
        self, rows: Rows, signal: Fix | Depth, x: list[float], turn: Rotation, doubt: list[float]
    ) -> None:
        if isinstance(signal, Depth):
            sensor, lever = self._fitted.depth, None
            given = {2: (signal.z_m, 0.0)}
        else:
            sensor, lever = self._fitted.fix, self._levers.get(signal.transponder)
            given = dict(enumerate(zip(signal.position_m, signal.covariance[::4], strict=True)))
            if lever is None and signal.transponder not in ("", "base_link"):
                return  # a fix of something else, such as a point on the cable
            if self._fitted.depth:  # two absolute depths would fight over their offsets
                del given[2]
        if sensor is None:
            return
        arm = _Arm(lever or sensor.position_m, turn, x, doubt)
        for i, (value, variance) in given.items():
            if variance < UNKNOWN:
                variance = (variance or sensor.noise_m**2) + (arm.variance if i < 2 else 0.0)
                row = rows.append("xyz"[i], value - x[i] - arm.world[i], variance)
                row[:6] = *_UNIT[i], *arm.gradient(_UNIT[i])

    def _attitude(self, rows: Rows, topic: str, signal: Attitude, x: list[float]) -> None:
        sensor = getattr(self._fitted, topic)
        measured = angles(signal.orientation)
        for i, name in enumerate(("roll", "pitch", "yaw")):
            if sensor and signal.variance[i] < UNKNOWN and (topic == "attitude" or name == "yaw"):
                variance = signal.variance[i] or math.radians(sensor.noise_deg) ** 2
                rows.append(name, wrap(measured[i] - x[3 + i]), variance)[3 + i] = 1.0

    def _velocity(self, rows: Rows, signal: Velocity, x: list[float], turn: Rotation) -> None:
        if (sensor := self._fitted.velocity) is None:
            return
        body = to_body(turn, x[at.VELOCITY])
        misfit = subtract(signal.velocity_mps, add(body, cross(x[at.RATE], sensor.position_m)))
        for i, name in enumerate("uvw"):
            if signal.variance[i] < UNKNOWN:
                row = rows.append(name, misfit[i], signal.variance[i] or sensor.noise_mps**2)
                row[at.VELOCITY] = to_world(turn, _UNIT[i])
                row[at.RATE] = cross(sensor.position_m, _UNIT[i])
                row[at.YAW] = cross(body, turn[2])[i]


class _Arm:
    """A lever arm. While yaw is unknown, its horizontal part counts as noise instead."""

    def __init__(self, lever: Vector, turn: Rotation, x: list[float], doubt: list[float]) -> None:
        self.world, self.variance = to_world(turn, lever), 0.0
        if doubt[at.YAW] > 1.0:
            self.variance = self.world[0] ** 2 + self.world[1] ** 2
            self.world = (*ZERO[:2], self.world[2])
        self._roll_axis = to_world(turn, _UNIT[0])
        self._sin, self._cos = math.sin(x[at.YAW]), math.cos(x[at.YAW])

    def gradient(self, direction: Vector) -> Vector:
        """How far the arm's end moves along a direction, for each of roll, pitch and yaw."""
        east, north, up = cross(self.world, direction)
        a, b, c = self._roll_axis
        return a * east + b * north + c * up, self._cos * north - self._sin * east, up
