"""The health monitor: what the supervisor has heard, and the faults that follow from it."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from moonpool import topics
from moonpool.config.devices import Board, Serial
from moonpool.config.mission import Stop
from moonpool.config.safety import Safety
from moonpool.config.site import Net
from moonpool.config.vehicle import Vehicle
from moonpool.frames import angles, is_rotation, rotation, wrap
from moonpool.signals import (
    AXES,
    UNKNOWN,
    Battery,
    Drive,
    Flag,
    Health,
    Joystick,
    Level,
    Signal,
    State,
    Values,
    to_s,
)
from moonpool.supervision import limits, pilot

_DEVICE_SILENCE_S = 3.0
_SATURATED_S = 10.0
"""Longer than any manoeuvre needs: a snag, a current, or thrusters that do not turn. Assumed."""
_SAG_S = 3.0
"""A battery that is low for less than this is only sagging under load. Assumed."""


@dataclass(frozen=True)
class SupervisorSetup:
    """The supervisor's settings, and the facts that it needs."""

    safety: Safety
    vehicle: Vehicle
    net: Net | None
    waypoints: tuple[Stop, ...]
    rate_hz: float
    devices: Mapping[str, Serial]
    """Those whose drivers are running."""


class HealthMonitor:
    """Keeps the latest of every input, with its time of arrival, and names the faults."""

    def __init__(self, setup: SupervisorSetup) -> None:
        self.setup, self.devices = setup, setup.devices
        self.estimate: State | None = None
        self.reference: State | None = None
        self.joystick: Joystick | None = None
        self.drive = Drive(0, "")
        self.turns = 0.0
        """Counter-clockwise turns since the start: the twist in the tether."""
        self.health: dict[str, tuple[int, Health]] = {}
        self._observed: dict[str, float] = {}
        self._heard_ns: dict[str, int] = {}
        self._yaw: float | None = None
        self._wet = False
        self._joy_lags_s: deque[float] = deque(maxlen=10)
        self._short_since_ns: dict[str, int] = {}
        self._low_since_ns: int | None = None

    def hear(self, topic: str, signal: Signal, now_ns: int) -> None:
        """Take any signal that is not a request."""
        if isinstance(signal, Joystick) and self._held_up(signal, now_ns):
            return
        self._heard_ns[topic] = now_ns
        if isinstance(signal, State):
            self._hear_state(topic, signal)
        elif isinstance(signal, Drive):
            self.drive = signal
            short = (axis for axis, share in zip(AXES, signal.shares, strict=True) if share < 1)
            self._short_since_ns = {axis: self._short_since_ns.get(axis, now_ns) for axis in short}
        elif isinstance(signal, Values):
            self._observed = signal.as_dict()
        elif isinstance(signal, Health):
            self.health[signal.name] = now_ns, signal
        elif isinstance(signal, Joystick):
            self.joystick = signal
        elif isinstance(signal, Battery):
            self._hear_battery(signal, now_ns)
        elif isinstance(signal, Flag) and topic == topics.LEAK:
            self._wet = signal.on
        elif isinstance(signal, Flag) and not signal.on:
            del self._heard_ns[topic]

    def age_s(self, topic: str, now_ns: int) -> float:
        """The seconds since a topic was last heard."""
        return to_s(now_ns - self._heard_ns[topic]) if topic in self._heard_ns else math.inf

    def present(self, topic: str, now_ns: int) -> bool:
        """Whether a joystick or a watching operator is there."""
        return self.age_s(topic, now_ns) < self.setup.safety.operator_timeout_s

    def forget_absent_operators(self, now_ns: int) -> None:
        """On arming, forget a joystick or a watcher that has gone, so that it is not missed."""
        for topic in (topics.JOY, topics.OPERATOR):
            if not self.present(topic, now_ns):
                self._heard_ns.pop(topic, None)

    def faults(self, now_ns: int) -> dict[str, str]:
        """Each active fault, with what to tell the operator. Most are keys of `failsafes`."""
        safety = self.setup.safety
        found = self._navigation_faults(now_ns)
        place = self.estimate.position_m if self.estimate else None
        if place and "depth_lost" not in found and limits.too_deep(place, safety):
            found["depth_limit"] = "deeper than the depth limit"
        if place and "position_lost" not in found and limits.outside_fence(place, safety):
            found["fence"] = "outside the fence"
        upright = rotation(self.estimate.orientation)[2][2] if self.estimate else 1.0
        if upright < math.cos(math.radians(safety.max_tilt_deg)):
            found["tilt"] = "tilted too far"
        operators = [t for t in (topics.JOY, topics.OPERATOR) if t in self._heard_ns]
        if (operators or safety.require_operator) and not any(
            self.present(topic, now_ns) for topic in operators
        ):
            found["operator_lost"] = "no operator is heard"
        if self._wet:
            found["leak"] = "leak"
        if self._low_since_ns is not None and to_s(now_ns - self._low_since_ns) >= _SAG_S:
            found["low_battery"] = "the battery is low"
        if problem := self._thruster_problem(now_ns):
            found["thrusters"] = problem
        return found

    def not_ready(self, now_ns: int) -> list[str]:
        """What must be mended before thrusters may start, in any mode."""
        safety, found = self.setup.safety, []
        if self.drive.state != topics.DRIVE_READY:
            found.append("the thruster driver is not ready")
        for name, (_, health) in self.health.items():
            if isinstance(self.devices.get(name), Board) and health.level is Level.WARN:
                found.append(health.message)
        piloted = self.present(topics.JOY, now_ns)
        if piloted and self.joystick and any(pilot.deflections(self.joystick, safety.pilot)):
            found.append("the joystick is not at neutral")
        if safety.require_operator and not piloted and not self.present(topics.OPERATOR, now_ns):
            found.append("no operator is heard: start `moonpool watch`")
        return found

    def warnings(self, now_ns: int) -> dict[str, str]:
        """What other parts report, and what has gone quiet, where no failsafe acts on it."""
        found = {name: h.message for name, (_, h) in self.health.items() if h.level > Level.OK}
        for name in (*self.devices, *(["recorder"] if self.devices else [])):
            if name in self.health and to_s(now_ns - self.health[name][0]) > _DEVICE_SILENCE_S:
                found[name] = f"{name} has stopped reporting"
        for topic in (topics.LEAK, topics.BATTERY):
            if 10 < self.age_s(topic, now_ns) < math.inf:
                found[f"{topic} sensor"] = f"the {topic} sensor has gone silent"
        spent = [a for a, ns in self._short_since_ns.items() if to_s(now_ns - ns) > _SATURATED_S]
        if spent:
            found["saturation"] = f"the thrusters are at their limit in {', '.join(spent)}"
        if lost := self._axes_lost():
            left = [axis for axis in self.setup.vehicle.axes if axis not in lost]
            found["axes"] = (
                f"{', '.join(lost)} cannot be driven; {', '.join(left) or 'none'} remain"
            )
        return found

    def _held_up(self, joystick: Joystick, now_ns: int) -> bool:
        """Whether a message is much later than those before it, whatever its clock's offset."""
        if not joystick.stamp_ns:
            return False
        self._joy_lags_s.append(to_s(now_ns - joystick.stamp_ns))
        return self._joy_lags_s[-1] - min(self._joy_lags_s) > self.setup.safety.command_timeout_s

    def _hear_state(self, topic: str, state: State) -> None:
        if topic == topics.REFERENCE:
            self.reference = state
        elif math.isfinite(sum(state.position_m)) and is_rotation(state.orientation):
            self.estimate = state
            if state.pose_covariance[35] < 1.0:
                yaw = angles(state.orientation)[2]
                self.turns += 0.0 if self._yaw is None else wrap(yaw - self._yaw) / math.tau
                self._yaw = yaw
        else:
            self.estimate = None

    def _hear_battery(self, battery: Battery, now_ns: int) -> None:
        safety = self.setup.safety
        if (
            battery.fraction < safety.min_battery_fraction
            or battery.voltage_v < safety.min_battery_v
        ):
            self._low_since_ns = self._low_since_ns or now_ns
        else:
            self._low_since_ns = None

    def _axes_lost(self) -> list[str]:
        return [a for a in self.setup.vehicle.axes if math.isnan(self.drive.shares[AXES.index(a)])]

    def _navigation_faults(self, now_ns: int) -> dict[str, str]:
        safety, fitted = self.setup.safety, self.setup.vehicle.sensors
        names = ("position", "depth", "heading")
        if self.estimate is None or self.age_s(topics.ESTIMATE, now_ns) > safety.sensor_timeout_s:
            return {f"{name}_lost": "the observer is silent" for name in names}
        net = self.setup.net
        slow_s = max(safety.position_timeout_s, 3 * net.round_s if net else 0.0)
        if fitted.fix:
            slow_s = max(slow_s, 3 / fitted.fix.rate_hz)
        x, y, z, _, _, yaw = self.estimate.pose_covariance[::7]
        sources = (None, fitted.depth, fitted.heading or fitted.attitude)
        known = (max(x, y) < safety.position_sigma_m**2, z < UNKNOWN, yaw < 1.0)
        axes = ({"surge", "sway"}, {"heave"}, {"yaw"})
        found, lost = {}, self._axes_lost()
        for name, sensor, sure, needed in zip(names, sources, known, axes, strict=True):
            limit_s = max(safety.sensor_timeout_s, 3 / sensor.rate_hz) if sensor else slow_s
            if not needed.intersection(self.setup.vehicle.axes):
                continue  # a towed body has nothing to lose here
            if not sure or not self._observed.get(f"{name}_age_s", math.inf) < limit_s:
                found[f"{name}_lost"] = f"no {name}"
            elif needed.intersection(lost):
                found[f"{name}_lost"] = f"too few thrusters to hold {name}"
        return found

    def _thruster_problem(self, now_ns: int) -> str:
        if self.age_s(topics.DRIVE, now_ns) > 2 * self.setup.safety.command_timeout_s:
            return "the thruster driver is silent"
        for name, device in self.devices.items():
            if isinstance(device, Board):
                heard_ns, health = self.health.get(name, (0, None))
                if health is None or to_s(now_ns - heard_ns) > _DEVICE_SILENCE_S:
                    return f"{name}: no word from {device.port}"
                if health.level > Level.WARN:
                    return health.message
        return ""
