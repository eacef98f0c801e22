"""The report's plots of what a survey covered, and of the bottom that it flew over."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from moonpool.reports.charts import BLUE, BROWN, DARK, GREEN, ORANGE, RED, Line, Plot, plan
from moonpool.reports.figures import automatic, best_prefix
from moonpool.reports.outcome import Outcome
from moonpool.reports.survey_metrics import swaths


def coverage(run: Outcome) -> list[Plot]:
    """Coverage"""
    if not (found := swaths(run.track, run.scenario)):
        return []
    planned, covered = found
    east, north, _ = np.array([stop.position_m for stop in run.scenario.mission.waypoints]).T
    gaps = planned.difference(covered)
    lines = [_filled("covered", covered, GREEN), _filled("missed", gaps, RED)]
    return [plan([*lines, Line("route", east, north, DARK, "dash")])]


def bottom_profile(run: Outcome) -> list[Plot]:
    """The bottom's profile"""
    track, held = run.track, automatic(run.track)
    if not np.isfinite(track.get("est_altitude_m", math.nan)).any() or not held.any():
        return []
    time, best = track["time_s"], best_prefix(track)
    speed = np.nan_to_num(np.hypot(track["ref_vx_mps"], track["ref_vy_mps"])) * held
    along = np.cumsum(speed * np.diff(time, prepend=time[0]))[held]
    depths = [Line("vehicle", along, -track[f"{best}_z_m"][held], BLUE, time_s=time[held])]
    altitudes = []
    for prefix, name, colour in (("est", "estimate", ORANGE), ("true", "true", BROWN)):
        if (altitude := track.get(f"{prefix}_altitude_m")) is not None:
            bottom = (altitude - track[f"{prefix}_z_m"])[held]
            depths.append(Line(f"bottom, {name}", along, bottom, colour, time_s=time[held]))
            altitudes.append(Line(name, time, altitude, colour))
    profile = Plot("depth (m)", depths, "along the path (m)", down=True)
    return [profile] * bool(along[-1] > 1) + [Plot("altitude (m)", altitudes)]


def _filled(name: str, region: Any, colour: str) -> Line:
    points = [p for part in _solid(region) for p in (*part.exterior.coords, (math.nan, math.nan))]
    return Line(name, [p[0] for p in points], [p[1] for p in points], colour, "area")


def _solid(region: Any) -> Iterator[Any]:
    """Polygons with no holes, since a chart would fill those: each is cut through its holes."""
    import shapely

    for part in shapely.get_parts(region):
        if part.area:
            left, bottom, right, top = part.bounds
            middles = (shapely.Polygon(hole).representative_point().x for hole in part.interiors)
            cuts = np.array(sorted({left, right, *middles}))
            strips = shapely.intersection(part, shapely.box(cuts[:-1], bottom, cuts[1:], top))
            yield from (piece for piece in shapely.get_parts(strips) if piece.area)
