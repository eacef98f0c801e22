"""Where the vehicle may be: under water, above the depth limit and inside the fence."""

import math

from moonpool.config.safety import Safety
from moonpool.config.vehicle import Vehicle
from moonpool.signals import Vector, Waypoint

MARGIN = 0.05
"""A vehicle beyond a limit is brought this share of it back inside. Assumed."""


def too_deep(position_m: Vector, safety: Safety) -> bool:
    """Whether a place is below the depth limit."""
    return safety.max_depth_m is not None and -position_m[2] > safety.max_depth_m


def outside_fence(position_m: Vector, safety: Safety) -> bool:
    """Whether a place is outside the fence."""
    fence = safety.fence
    return fence is not None and (
        math.dist(position_m[:2], (fence.east_m, fence.north_m)) > fence.radius_m
    )


def objection(position_m: Vector, safety: Safety) -> str:
    """Why a set-point is not allowed, or nothing."""
    if not all(abs(part) < 1e7 for part in position_m):
        return "the set-point is not a finite position"
    if -position_m[2] < safety.min_depth_m:
        return f"the set-point is shallower than safety.min_depth_m ({safety.min_depth_m:g} m)"
    if too_deep(position_m, safety):
        return f"the set-point is deeper than safety.max_depth_m ({safety.max_depth_m:g} m)"
    return "the set-point is outside safety.fence" if outside_fence(position_m, safety) else ""


def objection_to(goal: Waypoint, safety: Safety, vehicle: Vehicle) -> str:
    """Why a waypoint is not allowed, or nothing."""
    if not goal.altitude_m:
        return objection(goal.position_m, safety)
    if not vehicle.sensors.altitude or "heave" not in vehicle.axes:
        return "an altitude needs vehicle.sensors.altitude, and thrusters that drive heave"
    if goal.altitude_m < safety.min_altitude_m:
        return f"the altitude is less than safety.min_altitude_m ({safety.min_altitude_m:g} m)"
    return objection((*goal.position_m[:2], -safety.min_depth_m), safety)


def inside(position_m: Vector, safety: Safety) -> Vector:
    """The nearest place that is well within every limit."""
    east, north, up = position_m
    if fence := safety.fence:
        out = math.hypot(east - fence.east_m, north - fence.north_m)
        share = min((1 - MARGIN) * fence.radius_m / (out or 1.0), 1.0)
        east = fence.east_m + share * (east - fence.east_m)
        north = fence.north_m + share * (north - fence.north_m)
    deepest = (1 - MARGIN) * (safety.max_depth_m or math.inf)
    return east, north, -max(min(-up, deepest), safety.min_depth_m)
