"""The report's plots of a tether."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from moonpool.reports.outcome import Outcome
from moonpool.reports.plots.panels import panels

_AGAINST_TIME = {
    "top_tension_n": "at the top (N)",
    "tether_force_n": "at the vehicle (N)",
    "tether_length_m": "paid out (m)",
    "ship_z_m": "heave (m)",
}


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
    plan.set(xlabel="east (m)", ylabel="north (m)")
    plan.set_aspect("equal", adjustable="datalim")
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
