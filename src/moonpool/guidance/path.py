"""The path through waypoints: straight lines, and arcs at the corners that need no stop."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from moonpool.frames import add, scale, subtract
from moonpool.guidance.profile import approach
from moonpool.signals import ZERO, Facing, Vector, Waypoint

NORMAL_SHARE, ALONG_SHARE = 0.8, 0.6
"""On an arc, the limit of acceleration is split between turning and a change of speed."""
PASS_SHARE = 0.7
"""Of `pass_m`, for the path. The rest is for the vehicle's own error. Assumed."""


@dataclass(frozen=True, slots=True)
class Limits:
    """What a path may ask of the vehicle."""

    speed_mps: float
    acceleration_mps2: float
    turn_rate_rad_s: float
    always_faces_path: bool = False


@dataclass(frozen=True, slots=True)
class Segment:
    """A line or an arc, on the way to `goal`."""

    goal: Waypoint
    start_m: Vector
    tangent: Vector
    length_m: float
    speed_mps: float = math.inf
    normal: Vector = ZERO
    """Towards the centre of an arc."""
    curvature: float = 0.0
    arrives: bool = False
    """Whether its end is the nearest point to the goal."""
    stops: bool = False
    alone: bool = False
    """Whether it both starts and ends at rest."""

    def at(self, along_m: float) -> tuple[Vector, Vector, Vector]:
        """The position, the unit tangent, and the tangent's change for each metre."""
        if not self.curvature:
            return add(self.start_m, self.tangent, along_m), self.tangent, ZERO
        k, ahead, inward = self.curvature, self.tangent, self.normal
        sin, cos = math.sin(k * along_m), math.cos(k * along_m)
        position = add(add(self.start_m, ahead, sin / k), inward, (1 - cos) / k)
        bend = add(scale(inward, k * cos), ahead, -k * sin)
        return position, add(scale(ahead, cos), inward, sin), bend


def length_m(route: Iterable[Waypoint]) -> float:
    """From the first waypoint to the last, in straight lines."""
    return sum(leg_m(a, b) for a, b in pairwise(route))


def leg_m(start: Waypoint, end: Waypoint) -> float:
    """The distance between two waypoints: over the ground, if either is at an altitude."""
    parts = 2 if start.altitude_m or end.altitude_m else 3
    return math.dist(start.position_m[:parts], end.position_m[:parts])


def segments(start_m: Vector, route: Sequence[Waypoint], limits: Limits) -> Iterator[Segment]:
    """The path as far as the next stop. At an altitude it is level: the bottom gives the depth."""

    def place(waypoint: Waypoint) -> Vector:
        east, north, up = waypoint.position_m
        return east, north, start_m[2] if waypoint.altitude_m else up

    here, corner_before = start_m, start_m
    for goal, after in zip(route, [*route[1:], None], strict=True):
        corner = place(goal)
        ahead, length = _way(here, corner)
        speed = goal.speed_mps or math.inf
        line = Segment(goal, here, ahead, length, speed, arrives=True)
        passes = goal.pass_m and not goal.dwell_s
        if not passes or after is None or bool(after.altitude_m) != bool(goal.altitude_m):
            yield replace(line, stops=True, alone=here is start_m)
            return
        onward, next_m = _way(corner, place(after))
        cos = sum(a * b for a, b in zip(ahead, onward, strict=True))
        normal, sin = _way(scale(ahead, cos), onward)
        if not length or not next_m or (sin < 1e-3 and cos < 0):
            yield replace(line, stops=True)
            return
        here = corner
        if sin < 1e-6:
            yield line
        else:
            half = math.atan2(sin, cos) / 2
            room_m = min(length, math.dist(corner_before, corner) / 2, next_m / 2)
            fastest = min(speed, after.speed_mps or math.inf, limits.speed_mps)
            radius, fastest = _fillet(goal, after, half, room_m, fastest, limits)
            cut_m, arc_m = radius * math.tan(half), radius * half
            yield replace(line, length_m=max(length - cut_m, 0.0), arrives=False)
            arc = Segment(
                goal, add(corner, ahead, -cut_m), ahead, arc_m, fastest, normal, 1 / radius
            )
            yield replace(arc, arrives=True)
            middle, tangent, bend = arc.at(arc_m)
            yield replace(
                arc, goal=after, start_m=middle, tangent=tangent, normal=scale(bend, radius)
            )
            here = add(corner, onward, cut_m)
        corner_before = corner


def _fillet(
    goal: Waypoint, after: Waypoint, half: float, room_m: float, speed: float, limits: Limits
) -> tuple[float, float]:
    """The radius and speed of a turn of twice `half`: no wider than full speed needs."""
    turning = NORMAL_SHARE * limits.acceleration_mps2
    follows = limits.always_faces_path or Facing.PATH in (goal.facing, after.facing)
    rate = NORMAL_SHARE * limits.turn_rate_rad_s if follows else math.inf
    radius = min(
        max(speed**2 / turning, speed / rate),
        PASS_SHARE * goal.pass_m * math.cos(half) / (2 * math.sin(half / 2) ** 2),
        room_m / math.tan(half),
    )
    radius = max(radius, 1e-9)
    return radius, min(speed, math.sqrt(turning * radius), rate * radius)


def _way(start: Vector, end: Vector) -> tuple[Vector, float]:
    """The direction and the distance. Less than a nanometre is none."""
    way = subtract(end, start)
    length = math.hypot(*way)
    return (scale(way, 1 / length), length) if length > 1e-9 else (ZERO, 0.0)


class Passage:
    """Motion along `segments`, from rest to rest. They are drawn only as far as braking needs."""

    def __init__(self, start_m: Vector, route: Sequence[Waypoint], limits: Limits) -> None:
        self._more = segments(start_m, route, limits)
        self._ahead = deque([next(self._more)])
        self.along_m = self.speed_mps = self._acceleration = 0.0
        self.ended = False

    @property
    def segment(self) -> Segment:
        """The one that it is on."""
        return self._ahead[0]

    def advance(self, dt: float, limits: Limits, top_mps: float = math.inf) -> int:
        """Move on, and count the waypoints that were passed without a stop."""
        passed = 0
        while not self.ended:
            now = self.segment
            top, most = min(now.speed_mps, limits.speed_mps, top_mps), _along_limit(now, limits)
            left_m, end = now.length_m - self.along_m, self._exit_speed(limits)
            step = approach(left_m, self.speed_mps, top, most, dt, end)
            self.along_m += step.moved
            self.speed_mps, self._acceleration = step.speed, step.acceleration
            if step.spare_s is None:
                break
            self.ended = now.stops
            if self.ended:
                self.speed_mps = 0.0
            else:
                passed += self._ahead.popleft().arrives
                self.along_m, dt = 0.0, step.spare_s
        return passed

    def motion(self) -> tuple[Vector, Vector, Vector]:
        """Position, velocity and acceleration."""
        position, tangent, bend = self.segment.at(self.along_m)
        acceleration = add(scale(tangent, self._acceleration), bend, self.speed_mps**2)
        return position, scale(tangent, self.speed_mps), acceleration

    def _exit_speed(self, limits: Limits) -> float:
        """The most at the end of this segment that lets every later one be entered in time."""
        squared, shed, i = max(limits.speed_mps, self.speed_mps) ** 2, 0.0, 0
        while shed < squared:
            if self._ahead[i].stops:
                return math.sqrt(shed)
            i += 1
            if i == len(self._ahead):
                self._ahead.append(next(self._more))
            later = self._ahead[i]
            squared = min(squared, later.speed_mps**2 + shed)
            shed += 2 * _along_limit(later, limits) * later.length_m
        return math.sqrt(squared)


def _along_limit(segment: Segment, limits: Limits) -> float:
    return limits.acceleration_mps2 * (ALONG_SHARE if segment.curvature else 1.0)


def duration_s(route: Sequence[Waypoint], limits: Limits) -> float:
    """The time from the first waypoint to the last, for a vehicle that keeps up."""
    total_s, here, left = 0.0, route[0].position_m, list(route)
    while left:
        passage = Passage(here, tuple(left), limits)
        while not passage.ended:
            now = passage.segment
            top = min(now.speed_mps, limits.speed_mps)
            dt = max((now.length_m - passage.along_m) / top, 0.1)
            del left[: passage.advance(dt, limits)]
            total_s += dt
        here, total_s = passage.motion()[0], total_s + left.pop(0).dwell_s
    return total_s
