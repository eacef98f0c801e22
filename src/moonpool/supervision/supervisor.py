"""The supervisor block: it publishes the orders, the lease, the status and the pilot's demand."""

from itertools import starmap

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.signals import (
    AXES,
    NO_WRENCH,
    Alarm,
    Drive,
    Health,
    Lease,
    Mode,
    Orders,
    Pose,
    Request,
    Signal,
    Status,
    Values,
    to_ns,
)
from moonpool.supervision import ascent
from moonpool.supervision.commands import Commands
from moonpool.supervision.health_monitor import HealthMonitor, SupervisorSetup
from moonpool.supervision.missions import Missions
from moonpool.supervision.modes import Modes
from moonpool.supervision.service import Service

_STATUS_NS = to_ns(0.5)
_ASKED = (Pose, Request)
_ARMED_MODES = tuple(mode for mode in Mode if mode is not Mode.DISARMED)
_NEEDED_BY_HAND = ("controller", "thruster_driver")
_NEEDED_BY_LOOPS = ("sensors", "ranging", "observer", "deep", "drone")
"""Any other node only advises, and its restart changes nothing."""


class Supervisor(Block):
    """`Commands` raise the mode, and the failsafes of `Modes` lower it."""

    def __init__(self, setup: SupervisorSetup) -> None:
        self._monitor, self._service = HealthMonitor(setup), Service(setup.vehicle)
        self._missions = Missions(setup.waypoints, setup.vehicle, setup.origin)
        self._modes = Modes(self._monitor, self._service)
        self._commands = Commands(self._modes, self._monitor, self._missions, self._service)
        self._period_ns = to_ns(1 / max(setup.rate_hz, 8.0))
        self._resumed = False
        self._status_ns = 0

    def configure(self, setup: SupervisorSetup) -> None:
        self._monitor.configure(setup)

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, _ASKED):
            return [(topics.REPLY, self._commands.answer(signal, now_ns)), *self._announce(now_ns)]
        if isinstance(signal, Health) and signal.message == topics.NODE_STARTED:
            return self._after_restart(signal.name, now_ns)
        if topic == topics.PROGRESS and isinstance(signal, Values):
            self._missions.hear(signal)
            return []
        self._monitor.hear(topic, signal, now_ns)
        if topic == topics.JOY:
            return self._piloting(now_ns)
        return self._after_drive(signal, now_ns) if isinstance(signal, Drive) else []

    def tick(self, now_ns: int) -> Outputs:
        late = self.wake_ns is None or now_ns - self.wake_ns > self._period_ns
        self.wake_ns = (now_ns if late or self.wake_ns is None else self.wake_ns) + self._period_ns
        return self._announce(now_ns) + self._piloting(now_ns)

    def stop(self, now_ns: int) -> Outputs:
        self._modes.enter(Mode.DISARMED, topics.RUN_ENDED, now_ns)
        return self._announce(now_ns)

    def _trip(self, fault: str, cause: str, now_ns: int) -> Outputs:
        self._modes.trip(fault, cause, now_ns)
        return self._announce(now_ns)

    def _after_drive(self, drive: Drive, now_ns: int) -> Outputs:
        modes = self._modes
        if not self._resumed:
            self._resume(drive)
            modes.unsent = modes.unsent or [(topics.ORDERS, Orders(now_ns, modes.mode))]
        if modes.mode is Mode.DISARMED or drive.state in (topics.DRIVE_READY, topics.DRIVE_ARMED):
            return []
        waiting = drive.state == topics.DRIVE_WAITING
        cause = "the thruster driver restarted" if waiting else drive.state
        return self._trip("thrusters", cause, now_ns)

    def _resume(self, drive: Drive) -> None:
        """Take over the emergency stop, dead thrusters and turns of a supervisor that died."""
        self._resumed = drive.state != topics.DRIVE_ARMED
        if kept := drive.lease:
            self._modes.stopped |= kept.emergency_stop
            self._monitor.turns += kept.tether_turns
            self._service.remove(name for name, on in kept.thrusters if not on)

    def _after_restart(self, node: str, now_ns: int) -> Outputs:
        modes, cause = self._modes, f"{node} restarted"
        if modes.mode is Mode.DISARMED:
            # A driver that was stopped, and is back, did not stop because the run was ending.
            stopped = modes.cause == topics.DRIVE_STOPPED
            return self._trip("restart", cause, now_ns) if stopped else []
        if node in _NEEDED_BY_LOOPS and modes.mode is Mode.SURFACE:
            modes.rise({"depth_lost": cause}, modes.cause, now_ns)
            return self._announce(now_ns) + self._piloting(now_ns)
        if node in _NEEDED_BY_HAND or (node in _NEEDED_BY_LOOPS and modes.mode is not Mode.MANUAL):
            return self._trip("restart", cause, now_ns)
        return []

    def _announce(self, now_ns: int) -> Outputs:
        """Apply the failsafes; then the orders if new, the lease, and the status if new or due."""
        modes, faults = self._modes, self._modes.faults(now_ns)
        if modes.mode is not Mode.DISARMED:
            modes.protect(faults, now_ns)
        outputs, modes.unsent = modes.unsent, []
        due = outputs or now_ns - self._status_ns >= _STATUS_NS
        if self._resumed:
            armed, thrusters = modes.mode is not Mode.DISARMED, tuple(self._service.alive.items())
            lease = Lease(now_ns, armed, thrusters, modes.stopped, self._monitor.turns)
            outputs.append((topics.LEASE, lease))
        if due:
            self._status_ns = now_ns
            outputs.append((topics.STATUS, self._status(faults, now_ns)))
        return outputs + self._missions.follow(modes.orders, self._monitor.reference, now_ns)

    def _piloting(self, now_ns: int) -> Outputs:
        modes, monitor, by = self._modes, self._monitor, self._modes.orders.by
        sticks = monitor.operators.sticks(now_ns)
        if by is Mode.MANUAL:
            surge, sway, _, _, _, yaw = sticks or NO_WRENCH
            heave = ascent.heave_stick(modes.faults(now_ns), monitor.estimate, monitor.setup.safety)
            return [(topics.PILOT, Values(now_ns, AXES, (surge, sway, heave, 0.0, 0.0, yaw)))]
        if sticks is None or modes.mode is Mode.DISARMED:
            return []
        adrift, (_, fault) = (by or modes.mode) is Mode.DEPTH_HEADING, modes.acted
        free = sticks[:2] if adrift else ()  # the axes that no loop holds
        routed = by or fault == "depth_limit" or (fault == "fence" and not adrift)
        if routed and modes.mode is not Mode.MANUAL:
            # A stick would cancel the failsafe's route. Manual mode is the way to overrule that.
            sticks = free + NO_WRENCH[len(free) :]
        if any(sticks[len(free) :]):
            modes.goal = None
        return [(topics.PILOT, Values(now_ns, AXES, sticks))]

    def _status(self, faults: dict[str, str], now_ns: int) -> Status:
        modes, monitor = self._modes, self._monitor
        alarms = {**modes.latched, **monitor.warnings(now_ns), **faults}
        if modes.failsafe and modes.failsafe not in alarms:
            alarms["failsafe"] = f"a failsafe is latched until the vehicle is armed: {modes.cause}"
        if modes.stopped:
            alarms["emergency_stop"] = "the emergency stop is latched"
        if dead := self._service.dead:
            alarms["dead_thrusters"] = f"declared dead: {', '.join(dead)}"
        ready = tuple(m for m in _ARMED_MODES if not self._commands.obstacles(m, faults, now_ns))
        turns, raised = round(monitor.turns, 2) + 0.0, tuple(starmap(Alarm, alarms.items()))
        within = monitor.parts.stopped(now_ns) if monitor.monitors else {}
        failsafe = modes.failsafe or next(iter(within), "")
        return Status(now_ns, modes.mode, modes.cause, ready, turns, raised, failsafe)
