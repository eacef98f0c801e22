"""The deep controller and the drone under sensors that lie, judged on the truth."""

import math

import numpy as np
import pytest

from dive import Dive
from moonpool import topics


def towing(kind, target, at_s=30, name="mangus-move", **more):
    """A sled that is ordered 100 m east and 60 m down, on a coarse cable."""
    settings = {
        "plant.faults": [{"at_s": at_s, "kind": kind, "target": target, **more}],
        "deep.controller": "dahlin",
        "tether.cable.sections.0.segments": 8,
        "mission.waypoints": [{"east_m": 100, "depth_m": 2560}],
    }
    return Dive(settings, name, base={})


def truth(dive, key, from_s=0):
    return np.array([values.as_dict()[key] for values in dive.since(topics.TETHER_TRUTH, from_s)])


def test_a_sled_is_not_armed_before_its_first_fix():
    dive = towing("sensor_dead", "fix", 0, for_s=12)
    dive.run(10)
    assert (
        "no fix of the vehicle" in dive.ask("arm") and np.ptp(truth(dive, "tether_length_m")) == 0
    )
    dive.run(15)
    assert dive.mode == "mission" and truth(dive, "tether_length_m").min() >= 2500 - 1e-6


@pytest.mark.parametrize(
    ("kind", "target", "more"),
    [
        ("sensor_frozen", "fix", {}),
        ("sensor_frozen", "fix", {"at_s": 0}),
        ("sensor_bias", "fix", {"size": 900}),
        ("sensor_frozen", "ship", {}),
        ("sensor_frozen", "winch", {}),
        ("sensor_zero", "winch", {}),
    ],
)
def test_the_winch_stops_on_a_reading_that_lies(kind, target, more):
    dive = towing(kind, target, **more)
    dive.run(65)
    assert dive.status["failsafe"] == "deep" and f"alarm sensor {target}" in dive.status
    assert np.ptp(truth(dive, "tether_length_m", 60)) < 0.01
    assert truth(dive, "ship_x_m").max() < 35


def test_a_frozen_fix_of_the_node_is_named():
    frozen = [{"at_s": 20, "kind": "sensor_frozen", "target": "node"}]
    dive = Dive({"plant.faults": frozen}, "argo-jason", base={})
    assert 20 < dive.run(40, lambda: "alarm sensor node" in dive.status) < 31
    dive.run(1)
    assert "frozen" in dive.status["alarm deep"]


def test_a_wild_position_of_the_ship_sends_it_nowhere():
    dive = towing("sensor_spike", "ship", 10, size=5000, for_s=1)
    dive.run(25)
    assert max(math.hypot(*pose.position_m) for pose in dive.log[topics.SHIP_COMMAND]) < 20


def test_a_pause_of_the_deep_node_is_an_alarm_until_it_is_armed_again():
    dive = towing("leak", "", 1000)
    dive.run(6)
    thaw = dive.freeze("deep")
    dive.run(4)
    assert "stopped reporting" in dive.status["alarm deep"]
    thaw(), dive.run(3)
    assert "lease ran out" in dive.status["alarm deep"] and dive.status["failsafe"] == "deep"
    dive.ask("disarm"), dive.run(2)
    assert "alarm deep" not in dive.arm(then_s=2).status


def test_a_drone_with_a_frozen_gauge_goes_to_neutral_and_says_so():
    frozen = [{"at_s": 4, "kind": "sensor_frozen", "target": "drone/depth"}]
    dive = Dive({"plant.faults": frozen}, "dolphin-uturn", base={})
    dive.run(8)
    assert "frozen" in dive.status["alarm sensor drone/depth"]
    assert dive.status["failsafe"] == "drone autopilot"
    assert not any(dive.log[topics.drone(topics.FINS)][-1].values)
