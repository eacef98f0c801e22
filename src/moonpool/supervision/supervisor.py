"""The supervisor block: the mode, the lease that lets thrusters run, and the orders."""

from dataclasses import replace
from itertools import starmap

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.safety import Action
from moonpool.frames import angles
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
from moonpool.supervision import limits, pilot
from moonpool.supervision.failsafes import NEEDS, RANKED, decide
from moonpool.supervision.health_monitor import HealthMonitor, SupervisorSetup
from moonpool.supervision.requests import USAGE, Refusal, Target, parse_mode, waypoint_of

_STATUS_NS = to_ns(0.5)
_REQUEST_LIFE_NS = to_ns(2.0)
"""A request that was held up for longer, as by a broken link, is never carried out."""
_NEEDED_BY_HAND = ("controller", "thruster_driver")


class Supervisor(Block):
    """It starts disarmed. A failsafe never undoes itself: only an operator raises the mode."""

    def __init__(self, setup: SupervisorSetup) -> None:
        self._monitor = HealthMonitor(setup)
        self._period_ns = to_ns(1 / max(setup.rate_hz, 8.0))
        self._orders = Orders(0, Mode.DISARMED)
        self._cause = "not yet armed"
        self._acted: tuple[Action, str] = ("warn", "")
        self._stopped = self._resumed = False
        self._goal: Waypoint | None = None
        self._alive = dict.fromkeys(setup.vehicle.thruster_names, True)
        self._status = Status(0, Mode.DISARMED, "")
        self._outbox: Outputs = []

    def configure(self, setup: SupervisorSetup) -> None:
        self._monitor.setup = setup

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Pose | Request):
            return [self._answer(signal, now_ns), *self._announce(now_ns)]
        if isinstance(signal, Health) and signal.message == topics.NODE_STARTED:
            return self._after_restart(signal.name, now_ns)
        self._monitor.hear(topic, signal, now_ns)
        if topic == topics.JOY:
            return self._piloting(now_ns)
        if topic == topics.DRIVE and not self._resumed:
            self._resume(self._monitor.drive)
            self._outbox = self._outbox or [(topics.ORDERS, Orders(now_ns, self._mode))]
        tripped = self._monitor.drive.state not in (topics.DRIVE_READY, topics.DRIVE_ARMED)
        if topic == topics.DRIVE and tripped and self._mode is not Mode.DISARMED:
            waiting = self._monitor.drive.state == topics.DRIVE_WAITING
            cause = "the thruster driver restarted" if waiting else self._monitor.drive.state
            self._enter(Mode.DISARMED, cause, now_ns)
            return self._announce(now_ns)
        return []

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

    def _enter(self, mode: Mode, cause: str, now_ns: int, *route: Waypoint) -> None:
        # A controller that missed the disarming, as when a supervisor dies, still has its route.
        arming = self._mode is Mode.DISARMED and mode is not Mode.DISARMED
        self._outbox = [(topics.ORDERS, Orders(now_ns, Mode.DISARMED))] if arming else []
        self._orders, self._cause, self._goal = Orders(now_ns, mode, route), cause, None
        self._outbox.append((topics.ORDERS, self._orders))

    def _resume(self, drive: Drive) -> None:
        """Take over the emergency stop, dead thrusters and turns of a supervisor that died."""
        self._resumed = drive.state != topics.DRIVE_ARMED
        if kept := drive.lease:
            self._stopped |= kept.emergency_stop
            self._monitor.turns += kept.tether_turns
            self._alive.update(
                (n, False) for n, on in kept.thrusters if n in self._alive and not on
            )

    def _after_restart(self, node: str, now_ns: int) -> Outputs:
        if self._mode is Mode.DISARMED or (
            self._mode is Mode.MANUAL and node not in _NEEDED_BY_HAND
        ):
            return []
        self._enter(Mode.DISARMED, f"{node} restarted", now_ns)
        return self._announce(now_ns)

    def _announce(self, now_ns: int) -> Outputs:
        """Apply the failsafes; then the orders if new, the lease, and the status if new or due."""
        faults = self._monitor.faults(now_ns)
        if self._mode is not Mode.DISARMED:
            self._protect(faults, now_ns)
        outputs, self._outbox = self._outbox, []
        due = outputs or now_ns - self._status.stamp_ns >= _STATUS_NS
        if self._resumed:
            outputs.append((topics.LEASE, self._lease(now_ns)))
        if due:
            self._status = self._report(faults, now_ns)
            outputs.append((topics.STATUS, self._status))
        return outputs

    def _lease(self, now_ns: int) -> Lease:
        armed, thrusters = self._mode is not Mode.DISARMED, tuple(self._alive.items())
        return Lease(now_ns, armed, thrusters, self._stopped, self._monitor.turns)

    def _protect(self, faults: dict[str, str], now_ns: int) -> None:
        monitor, safety = self._monitor, self._monitor.setup.safety
        decision = decide(faults, self._mode, safety.failsafes, monitor.present(topics.JOY, now_ns))
        surfacing = self._acted[0] == "surface"
        if surfacing and RANKED.index(decision[0]) <= RANKED.index("surface"):
            decision = self._acted  # an ascent goes on, even if its cause has passed
            faults = {decision[1]: self._cause, **faults}
        action, fault = decision
        unbearable = any(loss in faults for loss in NEEDS.get(self._mode, ()))
        if action == "warn" or (decision == self._acted and not unbearable):
            self._acted = decision
            return
        self._acted, cause = decision, faults.get(fault, "the joystick has gone silent")
        if action in ("disarm", "manual") or monitor.estimate is None:
            self._enter(Mode.MANUAL if action == "manual" else Mode.DISARMED, cause, now_ns)
            return
        adrift = "position_lost" in faults or self._mode is Mode.DEPTH_HEADING
        mode = Mode.DEPTH_HEADING if adrift or action == "depth_heading" else Mode.POSITION
        here = monitor.estimate.position_m
        place = limits.inside((*here[:2], 0.0) if action == "surface" else here, safety)
        moved = action == "surface" or "depth_limit" in faults or "fence" in faults
        route = [Waypoint(place, angles(monitor.estimate.orientation)[2])] if moved else []
        self._enter(mode, cause, now_ns, *route)

    def _piloting(self, now_ns: int) -> Outputs:
        monitor, safety = self._monitor, self._monitor.setup.safety
        if self._mode is Mode.DISARMED or monitor.joystick is None:
            return []
        fresh = monitor.age_s(topics.JOY, now_ns) < safety.command_timeout_s
        sticks = pilot.demand(monitor.joystick, safety.pilot) if fresh else NO_WRENCH
        adrift = self._mode is Mode.DEPTH_HEADING
        action, fault = self._acted
        if action == "surface" or fault == "depth_limit" or (fault == "fence" and not adrift):
            # A stick would cancel the failsafe's route. Manual mode is the way to overrule that.
            kept = sticks if self._mode is Mode.MANUAL else sticks[: 2 * adrift]
            sticks = (*kept, *NO_WRENCH)[:6]
        if any(sticks[2 * adrift :]):
            self._goal = None
        return [(topics.PILOT, Values(now_ns, AXES, sticks))]

    def _report(self, faults: dict[str, str], now_ns: int) -> Status:
        alarms = {**self._monitor.warnings(now_ns), **faults}
        if self._stopped:
            alarms["emergency_stop"] = "the emergency stop is latched"
        if dead := [name for name, alive in self._alive.items() if not alive]:
            alarms["dead_thrusters"] = f"declared dead: {', '.join(dead)}"
        modes = (mode for mode in Mode if mode is not Mode.DISARMED)
        ready = tuple(mode for mode in modes if not self._obstacles(mode, faults, now_ns))
        turns, raised = round(self._monitor.turns, 2) + 0.0, tuple(starmap(Alarm, alarms.items()))
        return Status(now_ns, self._mode, self._cause, ready, turns, raised)

    def _obstacles(self, mode: Mode, faults: dict[str, str], now_ns: int) -> list[str]:
        """The reasons why a mode cannot be entered now."""
        monitor, safety = self._monitor, self._monitor.setup.safety
        found = ["the emergency stop is latched: reset it"] if self._stopped else []
        for fault, text in faults.items():
            action, _ = decide([fault], mode, safety.failsafes, piloted=True)
            serious = RANKED.index(action) > RANKED.index("hold") and fault != "operator_lost"
            found += [text] if serious and text not in found else []
        if self._mode is Mode.DISARMED:
            found += monitor.not_ready(now_ns)
        if mode is Mode.MANUAL and not monitor.present(topics.JOY, now_ns):
            found.append("no joystick is heard")
        if (
            mode is not Mode.MANUAL
            and monitor.age_s(topics.REFERENCE, now_ns) > safety.command_timeout_s
        ):
            found.append("the controller has no estimate to work on")
        return found

    def _answer(self, request: Request | Pose, now_ns: int) -> tuple[str, Signal]:
        tag = request.tag if isinstance(request, Request) else topics.GOAL
        words = request.words.split() if isinstance(request, Request) else []
        try:
            old = request.stamp_ns and abs(now_ns - request.stamp_ns) > _REQUEST_LIFE_NS
            if old and words not in (["disarm"], ["stop"]):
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
            case ["disarm"]:
                self._enter(Mode.DISARMED, "the operator disarmed", now_ns)
            case ["stop"]:
                self._stopped = True
                self._enter(Mode.DISARMED, "emergency stop", now_ns)
            case ["ping"]:
                pass
            case ["reset"]:
                self._stopped = False
            case ["goto", *values]:
                target = Target.parse(values)
                if self._mode is Mode.DEPTH_HEADING and target.is_horizontal:
                    raise Refusal("depth_heading mode takes only a depth and a heading")
                self._go(target.completed(self._goal or self._set_point()), now_ns)
            case ["thruster", name, "dead" | "alive" as state]:
                vehicle = self._monitor.setup.vehicle
                try:
                    name = vehicle.thruster_names[vehicle.thruster_index(name)]
                except ValueError as error:
                    raise Refusal(str(error)) from None
                self._alive[name] = state == "alive"
            case _:
                raise Refusal(f"not understood. Say {USAGE}")

    def _arm(self, mode: Mode, now_ns: int) -> None:
        monitor = self._monitor
        found = self._obstacles(mode, monitor.faults(now_ns), now_ns)
        stops = monitor.setup.waypoints if mode is Mode.MISSION else ()
        objections = {limits.objection(stop.position_m, monitor.setup.safety) for stop in stops}
        found += sorted(objections - {""})
        if found:
            raise Refusal(f"cannot enter {mode.value}: {'; '.join(found)}")
        monitor.forget_absent_operators(now_ns)
        self._acted = ("warn", "")
        route = [stop.waypoint for stop in stops]
        if not route and mode is not Mode.MANUAL and self._set_point() != self._held():
            route = [self._set_point()]
        self._enter(mode, "the operator armed", now_ns, *route)

    def _go(self, goal: Waypoint, now_ns: int) -> None:
        if self._mode in (Mode.DISARMED, Mode.MANUAL):
            raise Refusal(f"the vehicle is {self._mode.value}: arm it in a hold mode first")
        if self._acted[0] == "surface":
            raise Refusal(f"the vehicle is surfacing ({self._cause}): take it over in manual mode")
        safety = self._monitor.setup.safety
        if self._mode is Mode.DEPTH_HEADING:
            safety = safety.model_copy(update={"fence": None})  # its place is not being chosen
        if problem := limits.objection(goal.position_m, safety):
            raise Refusal(problem)
        mode = Mode.POSITION if self._mode is Mode.MISSION else self._mode
        self._enter(mode, "the operator gave a set-point", now_ns, goal)
        self._goal = goal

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
