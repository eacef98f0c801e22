"""The autopilot block: an estimate to fin angles and a throttle, only under a fresh lease."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from moonpool import topics
from moonpool.actuation.lease_guard import LeaseGuard
from moonpool.block import Outputs
from moonpool.config import flight
from moonpool.config.mission import Survey
from moonpool.config.safety import Safety
from moonpool.config.vehicle import Vehicle
from moonpool.control.flight.loops import Loops
from moonpool.control.loop import ControlLoop
from moonpool.frames import is_rotation
from moonpool.guidance.flight import Guidance
from moonpool.signals import (
    NO_COVARIANCE,
    NO_WRENCH,
    Health,
    Level,
    Orders,
    Signal,
    State,
    Values,
    Wrench,
    to_ns,
    to_s,
)
from moonpool.topics import DRIVE_ARMED, DRIVE_READY, DRIVE_WAITING

_REPORT_NS = to_ns(1.0)


@dataclass(frozen=True)
class FlightSetup:
    """What an autopilot is given."""

    vehicle: Vehicle
    settings: flight.Autopilot
    survey: Survey | None
    safety: Safety
    is_drone: bool


class Autopilot(ControlLoop):
    """Once a time-out or a lost sensor has put it in neutral, it stays there until armed again."""

    def __init__(self, setup: FlightSetup) -> None:
        super().__init__(LeaseGuard("estimate"), setup.safety.command_timeout_s)
        vehicle, settings, is_drone = setup.vehicle, setup.settings, setup.is_drone
        self._vehicle, self._settings, self._is_drone = vehicle, settings, is_drone
        self._safety = setup.safety
        self._named: Callable[[str], str] = topics.drone if is_drone else str
        self._name = "drone autopilot" if is_drone else "autopilot"
        self._guidance = Guidance(settings, setup.survey, is_drone)
        self._aimless = bool(settings.speed) and setup.survey is None
        self._loops = Loops(vehicle, settings)
        self._followed, self._lack = False, "no attitude"
        self._ages_s: dict[str, float] = {}
        self._report = Health(0, "", Level.OK, "")

    def configure(self, setup: FlightSetup) -> None:
        self._safety = setup.safety
        self.guard.timeout_ns = to_ns(setup.safety.command_timeout_s)

    def take_orders(self, before: Orders, now_ns: int) -> None:
        self._followed = False

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, State):
            return self._take_estimate(signal, now_ns)
        if isinstance(signal, Values):
            self._ages_s = signal.as_dict()
        return []

    def tick(self, now_ns: int) -> Outputs:
        state = self.guard.overdue(now_ns) if self.guard.armed else self.guard.state
        if state:
            return self.trip(state, now_ns)
        self.wake_ns = self.guard.deadline_ns
        return []

    def stop(self, now_ns: int) -> Outputs:
        return self.trip(DRIVE_WAITING, now_ns)

    def lease_changed(self, now_ns: int) -> Outputs:
        if not self.guard.armed:
            return self.trip(DRIVE_READY, now_ns)
        self._loops = Loops(self._vehicle, self._settings)
        return []

    def _take_estimate(self, state: State, now_ns: int) -> Outputs:
        dt = max(to_s(state.stamp_ns - self.guard.fed_ns), 0.0)
        self.guard.feed(state, now_ns)
        flying = self.guard.armed and self.automatic
        self._lack = self._lost(state)
        if flying and self._lack:
            return self.trip(self._lack, now_ns)
        reference, command = replace(state, pose_covariance=NO_COVARIANCE), self._loops.neutral
        if flying:
            if not self._followed:
                self._guidance.take(self.orders, state)
                self._followed = True
            reference, errors = self._guidance.errors(state, dt)
            command = self._loops.command(errors, dt)
        outputs: Outputs = [(self._named(topics.REFERENCE), reference)]
        if not self.guard.armed:
            return outputs
        if not self._is_drone:  # without this the thruster driver trips, which disarms the stack
            outputs.append((topics.WRENCH, Wrench(state.stamp_ns, NO_WRENCH)))
        return outputs + self._send(command, now_ns)

    def _lost(self, state: State) -> str:
        numbers = (*state.position_m, *state.velocity_mps, *state.rate_rad_s)
        if not (math.isfinite(sum(numbers)) and is_rotation(state.orientation)):
            return "no finite estimate"
        if self._aimless:
            return "no mission.survey to fly"
        fitted, safety = self._vehicle.sensors, self._safety
        needs = [
            ("attitude", "heading_age_s", fitted.attitude, safety.sensor_timeout_s),
            ("depth", "depth_age_s", fitted.depth, safety.sensor_timeout_s),
        ]
        if self._settings.speed:
            needs.append(("position", "position_age_s", fitted.fix, safety.position_timeout_s))
        for what, age, sensor, limit_s in needs:
            if sensor and not self._ages_s.get(age, math.inf) < max(limit_s, 3 / sensor.rate_hz):
                return f"no {what}"
        return ""

    def trip(self, reason: str, now_ns: int) -> Outputs:
        self.guard.state, self.wake_ns = reason, now_ns + self.guard.timeout_ns // 2
        return self._send(self._loops.neutral, now_ns)

    def _send(self, command: dict[str, float], now_ns: int) -> Outputs:
        outputs: Outputs = [(self._named(topics.FINS), Values.of(now_ns, command))]
        state = self.guard.state
        well = state in (DRIVE_WAITING, DRIVE_READY, DRIVE_ARMED)
        level, message = Level.OK, state
        effects = (*[topics.HAS_STOPPED] * (not well), *[topics.BLOCKS_ARMING] * bool(self._lack))
        if not well:
            level, message = Level.ERROR, f"{state}: in neutral until armed again"
        elif self._lack:
            level, message = Level.WARN, f"the {self._name} has {self._lack}"
        if message != self._report.message or now_ns - self._report.stamp_ns >= _REPORT_NS:
            self._report = Health(now_ns, self._name, level, message, effects)
            outputs.append((topics.HEALTH, self._report))
        return outputs
