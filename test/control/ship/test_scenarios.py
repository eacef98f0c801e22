"""The controllers on the full cable solver. benchmarks/deep_runs.py has the long runs."""

import numpy as np
import pytest

from bare_cable import settled_s, tow
from flying import fly


@pytest.mark.parametrize("drag", [0.8, 1.2])
def test_a_planned_move_settles_sooner_though_the_drag_is_wrong(drag):
    direct, planned = (
        tow("mangus-move", {"deep.controller": c, "plant.scale.drag": drag}, 1100)
        for c in ("none", "planned")
    )
    assert settled_s(planned, 100) <= 0.85 * settled_s(direct, 100) < 0.85 * 1050
    assert planned.ship_m.real.max() > 150
    assert direct.ship_m.real.max() < 100.1


@pytest.mark.parametrize("controller", ["dahlin", "smith"])
def test_a_move_in_both_axes_rides_through_missed_and_wild_fixes(controller):
    def fixing(time_s, fix_m):
        return None if time_s % 35 > 20 else fix_m + 80 * (time_s % 100 == 50)

    goal = {"mission.waypoints": [{"east_m": 60, "north_m": -80, "depth_m": 2540}]}
    run = tow("mangus-move", {"deep.controller": controller, **goal}, fixing=fixing)
    assert abs(run.point_m[-500:] - (60 - 80j)).max() < 2
    assert abs(run.z_m[-500:] + 2540).max() < 1


def test_waypoints_are_taken_in_turn_and_the_ship_keeps_to_their_speed():
    stops = [{"east_m": 20, "dwell_s": 100}, {"east_m": 20, "north_m": 20}]
    route = [{**stop, "depth_m": 2503, "speed_mps": 0.3} for stop in stops]
    run = tow("mangus-move", {"mission.waypoints": route}, 1000)
    assert np.count_nonzero(abs(run.point_m - 20) < 2) > 100
    assert abs(run.point_m[-1] - (20 + 20j)) < 2
    assert abs(np.diff(run.ship_m)).max() < 0.31


def test_holding_the_node_halves_the_pull_on_ropos():
    held, left = (tow("ropos-hold", {"deep.controller": c}) for c in ("dahlin", "none"))
    assert abs(held.point_m - held.point_m[0]).max() < 200
    assert abs(held.z_m - held.z_m[0]).max() < 50
    assert held.force_n[-1200:].mean() < left.force_n[-1200:].mean() / 2
    assert abs(left.ship_m).max() < 0.01


def test_heave_is_amplified_unless_the_winch_compensates():
    def heave_m(controller):
        track = fly("argo-heave", {"deep.controller": controller}, duration_s=60).track
        assert track["ship_x_m"][-1] == pytest.approx(0.514 * 60, abs=2)
        return np.ptp(track["true_z_m"][track["time_s"] > 40]) / 2

    idle_m = heave_m("none")
    assert 1.2 < idle_m < 1.45
    assert heave_m("dahlin") < 0.2 * idle_m


@pytest.mark.parametrize(
    ("name", "controller"),
    [("argo-jason", "planned"), ("argo-heave", "planned"), ("ropos-hold", "smith")],
)
def test_other_controllers_run_in_the_whole_stack(name, controller):
    run = fly(name, {"deep.controller": controller}, duration_s=20)
    assert not run.misses
    assert run.track["mode"][-1] == "mission"
    assert np.ptp(run.track["tether_length_m"]) > 0
