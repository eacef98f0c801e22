"""The reference: hold, go-to and waypoints, within limits of speed and acceleration."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from moonpool.config.control import Control
from moonpool.config.safety import Safety
from moonpool.frames import add, clip, scale, subtract, wrap
from moonpool.guidance.path import Limits, Passage, length_m
from moonpool.guidance.profile import Step, Trapezoid, closing_speed, ease, intercept
from moonpool.signals import ZERO, Facing, Vector, Waypoint

__all__ = ["Guidance", "Reference", "Trapezoid"]

# All assumed.
STEERING_PER_S, STEERING_LAG_S = 1.2, 0.2
ALIGNED_RAD = math.radians(20)
"""A vehicle that is to face its path leaves a stop once it is this near to doing so."""
SETTLING_S = 1.5
"""A vehicle that was adrift is given this long to stop, since its model is still untried."""
TOO_NEAR_M = 0.3
"""A point has no bearing from nearer than this."""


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


class Guidance:
    """Flies a route. A new route, or the pilot's sticks, first brakes the motion under way.

    `braking` is the deceleration (m/s², rad/s²) for stopping a vehicle taken over at speed.
    """

    def __init__(
        self, limits: Control, safety: Safety, start: Reference, braking: tuple[float, float]
    ) -> None:
        self.limits, self.safety, self.reference = limits, safety, start
        self.route: deque[Waypoint] = deque()
        self.altitude_m = 0.0
        """The altitude to keep, or zero. It outlasts the waypoint that gave it."""
        self.passage: Passage | None = None
        self._braking, self._settling_mps2 = braking, math.inf
        self._dwelt_s = 0.0
        self._beyond = 0, 0.0

    def follow(self, route: Iterable[Waypoint]) -> None:
        """Replace the route. An empty one means stop, and hold that place and depth."""
        self.route, self.passage, self._beyond = deque(route), None, (0, 0.0)
        self.altitude_m = self.route[0].altitude_m if self.route else 0.0

    @property
    def left_m(self) -> float:
        """The distance to the last waypoint."""
        if not self.route:
            return 0.0
        if self._beyond[0] != len(self.route):
            self._beyond = len(self.route), length_m(self.route)
        return self._beyond[1] + length_m((Waypoint(self.reference.position_m, 0), self.route[0]))

    def take_over(self, here: Reference, braking: tuple[float, float]) -> None:
        """Start from the vehicle's horizontal place and speed, keeping depth and heading."""
        now, self._braking, self.passage = self.reference, braking, None
        self._settling_mps2 = math.inf
        self.reference = replace(
            now,
            position_m=(*here.position_m[:2], now.position_m[2]),
            velocity_mps=(*here.velocity_mps[:2], now.velocity_mps[2]),
        )

    def settle(self) -> None:
        """Make the stop that is now due a gentle one."""
        self._settling_mps2 = math.hypot(*self.reference.velocity_mps) / SETTLING_S

    def stay_above(self, position_m: Vector) -> None:
        """Make the next leg vertical, at the vehicle's horizontal place."""
        if self.passage is None and self.route:
            east_north, now, goal = position_m[:2], self.reference, self.route[0]
            self.reference = replace(now, position_m=(*east_north, now.position_m[2]))
            self.route[0] = replace(goal, position_m=(*east_north, goal.position_m[2]))

    def steer(self, velocity_mps: Vector, yaw_rate_rad_s: float, dt: float) -> Reference:
        """Move towards a velocity, without leaving the water or passing the depth limit."""
        limits, safety, now = self.limits, self.safety, self.reference
        if any(velocity_mps) or not any(now.velocity_mps):
            self._settling_mps2 = math.inf
        most = max(limits.acceleration_mps2, min(self._braking[0], self._settling_mps2))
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

    def advance(
        self, dt: float, top_mps: float = math.inf, yaw_rad: float | None = None, ready: bool = True
    ) -> Reference:
        """Move along the route, no faster than `top_mps`, and leave a stop only when `ready`.

        `yaw_rad` is the heading of a vehicle that must steer, in place of the waypoint's.
        """
        before, control = self.reference, self.limits
        rate = math.radians(control.turn_rate_deg_s)
        limits = Limits(control.speed_mps, control.acceleration_mps2, rate, yaw_rad is not None)
        if self.passage is None:
            moving = before.moving if yaw_rad is None else any(before.velocity_mps)
            if moving or not self.route:
                if not (moving or any(before.acceleration_mps2) or before.yaw_acceleration_rad_s2):
                    now = before
                else:
                    now = self.steer(ZERO, 0.0, dt)
                if yaw_rad is not None:
                    turn = self._steered(before, yaw_rad, dt)
                    motion = now.position_m, now.velocity_mps, now.acceleration_mps2
                    self.reference = _turned(before, turn, *motion)
                return self.reference
            self._braking, self._dwelt_s = (0.0, 0.0), 0.0
            self.altitude_m = self.route[0].altitude_m
            self.passage = Passage(before.position_m, list(self.route), limits)
        passage, (error, lead) = self.passage, self._facing(self.passage)
        if yaw_rad is None:
            spin_up = math.radians(control.turn_acceleration_deg_s2)
            turn = intercept(error, before.yaw_rate_rad_s, lead, rate, spin_up, dt)
            waits = passage.segment.goal.facing and not passage.speed_mps
            top_mps = 0.0 if waits and abs(error) > ALIGNED_RAD else top_mps
        else:
            turn = self._steered(before, yaw_rad, dt)
        arrived = passage.ended
        for _ in range(passage.advance(dt, limits, top_mps)):
            self.route.popleft()
            self.altitude_m = self.route[0].altitude_m
        self.reference = _turned(before, turn, *passage.motion())
        if passage.ended and ready and (yaw_rad is not None or turn.spare_s is not None):
            self._dwelt_s += dt * arrived
            if self._dwelt_s >= self.route[0].dwell_s - 1e-9:
                self.route.popleft()
                self.passage = None
        return self.reference

    def _facing(self, passage: Passage) -> tuple[float, float]:
        """The turn that is left to the wanted heading, and the rate at which that moves."""
        goal, yaw = passage.segment.goal, self.reference.yaw_rad
        if goal.facing is Facing.YAW:
            return wrap(goal.yaw_rad - yaw), 0.0
        position, tangent, bend = passage.segment.at(passage.along_m)
        way, change, least = tangent, bend, 0.1
        if goal.facing is Facing.POINT:
            way, change = subtract((*goal.point_m, 0.0), position), scale(tangent, -1)
            least = TOO_NEAR_M
        if (size := math.hypot(*way[:2])) < least:
            return 0.0, 0.0
        lead = passage.speed_mps * (way[0] * change[1] - way[1] * change[0]) / size**2
        return wrap(math.atan2(way[1], way[0]) - yaw), lead

    def _steered(self, now: Reference, yaw_rad: float, dt: float) -> Step:
        most = math.radians(self.limits.turn_rate_deg_s)
        spin_up = math.radians(self.limits.turn_acceleration_deg_s2)
        rate = closing_speed(wrap(yaw_rad - now.yaw_rad), STEERING_PER_S, spin_up)
        return ease(now.yaw_rate_rad_s, clip(rate, -most, most), STEERING_LAG_S, spin_up, dt)

    def jump(self, position_m: Vector, circle_m: float, gain: float, dt: float) -> Reference:
        """The stepped set-point of Morrison (1994), equation 5.1, in place of `advance`."""
        if self.route:
            goal = self.route[0]
            self.altitude_m = goal.altitude_m
            z_m = self.reference.position_m[2] if goal.altitude_m else goal.position_m[2]
            self.reference = Reference((*goal.position_m[:2], z_m), goal.yaw_rad)
            self.route[0] = replace(goal, dwell_s=goal.dwell_s - dt)
            if goal.dwell_s <= dt:
                self.route.popleft()
        way = subtract(self.reference.position_m, position_m)
        velocity = scale(way, gain) if math.hypot(*way) > circle_m else ZERO
        if self.altitude_m:
            velocity = (*velocity[:2], 0.0)
        self.reference = Reference(self.reference.position_m, self.reference.yaw_rad, velocity)
        return self.reference


def _turned(
    before: Reference, turn: Step, position: Vector, velocity: Vector, acceleration: Vector
) -> Reference:
    yaw = wrap(before.yaw_rad + turn.moved)
    return Reference(position, yaw, velocity, turn.speed, acceleration, turn.acceleration)
