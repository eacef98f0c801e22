"""The report's plots of the vehicle, survey, drone and cable."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from moonpool.config.mission import Survey
from moonpool.guidance.lanes import survey_legs
from moonpool.reports.charts import BLUE, DARK, GREEN, GREY, ORANGE, PINK, RED, Line, Plot, plan
from moonpool.reports.coverage import bottom_profile, coverage
from moonpool.reports.figures import LOCATED_M, Array, automatic, best_prefix, errors
from moonpool.reports.outcome import Outcome
from moonpool.reports.survey_metrics import path_of, returns
from moonpool.reports.timeline import timeline

_MOTIONS: dict[str, dict[str, Any]] = {
    "est": {"name": "estimate", "colour": ORANGE},
    "true": {"name": "true", "colour": BLUE},
    "ref": {"name": "reference", "colour": DARK, "style": "dash"},
}
_CABLE_COLUMNS = {
    "top_tension_n": "at the top (N)",
    "tether_force_n": "at the vehicle (N)",
    "tether_length_m": "paid out (m)",
    "ship_z_m": "heave (m)",
}


def _located(run: Outcome, prefix: str, axis: str) -> Array:
    """A coordinate, left out while the observer did not know it."""
    known = (run.track[f"est_sigma_{axis}_m"] < LOCATED_M) | (prefix == "true")
    return np.where(known, run.track[f"{prefix}_{axis}_m"], np.nan)


def _motions(run: Outcome) -> list[tuple[str, dict[str, Any]]]:
    return [(prefix, look) for prefix, look in _MOTIONS.items() if f"{prefix}_x_m" in run.track]


def plan_view(run: Outcome) -> list[Plot]:
    """Plan view"""
    time = run.track["time_s"]
    lines = [
        Line(x=_located(run, prefix, "x"), y=_located(run, prefix, "y"), time_s=time, **look)
        for prefix, look in _motions(run)
    ]
    top = "drone" if run.scenario.drone else "ship"
    for name, prefix, colour in ((top, "ship", RED), ("node", "node", PINK)):
        if f"{prefix}_x_m" in run.track:
            east, north = (run.track[f"{prefix}_{a}_m"] for a in "xy")
            lines.append(Line(name, east, north, colour, time_s=time))
    if survey := run.scenario.mission.survey:
        lines += _lanes(run, survey)
    if not (net := run.scenario.site.net):
        return [plan(lines)]
    east, north, _ = np.array([beacon.position_m for beacon in net.beacons]).T
    names = [beacon.id for beacon in net.beacons]
    return [plan(lines), plan([*lines, Line("beacons", east, north, GREEN, "marks", labels=names)])]


def _lanes(run: Outcome, survey: Survey) -> Iterator[Line]:
    """The route, and where the vehicle came back onto each lane."""
    legs = survey_legs(survey)[:-1]
    route = np.array([leg.point_at(s) for leg in legs for s in np.linspace(0, leg.length_m, 40)])
    yield Line("route", route.real, route.imag, GREY, "dot")
    turns = [turn for turn in returns(run.track, survey) if math.isfinite(turn[1])]
    points = path_of(run.track)[np.searchsorted(run.track["time_s"], [s for _, s in turns])]
    words = [f"on lane after {back_s - began_s:.0f} s" for began_s, back_s in turns]
    yield Line("", points.real, points.imag, BLUE, "marks", labels=words)


def depth(run: Outcome) -> list[Plot]:
    """Depth"""
    time = run.track["time_s"]
    lines = [Line(x=time, y=-_located(run, prefix, "z"), **look) for prefix, look in _motions(run)]
    if "node_z_m" in run.track:
        lines.append(Line("node", time, -run.track["node_z_m"], PINK))
    return [Plot("depth (m)", lines, down=True)]


def tracking_errors(run: Outcome) -> list[Plot]:
    """Error from what was asked, under automatic control or after a failsafe"""
    time, held = run.track["time_s"], automatic(run.track) | run.track.get("failsafe", False)
    look = _MOTIONS[best_prefix(run.track)]
    return [
        Plot(
            "{} ({})".format(*name.split("_")), [Line(x=time, y=np.where(held, e, np.nan), **look)]
        )
        for name, e in errors(run.track).items()
    ]


def estimate_against_truth(run: Outcome) -> list[Plot]:
    """Estimate less truth, with the published 95 % bound"""
    if "true_x_m" not in run.track:
        return []
    time, plots = run.track["time_s"], []
    for axis, name in zip("xyz", ("east", "north", "up"), strict=True):
        error = _located(run, "est", axis) - run.track[f"true_{axis}_m"]
        bound = np.where(np.isfinite(error), 1.96 * run.track[f"est_sigma_{axis}_m"], np.nan)
        lines = [
            Line("error", time, error, ORANGE),
            Line("bound", time, bound, GREY),
            Line("", time, -bound, GREY),
        ]
        if np.isfinite(bound).any():  # the first, wide bounds would flatten all the rest
            limit = float(max(1.5 * np.nanpercentile(bound, 95), 1.1 * np.nanmax(np.abs(error))))
            plots.append(Plot(f"{name} (m)", lines, y_range=(-limit, limit)))
    return plots


def thrust(run: Outcome) -> list[Plot]:
    """Thruster commands"""
    names = run.scenario.vehicle.thruster_names
    lines = [Line(name, run.track["time_s"], run.track[f"thrust_{name}_n"]) for name in names]
    return [Plot("thrust (N)", lines[i : i + 2]) for i in range(0, len(lines), 2)]


def cable_profile(run: Outcome) -> list[Plot]:
    """The cable over time, from light to dark: from the south, from above, and its tension"""
    side, above, load, profiles = [], [], [], run.cable.profiles
    for i, profile in enumerate(profiles):
        east, north, up = profile.points_m.T
        colour = f"hsl(205, 80%, {80 - 65 * (i + 1) / len(profiles):.0f}%)"
        name = f"{profile.time_s:.0f} s" if i in (0, len(profiles) - 1) else ""
        side.append(Line(name, east, -up, colour))
        above.append(Line(name, east, north, colour))
        load.append(Line(name, profile.from_end_m, profile.tensions_n, colour))
    views = [
        Plot("depth (m)", side, "east (m)", down=True),
        plan(above),
        Plot("tension (N)", load, "from the vehicle (m)"),
    ]
    return views if profiles else []


def cable_loads(run: Outcome) -> list[Plot]:
    """The tether's tension at each end, and what moved its top"""
    track, plots = run.track, []
    for column, label in _CABLE_COLUMNS.items():
        sources = {"true" if "true_x_m" in track else "measured": column}
        lines = [
            Line(name, track["time_s"], track[key])
            for name, key in {**sources, "estimate": f"est_{column}"}.items()
            if np.isfinite(track.get(key, np.nan)).any()
            if key.endswith("_n") or np.ptp(track[key]) != 0
        ]
        plots += [Plot(label, lines)] if lines else []
    return plots


def flight_attitude(run: Outcome) -> list[Plot]:
    """The vehicle's attitude, and the commands to any fins"""
    prefix = best_prefix(run.track)
    fins = {name[4:-4]: name for name in run.track if name.startswith("fin_")}
    attitude = {angle: f"{prefix}_{angle}_rad" for angle in ("roll", "pitch")}
    return _against_time(run, [attitude, fins] if fins else [attitude])


def drone_handling(run: Outcome) -> list[Plot]:
    """At the drone: the tow's tension, its angle to port, the rudder, and attitude"""
    groups = [
        {"axial": "tow_axial_n", "normal": "tow_normal_n"},
        {"tow-off": "tow_off_rad"},
        {"rudder": "rudder_rad"},
        {"roll": "ship_roll_rad", "pitch": "ship_pitch_rad"},
    ]
    return _against_time(run, groups) if "rudder_rad" in run.track else []


def _against_time(run: Outcome, groups: list[dict[str, str]]) -> list[Plot]:
    time, plots = run.track["time_s"], []
    for columns in groups:
        angles = all(name.endswith("_rad") for name in columns.values())
        scale = math.degrees(1) if angles else 1.0
        lines = [Line(label, time, scale * run.track[name]) for label, name in columns.items()]
        plots.append(Plot("degrees" if angles else "force (N)", lines))
    return plots


PLOTS: list[Callable[[Outcome], list[Plot]]] = [
    plan_view,
    timeline,
    depth,
    coverage,
    bottom_profile,
    tracking_errors,
    flight_attitude,
    drone_handling,
    estimate_against_truth,
    thrust,
    cable_profile,
    cable_loads,
]
"""In the report's order. A function's docstring is the heading of its plots, if it gives any."""
