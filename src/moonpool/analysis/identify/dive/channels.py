"""A dive's measurements, as one series of scalars for each kind and component."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonpool import topics
from moonpool.analysis.robust import Array
from moonpool.config.scenario import Scenario
from moonpool.frames import angles
from moonpool.signals import UNKNOWN, ZERO, Attitude, Depth, Fix, Ranges, Signal, Vector, Velocity

TOPICS = (topics.RANGES, topics.FIX, topics.DEPTH, topics.ATTITUDE, topics.HEADING, topics.VELOCITY)
_CLOSEST_S = 0.04
"""A faster sensor is thinned: its errors are seldom independent, and the work is bounded."""
_ANGLES = ("roll", "pitch", "yaw")
_Scalar = tuple[str, int, float, float, Vector, Vector]
"""Kind, component, value, standard deviation, lever arm and beacon."""


@dataclass(frozen=True)
class Channel:
    """Scalars of one kind (`range`, `position`, `angle` or `velocity`), in order of time."""

    kind: str
    component: int
    time_s: Array
    value: Array
    sigma: Array
    lever_m: Array
    beacon_m: Array

    @property
    def label(self) -> tuple[str, str]:
        return {
            "range": ("ranges", "m"),
            "position": ("xyz"[self.component], "m"),
            "angle": (_ANGLES[self.component], "rad"),
            "velocity": (f"{'uvw'[self.component]} velocity", "m/s"),
        }[self.kind]

    def shows(self, axis: int) -> bool:
        """Whether it measures the motion on one of the six axes of a vehicle that is near level."""
        if self.kind == "range":
            return axis < 3 or len(np.unique(self.lever_m, axis=0)) > 1
        if self.kind == "position" and self.component < 2:
            return axis < 2 or (axis == 5 and len(np.unique(self.lever_m, axis=0)) > 1)
        return axis == self.component + 3 * (self.kind == "angle")

    def where(self, kept: NDArray[np.bool_], offset_s: float = 0.0) -> "Channel":
        """Some of the scalars, with their times counted from `offset_s`."""
        rest = (x[kept] for x in (self.value, self.sigma, self.lever_m, self.beacon_m))
        return Channel(self.kind, self.component, self.time_s[kept] - offset_s, *rest)


def channels(
    measurements: Iterable[tuple[float, str, Signal]], scenario: Scenario
) -> list[Channel]:
    """From the time, topic and signal of each measurement. Sensors not fitted are passed over."""
    rows = defaultdict(list)
    last_s: dict[str, float] = {}
    for time_s, topic, signal in measurements:
        if topic != topics.RANGES and abs(time_s - last_s.get(topic, -math.inf)) < _CLOSEST_S:
            continue
        last_s[topic] = time_s
        for kind, component, value, sigma, lever, beacon in _scalars(topic, signal, scenario):
            if abs(value) < 1e9 and 0 < sigma**2 < UNKNOWN:
                rows[kind, component].append((time_s, value, sigma, lever, beacon))
    return [
        Channel(*key, *map(np.array, zip(*sorted(found), strict=True)))
        for key, found in rows.items()
    ]


def _scalars(topic: str, signal: Signal, scenario: Scenario) -> Iterator[_Scalar]:
    fitted, net = scenario.vehicle.sensors, scenario.site.net
    levers = {head.name: head.position_m for head in fitted.transponders}
    if isinstance(signal, Ranges):
        lever = levers.get(signal.transponder or next(iter(levers), ""))
        heard = dict(zip(signal.beacons, signal.ranges_m, strict=True))
        for beacon in net.beacons if net else ():
            if net and lever and heard.get(beacon.id, 0.0) > 0:
                yield "range", 0, heard[beacon.id], net.noise_m, lever, beacon.position_m
    elif sensor := getattr(fitted, topic):
        yield from _direct(topic, signal, sensor, levers, fitted.depth is not None)


def _direct(
    topic: str, signal: Signal, sensor: Any, levers: dict[str, Vector], has_depth: bool
) -> Iterator[_Scalar]:
    def sigma(variance: float, stated: float) -> float:
        return math.sqrt(variance) if variance > 0 else stated

    if isinstance(signal, Depth):
        yield "position", 2, signal.z_m, sensor.noise_m, sensor.position_m, ZERO
    elif isinstance(signal, Fix) and signal.transponder in ("", "base_link", *levers):
        lever = levers.get(signal.transponder, sensor.position_m)
        for i in range(2 if has_depth else 3):
            noise = sigma(signal.covariance[4 * i], sensor.noise_m)
            yield "position", i, signal.position_m[i], noise, lever, ZERO
    elif isinstance(signal, Attitude) and math.hypot(*signal.orientation) > 0.5:
        measured = angles(signal.orientation)
        for i in range(3) if topic == topics.ATTITUDE else (2,):
            noise = sigma(signal.variance[i], math.radians(sensor.noise_deg))
            yield "angle", i, measured[i], noise, ZERO, ZERO
    elif isinstance(signal, Velocity):
        for i, speed in enumerate(signal.velocity_mps):
            noise = sigma(signal.variance[i], sensor.noise_mps)
            yield "velocity", i, speed, noise, sensor.position_m, ZERO
