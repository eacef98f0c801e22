"""The supervisor block: the mode, the lease that lets thrusters run, and the orders."""

from dataclasses import replace
from itertools import starmap

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.safety import Action
from moonpool.frames import angles
from moonpool.messages.supervision import NOT_YET_ARMED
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
    Reply,
    Request,
    Signal,
    Status,
    Values,
    Waypoint,
    to_ns,
)
from moonpool.supervision import arming, ascent, limits
from moonpool.supervision.failsafes import NEEDS, back_inside, decide, holding
from moonpool.supervision.health_monitor import (
    REVERSED,
    UNRESPONSIVE,
    HealthMonitor,
    SupervisorSetup,
)
from moonpool.supervision.missions import Missions, Route
from moonpool.supervision.monitors import Monitors
from moonpool.supervision.requests import USAGE, Refusal, Target, parse_mode, waypoint_of
from moonpool.supervision.service import Service

_STATUS_NS = to_ns(0.5)
_REQUEST_LIFE_NS = to_ns(2.0)
"""A request that was held up for longer, as by a broken link, is carried out only if it stops."""
_NEVER_STALE = (["disarm"], ["stop"], ["operator", "lost"])
_NEEDED_BY_HAND = ("controller", "thruster_driver")
_NEEDED_BY_LOOPS = ("sensors", "ranging", "observer", "deep", "drone")
"""Any other node only advises, and its restart changes nothing."""
_NO_LOOPS = (Mode.DISARMED, Mode.MANUAL)
_NO_ACTION: tuple[Action, str] = ("warn", "")


class Supervisor(Block):
    """It starts disarmed. A failsafe never undoes itself: only an operator raises the mode."""

    def __init__(self, setup: SupervisorSetup) -> None:
        self._monitor = HealthMonitor(setup)
        self._missions = Missions(setup.waypoints, setup.vehicle, setup.origin)
        self._period_ns = to_ns(1 / max(setup.rate_hz, 8.0))
        self._orders = Orders(0, Mode.DISARMED)
        self._cause = NOT_YET_ARMED
        self._acted = _NO_ACTION
        self._failsafe = ""
        self._latched: dict[str, str] = {}
        """The alarms of the monitors that have acted, which stay until an operator takes over."""
        self._stopped = self._resumed = False
        self._goal: Waypoint | None = None
        self._service = Service(setup.vehicle)
        self._status = Status(0, Mode.DISARMED, "")
        self._outbox: Outputs = []

    def configure(self, setup: SupervisorSetup) -> None:
        self._monitor.configure(setup)

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Pose | Request):
            return [self._answer(signal, now_ns), *self._announce(now_ns)]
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
        self._enter(Mode.DISARMED, topics.RUN_ENDED, now_ns)
        return self._announce(now_ns)

    @property
    def _mode(self) -> Mode:
        return self._orders.mode

    def _enter(
        self, mode: Mode, cause: str, now_ns: int, *route: Waypoint, by: Mode | None = None
    ) -> None:
        # A controller that missed the disarming, as when a supervisor dies, still has its route.
        arms = self._mode is Mode.DISARMED and mode is not Mode.DISARMED
        self._outbox = [(topics.ORDERS, Orders(now_ns, Mode.DISARMED))] if arms else []
        self._orders, self._cause, self._goal = Orders(now_ns, mode, route, by), cause, None
        self._outbox.append((topics.ORDERS, self._orders))
        monitor = self._monitor
        if (by or mode) in _NO_LOOPS:
            monitor.monitors = None
        else:
            monitor.monitors = monitor.monitors or Monitors(monitor.setup.vehicle)

    def _latch(self, fault: str, text: str, now_ns: int) -> None:
        self._failsafe = fault
        if self._monitor.monitors and fault in self._monitor.monitors.faults:
            self._latched[fault] = text  # it passes as soon as its loop is given up
        if fault in ("off_station", "off_depth", "spinning", "tilt"):  # the likeliest reason
            self._latched |= self._monitor.saturation(now_ns, for_s=1.0)

    def _unlatch(self) -> None:
        self._acted, self._failsafe, self._latched = _NO_ACTION, "", {}

    def _trip(self, fault: str, cause: str, now_ns: int) -> Outputs:
        self._failsafe = fault
        self._enter(Mode.DISARMED, cause, now_ns)
        return self._announce(now_ns)

    def _after_drive(self, drive: Drive, now_ns: int) -> Outputs:
        if not self._resumed:
            self._resume(drive)
            self._outbox = self._outbox or [(topics.ORDERS, Orders(now_ns, self._mode))]
        if self._mode is Mode.DISARMED or drive.state in (topics.DRIVE_READY, topics.DRIVE_ARMED):
            return []
        waiting = drive.state == topics.DRIVE_WAITING
        cause = "the thruster driver restarted" if waiting else drive.state
        return self._trip("thrusters", cause, now_ns)

    def _resume(self, drive: Drive) -> None:
        """Take over the emergency stop, dead thrusters and turns of a supervisor that died."""
        self._resumed = drive.state != topics.DRIVE_ARMED
        if kept := drive.lease:
            self._stopped |= kept.emergency_stop
            self._monitor.turns += kept.tether_turns
            self._service.remove(name for name, on in kept.thrusters if not on)

    def _after_restart(self, node: str, now_ns: int) -> Outputs:
        cause = f"{node} restarted"
        if self._mode is Mode.DISARMED:
            # A driver that was stopped, and is back, did not stop because the run was ending.
            stopped = self._cause == topics.DRIVE_STOPPED
            return self._trip("restart", cause, now_ns) if stopped else []
        if node in _NEEDED_BY_LOOPS and self._mode is Mode.SURFACE:
            self._rise({"depth_lost": cause}, self._cause, now_ns)
            return self._announce(now_ns) + self._piloting(now_ns)
        if node in _NEEDED_BY_HAND or (node in _NEEDED_BY_LOOPS and self._mode is not Mode.MANUAL):
            return self._trip("restart", cause, now_ns)
        return []

    def _faults(self, now_ns: int) -> dict[str, str]:
        faults = self._monitor.faults(now_ns)
        for name, text in self._monitor.thrusters(REVERSED).items():
            if self._service.alive.get(name):
                faults["thruster_reversed"] = text
        return faults

    def _announce(self, now_ns: int) -> Outputs:
        """Apply the failsafes; then the orders if new, the lease, and the status if new or due."""
        faults = self._faults(now_ns)
        if self._mode is not Mode.DISARMED:
            self._protect(faults, now_ns)
        outputs, self._outbox = self._outbox, []
        due = outputs or now_ns - self._status.stamp_ns >= _STATUS_NS
        if self._resumed:
            outputs.append((topics.LEASE, self._lease(now_ns)))
        if due:
            self._status = self._report(faults, now_ns)
            outputs.append((topics.STATUS, self._status))
        return outputs + self._missions.follow(self._orders, self._monitor.reference, now_ns)

    def _lease(self, now_ns: int) -> Lease:
        armed, thrusters = self._mode is not Mode.DISARMED, tuple(self._service.alive.items())
        return Lease(now_ns, armed, thrusters, self._stopped, self._monitor.turns)

    def _protect(self, faults: dict[str, str], now_ns: int) -> None:
        monitor, safety = self._monitor, self._monitor.setup.safety
        if monitor.monitors and monitor.setup.separate:
            self._service.spare(monitor.thrusters(UNRESPONSIVE))
        if not ascent.ended_by(faults):
            if self._mode is Mode.SURFACE:
                self._rise(faults, self._cause, now_ns)
                return
            if fault := ascent.called_for(faults, self._mode, safety.failsafes):
                self._latch(fault, faults[fault], now_ns)
                self._rise(faults, faults[fault], now_ns)
                return
        decision = decide(faults, self._mode, safety.failsafes, monitor.operators.piloted(now_ns))
        action, fault = decision
        unbearable = any(loss in faults for loss in NEEDS[self._mode])
        repeated, self._acted = decision == self._acted and not unbearable, decision
        if action == "warn" or repeated:
            return
        cause, mode = faults.get(fault, "the joystick has gone silent"), self._mode
        self._latch(fault, cause, now_ns)
        if action in ("disarm", "manual") or monitor.estimate is None:
            self._enter(Mode.MANUAL if action == "manual" else Mode.DISARMED, cause, now_ns)
        elif monitor.reference and ("depth_limit" in faults or "fence" in faults):
            place = back_inside(self._here(), monitor.reference.position_m[2], safety)
            self._enter(holding(action, mode, faults), cause, now_ns, place)
        else:
            self._enter(holding(action, mode, faults), cause, now_ns)

    def _rise(self, faults: dict[str, str], cause: str, now_ns: int) -> None:
        """Begin an ascent, or go on with it on the loops that are left."""
        monitor, safety = self._monitor, self._monitor.setup.safety
        self._service.remove(monitor.thrusters(REVERSED) if monitor.setup.separate else ())
        unknown = [] if monitor.located(Mode.POSITION) else ["position_lost"]
        by = ascent.flown_by([*faults, *unknown], self._orders.by or self._mode)
        # Loops that have lost their estimate must be given up before their wrench goes stale.
        overdue_s = max(safety.command_timeout_s / 2, 1.2 / monitor.setup.rate_hz)
        if monitor.estimate is None or monitor.age_s(topics.ESTIMATE, now_ns) > overdue_s:
            by = Mode.MANUAL
        if by is self._orders.by:
            return
        if by is Mode.MANUAL:
            self._enter(Mode.SURFACE, cause, now_ns, by=by)
            return
        here = self._here()
        top = limits.inside((*here.position_m[:2], 0.0), safety)
        self._enter(Mode.SURFACE, cause, now_ns, replace(here, position_m=top), by=by)

    def _piloting(self, now_ns: int) -> Outputs:
        monitor, by = self._monitor, self._orders.by
        sticks = monitor.operators.sticks(now_ns)
        if by is Mode.MANUAL:
            surge, sway, _, _, _, yaw = sticks or NO_WRENCH
            heave = ascent.heave_stick(self._faults(now_ns), monitor.estimate, monitor.setup.safety)
            return [(topics.PILOT, Values(now_ns, AXES, (surge, sway, heave, 0.0, 0.0, yaw)))]
        if self._mode is Mode.DISARMED or sticks is None:
            return []
        adrift, fault = (by or self._mode) is Mode.DEPTH_HEADING, self._acted[1]
        routed = by or fault == "depth_limit" or (fault == "fence" and not adrift)
        if routed and self._mode is not Mode.MANUAL:
            # A stick would cancel the failsafe's route. Manual mode is the way to overrule that.
            sticks = (*sticks[: 2 * adrift], *NO_WRENCH)[:6]
        if any(sticks[2 * adrift :]):
            self._goal = None
        return [(topics.PILOT, Values(now_ns, AXES, sticks))]

    def _report(self, faults: dict[str, str], now_ns: int) -> Status:
        monitor = self._monitor
        alarms = {**self._latched, **monitor.warnings(now_ns), **faults}
        if self._failsafe and self._failsafe not in alarms:
            alarms["failsafe"] = f"a failsafe is latched until the vehicle is armed: {self._cause}"
        if self._stopped:
            alarms["emergency_stop"] = "the emergency stop is latched"
        if dead := self._service.dead:
            alarms["dead_thrusters"] = f"declared dead: {', '.join(dead)}"
        modes = (mode for mode in Mode if mode is not Mode.DISARMED)
        ready = tuple(mode for mode in modes if not self._obstacles(mode, faults, now_ns))
        turns, raised = round(monitor.turns, 2) + 0.0, tuple(starmap(Alarm, alarms.items()))
        within = monitor.parts.stopped(now_ns) if monitor.monitors else {}
        failsafe = self._failsafe or next(iter(within), "")
        return Status(now_ns, self._mode, self._cause, ready, turns, raised, failsafe)

    def _obstacles(self, mode: Mode, faults: dict[str, str], now_ns: int) -> list[str]:
        found = ["the emergency stop is latched: reset it"] if self._stopped else []
        armed = self._mode is not Mode.DISARMED
        return found + arming.obstacles(mode, armed, faults, self._monitor, now_ns)

    def _answer(self, request: Request | Pose, now_ns: int) -> tuple[str, Signal]:
        tag = request.tag if isinstance(request, Request) else topics.GOAL
        words = request.words.split() if isinstance(request, Request) else []
        try:
            old = request.stamp_ns and abs(now_ns - request.stamp_ns) > _REQUEST_LIFE_NS
            if old and words not in _NEVER_STALE:
                raise Refusal("the request is stale, or its clock is wrong. Stamp it now, or zero")
            if isinstance(request, Pose):
                self._go(waypoint_of(request), now_ns)
            else:
                self._obey(words, now_ns)
        except Refusal as refusal:
            return topics.REPLY, Reply(now_ns, tag, False, str(refusal))
        return topics.REPLY, Reply(now_ns, tag, True, self._mode.value)

    def _obey(self, words: list[str], now_ns: int) -> None:
        match words:
            case ["arm", *mode]:
                self._arm(parse_mode(mode), now_ns)
            case ["surface"]:
                self._arm(Mode.SURFACE, now_ns)
            case ["disarm"]:
                self._enter(Mode.DISARMED, "the operator disarmed", now_ns)
            case ["stop"]:
                self._stopped = True
                self._enter(Mode.DISARMED, "emergency stop", now_ns)
            case ["ping"]:
                pass
            case ["operator", "lost"]:
                self._monitor.operators.lose()
            case ["reset"]:
                self._reset()
            case ["goto", *values]:
                self._go(self._completed(Target.parse(values)), now_ns)
            case ["mission", *what]:
                self._obey_mission(what, now_ns)
            case ["thruster", name, "dead" | "alive" as state]:
                self._service.declare(name, state == "alive")
            case _:
                raise Refusal(f"not understood. Say {USAGE}")

    def _completed(self, target: Target) -> Waypoint:
        if self._mode is Mode.DEPTH_HEADING and target.is_horizontal:
            raise Refusal("depth_heading mode takes only a depth and a heading")
        whole = None not in (target.east_m, target.north_m, target.depth_m)
        if not (
            whole or self._goal or self._mode in _NO_LOOPS or self._monitor.located(self._mode)
        ):
            raise Refusal("there is no position to start from: give east_m, north_m and depth_m")
        rest = replace(self._set_point(), altitude_m=self._missions.altitude_m(self._orders))
        return target.completed(self._goal or rest)

    def _obey_mission(self, words: list[str], now_ns: int) -> None:
        match self._missions.obey(words, self._mode, self._monitor.setup.safety):
            case Mode.MISSION, route:
                self._arm(Mode.MISSION, now_ns, route)
            case _, _:
                self._enter(Mode.POSITION, "the operator paused the mission", now_ns)

    def _reset(self) -> None:
        self._stopped = False
        if self._mode is Mode.DISARMED:
            self._unlatch()

    def _arm(self, mode: Mode, now_ns: int, given: Route = ()) -> None:
        monitor, faults = self._monitor, self._faults(now_ns)
        found = self._obstacles(mode, faults, now_ns)
        route = given or self._missions.whole(monitor.setup.safety) if mode is Mode.MISSION else ()
        if found:
            raise Refusal(f"cannot enter {mode.value}: {'; '.join(found)}")
        monitor.operators.forget_absent(now_ns)
        if mode is Mode.SURFACE:
            if self._mode is not Mode.SURFACE:
                self._unlatch()
            self._rise(faults, "the operator chose to surface", now_ns)
            return
        holds = not route and mode is not Mode.MANUAL and monitor.located(mode)
        if holds and self._set_point() != self._held():
            route = (self._set_point(),)
        self._unlatch()
        self._enter(mode, "the operator armed", now_ns, *route)

    def _go(self, goal: Waypoint, now_ns: int) -> None:
        if self._mode in _NO_LOOPS:
            raise Refusal(f"the vehicle is {self._mode.value}: arm it in a hold mode first")
        if self._mode is Mode.SURFACE:
            raise Refusal(f"the vehicle is surfacing ({self._cause}): arm another mode first")
        safety = self._monitor.setup.safety
        if self._mode is Mode.DEPTH_HEADING:
            safety = safety.model_copy(update={"fence": None})  # its place is not being chosen
        if problem := limits.objection_to(goal, safety, self._monitor.setup.vehicle):
            raise Refusal(problem)
        mode = Mode.POSITION if self._mode is Mode.MISSION else self._mode
        if mode is Mode.POSITION:
            self._failsafe, self._latched = "", {}
        self._enter(mode, "the operator gave a set-point", now_ns, goal)
        self._goal = goal

    def _here(self) -> Waypoint:
        estimate = self._monitor.estimate
        assert estimate is not None
        return Waypoint(estimate.position_m, angles(estimate.orientation)[2])

    def _held(self) -> Waypoint:
        """Where the reference is now."""
        if (reference := self._monitor.reference) is None:
            raise Refusal("there is no estimate yet")
        return Waypoint(reference.position_m, angles(reference.orientation)[2])

    def _set_point(self) -> Waypoint:
        """Where the reference is now, but no shallower than `min_depth_m`."""
        held = self._held()
        east, north, up = held.position_m
        return replace(
            held, position_m=(east, north, min(up, -self._monitor.setup.safety.min_depth_m))
        )
