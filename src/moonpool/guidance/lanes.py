"""A path of lines and arcs, and where a vehicle is on it. East is real, and north imaginary."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

from moonpool.config.mission import Survey
from moonpool.frames import clip, wrap


@dataclass(frozen=True)
class Leg:
    """A line, or an arc that turns to port if its curvature is positive."""

    start: complex
    course_rad: float
    length_m: float
    curvature: float = 0.0
    lane: int | None = None
    """The number of its lane, from 0, if it is one."""

    def course_at(self, along_m: float) -> float:
        """Counter-clockwise from east."""
        return self.course_rad + self.curvature * along_m

    def point_at(self, along_m: float) -> complex:
        """It carries on beyond both ends."""
        half_rad = self.curvature * along_m / 2
        chord_m = along_m * math.sin(half_rad) / half_rad if half_rad else along_m
        return self.start + cmath.rect(chord_m, self.course_rad + half_rad)

    def project(self, point: complex, near_m: float) -> tuple[float, float]:
        """The distances along it and to port of it. On an arc, within half a turn of `near_m`."""
        local = (point - self.point_at(near_m)) * cmath.rect(1, -self.course_at(near_m))
        if not self.curvature:
            return near_m + local.real, local.imag
        spoke = 1 + 1j * self.curvature * local
        return near_m + cmath.phase(spoke) / self.curvature, (1 - abs(spoke)) / self.curvature

    def then(self, length_m: float, curvature: float = 0.0, lane: int | None = None) -> "Leg":
        """A leg that carries on from its end."""
        end_m = self.length_m
        return Leg(self.point_at(end_m), wrap(self.course_at(end_m)), length_m, curvature, lane)


def survey_legs(survey: Survey) -> list[Leg]:
    """The lanes and the turns between them, and then a circle without end."""
    legs = [Leg(complex(survey.east_m, survey.north_m), survey.yaw_rad, survey.lane_m, lane=0)]
    radius_m, (out_rad, back_rad) = survey.turn_m / 2, survey.swings_rad
    curvature = survey.side / radius_m
    for lane in range(1, survey.lanes):
        for turn_rad, sense in ((out_rad, -1), (out_rad + math.pi + back_rad, 1), (back_rad, -1)):
            if turn_rad:
                legs.append(legs[-1].then(radius_m * turn_rad, sense * curvature))
        legs.append(legs[-1].then(survey.lane_m - survey.run_in_m, lane=lane))
        curvature = -curvature
    return [*legs, legs[-1].then(math.inf, curvature)]


def nearest_lane(survey: Survey, point: complex) -> tuple[complex, float]:
    """The point abeam on the nearest lane's line, and that lane's course."""
    origin, ahead = complex(survey.east_m, survey.north_m), cmath.rect(1, survey.yaw_rad)
    local, step_m = (point - origin) / ahead, survey.side * survey.spacing_m
    lane = round(clip(local.imag / step_m, 0, survey.lanes - 1))
    return origin + complex(local.real, lane * step_m) * ahead, wrap(
        survey.yaw_rad + lane * math.pi
    )


class Place(NamedTuple):
    """The point of a route that is abeam of a vehicle."""

    leg: Leg
    point: complex
    course_rad: float
    to_port_m: float
    """The vehicle's distance from it."""


class Route:
    """It only moves on to later legs, so a path may cross itself."""

    def __init__(self, legs: list[Leg]) -> None:
        self._legs, self._index, self._along_m = legs, 0, 0.0

    def follow(self, point: complex) -> Place:
        """Where a vehicle has got to."""
        while True:
            leg = self._legs[self._index]
            self._along_m, to_port_m = leg.project(point, self._along_m)
            if self._along_m < leg.length_m or self._index + 1 == len(self._legs):
                return Place(
                    leg, leg.point_at(self._along_m), leg.course_at(self._along_m), to_port_m
                )
            self._index, self._along_m = self._index + 1, 0.0
