"""The screen alone: scripted or logged readings, with no filter behind it."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from moonpool import topics
from moonpool.block import Block
from moonpool.config.vehicle import layout
from moonpool.frames import quaternion
from moonpool.signals import Attitude, Depth, Fix, State, Thrust, Values, Velocity, to_ns
from moonpool.supervision.screen import Screen
from supervision.desk import received, rov_with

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

    def __init__(self, overrides=DVL, **more):
        self.scenario = scenario = rov_with(overrides)
        self.echo, self.step = Echo(), 0
        inputs = *SENSED, topics.NET_POSE
        self.screen = Screen(self.echo, inputs, scenario.vehicle, scenario.site, **more)
        self.reports, self.lost, self.observed = defaultdict(list), set(), {}
        self.noise = np.random.default_rng(1).normal

    @property
    def now_ns(self):
        return 10**18 + self.step * to_ns(0.1)

    def run(self, seconds, script):
        for _ in range(round(10 * seconds)):
            self.step += 1
            for topic, signal in script(self.step / 10).items():
                stamped = replace(signal, stamp_ns=self.now_ns + signal.stamp_ns)
                self.screen.handle(*received(topic, stamped), self.now_ns)
            for topic, signal in self.screen.tick(self.now_ns):
                if topic == topics.HEALTH:
                    self.reports[signal.name].append((self.step / 10, signal))
                elif topic == topics.OBSERVED:
                    self.observed = signal.as_dict()
                    self.lost = {k[:-6] for k, v in self.observed.items() if v == math.inf}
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


def tank_reports(data, log, dvl=False):
    """The time and report of each trouble, in a real BlueROV2's run in a tank."""
    rows = np.genfromtxt(log, delimiter=",", names=True)
    t200 = np.loadtxt(data / "thrusters/t200_16V.csv", delimiter=",", skiprows=1, encoding="utf-8")
    bench = Bench({"vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.1}} | (DVL if dvl else {}))
    names = bench.scenario.vehicle.thruster_names

    def logged(_):
        row = rows[bench.step - 1]
        forces = 9.80665 * np.interp([1500 + 400 * row[n] for n in names], t200[:, 0], t200[:, 5])
        turn = quaternion(*(row[f"{angle}_rad"] for angle in ("roll", "pitch", "yaw")))
        found = {
            topics.ATTITUDE: Attitude(0, turn),
            topics.DEPTH: Depth(0, float(row["z_m"])),
            topics.THRUST: Thrust(0, names, tuple(forces.tolist()), ()),
        }
        if dvl:
            speeds = bench.noise([row[f"{axis}_mps"] for axis in "uvw"], 0.02)
            found[topics.VELOCITY] = Velocity(0, tuple(speeds.tolist()))
        if bench.step % 10 == 0:
            place = bench.noise([row[f"{axis}_m"] for axis in "xyz"], 0.1)
            found[topics.FIX] = Fix(0, "", tuple(place.tolist()))
        return found

    bench.run(len(rows) / 10, logged)
    return [(s, health) for said in bench.reports.values() for s, health in said if health.level]
