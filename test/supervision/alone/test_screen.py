"""The validator and the cross-checks, on scripted readings, with no filter behind them."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from moonpool import topics
from moonpool.estimation.limits import limits_of
from moonpool.estimation.validation import Validator
from moonpool.frames import quaternion
from moonpool.signals import (
    UNKNOWN,
    Attitude,
    Depth,
    Fix,
    Level,
    Ranges,
    State,
    Values,
    Velocity,
    to_ns,
)
from supervision.bench import Bench
from supervision.desk import state


def test_every_sensor_reports_alike_each_second_and_silence_is_a_fault():
    bench = Bench()
    bench.echo.observed = {"depth innovation": 0.25, "depth fused": 7}
    bench.run(10, bench.gauge())
    assert len(bench.reports["sensor depth"]) == 10 and len(bench.echo.taken["depth"]) == 100
    wanted = {"state": "ok", "used": "yes", "noise": "0.01 m", "dropped": "0"}
    assert dict(bench.last("depth").details) == wanted | {"innovation": "0.25", "fused": "7"}
    assert (
        bench.first_s("attitude", "waiting") == 0.1
        and 1 < bench.first_s("attitude", "silent") < 1.5
    )
    assert 5 < bench.first_s("fix", "silent") < 5.5 and bench.last("fix").level is Level.ERROR
    assert bench.lost == set(), "silence is timed out by the supervisor"


@pytest.mark.parametrize(
    ("lie", "state", "within_s"),
    [
        ({"depth_m": math.nan}, "invalid", 1.9),
        ({"late_s": -0.3}, "invalid", 1.9),
        ({"depth_m": -10}, "out of range", 1.9),
        ({"depth_m": 13e3}, "out of range", 1.9),
        ({"depth_m": 10.5}, "stepped", 1.9),
        ({"late_s": 2.1}, "late", 1.9),
        ({"sigma_m": 0}, "frozen", 2),
        ({"sigma_m": 2}, "noisy", 1.6),
    ],
)
def test_a_stream_that_lies_is_condemned_and_is_used_again_when_it_mends(lie, state, within_s):
    bench = Bench()
    bench.run(3, bench.gauge()).run(2.2, bench.gauge(**lie))
    assert bench.first_s("depth", state) <= 3 + within_s and bench.lost == {"depth"}
    assert ("spoils", "depth") in bench.last("depth").details
    before = len(bench.echo.taken["depth"])
    assert len(bench.run(1, bench.gauge(**lie)).echo.taken["depth"]) == before
    bench.run(20, bench.gauge())
    assert bench.state("depth") == "ok" and bench.lost == set()


def test_wild_readings_never_reach_the_filter_even_if_they_differ():
    bench = Bench()
    bench.run(3, bench.gauge())
    for wild_m in (95, 10.6, 10.3):
        bench.run(0.1, bench.gauge(wild_m))
    bench.run(3, bench.gauge())
    assert bench.state("depth") == "spiking" and bench.lost == set()
    assert max(-depth.z_m for depth in bench.echo.taken["depth"]) < 10.4


def test_a_step_is_taken_as_the_new_level_only_after_ten_seconds_without_thrust():
    bench = Bench()
    bench.run(3, bench.gauge()).run(12, lambda t: bench.gauge(15)(t) | bench.thrust(1))
    assert bench.run(9.5, lambda t: bench.gauge(15)(t) | bench.thrust(0)).lost == {"depth"}
    assert bench.run(1, bench.gauge(15)).lost == set()
    bench.run(6, bench.gauge(15))
    assert "stepped by +" in bench.last("depth").message and bench.last("depth").level is Level.WARN


@pytest.mark.parametrize(
    ("lie", "state"),
    [({"depth_m": 10.25}, "stepped"), ({"late_s": 0.6}, "late"), ({"sigma_m": 0.1}, "noisy")],
)
def test_a_lesser_trouble_is_a_warning(lie, state):
    bench = Bench()
    bench.run(3, bench.gauge()).run(4, bench.gauge(**lie))
    assert (bench.state("depth"), bench.last("depth").level) == (state, Level.WARN)
    assert bench.echo.inflation.get("depth", 1) == pytest.approx(
        10 if state == "noisy" else 1, rel=0.5
    )


@pytest.mark.parametrize(
    ("heave_n", "depth_m", "frozen"),
    [(0, 10, False), (3, 10, False), (-40, 10, True), (40, 0.1, False)],
)
def test_a_coarse_gauge_is_frozen_only_if_the_thrust_should_have_moved_it(heave_n, depth_m, frozen):
    bench = Bench()
    bench.run(
        5, lambda t: {topics.DEPTH: Depth(0, -round(depth_m + 1 - 0.2 * t, 1))} | bench.thrust(0)
    )
    bench.run(
        20 - 13 * frozen, lambda t: {topics.DEPTH: Depth(0, -depth_m)} | bench.thrust(0, 0, heave_n)
    )
    assert (bench.lost == {"depth"}) == frozen
    assert not frozen or 8.2 < bench.first_s("depth", "frozen") < 9.2  # 1 m at 0.34 m/s


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(("shown", "found_s"), [(1.0, math.inf), (0.75, math.inf), (0.0, 2.1)])
def test_a_compass_must_turn_as_the_gyros_do(sense, shown, found_s):
    def turning(t):
        yaw = bench.noise(sense * shown * 0.55 * t, 0.005)
        rates = (0.0, sense * 0.55 * math.sin(0.7), sense * 0.55 * math.cos(0.7))
        return {topics.ATTITUDE: Attitude(0, quaternion(0.7, 0, yaw), rate_rad_s=rates)}

    bench = Bench()
    assert bench.run(20, turning).first_s("attitude", "disagrees") == pytest.approx(
        found_s, abs=0.25
    )
    assert bench.lost == ({"heading"} if found_s < 20 else set())
    assert len(bench.echo.taken["attitude"]) == pytest.approx(min(10 * found_s, 200), abs=3)


def under_way(bench, error_mps=(0, 0, 0), fix_step_m=0.0, yaw_error=0.0):
    """North at 0.5 m/s and down at 0.4 m/s, with a fix twice a second."""

    def script(t):
        velocity = bench.noise(np.add((0.5, 0, -0.4), error_mps), 0.02)
        place = bench.noise((fix_step_m * (t > 6), 0.5 * t, 0), 0.02)
        found = {
            topics.ATTITUDE: Attitude(
                0, quaternion(0, 0, bench.noise(math.pi / 2 + yaw_error, 0.01))
            ),
            topics.VELOCITY: Velocity(0, tuple(velocity.tolist())),
            topics.DEPTH: Depth(0, bench.noise(-10 - 0.4 * t, 0.01)),
        }
        return found | ({} if bench.step % 5 else {topics.FIX: Fix(0, "", tuple(place.tolist()))})

    return script


@pytest.mark.parametrize(
    ("wrong", "against"),
    [
        ({}, None),
        ({"yaw_error": 0.3}, None),
        ({"fix_step_m": 5}, None),
        ({"error_mps": (0, 0, 0.3)}, None),
        ({"error_mps": (-0.35, 0, 0)}, "the position fix"),
        ({"error_mps": (0, 0.6, 0)}, "the position fix"),
        ({"error_mps": (0, 0, -0.8)}, "the depth gauge"),
    ],
)
def test_a_dvl_is_set_against_the_fixes_and_the_depth(wrong, against):
    bench = Bench()
    bench.run(20, under_way(bench, **wrong))
    assert (bench.first_s("velocity", "disagrees") < 9) == bool(against) and bench.lost == set()
    assert bench.last("velocity").message.startswith(
        f"the DVL drifts from {against}" if against else "the DVL is sound"
    )


def test_a_fix_that_stands_quite_still_is_blamed_rather_than_the_dvl():
    bench = Bench()
    moving = under_way(bench)
    bench.run(12, lambda t: moving(t) | {topics.FIX: Fix(0, "", (1.0, 2.0, -10.0))})
    assert (bench.state("fix"), bench.state("velocity"), bench.lost) == ("frozen", "ok", set())


@pytest.mark.parametrize(("surge_n", "found_s"), [(0, math.inf), (5, 2.3)])
def test_a_dvl_may_read_zero_only_while_the_thrusters_rest(surge_n, found_s):
    bench = Bench()
    bench.run(0.2, lambda t: {topics.VELOCITY: Velocity(0, (0.0, 0.0, 0.0))})
    bench.run(8, lambda t: bench.thrust(surge_n) | {topics.VELOCITY: Velocity(0, (0.0, 0.0, 0.0))})
    assert bench.first_s("velocity", "frozen") == pytest.approx(found_s, abs=0.25)
    assert bench.lost == ({"position"} if surge_n else set()), "the fix is silent"


def test_the_nets_pose_is_withheld_while_it_may_rest_on_a_rejected_reading():
    bench, pose = Bench(), {topics.NET_POSE: State(0, (0.0, 0.0, 0.0), quaternion(0, 0, 0))}
    for seconds, depth_m in ((1, 10), (0.1, 50), (1, 10)):
        bench.run(seconds, lambda t, depth_m=depth_m: bench.gauge(depth_m)(t) | pose)
    assert len(bench.echo.taken[topics.NET_POSE]) == 21 - 5
    bench.run(0.1, lambda t: {topics.FIX: Fix(0, topics.NODE, (0.0, 0.0, 0.0))} | bench.thrust(1))
    assert not bench.echo.taken[topics.FIX] and not bench.echo.taken[topics.THRUST]
    assert bench.run(0.1, lambda _: {topics.FIX: Fix(0, "port", (0, 0, 0))}).echo.taken[topics.FIX]


@pytest.mark.parametrize(
    ("fused", "rejected", "warned"), [(1, 2, False), (2, 3, True), (3, 4, False)]
)
def test_an_acoustic_sensor_that_the_gate_rejects_often_is_named(fused, rejected, warned):
    bench = Bench()
    bench.echo.observed = {"fix fused": 50, "fix rejected": 50}
    bench.run(3, under_way(bench))
    bench.echo.observed = {
        "fix fused": 50 + fused,
        "fix rejected": 50 + rejected,
        "depth rejected": 99,
    }
    bench.run(1, under_way(bench))
    assert (bench.state("fix") == "rejected", bench.state("depth")) == (warned, "ok")


def test_a_filter_that_began_again_is_an_alarm_for_a_while():
    bench = Bench()
    bench.run(1, bench.gauge()).echo.observed = {"restarts": 1}
    reports = bench.run(11, bench.gauge()).reports["filter"]
    assert [report.level for _, report in reports] == [Level.OK, Level.WARN, Level.OK]
    (first_s, _), (raised_s, _), (cleared_s, _) = reports
    assert first_s == 0.1, "it clears the alarm of an observer that died"
    assert cleared_s - raised_s == pytest.approx(10.2, abs=0.2)


def test_a_wild_first_reading_does_not_make_the_rest_a_step():
    bench = Bench()
    assert bench.run(0.1, bench.gauge(70)).run(8, bench.gauge()).state("depth") == "ok"
    assert len(bench.echo.taken["depth"]) > 75


@pytest.mark.parametrize(("sigma_m", "outliers", "inflated"), [(0.02, 0.1, False), (1.0, 0, True)])
def test_multipath_is_not_taken_for_noise(sigma_m, outliers, inflated):
    bench, chance = Bench(), np.random.default_rng(2).random

    def fixes(_):
        place = bench.noise(0, sigma_m, 3) + 5 * chance() * (chance() < outliers)
        return {} if bench.step % 5 else {topics.FIX: Fix(0, "", tuple(place.tolist()))}

    assert (bench.run(60, fixes).first_s("fix", "noisy") < 60) == inflated


@pytest.mark.parametrize(
    ("usual_s", "jitter_s", "then_s", "late"),
    [(0.2, 0, 0.8, True), (0.2, 0, 0.6, False), (2.5, 0, 2.5, False), (2, 0.4, 2.6, False)],
)
def test_a_fix_that_comes_later_than_it_used_to_is_named_and_still_used(
    usual_s, jitter_s, then_s, late
):
    bench = Bench()

    def fixes(time_s):
        age_s = (usual_s if time_s < 6 else then_s) + jitter_s * (bench.step % 10 == 0)
        fix = Fix(-to_ns(age_s), "", tuple(bench.noise(0, 0.02, 3).tolist()))
        return {} if bench.step % 5 else {topics.FIX: fix}

    assert (bench.run(8, fixes).state("fix") == "late") == late
    assert len(bench.echo.taken[topics.FIX]) == 16


@pytest.mark.parametrize(
    ("pings", "longer_m", "named"),
    [(3, (9, -9, 0), True), (2, (9, 9, 9), False), (9, (9, 0, 0), False), (3, (1, 1, 1), False)],
)
def test_ranges_that_mostly_leap_three_times_running_are_no_multipath(pings, longer_m, named):
    net = SimpleNamespace(period_s=0.1, noise_m=0.002, latency_s=0)
    stream = Validator("transponders", limits_of(Ranges, None, SimpleNamespace(net=net)))
    noise = np.random.default_rng(1).normal
    for step in range(1, 30):
        ranges_m = noise(40, 0.002, 3) + np.multiply(longer_m, 10 <= step < 10 + pings)
        ping = Ranges(to_ns(step / 10), "", ("A", "B", "C"), tuple(ranges_m.tolist()))
        assert stream.check(ping, ping.stamp_ns) is ping
    assert (stream.finding(to_ns(3)).state == "spiking") == named


def test_each_dropped_reading_is_added_to_the_filters_own_count():
    for own, wanted in (({}, 3), ({"dropped": 6}, 9)):
        bench = Bench()
        bench.echo.observed = own
        assert bench.run(1, bench.gauge()).observed.get("dropped") == own.get("dropped")
        assert bench.run(0.3, bench.gauge(50)).observed["dropped"] == wanted


def test_the_filter_is_told_of_a_noise_only_when_it_changes_and_only_if_it_can_be():
    bench, told = Bench(), []
    bench.echo.inflate = lambda _, factor: told.append(factor)
    assert bench.run(1, bench.gauge()) and not told
    bench.run(1.5, bench.gauge(sigma_m=0.06)).run(5, bench.gauge())
    assert told[0] > 3 and told[-1] == 1 and told.count(1) == 1
    bench = Bench()
    bench.screen.estimator = SimpleNamespace(handle=lambda *_: [], tick=bench.echo.tick, wake_ns=0)
    assert bench.run(2, bench.gauge(sigma_m=0.1)).state("depth") == "noisy"


def spied(bench):
    """What each review tells the thruster check is in doubt."""
    doubts = []
    bench.screen._checks.thrusters.review = lambda axes, now_ns: doubts.append(axes) or []
    return doubts


def test_a_sensor_that_is_not_sound_is_in_doubt_unless_only_the_gate_says_so():
    bench = Bench({})
    doubts, sound = spied(bench), under_way(bench)
    bench.run(1, sound).echo.observed = {"fix rejected": 9}
    assert bench.run(1, sound).state("fix") == "rejected"
    assert doubts == [set()] * 10
    bench.run(0.4, lambda t: sound(t) | bench.gauge(10.8, late_s=0.6)(t))
    assert doubts[-1] == {2} and bench.run(1.4, lambda _: {}) and doubts[-1] == {2, 3, 4, 5}


@pytest.mark.parametrize(
    ("rate_hz", "apart_s", "warned"),
    [(10, 1.4, True), (10, 1.6, False), (1, 3.8, True), (1, 4, False)],
)
def test_rejections_are_counted_over_the_last_few_periods(rate_hz, apart_s, warned):
    bench = Bench({"vehicle.sensors.fix.rate_hz": rate_hz})
    bench.run(0.2, lambda _: {}).echo.observed = {"fix rejected": 2}
    bench.run(apart_s, lambda _: {}).echo.observed = {"fix rejected": 4}
    assert (bench.run(0.2, lambda _: {}).state("fix") == "rejected") == warned


@pytest.mark.parametrize(("axes", "lost"), [(["yaw"], set()), (["yaw", "roll"], {"heading"})])
def test_a_vehicle_that_holds_itself_level_cannot_do_so_on_a_compass_alone(axes, lost):
    bench = Bench(
        {"vehicle.sensors.heading": {"rate_hz": 10, "noise_deg": 1}, "vehicle.axes": axes}
    )

    def compass(_):
        turn = quaternion(0, 0, bench.noise(0, 0.01))
        return {topics.HEADING: Attitude(0, turn, (UNKNOWN, UNKNOWN, 0))}

    broken = {topics.ATTITUDE: Attitude(0, (0.0, 0.0, 0.0, 0.0))}
    assert bench.run(0.5, lambda t: compass(t) | broken).lost == lost
    assert ("spoils", "heading") in bench.last("attitude").details
    assert bench.run(2, lambda _: broken | {topics.HEADING: broken[topics.ATTITUDE]}).lost == {
        "heading"
    }


def test_a_sensor_that_only_warns_still_stands_in_for_one_that_is_condemned():
    bench = Bench()
    late = {topics.VELOCITY: Velocity(-to_ns(1.1), (0.1, 0.0, 0.0))}
    bench.run(1, lambda _: late | {topics.FIX: Fix(0, "", (math.nan, 0.0, 0.0))})
    assert (bench.state("velocity"), bench.state("fix"), bench.lost) == ("late", "invalid", set())


@pytest.mark.parametrize(("period_s", "precise"), [(0.29, True), (0.3, False), (0.4, False)])
def test_a_nets_pose_goes_to_the_checks_with_its_larger_deviation(period_s, precise):
    beacons = [{"id": i, "position_m": [9 * i, i * i, -20]} for i in range(4)]
    bench = Bench({"site.net": {"period_s": period_s, "noise_m": 0.1, "beacons": beacons}})
    told = []
    bench.screen._checks.take_place = lambda stream, *given: told.append((stream.key, *given[:2]))
    for variances in ((4, 1), (0.04, 0.25), (-1, -1)):
        pose = state(0, (1, 2, 3), (0, 0, 0), (*variances, 9, 9, 9, 9))
        bench.run(0.1, lambda _, pose=pose: {topics.NET_POSE: pose, topics.REFERENCE: pose})
    assert told == [("transponders", (1, 2, 3), sigma_m) for sigma_m in (2, 0.5, 0)]
    assert bench.screen._checks._precise == precise


@pytest.mark.parametrize(("told", "share"), [({}, 1), ({"speed_mps": 0.15}, 0.5)])
def test_the_checks_get_a_poses_deviation_as_at_rest_and_as_noisy_as_the_ranges(told, share):
    beacons = [{"id": i, "position_m": [9 * i, i * i, -20]} for i in range(4)]
    net = {"period_s": 1, "in_turn": True, "noise_m": 0.1, "beacons": beacons}
    bench, got = Bench({"site.net": net}, **told), []  # 0.15 m/s over 4 s is √3 times the noise
    bench.screen._checks.take_place = lambda *given: got.append(given[2])
    bench.screen._streams[topics.RANGES].inflation = 3.0
    bench.run(0.1, lambda _: {topics.NET_POSE: state(0, (1, 2, 3), (0, 0, 0), (4,) * 6)})
    assert got == [pytest.approx(2 * 3 * share)]


def test_an_estimators_other_outputs_pass_untouched_and_reports_need_no_even_ticks():
    bench, looked = Bench(), []
    bench.run(1, bench.gauge()).run(0.1, bench.gauge(50))
    bench.screen._checks.take_estimate = lambda *given: looked.append(given)
    own = [(t, s) for t in ("a", "z") for s in (Values(0, (), ()), state(0, (0, 0, 0), (0, 0, 0)))]
    tick, bench.echo.tick = bench.echo.tick, lambda _: list(own)
    assert bench.screen.tick(bench.now_ns + to_ns(0.5)) == own and not looked
    bench.echo.tick = tick
    said = [bench.screen.tick(bench.now_ns + to_ns(s)) for s in (7.03, 7.5, 8.07)]
    assert [sum(topic == topics.HEALTH for topic, _ in each) >= 4 for each in said] == [1, 0, 1]
