"""The report's plots of a survey, of flight on fins, and of a drone."""

import math

import numpy as np
from matplotlib.figure import Figure

from moonpool.config.mission import Survey
from moonpool.guidance.lanes import survey_legs
from moonpool.reports.figures import best_prefix
from moonpool.reports.outcome import Outcome
from moonpool.reports.plots.panels import panels
from moonpool.reports.survey_metrics import path_of, returns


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
    view.set(xlabel="east (m)", ylabel="north (m)")
    view.set_aspect("equal", adjustable="datalim")
    view.grid(alpha=0.3)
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
