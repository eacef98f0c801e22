"""The block's guards, signal by signal."""

import math

import numpy as np
import pytest

from flying import block_of
from moonpool import topics
from moonpool.errors import InputError
from moonpool.estimation.gating import FixGate
from moonpool.plant.tethered.ship import Ship, Winch
from moonpool.scenarios import load_scenario
from moonpool.signals import (
    UNKNOWN,
    Fix,
    Lease,
    Level,
    Mode,
    Orders,
    State,
    Values,
    Waypoint,
    to_ns,
)

LEVEL = (0.0, 0.0, 0.0, 1.0)


class Bridge:
    """A ship and a winch over a sled that never moves, ordered 100 m north and 50 m down."""

    def __init__(self, overrides=None, depth_m=2550):
        scenario = load_scenario("mangus-move", {"deep.controller": "dahlin", **(overrides or {})})
        self.block, self.now_ns = block_of(scenario, "deep"), 10**18
        self.ship = Ship(scenario.ship, scenario.plant.ship)
        self.winch = Winch(scenario.winch, 2500, (1, 1e4))
        self.route, self.fix_m = (Waypoint((0, 100, -depth_m), 0),), (0, 0, -2500)
        self.armed, self.tension_n, self.silent, self.obeys = 1, 25e3, set(), True
        self.order(Mode.MISSION)

    def order(self, mode):
        self.block.handle(topics.ORDERS, Orders(self.now_ns, mode, self.route), self.now_ns)

    def run(self, duration_s):
        """The last signal on each topic in that time."""
        said, self.rates = {}, []
        for _ in range(4 * duration_s):
            now_ns = self.now_ns
            drum = {"length_m": self.winch.length_m, "tension_n": self.tension_n}
            heard = {
                topics.LEASE: Lease(now_ns, bool(self.armed)),
                topics.SHIP_STATE: State(now_ns, self.ship.position_m, LEVEL),
                topics.WINCH_STATE: Values.of(now_ns, drum),
                **({} if now_ns % to_ns(5) else {topics.FIX: Fix(now_ns, "", self.fix_m)}),
            }
            for topic in sorted(heard.keys() - self.silent):
                self.block.handle(topic, heard[topic], now_ns)
            for topic, signal in self.block.tick(now_ns):
                said[topic] = signal
                if topic == topics.SHIP_COMMAND and self.obeys:
                    self.ship.steer(*signal.position_m[:2])
                elif topic == topics.WINCH_COMMAND:
                    self.winch.command(signal.values[0])
                    self.rates.append(signal.values[0])
            self.ship.advance(0.25)
            self.winch.advance(0.25)
            self.now_ns += to_ns(0.25)
        return said

    def still(self):
        return math.hypot(*self.ship.velocity_mps, self.winch.rate_mps) < 0.03


def test_the_advice_is_the_command_and_both_keep_the_limits():
    bridge = Bridge({"winch.acceleration_mps2": 0.1, "winch.speed_mps": 0.4})
    advice = bridge.run(30)[topics.ADVICE].as_dict()
    assert advice["speed_mps"] == pytest.approx(0.5)
    assert advice["range_m"] == pytest.approx(0.5 * 10, abs=0.3)
    assert advice["bearing_deg"] == pytest.approx(0, abs=0.1)
    assert advice["winch_mps"] == pytest.approx(0.4) == max(bridge.rates)
    assert abs(np.diff([0, *bridge.rates])).max() == pytest.approx(0.1 / 4)


@pytest.mark.parametrize("cause", ["disarmed", "stale lease", "manual"])
def test_without_leave_it_stops_both_and_falls_silent(cause):
    bridge = Bridge()
    bridge.run(22)
    assert not bridge.still()
    bridge.armed = cause != "disarmed"
    bridge.silent = {topics.LEASE} if cause == "stale lease" else set()
    bridge.order(Mode.MANUAL if cause == "manual" else Mode.MISSION)
    bridge.run(5)
    assert bridge.still()
    assert set(bridge.run(10)) == {topics.HEALTH, topics.ADVICE}


@pytest.mark.parametrize("controller", ["dahlin", "planned"])
def test_a_lost_fix_holds_and_a_long_loss_needs_the_operator(controller):
    bridge = Bridge({"deep.controller": controller})
    bridge.run(11)
    bridge.silent = {topics.FIX}
    assert bridge.run(25)[topics.HEALTH].level is Level.OK
    assert not bridge.still()
    assert bridge.run(10)[topics.HEALTH].level is Level.ERROR
    assert bridge.still()
    bridge.silent = set()
    assert bridge.run(10)[topics.HEALTH].level is Level.OK
    bridge.silent = {topics.FIX}
    bridge.run(130)
    bridge.silent = set()
    assert "arm, or give a set-point" in bridge.run(20)[topics.HEALTH].message
    assert bridge.still()
    bridge.order(Mode.POSITION)
    bridge.run(10)
    assert not bridge.still()


@pytest.mark.parametrize("topic", [topics.SHIP_STATE, topics.WINCH_STATE])
def test_silent_feedback_stops_the_winch(topic):
    bridge = Bridge()
    bridge.run(10)
    bridge.silent = {topic}
    assert "no word" in bridge.run(6)[topics.HEALTH].message
    assert bridge.rates[0] > 0 == bridge.rates[-1]


@pytest.mark.parametrize("wild_m", [(0, 0, -2900), (300, 0, -2500), (0, 0, math.nan)])
def test_a_wild_fix_moves_nothing(wild_m):
    clean, fooled = Bridge(), Bridge()
    clean.run(15), fooled.run(15)
    clean.silent, fooled.fix_m = {topics.FIX}, wild_m
    wanted, got = clean.run(10), fooled.run(10)
    assert all(got[t] == wanted[t] for t in (topics.SHIP_COMMAND, topics.WINCH_COMMAND))


def test_fixes_that_agree_are_believed_after_all():
    bridge = Bridge()
    bridge.run(15)
    bridge.fix_m = (0, 0, -2600)
    bridge.run(20)
    assert bridge.rates[-1] == pytest.approx(-0.5)


@pytest.mark.parametrize(("key", "limit_m", "depth_m"), [("max", 2510, 2600), ("min", 2490, 2400)])
def test_the_winch_stops_short_of_its_length_limits(key, limit_m, depth_m):
    bridge = Bridge({f"winch.{key}_length_m": limit_m}, depth_m)
    assert "length limit" in bridge.run(60)[topics.HEALTH].message
    assert 9.9 < abs(bridge.winch.length_m - 2500) <= 10


@pytest.mark.parametrize(
    ("tension_n", "depth_m", "rate_mps"),
    [(5e4, 2450, 0), (5e4, 2550, 0.5), (10, 2550, 0), (10, 2450, -0.5)],
)
def test_the_winch_never_worsens_a_tension_beyond_its_limits(tension_n, depth_m, rate_mps):
    bridge = Bridge({"deep.winch": {"min_tension_n": 1e3, "max_tension_n": 4e4}}, depth_m)
    bridge.tension_n = tension_n
    bridge.run(10)
    assert bridge.rates[-1] == pytest.approx(rate_mps)


def test_a_ship_that_ignores_the_advice_is_waited_for():
    bridge = Bridge()
    bridge.obeys = False
    assert bridge.run(300)[topics.ADVICE].as_dict()["range_m"] < 15 + 0.5 * (10 + 5) + 0.1


def test_the_ship_stays_within_its_reach_of_a_snagged_sled():
    bridge = Bridge({"deep.reach_m": 120})
    bridge.run(700)
    assert bridge.ship.position_m[1] == pytest.approx(220, abs=1)


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("hylas-hover", {"deep.controller": "smith"}, "needs a ship"),
        ("mangus-move", {"deep.links": None}, "moonpool identify"),
        ("mangus-move", {"vehicle.sensors.fix": None, "devices.usbl": None}, "needs fixes"),
        ("mangus-move", {"deep.model.delay_s": 3000}, "limit of 200 periods"),
    ],
)
def test_what_a_controller_lacks_is_named(name, overrides, words):
    with pytest.raises(InputError, match=words):
        load_scenario(name, overrides)


def test_a_lease_that_ran_out_needs_a_new_arming():
    bridge = Bridge()
    bridge.run(22)
    for silent, armed in (({topics.LEASE}, 1), (set(), 1), (set(), 0)):
        bridge.silent, bridge.armed = silent, armed
        bridge.run(6)
        assert bridge.still()
    bridge.armed = 1
    bridge.run(11)
    assert not bridge.still()


def test_a_fix_that_carries_no_information_is_not_believed():
    scenario = load_scenario("mangus-move", {"deep.controller": "dahlin"})
    fixes = FixGate(scenario.deep, "", scenario.vehicle.sensors.fix.noise_m, scenario.ship.way_mps)
    assert not fixes.take(Fix(1, "", (0, 0, 0), (1, 0, 0, 0, 1, 0, 0, 0, UNKNOWN)), 1)
    assert fixes.take(Fix(2, "", (0, 0, -2500)), 2)
