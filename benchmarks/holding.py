"""The default preset under each condition, on five seeds: the worst of the last 200 s.

`python benchmarks/holding.py [JOBS]`. The thesis's best design runs each Hylas case once.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np

from moonpool.reports.figures import errors, peak
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

DIRTY = {"plant.acoustics.dropout": 0.2, "plant.acoustics.outliers": 0.05}
STEADY = {"plant.steady_force_n": [0, 0, -30]}
HYLAS = {
    "calm": [{}],
    "thrusters 0.125 s late": [{"plant.thruster_delay_s": 0.125}],
    "rate and deadband wrong": [
        {"plant.scale.thruster_rate": rate, "plant.scale.deadband": deadband}
        for rate in (0.7, 1.3)
        for deadband in (0.8, 1.2)
    ],
    "reports 1.375 s late": [{"plant.acoustics.delay_s": 1.375}],
    "30 N steady": [STEADY],
    "30 N steady, 4.3 N waves": [{**STEADY, "plant.wave_force_n": 4.3}],
    "20 % lost, 5 % multipath": [DIRTY],
}
BLUEROV2 = {
    "as shipped": [{}],
    "20 % lost, 5 % multipath": [DIRTY],
    "the same, mass and drag wrong": [
        {**DIRTY, "plant.scale.mass": mass, "plant.scale.drag": drag}
        for mass in (0.7, 1.3)
        for drag in (0.5, 2)
    ],
    "a thruster dies at 450 s": [
        {"plant.faults": [{"at_s": 450, "kind": "thruster_dead", "target": number}]}
        for number in (1, 2, 3, 4)
    ],
    "0.5 m/s transit": [
        {"duration_s": 100, "mission.waypoints": [{"depth_m": 10, "dwell_s": 20}, goal]}
        for goal in ({"east_m": 25, "depth_m": 10}, {"north_m": -25, "depth_m": 10})
    ],
}


def measure(name, overrides):
    with TemporaryDirectory() as folder:
        run = simulate(load_scenario(name, overrides), Path(folder), html=False)
    track, figures = run.track, run.figures
    last = track["time_s"] >= max(track["time_s"][-1] - 200, 20)
    off = [
        abs(track[f"est_{a}_m"] - track[f"true_{a}_m"]) / track[f"est_sigma_{a}_m"] for a in "xyz"
    ]
    return (
        1e3 * figures["settled_vertical_rms_m"],
        1e3 * figures["settled_horizontal_rms_m"],
        1e3 * peak(errors(track)["horizontal_m"][last]),
        figures["thrust_activity_percent"],
        np.degrees(peak(np.hypot(track["true_roll_rad"], track["true_pitch_rad"])[last])),
        track["mode"][-1] != "mission",
        100 * np.mean(np.array(off)[:, last] < 1.96),
    )


def main(jobs):
    print("vertical and horizontal RMS mm, horizontal peak mm, activity %, tilt deg, fell back")
    with joblib.Parallel(jobs) as parallel:
        for name, cases in (("bluerov2-hold", BLUEROV2), ("hylas-hover", HYLAS)):
            for label, variants in cases.items():
                runs = [{**variant, "seed": seed} for variant in variants for seed in range(5)]
                rows = np.array(parallel(joblib.delayed(measure)(name, run) for run in runs))
                worst, inside = np.round(rows[:, :-1].max(axis=0), 1).tolist(), rows[:, -1].mean()
                print(f"{name}, {label}: {worst}, {inside:.1f} % inside the bound", end="")
                if name == "hylas-hover":
                    thesis = measure(name, {**variants[0], "control.preset": "morrison-full"})
                    print(f"; morrison-full {thesis[0]:.0f} mm", end="")
                print(flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else -1)
