"""The reference: hold, go-to and waypoints, within limits of speed and acceleration."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from moonpool.config.control import Control
from moonpool.config.safety import Safety
from moonpool.frames import add, clip, scale, subtract, wrap
from moonpool.signals import ZERO, Vector, Waypoint


@dataclass(frozen=True, slots=True)
class Reference:
    """Where the vehicle should be, in the world frame. It is always level."""

    position_m: Vector
    yaw_rad: float
    velocity_mps: Vector = ZERO
    yaw_rate_rad_s: float = 0.0
    acceleration_mps2: Vector = ZERO
    yaw_acceleration_rad_s2: float = 0.0

    @property
    def moving(self) -> bool:
        """Whether it has any speed."""
        return any(self.velocity_mps) or self.yaw_rate_rad_s != 0


class Trapezoid:
    """The quickest way over a distance, from rest to rest."""

    def __init__(self, distance: float, speed: float, acceleration: float) -> None:
        self._distance, self._acceleration = distance, acceleration
        self._speed = min(speed, math.sqrt(distance * acceleration))
        self._ramp_s = self._speed / acceleration
        self.duration_s = distance / self._speed + self._ramp_s if self._speed else 0.0

    def at(self, time_s: float) -> tuple[float, float, float]:
        """Distance covered, speed and acceleration."""
        a, left_s = self._acceleration, self.duration_s - time_s
        if left_s <= 0:
            return self._distance, 0.0, 0.0
        if time_s < self._ramp_s:
            return a * time_s**2 / 2, a * time_s, a
        if left_s < self._ramp_s:
            return self._distance - a * left_s**2 / 2, a * left_s, -a
        return self._speed * (time_s - self._ramp_s / 2), self._speed, 0.0


class _Leg:
    """A straight line to a waypoint, and the short way round to its heading."""

    def __init__(self, start: Reference, goal: Waypoint, limits: Control) -> None:
        self._start, self.time_s = start, 0.0
        way, turn = subtract(goal.position_m, start.position_m), wrap(goal.yaw_rad - start.yaw_rad)
        length = math.hypot(*way)
        self._direction, self._sense = scale(way, 1 / max(length, 1e-12)), math.copysign(1.0, turn)
        speed = min(goal.speed_mps or math.inf, limits.speed_mps)
        self._line = Trapezoid(length, speed, limits.acceleration_mps2)
        self._turn = Trapezoid(
            abs(turn),
            math.radians(limits.turn_rate_deg_s),
            math.radians(limits.turn_acceleration_deg_s2),
        )
        self.duration_s = max(self._line.duration_s, self._turn.duration_s) + goal.dwell_s

    def reference(self) -> Reference:
        distance, speed, acceleration = self._line.at(self.time_s)
        angle, rate, spin_up = (self._sense * part for part in self._turn.at(self.time_s))
        return Reference(
            add(self._start.position_m, self._direction, distance),
            wrap(self._start.yaw_rad + angle),
            scale(self._direction, speed),
            rate,
            scale(self._direction, acceleration),
            spin_up,
        )


class Guidance:
    """Flies a route. A new route, or the pilot's sticks, first brakes the motion under way.

    `braking` is the deceleration (m/s², rad/s²) for stopping a vehicle taken over at speed.
    """

    def __init__(
        self, limits: Control, safety: Safety, start: Reference, braking: tuple[float, float]
    ) -> None:
        self.limits, self.safety, self.reference = limits, safety, start
        self.route: deque[Waypoint] = deque()
        self._braking = braking
        self._leg: _Leg | None = None

    def follow(self, route: Iterable[Waypoint]) -> None:
        """Replace the route. An empty one means stop, and hold there."""
        self.route, self._leg = deque(route), None

    def take_over(self, here: Reference, braking: tuple[float, float]) -> None:
        """Start from the vehicle's horizontal place and speed, keeping depth and heading."""
        now, self._braking, self._leg = self.reference, braking, None
        self.reference = replace(
            now,
            position_m=(*here.position_m[:2], now.position_m[2]),
            velocity_mps=(*here.velocity_mps[:2], now.velocity_mps[2]),
        )

    def stay_above(self, position_m: Vector) -> None:
        """Make the next leg vertical, at the vehicle's horizontal place."""
        if self._leg is None and self.route:
            east_north, now, goal = position_m[:2], self.reference, self.route[0]
            self.reference = replace(now, position_m=(*east_north, now.position_m[2]))
            self.route[0] = replace(goal, position_m=(*east_north, goal.position_m[2]))

    def steer(self, velocity_mps: Vector, yaw_rate_rad_s: float, dt: float) -> Reference:
        """Move towards a velocity, without leaving the water or passing the depth limit."""
        limits, safety, now = self.limits, self.safety, self.reference
        most = max(limits.acceleration_mps2, self._braking[0])
        most_yaw = max(math.radians(limits.turn_acceleration_deg_s2), self._braking[1])
        z_m = now.position_m[2]
        up, down = -safety.min_depth_m - z_m, z_m + (safety.max_depth_m or math.inf)
        climb = clip(
            velocity_mps[2], *(math.sqrt(most * max(d, 0)) * s for d, s in ((down, -1), (up, 1)))
        )
        wanted = (*velocity_mps[:2], climb)
        change = subtract(wanted, now.velocity_mps)
        size = math.hypot(*change)
        velocity = wanted if size <= most * dt else add(now.velocity_mps, change, most * dt / size)
        rate = clip(
            yaw_rate_rad_s, now.yaw_rate_rad_s - most_yaw * dt, now.yaw_rate_rad_s + most_yaw * dt
        )
        x, y, z = add(now.position_m, add(now.velocity_mps, velocity), dt / 2)
        self.reference = Reference(
            (x, y, clip(z, z_m - max(down, 0), z_m + max(up, 0))),
            wrap(now.yaw_rad + (now.yaw_rate_rad_s + rate) * dt / 2),
            velocity,
            rate,
            scale(subtract(velocity, now.velocity_mps), 1 / dt) if dt else ZERO,
            (rate - now.yaw_rate_rad_s) / dt if dt else 0.0,
        )
        return self.reference

    def advance(self, dt: float) -> Reference:
        """Move along the route."""
        if self._leg is None:
            if self.reference.moving or not self.route:
                return self.steer(ZERO, 0.0, dt)
            self._braking = (0.0, 0.0)
            self._leg = _Leg(self.reference, self.route[0], self.limits)
        self._leg.time_s += dt
        self.reference = self._leg.reference()
        if self._leg.time_s >= self._leg.duration_s:
            self.route.popleft()
            self._leg = None
        return self.reference

    def jump(self, position_m: Vector, circle_m: float, gain: float, dt: float) -> Reference:
        """The stepped set-point of Morrison (1994), equation 5.1, in place of `advance`."""
        if self.route:
            goal = self.route[0]
            self.reference = Reference(goal.position_m, goal.yaw_rad)
            self.route[0] = replace(goal, dwell_s=goal.dwell_s - dt)
            if goal.dwell_s <= dt:
                self.route.popleft()
        way = subtract(self.reference.position_m, position_m)
        velocity = scale(way, gain) if math.hypot(*way) > circle_m else ZERO
        self.reference = Reference(self.reference.position_m, self.reference.yaw_rad, velocity)
        return self.reference
