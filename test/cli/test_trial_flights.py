"""`check` flies a vehicle, and settings that have no effect get a warning."""

import pytest

from moonpool.analysis.trial_flights import fly
from moonpool.config.ignored import ignored_settings
from moonpool.config.loading import read_scenario
from moonpool.scenarios import load_scenario


def test_gains_that_are_stable_on_paper_fail_in_flight(moonpool):
    stiff = "--set", "control.law=pid", "--set", "control.gains.roll={kp: 10, kd: 4.5, ki: 0}"
    assert moonpool("check", "bluerov2-heavy", *stiff, "--no-fly").returncode == 0
    flown = moonpool("check", "bluerov2-heavy", *stiff)
    assert flown.returncode == 1
    assert "FAILED" in flown.stdout and "in the light water" in flown.stderr


def test_a_vehicle_too_weak_for_the_current_fails_with_the_reason():
    weak = {"forward_n": 0.9, "reverse_n": 0.9, "curve": []}
    changes = {"vehicle.thruster_models.t200": weak, "vehicle.body.net_buoyancy_n": 0}
    assert fly(load_scenario("bluerov2-hold", changes), "typical").problems


def test_a_vehicle_with_no_position_is_flown_in_depth_and_heading():
    blind = {"vehicle": "bluerov2-heavy", "site.net": None, "devices": {}}
    trial = fly(load_scenario(None, blind), "typical")
    assert trial.problems == [] and trial.vertical_rms_m < 0.15


@pytest.mark.parametrize(
    ("changes", "ignored"),
    [
        ({}, []),
        ({"control.gains.heave.ki": 0.4}, ["control.gains.heave.ki"]),
        ({"control.gains.heave.ki": 0.4, "control.law": "pid"}, []),
        ({"control.gains.roll.kp": 1}, ["control.gains.roll"]),
        ({"control.morrison.pid": True}, ["control.morrison.pid"]),
        ({"control.morrison.pid": True, "control.preset": "morrison-full"}, []),
        ({"control.dahlin.lambda_s": 9}, ["control.dahlin.lambda_s"]),
    ],
)
def test_a_setting_that_the_law_ignores_is_named(changes, ignored):
    warnings = ignored_settings(read_scenario("hylas-hover", changes))
    assert [warning.split()[0] for warning in warnings] == ignored


def test_sim_warns_and_still_runs(moonpool):
    run = moonpool("sim", "hylas-hover", "--set", "duration_s=2", "--set", "control.gains.yaw.ki=1")
    assert run.returncode == 0 and "warning: control.gains.yaw.ki is ignored" in run.stderr
