"""The figures of a survey: its coverage and altitude, and how a towed vehicle kept its lanes."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from moonpool.config.mission import Survey
from moonpool.config.scenario import Scenario
from moonpool.guidance.lanes import Route, survey_legs
from moonpool.reports.figures import Array, Track, automatic, best_prefix, peak

_PEAKS = {"rudder_rad": "rudder", "tow_off_rad": "tow_off", "ship_roll_rad": "drone_roll"}


def path_of(track: Track, prefix: str = "") -> Array:
    """East and north as complex numbers: by default the vehicle's, true if that is known."""
    prefix = prefix or best_prefix(track)
    return track[f"{prefix}_x_m"] + 1j * track[f"{prefix}_y_m"]


def returns(track: Track, survey: Survey) -> list[tuple[float, float]]:
    """For each turn, when it began, and from when the vehicle stayed on the next lane, or NaN."""
    lead = path_of(track, "ship" if "ship_x_m" in track else "")
    known = np.isfinite(lead) & automatic(track)
    time, path = track["time_s"][known], path_of(track)[known]
    route = Route(survey_legs(survey))
    legs = [route.follow(point).leg for point in lead[known].tolist()]
    found, turn, end = [], None, 0
    for leg, rows in groupby(legs):
        start, end = end, end + len(list(rows))
        if leg.lane is None and turn is None:
            turn = start
        elif leg.lane is not None and turn is not None:
            aside_m = ((path[turn:end] - leg.start) * np.exp(-1j * leg.course_rad)).imag
            on = turn + int(np.flatnonzero(np.abs(aside_m) > survey.on_lane_m).max(initial=-1)) + 1
            found.append((float(time[turn]), float(time[on]) if on < end else math.nan))
            turn = None
    return found


def survey_figures(track: Track, survey: Survey | None) -> dict[str, float]:
    """Peak angles, and the longest time from the start of a turn until back on the lane."""
    if survey is None or not (held := automatic(track)).any():
        return {}
    prefix = best_prefix(track)
    angles = {f"{prefix}_roll_rad": "roll", f"{prefix}_pitch_rad": "pitch", **_PEAKS}
    found = {
        f"{name}_peak_deg": math.degrees(peak(track[column][held]))
        for column, name in angles.items()
        if column in track
    }
    if turns := returns(track, survey):
        found["back_on_lane_s"] = float(np.max([back - began for began, back in turns]))
    return {name: value for name, value in found.items() if math.isfinite(value)}


def swaths(track: Track, scenario: Scenario) -> tuple[Any, Any] | None:
    """The ground within half of `mission.swath_m` of the planned route, and of the track."""
    mission, path = scenario.mission, path_of(track)[track["mode"] == "mission"]
    path = path[np.isfinite(path)]
    if not mission.swath_m or len(mission.waypoints) < 2 or len(path) < 2:
        return None
    import shapely  # only a survey waits for it to load

    route = shapely.LineString([stop.position_m[:2] for stop in mission.waypoints])
    flown = shapely.LineString(np.column_stack([path.real, path.imag]))
    # Piece by piece, since one buffer of a long line that doubles back on itself is slow.
    ends = shapely.get_coordinates(flown.simplify(mission.swath_m / 100, preserve_topology=False))
    pieces = shapely.linestrings(np.stack([ends[:-1], ends[1:]], axis=1))
    covered = shapely.union_all(shapely.buffer(pieces, mission.swath_m / 2, quad_segs=8))
    return route.buffer(mission.swath_m / 2, quad_segs=8), covered


def mission_figures(track: Track, scenario: Scenario) -> dict[str, float]:
    """The share of the planned swath that was covered, and the least altitude."""
    found = survey_figures(track, scenario.mission.survey)
    if both := swaths(track, scenario):
        found["coverage_percent"] = 100 * both[0].intersection(both[1]).area / both[0].area
    altitude = track.get("true_altitude_m", track.get("est_altitude_m"))
    if altitude is not None and (known := np.isfinite(altitude) & automatic(track)).any():
        found["least_altitude_m"] = float(altitude[known].min())
    return found


def groundings(track: Track) -> list[tuple[bool, str]]:
    """A failed check if the vehicle went through the simulated bottom under automatic control."""
    under = (track.get("true_altitude_m", math.inf) < 0) & automatic(track)
    if not under.any():
        return []
    return [(False, f"the vehicle hit the bottom at {track['time_s'][under][0]:.1f} s")]
