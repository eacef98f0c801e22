"""Each failsafe in closed loop, and their ranking."""

import math
from dataclasses import replace
from itertools import combinations

import pytest

from dive import Dive, joystick
from moonpool import topics
from moonpool.config.safety import Failsafes
from moonpool.signals import Battery, Flag, Health, Level, Mode, Values, to_ns
from moonpool.supervision.failsafes import RANKED, decide


def dead(*sensors, **more):
    faults = [{"at_s": 3, "kind": "sensor_dead", "target": name, **more} for name in sensors]
    return {"plant.faults": faults, "safety.position_timeout_s": 2}


def test_position_lost_falls_back_to_depth_and_heading_and_stays_there():
    dive = Dive(
        {**dead("fix", for_s=6), "plant.steady_force_n": [0, 0, 10], "plant.held": True}
    ).arm()
    dive.run(8, lambda: dive.mode != "position")
    assert (dive.mode, dive.status["cause"]) == ("depth_heading", "no position")
    assert dive.time_s < 5.3
    dive.run(8)
    assert dive.mode == "depth_heading" and "position" in dive.status["ready"]
    assert (dive.depth, dive.heading / 30) == pytest.approx((10, 3), abs=0.1)
    here = dive.position
    assert dive.arm(then_s=4).position == pytest.approx(here, abs=0.15)


@pytest.mark.parametrize("sensors", [("fix", "depth"), ("attitude",)])
@pytest.mark.parametrize("piloted", [True, False])
def test_depth_or_heading_lost_goes_to_the_pilot_or_else_disarms(sensors, piloted):
    dive = Dive(dead(*sensors))
    dive.joy = joystick() if piloted else None
    dive.arm().run(6)
    assert dive.mode == ("manual" if piloted else "disarmed")
    assert not dive.thrusting


def test_a_silent_operator_disarms_but_one_who_signs_off_does_not():
    dive = Dive()
    dive.watching = True
    dive.arm().watching = False
    dive.send(topics.OPERATOR, Flag(False))
    assert dive.run(3, lambda: dive.mode != "position") == math.inf
    dive.send(topics.OPERATOR, Flag(True))
    assert 1.4 < dive.run(3, lambda: dive.mode == "disarmed") < 1.7
    dive.watching = True
    assert dive.run(2, lambda: dive.thrusting) == math.inf


def test_a_joystick_that_drops_out_does_not_latch_its_thrust():
    dive = Dive({"safety.failsafes.operator_lost": "warn"})
    dive.joy, dive.watching = joystick(), True
    dive.arm("manual").joy = joystick(surge=1.0)
    dive.run(2)
    assert dive.thrusting
    dive.joy = None
    assert dive.run(1, lambda: not dive.thrusting) <= 0.5
    assert dive.run(2, lambda: dive.mode == "disarmed") < 1.5


def test_a_limit_that_is_passed_brings_the_vehicle_back_inside():
    dive = Dive().arm()
    dive.configure({"safety.max_depth_m": 9, "safety.fence": {"radius_m": 1, "east_m": 2}})
    dive.run(12)
    assert dive.position == pytest.approx((1.05, 0, -8.55), abs=0.1)
    assert dive.mode == "position"


def test_a_stick_cannot_push_through_the_fence():
    dive = Dive({"safety.fence": {"radius_m": 2}})
    dive.joy, east = joystick(), []
    dive.arm().joy = joystick(surge=1.0)
    dive.run(25, lambda: east.append(dive.position[0]))
    assert 2 < max(east) < 3


@pytest.mark.parametrize("kind", ["leak", "low_battery"])
def test_it_surfaces_whatever_the_sticks_say_until_taken_over_by_hand(kind):
    dive = Dive({"plant.start.depth_m": 2, "plant.faults": [{"at_s": 3, "kind": kind}]})
    dive.joy = joystick()
    dive.arm().run(5.5)
    assert "surfacing" in dive.ask("goto depth_m=5")
    assert "cannot enter position" in dive.ask("arm")
    dive.joy = joystick(heave=-1.0)
    dive.run(10)
    assert dive.depth == pytest.approx(0.2, abs=0.1)
    assert dive.ask("arm manual") == ""
    dive.run(4)
    assert dive.mode == "manual" and dive.depth > 1


def test_a_battery_that_only_sags_is_not_low():
    dive = Dive({"safety.min_battery_v": 13}).arm()
    for volts, seconds in ((12.0, 2), (15.0, 1), (12.0, 2), (math.nan, 1)):
        dive.send(topics.BATTERY, Battery(dive.now_ns, volts, math.nan))
        dive.run(seconds)
    assert dive.status["cause"] == "the operator armed"
    dive.send(topics.BATTERY, Battery(dive.now_ns, 12.0, math.nan))
    dive.run(11)
    assert dive.status["cause"] == "the battery is low"
    assert "silent" in dive.status["alarm battery sensor"]


def test_a_leak_without_a_position_still_surfaces():
    overrides = {**dead("fix"), "plant.start.depth_m": 2}
    overrides["plant.faults"].append({"at_s": 4, "kind": "leak"})
    dive = Dive(overrides).arm()
    dive.run(15)
    assert dive.mode == "surface" and dive.depth == pytest.approx(0.2, abs=0.1)


def test_too_much_tilt_ends_automatic_control():
    dive = Dive().arm()
    dive.configure({"safety.max_tilt_deg": 0.01})
    dive.run(1)
    assert (dive.mode, dive.status["cause"]) == ("disarmed", "tilted too far")


def test_the_most_severe_action_wins_in_any_order():
    settings = Failsafes(operator_lost="warn", low_battery="disarm")
    for pair in combinations(Failsafes.model_fields, 2):
        worst = max((getattr(settings, fault) for fault in pair), key=RANKED.index)
        for faults in (pair, pair[::-1]):
            assert decide(faults, Mode.MISSION, settings, piloted=True)[0] == worst


def test_a_restart_disarms_unless_manual_mode_does_not_need_the_node():
    dive = Dive()
    dive.joy = joystick()
    started = Health(dive.now_ns, "observer", Level.OK, topics.NODE_STARTED)
    dive.arm("manual").send(topics.HEALTH, started)
    assert dive.mode == "manual"
    dive.arm().send(topics.HEALTH, started)
    assert (dive.mode, dive.status["cause"]) == ("disarmed", "observer restarted")


def test_an_ascent_goes_on_when_its_cause_passes_and_the_position_is_lost():
    faults = [
        {"at_s": 3, "kind": "leak", "for_s": 1},
        {"at_s": 4, "kind": "sensor_dead", "target": "fix"},
    ]
    dive = Dive({"plant.start.depth_m": 9, "plant.faults": faults}).arm()
    dive.run(6)
    assert "surfacing" in dive.ask("goto depth_m=9")
    dive.run(25)
    assert (dive.mode, dive.status["cause"]) == ("surface", "leak")
    assert dive.depth < 0.4


def test_arming_after_the_supervisor_restarts_does_not_resume_the_old_route():
    dive = Dive().arm()
    dive.ask("goto east_m=8")
    dive.run(3)
    dive.restart("supervisor")
    dive.run(4)
    east_m = dive.arm().position[0]
    dive.run(10)
    assert dive.position[0] == pytest.approx(east_m, abs=0.3)


def test_sticks_that_a_link_held_up_do_nothing_whatever_their_clock():
    dive = Dive()
    dive.joy = joystick()
    dive.arm("manual").joy = None
    for late_s, sticks, moves in (
        (50, {}, False),
        (51, {"surge": 1}, False),
        (50, {"surge": 1}, True),
    ):
        dive.send(topics.JOY, replace(joystick(**sticks), stamp_ns=dive.now_ns - to_ns(late_s)))
        dive.run(0.2)
        assert dive.thrusting == moves


def test_a_malformed_pilot_message_is_ignored():
    dive = Dive().arm()
    dive.send(topics.PILOT, Values(dive.now_ns, ("surge",), (1.0,)))
    dive.run(1)
    assert dive.mode == "position"
