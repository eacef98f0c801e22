"""The supervisor's rules that keep no state: failsafes, limits, sticks and requests."""

import math
from types import SimpleNamespace

import pytest

from moonpool.config.safety import Failsafes, Pilot, Safety
from moonpool.signals import Joystick, Mode, Waypoint
from moonpool.supervision import limits, pilot
from moonpool.supervision.failsafes import decide
from moonpool.supervision.requests import Refusal, Target, parse_mode


@pytest.mark.parametrize(
    ("faults", "mode", "piloted", "decision"),
    [
        ("position_lost fence", "depth_heading", False, ("hold", "fence")),
        ("fence depth_limit", "position", False, ("hold", "fence")),
        ("tilt", "position", False, ("disarm", "tilt")),
        ("tilt leak", "position", True, ("manual", "tilt")),
        ("tilt leak fence", "manual", True, ("warn", "")),
        ("leak thrusters", "manual", True, ("disarm", "thrusters")),
        ("thrusters", "manual", False, ("disarm", "thrusters")),
        ("leak", "manual", False, ("disarm", "operator_lost")),
        ("", "disarmed", False, ("warn", "")),
    ],
)
def test_the_first_of_the_most_severe_faults_decides(faults, mode, piloted, decision):
    assert decide(faults.split(), Mode(mode), Failsafes(), piloted) == decision


@pytest.mark.parametrize(
    ("east_m", "altitude_m", "said"),
    [(4, 0.5, ""), (4, 9, ""), (4, 0.49, "min_altitude_m"), (4.1, 2, "fence"), (2e7, 2, "finite")],
)
def test_a_goal_at_an_altitude_has_no_depth_to_object_to(east_m, altitude_m, said):
    vehicle = SimpleNamespace(sensors=SimpleNamespace(altitude=True), axes=("heave",))
    safety = Safety(max_depth_m=20, fence={"radius_m": 5})
    goal = Waypoint((east_m, 3, 50), 0, altitude_m=altitude_m)
    found = limits.objection_to(goal, safety, vehicle)
    assert said in found and bool(found) == bool(said)


@pytest.mark.parametrize("east_m", [1, 1.5, 4])
def test_a_place_well_inside_the_fence_stays_where_it_is(east_m):
    safety = Safety(fence={"radius_m": 5, "east_m": 1, "north_m": 2})
    assert limits.inside((east_m, 2, -3), safety) == (east_m, 2, -3)


@pytest.mark.parametrize(
    ("value", "demand"),
    [(0.55, 0.5), (-0.55, -0.5), (0.1, 0), (7, 1), (math.inf, 0), (math.nan, 0)],
)
def test_a_stick_beyond_its_dead_zone(value, demand):
    sticks = {"surge": {"index": 0}, "sway": {"index": 0, "reverse": True}}
    missing = {"heave": {"index": 1}, "yaw": {"index": 2}}
    found = pilot.deflections(Joystick(0, (float(str(value)),), ()), Pilot(sticks=sticks | missing))
    assert found == pytest.approx((demand, -demand, 0, 0, 0, 0))


@pytest.mark.parametrize(("button", "surge"), [(None, 1), (0, 0), (1, 1), (2, 0), (3, 0)])
def test_the_dead_man_button_must_be_there_and_held(button, surge):
    settings = Pilot(sticks={"surge": {"index": 0}}, dead_man_button=button)
    assert pilot.demand(Joystick(0, (1.0,), (0, 1)), settings)[0] == surge


@pytest.mark.parametrize(
    ("words", "z_m", "altitude_m"),
    [("east_m=1", -3, 2), ("depth_m=5", -5, 0), ("altitude_m=0.5", -3, 0.5)],
)
def test_a_depth_or_an_altitude_replaces_the_other(words, z_m, altitude_m):
    rest = Waypoint((1, 2, -3), 0.4, speed_mps=9, altitude_m=2)
    wanted = Waypoint((1, 2, z_m), 0.4, altitude_m=altitude_m)
    assert Target.parse(words.split()).completed(rest) == wanted


@pytest.mark.parametrize("words", ["altitude_m=0", "altitude_m=-0.5", "altitude_m=2 depth_m=5"])
def test_an_altitude_is_above_zero_and_comes_without_a_depth(words):
    with pytest.raises(Refusal, match="altitude"):
        Target.parse(words.split())


def test_a_mode_may_be_spelt_in_three_ways():
    for words in (["depth_heading"], ["depth-heading"], ["depth", "heading"]):
        assert parse_mode(words) is Mode.DEPTH_HEADING
