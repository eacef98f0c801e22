"""Carries out an operator's requests, or says why not."""

from dataclasses import replace

from moonpool import topics
from moonpool.signals import Mode, Pose, Reply, Request, Waypoint, to_ns
from moonpool.supervision import arming, limits
from moonpool.supervision.health_monitor import HealthMonitor
from moonpool.supervision.missions import Missions, Route
from moonpool.supervision.modes import NO_LOOPS, Modes, place_of
from moonpool.supervision.requests import USAGE, Refusal, Target, parse_mode, waypoint_of
from moonpool.supervision.service import Service

_REQUEST_LIFE_NS = to_ns(2.0)
"""A request that was held up for longer, as by a broken link, is carried out only if it stops."""
_NEVER_STALE = (["disarm"], ["stop"], ["operator", "lost"])


class Commands:
    """A request that is refused changes nothing."""

    def __init__(
        self, modes: Modes, monitor: HealthMonitor, missions: Missions, service: Service
    ) -> None:
        self._modes, self._monitor = modes, monitor
        self._missions, self._service = missions, service

    def answer(self, request: Request | Pose, now_ns: int) -> Reply:
        """Take a request in words, or a set-point."""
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
            return Reply(now_ns, tag, False, str(refusal))
        return Reply(now_ns, tag, True, self._modes.mode.value)

    def obstacles(self, mode: Mode, faults: dict[str, str], now_ns: int) -> list[str]:
        """The reasons why `mode` cannot be entered now."""
        found = ["the emergency stop is latched: reset it"] if self._modes.stopped else []
        armed = self._modes.mode is not Mode.DISARMED
        return found + arming.obstacles(mode, armed, faults, self._monitor, now_ns)

    def _obey(self, words: list[str], now_ns: int) -> None:
        modes = self._modes
        match words:
            case ["arm", *mode]:
                self._arm(parse_mode(mode), now_ns)
            case ["surface"]:
                self._arm(Mode.SURFACE, now_ns)
            case ["disarm"]:
                modes.enter(Mode.DISARMED, "the operator disarmed", now_ns)
            case ["stop"]:
                modes.stopped = True
                modes.enter(Mode.DISARMED, "emergency stop", now_ns)
            case ["ping"]:
                pass
            case ["operator", "lost"]:
                self._monitor.operators.lose()
            case ["reset"]:
                modes.stopped = False
                if modes.mode is Mode.DISARMED:
                    modes.unlatch()
            case ["goto", *values]:
                self._go(self._completed(Target.parse(values)), now_ns)
            case ["mission", *what]:
                self._obey_mission(what, now_ns)
            case ["thruster", name, "dead" | "alive" as state]:
                self._service.declare(name, state == "alive")
            case _:
                raise Refusal(f"not understood. Say {USAGE}")

    def _completed(self, target: Target) -> Waypoint:
        modes, mode = self._modes, self._modes.mode
        if mode is Mode.DEPTH_HEADING and target.is_horizontal:
            raise Refusal("depth_heading mode takes only a depth and a heading")
        whole = None not in (target.east_m, target.north_m, target.depth_m)
        if not (whole or modes.goal or mode in NO_LOOPS or self._monitor.located(mode)):
            raise Refusal("there is no position to start from: give east_m, north_m and depth_m")
        rest = replace(self._set_point(), altitude_m=self._missions.altitude_m(modes.orders))
        return target.completed(modes.goal or rest)

    def _obey_mission(self, words: list[str], now_ns: int) -> None:
        match self._missions.obey(words, self._modes.mode, self._monitor.setup.safety):
            case Mode.MISSION, route:
                self._arm(Mode.MISSION, now_ns, route)
            case _, _:
                self._modes.enter(Mode.POSITION, "the operator paused the mission", now_ns)

    def _arm(self, mode: Mode, now_ns: int, given: Route = ()) -> None:
        modes, monitor, faults = self._modes, self._monitor, self._modes.faults(now_ns)
        found = self.obstacles(mode, faults, now_ns)
        route = given or self._missions.whole(monitor.setup.safety) if mode is Mode.MISSION else ()
        if found:
            raise Refusal(f"cannot enter {mode.value}: {'; '.join(found)}")
        monitor.operators.forget_absent(now_ns)
        if mode is Mode.SURFACE:
            if modes.mode is not Mode.SURFACE:
                modes.unlatch()
            modes.rise(faults, "the operator chose to surface", now_ns)
            return
        holds = not route and mode is not Mode.MANUAL and monitor.located(mode)
        if holds and self._set_point() != self._held():
            route = (self._set_point(),)
        modes.unlatch()
        modes.enter(mode, "the operator armed", now_ns, *route)

    def _go(self, goal: Waypoint, now_ns: int) -> None:
        modes, mode, setup = self._modes, self._modes.mode, self._monitor.setup
        if mode in NO_LOOPS:
            raise Refusal(f"the vehicle is {mode.value}: arm it in a hold mode first")
        if mode is Mode.SURFACE:
            raise Refusal(f"the vehicle is surfacing ({modes.cause}): arm another mode first")
        safety, adrift = setup.safety, mode is Mode.DEPTH_HEADING
        if adrift:
            safety = safety.model_copy(update={"fence": None})  # its place is not being chosen
        if problem := limits.objection_to(goal, safety, setup.vehicle):
            raise Refusal(problem)
        if not adrift:
            mode, modes.failsafe, modes.latched = Mode.POSITION, "", {}
        modes.enter(mode, "the operator gave a set-point", now_ns, goal)
        modes.goal = goal

    def _held(self) -> Waypoint:
        """Where the reference is now."""
        if (reference := self._monitor.reference) is None:
            raise Refusal("there is no estimate yet")
        return place_of(reference)

    def _set_point(self) -> Waypoint:
        """Where the reference is now, but no shallower than `min_depth_m`."""
        held, highest_m = self._held(), -self._monitor.setup.safety.min_depth_m
        east, north, up = held.position_m
        return replace(held, position_m=(east, north, min(up, highest_m)))
