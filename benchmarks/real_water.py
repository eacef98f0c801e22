"""A BlueROV2 Heavy in water that the stack is not told of, judged on the truth.

`python benchmarks/real_water.py [hold] [box] [starts] [--seeds N] [--starts N] [--jobs N]`.
Each row is the worst of the seeds.
Errors count from 30 s, once the vehicle is back from its drift before arming. The peak tilt is
given from arming, and from 30 s.
The baseline is a plain PID on the model-free estimator.
"""

import argparse

import joblib
import numpy as np

from moonpool import topics
from moonpool.frames import rotation
from moonpool.plant.waters import WATERS
from moonpool.runtime.run_loop import START_NS, run_lockstep
from moonpool.scenarios import load_scenario
from moonpool.signals import AXES, Mode, to_s

CORNERS = ((0, 0, 20), (4, 0, 10), (4, 4, 10), (0, 4, 10), (0, 0, 0))
BOX = {
    "duration_s": 150,
    "plant.current_mps": [0, 0, 0],
    "mission.waypoints": [
        {"east_m": east, "north_m": north, "depth_m": 10, "dwell_s": dwell_s}
        for east, north, dwell_s in CORNERS
    ],
}
USBL = {
    "site": {"name": "under a ship"},
    "devices.modem": None,
    "vehicle.sensors.transponders": [],
    "vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.1},
    "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.01},
    "vehicle.sensors.attitude.gyro_noise_deg_s": 0.5,
}
PID = {
    "control.law": "pid",
    "control.estimator": "kinematic",
    "control.gains": {
        axis: {"kp": rad_s**2, "kd": 1.8 * rad_s, "ki": rad_s**3 / 10}
        for axis, rad_s in zip(AXES, (0.9, 0.9, 0.9, 2, 2, 2), strict=True)
    },
}
LATE, DRAG, MASS = "plant.thruster_delay_s", "plant.scale.drag", "plant.scale.mass"
HOLD = {
    "as shipped": {},
    "0.2 s late": {LATE: 0.2},
    "0.4 s late": {LATE: 0.4},
    "an eighth of the drag": {DRAG: 0.125},
    "0.2 s late, drag 0.25, mass 0.7": {LATE: 0.2, DRAG: 0.25, MASS: 0.7},
    "0.15 s late, drag 2, mass 1.5": {LATE: 0.15, DRAG: 2, MASS: 1.5},
}
BOXES = {
    **{f"{name}, net": water for name, water in WATERS.items()},
    **{f"{name}, USBL, DVL and gyros": {**USBL, **water} for name, water in WATERS.items()},
    **{f"{name}, the same, PID": {**USBL, **PID, **WATERS[name]} for name in ("typical", "light")},
}


def flown(overrides):
    """By tick: time, true error, the estimate's error and sigma, tilt. Then arming and falling."""
    heard = {}
    run_lockstep(
        load_scenario("bluerov2-hold", overrides),
        publish=lambda topic, signal, _: heard.setdefault(topic, []).append(signal),
    )
    truth, estimate, reference = (
        np.array([(to_s(s.stamp_ns - START_NS), *s.position_m) for s in heard[topic]])
        for topic in (topics.TRUTH, topics.ESTIMATE, topics.REFERENCE)
    )
    time_s = estimate[:, 0]
    true, wanted = (
        np.transpose([np.interp(time_s, track[:, 0], column) for column in track.T[1:]])
        for track in (truth, reference)
    )
    sigma = np.sqrt([s.pose_covariance[:15:7] for s in heard[topics.ESTIMATE]])
    upright = [min(rotation(s.orientation)[2][2], 1.0) for s in heard[topics.TRUTH]]
    tilt_deg = np.interp(time_s, truth[:, 0], np.degrees(np.arccos(upright)))
    flying = [to_s(s.stamp_ns - START_NS) for s in heard[topics.STATUS] if s.mode is Mode.MISSION]
    fell = heard[topics.STATUS][-1].mode is not Mode.MISSION
    armed_s = flying[0] if flying else np.inf
    return time_s, true - wanted, estimate[:, 1:] - true, sigma, tilt_deg, armed_s, fell


def figures(overrides):
    time_s, error, off, sigma, tilt_deg, armed_s, fell = flown(overrides)
    rows = time_s > 30
    beyond = 100 * np.mean((abs(off) > 3 * sigma).any(axis=1)[rows])
    tilts = tilt_deg[time_s > armed_s].max(initial=0.0), tilt_deg[rows].max()
    return np.sqrt(np.mean(error[rows, :2] ** 2) * 2), *tilts, beyond, fell


def start(seed):
    """When it armed, and how far it then strayed from its reference in 15 s."""
    for duration_s in (22, 45):
        overrides = {"plant.acoustics.outliers": 0.08, "duration_s": duration_s, "seed": seed}
        time_s, error, *_, armed_s, _ = flown(overrides)
        if armed_s + 15 <= duration_s:
            break
    return armed_s, np.hypot(*error[time_s > armed_s, :2].T).max(initial=0.0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["hold", "box", "starts"])
    for flag, default in (("--seeds", 5), ("--starts", 200), ("--jobs", -1)):
        parser.add_argument(flag, type=int, default=default)
    args = parser.parse_args()
    with joblib.Parallel(args.jobs) as parallel:
        for part, base, cases in (("hold", {"duration_s": 150}, HOLD), ("box", BOX, BOXES)):
            for label, case in cases.items() if part in args.parts else ():
                runs = ({**base, **case, "seed": seed} for seed in range(args.seeds))
                rows = np.array(parallel(map(joblib.delayed(figures), runs)))
                rms_m, first_deg, later_deg, beyond, _ = rows.max(axis=0)
                print(
                    f"{part}, {label}: {rms_m:.3f} m RMS (mean {rows[:, 0].mean():.3f}), tilt "
                    f"{first_deg:.0f}° and {later_deg:.0f}°, {beyond:.1f} % beyond 3 sigma, "
                    f"{rows[:, 4].sum():.0f} fell",
                    flush=True,
                )
        if "starts" in args.parts:
            armed_s, stray_m = np.transpose(
                parallel(map(joblib.delayed(start), range(args.starts)))
            )
            print(
                f"{args.starts} starts, 8 % multipath: {np.sum(armed_s <= 30)} armed in 30 s, "
                f"median {np.median(armed_s):.1f} s; the worst strayed {stray_m.max():.2f} m"
            )


if __name__ == "__main__":
    main()
