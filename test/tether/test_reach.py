"""`reach`, beside a linear programme, a closed form and a simulation."""

import csv
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from moonpool.analysis.reach import out_of_reach, reach_findings
from moonpool.analysis.reach.holding import Holding
from moonpool.config.loading import read_scenario
from moonpool.config.mission import Place
from moonpool.config.vehicle import layout
from moonpool.physics.thrust_limits import ThrustLimits
from moonpool.signals import AXES
from tether.estimating import SCENARIO, strays_m

STRONG = {"plant.current_mps": [0, 0.3, 0]}
INSIDE, OUTSIDE = (
    Place(east_m=20, north_m=-20, depth_m=10),
    Place(east_m=36, north_m=-10, depth_m=10),
)


@pytest.mark.parametrize("name", [SCENARIO, "ropos-hold", "hylas-hover"])
def test_the_share_of_thrust_is_that_of_a_linear_programme(name):
    vehicle = read_scenario(name, {}).vehicle
    rows, count = [AXES.index(axis) for axis in vehicle.axes], len(vehicle.thrusters)
    forward, reverse = np.array([(m.forward_n, m.reverse_n) for m in vehicle.models]).T
    within = np.block([[np.eye(count), -forward[:, None]], [-np.eye(count), -reverse[:, None]]])
    giving = np.c_[layout(vehicle.thrusters)[rows], np.zeros(len(rows))]
    for wrench in np.random.default_rng(0).normal(0, 30, (10, 6)):
        least = linprog(
            np.eye(count + 1)[-1], within, np.zeros(2 * count), giving, wrench[rows], (None, None)
        )
        assert ThrustLimits(vehicle).fraction(wrench) == pytest.approx(least.fun)


def test_a_weightless_cable_across_a_current_pulls_as_a_catenary():
    """With normal drag alone the tension is constant, and the shape a catenary of T / q."""
    section = read_scenario(SCENARIO, {}).tether.cable.sections[0].model_dump()
    bare = {"weight_n_per_m": 0, "tangential_drag": 0, "axial_stiffness_n": 1e8}
    flat = {
        "ship.sheave_height_m": -10,
        "plant.current_profile": [],
        "vehicle.tow_point.position_m": [0, 0, 0],
    }
    holding = Holding(
        read_scenario(SCENARIO, {**STRONG, **flat, "tether.cable.sections": [section | bare]})
    )
    scale_m = 40.0
    span_m = 2 * scale_m * math.asinh(50 / scale_m)
    hold = holding(Place(east_m=span_m - 60, north_m=-20, depth_m=10))
    assert hold.tether_force_n == pytest.approx(
        scale_m * 0.5 * 1025 * 0.0076 * 1.2 * 0.3**2, rel=0.01
    )


def test_the_best_length_gives_what_it_promises():
    hold = Holding(read_scenario(SCENARIO, STRONG))(OUTSIDE)
    assert hold.best_thrust_fraction < 0.9 < 1.1 < hold.thrust_fraction
    longer = read_scenario(SCENARIO, {**STRONG, "tether.cable.paid_out_m": hold.best_length_m})
    assert Holding(longer)(OUTSIDE).thrust_fraction == pytest.approx(
        hold.best_thrust_fraction, rel=0.01
    )


def test_a_simulation_holds_inside_and_not_outside():
    (sentence,) = out_of_reach(read_scenario(SCENARIO, STRONG), [INSIDE, OUTSIDE])
    assert "east 36 m" in sentence and "paid out" in sentence
    assert strays_m(STRONG, INSIDE, 40) < 0.5 < strays_m(STRONG, OUTSIDE, 40)


def test_findings_for_check():
    assert [held for held, _ in reach_findings(read_scenario(SCENARIO, {}))] == [True]
    far = {"mission.waypoints": [{"east_m": 200, "altitude_m": 5}]}
    ((held, sentence),) = reach_findings(read_scenario(SCENARIO, far))
    assert not held and "depth 15 m" in sentence and "whatever is paid out" in sentence
    assert reach_findings(read_scenario("hylas-hover", {})) == []


def test_the_command_writes_a_table_and_a_picture(moonpool, tmp_path):
    result = moonpool(
        "reach", SCENARIO, "--places", 60, "--depth", 5, "--depth", 15, "--out", "map"
    )
    assert result.returncode == 0, result.stderr
    with (tmp_path / "map" / "reach.csv").open() as file:
        rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert list(rows[0])[:4] == ["east_m", "north_m", "depth_m", "thrust_fraction"]
    assert {row["depth_m"] for row in rows} == {5, 15}
    for row in rows:
        span_m = math.hypot(row["east_m"] + 60, row["north_m"] + 20, row["depth_m"])
        assert (
            row["thrust_fraction"] < 1
            if span_m < 95
            else span_m < 101 or row["thrust_fraction"] > 1
        )
    assert (tmp_path / "map" / "reach.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["hylas-hover"], "tether: missing"),
        (["mangus-move"], "towed"),
        ([SCENARIO, "--depth", 25], "0 to 20 m"),
    ],
)
def test_the_command_refuses_what_it_cannot_map(moonpool, tmp_path, arguments, words):
    result = moonpool("reach", *arguments, "--out", "map")
    assert result.returncode == 2 and words in result.stderr
    assert not (tmp_path / "map").exists()
