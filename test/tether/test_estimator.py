"""The tether estimator: its cable beside the full solver, the block alone, and the whole stack."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from moonpool import topics
from moonpool.config.cable import CurrentAtDepth, Water
from moonpool.config.loading import read_scenario
from moonpool.config.vehicle import layout
from moonpool.estimation.tether.advice import Advisor
from moonpool.estimation.tether.block import NAME, TetherEstimator
from moonpool.estimation.tether.cable import Cables
from moonpool.estimation.tether.mesh import Mesher
from moonpool.estimation.tether.state import TetherSetup
from moonpool.signals import Level, Mode, State, Status, Thrust, Values, to_ns
from moonpool.tether import Tether
from tether.estimating import SCENARIO, Trial, middle, rms, sheared

LEVEL = (0.0, 0.0, 0.0, 1.0)
END_M, TOP_M = np.array([0.0, 0.0, -10.0]), np.array([-60.0, -20.0, 0.0])


def both_cables(name, end_m, top_m, flow):
    tether = read_scenario(name, {}).tether
    mesh = Mesher(tether.cable, 1025)(np.array([tether.paid_out_m]))
    light, flows = Cables(tether.seabed), np.tile(flow, (*mesh.arcs_m.shape, 1))
    light.settle(mesh, np.array(end_m), np.array(top_m), lambda _: flows)
    water = Water(seabed=tether.seabed, current=[CurrentAtDepth(depth_m=0, velocity_mps=flow)])
    return light, mesh, flows, Tether(tether.cable, top_m, end_m, water=water)


@pytest.mark.parametrize(
    ("name", "end_m", "top_m", "flow"),
    [
        (SCENARIO, END_M, TOP_M, (-0.2, 0.15, 0.0)),
        (SCENARIO, END_M, TOP_M, (0.1, -0.4, 0.0)),
        ("ropos-hold", (220.0, 0.0, -2100.0), (0.0, 0.0, 0.0), (-0.3, 0.1, 0.0)),
    ],
)
def test_the_light_cable_settles_as_the_full_solver_does(name, end_m, top_m, flow):
    light, mesh, _, full = both_cables(name, end_m, top_m, flow)
    error_n = math.dist(light.forces_n[0, 0], full.far_force_n)
    assert error_n < 0.03 * np.linalg.norm(full.far_force_n)
    assert np.linalg.norm(light.forces_n[0, -1]) == pytest.approx(full.top_tension_n, rel=0.03)
    assert math.dist(middle(light.nodes_m[0]), middle(full.shape_m)) < 0.005 * mesh.arcs_m[0, -1]


def test_the_light_cable_follows_a_move_that_more_than_doubles_the_pull():
    light, mesh, flows, full = both_cables(SCENARIO, END_M, TOP_M, (-0.2, 0.15, 0.0))
    still_n = np.linalg.norm(full.far_force_n)
    for second in range(2, 62, 2):
        end_m = END_M + second * np.array([0.25, -0.1, 0.0])
        light.step(mesh, end_m, TOP_M, flows, 2.0)
        full.step(2.0, far=end_m)
    assert np.linalg.norm(full.far_force_n) > 2 * still_n
    assert math.dist(light.forces_n[0, 0], full.far_force_n) < 0.05 * full.top_tension_n


def test_the_light_cables_derivatives_match_differences():
    def stepped(nudge_m=0.0, more_flow=0.0, longer=0.0):
        light, mesh, flows, _ = both_cables(SCENARIO, END_M, TOP_M, (-0.2, 0.15, 0.0))
        mesh = mesh._replace(rest_m=mesh.rest_m * (1 + longer))
        end_m, flows = np.add(END_M, (0.3 + nudge_m, 0, 0)), np.add(flows, (0, more_flow, 0))
        light.step(mesh, end_m, TOP_M, flows, 2.0)
        return light

    plain = stepped()
    response = plain.response()
    for change, predicted in (
        ({"nudge_m": 1e-3}, 1e-3 * response.end[0, :3, 0]),
        ({"more_flow": 1e-3}, 1e-3 * response.flow[0, :3, 1::3].sum(axis=1)),
        ({"longer": 1e-5}, 1e-5 * response.scales[0, :3, 2]),
    ):
        found = stepped(**change).forces_n[0, 0] - plain.forces_n[0, 0]
        assert math.dist(found, predicted) < 0.1 * np.linalg.norm(found), change


class Bench:
    """The block, told of a vehicle that stays still under a steady thrust."""

    def __init__(self, overrides=None):
        known = {"tether.top_m": TOP_M.tolist(), **(overrides or {})}
        self.scenario = s = read_scenario(SCENARIO, known)
        setup = TetherSetup(s.tether, s.winch, s.vehicle, s.site.water, s.length_limits_m)
        self.block, self.now_ns = TetherEstimator(setup), 10**18
        self.health, self.estimates = {}, []

    def send(self, topic, signal):
        self._take(self.block.handle(topic, signal, self.now_ns))

    def run(self, seconds, at_m=END_M, force_n=(0, 0, -2.3), turns=0.0, winch=None):
        vehicle = self.scenario.vehicle
        forces = tuple((np.linalg.pinv(layout(vehicle.thrusters)) @ (*force_n, 0, 0, 0)).tolist())
        state = State(0, tuple(at_m), LEVEL, pose_covariance=tuple(0.01 * np.eye(6).ravel()))
        for step in range(2 * seconds):
            self.now_ns += to_ns(0.5)
            self.send(topics.STATUS, Status(self.now_ns, Mode.POSITION, "", (), turns))
            self.send(topics.THRUST, Thrust(self.now_ns, vehicle.thruster_names, forces, forces))
            if winch:
                self.send(topics.WINCH_STATE, Values.of(self.now_ns, winch))
            self.send(topics.ESTIMATE, replace(state, stamp_ns=self.now_ns))
            if step % 2:
                self._take(self.block.tick(self.now_ns))
        return {name: h.message for name, h in self.health.items() if h.level > Level.OK}

    def type(self, length_m):
        self.send(topics.TETHER_LENGTH, Values.of(0, {"length_m": length_m}))
        return dict(self.health["tether estimator"].details)["refused"]

    def _take(self, outputs):
        self.health |= {s.name: s for topic, s in outputs if topic == topics.HEALTH}
        self.estimates += [s.as_dict() for topic, s in outputs if topic == topics.TETHER_ESTIMATE]


def test_it_says_what_it_lacks_and_guesses_nothing():
    bench = Bench({"tether.top_m": None})
    assert bench.run(10) == {}
    assert not bench.estimates
    assert "tether.top_m" in bench.health["tether estimator"].message


def test_a_typed_length_is_used_unless_it_is_impossible_or_a_counter_is_heard():
    bench = Bench()
    assert bench.type(80) == ""
    assert all("150 m long" in bench.type(length_m) for length_m in (151, -1, math.nan))
    bench.run(6)
    assert bench.estimates[-1]["length_m"] == 80
    bench.run(6, winch={"length_m": 90, "tension_n": math.nan})
    assert "counter" in bench.type(80)
    assert bench.estimates[-1]["length_m"] == 90
    assert all(map(math.isfinite, bench.estimates[-1].values()))


def test_it_advises_paying_out_before_the_cable_is_taut_and_stops_when_that_is_done():
    bench = Bench({"tether.cable.paid_out_m": 66})
    assert bench.run(40)["tether length"].startswith("pay out")
    assert bench.type(bench.estimates[-1]["best_length_m"] + 1) == ""
    assert bench.run(40) == {}


def test_it_notices_a_length_that_cannot_reach_the_vehicle():
    assert "moonpool payout" in Bench({"tether.cable.paid_out_m": 40}).run(40)["tether length"]


def test_a_heavy_slack_cable_is_said_to_be_on_the_bottom_and_too_long():
    section = read_scenario(SCENARIO, {}).tether.cable.sections[0].model_dump()
    bench = Bench({"tether.cable.sections": [section | {"weight_n_per_m": 0.2}]})
    alarms = bench.run(60, at_m=(-45, -20, -10), force_n=(0, 0, -0.3))
    assert "on the bottom" in alarms["tether bottom"]
    assert alarms["tether length"].startswith("take in")


def test_turns_and_load_have_hysteresis():
    bench = Bench({"tether.top_m": None})
    assert bench.run(2, turns=2.9) == {}
    assert "starboard" in bench.run(2, turns=3.1)["tether turns"]
    assert "tether turns" in bench.run(2, turns=2)
    assert bench.run(2, turns=0.5) == {}
    assert "port" in bench.run(2, turns=-4)["tether turns"]
    for tension_n, seconds, raised in (
        (260, 3, False),
        (280, 3, True),
        (250, 15, True),
        (200, 15, False),
    ):
        assert ("tether load" in bench.run(seconds, winch={"tension_n": tension_n})) == raised


@pytest.fixture(scope="module")
def crossing():
    """The current veers with depth. Hull and cable have a quarter more drag than in the files."""
    return {**sheared(170, 0.35, 0.15, 25), "plant.scale.drag": 1.25, "duration_s": 110}


def test_it_finds_the_pull_and_the_shape_in_a_current_that_it_is_not_told(crossing):
    trial = Trial(crossing)
    pull, error, sigma = trial.errors("tether_force_n", "force_n")
    assert rms(error) < 0.2 * rms(pull)
    assert np.mean(abs(error) < 3 * sigma) > 0.95
    assert rms(sigma) < 0.3 * rms(pull)
    apart, stated = trial.middle_errors()
    assert apart.max() < 10
    assert np.all(apart < 3 * stated)
    assert trial.alarms() == {}


def test_it_changes_no_thrust(crossing):
    short = {**crossing, "duration_s": 20}
    with_it, without = (
        Trial(short),
        Trial(short, change=lambda parts: [p for p in parts if p.name != NAME]),
    )
    assert with_it.log[topics.TETHER_ESTIMATE]
    assert not without.log[topics.TETHER_ESTIMATE]
    assert with_it.log[topics.THRUST] == without.log[topics.THRUST]


@pytest.mark.parametrize(("turn_rad", "snagged"), [(0.2, True), (1.5, False), (3.0, False)])
def test_only_a_pull_that_keeps_its_direction_is_a_snag(turn_rad, snagged):
    scenario = read_scenario(SCENARIO, {})
    facts = scenario.winch, scenario.vehicle, scenario.site.water, scenario.length_limits_m
    advisor, calm = Advisor(TetherSetup(scenario.tether, *facts)), np.zeros(3)
    slack = SimpleNamespace(end_m=END_M, top_m=TOP_M, length_m=99, duration_s=5, velocity_mps=calm)
    for step in range(4):
        pull_n = 30 * np.array([math.cos(step * turn_rad), math.sin(step * turn_rad), 0])
        seen = SimpleNamespace(pull_n=pull_n, free_pull_n=calm, top_excess_n=None)
        advisor.judge_snag(slack, seen, True)
        assert bool(advisor.snag.text) == (snagged and step > 0)


def test_a_snag_is_named_within_20_s_and_cleared_when_it_lets_go():
    route = [
        {"depth_m": 10, "dwell_s": 20},
        {"east_m": 9, "north_m": -7, "depth_m": 10, "speed_mps": 0.25},
    ]
    snag = {"kind": "snag", "at_s": 30, "for_s": 35, "size": 10}
    trial = Trial({"mission.waypoints": route, "plant.faults": [snag], "duration_s": 100})
    assert 0 < trial.alarms()["tether snag"][0] - trial.taut_at_s(30) < 20
    assert [h for h in trial.log[topics.HEALTH] if h.name == "tether snag"][-1].level is Level.OK
