"""The mode in force, and how a fault lowers it."""

from dataclasses import replace

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.safety import Action
from moonpool.frames import angles
from moonpool.messages.supervision import NOT_YET_ARMED
from moonpool.signals import Mode, Orders, State, Waypoint
from moonpool.supervision import ascent, limits
from moonpool.supervision.failsafes import NEEDS, back_inside, decide, holding
from moonpool.supervision.health_monitor import REVERSED, UNRESPONSIVE, HealthMonitor
from moonpool.supervision.monitors import Monitors
from moonpool.supervision.service import Service

NO_LOOPS = (Mode.DISARMED, Mode.MANUAL)
_NO_ACTION: tuple[Action, str] = ("warn", "")


class Modes:
    """It starts disarmed. A failsafe never undoes itself: only an operator raises the mode."""

    def __init__(self, monitor: HealthMonitor, service: Service) -> None:
        self._monitor, self._service = monitor, service
        self.orders, self.mode, self.cause = Orders(0, Mode.DISARMED), Mode.DISARMED, NOT_YET_ARMED
        self.unsent: Outputs = []
        """The orders that are still to be published."""
        self.goal: Waypoint | None = None
        """The operator's last set-point, until the mode changes or a stick moves it."""
        self.stopped = False
        """Whether the emergency stop is latched."""
        self.acted = _NO_ACTION
        """The last action that was decided on, and its fault."""
        self.failsafe = ""
        self.latched: dict[str, str] = {}
        """The alarms of the monitors that have acted, which stay until an operator takes over."""

    def enter(
        self, mode: Mode, cause: str, now_ns: int, *route: Waypoint, by: Mode | None = None
    ) -> None:
        """Give new orders."""
        # A controller that missed the disarming, as when a supervisor dies, still has its route.
        arms = self.mode is Mode.DISARMED and mode is not Mode.DISARMED
        self.unsent = [(topics.ORDERS, Orders(now_ns, Mode.DISARMED))] if arms else []
        self.orders = Orders(now_ns, mode, route, by)
        self.mode, self.cause, self.goal = mode, cause, None
        self.unsent.append((topics.ORDERS, self.orders))
        monitor = self._monitor
        if (by or mode) in NO_LOOPS:
            monitor.monitors = None
        else:
            monitor.monitors = monitor.monitors or Monitors(monitor.setup.vehicle)

    def trip(self, fault: str, cause: str, now_ns: int) -> None:
        """Disarm, as a failsafe."""
        self.failsafe = fault
        self.enter(Mode.DISARMED, cause, now_ns)

    def unlatch(self) -> None:
        """An operator has taken over from a failsafe."""
        self.acted, self.failsafe, self.latched = _NO_ACTION, "", {}

    def faults(self, now_ns: int) -> dict[str, str]:
        """The health monitor's, and a reversed thruster that is still in service."""
        faults = self._monitor.faults(now_ns)
        for name, text in self._monitor.thrusters(REVERSED).items():
            if self._service.alive.get(name):
                faults["thruster_reversed"] = text
        return faults

    def protect(self, faults: dict[str, str], now_ns: int) -> None:
        """Apply the failsafes to a vehicle that is armed."""
        monitor, safety, mode = self._monitor, self._monitor.setup.safety, self.mode
        if monitor.monitors and monitor.setup.separate:
            self._service.spare(monitor.thrusters(UNRESPONSIVE))
        if not faults and mode not in (Mode.MANUAL, Mode.SURFACE):
            self.acted = _NO_ACTION
            return
        if not ascent.ended_by(faults):
            if mode is Mode.SURFACE:
                self.rise(faults, self.cause, now_ns)
                return
            if fault := ascent.called_for(faults, mode, safety.failsafes):
                self._latch(fault, faults[fault], now_ns)
                self.rise(faults, faults[fault], now_ns)
                return
        decision = decide(faults, mode, safety.failsafes, monitor.operators.piloted(now_ns))
        (action, fault), before, self.acted = decision, self.acted, decision
        if action == "warn" or (decision == before and faults.keys().isdisjoint(NEEDS[mode])):
            return
        cause = faults.get(fault, "the joystick has gone silent")
        self._latch(fault, cause, now_ns)
        if action in ("disarm", "manual") or monitor.estimate is None:
            self.enter(Mode.MANUAL if action == "manual" else Mode.DISARMED, cause, now_ns)
        elif monitor.reference and ("depth_limit" in faults or "fence" in faults):
            place = back_inside(place_of(monitor.estimate), monitor.reference.position_m[2], safety)
            self.enter(holding(action, mode, faults), cause, now_ns, place)
        else:
            self.enter(holding(action, mode, faults), cause, now_ns)

    def rise(self, faults: dict[str, str], cause: str, now_ns: int) -> None:
        """Begin an ascent, or go on with it on the loops that are left."""
        monitor, safety = self._monitor, self._monitor.setup.safety
        self._service.remove(monitor.thrusters(REVERSED) if monitor.setup.separate else ())
        unknown = [] if monitor.located(Mode.POSITION) else ["position_lost"]
        by = ascent.flown_by([*faults, *unknown], self.orders.by or self.mode)
        # Loops that have lost their estimate must be given up before their wrench goes stale.
        overdue_s = max(safety.command_timeout_s / 2, 1.2 / monitor.setup.rate_hz)
        estimate = None if monitor.age_s(topics.ESTIMATE, now_ns) > overdue_s else monitor.estimate
        if estimate is None or by is Mode.MANUAL:
            if self.orders.by is not Mode.MANUAL:
                self.enter(Mode.SURFACE, cause, now_ns, by=Mode.MANUAL)
        elif by is not self.orders.by:
            top = limits.inside((*estimate.position_m[:2], 0.0), safety)
            goal = replace(place_of(estimate), position_m=top)
            self.enter(Mode.SURFACE, cause, now_ns, goal, by=by)

    def _latch(self, fault: str, text: str, now_ns: int) -> None:
        self.failsafe = fault
        if self._monitor.monitors and fault in self._monitor.monitors.faults:
            self.latched[fault] = text  # it passes as soon as its loop is given up
        if fault in ("off_station", "off_depth", "spinning", "tilt"):  # the likeliest reason
            self.latched |= self._monitor.saturation(now_ns, for_s=1.0)


def place_of(state: State) -> Waypoint:
    """The position and heading of an estimate or a reference."""
    return Waypoint(state.position_m, angles(state.orientation)[2])
