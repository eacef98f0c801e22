"""A bad run is never called passed, and a sound one is."""

import json

import pytest

from dive import QUICK
from flying import fly
from moonpool.reports.outcome import read_outcome

HOLD = {**QUICK, "mission": {"waypoints": [{"depth_m": 10}]}, "safety.position_timeout_s": 2}


def dead(sensor, at_s=4, **more):
    return {"plant.faults": [{"at_s": at_s, "kind": "sensor_dead", "target": sensor, **more}]}


def test_drift_is_measured_from_what_was_asked():
    bound = {"error": "horizontal_m", "peak": 2, "from_s": 2}
    settings = {**HOLD, "plant.current_mps": [0.3, 0, 0], "expect": [bound, {"failsafe": "any"}]}
    run = fly("bluerov2-hold", {**settings, **dead("fix")}, duration_s=25)
    assert run.outcome == "failsafe" and [met for met, _ in run.checks] == [False, True]
    assert run.figures["horizontal_peak_m"] == pytest.approx(run.track["true_x_m"][-1], abs=0.2)
    assert run.sensors["fix"]["state"] == "silent" and run.sensors["depth"]["worst"] == ""
    sound = fly("bluerov2-hold", {**settings, "expect": [bound]}, duration_s=8)
    assert (sound.outcome, sound.misses) == ("completed", [])


@pytest.mark.parametrize(
    ("expect", "passes"),
    [
        ({"mode": "mission", "from_s": 2}, False),
        ({"mode": "disarmed", "by_s": 1}, False),
        ({"failsafe": "leak"}, False),
        ({"failsafe": "depth_lost", "by_s": 5}, False),
        ({"failsafe": "depth_lost", "from_s": 4, "by_s": 7}, True),
        ({"mode": "disarmed", "from_s": 7}, True),
    ],
)
def test_a_failsafe_passes_only_if_it_was_expected(expect, passes):
    run = fly("bluerov2-hold", {**HOLD, **dead("depth"), "expect": [expect]}, duration_s=8)
    assert run.outcome == "failsafe" and run.summary()["passed"] == passes
    assert passes or "the failsafe depth_lost" in run.misses[-1]


@pytest.mark.parametrize(("words", "outcome"), [("arm", "completed"), ("disarm", "failsafe")])
def test_a_failsafe_is_made_good_by_arming_again(words, outcome):
    cues = {"mission.cues": [{"at_s": 9, "request": words}]}
    run = fly("bluerov2-hold", {**HOLD, **dead("depth", for_s=3), **cues}, duration_s=10)
    assert run.outcome == outcome


@pytest.mark.parametrize(("duration_s", "outcome"), [(8, "completed"), (45, "missed")])
def test_a_waypoint_is_missed_once_it_is_overdue(duration_s, outcome):
    held_back = {"plant.scale.thrust": 0.05, "plant.scale.drag": 100, "safety.max_error_m": 3}
    route = {"mission.waypoints": [{"east_m": 2.5, "depth_m": 10}]}
    unwatched = {"safety.failsafes": dict.fromkeys(("off_station", "thruster_reversed"), "warn")}
    run = fly("bluerov2-hold", {**HOLD, **held_back, **route, **unwatched}, duration_s=duration_s)
    assert run.outcome == outcome and bool(run.misses) == (outcome == "missed")


def test_a_run_that_never_arms_is_incomplete():
    run = fly("bluerov2-hold", {**HOLD, **dead("fix", at_s=0)}, duration_s=2)
    assert run.outcome == "incomplete" and "never armed" in run.misses[0]


def test_a_cut_bag_is_reported_as_far_as_it_goes_and_fails(moonpool, tmp_path):
    assert moonpool("sim", "hylas-hover", "--set", "duration_s=150", "--out", "a").returncode == 0
    assert read_outcome(tmp_path / "a", tmp_path / "whole.csv").outcome == "completed"
    file = tmp_path / "a" / "bag" / "bag_0.mcap"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    result = moonpool("report", "a/bag", "--out", "b")
    assert result.returncode == 1 and "cut short" in result.stderr
    summary = json.loads((tmp_path / "b" / "summary.json").read_text())
    assert (summary["outcome"], summary["passed"]) == ("incomplete", False)
    assert 10 < summary["duration_s"] < 100
