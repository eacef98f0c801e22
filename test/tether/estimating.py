"""Runs of the whole stack in which the tether estimator is judged against the truth."""

import math
from collections import defaultdict

import numpy as np

from moonpool import topics
from moonpool.runtime.dispatcher import Dispatcher
from moonpool.runtime.run_loop import START_NS, run
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.signals import Level, to_s

SCENARIO = "bluerov2-tethered"


def sheared(towards_deg, top_mps, bottom_mps, veer_deg=0.0):
    """A current that changes in speed and direction down to the harbour's bottom."""

    def row(depth_m, speed, angle_deg):
        east, north = math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))
        return {"depth_m": depth_m, "velocity_mps": [speed * east, speed * north, 0]}

    rows = row(0, top_mps, towards_deg), row(20, bottom_mps, towards_deg + veer_deg)
    return {"plant.current_profile": list(rows)}


def middle(points_m):
    points = np.array(points_m)
    arcs = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    return [np.interp(arcs[-1] / 2, arcs, axis) for axis in points.T]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


class Trial:
    """`change` may alter the parts, and `prepare` the blocks, before the run."""

    def __init__(self, overrides, name=SCENARIO, change=list, prepare=None):
        self.scenario, self.log = load_scenario(name, overrides), defaultdict(list)
        parts = change(wiring(self.scenario, "sim"))
        dispatcher = Dispatcher(parts, lambda topic, signal, _: self.log[topic].append(signal))
        if prepare:
            prepare(dispatcher.blocks)
        run(dispatcher, START_NS, self.scenario.duration_s)

    def times(self, topic):
        return np.array([to_s(signal.stamp_ns - START_NS) for signal in self.log[topic]])

    def column(self, topic, name):
        return np.array([signal.as_dict()[name] for signal in self.log[topic]])

    def _held(self, topic, from_s, estimated=topics.TETHER_ESTIMATE):
        """The rows of a true topic, and for each the last estimate before it."""
        rows = np.flatnonzero(self.times(topic) >= from_s)
        return rows, self.times(estimated).searchsorted(self.times(topic)[rows]) - 1

    def errors(self, true_name, name, from_s=30):
        """The truth, the error, and the stated standard deviation."""
        rows, held = self._held(topics.TETHER_TRUTH, from_s)
        truth = self.column(topics.TETHER_TRUTH, true_name)[rows]
        error = self.column(topics.TETHER_ESTIMATE, name)[held] - truth
        return truth, error, self.column(topics.TETHER_ESTIMATE, f"sigma_{name}")[held]

    def middle_errors(self, from_s=30):
        """The error of the cable's middle, and the stated one."""
        rows, held = self._held(topics.TETHER_SHAPE, from_s)
        _, shapes = self._held(topics.TETHER_SHAPE, from_s, topics.TETHER_ESTIMATED_SHAPE)
        true, estimated = self.log[topics.TETHER_SHAPE], self.log[topics.TETHER_ESTIMATED_SHAPE]
        apart = [
            math.dist(middle(true[i].points_m), middle(estimated[j].points_m))
            for i, j in zip(rows, shapes, strict=True)
        ]
        return np.array(apart), self.column(topics.TETHER_ESTIMATE, "sigma_middle_m")[held]

    def alarms(self):
        """For each piece of advice, the time and the text with which it was first raised."""
        raised = {}
        for time_s, health in zip(self.times(topics.HEALTH), self.log[topics.HEALTH], strict=True):
            if health.name.startswith("tether ") and health.level > Level.OK:
                raised.setdefault(health.name, (time_s, health.message))
        return raised

    def taut_at_s(self, since_s):
        """When the pull, over a second, first passed twice the most before `since_s`, and 5 N."""
        times, pull = (
            self.times(topics.TETHER_TRUTH),
            self.column(topics.TETHER_TRUTH, "tether_force_n"),
        )
        width = round(1 / np.median(np.diff(times)))
        pull = np.convolve(pull, np.ones(width) / width, "same")
        usual = pull[(times > 20) & (times < since_s)].max()
        over = times[(times > since_s) & (pull > max(2 * usual, usual + 5))]
        return over[0] if len(over) else math.inf


def strays_m(overrides, place, duration_s):
    """How far from a place, at which it starts, the vehicle is over the last 10 s of a hold."""
    there = {"plant.start": place.model_dump(), "mission.waypoints": [place.model_dump()]}
    # Fixes and a velocity sensor, so that neither the net's reach nor its noise decides.
    sensed = {
        "site.net": None,
        "devices.modem": None,
        "vehicle.sensors.fix": {"rate_hz": 4, "noise_m": 0.02},
        "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.01},
    }
    trial = Trial(
        {**overrides, **there, **sensed, "tether.estimate": False, "duration_s": duration_s}
    )
    late = np.array(trial.log[topics.TRUTH])[trial.times(topics.TRUTH) > duration_s - 10]
    return rms([math.dist(state.position_m, place.position_m) for state in late])
