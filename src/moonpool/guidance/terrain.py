"""The reference's depth over a bottom: an altitude to keep, and the least that is allowed."""

import math
from dataclasses import replace

from moonpool.config.control import Control
from moonpool.config.safety import Safety
from moonpool.estimation.bottom import LOST_S, BottomFilter
from moonpool.frames import clip
from moonpool.guidance.profile import closing_speed, ease
from moonpool.guidance.route import Reference

# All assumed.
GAIN_PER_S, LAG_S = 1.0, 0.25
TOLERANCE, LEAST_TOLERANCE_M = 0.2, 0.1
"""A vehicle that is too low by this share of its altitude slows, and by twice that it stops."""
LIMIT_MARGIN_M = 0.3
"""Following the bottom ends this far above the depth limit, so that its failsafe does not act."""
REMEMBERED_M = 10.0
"""A bottom that is lost still bounds the depth within this distance."""


class Terrain:
    """It leaves the reference alone until there is an altitude to keep, or the bottom is near."""

    def __init__(self, bottom: BottomFilter) -> None:
        self._bottom = bottom
        self._last_seen = (math.inf, math.inf, -math.inf)
        self._own: tuple[float, float] | None = None
        self._sought_s = 0.0
        self.top_mps = math.inf
        """The most speed along the path that keeps the vehicle clear."""
        self.settled = True
        """Whether the altitude has been reached, or cannot be."""
        self.alarm = ""

    @property
    def engaged(self) -> bool:
        """Whether the depth is not the route's."""
        return self._own is not None

    def rest(self, here: Reference) -> None:
        """Called on each tick in which no automatic mode is in control."""
        self._own, self.top_mps, self.settled, self.alarm = None, math.inf, True, ""
        self._floor_under(here)

    def shape(
        self,
        planned: Reference,
        altitude_m: float,
        here: Reference,
        control: Control,
        safety: Safety,
        dt: float,
    ) -> Reference:
        """The planned reference, at the depth that the bottom asks for or allows."""
        bottom, most, least_m = self._bottom, control.acceleration_mps2, safety.min_altitude_m
        z_m, climb = self._own or (planned.position_m[2], planned.velocity_mps[2])
        rise = sum(s * v for s, v in zip(bottom.slope, here.velocity_mps, strict=False))
        rise, under_m = rise * bottom.found, self._floor_under(here)

        def towards(goal_m: float, moving: float = 0.0) -> float:
            return moving + closing_speed(goal_m - z_m, GAIN_PER_S, most)

        goal_m, wanted, self.alarm = planned.position_m[2], planned.velocity_mps[2], ""
        if not altitude_m:
            wanted = towards(goal_m, wanted)
        elif bottom.found:
            goal_m = under_m + max(altitude_m, least_m)
            wanted = towards(goal_m, wanted + rise)
        if altitude_m and (limit_m := safety.max_depth_m):
            deepest_m = -limit_m + min(LIMIT_MARGIN_M, 0.1 * limit_m)
            if goal_m < deepest_m:
                goal_m, self.alarm = (
                    deepest_m,
                    "the depth limit keeps the vehicle over its altitude",
                )
            wanted = max(wanted, towards(deepest_m))
        floor_m = under_m + least_m if least_m else -math.inf
        lifted = towards(floor_m, rise) > wanted
        if not altitude_m and goal_m < floor_m - LEAST_TOLERANCE_M:
            self.alarm = "the least altitude keeps the vehicle above its depth"
        if not bottom.found and (altitude_m or lifted):
            self.alarm = "the bottom is lost: holding depth"
        elif max(goal_m if altitude_m else floor_m, floor_m) > -safety.min_depth_m:
            self.alarm = "the water is too shallow for the altitude"
        self._pace(min(goal_m, -safety.min_depth_m), altitude_m, least_m, here, control)
        if altitude_m and bottom.z_m == -math.inf and self._sought_s < LOST_S:
            self._sought_s += dt  # the first echoes may be yet to come
            self.top_mps, self.settled, self.alarm = 0.0, False, ""
        if not (altitude_m or lifted) and abs(goal_m - z_m) + abs(wanted - climb) < 2e-3:
            self._own = None
            return planned
        wanted = min(max(wanted, towards(floor_m, rise)), max(towards(-safety.min_depth_m), 0.0))
        step = ease(climb, clip(wanted, -control.speed_mps, control.speed_mps), LAG_S, most, dt)
        self._own = z_m + step.moved, step.speed
        return replace(
            planned,
            position_m=(*planned.position_m[:2], self._own[0]),
            velocity_mps=(*planned.velocity_mps[:2], step.speed),
            acceleration_mps2=(*planned.acceleration_mps2[:2], step.acceleration),
        )

    def _floor_under(self, here: Reference) -> float:
        """The bottom's z: where it was last seen, if it is lost."""
        if self._bottom.found:
            self._last_seen = (*here.position_m[:2], self._bottom.z_m)
        elif math.dist(self._last_seen[:2], here.position_m[:2]) > REMEMBERED_M and not self._own:
            self._last_seen = (math.inf, math.inf, -math.inf)
        return self._last_seen[2]

    def _pace(
        self, goal_m: float, altitude_m: float, least_m: float, here: Reference, control: Control
    ) -> None:
        """Slow for a steep bottom, and stop for one that is, or may be, too near."""
        bottom, z_m = self._bottom, here.position_m[2]
        tolerance_m = max(TOLERANCE * altitude_m, LEAST_TOLERANCE_M)
        self.settled = not (altitude_m and bottom.found) or abs(goal_m - z_m) < tolerance_m
        share = 1.0
        if altitude_m and bottom.found:
            steep = 0.7 / max(math.hypot(*bottom.slope), 0.7)
            share = min(2 - (goal_m - z_m) / tolerance_m, steep)
        if least_m and (bottom.found or self._own):
            share = min(share, 2 - (bottom.z_m + least_m - z_m) / LEAST_TOLERANCE_M)
            if not bottom.found and z_m - bottom.z_m < (least_m + max(altitude_m, least_m)) / 2:
                share = 0.0 if altitude_m else share
        if z_m - bottom.obstacle_z_m < max(altitude_m / 2, 1.5 * least_m):
            share = 0.0
        self.top_mps = max(share, 0.0) * control.speed_mps if share < 1 else math.inf
