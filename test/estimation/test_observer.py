import math
from dataclasses import replace

import numpy as np
import pytest

from flying import block_of, fly, settled
from moonpool import topics
from moonpool.messages.codec import decode
from moonpool.runtime.run_loop import START_NS, run_lockstep
from moonpool.scenarios import load_scenario
from moonpool.signals import UNKNOWN, Attitude, Depth, Fix, Ranges, Velocity, to_ns, to_s
from tampering import flown

USBL = {
    "site": {"name": "under a ship"},
    "devices": {},
    "vehicle.sensors.fix": {"rate_hz": 0.5, "noise_m": 0.2},
}


def last_estimate(deliveries):
    observer = block_of(
        load_scenario(
            "bluerov2-hold",
            {
                **USBL,
                "control.observer.agility": 0.01,
                "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.01},
            },
        ),
        "observer",
    )
    pending = sorted(deliveries, key=lambda delivery: delivery[0])
    for step in range(61):
        now_ns = START_NS + to_ns(step / 10)
        outputs = observer.tick(now_ns)
        while pending and pending[0][0] <= step / 10:
            _, topic, signal = pending.pop(0)
            observer.handle(topic, signal, now_ns)
    return outputs[-1][1], outputs[0][1].as_dict()


def fixes(arrivals):
    return [
        (arrival, topics.FIX, Fix(START_NS + to_ns(i + 0.5), "", (0.1 * i, 5.0, -10.0)))
        for i, arrival in enumerate(arrivals)
    ]


def test_late_and_shuffled_fixes_give_what_prompt_ones_do():
    prompt, _ = last_estimate(fixes([0.5, 1.5, 2.5, 3.5]))
    shuffled, _ = last_estimate(fixes([4.0, 5.5, 2.5, 5.0]))
    assert shuffled.position_m == pytest.approx(prompt.position_m, abs=1e-3)
    assert shuffled.pose_covariance[0] == pytest.approx(prompt.pose_covariance[0], rel=0.02)
    assert prompt.position_m[0] > 0.3


def test_nonsense_is_dropped_and_counted_and_the_unknown_is_published_as_such():
    now_ns = START_NS + to_ns(1)
    nonsense = [
        (topics.DEPTH, Depth(now_ns, math.nan)),
        (topics.DEPTH, Depth(now_ns + to_ns(3600), -5)),
        (topics.DEPTH, Depth(1, -5)),
        (topics.ATTITUDE, Attitude(now_ns, (0, 0, 0, 0))),
        (topics.FIX, Fix(now_ns, "", (math.inf, 0, 0))),
        (topics.VELOCITY, Velocity(now_ns, (0, 0, 0), (-1, 0, 0))),
    ]
    state, observed = last_estimate([(1, *pair) for pair in nonsense])
    assert observed["dropped"] == len(nonsense)
    assert min(state.pose_covariance[::7]) >= UNKNOWN
    assert observed["position_age_s"] == observed["depth_age_s"] == math.inf


def test_a_wrong_lock_is_left_without_a_jump_in_thrust():
    """For 30 s the net reads as if the vehicle were 1 m east."""
    beacons = [beacon.position_m for beacon in load_scenario("hylas-hover").site.net.beacons]
    truth = []

    def shifted(time_s, signal):
        truth.extend([signal.position_m] if hasattr(signal, "twist_covariance") else [])
        if not isinstance(signal, Ranges) or time_s > 30:
            return signal
        head = np.add(truth[-1], (0.6 if signal.transponder == "fore" else -0.6, 0, 0.3))
        extra = [math.dist(np.add(head, (1, 0, 0)), b) - math.dist(head, b) for b in beacons]
        return replace(signal, ranges_m=tuple(np.add(signal.ranges_m, extra).tolist()))

    heard = flown("hylas-hover", {"plant.start.east_m": -1}, 70, shifted)
    observed = heard["observed"][-1].as_dict()
    assert observed["recoveries"] == 1
    assert observed["rejected"] > 10
    assert heard["truth"][-1].position_m == pytest.approx((0, 0, -2.3), abs=0.01)
    surge = [w.values[0] for w in heard["wrench"] if 29 < to_s(w.stamp_ns - START_NS) < 40]
    assert np.abs(np.diff(surge)).max() < 0.25 * 185


def test_a_fix_that_moves_for_good_is_believed_in_the_end():
    def moved(time_s, signal):
        jumped = isinstance(signal, Fix) and time_s > 20
        return (
            replace(signal, position_m=tuple(np.add(signal.position_m, (20, 0, 0))))
            if jumped
            else signal
        )

    heard = flown("bluerov2-hold", {**USBL, "safety.position_timeout_s": 20}, 45, moved)
    assert heard["estimate"][-1].position_m[0] - heard["truth"][-1].position_m[0] == pytest.approx(
        20, abs=0.6
    )
    assert heard["observed"][-1].as_dict()["rejected x"] >= 4


def test_sound_speed_and_the_steady_force_are_found():
    heard = flown(
        "bluerov2-hold",
        {"plant.acoustics.range_scale": 1.01, "plant.steady_force_n": [0, 0, -8]},
        60,
    )
    observed = heard["observed"][-1].as_dict()
    assert observed["range_scale"] == pytest.approx(1.01, abs=0.001)
    assert observed["force_up_n"] == pytest.approx(-8, abs=1)


def test_two_beacons_still_hold_the_vehicle():
    silent = [{"at_s": 20, "kind": "beacon_dead", "target": number} for number in (1, 2)]
    assert settled(fly("bluerov2-hold", {"plant.faults": silent}, duration_s=100), 40)[0] < 0.4


def test_a_velocity_log_tightens_the_hold():
    log = {"rate_hz": 5, "noise_mps": 0.003, "position_m": [-0.1, 0, -0.15]}
    without, with_log = (
        np.std(
            fly("bluerov2-hold", {"vehicle.sensors.velocity": sensor}, duration_s=70).track[
                "true_x_m"
            ][400:]
        )
        for sensor in (None, log)
    )
    assert with_log < 0.6 * without


def test_the_history_is_bounded_with_no_measurements_at_all():
    observer = block_of(load_scenario("hylas-hover"), "observer")
    for step in range(1000):
        outputs = observer.tick(START_NS + step * to_ns(0.125))
    assert len(observer.estimator._history._entries) <= 8 / 0.125 + 2
    assert np.isfinite(outputs[-1][1].pose_covariance).all()


def test_a_pose_that_overtakes_its_own_ping_changes_nothing():
    """On /clock both reach the observer in one instant, from different nodes."""
    scenario, heard = load_scenario("hylas-hover", {"duration_s": 1}), []
    run_lockstep(scenario, heard.extend)
    steps = [step for step in heard if step.topic in (topics.RANGES, topics.NET_POSE)]
    steps = [step for step in steps if step.block == "observer"]

    def estimates(first):
        observer, found = block_of(scenario, "observer"), []
        observer.tick(steps[0].now_ns)
        for step in sorted(steps, key=lambda step: (step.now_ns, step.topic != first)):
            signal = decode(topics.describe(step.topic).signal, step.data)
            outputs = observer.handle(step.topic, signal, step.now_ns)
            found += [state for topic, state in outputs if topic == topics.ESTIMATE]
        return found

    usual = estimates(topics.RANGES)
    assert usual[-1].position_m[2] == pytest.approx(-2.4, abs=0.02)
    assert estimates(topics.NET_POSE) == usual
