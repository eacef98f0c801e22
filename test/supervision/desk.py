"""The supervisor alone, with every other layer off: what it is told is whatever a test says."""

import math
import pickle
from collections import defaultdict
from functools import cache

from flying import block_of
from moonpool import topics
from moonpool.config.loading import changed
from moonpool.frames import quaternion
from moonpool.scenarios import load_scenario
from moonpool.signals import Drive, Flag, Health, Level, Request, State, Values, to_ns

USBL = {"vehicle.sensors.fix": {"rate_hz": 2, "noise_m": 0.02}, "site.net": None}


@cache
def rov():
    return load_scenario("bluerov2-hold", {**USBL, "devices.modem": None})


_CHANGED = {}


def rov_with(overrides):
    """Kept, since to change a scenario takes longer than most tests."""
    if repr(overrides) not in _CHANGED:
        _CHANGED[repr(overrides)] = changed(rov(), overrides) if overrides else rov()
    return _CHANGED[repr(overrides)]


def received(topic, signal):
    """As they come off the wire: equal to what was sent, but never the same objects."""
    return pickle.loads(pickle.dumps((topic, signal)))


def state(now_ns, place, turn_deg, variances=(0.01,) * 6):
    covariance = [0.0] * 36
    covariance[::7] = variances
    orientation = quaternion(*map(math.radians, turn_deg))
    return State(now_ns, tuple(place), orientation, pose_covariance=tuple(covariance))


class Desk:
    """Attributes are the present truth as the supervisor hears it, every 0.1 s."""

    def __init__(self, overrides=None, mode="replay"):
        self.scenario = rov_with(overrides)
        self.block = block_of(self.scenario, "supervisor", mode)
        self.now_ns, self.log = 10**18, defaultdict(list)
        self.place, self.turn_deg, self.variances = [1.0, 2.0, -10.0], [0, 0, 0], [0.01] * 6
        self.wanted, self.wanted_deg = [1.0, 2.0, -10.0], 0
        self.ages = {"position_age_s": 0, "depth_age_s": 0, "heading_age_s": 0}
        self.shares, self.drive, self.kept = [1.0] * 6, None, None
        self.joy, self.silent, self.reports = None, set(), []

    def send(self, topic, signal):
        self._keep(self.block.handle(*received(topic, signal), self.now_ns))

    def _keep(self, outputs):
        for topic, signal in outputs:
            self.log[topic].append(signal)

    def run(self, seconds, until=lambda: False):
        """The seconds that passed before `until`, or infinity."""
        for step in range(1, round(seconds * 10) + 1):
            now_ns = self.now_ns = self.now_ns + to_ns(0.1)
            drive = self.drive or ("armed" if self.leased else "ready")
            heard = {
                topics.OBSERVED: Values.of(now_ns, self.ages),
                topics.ESTIMATE: state(now_ns, self.place, self.turn_deg, self.variances),
                topics.REFERENCE: state(now_ns, self.wanted, (0, 0, self.wanted_deg)),
                topics.DRIVE: Drive(now_ns, drive, tuple(self.shares), self.kept),
                topics.JOY: self.joy,
            }
            for topic, signal in heard.items():
                if signal and topic not in self.silent:
                    self.send(topic, signal)
            for report in self.reports:
                self.send(topics.HEALTH, report)
            self._keep(self.block.tick(now_ns))
            if until():
                return round(step / 10, 1)
        return math.inf

    def ask(self, words, stamp_ns=0):
        """Why a request was refused, or nothing."""
        self.send(topics.REQUEST, Request(stamp_ns, "test", words))
        reply = self.log[topics.REPLY][-1]
        return "" if reply.accepted else reply.message

    def arm(self, mode="position"):
        self.run(0.2)
        assert self.ask(f"arm {mode}") == ""
        self.run(0.2)
        assert self.mode == mode
        return self

    def report(self, name, level=Level.OK, message="", *details):
        self.send(topics.HEALTH, Health(self.now_ns, name, level, message, details))

    def leak(self):
        self.send(topics.LEAK, Flag(True))
        self.run(0.4)
        return self

    def falls_back_in(self, seconds=15):
        before = self.orders
        return self.run(seconds, lambda: self.orders is not before)

    @property
    def leased(self):
        return bool(self.log[topics.LEASE]) and self.log[topics.LEASE][-1].armed

    @property
    def orders(self):
        return self.log[topics.ORDERS][-1]

    @property
    def status(self):
        return self.log[topics.STATUS][-1]

    @property
    def mode(self):
        return self.status.mode.value

    @property
    def alarms(self):
        return {alarm.name: alarm.text for alarm in self.status.alarms}

    @property
    def sticks(self):
        return self.log[topics.PILOT][-1].values
