"""The validator and the cross-checks, on scripted readings, with no filter behind them."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from moonpool import topics
from moonpool.block import Block
from moonpool.config.loading import changed
from moonpool.config.vehicle import layout
from moonpool.frames import quaternion
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import Propulsion
from moonpool.signals import Attitude, Depth, Fix, Level, State, Thrust, Values, Velocity, to_ns
from moonpool.supervision.screen import Screen
from supervision.desk import rov

DVL = {"vehicle.sensors.velocity": {"rate_hz": 10, "noise_mps": 0.02}}
SENSED = (topics.ATTITUDE, topics.DEPTH, topics.VELOCITY, topics.FIX)


class Echo(Block):
    """Stands where a filter would, and keeps what reaches it."""

    def __init__(self):
        self.taken, self.inflation, self.observed = defaultdict(list), {}, {}

    def handle(self, topic, signal, now_ns):
        self.taken[topic].append(signal)
        return []

    def inflate(self, topic, factor):
        self.inflation[topic] = factor

    def tick(self, now_ns):
        ages = {f"{name}_age_s": 0 for name in ("position", "depth", "heading")}
        turn = [a.orientation for a in self.taken[topics.ATTITUDE][-1:]] or [(0.0, 0.0, 0.0, 1.0)]
        return [
            (topics.OBSERVED, Values.of(now_ns, ages | self.observed)),
            (topics.ESTIMATE, State(now_ns, (0.0, 0.0, 0.0), turn[0])),
        ]


class Bench:
    """`run` calls a script every 0.1 s with the time, for readings by topic."""

    def __init__(self, overrides=DVL):
        self.scenario = scenario = changed(rov(), overrides)
        self.echo, self.step = Echo(), 0
        self.screen = Screen(self.echo, (*SENSED, topics.NET_POSE), scenario.vehicle, scenario.site)
        self.reports, self.lost = defaultdict(list), set()
        self.noise = np.random.default_rng(1).normal

    @property
    def now_ns(self):
        return 10**18 + self.step * to_ns(0.1)

    def run(self, seconds, script):
        for _ in range(round(10 * seconds)):
            self.step += 1
            for topic, signal in script(self.step / 10).items():
                stamped = replace(signal, stamp_ns=self.now_ns + signal.stamp_ns)
                self.screen.handle(topic, stamped, self.now_ns)
            for topic, signal in self.screen.tick(self.now_ns):
                if topic == topics.HEALTH:
                    self.reports[signal.name].append((self.step / 10, signal))
                elif topic == topics.OBSERVED:
                    self.lost = {k[:-6] for k, v in signal.as_dict().items() if v == math.inf}
        return self

    def last(self, key):
        return self.reports[f"sensor {key}"][-1][1]

    def state(self, key):
        return dict(self.last(key).details)["state"]

    def first_s(self, key, state):
        reports = self.reports[f"sensor {key}"]
        return next((s for s, h in reports if dict(h.details)["state"] == state), math.inf)

    def gauge(self, depth_m=10.0, sigma_m=0.01, late_s=0.0):
        return lambda _: {topics.DEPTH: Depth(-to_ns(late_s), self.noise(-depth_m, sigma_m))}

    def thrust(self, *wrench):
        forces = np.linalg.pinv(layout(self.scenario.vehicle.thrusters)) @ (*wrench, *[0] * 6)[:6]
        names = self.scenario.vehicle.thruster_names
        return {topics.THRUST: Thrust(0, names, tuple(forces.tolist()), ())}


def test_every_sensor_reports_alike_each_second_and_silence_is_a_fault():
    bench = Bench()
    bench.echo.observed = {"depth innovation": 0.25, "depth fused": 7}
    bench.run(10, bench.gauge())
    assert 8 <= len(bench.reports["sensor depth"]) <= 11 and len(bench.echo.taken["depth"]) == 100
    wanted = {"state": "ok", "used": "yes", "noise": "0.01 m", "dropped": "0"}
    assert dict(bench.last("depth").details) == wanted | {"innovation": "0.25", "fused": "7"}
    assert (
        bench.first_s("attitude", "waiting") == 0.1
        and 1 < bench.first_s("attitude", "silent") < 1.5
    )
    assert 5 < bench.first_s("fix", "silent") < 5.5 and bench.last("fix").level is Level.ERROR
    assert bench.lost == set(), "silence is timed out by the supervisor"


@pytest.mark.parametrize(
    ("lie", "state", "within_s"),
    [
        ({"depth_m": math.nan}, "invalid", 1.9),
        ({"late_s": -0.3}, "invalid", 1.9),
        ({"depth_m": -10}, "out of range", 1.9),
        ({"depth_m": 13e3}, "out of range", 1.9),
        ({"depth_m": 10.5}, "stepped", 1.9),
        ({"late_s": 2.1}, "late", 1.9),
        ({"sigma_m": 0}, "frozen", 2),
        ({"sigma_m": 2}, "noisy", 1.6),
    ],
)
def test_a_stream_that_lies_is_condemned_and_is_used_again_when_it_mends(lie, state, within_s):
    bench = Bench()
    bench.run(3, bench.gauge()).run(2.2, bench.gauge(**lie))
    assert bench.first_s("depth", state) <= 3 + within_s and bench.lost == {"depth"}
    assert ("spoils", "depth") in bench.last("depth").details
    before = len(bench.echo.taken["depth"])
    assert len(bench.run(1, bench.gauge(**lie)).echo.taken["depth"]) == before
    bench.run(20, bench.gauge())
    assert bench.state("depth") == "ok" and bench.lost == set()


def test_wild_readings_never_reach_the_filter_even_if_they_differ():
    bench = Bench()
    bench.run(3, bench.gauge())
    for wild_m in (95, 10.6, 10.3):
        bench.run(0.1, bench.gauge(wild_m))
    bench.run(3, bench.gauge())
    assert bench.state("depth") == "spiking" and bench.lost == set()
    assert max(-depth.z_m for depth in bench.echo.taken["depth"]) < 10.4


def test_a_step_is_taken_as_the_new_level_only_after_ten_seconds_without_thrust():
    bench = Bench()
    bench.run(3, bench.gauge()).run(15, lambda t: bench.gauge(15)(t) | bench.thrust(1))
    assert bench.run(9.5, lambda t: bench.gauge(15)(t) | bench.thrust(0)).lost == {"depth"}
    assert bench.run(20, bench.gauge(15)).lost == set()
    assert "stepped by +" in bench.last("depth").message and bench.last("depth").level is Level.WARN


@pytest.mark.parametrize(
    ("lie", "state"),
    [({"depth_m": 10.25}, "stepped"), ({"late_s": 0.6}, "late"), ({"sigma_m": 0.1}, "noisy")],
)
def test_a_lesser_trouble_is_a_warning(lie, state):
    bench = Bench()
    bench.run(3, bench.gauge()).run(4, bench.gauge(**lie))
    assert (bench.state("depth"), bench.last("depth").level) == (state, Level.WARN)
    assert bench.echo.inflation.get("depth", 1) == pytest.approx(
        10 if state == "noisy" else 1, rel=0.5
    )


@pytest.mark.parametrize(
    ("heave_n", "depth_m", "frozen"),
    [(0, 10, False), (3, 10, False), (-40, 10, True), (40, 0.1, False)],
)
def test_a_coarse_gauge_is_frozen_only_if_the_thrust_should_have_moved_it(heave_n, depth_m, frozen):
    bench = Bench()
    bench.run(
        5, lambda t: {topics.DEPTH: Depth(0, -round(depth_m + 1 - 0.2 * t, 1))} | bench.thrust(0)
    )
    bench.run(
        60 - 53 * frozen, lambda t: {topics.DEPTH: Depth(0, -depth_m)} | bench.thrust(0, 0, heave_n)
    )
    assert (bench.lost == {"depth"}) == frozen
    assert not frozen or 8.2 < bench.first_s("depth", "frozen") < 9.2  # 1 m at 0.34 m/s


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(("shown", "found_s"), [(1.0, math.inf), (0.75, math.inf), (0.0, 2.1)])
def test_a_compass_must_turn_as_the_gyros_do(sense, shown, found_s):
    def turning(t):
        yaw = bench.noise(sense * shown * 0.55 * t, 0.005)
        rates = (0.0, sense * 0.55 * math.sin(0.7), sense * 0.55 * math.cos(0.7))
        return {topics.ATTITUDE: Attitude(0, quaternion(0.7, 0, yaw), rate_rad_s=rates)}

    bench = Bench()
    assert bench.run(20, turning).first_s("attitude", "disagrees") == pytest.approx(
        found_s, abs=0.25
    )
    assert bench.lost == ({"heading"} if found_s < 20 else set())
    assert len(bench.echo.taken["attitude"]) == pytest.approx(min(10 * found_s, 200), abs=3)


def under_way(bench, error_mps=(0, 0, 0), fix_step_m=0.0, yaw_error=0.0):
    """North at 0.5 m/s and down at 0.4 m/s, with a fix twice a second."""

    def script(t):
        velocity = bench.noise(np.add((0.5, 0, -0.4), error_mps), 0.02)
        place = bench.noise((fix_step_m * (t > 6), 0.5 * t, 0), 0.02)
        found = {
            topics.ATTITUDE: Attitude(
                0, quaternion(0, 0, bench.noise(math.pi / 2 + yaw_error, 0.01))
            ),
            topics.VELOCITY: Velocity(0, tuple(velocity.tolist())),
            topics.DEPTH: Depth(0, bench.noise(-10 - 0.4 * t, 0.01)),
        }
        return found | ({} if bench.step % 5 else {topics.FIX: Fix(0, "", tuple(place.tolist()))})

    return script


@pytest.mark.parametrize(
    ("wrong", "against"),
    [
        ({}, None),
        ({"yaw_error": 0.3}, None),
        ({"fix_step_m": 5}, None),
        ({"error_mps": (0, 0, 0.3)}, None),
        ({"error_mps": (-0.35, 0, 0)}, "the position fix"),
        ({"error_mps": (0, 0.6, 0)}, "the position fix"),
        ({"error_mps": (0, 0, 0.8)}, "the depth gauge"),
    ],
)
def test_a_dvl_is_set_against_the_fixes_and_the_depth(wrong, against):
    bench = Bench()
    bench.run(20, under_way(bench, **wrong))
    assert (bench.first_s("velocity", "disagrees") < 9) == bool(against) and bench.lost == set()
    assert bench.last("velocity").message.startswith(
        f"the DVL drifts from {against}" if against else "the DVL is sound"
    )


def test_a_fix_that_stands_quite_still_is_blamed_rather_than_the_dvl():
    bench = Bench()
    moving = under_way(bench)
    bench.run(12, lambda t: moving(t) | {topics.FIX: Fix(0, "", (1.0, 2.0, -10.0))})
    assert (bench.state("fix"), bench.state("velocity"), bench.lost) == ("frozen", "ok", set())


@pytest.mark.parametrize(("surge_n", "found_s"), [(0, math.inf), (5, 2.3)])
def test_a_dvl_may_read_zero_only_while_the_thrusters_rest(surge_n, found_s):
    bench = Bench()
    bench.run(0.2, lambda t: {topics.VELOCITY: Velocity(0, (0.0, 0.0, 0.0))})
    bench.run(8, lambda t: bench.thrust(surge_n) | {topics.VELOCITY: Velocity(0, (0.0, 0.0, 0.0))})
    assert bench.first_s("velocity", "frozen") == pytest.approx(found_s, abs=0.25)
    assert bench.lost == ({"position"} if surge_n else set()), "the fix is silent"


def test_the_nets_pose_is_withheld_while_it_may_rest_on_a_rejected_reading():
    bench, pose = Bench(), {topics.NET_POSE: State(0, (0.0, 0.0, 0.0), quaternion(0, 0, 0))}
    for seconds, depth_m in ((1, 10), (0.1, 50), (1, 10)):
        bench.run(seconds, lambda t, depth_m=depth_m: bench.gauge(depth_m)(t) | pose)
    assert len(bench.echo.taken[topics.NET_POSE]) == 21 - 5
    bench.run(0.1, lambda t: {topics.FIX: Fix(0, topics.NODE, (0.0, 0.0, 0.0))} | bench.thrust(1))
    assert not bench.echo.taken[topics.FIX] and not bench.echo.taken[topics.THRUST]


@pytest.mark.parametrize(
    ("fused", "rejected", "warned"), [(1, 2, False), (2, 3, True), (3, 4, False)]
)
def test_an_acoustic_sensor_that_the_gate_rejects_often_is_named(fused, rejected, warned):
    bench = Bench()
    bench.echo.observed = {"fix fused": 50, "fix rejected": 50}
    bench.run(3, under_way(bench))
    bench.echo.observed = {
        "fix fused": 50 + fused,
        "fix rejected": 50 + rejected,
        "depth rejected": 99,
    }
    bench.run(1, under_way(bench))
    assert (bench.state("fix") == "rejected", bench.state("depth")) == (warned, "ok")


def test_a_filter_that_began_again_is_an_alarm_for_a_while():
    bench = Bench()
    bench.run(1, bench.gauge()).echo.observed = {"restarts": 1}
    (raised_s, raised), (cleared_s, cleared) = bench.run(15, bench.gauge()).reports["filter"]
    assert (raised.level, cleared.level) == (Level.WARN, Level.OK)
    assert cleared_s - raised_s == pytest.approx(10.2, abs=0.2)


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
    assert not bench.run(20, Shaken(bench, **plant)).reports["thruster check"]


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


def test_the_real_tank_logs_condemn_no_sensor(data):
    logs = sorted((data / "tank").glob("*run*.csv"))
    t200 = np.loadtxt(data / "thrusters/t200_16V.csv", delimiter=",", skiprows=1, encoding="utf-8")
    assert len(logs) == 5
    for log in logs:
        rows, bench = (
            np.genfromtxt(log, delimiter=",", names=True),
            Bench({"vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.1}}),
        )
        names = bench.scenario.vehicle.thruster_names

        def logged(_, rows=rows, bench=bench, names=names):
            row = rows[bench.step - 1]
            forces = 9.80665 * np.interp(
                [1500 + 400 * row[n] for n in names], t200[:, 0], t200[:, 5]
            )
            place = bench.noise([row[f"{axis}_m"] for axis in "xyz"], 0.1)
            return {
                topics.ATTITUDE: Attitude(
                    0, quaternion(*(row[f"{a}_rad"] for a in ("roll", "pitch", "yaw")))
                ),
                topics.DEPTH: Depth(0, float(row["z_m"])),
                topics.THRUST: Thrust(0, names, tuple(forces.tolist()), ()),
            } | ({} if bench.step % 10 else {topics.FIX: Fix(0, "", tuple(place.tolist()))})

        bench.run(len(rows) / 10, logged)
        said = {
            (s, h.message)
            for reports in bench.reports.values()
            for s, h in reports
            if h.level > Level.WARN
        }
        assert not said, log.name


def test_a_wild_first_reading_does_not_make_the_rest_a_step():
    bench = Bench()
    assert bench.run(0.1, bench.gauge(70)).run(8, bench.gauge()).state("depth") == "ok"
    assert len(bench.echo.taken["depth"]) > 75


@pytest.mark.parametrize(("sigma_m", "outliers", "inflated"), [(0.02, 0.1, False), (1.0, 0, True)])
def test_multipath_is_not_taken_for_noise(sigma_m, outliers, inflated):
    bench, chance = Bench(), np.random.default_rng(2).random

    def fixes(_):
        place = bench.noise(0, sigma_m, 3) + 5 * chance() * (chance() < outliers)
        return {} if bench.step % 5 else {topics.FIX: Fix(0, "", tuple(place.tolist()))}

    assert (bench.run(60, fixes).first_s("fix", "noisy") < 60) == inflated
