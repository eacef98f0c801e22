"""The reference for one vehicle: its route, fitted to its frame, its progress and the bottom."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from moonpool.config.control import Control
from moonpool.config.safety import Safety
from moonpool.config.vehicle import Vehicle
from moonpool.frames import clip, subtract, wrap
from moonpool.guidance.route import Guidance, Reference
from moonpool.guidance.steering import LineOfSight
from moonpool.guidance.terrain import Terrain
from moonpool.guidance.upright import felt_current, upright
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import Facing, Numbers, Waypoint

# All assumed.
BEHIND_S, BEHIND_M = 0.6, 0.25
"""The reference slows for a vehicle this far behind, at the speed limit, and stops at twice it."""
CRAWL = 0.1
"""The share of its speed that it keeps while the thrusters have more to give."""
EFFORT, EFFORT_LAG_S, EFFORT_PER_S = 0.85, 0.5, 1.0
"""It also slows until it takes no more than this share of the thrust. The rest keeps the line."""
ASKEW_RAD = math.radians(35)
"""A vehicle with no sway slows when this far off its heading, and stops at twice it."""


class Flying:
    """One spell in the automatic modes."""

    def __init__(
        self,
        vehicle: Vehicle,
        control: Control,
        safety: Safety,
        start: Reference,
        braking: tuple[float, float],
        terrain: Terrain | None,
    ) -> None:
        self.guidance = Guidance(control, safety, start, braking)
        self._vehicle, self._terrain, self._last = vehicle, terrain, start
        steers = {"surge", "yaw"} <= set(vehicle.axes) and "sway" not in vehicle.axes
        self._steering = LineOfSight() if steers else None
        self._driven = [float("surge" in vehicle.axes)] * 2 + [float("heave" in vehicle.axes)]
        self._current, self._full_n, self._effort = 0j, authority(vehicle)[:2], 0.0
        self._hull = Hydrodynamics(vehicle.body)
        self.pace = self.descent = 1.0
        """The shares of the speed limit that the law allows: along the route, and downward."""
        self.configure(control, safety)

    def configure(self, control: Control, safety: Safety) -> None:
        """Take new limits."""
        self.upright = most = upright(self._vehicle, safety.max_tilt_deg)
        lowered = {
            "speed_mps": min(control.speed_mps, most.speed_mps),
            "acceleration_mps2": min(control.acceleration_mps2, most.acceleration_mps2),
        }
        self.guidance.limits, self.guidance.safety = control.model_copy(update=lowered), safety

    def follow(self, route: Sequence[Waypoint]) -> None:
        """Replace the route."""
        self._start_from_depth()
        self.guidance.follow(route)

    def observe(self, here: Reference, observed: Mapping[str, float], dt: float) -> None:
        """Take what is known of the current."""
        if self.upright.speed_mps < math.inf:
            self._current = felt_current(self._hull, observed)
        if self._steering:
            self._steering.observe(here, observed, dt)

    def note_thrust(self, wrench: Sequence[float], dt: float) -> None:
        """Take the wrench that the law asked for. Only thrust along the path can be spared."""
        now = self._last
        ahead = complex(*now.velocity_mps[:2]) * cmath.rect(1, -now.yaw_rad)
        effort = 0.0
        if wrench[0] * ahead.real + wrench[1] * ahead.imag > 0:
            effort = sum(
                abs(f) / full for f, full in zip(wrench, self._full_n, strict=False) if full
            )
        self._effort += (effort - self._effort) * min(dt / EFFORT_LAG_S, 1.0)

    def by_hand(self, sticks: Numbers, here: Reference, dt: float) -> Reference:
        """The sticks move the set-point. They end a route, but not the keeping of an altitude."""
        guidance, control, bow = self.guidance, self.guidance.limits, cmath.rect(1, here.yaw_rad)
        guidance.route.clear()
        guidance.passage = None
        if sticks[2]:
            self._start_from_depth()
        way = complex(sticks[0], 0.0 if self._steering else sticks[1]) * bow
        top = min(self._through_water(way), self._terrain.top_mps if self._terrain else math.inf)
        # The pilot can always back away from what has stopped the vehicle.
        way *= clip(top, 2 * CRAWL * control.speed_mps, control.speed_mps)
        if self._steering:  # the set-point drifts aside with the vehicle
            self._steering.yaw_rad, (east, north, up) = None, guidance.reference.position_m
            place = complex(east, north)
            place += 1j * bow * ((complex(*here.position_m[:2]) - place) / bow).imag
            guidance.reference = replace(
                guidance.reference, position_m=(place.real, place.imag, up)
            )
        velocity = way.real, way.imag, sticks[2] * control.speed_mps
        return guidance.steer(velocity, sticks[5] * math.radians(control.turn_rate_deg_s), dt)

    def on_route(
        self, here: Reference, sigma_m: float, saturated: bool, adrift: bool, dt: float
    ) -> Reference:
        """Along the route, or holding at its end. `sigma_m` is the position's uncertainty."""
        guidance, passage = self.guidance, self.guidance.passage
        limit, share, yaw, top = guidance.limits.speed_mps, 1.0, None, math.inf
        if passage and not passage.ended:
            tangent = passage.segment.at(passage.along_m)[1]
            error = subtract(self._last.position_m, here.position_m)
            error = (
                error[0] * self._driven[0],
                error[1] * self._driven[1],
                error[2] * self._driven[2],
            )
            behind_m = sum(e * t for e, t in zip(error, tangent, strict=True))
            behind_m = math.hypot(*error) if saturated and behind_m > 0 else behind_m
            allowed_m = max(BEHIND_S * limit, BEHIND_M) + (0.0 if saturated else 2 * sigma_m)
            share = clip(2 - behind_m / allowed_m, 0.0 if saturated else CRAWL, 1.0)
            limit = min(limit, passage.segment.speed_mps)
            top = self._through_water(complex(*tangent[:2]))
            if -tangent[2] > self.descent:  # an ascent may be an emergency
                top = min(top, self.descent * guidance.limits.speed_mps / -tangent[2])
            if self._effort > EFFORT / 2:
                spare = (EFFORT - self._effort) * EFFORT_PER_S * limit * dt
                top = min(top, max(passage.speed_mps + spare, 2 * CRAWL * limit))
            if self._terrain and math.hypot(*tangent[:2]) > 0.1:
                top = min(top, self._terrain.top_mps)
        if (steering := self._steering) and not adrift:
            if guidance.route and (goal := guidance.route[0]).facing is Facing.YAW:
                stays = goal.dwell_s or len(guidance.route) == 1
                steering.yaw_rad = goal.yaw_rad if stays else None
            yaw, on_leg = steering.heading(
                guidance.reference, here, passage, guidance.limits.speed_mps
            )
            askew = abs(wrap(yaw - here.yaw_rad)) / ASKEW_RAD
            if passage is None or (on_leg and not passage.speed_mps and askew > 0.5):
                share = 0.0  # it turns before it sets off
            elif on_leg:
                share = min(share, clip(2 - askew, 0.0, 1.0))
        top = min(top, share * limit) if share < 1 else top
        top = min(top, self.pace * guidance.limits.speed_mps) if self.pace < 1 else top
        return guidance.advance(dt, top, yaw, self._terrain is None or self._terrain.settled)

    def over_bottom(self, planned: Reference, here: Reference, dt: float) -> Reference:
        """The reference to fly, from any of the above."""
        guidance = self.guidance
        if self._terrain:
            if guidance.altitude_m and planned.velocity_mps[2]:
                least_m = max(guidance.safety.min_altitude_m, 0.1)
                raised_m = guidance.altitude_m + planned.velocity_mps[2] * dt * (not guidance.route)
                guidance.altitude_m = max(raised_m, least_m)
            limits = guidance.limits, guidance.safety
            planned = self._terrain.shape(planned, guidance.altitude_m, here, *limits, dt)
        self._last = planned
        if guidance.altitude_m:
            self._start_from_depth()
        return planned

    def _start_from_depth(self) -> None:
        """Bring the route's depth to the one that is flown, where the bottom has parted them."""
        if self._terrain and self._terrain.engaged:
            now = self.guidance.reference
            place = (*now.position_m[:2], self._last.position_m[2])
            self.guidance.reference = replace(now, position_m=place)

    def _through_water(self, way: complex) -> float:
        """The speed over the ground, in a direction, at which the vehicle stays upright."""
        most = self.upright.speed_mps
        if most == math.inf or not way:
            return math.inf
        flow = self._current * abs(way) / way
        return max(flow.real + math.sqrt(max(most**2 - flow.imag**2, 0.0)), 2 * CRAWL * most)
