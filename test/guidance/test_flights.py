"""Missions flown by the whole stack, and judged on the truth."""

import math

import numpy as np
import pytest

from dive import QUICK, Dive, joystick
from moonpool import topics
from moonpool.config.mission import Stop
from moonpool.frames import angles
from moonpool.guidance.mission_file import load_words

SOUNDED = {
    **QUICK,
    "vehicle.sensors.altitude": {"rate_hz": 5, "noise_m": 0.03, "position_m": [0.1, 0, -0.15]},
    "plant.seabed": {"depth_m": 12, "slope": [-0.15, 0]},
}


def sounded(overrides=None, mode="position"):
    return Dive(overrides, base=SOUNDED).arm(mode)


def places(dive, from_s=0.0):
    return np.array([state.position_m for state in dive.since(topics.TRUTH, from_s)])


def altitudes(dive, from_s=0.0):
    seabed = dive.scenario.plant.seabed
    return np.array([up + seabed.depth_at(east, north) for east, north, up in places(dive, from_s)])


def alarms(dive):
    return {a.text for status in dive.log[topics.STATUS] for a in status.alarms}


def start(dive, *stops):
    assert dive.ask(load_words([Stop(**stop) for stop in stops])) == ""
    assert dive.ask("mission start") == ""


def finish(dive, seconds):
    dive.run(1)
    assert dive.run(seconds, lambda: dive.log[topics.MISSION][-1].label == "done") < math.inf


def fault(kind, at_s, for_s=None, **more):
    return {"at_s": at_s, "kind": kind, "target": "altitude", "for_s": for_s, **more}


def test_false_echoes_and_a_fish_do_not_move_the_vehicle():
    fish = fault("sensor_bias", 8, 4, size=-1.0)
    dive = sounded({"plant.seabed.false_echoes": 0.1, "plant.faults": [fish]})
    assert dive.ask("goto altitude_m=2") == ""
    dive.run(16)
    assert np.abs(altitudes(dive, 5) - 2).max() < 0.1


@pytest.mark.parametrize("kind", ["sensor_dead", "sensor_zero", "sensor_frozen"])
def test_with_the_bottom_lost_it_holds_depth_and_stops_short_of_the_rising_bottom(kind):
    dive = sounded({"plant.faults": [fault(kind, 10)]})
    assert dive.ask("goto east_m=20 altitude_m=2") == ""
    dive.run(34)
    assert "the bottom is lost: holding depth" in dive.status.values()
    assert np.ptp(places(dive, 19)[:, 2]) < 0.08
    assert altitudes(dive).min() > 0.7
    assert np.ptp(places(dive, 32)[:, 0]) < 0.2


def test_the_least_altitude_holds_against_a_route_and_a_pilot_and_surfacing_is_prompt():
    dive = sounded()
    assert dive.ask("goto east_m=6 depth_m=14") == ""
    dive.run(18)
    assert "the least altitude keeps the vehicle above its depth" in alarms(dive)
    dive.joy = joystick()
    dive.arm("depth_heading")
    dive.joy = joystick(heave=-1)
    dive.run(5)
    assert 0.38 < altitudes(dive).min() < altitudes(dive)[-1] + 1e-9 < 0.62
    dive.joy, before_m = joystick(), dive.depth
    dive.run(3)
    dive.arm("surface", 6)
    assert dive.depth < before_m - 1


def test_the_depth_limit_wins_over_an_altitude_without_its_failsafe():
    dive = sounded({"safety.max_depth_m": 10.8})
    assert "min_altitude_m" in dive.ask("goto altitude_m=0.2")
    start(dive, {"altitude_m": 0.6})
    finish(dive, 10)
    dive.run(4)
    assert dive.mode == "mission" and 10.4 < -places(dive)[:, 2].min() < 10.8
    assert "the depth limit keeps the vehicle over its altitude" in alarms(dive)


def test_the_pilot_flies_at_an_altitude_and_changes_it_until_a_depth_is_given():
    dive = sounded()
    assert dive.ask("goto altitude_m=2") == ""
    dive.joy = joystick(surge=1)
    dive.run(14)
    assert dive.position[0] > 5 and np.abs(altitudes(dive, 5) - 2).max() < 0.15
    for dive.joy in (joystick(heave=1), joystick()):
        dive.run(4)
    dive.run(3)
    raised_m = altitudes(dive)[-1]
    assert raised_m > 2.5
    assert dive.ask(f"goto east_m={dive.position[0] - 3}") == ""
    dive.run(12)
    assert altitudes(dive)[-1] == pytest.approx(raised_m, abs=0.12)
    assert dive.ask("goto depth_m=8") == ""
    dive.run(8)
    assert dive.depth == pytest.approx(8, abs=0.05)


def test_a_paused_mission_resumes_from_where_it_left_the_line():
    dive = Dive({"safety.fence": {"radius_m": 20}}).arm()
    assert dive.ask("mission start") == "no mission is loaded"
    assert "waypoint 1" in dive.ask('mission load [{"east_m":30,"depth_m":10}]')
    assert "no origin" in dive.ask(
        'mission load [{"latitude_deg":1,"longitude_deg":1,"depth_m":9}]'
    )
    assert "JSON" in dive.ask("mission load [")
    start(dive, {"east_m": 1, "depth_m": 10, "pass_m": 0.5}, {"east_m": 6, "depth_m": 10})
    dive.run(7)
    left_at = dive.position
    assert dive.ask("mission pause") == dive.ask("goto north_m=2") == ""
    dive.run(12)
    report = dive.log[topics.MISSION][-1]
    assert (dive.mode, report.label, report.as_dict()["reached"]) == ("position", "paused", 1)
    resumed_s = dive.time_s
    assert dive.ask("mission resume") == ""
    finish(dive, 30)
    assert np.linalg.norm(places(dive, resumed_s) - left_at, axis=1).min() < 0.2
    assert dive.position == pytest.approx((6, 0, -10), abs=0.2)
    assert dive.log[topics.MISSION][-1].as_dict() == {"reached": 2, "waypoints": 2, "left_m": 0}


def test_in_a_head_current_the_reference_waits_and_the_vehicle_keeps_to_the_line():
    dive = Dive({"plant.current_mps": [-0.45, 0.1, 0], "control.speed_mps": 0.8}).arm(then_s=8)
    start(dive, {"east_m": 8, "depth_m": 10})
    finish(dive, 45)
    wanted = dive.log[topics.REFERENCE][-1].position_m
    assert math.dist(wanted, dive.position) < 1
    assert np.abs(places(dive, 10)[:, 1]).max() < 0.3


def test_with_no_sway_it_steers_along_the_line_and_then_heads_into_the_current():
    frame = {"vehicle": "three-thruster", "plant.current_mps": [0.15, 0, 0]}
    dive = Dive(frame).arm()
    start(dive, {"north_m": 12, "depth_m": 10})
    finish(dive, 45)
    assert np.abs(places(dive, dive.time_s - 15)[:, 0]).max() < 0.4
    dive.run(30)
    assert dive.heading == pytest.approx(270, abs=15)
    assert dive.position == pytest.approx((0, 12, -10), abs=0.3)


@pytest.mark.parametrize("current_mps", [0, -0.35])
def test_a_tender_frame_with_no_pitch_authority_stays_upright(current_mps):
    frame = {"vehicle": "bluerov2", "vehicle.body.buoyancy_centre_m": [0, 0, 0.008]}
    sea = {"plant.current_mps": [current_mps, 0, 0], "control.speed_mps": 0.8}
    dive = Dive(frame | sea).arm()
    start(dive, {"east_m": 3, "depth_m": 10})
    dive.run(22)
    pitch = max(abs(angles(state.orientation)[1]) for state in dive.log[topics.TRUTH])
    assert math.degrees(pitch) < 50
    assert dive.depth == pytest.approx(10, abs=0.5)
    if current_mps:
        assert "thrust is limited, to keep the vehicle upright" in alarms(dive)
    else:
        assert dive.position == pytest.approx((3, 0, -10), abs=0.2)
