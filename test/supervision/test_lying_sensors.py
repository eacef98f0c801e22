"""Faults from the field, in closed loop, judged on the truth."""

import importlib
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dive import Dive, joystick
from moonpool import topics
from moonpool.frames import angles, quaternion
from moonpool.plant.faults import Faults
from moonpool.signals import Attitude, Depth, Velocity, to_ns

DVL = {"vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.02}}
GYROS = {"vehicle.sensors.attitude.gyro_noise_deg_s": 0.5}


def fault(kind, target="", at_s=5, **more):
    return {"at_s": at_s, "kind": kind, "target": target, **more}


def faulty(*faults, goto="", seconds=15, **overrides):
    """A BlueROV2 at 10 m under a limit of 20 m, which is sent off a second before the fault."""
    dive = Dive({"plant.faults": list(faults), "safety.max_depth_m": 20, **overrides}).arm()
    dive.run(4 - dive.time_s)
    assert not goto or dive.ask(f"goto {goto}") == ""
    dive.run(seconds + 1)
    return dive


def rewrite(monkeypatch, change, from_s=5):
    """Let `change` alter each reading from a time on, as no kind of `plant.faults` does."""
    honest, start = Faults.reading, []

    def reading(self, name, read, state):
        start.append(state.stamp_ns)
        signal = honest(self, name, read, state)
        return change(signal) if signal and state.stamp_ns - start[0] >= to_ns(from_s) else signal

    monkeypatch.setattr(Faults, "reading", reading)


def alarms(dive, by_s=15):
    statuses = (s for s in dive.log[topics.STATUS] if s.stamp_ns < dive.start_ns + to_ns(by_s))
    return {
        (a.name, a.text)
        for status in statuses
        if status.cause != "not yet armed"
        for a in status.alarms
    }


def said(dive, name, words=""):
    return any(name == seen and words in text for seen, text in alarms(dive))


def deepest(dive):
    return max(-state.position_m[2] for state in dive.log[topics.TRUTH])


def farthest(dive):
    return max(math.hypot(*state.position_m[:2]) for state in dive.log[topics.TRUTH])


def turns(dive):
    yaws = np.unwrap([angles(state.orientation)[2] for state in dive.log[topics.TRUTH]])
    return np.ptp(yaws) / math.tau


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (fault("sensor_frozen", "depth"), "frozen"),
        (fault("sensor_frozen", "depth", at_s=0), "frozen"),
        (fault("sensor_zero", "depth"), "zeros"),
        (fault("sensor_bias", "depth", size=-6), "stepped by -"),
        (fault("sensor_noisy", "depth", size=3), "noisy"),
        (fault("sensor_late", "depth", size=4), "late"),
    ],
)
def test_a_gauge_that_lies_is_named_and_not_steered_by(lie, words):
    dive = faulty(lie, goto="depth_m=12")
    assert said(dive, "sensor depth", words)
    assert dive.mode == "disarmed" and dive.status["failsafe"] in ("depth_lost", "off_depth")
    assert deepest(dive) < 13


@pytest.mark.parametrize("size_m", [85, 3, -8])
def test_three_wild_depths_are_rejected(size_m):
    dive = faulty(fault("sensor_spike", "depth", size=size_m, for_s=0.3), seconds=8)
    assert said(dive, "sensor depth", "wild") and dive.status["failsafe"] == ""
    assert all(abs(s.position_m[2] + 10) < 0.15 for s in dive.log[topics.TRUTH])


def test_a_noisy_gauge_is_weighed_by_its_real_noise():
    dive = faulty(fault("sensor_noisy", "depth", size=0.2), seconds=20)
    assert said(dive, "sensor depth", "noisy") and dive.mode == "position"
    heave_n = [wrench.values[2] for wrench in dive.since(topics.WRENCH, 15)]
    assert np.std(heave_n) < 10 and abs(dive.depth - 10) < 0.3


@pytest.mark.parametrize("step_m", [0.01, 0.1])
def test_a_quantised_gauge_on_a_vehicle_at_rest_is_not_frozen(monkeypatch, step_m):
    def coarse(signal):
        if isinstance(signal, Depth):
            return replace(signal, z_m=round(signal.z_m / step_m) * step_m)
        return signal

    rewrite(monkeypatch, coarse, from_s=0)
    quiet = {"vehicle.sensors.depth.noise_m": step_m / 3, "vehicle.body.net_buoyancy_n": 0}
    dive = Dive(quiet)
    dive.run(6)
    dive.arm().run(25)
    assert not said(dive, "sensor depth", "frozen") and dive.mode == "position", dive.status


@pytest.mark.parametrize(("start_m", "error_m"), [(3, -12.95), (3, -10.08), (1, 1000)])
def test_pressure_in_the_wrong_unit_refuses_arming(start_m, error_m):
    dive = Dive(
        {
            "plant.start.depth_m": start_m,
            "plant.faults": [fault("sensor_bias", "depth", 0, size=error_m)],
        }
    )
    dive.run(3)
    assert "hPa" in dive.ask("arm") and dive.mode == "disarmed"


def test_a_compass_that_freezes_in_a_turn_stops_the_yawing():
    dive = faulty(fault("sensor_frozen", "attitude"), goto="heading_deg=260")
    assert said(dive, "sensor attitude", "frozen") and not dive.thrusting and turns(dive) < 1


@pytest.mark.parametrize(("jitter_rad", "more"), [(0.0, {}), (0.0, GYROS), (0.01, GYROS)])
def test_a_stuck_compass_is_named_while_roll_pitch_and_gyros_work(monkeypatch, jitter_rad, more):
    stuck, noise = [], np.random.default_rng(0)

    def stick(signal):
        if not isinstance(signal, Attitude):
            return signal
        roll, pitch, yaw = angles(signal.orientation)
        stuck.append(yaw)
        return replace(
            signal, orientation=quaternion(roll, pitch, noise.normal(stuck[0], jitter_rad))
        )

    rewrite(monkeypatch, stick)
    dive = faulty(goto="heading_deg=260", **more)
    assert said(dive, "sensor attitude", "compass") and not dive.thrusting and turns(dive) < 1


@pytest.mark.parametrize("at_s", [0, 5])
def test_a_dvl_that_reports_zeros_is_left_out(at_s):
    current = {"plant.current_mps": [0.3, 0, 0]}
    dive = faulty(fault("sensor_zero", "velocity", at_s), **DVL, **current)
    assert said(dive, "sensor velocity", "zeros")
    assert dive.mode == "position" and math.hypot(*dive.position[:2]) < 0.5


def mirrored(signal):
    if isinstance(signal, Velocity):
        u, v, w = signal.velocity_mps
        return replace(signal, velocity_mps=(u, -v, -w))
    return signal


def test_a_dvl_with_its_sway_reversed_is_named(monkeypatch):
    rewrite(monkeypatch, mirrored)
    dive = faulty(goto="north_m=4", **DVL)
    assert said(dive, "sensor velocity")
    driven = {thrust.stamp_ns for thrust in dive.log[topics.THRUST] if any(thrust.throttle)}
    held = [s.position_m for s in dive.log[topics.TRUTH] if s.stamp_ns in driven]
    assert all(-3 < north < 7 for _, north, _ in held)


def test_a_lone_dvl_with_reversed_axes_is_named_and_not_steered_by(monkeypatch):
    rewrite(monkeypatch, mirrored, from_s=0)
    dive = faulty(goto="north_m=4", seconds=8, **DVL, **{"vehicle.sensors.fix": None})
    assert said(dive, "sensor velocity", "axes") and dive.status["failsafe"] == "position_lost"
    assert dive.mode == "depth_heading" and farthest(dive) < 3 and deepest(dive) < 11


@pytest.mark.parametrize("thruster", ["fore_port", "aft_starboard", "lift_aft_port"])
def test_a_thruster_that_is_wired_backwards_is_stopped_and_named(thruster):
    dive = Dive(
        {
            "plant.faults": [fault("thruster_reversed", thruster, 0)],
            "plant.current_mps": [0.1, 0.1, 0],
        }
    )
    dive.run(2)
    assert dive.ask("arm") == dive.ask("goto east_m=2 depth_m=11") == ""
    dive.run(10)
    assert said(dive, "thruster check", thruster) and not dive.thrusting
    assert turns(dive) < 1 and farthest(dive) < 5 and deepest(dive) < 14


def test_a_stuck_thruster_is_named():
    dive = faulty(fault("thruster_stuck", "aft_port", 6), goto="east_m=2 north_m=1", seconds=20)
    assert said(dive, "thruster check", "aft_port")
    assert turns(dive) < 1 and farthest(dive) < 5


@pytest.mark.parametrize(
    "second",
    [
        fault("sensor_dead", "depth", 7),
        fault("sensor_frozen", "attitude", 7),
        fault("sensor_bias", "depth", 7, size=-7),
        fault("sensor_dead", "depth", 3.2),
        fault("sensor_bias", "fix", 7, size=30),
    ],
)
def test_a_second_fault_does_not_cancel_an_ascent(second):
    sinks = {"vehicle.body.net_buoyancy_n": -5}
    dive = faulty(fault("leak"), second, seconds=30, **sinks)
    assert dive.mode == "surface" and dive.depth < 0.6 and deepest(dive) < 10.5


def test_an_ascent_outlives_the_operator_and_the_observer():
    dive = Dive({"plant.start.depth_m": 6, "vehicle.body.net_buoyancy_n": -5})
    dive.joy = joystick()
    assert dive.arm().ask("arm surface") == ""
    dive.joy = None
    dive.run(3)
    dive.freeze("observer")
    dive.run(15)
    assert dive.mode == "surface" and dive.depth < 0.6


@pytest.mark.parametrize("size_m", [9e7, 9e6, 500])
def test_fixes_far_away_move_nothing(size_m):
    dive = faulty(fault("sensor_bias", "fix", size=size_m), seconds=20)
    assert said(dive, "sensor fix") and dive.mode == "depth_heading"
    assert farthest(dive) < 3 and abs(dive.depth - 10) < 0.5


def test_sticks_that_come_ever_later_are_not_obeyed():
    dive = Dive({"safety.failsafes.operator_lost": "warn"})
    dive.joy = joystick()
    dive.arm("depth_heading").joy = None
    for step in range(200):
        late_ns = to_ns(step / 40)
        dive.send(topics.JOY, replace(joystick(surge=1.0), stamp_ns=dive.now_ns - late_ns))
        dive.run(0.1)
        assert late_ns < to_ns(0.6) or not any(dive.log[topics.PILOT][-1].values)
    assert "late" in dive.status["alarm joystick"]


@pytest.mark.parametrize("seed", [*range(12), 33])
def test_a_slice_of_the_benchmark(monkeypatch, seed):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    benchmark = importlib.import_module("faults")
    name, lie, scenario = benchmark.drawn(seed)
    trial = benchmark.fly(scenario, lie["at_s"])
    assert trial.armed and not benchmark.broken_bounds(name, trial), (lie, trial)
