"""The report's plots of the vehicle, survey, drone and cable. Each gives a figure or None."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from moonpool.config.mission import Survey
from moonpool.guidance.lanes import survey_legs
from moonpool.reports.figures import LOCATED_M, Array, automatic, best_prefix, errors
from moonpool.reports.outcome import Outcome
from moonpool.reports.survey_metrics import path_of, returns

STYLES: dict[str, dict[str, Any]] = {
    "ref": {"color": "#444444", "linestyle": "--", "label": "reference", "zorder": 4},
    "est": {"color": "#e69f00", "label": "estimate", "zorder": 2},
    "true": {"color": "#0072b2", "label": "true", "zorder": 3},
}
_AGAINST_TIME = {
    "top_tension_n": "at the top (N)",
    "tether_force_n": "at the vehicle (N)",
    "tether_length_m": "paid out (m)",
    "ship_z_m": "heave (m)",
}


def panels(count: int, height: float = 1.7) -> tuple[Figure, list[Axes]]:
    """A figure with some plots, one above the other, that share time."""
    figure = Figure(figsize=(9, 0.6 + height * count), layout="constrained")
    axes = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    axes[-1].set_xlabel("time (s)")
    for plot in axes:
        plot.grid(alpha=0.3)
    return figure, axes


def _as_plan(view: Axes) -> None:
    view.set(xlabel="east (m)", ylabel="north (m)")
    view.set_aspect("equal", adjustable="datalim")
    view.grid(alpha=0.3)


def _located(run: Outcome, prefix: str, axis: str) -> Array:
    """A coordinate, left out while the observer did not know it."""
    known = (run.track[f"est_sigma_{axis}_m"] < LOCATED_M) | (prefix == "true")
    return np.where(known, run.track[f"{prefix}_{axis}_m"], np.nan)


def _motions(run: Outcome) -> list[str]:
    return [prefix for prefix in STYLES if f"{prefix}_x_m" in run.track]


def plan_view(run: Outcome) -> Figure:
    """Plan view"""
    if survey := run.scenario.mission.survey:
        return survey_view(run, survey)
    net = run.scenario.site.net
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    views = figure.subplots(1, 2 if net else 1, squeeze=False)[0]
    for view in views:
        for prefix in _motions(run):
            view.plot(*(_located(run, prefix, a) for a in "xy"), linewidth=1, **STYLES[prefix])
        for prefix, colour in (("ship", "#d55e00"), ("node", "#cc79a7")):
            if f"{prefix}_x_m" in run.track:
                path = (run.track[f"{prefix}_{a}_m"] for a in "xy")
                view.plot(*path, "o-", lw=1, ms=4, markevery=[-1], color=colour, label=prefix)
        _as_plan(view)
    for beacon in net.beacons if net else ():
        views[-1].plot(*beacon.position_m[:2], "^", color="#009e73")
        views[-1].annotate(
            beacon.id, beacon.position_m[:2], (5, 3), textcoords="offset points", parse_math=False
        )
    views[-1].margins(0.1)
    views[0].legend()
    return figure


def depth(run: Outcome) -> Figure:
    """Depth"""
    figure, (plot,) = panels(1, 2.4)
    for prefix in _motions(run):
        plot.plot(run.track["time_s"], -_located(run, prefix, "z"), linewidth=1, **STYLES[prefix])
    if "node_z_m" in run.track:
        plot.plot(run.track["time_s"], -run.track["node_z_m"], lw=1, color="#cc79a7", label="node")
    plot.set_ylabel("depth (m)")
    plot.invert_yaxis()
    plot.legend()
    return figure


def tracking_errors(run: Outcome) -> Figure:
    """Error from the reference, under automatic control"""
    figure, axes = panels(3)
    for plot, (name, error) in zip(axes, errors(run.track).items(), strict=True):
        held = np.where(automatic(run.track), error, np.nan)
        plot.plot(
            run.track["time_s"], held, linewidth=0.8, color=STYLES[_motions(run)[-1]]["color"]
        )
        plot.set_ylabel("{} ({})".format(*name.split("_")))
    return figure


def estimate_against_truth(run: Outcome) -> Figure | None:
    """Estimate less truth, with the published 95 % bound"""
    if "true_x_m" not in run.track:
        return None
    figure, axes = panels(3)
    time = run.track["time_s"]
    for plot, axis, name in zip(axes, "xyz", ("east", "north", "up"), strict=True):
        error = _located(run, "est", axis) - run.track[f"true_{axis}_m"]
        bound = np.where(np.isfinite(error), 1.96 * run.track[f"est_sigma_{axis}_m"], np.nan)
        plot.fill_between(time, -bound, bound, color="#cccccc", linewidth=0)
        plot.plot(time, error, linewidth=0.7, color=STYLES["est"]["color"])
        plot.set_ylabel(f"{name} (m)")
        if np.isfinite(error).any():  # the first, wide bounds would flatten all the rest
            limit = 1.5 * max(np.nanpercentile(bound, 95), np.nanpercentile(np.abs(error), 99))
            plot.set_ylim(-limit, limit)
    return figure


def thrust(run: Outcome) -> Figure | None:
    """Thruster commands"""
    names = run.scenario.vehicle.thruster_names
    if not names:
        return None
    figure, axes = panels((len(names) + 1) // 2, 1.4)
    for i, name in enumerate(names):
        plot = axes[i // 2]
        plot.plot(run.track["time_s"], run.track[f"thrust_{name}_n"], lw=0.5, alpha=0.8, label=name)
        plot.set_ylabel("N")
        plot.legend(loc="upper right", ncols=2, fontsize="small")
    return figure


def cable_profile(run: Outcome) -> Figure | None:
    """The cable over time: from the south, from above, and its tension"""
    if not (profiles := run.cable.profiles):
        return None
    figure = Figure(figsize=(9, 7), layout="constrained")
    views = figure.subplot_mosaic("ss;pt", height_ratios=(3, 2))
    side, plan, load = (views[name] for name in "spt")
    clock = ScalarMappable(Normalize(0, max(profiles[-1].time_s, 1e-3)), "viridis")
    for profile in profiles:
        east, north, up = profile.points_m.T
        colour = clock.to_rgba(np.array(profile.time_s))
        for view, across in ((side, -up), (plan, north)):
            view.plot(east, across, "o-", color=colour, lw=1, markersize=3, markevery=[0])
        load.plot(profile.from_end_m, profile.tensions_n, color=colour, lw=1)
    side.set(xlabel="east (m)", ylabel="depth (m)")
    side.invert_yaxis()
    _as_plan(plan)
    load.set(xlabel="from the vehicle (m)", ylabel="tension (N)")
    for view in views.values():
        view.grid(alpha=0.3)
    figure.colorbar(clock, ax=list(views.values()), label="time (s)", aspect=40)
    return figure


def cable_loads(run: Outcome) -> Figure | None:
    """The tether's tension at each end, and what moved its top"""
    known = [name for name in _AGAINST_TIME if np.isfinite(run.track.get(name, np.nan)).any()]
    shown = [name for name in known if name.endswith("_n") or np.ptp(run.track[name]) != 0]
    if not shown:
        return None
    figure, axes = panels(len(shown))
    for plot, name in zip(axes, shown, strict=True):
        plot.plot(run.track["time_s"], run.track[name], linewidth=0.8, color="#0072b2")
        plot.set_ylabel(_AGAINST_TIME[name])
    return figure


def survey_view(run: Outcome, survey: Survey) -> Figure:
    """The route, both tracks, and where the vehicle came back onto each lane."""
    figure = Figure(figsize=(9, 5), layout="constrained")
    view, path = figure.subplots(), path_of(run.track)
    legs = survey_legs(survey)[:-1]
    route = np.array([leg.point_at(s) for leg in legs for s in np.linspace(0, leg.length_m, 40)])
    view.plot(route.real, route.imag, "--", color="#444444", lw=0.8, label="route", zorder=4)
    if "ship_x_m" in run.track:
        view.plot(run.track["ship_x_m"], run.track["ship_y_m"], color="#d55e00", label="drone")
    view.plot(path.real, path.imag, color="#0072b2", label="vehicle")
    for began_s, back_s in returns(run.track, survey):
        if math.isfinite(back_s):
            point = path[np.searchsorted(run.track["time_s"], back_s)]
            view.plot(point.real, point.imag, "o", color="#0072b2")
            words = f"on lane after {back_s - began_s:.0f} s"
            view.annotate(words, (point.real, point.imag), (4, -14), textcoords="offset points")
    _as_plan(view)
    view.legend(loc="center left")
    return figure


def flight_attitude(run: Outcome) -> Figure | None:
    """The vehicle's attitude, and its fins' commands"""
    if run.scenario.vehicle.autopilot is None and run.scenario.drone is None:
        return None
    prefix = best_prefix(run.track)
    fins = {name[4:-4]: name for name in run.track if name.startswith("fin_")}
    attitude = {angle: f"{prefix}_{angle}_rad" for angle in ("roll", "pitch")}
    return _against_time(run, [attitude, fins] if fins else [attitude])


def drone_handling(run: Outcome) -> Figure | None:
    """At the drone: the tow's tension, its angle to port, the rudder, and attitude"""
    if "rudder_rad" not in run.track:
        return None
    return _against_time(
        run,
        [
            {"axial": "tow_axial_n", "normal": "tow_normal_n"},
            {"tow-off": "tow_off_rad"},
            {"rudder": "rudder_rad"},
            {"roll": "ship_roll_rad", "pitch": "ship_pitch_rad"},
        ],
    )


def _against_time(run: Outcome, groups: list[dict[str, str]]) -> Figure:
    figure, axes = panels(len(groups))
    for plot, columns in zip(axes, groups, strict=True):
        for label, name in columns.items():
            angle, values = name.endswith("_rad"), run.track[name]
            plot.plot(
                run.track["time_s"], np.degrees(values) if angle else values, lw=0.8, label=label
            )
            plot.set_ylabel("degrees" if angle else "N")
        plot.legend(loc="upper left", ncols=3, fontsize="small")
    return figure


PLOTS: list[Callable[[Outcome], Figure | None]] = [
    plan_view,
    depth,
    flight_attitude,
    drone_handling,
    tracking_errors,
    estimate_against_truth,
    thrust,
    cable_profile,
    cable_loads,
]
"""In the report's order. A plot's docstring is its heading."""
