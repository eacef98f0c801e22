"""A dive's measurements as scalars, and what a motion predicts for them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from moonpool import topics
from moonpool.analysis.identify.dive.log import DiveLog
from moonpool.analysis.identify.dive.model import CURRENT, RANGE_SCALE, STEP_S, STEPS, turn_of
from moonpool.analysis.robust import Array
from moonpool.config.scenario import Scenario
from moonpool.frames import add, angles, cross, to_body, to_world
from moonpool.signals import UNKNOWN, ZERO, Attitude, Depth, Fix, Ranges, Signal, Vector, Velocity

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
        """Its name and unit."""
        return {
            "range": ("ranges", "m"),
            "position": ("xyz"[self.component], "m"),
            "angle": (_ANGLES[self.component], "rad"),
            "velocity": (f"{'uvw'[self.component]} velocity", "m/s"),
        }[self.kind]

    @property
    def segment(self) -> Any:
        """The segment in which each was measured."""
        return (self.time_s / STEP_S).astype(int) // STEPS

    def misfit(self, path: Array, parameters: Array) -> Array:
        """Measured less predicted, for each trial."""
        whole, share = np.divmod(self.time_s / STEP_S, 1.0)
        segment, step = np.divmod(whole.astype(int), STEPS)
        before, after = (path[step + ahead, :, :, segment] for ahead in (0, 1))
        x: Any = np.moveaxis(before + share[:, None, None] * (after - before), 0, -1)
        if self.kind == "angle":
            return np.asarray((self.value - x[3 + self.component] + math.pi) % math.tau - math.pi)
        return np.asarray(self.value - self._predicted(x, parameters[..., None]))

    def _predicted(self, x: Any, trial: Any) -> Any:
        turn, lever = turn_of(x), list(self.lever_m.T)
        if self.kind == "velocity":
            current = to_body(turn, (*trial[CURRENT], 0.0))
            return add(add(x[6:9], current), cross(x[9:], lever))[self.component]
        point = x[:3] + to_world(turn, lever)
        if self.kind == "position":
            return point[self.component]
        return trial[RANGE_SCALE] * np.linalg.norm(point - self.beacon_m.T[:, None], axis=0)


def channels(log: DiveLog) -> list[Channel]:
    """All that the vehicle's fitted sensors measured."""
    rows = defaultdict(list)
    last_s: dict[str, float] = {}
    for time_s, topic, signal in log.measurements:
        if topic != topics.RANGES and time_s - last_s.get(topic, -1.0) < _CLOSEST_S:
            continue
        last_s[topic] = time_s
        for kind, component, value, sigma, lever, beacon in _scalars(topic, signal, log.scenario):
            if math.isfinite(value) and 0 < sigma**2 < UNKNOWN:
                rows[kind, component].append((time_s, value, sigma, lever, beacon))
    return [Channel(*key, *map(np.array, zip(*found, strict=True))) for key, found in rows.items()]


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
