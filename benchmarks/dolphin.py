"""`dolphin-uturn` beside Seto and Watt: steady tow, the turn, and the time that it takes to run.

With `--calibrate` it fits the cable's two drag coefficients to their table of steady tow instead.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from moonpool.plant.tethered.motion import TetheredMotion
from moonpool.reports.run_folder import finish
from moonpool.reports.survey_metrics import returns
from moonpool.runtime.recording import Recording
from moonpool.runtime.run_loop import run_lockstep
from moonpool.scenarios import load_scenario

TABLE = {"depressive_force_n": 7490, "tow_axial_n": 8960, "tow_normal_n": 1250, "separation_m": 270}
TURNS = {
    "coupled": {},
    "uncoupled": {
        "plant.ship.feels_tow": False,
        "drone.autopilot": {"speed": {"trim": 0.5}, "depth": {"trim": 0}, "pitch": {"trim": 0}},
    },
    "coupled, 30 m of overshoot": {"mission.survey.overshoot_m": 30},
    "coupled, tow point 1 m further aft": {"drone.tow_point.position_m.0": -1, "duration_s": 195},
}


def calibrate():
    def misfits(drags):
        keys = (f"tether.cable.sections.0.{name}_drag" for name in ("normal", "tangential"))
        rig = TetheredMotion(
            load_scenario("dolphin-uturn", dict(zip(keys, map(float, drags), strict=True)))
        )
        back, _, down = -rig.cable.top_force_n
        found = rig.body.pull_n[2], back, down, np.ptp(rig.cable.shape_m[:, 0])
        return np.divide(found, list(TABLE.values())) - 1

    fit = least_squares(misfits, [1.5, 0.01], x_scale=[1, 0.01], diff_step=1e-3, xtol=1e-4)
    print(f"normal_drag {fit.x[0]:.3f}, tangential_drag {fit.x[1]:.5f}; misfits {fit.fun.round(3)}")


def run(changes, folder):
    scenario = load_scenario("dolphin-uturn", changes)
    TetheredMotion(scenario).advance(10**8)  # start-up: the compiled solver loads
    recording, began_s = Recording(folder / "bag", scenario, "sim"), time.process_time()
    with recording.bag:
        run_lockstep(scenario, recording.write)
    took_s = time.process_time() - began_s
    return finish(folder, html=False), took_s


def describe(name, outcome, took_s):
    track, figures = outcome.track, outcome.figures
    (began_s, _), *_ = returns(track, outcome.scenario.mission.survey)
    since_s = track["time_s"] - began_s
    print(f"{name}: {track['time_s'][-1]:.0f} s in {took_s:.1f} s of CPU time, bag included")
    if name == "coupled":
        steady = {**track, "separation_m": track["ship_x_m"] - track["true_x_m"]}
        for column, paper in TABLE.items():
            mean = steady[column][(since_s > -30) & (since_s < 0)].mean()
            print(f"  steady {column}: {mean:.1f} (paper {paper}, {mean / paper - 1:+.1%})")
    turning = (since_s > 20) & (since_s < 110)
    print(f"  mean rudder in the turn: {np.degrees(track['rudder_rad'][turning].mean()):.2f} deg")
    for key in ("vertical_peak_m", "roll_peak_deg", "pitch_peak_deg", "tow_off_peak_deg"):
        print(f"  {key}: {figures[key]:.2f}")
    print(f"  back_on_lane_s: {figures.get('back_on_lane_s', np.nan):.0f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--calibrate"]:
        calibrate()
    else:
        for name, changes in TURNS.items():
            with tempfile.TemporaryDirectory() as folder:
                describe(name, *run(changes, Path(folder)))
