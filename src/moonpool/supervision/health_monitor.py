"""The health monitor: what the supervisor has heard, and the faults that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from moonpool import topics
from moonpool.config.devices import Serial
from moonpool.config.mission import Stop
from moonpool.config.safety import Safety
from moonpool.config.site import Net, Origin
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
    Mode,
    Signal,
    State,
    Values,
    to_s,
)
from moonpool.supervision import limits
from moonpool.supervision.debounce import Debounce
from moonpool.supervision.monitors import Monitors
from moonpool.supervision.operators import Operators
from moonpool.supervision.part_reports import PartReports

# All assumed.
_SATURATED_S = 10.0
"""Longer than any manoeuvre needs: a snag, a current, or thrusters that do not turn."""
_QUIET_S = 10.0
"""Of a leak detector or a battery."""
_PERSIST_S = {"depth_limit": 0.5, "fence": 0.5, "tilt": 0.2, "leak": 0.2, "low_battery": 3.0}
"""How long each condition must hold. A battery that is low for less is only sagging under load."""
_PERIODS = 3
"""A slow sensor is allowed this many, whatever the time-out."""
_YAW_VARIANCE = 1.0
"""A heading that is less certain is not known."""
_HELD_BY = {"position": {"surge", "sway"}, "depth": {"heave"}, "heading": {"yaw"}}
_TEXTS = {
    "depth_limit": "deeper than the depth limit",
    "fence": "outside the fence",
    "tilt": "tilted too far",
    "leak": "leak",
    "low_battery": "the battery is low",
}
REVERSED, UNRESPONSIVE, SPOILS = "reversed", "unresponsive", "spoils"
"""Details of a `Health`. Two name a thruster, and the last a quantity that a sensor has lost."""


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
    origin: Origin | None = None
    movers: tuple[str, ...] = ()
    """The controllers that drive a ship, a winch or fins, by the names of their reports."""
    separate: bool = False
    """Whether each thruster is commanded on its own. Behind a mixer, none can be left out."""


class HealthMonitor:
    """Keeps the latest of every input, with its time of arrival, and names the faults."""

    def __init__(self, setup: SupervisorSetup) -> None:
        self.setup = setup
        self.operators = Operators(setup.safety)
        self.parts = PartReports(setup.devices, setup.movers)
        self.estimate: State | None = None
        self.reference: State | None = None
        self.drive = Drive(0, "")
        self.turns = 0.0
        """Counter-clockwise turns since the start: the twist in the tether."""
        self.monitors: Monitors | None = None
        """Present while the automatic loops are in charge."""
        self._observed: dict[str, float] = {}
        self._heard_ns: dict[str, int] = {}
        self._yaw: float | None = None
        self._wet = self._low = False
        self._short_since_ns: dict[str, int] = {}
        self._axes_lost: list[str] = []
        self._timeouts_s = _timeouts_s(setup)
        self._debounced = {name: Debounce(on_s) for name, on_s in _PERSIST_S.items()}

    def configure(self, setup: SupervisorSetup) -> None:
        """Take new settings."""
        self.setup, self.operators.safety = setup, setup.safety
        self._timeouts_s = _timeouts_s(setup)

    def hear(self, topic: str, signal: Signal, now_ns: int) -> None:
        """Take any signal that is not a request."""
        self._heard_ns[topic] = now_ns
        if isinstance(signal, State):
            self._hear_state(topic, signal, now_ns)
        elif isinstance(signal, Drive):
            self._hear_drive(signal, now_ns)
        elif isinstance(signal, Values) and topic == topics.OBSERVED:
            self._observed = signal.as_dict()
        elif isinstance(signal, Health):
            self.parts.hear(signal, now_ns)
        elif isinstance(signal, Joystick):
            self.operators.hear_joystick(signal, now_ns)
        elif isinstance(signal, Battery):
            safety = self.setup.safety
            self._low = (
                0 <= signal.fraction < safety.min_battery_fraction
                or signal.voltage_v < safety.min_battery_v
            )
        elif isinstance(signal, Flag) and topic == topics.LEAK:
            self._wet = signal.on
        elif isinstance(signal, Flag):
            self.operators.hear_watcher(signal.on, now_ns)

    def age_s(self, topic: str, now_ns: int) -> float:
        """The seconds since a topic was last heard."""
        return to_s(now_ns - self._heard_ns[topic]) if topic in self._heard_ns else math.inf

    def located(self, mode: Mode) -> bool:
        """Whether the estimate knows every coordinate that a mode holds."""
        if self.estimate is None:
            return False
        x, y, z = self.estimate.pose_covariance[:15:7]
        return z < UNKNOWN and (mode is Mode.DEPTH_HEADING or max(x, y) < UNKNOWN)

    def thrusters(self, finding: str) -> dict[str, str]:
        """Those found to be `REVERSED` or `UNRESPONSIVE`, with what to tell the operator."""
        return {dict(h.details)[finding]: h.message for h in self.parts.with_detail(finding)}

    def faults(self, now_ns: int) -> dict[str, str]:
        """Each active fault, with what to tell the operator. Most are keys of `failsafes`."""
        safety = self.setup.safety
        found = self._navigation_faults(now_ns)
        place = self.estimate.position_m if self.estimate else None
        conditions = {
            "depth_limit": place and "depth_lost" not in found and limits.too_deep(place, safety),
            "fence": place and "position_lost" not in found and limits.outside_fence(place, safety),
            "tilt": "heading_lost" not in found and self._tilted(),
            "leak": self._wet,
            "low_battery": self._low,
        }
        for name, condition in conditions.items():
            if self._debounced[name].update(bool(condition), now_ns):
                found[name] = _TEXTS[name]
        if self.monitors:
            found |= self.monitors.faults
        if self.operators.lost(now_ns):
            found["operator_lost"] = "no operator is heard"
        found |= self.parts.faults(now_ns)
        if self.age_s(topics.DRIVE, now_ns) > 2 * safety.command_timeout_s:
            found["thrusters"] = "the thruster driver is silent"
        return found

    def warnings(self, now_ns: int) -> dict[str, str]:
        """What other parts report, and what has gone quiet, where no failsafe acts on it."""
        found = self.parts.alarms(now_ns) | self.operators.warnings(now_ns)
        for topic in (topics.LEAK, topics.BATTERY):
            if _QUIET_S < self.age_s(topic, now_ns) < math.inf:
                found[f"{topic} sensor"] = f"the {topic} sensor has gone silent"
        found |= self.saturation(now_ns, _SATURATED_S)
        if lost := self._axes_lost:
            left = [axis for axis in self.setup.vehicle.axes if axis not in lost]
            found["axes"] = (
                f"{', '.join(lost)} cannot be driven; {', '.join(left) or 'none'} remain"
            )
        return found

    def saturation(self, now_ns: int, for_s: float) -> dict[str, str]:
        """An alarm, if the thrusters have been at their limit for longer than `for_s`."""
        spent = [a for a, ns in self._short_since_ns.items() if to_s(now_ns - ns) > for_s]
        text = f"the thrusters are at their limit in {', '.join(spent)}"
        return {"saturation": text} if spent else {}

    def _tilted(self) -> bool:
        least = math.cos(math.radians(self.setup.safety.max_tilt_deg))
        return self.estimate is not None and rotation(self.estimate.orientation)[2][2] < least

    def _hear_state(self, topic: str, state: State, now_ns: int) -> None:
        if not (math.isfinite(sum(state.position_m)) and is_rotation(state.orientation)):
            self.estimate = self.estimate if topic == topics.REFERENCE else None
            return
        if topic == topics.REFERENCE:
            self.reference = state
        else:
            self.estimate = state
            if state.pose_covariance[35] < _YAW_VARIANCE:
                yaw = angles(state.orientation)[2]
                self.turns += 0.0 if self._yaw is None else wrap(yaw - self._yaw) / math.tau
                self._yaw = yaw
        estimate, reference = self.estimate, self.reference
        if self.monitors and estimate and reference and estimate.stamp_ns == reference.stamp_ns:
            self.monitors.update(estimate, reference, self.setup.safety, now_ns)

    def _hear_drive(self, drive: Drive, now_ns: int) -> None:
        before, self.drive = self.drive, drive
        if drive.shares == before.shares:
            return
        shares = dict(zip(AXES, drive.shares, strict=True))
        since_ns = self._short_since_ns
        self._short_since_ns = {a: since_ns.get(a, now_ns) for a in AXES if shares[a] < 1}
        self._axes_lost = [axis for axis in self.setup.vehicle.axes if math.isnan(shares[axis])]

    def _navigation_faults(self, now_ns: int) -> dict[str, str]:
        safety = self.setup.safety
        if self.estimate is None or self.age_s(topics.ESTIMATE, now_ns) > safety.sensor_timeout_s:
            return {f"{name}_lost": "the observer is silent" for name in _HELD_BY}
        x, y, z, _, _, yaw = self.estimate.pose_covariance[::7]
        known = {
            "position": max(x, y) < safety.position_sigma_m**2,
            "depth": z < UNKNOWN,
            "heading": yaw < _YAW_VARIANCE,
        }
        found = {}
        for name, limit_s in self._timeouts_s.items():
            if not (known[name] and self._observed.get(f"{name}_age_s", math.inf) < limit_s):
                why = [health.message for health in self.parts.with_detail(SPOILS, name)]
                found[f"{name}_lost"] = ": ".join([f"no {name}", *why[:1]])
            elif _HELD_BY[name].intersection(self._axes_lost):
                found[f"{name}_lost"] = f"too few thrusters to hold {name}"
        return found


def _timeouts_s(setup: SupervisorSetup) -> dict[str, float]:
    """The age at which each quantity is lost. A towed body holds none, and has none to lose."""
    safety, fitted = setup.safety, setup.vehicle.sensors
    slow_s = max(
        safety.position_timeout_s,
        _PERIODS * setup.net.round_s if setup.net else 0.0,
        _PERIODS / fitted.fix.rate_hz if fitted.fix else 0.0,
    )
    sensors = {
        "position": None,
        "depth": fitted.depth,
        "heading": fitted.heading or fitted.attitude,
    }
    return {
        name: max(safety.sensor_timeout_s, _PERIODS / sensor.rate_hz) if sensor else slow_s
        for name, sensor in sensors.items()
        if _HELD_BY[name].intersection(setup.vehicle.axes)
    }
