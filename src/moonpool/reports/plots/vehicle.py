"""The report's plots. Each takes a run's outcome, and gives a figure or nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from moonpool.reports.figures import LOCATED_M, Array, automatic, errors
from moonpool.reports.outcome import Outcome
from moonpool.reports.plots.cable import cable_loads, cable_profile
from moonpool.reports.plots.panels import panels
from moonpool.reports.plots.survey import drone_handling, flight_attitude, survey_view

STYLES: dict[str, dict[str, Any]] = {
    "ref": {"color": "#444444", "linestyle": "--", "label": "reference", "zorder": 4},
    "est": {"color": "#e69f00", "label": "estimate", "zorder": 2},
    "true": {"color": "#0072b2", "label": "true", "zorder": 3},
}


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
        view.set(xlabel="east (m)", ylabel="north (m)")
        view.set_aspect("equal", adjustable="datalim")
        view.grid(alpha=0.3)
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
