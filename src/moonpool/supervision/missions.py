"""The mission that the supervisor holds: loading, starting, pausing and resuming it."""

import json
from collections.abc import Sequence
from dataclasses import replace

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.mission import Stop
from moonpool.config.safety import Safety
from moonpool.config.site import Origin
from moonpool.config.vehicle import Vehicle
from moonpool.errors import InputError
from moonpool.frames import angles
from moonpool.guidance.mission_file import mission_of, placed
from moonpool.guidance.path import length_m
from moonpool.signals import Mode, Orders, State, Values, Waypoint, to_ns
from moonpool.supervision import limits
from moonpool.supervision.requests import USAGE, Refusal

Route = tuple[Waypoint, ...]
_REPORT_NS = to_ns(0.5)


class Missions:
    """It chooses routes and counts progress. The supervisor alone changes the mode."""

    def __init__(self, stops: Sequence[Stop], vehicle: Vehicle, origin: Origin | None) -> None:
        self._vehicle, self._origin = vehicle, origin
        self._offered: Route | None = None
        self._flown: Orders | None = None
        self._progress = Values(0, (), ())
        self._report = Values(0, (), ())
        self._load(tuple(stop.waypoint for stop in stops))

    def _load(self, route: Route) -> None:
        self._route, self._state, self._reached = route, "loaded", 0
        self._left_m = length_m(route)
        self._left_at: State | None = None

    def whole(self, safety: Safety) -> Route:
        """The route from its start, for entering mission mode."""
        self._check(self._route, safety)
        self._offered = self._route
        return self._offered

    def obey(self, words: list[str], mode: Mode, safety: Safety) -> tuple[Mode, Route] | None:
        """The mode and route that a `mission` request asks for, if it changes them."""
        hold = (Mode.POSITION, ()) if mode is Mode.MISSION else None
        match words:
            case ["load", *text]:
                route = self._parse(" ".join(text))
                self._check(route, safety)
                self._load(route)
                return hold
            case ["pause"]:
                if self._state not in ("running", "paused"):
                    raise Refusal("no mission is running")
                return hold
            case ["start" | "resume" as verb]:
                if not self._route:
                    raise Refusal("no mission is loaded")
                if mode not in (Mode.POSITION, Mode.MISSION):
                    raise Refusal(
                        f"the mode is {mode.value}: arm the vehicle in position mode first"
                    )
                if verb == "start":
                    return Mode.MISSION, self.whole(safety)
                return None if self._state == "running" else (Mode.MISSION, self._rest(safety))
        raise Refusal(f"not understood. Say {USAGE}")

    def hear(self, progress: Values) -> None:
        """Take the controller's `progress`."""
        self._progress = progress

    def altitude_m(self, orders: Orders) -> float:
        """The altitude that the controller keeps under these orders, or zero."""
        if self._progress.label == str(orders.stamp_ns):
            return self._progress.as_dict().get("altitude_m", 0.0)
        return orders.route[0].altitude_m if orders.route else 0.0

    def follow(self, orders: Orders, reference: State | None, now_ns: int) -> Outputs:
        """Note the orders in force, and report if that is due. Any other orders pause a mission."""
        if orders is not self._flown and orders.mode is Mode.MISSION and self._offered:
            self._reached = 0 if self._offered is self._route else self._reached
            self._flown, self._state = orders, "running"
        elif orders is not self._flown and self._state == "running":
            self._state, self._left_at = "paused", reference
        self._offered = None
        if self._state == "running" and self._progress.label == str(orders.stamp_ns):
            told = self._progress.as_dict()
            left = int(told.get("waypoints_left", len(self._route)))
            self._reached = max(self._reached, len(self._route) - left)
            self._left_m, self._state = told.get("left_m", 0.0), "running" if left else "done"
        changed = self._state != self._report.label
        period_ns = _REPORT_NS if self._state == "running" else 2 * _REPORT_NS
        if not self._route or not (changed or now_ns - self._report.stamp_ns >= period_ns):
            return []
        told = {"reached": self._reached, "waypoints": len(self._route), "left_m": self._left_m}
        self._report = Values.of(now_ns, told, self._state)
        return [(topics.MISSION, self._report)]

    def _rest(self, safety: Safety) -> Route:
        """Back to where the route was left, so that no gap remains, and then on."""
        if self._state != "paused" or self._left_at is None:
            raise Refusal("no mission is paused")
        rest, left = self._route[self._reached :], self._left_at
        self._check(rest, safety)
        back = Waypoint(left.position_m, angles(left.orientation)[2], altitude_m=rest[0].altitude_m)
        if limits.objection_to(back, safety, self._vehicle):
            back = replace(back, position_m=limits.inside(back.position_m, safety))
        self._offered = (back, *rest)
        return self._offered

    def _parse(self, text: str) -> Route:
        if not self._vehicle.axes and self._vehicle.autopilot:
            raise Refusal("a vehicle on fins flies mission.survey, and takes no waypoints")
        try:
            stops = mission_of({"waypoints": json.loads(text)}, "the mission").waypoints
            return tuple(stop.waypoint for stop in placed(stops, self._origin))
        except InputError as error:
            raise Refusal(str(error)) from None
        except (RecursionError, ValueError):
            raise Refusal("mission load takes a JSON list of waypoints") from None

    def _check(self, route: Route, safety: Safety) -> None:
        for number, waypoint in enumerate(route, 1):
            if problem := limits.objection_to(waypoint, safety, self._vehicle):
                raise Refusal(f"waypoint {number}: {problem}")
