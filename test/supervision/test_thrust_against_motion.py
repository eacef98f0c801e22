"""The checks on a body that differs from its file, and on a real one."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from moonpool import topics
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import Propulsion
from moonpool.signals import Attitude, Depth, Level, Thrust, Velocity
from supervision.bench import Bench, tank_reports


class Shaken:
    """Thrusters under random commands, on a body of independent axes that differs from its file."""

    def __init__(self, bench, thrust=1.0, inertia=1.0, drag=1.0, late_steps=0, push_n=0.0):
        self.bench, vehicle = bench, bench.scenario.vehicle
        model, self.propulsion = Hydrodynamics(vehicle.body), Propulsion(vehicle)
        self.mass = inertia * np.array(model.hover[0])
        self.drag = drag * np.array([model.linear, model.hover[1]])
        self.turn = Rotation.identity()
        self.signs, self.push_n = np.full(8, thrust), push_n
        self.queue = [np.zeros(8)] * (late_steps + 1)
        self.place, self.speed, self.level_n = np.zeros(6), np.zeros(6), 2.0

    def __call__(self, _):
        noise, names = self.bench.noise, self.bench.scenario.vehicle.thruster_names
        self.propulsion.commands_n = (self.signs * self.queue[0]).tolist()
        before = self.place[3:].copy()
        for _ in range(2):
            force = np.array(self.propulsion.wrench(0.05)) + np.eye(6)[0] * self.push_n
            force[3:5] -= 1.3 * self.place[3:5]
            damping = self.drag[0] + self.drag[1] * abs(self.speed)
            self.speed = (self.mass * self.speed + 0.05 * force) / (self.mass + 0.05 * damping)
            self.place += 0.05 * self.speed
        self.turn *= Rotation.from_rotvec(self.place[3:] - before)
        levelling = np.array([0, 0, 0, 1, 1, 0]) * (-1.5 * self.place - self.speed)
        command = 0.7 * self.queue[-1] + noise(0, 1, 8) * self.level_n
        if self.level_n:
            command += 0.3 * np.linalg.pinv(self.propulsion.layout) @ levelling
        sensed = self.turn * Rotation.from_rotvec(noise(0, 0.005, 3))
        self.queue = [*self.queue[1:], command * bool(self.level_n)]
        return {
            topics.ATTITUDE: Attitude(0, tuple(sensed.as_quat().tolist())),
            topics.DEPTH: Depth(0, noise(self.place[2] - 20, 0.01)),
            topics.VELOCITY: Velocity(0, tuple(noise(self.speed[:3], 0.02).tolist())),
            topics.THRUST: Thrust(0, names, tuple(self.queue[-1].tolist()), ()),
        }


WRONG = [{}, {"thrust": 0.6, "inertia": 2, "drag": 0.2, "late_steps": 2, "push_n": 10}]


@pytest.mark.parametrize("plant", WRONG)
def test_sound_thrusters_are_not_blamed_for_a_wrong_model(plant):
    bench = Bench()
    reports = bench.run(20, Shaken(bench, **plant)).reports["thruster check"]
    assert [report.level for _, report in reports] == [Level.OK]


@pytest.mark.parametrize(
    ("plant", "number", "sign", "finding"),
    [({}, 1, -1, "reversed"), ({}, 6, 0, "unresponsive"), (WRONG[1], 1, -1, None)],
)
def test_a_thruster_is_named_by_the_motion(plant, number, sign, finding):
    bench = Bench()
    shaken, name = Shaken(bench, **plant), bench.scenario.vehicle.thruster_names[number]
    bench.run(3, shaken)
    shaken.signs[number] *= sign
    reports = bench.run(14 if plant else 9, shaken).reports["thruster check"]
    assert reports[-1][1].message.startswith(f"thruster {name} ")
    if plant:  # under so wrong a model it is named later, and less surely
        return
    assert reports[-1][1].details == ((finding, name),)
    assert reports[-1][1].level is (Level.ERROR if sign else Level.WARN)
    shaken.level_n, shaken.signs[number] = 0, shaken.signs[0]
    bench.run(18, shaken)
    assert (reports[-1][1].level, reports[-1][1].details) == (Level.WARN, ()), "it may be armed"
    shaken.level_n = 2
    assert bench.run(2, shaken) and reports[-1][1].level is Level.OK


def test_the_real_tank_logs_condemn_no_sensor_and_take_no_thruster_out(data):
    logs = sorted((data / "tank").glob("*run*.csv"))
    said = [health for log in logs for _, health in tank_reports(data, log)]
    assert len(logs) == 5 and all(health.level is Level.WARN for health in said)
    assert not any(health.details for health in said if health.name == "thruster check")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_tether_that_pulls_through_a_turn_is_not_blamed_on_a_thruster(seed, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    outside = importlib.import_module("outside_plant")
    rms_m, tilt_deg = outside.in_simulated_time(outside.WATERS["typical"], seed)  # allows no alarm
    assert rms_m < 0.15 and tilt_deg < 15
