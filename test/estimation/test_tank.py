"""The observer on a real BlueROV2's motion and throttles, with made-up fixes of its track."""

import numpy as np

from flying import block_of
from moonpool import topics
from moonpool.frames import quaternion, rotation, to_body
from moonpool.physics.thruster import Curve
from moonpool.scenarios import load_scenario
from moonpool.signals import Attitude, Depth, Fix, Thrust, Velocity, to_ns, to_s

CONSTANT_VELOCITY_M = 0.265
"""What a constant-velocity filter does on this run, with fixes of the same noise."""


def judged(data, name, dvl):
    """The RMS error, and the share of errors beyond 3 sigma."""
    run = np.genfromtxt(data / "tank" / f"{name}.csv", delimiter=",", names=True)
    fitted = {"vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.05}} if dvl else {}
    scenario = load_scenario(data / "tank" / "tank.yaml", fitted)
    observer, names = block_of(scenario, "observer"), scenario.vehicle.thruster_names
    curve, track = Curve(scenario.vehicle.models[0]), np.c_[run["x_m"], run["y_m"], run["z_m"]]
    fixes, outputs = np.random.default_rng(1).normal(track, 0.1).tolist(), observer.tick(0)
    speeds = np.random.default_rng(2).normal(np.gradient(track, 0.1, axis=0), 0.05).tolist()
    for i, row in enumerate(run):
        now_ns, throttles = to_ns(i / 10), tuple(float(row[name]) for name in names)
        while observer.wake_ns < now_ns:
            outputs += observer.tick(observer.wake_ns)
        turn = quaternion(row["roll_rad"], row["pitch_rad"], row["yaw_rad"])
        for topic, signal in (
            (topics.ATTITUDE, Attitude(now_ns, turn)),
            (topics.DEPTH, Depth(now_ns, float(row["z_m"]))),
            *[(topics.VELOCITY, Velocity(now_ns, to_body(rotation(turn), speeds[i])))]
            * (dvl and i % 2 == 0),
            *[(topics.FIX, Fix(now_ns, "", tuple(fixes[i])))] * (i % 10 == 0),
            (topics.THRUST, Thrust(now_ns, names, tuple(map(curve.command, throttles)), throttles)),
        ):
            outputs += observer.handle(topic, signal, now_ns)
    states = [s for topic, s in outputs if topic == topics.ESTIMATE and to_s(s.stamp_ns) > 10]
    off = np.array([np.subtract(s.position_m, track[round(to_s(s.stamp_ns) * 10)]) for s in states])
    sigma = np.sqrt([s.pose_covariance[:8:7] for s in states])
    beyond = np.mean((abs(off[:, :2]) > 3 * sigma).any(axis=1))
    return np.sqrt(2 * np.mean(off[:, :2] ** 2)), beyond


def test_on_a_lively_run_it_beats_constant_velocity_and_is_honest(data):
    rms_m, beyond = judged(data, "12-01-2024-run1", dvl=False)
    assert rms_m < CONSTANT_VELOCITY_M and beyond < 0.05


def test_buffeting_at_full_throttle_is_not_taken_for_a_noisy_dvl(data):
    """With the DVL weighed down, the error is greater than that of one fix, 0.14 m."""
    rms_m, beyond = judged(data, "12-01-2024-run3", dvl=True)
    assert rms_m < 0.1 and beyond < 0.05
