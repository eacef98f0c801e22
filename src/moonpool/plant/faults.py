"""The plant's faults: what a broken thruster does, and what a sensor that lies reports."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from moonpool.config.plant import Fault
from moonpool.config.scenario import Scenario
from moonpool.frames import add, angles, quaternion
from moonpool.sensors.component import Noise
from moonpool.signals import (
    ZERO,
    Altitude,
    Attitude,
    Depth,
    Fix,
    Ranges,
    Signal,
    State,
    Thrust,
    Values,
    Vector,
    Velocity,
)

WILD_READINGS, SPIKE_PERIOD = 3, 50
_LEVEL = (0.0, 0.0, 0.0, 1.0)


class Faults:
    """`listed` holds each fault with the name of its target, and may change during a run."""

    def __init__(self, scenario: Scenario) -> None:
        self.listed = [(fault, scenario.fault_target(fault)) for fault in scenario.plant.faults]
        self._active: list[tuple[Fault, str]] = []
        self._noise = Noise(f"{scenario.seed} faults")
        self._throttles: dict[str, float] = {}
        self._last: dict[str, Signal] = {}
        self._last_ranges: dict[tuple[str, str], float] = {}
        self._spiked: Counter[tuple[float, str]] = Counter()

    def advance(self, time_s: float) -> None:
        """Find the faults that hold at a time from the start."""
        self._active = [pair for pair in self.listed if pair[0].active(time_s)]

    def targets(self, kind: str) -> set[str]:
        """What the active faults of a kind have broken."""
        return {target for fault, target in self._active if fault.kind == kind}

    def lateness_s(self, name: str) -> float:
        """How much later than usual a sensor's reading arrives."""
        return sum(abs(f.size) for f, on in self._active if on == name and f.kind == "sensor_late")

    def thrust(self, commanded: Thrust) -> Thrust:
        """The throttles that the thrusters act on."""
        if not self._active:
            self._throttles.update(zip(commanded.names, commanded.throttle, strict=True))
            return commanded
        stuck, backwards = self.targets("thruster_stuck"), self.targets("thruster_reversed")
        for name, throttle in zip(commanded.names, commanded.throttle, strict=True):
            if name not in stuck:
                self._throttles[name] = -throttle if name in backwards else throttle
        throttles = tuple(self._throttles.get(name, 0.0) for name in commanded.names)
        return replace(commanded, throttle=throttles)

    def reading(
        self, name: str, read: Callable[[State], Signal | None], state: State
    ) -> Signal | None:
        """What the sensor `name` reports, where `read` is its honest reading."""
        own = [f for f, on in self._active if on == name and f.kind.startswith("sensor_")]
        kinds, error = {fault.kind for fault in own}, ZERO
        for fault in own:
            error = add(error, self._error(fault, name))
        if name == "transponders" and any(error):  # the ranges of a vehicle that is elsewhere
            state = replace(state, position_m=add(state.position_m, error))
        signal = read(state)
        if signal is None or "sensor_dead" in kinds:
            return None
        if any(error):
            signal = _offset(signal, error)
        if "sensor_zero" in kinds:
            signal = _zeroed(signal)
        return self._remembered(name, signal, "sensor_frozen" in kinds)

    def _error(self, fault: Fault, name: str) -> Vector:
        if fault.kind == "sensor_noisy":
            return self._noise.vector(abs(fault.size))
        if fault.kind == "sensor_spike":
            count = self._spiked[fault.at_s, name]
            self._spiked[fault.at_s, name] += 1
            return (fault.size, 0.0, 0.0) if count % SPIKE_PERIOD < WILD_READINGS else ZERO
        return (fault.size, 0.0, 0.0) if fault.kind == "sensor_bias" else ZERO

    def _remembered(self, name: str, signal: Signal, frozen: bool) -> Signal:
        """A frozen sensor repeats its last reading, under a new stamp."""
        if isinstance(signal, Ranges):
            keys = [(signal.transponder, beacon) for beacon in signal.beacons]
            for key, range_m in zip(keys, signal.ranges_m, strict=True):
                if not frozen or key not in self._last_ranges:
                    self._last_ranges[key] = range_m
            if frozen:
                return replace(signal, ranges_m=tuple(self._last_ranges[key] for key in keys))
        elif frozen and name in self._last:
            return replace(self._last[name], stamp_ns=signal.stamp_ns)
        self._last[name] = signal
        return signal


def _offset(signal: Any, error: Vector) -> Any:
    """A reading of one number takes the first part of the error."""
    if isinstance(signal, Depth):
        return replace(signal, z_m=signal.z_m - error[0])
    if isinstance(signal, Altitude):
        return replace(signal, range_m=signal.range_m + error[0])
    if isinstance(signal, Attitude):
        roll, pitch, yaw = angles(signal.orientation)
        return replace(signal, orientation=quaternion(roll, pitch, yaw - math.radians(error[0])))
    if isinstance(signal, Velocity):
        return replace(signal, velocity_mps=add(signal.velocity_mps, error))
    if isinstance(signal, Fix | State):
        return replace(signal, position_m=add(signal.position_m, error))
    if isinstance(signal, Values):
        return replace(signal, values=(signal.values[0] + error[0], *signal.values[1:]))
    return signal


def _zeroed(signal: Any) -> Any:
    if isinstance(signal, Depth):
        return replace(signal, z_m=0.0)
    if isinstance(signal, Altitude):
        return replace(signal, range_m=0.0)
    if isinstance(signal, Attitude):
        return replace(signal, orientation=_LEVEL, rate_rad_s=signal.rate_rad_s and ZERO)
    if isinstance(signal, Velocity):
        return replace(signal, velocity_mps=ZERO)
    if isinstance(signal, Fix):
        return replace(signal, position_m=ZERO)
    if isinstance(signal, State):
        return replace(signal, position_m=ZERO, velocity_mps=ZERO)
    if isinstance(signal, Ranges):
        return replace(signal, ranges_m=(0.0,) * len(signal.ranges_m))
    if isinstance(signal, Values):
        return replace(signal, values=(0.0,) * len(signal.values))
    return signal
