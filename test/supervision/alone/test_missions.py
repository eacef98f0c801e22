"""The mission that the supervisor holds, with no supervisor."""

import json
from types import SimpleNamespace

import pytest

from moonpool.config.safety import Safety
from moonpool.signals import Mode, Orders, Values, Waypoint, to_ns
from moonpool.supervision.missions import Missions
from moonpool.supervision.requests import Refusal
from supervision.desk import state

SAFETY = Safety(fence={"radius_m": 10})
STOPS = [
    {"east_m": 1, "altitude_m": 2},
    {"east_m": 2, "altitude_m": 3},
    {"depth_m": 4},
    {"depth_m": 5},
]


def loaded(axes=("heave",), autopilot=None):
    vehicle = SimpleNamespace(
        axes=axes, autopilot=autopilot, sensors=SimpleNamespace(altitude=True)
    )
    missions = Missions((), vehicle, None)
    missions.obey(["load", json.dumps(STOPS if axes else STOPS[2:])], Mode.POSITION, SAFETY)
    return missions


def running():
    missions = loaded()
    orders = Orders(5, *missions.obey(["start"], Mode.POSITION, SAFETY))
    missions.follow(orders, None, to_ns(0.1))
    return missions, orders


@pytest.mark.parametrize(
    ("label", "told", "altitude_m"),
    [("5", {"altitude_m": 7}, 7), ("5", {}, 0), ("4", {"altitude_m": 7}, 2), ("6", {}, 2)],
)
def test_the_altitude_is_the_controllers_once_it_flies_these_orders(label, told, altitude_m):
    missions, orders = running()
    missions.hear(Values.of(0, told, label))
    assert missions.altitude_m(orders) == altitude_m
    assert missions.altitude_m(Orders(9, Mode.POSITION)) == 0


@pytest.mark.parametrize(
    ("label", "told", "report"),
    [
        ("5", {"waypoints_left": 1, "left_m": 6}, ("running", 3, 4, 6)),
        ("5", {"waypoints_left": 0}, ("done", 4, 4, 0)),
        ("6", {"waypoints_left": 0}, ("running", 0, 4)),
    ],
)
def test_progress_counts_only_for_the_orders_in_force(label, told, report):
    missions, orders = running()
    missions.hear(Values.of(0, told, label))
    [(_, said)] = missions.follow(orders, None, to_ns(9))
    assert (said.label, *said.values)[: len(report)] == report


def test_it_reports_twice_a_second_while_running_and_otherwise_once():
    def reported_s(orders):
        return [t for t in range(2, 24, 3) if missions.follow(orders, None, to_ns(t / 10))]

    missions, orders = running()
    assert reported_s(orders) == [8, 14, 20]
    assert reported_s(Orders(6, Mode.POSITION)) == [2, 14]


@pytest.mark.parametrize(("east_m", "back_m"), [(9.9, 9.9), (12, 9.5)])
def test_it_resumes_where_it_was_left_but_within_the_limits(east_m, back_m):
    missions, orders = running()
    missions.hear(Values.of(0, {"waypoints_left": 3}, "5"))
    missions.follow(orders, None, 0)
    missions.follow(Orders(6, Mode.POSITION), state(0, (east_m, 0, -6), (10, 20, 90)), 0)
    _, (back, *rest) = missions.obey(["resume"], Mode.POSITION, SAFETY)
    assert back == Waypoint((back_m, 0, -6), pytest.approx(1.5708, abs=1e-4), altitude_m=3)
    assert tuple(rest) == orders.route[1:]


def test_a_mission_that_is_done_or_was_left_at_no_known_place_cannot_be_resumed():
    missions, _ = running()
    missions.follow(Orders(6, Mode.POSITION), None, 0)
    with pytest.raises(Refusal, match="no mission is paused"):
        missions.obey(["resume"], Mode.POSITION, SAFETY)
    missions, orders = running()
    missions.follow(Orders(6, Mode.POSITION), state(0, (0, 0, -6), (0, 0, 0)), 0)
    orders = Orders(7, *missions.obey(["resume"], Mode.POSITION, SAFETY))
    missions.hear(Values.of(0, {"waypoints_left": 0}, "7")), missions.follow(orders, None, 0)
    with pytest.raises(Refusal, match="no mission is paused"):
        missions.obey(["resume"], Mode.MISSION, SAFETY)


@pytest.mark.parametrize("mode", [Mode.DISARMED, Mode.POSITION])
def test_a_route_that_was_offered_runs_only_if_mission_mode_was_entered(mode):
    missions = loaded()
    missions.whole(SAFETY)
    assert missions.follow(Orders(5, mode), None, 0)[0][1].label == "loaded"
    assert missions.obey(["load", json.dumps(STOPS)], mode, SAFETY) is None


def test_only_a_vehicle_on_fins_takes_no_waypoints():
    assert len(loaded(axes=()).whole(SAFETY)) == 2
    with pytest.raises(Refusal, match="fins"):
        loaded(axes=(), autopilot=True)
