"""The observer against a plant that is not its model. `benchmarks/real_water.py` has more seeds."""

import math
from dataclasses import replace

import numpy as np
import pytest

from moonpool.estimation.gating import Drift, Gated, RejectionRun
from moonpool.frames import add, angles, rotation, to_world
from moonpool.plant.waters import LIGHT, QUAYSIDE, TYPICAL
from moonpool.signals import Ranges, Velocity
from tampering import flown, places, thrust_steps

FIX = {"vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.1}}
LEG = {"mission.waypoints": [{"depth_m": 10}, {"east_m": 14, "depth_m": 10}]}


def errors(heard, from_s):
    """The true error of each estimate from a time on, and its standard deviation."""
    (time_s, estimate), (true_s, truth) = places(heard["estimate"]), places(heard["truth"])
    off = estimate - np.transpose([np.interp(time_s, true_s, axis) for axis in truth.T])
    sigma = np.sqrt([state.pose_covariance[:15:7] for state in heard["estimate"]])
    return off[time_s > from_s], sigma[time_s > from_s]


def test_it_learns_the_thrusters_the_drag_and_the_compass():
    wrong = {
        "plant.thruster_delay_s": 0.2,
        "plant.thruster_startup_s": 0.25,
        "plant.scale": {"drag": 0.25, "thruster_height": 0.25},
        "plant.sensors.compass_bias_deg": 10,
    }
    heard = flown("bluerov2-dvl", {**FIX, **LEG, **wrong}, 45)
    learnt = heard["observed"][-1].as_dict()
    assert learnt["delay_s"] == pytest.approx(0.2, abs=0.06)
    assert learnt["startup_s"] == pytest.approx(0.25, abs=0.07)
    assert 0.15 < learnt["surge_drag_scale"] < 0.4
    assert learnt["surge_arm_m"] == pytest.approx(0.75 * 0.085, abs=0.015)
    yaws = [angles(heard[topic][-1].orientation)[2] for topic in ("estimate", "truth")]
    assert math.degrees(yaws[0] - yaws[1]) == pytest.approx(0, abs=2)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_start_in_light_water_stays_level(seed):
    heard = flown("bluerov2-hold", {**LIGHT, "plant.current_mps": [0, 0, 0], "seed": seed}, 20)
    assert min(rotation(s.orientation)[2][2] for s in heard["truth"]) > math.cos(math.radians(15))


@pytest.mark.parametrize("law", ["pid", "dahlin"])
def test_the_munk_moment_does_not_tip_a_plain_law_over(law):
    heard = flown("bluerov2-dvl", {**TYPICAL, **LEG, "control.law": law}, 30)
    level = [rotation(s.orientation)[2][2] for s in heard["truth"][100:]]
    assert heard["truth"][-1].position_m[0] > 3 and min(level) > math.cos(math.radians(15))


def test_a_sudden_moment_is_met_before_it_turns_the_vehicle():
    def twist(_, plant):
        body, step = plant._motion.body, plant._motion.body.step
        body.step = lambda dt, w, force_n: step(dt, [*w[:3], w[3] + 1, w[4], w[5] + 3], force_n)

    heard = flown("bluerov2-dvl", {}, 30, at=(22, twist))
    turns = np.degrees([angles(state.orientation) for state in heard["truth"][200:]])
    assert heard["status"][-1].mode.value == "mission"
    assert abs(turns[:, 0]).max() < 35 and np.ptp(turns[:, 2]) < 75


def test_only_innovations_that_lean_one_way_are_a_drift():
    def drifts(sigmas):
        drift = Drift()
        return [drift.note(Gated(x * x / 16, "yaw", x, 1.0)) for x in sigmas]

    assert drifts([1.5, 3, 5]) == drifts([-1.5, -3, -5]) == [False, False, True]
    assert not any(drifts([3, -3] * 5) + drifts([0.9] * 50) + drifts([0, 12, 12, 12]))


def test_its_covariance_is_honest_at_a_quayside():
    off, sigma = errors(flown("bluerov2-rough", QUAYSIDE, 60), 20)
    assert np.mean((abs(off) < 3 * sigma).all(axis=1)) > 0.95
    assert sigma[:, :2].max() < 0.4


@pytest.mark.parametrize("excess_m", [1.5, 20])
def test_no_position_is_published_on_a_wrong_first_range(excess_m):
    def long(time_s, signal):
        wrong = isinstance(signal, Ranges) and 2 < time_s < 3
        return replace(signal, ranges_m=(signal.ranges_m[0] + excess_m,)) if wrong else signal

    heard = flown("bluerov2-hold", {}, 12, long)
    off, sigma = errors(heard, 0)
    known = sigma[:, 0] < 1000
    assert known[-1] and not known[:60].any()
    assert np.hypot(*off[known, :2].T).max() < 0.7


@pytest.mark.parametrize(
    "dirty",
    [
        {**QUAYSIDE, "plant.acoustics.dropout": 0.1, "plant.wave_force_n": 2, "seed": 67},
        {"plant.acoustics.outliers": 0.08, "seed": 84},
    ],
)
def test_a_long_range_is_not_taken_for_a_velocity(dirty):
    off, sigma = errors(flown("bluerov2-hold", dirty, 25), 0)
    known = sigma[:, 0] < 1000
    assert known[-1] and np.hypot(*off[known, :2].T).max() < 1.5


def test_a_beacon_that_is_always_long_does_not_keep_it_from_a_position():
    off, sigma = errors(flown("bluerov2-hold", {"plant.acoustics.beacon_bias_m": [1.5]}, 25), 24)
    assert np.hypot(*off[-1, :2]) < 1.2 and sigma[-1, 0] < 1


def test_a_slightly_biased_dvl_does_not_carry_the_vehicle_off():
    biased = {
        "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.02},
        "plant.faults": [{"at_s": 15, "kind": "sensor_bias", "target": "velocity", "size": 0.03}],
    }
    heard = flown("bluerov2-hold", biased, 90)
    off, sigma = errors(heard, 30)
    assert np.hypot(*off[:, :2].T).max() < 0.4 and (abs(off) < 3 * sigma).mean() > 0.95
    assert heard["observed"][-1].as_dict()["dvl_surge_bias_mps"] == pytest.approx(0.03, abs=0.01)


def test_a_dvl_alone_reckons_from_the_arming_place_with_a_growing_covariance():
    late = {"mission.arm": "disarmed", "mission.cues": [{"at_s": 5, "request": "arm mission"}]}
    heard = flown("bluerov2-dvl", {**LEG, **late}, 42)
    time_s, truth = places(heard["truth"])
    armed_at = truth[np.searchsorted(time_s, 5.1)]
    assert math.hypot(*armed_at[:2]) > 0.8
    assert (truth[-1] - armed_at)[:2] == pytest.approx((14, 0), abs=0.3)
    across = np.sqrt([state.pose_covariance[7] for state in heard["estimate"]])
    assert across[55] < 0.05 and 0.3 < across[-1] < 1


def test_a_first_fix_moves_the_frame_and_not_the_vehicle():
    away = {
        "plant.start.east_m": 30,
        "plant.faults": [{"at_s": 0, "kind": "sensor_dead", "target": "fix", "for_s": 22}],
        "mission": {"arm": "position", "waypoints": []},
    }
    heard = flown("bluerov2-dvl", {**FIX, **away}, 32)
    time_s, truth = places(heard["truth"])
    assert heard["status"][-1].mode.value == "position"
    assert np.ptp(truth[time_s > 21], axis=0).max() < 0.3
    assert heard["estimate"][-1].position_m == pytest.approx(truth[-1], abs=0.3)
    assert thrust_steps(heard, 21).max() < 6


def test_a_lost_and_regained_bottom_lock_causes_no_jump_in_thrust():
    lost = {"plant.faults": [{"at_s": 14, "kind": "sensor_dead", "target": "velocity", "for_s": 7}]}
    heard = flown("bluerov2-dvl", {**lost, "plant.wave_force_n": 3}, 26)
    assert heard["status"][-1].mode.value == "mission"
    assert thrust_steps(heard, 13).max() < 12


def test_against_a_wall_it_leans_on_the_ranges():
    def build_wall(_, plant):
        body, step = plant._motion.body, plant._motion.body.step

        def pressed(dt, wrench, force_n):
            state = body.state(0)
            speed_mps = to_world(rotation(state.orientation), state.velocity_mps)[0]
            depth_m = state.position_m[0] - 4
            push_n = max(500 * depth_m + 150 * speed_mps, 0) if depth_m > 0 else 0
            step(dt, wrench, add(force_n, (-push_n, 0, 0)))

        body.step = pressed

    heard = flown("bluerov2-hold", LEG, 55, at=(1, build_wall))
    off, _ = errors(heard, 7)
    assert 4 < places(heard["truth"])[1][:, 0].max() < 4.4
    assert np.hypot(*off[:, :2].T).max() < 1.5


def test_the_kinematic_estimator_holds_with_no_model():
    heard = flown("bluerov2-dvl", {"control.estimator": "kinematic"}, 45)
    assert "force_east_n" not in heard["observed"][-1].names
    assert heard["truth"][-1].position_m == pytest.approx((0, 0, -10), abs=0.2)


def test_a_filter_that_breaks_down_starts_again_and_says_so():
    def break_down(observer, _):
        observer._history.latest.covariance[:] = math.nan

    heard = flown("bluerov2-dvl", FIX, 9, at=(4, break_down))
    assert heard["observed"][-1].as_dict()["restarts"] == 1
    assert all(np.isfinite(state.position_m).all() for state in heard["estimate"])
    assert heard["estimate"][-1].position_m == pytest.approx(heard["truth"][-1].position_m, abs=0.4)


def test_one_wild_velocity_is_ignored():
    def wild(time_s, signal):
        once = isinstance(signal, Velocity) and 9.9 < time_s < 10.1
        return replace(signal, velocity_mps=(3.0, 0.0, 0.0)) if once else signal

    heard = flown("bluerov2-dvl", {}, 12, wild)
    speeds = [s.velocity_mps[0] for s in heard["estimate"]]
    assert max(speeds) < 0.3


def test_only_a_run_of_rejections_with_one_sign_calls_for_a_reset():
    def resets(innovations, **settings):
        run = RejectionRun(3, **settings)
        return [run.note(not x, x, i * 10**9) for i, x in enumerate(innovations)]

    assert resets([1, 1, 1, 1]) == [False, False, True, False]
    assert not any(resets([1, 1, 0, 1, 1, -1, -1]))
    assert resets([1] * 5, patience_s=4).index(True) == 4


@pytest.mark.parametrize("waited_s", [8, 18.3, 23.7])
def test_a_wait_before_arming_does_not_spoil_the_learnt_gain(waited_s):
    """Adrift, the model fits too well, and a filter that trusted it learnt a gain of 0.15."""
    cues = [{"at_s": waited_s, "request": "arm position"}]
    waiting = {"mission": {"arm": "disarmed", "cues": cues}, "plant.current_mps": [0, 0, 0]}
    heard = flown("bluerov2-dvl", {**waiting, "plant.start.depth_m": 60}, waited_s + 8)
    assert min(values.as_dict()["yaw_gain_scale"] for values in heard["observed"]) > 0.5
