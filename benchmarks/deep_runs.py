"""The deep scenarios through the whole stack: `python benchmarks/deep_runs.py [SCENARIO]...`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from moonpool.reports.survey_metrics import path_of
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

RUNS = ("argo-heave", "argo-jason", "ropos-hold", "ropos-light", "mangus-move")


def run(name, controller, overrides=None):
    scenario = load_scenario(name, {"deep.controller": controller, **(overrides or {})})
    with tempfile.TemporaryDirectory() as folder:
        outcome = simulate(scenario, Path(folder), html=False)
    for miss in outcome.misses:
        print(f"{name} under {controller} missed: {miss}")
    return outcome.track


def heave_m(track, column, from_s=60):
    """The amplitude of a sine with the same power as all that is quicker than half a minute."""
    time_s = np.arange(from_s, track["time_s"][-1], 0.25)
    z_m = np.interp(time_s, track["time_s"], track[column])
    window = np.hanning(121)
    quick_m = z_m[60:-60] - np.convolve(z_m, window / window.sum(), "valid")
    return np.sqrt(2) * quick_m.std()


def argo_heave():
    idle, working = (run("argo-heave", c, {"duration_s": 200}) for c in ("none", "dahlin"))
    ship_m, idle_m = heave_m(idle, "ship_z_m"), heave_m(idle, "true_z_m")
    cut = 1 - heave_m(working, "true_z_m") / idle_m
    print(f"argo-heave: amplified {idle_m / ship_m:.3f} times; compensation cuts {cut:.1%}")


def argo_jason():
    track = run("argo-jason", "dahlin")
    across_m = abs(path_of(track, "true") - path_of(track, "node"))
    span_m = np.hypot(across_m, track["true_z_m"] - track["node_z_m"])
    argo_m, jason_m = heave_m(track, "node_z_m"), heave_m(track, "true_z_m")
    print(
        f"argo-jason: ARGO heaves {argo_m:.2f} m and JASON {jason_m / argo_m:.1%} of that; they "
        f"are {span_m.min():.1f} to {span_m.max():.1f} m apart on 60 m; the pull is at most "
        f"{track['tether_force_n'].max():.0f} N; JASON went {np.ptp(track['true_x_m']):.1f} m"
    )


def ropos_hold(overrides=None):
    for controller in ("dahlin", "none"):
        track = run("ropos-hold", controller, overrides)
        node_m, late = path_of(track, "node"), track["time_s"] >= track["time_s"][-1] * 2 / 3
        print(
            f"ropos-hold, {controller}: the node strays {abs(node_m - node_m[0]).max():.0f} m, and "
            f"{abs(track['node_z_m'] - track['node_z_m'][0]).max():.0f} m in depth; the force is "
            f"{track['tether_force_n'][late].mean():.0f} N over the last third; the vehicle rises "
            f"{np.ptp(track['true_z_m']):.1f} m"
        )


def ropos_light():
    """With no ballast and a high tow point, the vehicle gives way upwards."""
    body = {"net_buoyancy_n": 0, "buoyancy_centre_m": [0, 0, 0.3]}
    ropos_hold({"vehicle.body": body, "vehicle.tow_point.position_m": [0, 0, 0.8]})


def mangus_move():
    def errors_m(controller, duration_s, drag=1.0):
        track = run("mangus-move", controller, {"duration_s": duration_s, "plant.scale.drag": drag})
        return track["time_s"], abs(path_of(track, "true") - 100)

    for drag in (1.0, 0.8, 1.2):
        runs = (errors_m(controller, 1300, drag) for controller in ("none", "planned"))
        plain_s, planned_s = (time_s[error_m > 2].max() for time_s, error_m in runs)
        print(
            f"mangus-move, drag × {drag}: within 2 m after {planned_s:.0f} s planned and "
            f"{plain_s:.0f} s with none, {planned_s / plain_s:.2f} of it"
        )
    for controller in ("dahlin", "smith"):
        time_s, error_m = errors_m(controller, 2000)
        print(
            f"mangus-move, {controller}: {error_m[time_s > 1500].max():.2f} m over the last 500 s"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS:
        globals()[name.replace("-", "_")]()
