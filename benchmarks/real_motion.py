"""The observer, behind its checks, on a real BlueROV2's runs in a tank, beside a plain filter.

Attitude, depth and throttles are the log's. Fixes and velocities are made from its track, with
noise. Errors are horizontal, from 10 s. Usage: python benchmarks/real_motion.py [SECONDS]
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from moonpool import topics
from moonpool.physics.thruster import Curve
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.signals import Attitude, Depth, Fix, Thrust, Velocity, to_ns

ROW_S, FIX_ROWS, DVL_ROWS, FIRST_JUDGED = 0.1, 10, 2, 100
FIX_M, DVL_MPS = 0.1, 0.05
ACCELERATION_M2_S3 = 0.1
"""The plain filter's process noise."""
TANK = {
    "vehicle": "bluerov2-heavy",
    "site": {"name": "a tank", "water": {"density_kg_m3": 1000, "current_sigma_mps": 0}},
    "devices.modem": None,
    "vehicle.sensors.transponders": [],
    "vehicle.sensors.fix": {"rate_hz": 1, "noise_m": FIX_M},
}
DVL = {"vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": DVL_MPS}}


def observed(table, turns, fixes, speeds):
    """For each row: the observer's east and north, and their standard deviations."""
    scenario = load_scenario(None, TANK if speeds is None else TANK | DVL)
    block = next(part for part in wiring(scenario, "replay") if part.name == "observer").build()
    names, curve = scenario.vehicle.thruster_names, Curve(scenario.vehicle.models[0])
    outputs = block.tick(0)
    for i, (row, turn) in enumerate(zip(table.tolist(), turns.as_quat().tolist(), strict=True)):
        ns, throttles = to_ns(i * ROW_S), tuple(row[-8:])
        while block.wake_ns < ns:
            outputs += block.tick(block.wake_ns)
        heard = {topics.ATTITUDE: Attitude(ns, tuple(turn)), topics.DEPTH: Depth(ns, row[3])}
        if speeds is not None and i % DVL_ROWS == 0:
            heard[topics.VELOCITY] = Velocity(ns, tuple(speeds[i].tolist()))
        if i % FIX_ROWS == 0:
            heard[topics.FIX] = Fix(ns, "", tuple(fixes[i].tolist()))
        heard[topics.THRUST] = Thrust(ns, names, tuple(map(curve.command, throttles)), throttles)
        for topic, signal in heard.items():
            outputs += block.handle(topic, signal, ns)
    return {
        round(state.stamp_ns / to_ns(ROW_S)): (
            state.position_m[:2],
            np.sqrt(state.pose_covariance[:8:7]),
        )
        for topic, state in outputs
        if topic == topics.ESTIMATE
    }


def constant_velocity(fixes, speeds):
    """The same from a Kalman filter that knows no thrust. East and north share a covariance."""
    advance = np.array([[1, ROW_S], [0, 1]])
    noise = ACCELERATION_M2_S3 * ROW_S * np.array([[ROW_S**2 / 3, ROW_S / 2], [ROW_S / 2, 1]])
    state, covariance, found = np.zeros((2, 2)), np.diag([1e6, 1.0]), {}
    sensors = [(0, fixes, FIX_ROWS, FIX_M), (1, speeds, DVL_ROWS, DVL_MPS)]
    for i in range(len(fixes)):
        state, covariance = advance @ state, advance @ covariance @ advance.T + noise
        for k, readings, every, sigma in sensors:
            if readings is not None and i % every == 0:
                gain = covariance[:, [k]] / (covariance[k, k] + sigma**2)
                state = state + gain * (readings[i, :2] - state[k])
                covariance = covariance - gain * covariance[k]
        found[i] = state[0], np.full(2, covariance[0, 0] ** 0.5)
    return found


def cell(found, track):
    rows = [i for i in found if FIRST_JUDGED <= i < len(track)]
    places, sigmas = np.transpose([found[i] for i in rows], (1, 0, 2))
    errors = places - track[rows, :2]
    beyond = np.mean((abs(errors) > 3 * sigmas).any(axis=1))
    return f"{np.sqrt(2 * np.mean(errors**2)):.3f}, {100 * beyond:.1f} %"


def main(seconds):
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    print("RMS in m, and the share of estimates beyond 3 sigma\n")
    print("| run | fixes only | baseline | with velocity | baseline |\n|---|---|---|---|---|")
    for path in sorted(Path(os.environ.get("MOONPOOL_DATA", default), "tank").glob("*.csv")):
        table = np.loadtxt(path, delimiter=",", skiprows=1, max_rows=round(seconds / ROW_S))
        track, turns = table[:, 1:4], Rotation.from_euler("xyz", table[:, 4:7])
        random = np.random.default_rng(1)
        fixes = random.normal(track, FIX_M)
        body = random.normal(turns.inv().apply(np.gradient(track, ROW_S, axis=0)), DVL_MPS)
        results = (
            observed(table, turns, fixes, None),
            constant_velocity(fixes, None),
            observed(table, turns, fixes, body),
            constant_velocity(fixes, turns.apply(body)),
        )
        print(f"| {path.stem} | {' | '.join(cell(each, track) for each in results)} |", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 3600)
