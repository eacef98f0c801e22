"""Arming, the modes, and the transfers between them."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from dive import Dive, joystick
from moonpool import topics
from moonpool.frames import quaternion
from moonpool.signals import Flag, Pose, to_ns


def test_nothing_moves_until_armed_or_after_disarming():
    dive = Dive()
    dive.joy = joystick(surge=1.0)
    assert dive.run(3, lambda: dive.thrusting) == math.inf
    dive.joy = None
    assert dive.arm().thrusting
    dive.ask("disarm")
    assert not dive.thrusting
    assert dive.run(2, lambda: dive.thrusting) == math.inf


@pytest.mark.parametrize(
    ("dead", "mode", "missing"),
    [
        (["fix"], "position", "no position"),
        (["fix"], "mission", "no position"),
        (["fix"], "depth_heading", ""),
        (["fix", "depth"], "depth_heading", "no depth"),
        (["attitude"], "depth_heading", "no heading"),
        (["fix", "depth", "attitude"], "manual", ""),
    ],
)
def test_arming_checks_only_what_the_mode_needs(dead, mode, missing):
    faults = [{"at_s": 0, "kind": "sensor_dead", "target": name} for name in dead]
    dive = Dive({"plant.faults": faults})
    dive.joy = joystick()
    dive.run(2)
    refusal = dive.ask(f"arm {mode}")
    assert missing in refusal and bool(refusal) == bool(missing)
    assert dive.mode == ("disarmed" if missing else mode)


def test_manual_needs_a_joystick_at_neutral_and_no_observer():
    dive = Dive()
    dive.freeze("observer")
    dive.run(1)
    assert "no joystick" in dive.ask("arm manual")
    dive.joy = joystick(dead_man=False, surge=0.5)
    dive.run(0.2)
    assert "not at neutral" in dive.ask("arm manual")
    dive.joy = joystick(surge=0.08, yaw=-0.05)  # resting off centre
    assert not dive.arm("manual").thrusting
    dive.joy = joystick(dead_man=False, surge=1.0)
    assert dive.run(1, lambda: dive.thrusting) == math.inf
    dive.joy = joystick(surge=math.nan, sway=math.inf)
    assert dive.run(1, lambda: dive.thrusting) == math.inf
    dive.joy = joystick(surge=1.0)
    dive.run(3)
    assert dive.position[0] > 0.5


def test_goto_takes_depth_and_compass_and_keeps_what_is_left_out():
    dive = Dive({"plant.start.heading_deg": 350}).arm()
    assert dive.ask("goto east_m=1 depth_m=11") == dive.ask("goto heading_deg=20") == ""
    headings = []
    dive.run(12, lambda: headings.append(dive.heading))
    assert dive.position == pytest.approx((1, 0, -11), abs=0.1)
    assert dive.heading == pytest.approx(20, abs=3)
    assert not any(30 < heading < 340 for heading in headings), "it turned the long way"


def test_a_pose_is_a_set_point():
    dive = Dive().arm()
    dive.send(topics.GOAL, Pose(dive.now_ns, (0.0, 1.0, -9.5), quaternion(0, 0, math.radians(30))))
    dive.run(10)
    assert dive.position == pytest.approx((0, 1, -9.5), abs=0.1)
    assert dive.heading == pytest.approx(60, abs=3)


def test_bad_requests_are_refused_and_change_nothing():
    dive = Dive({"safety.fence": {"radius_m": 5}})
    dive.run(1)
    assert "arm it" in dive.ask("goto depth_m=5")
    orders = len(dive.arm().log[topics.ORDERS])
    for words, reason in {
        "goto depth_m=-1": "min_depth_m",
        "goto depth_m=101": "max_depth_m",
        "goto east_m=6": "fence",
        "goto depth_m=nan": "finite",
        "goto depth=3": "not understood",
        "arm hover": "no mode",
        "thruster 9 dead": "no thruster",
        "": "not understood",
    }.items():
        assert reason in dive.ask(words)
    level = (0.0, 0.0, 0.0, 1.0)
    for place, turn in (((math.nan, 0.0, -5.0), level), ((0.0, 0.0, -5.0), (0.0,) * 4)):
        dive.send(topics.GOAL, Pose(dive.now_ns, place, turn))
        assert not dive.log[topics.REPLY][-1].accepted
    assert len(dive.log[topics.ORDERS]) == orders


def test_a_request_that_a_link_held_up_can_only_disarm():
    dive = Dive().arm()
    old_ns = dive.now_ns - to_ns(5)
    assert "stale" in dive.ask("goto depth_m=5", old_ns)
    assert dive.ask("disarm", old_ns) == ""
    dive.run(1)
    assert "stale" in dive.ask("arm", old_ns)
    assert dive.mode == "disarmed"


def test_the_emergency_stop_is_latched_and_its_reset_arms_nothing():
    dive = Dive().arm()
    dive.joy = joystick()
    dive.ask("stop")
    assert not dive.thrusting
    dive.run(1)
    assert "latched" in dive.ask("arm") and "latched" in dive.ask("arm manual")
    dive.ask("reset")
    assert dive.run(1, lambda: dive.thrusting) == math.inf
    assert dive.arm().thrusting


def test_a_restarted_supervisor_keeps_the_latch_the_dead_thrusters_and_the_turns():
    dive = Dive().arm()
    dive.ask("goto heading_deg=0")
    dive.run(8)
    dive.ask("thruster 2 dead")
    dive.ask("stop")
    dive.freeze("supervisor")
    dive.run(1)
    dive.restart("supervisor")
    dive.run(1)
    assert "latched" in dive.ask("arm")
    assert dive.status["alarm dead_thrusters"] == "declared dead: fore_port"
    assert float(dive.status["tether_turns"]) == pytest.approx(0.25, abs=0.03)


def test_transfers_keep_the_trim():
    dive = Dive({"plant.steady_force_n": [0, 0, 30]}).arm(then_s=15)
    dive.joy, depth = joystick(), dive.depth
    for mode in ("depth_heading", "mission", "position"):
        began_s = dive.time_s
        dive.arm(mode, then_s=3)
        depths = [-state.position_m[2] for state in dive.since(topics.TRUTH, began_s)]
        assert max(abs(seen - depth) for seen in depths) < 0.05, mode
    before = dive.log[topics.WRENCH][-1].values[2]
    dive.ask("arm manual")
    dive.run(1.5)
    heave = [before, *(w.values[2] for w in dive.since(topics.WRENCH, dive.time_s - 1.5))]
    assert before < -20 and heave[-1] == 0
    assert max(abs(b - a) for a, b in pairwise(heave)) < 0.15 * abs(before)


@pytest.mark.parametrize("flown_in", ["manual", "position"])
def test_let_go_at_speed_it_holds_where_it_can_stop(flown_in):
    dive = Dive()
    dive.joy = joystick()
    dive.arm(flown_in)
    dive.joy = joystick(surge=1.0)
    dive.run(6)
    assert dive.log[topics.TRUTH][-1].velocity_mps[0] > 0.4
    dive.joy, east = joystick(), []
    assert dive.ask("arm position") == ""
    dive.run(10, lambda: east.append(dive.position[0]))
    assert max(east) - east[-1] < 0.1


def test_at_the_surface_nothing_winds_up():
    dive = Dive({"plant.start.depth_m": 0.6})
    dive.joy = joystick()
    dive.arm("depth_heading")
    dive.joy = joystick(heave=1.0)
    dive.run(10)
    assert max(state.position_m[2] for state in dive.since(topics.REFERENCE, 2)) <= -0.2 + 1e-9
    dive.joy = joystick()
    assert dive.ask("goto depth_m=1") == ""
    assert dive.run(5, lambda: dive.depth > 0.9) < 5


def test_depth_heading_leaves_surge_to_the_pilot_even_outside_the_fence():
    dive = Dive({"safety.fence": {"radius_m": 0.5}})
    dive.joy = joystick()
    dive.arm("depth_heading")
    dive.joy = joystick(surge=0.5)
    dive.run(5)
    assert dive.position[0] > 1 and "alarm fence" in dive.status
    assert "only a depth" in dive.ask("goto east_m=0")
    assert dive.ask("goto depth_m=11") == ""
    dive.run(8)
    assert dive.depth == pytest.approx(11, abs=0.1)


def test_a_dead_thruster_is_worked_round_until_an_axis_is_lost():
    dive = Dive({"plant.steady_force_n": [10, 5, 0], "plant.held": True}).arm()
    dive.ask("thruster fore_port dead")
    began_s = dive.time_s
    dive.run(8)
    assert not any(thrust.throttle[1] for thrust in dive.since(topics.THRUST, began_s + 0.01))
    assert dive.mode == "position" and math.hypot(*dive.position[:2]) < 0.2
    dive.ask("thruster aft_port dead")
    dive.run(1)
    assert dive.mode == "depth_heading"
    assert "cannot be driven" in dive.status["alarm axes"]


def test_thrusters_that_cannot_hold_the_vehicle_raise_an_alarm():
    dive = Dive({"plant.current_mps": [1.2, 0, 0]}).arm(then_s=5)
    assert "alarm saturation" not in dive.status
    dive.run(12)
    assert "surge" in dive.status["alarm saturation"]


def test_an_operator_can_be_required():
    dive = Dive({"safety.require_operator": True})
    dive.run(2)
    assert "moonpool watch" in dive.ask("arm")
    dive.watching = True
    dive.arm()
    dive.watching = False
    dive.send(topics.OPERATOR, Flag(False))
    assert dive.run(1, lambda: dive.mode == "disarmed") < 0.3


def test_a_stale_or_non_finite_wrench_gives_neutral():
    for spoil in ({"values": (math.nan,) * 6}, {"values": (math.inf,) * 6}, {"stamp_ns": 1}):
        dive = Dive().arm()
        dive.freeze("controller")
        for _ in range(8):
            last = replace(dive.log[topics.WRENCH][-1], stamp_ns=dive.now_ns)
            dive.send(topics.WRENCH, replace(last, **spoil))
            dive.run(0.05)
        assert not dive.thrusting and dive.mode == "disarmed"
        assert all(math.isfinite(sum(thrust.throttle)) for thrust in dive.log[topics.THRUST])
