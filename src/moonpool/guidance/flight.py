"""What a vehicle in flight should do under its orders, and how far it is from that."""

import cmath
import math
from collections.abc import Mapping

from moonpool.config.flight import Autopilot
from moonpool.config.mission import Survey
from moonpool.frames import angles, clip, quaternion, rotation, to_world, wrap
from moonpool.guidance.lanes import Leg, Route, nearest_lane, survey_legs
from moonpool.signals import Mode, Orders, State

Errors = Mapping[str, tuple[float, float]]
"""For each loop, wanted less estimated, and its rate: in metres, degrees or m/s."""


DRIFT_LAG_S = 5.0
"""The angle between heading and course is averaged over this time. Assumed."""


class Guidance:
    """With a propeller it flies the survey in mission mode, and else circles or keeps its course.

    A towed body goes where it is pulled: it keeps only its depth, and its reference is on the
    nearest lane. `is_drone` keeps the drone at its own depth whatever the vehicle is told.
    """

    def __init__(self, settings: Autopilot, survey: Survey | None, is_drone: bool) -> None:
        self._settings, self._survey, self._is_drone = settings, survey, is_drone
        self._mission = Route(survey_legs(survey)) if survey else None
        self._route: Route | None = None
        self._z_m = self._goal_z_m = self._drift_rad = 0.0

    def take(self, orders: Orders, state: State) -> None:
        """Start on new orders. A survey that was broken off is taken up where it was left."""
        survey, surveying = self._survey, orders.mode is Mode.MISSION
        self._z_m = self._goal_z_m = state.position_m[2]
        if survey and self._is_drone:
            self._goal_z_m = -survey.drone_depth_m
        elif survey and surveying:
            self._goal_z_m = -survey.depth_m
        elif orders.route:
            self._goal_z_m = orders.route[-1].position_m[2]
        if survey and self._settings.speed:
            curvature = 2 * survey.side / survey.turn_m * (orders.mode is Mode.POSITION)
            here, yaw = complex(*state.position_m[:2]), angles(state.orientation)[2]
            onward = Route([Leg(here, yaw, math.inf, curvature)])
            self._route = self._mission if surveying else onward

    def errors(self, state: State, dt: float) -> tuple[State, Errors]:
        """The reference, and each loop's error from it."""
        roll, pitch, yaw = angles(state.orientation)
        east, north, up = to_world(rotation(state.orientation), state.velocity_mps)
        point, speed_mps = complex(*state.position_m[:2]), math.hypot(east, north)
        course = heading = yaw
        turn_rad_s, wanted_mps = 0.0, speed_mps
        if self._route and self._survey:
            leg, point, course, to_port_m = self._route.follow(point)
            wanted_mps, turn_rad_s = self._survey.speed_mps, leg.curvature * speed_mps
            if speed_mps > wanted_mps / 4:  # nearly at rest, its course means nothing
                drift_rad = wrap(cmath.phase(complex(east, north)) - yaw)
                self._drift_rad -= (drift_rad - self._drift_rad) * math.expm1(-dt / DRIFT_LAG_S)
            heading = course - math.atan2(to_port_m, self._settings.lookahead_m) - self._drift_rad
        elif self._survey:
            point, course = nearest_lane(self._survey, point)
        most_mps = self._settings.climb_mps
        climb_mps = clip((self._goal_z_m - self._z_m) / dt, -most_mps, most_mps) if dt else 0.0
        self._z_m += climb_mps * dt
        p, q, r = state.rate_rad_s
        errors = {
            "depth": (self._z_m - state.position_m[2], climb_mps - up),
            "roll": (-math.degrees(roll), -math.degrees(p)),
            "pitch": (-math.degrees(pitch), -math.degrees(q)),
            "heading": (math.degrees(wrap(heading - yaw)), math.degrees(turn_rad_s - r)),
            "speed": (wanted_mps - speed_mps, 0.0),
        }
        place, level = (point.real, point.imag, self._z_m), quaternion(0.0, 0.0, wrap(course))
        return State(state.stamp_ns, place, level, (wanted_mps, 0.0, 0.0)), errors
