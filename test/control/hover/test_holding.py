"""The default preset, end to end. `benchmarks/holding.py` has the full lengths and seeds."""

import numpy as np
import pytest

from dive import Dive
from flying import fly, settled
from moonpool.plant.waters import LIGHT, TYPICAL
from moonpool.reports.figures import errors, peak

DIRTY = {"plant.acoustics.dropout": 0.2, "plant.acoustics.outliers": 0.05}


@pytest.mark.parametrize(
    ("condition", "bound_m"),
    [
        ({}, 0.002),
        ({"plant.thruster_delay_s": 0.125}, 0.004),
        ({"plant.scale.thruster_rate": 0.7, "plant.scale.deadband": 1.2}, 0.008),
        ({"plant.scale.thruster_rate": 1.3, "plant.scale.deadband": 0.8}, 0.008),
        ({"plant.acoustics.delay_s": 1.375}, 0.005),
        ({"plant.acoustics.delay_s": 1, "plant.acoustics.jitter_s": 1}, 0.005),
        ({"plant.steady_force_n": [20, 0, -30]}, 0.003),
        ({"plant.steady_force_n": [0, 0, 30], "plant.wave_force_n": 4.3}, 0.010),
        (DIRTY, 0.005),
    ],
    ids=str,
)
def test_hylas_hovers(condition, bound_m):
    run = fly("hylas-hover", condition, duration_s=110, seed=7)
    horizontal, vertical = settled(run, 60)
    assert vertical < bound_m
    assert horizontal < 2.5 * bound_m
    assert 90 < run.figures["inside_95_bound_percent"] < 99.9


def test_stillness_trades_against_thruster_activity():
    calm, busy = (fly("hylas-hover", {"control.stillness": g}, duration_s=90) for g in (0.1, 0.8))
    assert np.hypot(*settled(busy, 45)) < np.hypot(*settled(calm, 45))
    assert busy.figures["thrust_activity_percent"] > 2 * calm.figures["thrust_activity_percent"]


@pytest.mark.parametrize(
    ("condition", "bound_m"),
    [({}, 0.3), ({**DIRTY, "plant.scale.mass": 0.7, "plant.scale.drag": 0.5}, 0.5)],
    ids=str,
)
def test_bluerov2_holds_on_one_range_a_second(condition, bound_m):
    horizontal, vertical = settled(fly("bluerov2-hold", condition, duration_s=110, seed=7), 50)
    assert horizontal < bound_m
    assert vertical < 0.03


def test_an_undeclared_dead_thruster_is_borne_and_a_declared_one_rests():
    fault = {"plant.faults": [{"at_s": 40, "kind": "thruster_dead", "target": 2}]}
    cue = {"mission.cues": [{"at_s": 80, "request": "thruster fore_port dead"}]}
    run = fly("bluerov2-hold", {**fault, **cue}, duration_s=110)
    time = run.track["time_s"]
    assert peak(errors(run.track)["horizontal_m"][time > 30]) < 1
    assert run.track["thrust_fore_port_n"][time < 80].any()
    assert not run.track["thrust_fore_port_n"][time > 80.3].any()
    assert run.track["mode"][-1] == "mission"


def test_a_transit_stays_level():
    route = [{"depth_m": 10, "dwell_s": 15}, {"east_m": 15, "depth_m": 10}]
    track = fly("bluerov2-hold", {"mission.waypoints": route}, duration_s=60).track
    assert track["ref_vx_mps"].max() == pytest.approx(0.5)
    tilt = np.hypot(track["true_roll_rad"], track["true_pitch_rad"])[track["time_s"] > 15]
    assert np.degrees(tilt.max()) < 5


def test_a_turn_through_west_goes_the_short_way():
    turn = {
        "plant.start.heading_deg": 250,
        "mission.waypoints": [{"depth_m": 2.4, "heading_deg": 290}],
    }
    yaw = fly("hylas-hover", turn, duration_s=30).track["true_yaw_rad"]
    assert np.degrees(np.abs(yaw).min()) > 155
    assert np.degrees(yaw[-1]) == pytest.approx(160, abs=1)


@pytest.mark.parametrize(
    "wrong",
    [{"plant.thruster_delay_s": 0.2}, {"plant.thruster_delay_s": 0.4}, {"plant.scale.drag": 0.125}],
    ids=str,
)
def test_late_thrusters_or_low_drag_do_not_roll_it(wrong):
    run = fly("bluerov2-hold", wrong, duration_s=60)
    tilt = np.hypot(run.track["true_roll_rad"], run.track["true_pitch_rad"])
    assert np.degrees(tilt[run.track["time_s"] > 30].max()) < 10
    assert settled(run, 30)[0] < 0.25


@pytest.mark.parametrize(
    ("water", "bound_m"), [(TYPICAL, 0.15), (LIGHT, 0.25)], ids=["typical", "light"]
)
def test_it_flies_a_leg_in_imperfect_water(water, bound_m):
    route = [{"depth_m": 10, "dwell_s": 10}, {"north_m": 4, "depth_m": 10}]
    leg = {"plant.current_mps": [0, 0, 0], **water, "plant.held": True, "mission.waypoints": route}
    run = fly("bluerov2-dvl", {**leg, "plant.sensors.compass_bias_deg": 0}, duration_s=35)
    tilt = np.hypot(run.track["true_roll_rad"], run.track["true_pitch_rad"])
    assert np.degrees(tilt.max()) < 15
    assert settled(run, 2)[0] < bound_m


def test_a_blow_that_saturates_the_thrusters_starts_no_limit_cycle():
    """A limit on the rate of thrust lags a large swing, and can feed it."""
    dive = Dive({"mission.arm": "disarmed"}, "hylas-hover", base={}).arm(then_s=12)
    dive._dispatcher.blocks["plant"]._motion.body._x[7] += 0.25
    dive.run(22)
    assert dive.mode == "position"
    assert max(abs(s.position_m[0]) for s in dive.since("truth", dive.time_s - 6)) < 0.05
