"""The observer on a real BlueROV2's motion and throttles, with made-up fixes of its track."""

import numpy as np

from flying import block_of
from moonpool import topics
from moonpool.frames import quaternion
from moonpool.physics.thruster import Curve
from moonpool.scenarios import load_scenario
from moonpool.signals import Attitude, Depth, Fix, Thrust, to_ns, to_s

CONSTANT_VELOCITY_M = 0.265
"""What a constant-velocity filter does on this run, with fixes of the same noise."""


def test_on_a_lively_run_it_beats_constant_velocity_and_is_honest(data):
    run = np.genfromtxt(data / "tank" / "12-01-2024-run1.csv", delimiter=",", names=True)
    scenario = load_scenario(data / "tank" / "tank.yaml")
    observer, names = block_of(scenario, "observer").estimator, scenario.vehicle.thruster_names
    curve, track = Curve(scenario.vehicle.models[0]), np.c_[run["x_m"], run["y_m"], run["z_m"]]
    fixes, outputs = np.random.default_rng(1).normal(track, 0.1).tolist(), observer.tick(0)
    for i, row in enumerate(run):
        now_ns, throttles = to_ns(i / 10), tuple(float(row[name]) for name in names)
        while observer.wake_ns < now_ns:
            outputs += observer.tick(observer.wake_ns)
        turn = quaternion(row["roll_rad"], row["pitch_rad"], row["yaw_rad"])
        for topic, signal in (
            (topics.ATTITUDE, Attitude(now_ns, turn)),
            (topics.DEPTH, Depth(now_ns, float(row["z_m"]))),
            *[(topics.FIX, Fix(now_ns, "", tuple(fixes[i])))] * (i % 10 == 0),
            (topics.THRUST, Thrust(now_ns, names, tuple(map(curve.command, throttles)), throttles)),
        ):
            outputs += observer.handle(topic, signal, now_ns)
    states = [s for topic, s in outputs if topic == topics.ESTIMATE and to_s(s.stamp_ns) > 10]
    off = np.array([np.subtract(s.position_m, track[round(to_s(s.stamp_ns) * 10)]) for s in states])
    sigma = np.sqrt([s.pose_covariance[:8:7] for s in states])
    assert np.sqrt(2 * np.mean(off[:, :2] ** 2)) < CONSTANT_VELOCITY_M
    assert np.mean((abs(off[:, :2]) > 3 * sigma).any(axis=1)) < 0.05
