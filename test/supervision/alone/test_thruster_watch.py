"""What is made of the thruster check's scores, at each threshold."""

import math
from itertools import chain, repeat

import pytest

from made_up import CENTRE, UP, made_up
from moonpool.signals import Level, to_ns
from moonpool.supervision.thruster_check import Suspicion
from moonpool.supervision.thruster_watch import ThrusterWatch

VEHICLE = made_up("heave", [(CENTRE, UP)] * 3)


def watched(
    scores, running=lambda _: True, doubted=lambda _: set(), seconds=10, start_s=3, tried=True
):
    """The times of the looks, and each report after the first with its time.

    `scores` are those of the looks in turn, or a function of time. With `tried`, a window has
    been scored before.
    """
    watch, looks, reports = ThrusterWatch(VEHICLE), [], []
    queue = scores if callable(scores) else chain(scores, repeat(None))
    watch.check.suspicion = lambda _: (
        looks.append(time_s) or (queue(time_s) if callable(queue) else next(queue))
    )
    watch.check.command = lambda *_: None
    watch._tried |= tried
    for step in range(5 * seconds):
        time_s = step / 5
        watch.command((float(running(time_s)), 0.0, 0.0), time_s)
        reports += [(time_s, h) for h in watch.review(doubted(time_s), to_ns(start_s + time_s))]
    assert reports[0][0] == 0, "its first report clears that of an observer that died"
    return looks, reports[reports[0][1].level is Level.OK :]


def seen(score, fit=0.9, backwards=False, rival="", name="a"):
    return Suspicion(name, score, backwards, rival, fit)


def times(reports):
    return [time_s for time_s, _ in reports]


@pytest.mark.parametrize(
    ("each", "at_s", "finding"),
    [
        (seen(1), None, None),
        (seen(50, fit=0.3), None, None),
        (seen(50, fit=0.1), None, None),
        (seen(2), 7.2, ""),
        (seen(7.5, fit=0.31), 1.2, ""),
        (seen(5.3), 1.8, ""),
        (seen(5.4), 1.2, ""),
        (seen(19), 1.2, ""),
        (seen(19.1), 1.2, "unresponsive"),
        (seen(21, fit=0.7), 1.2, ""),
        (seen(21, fit=0.71), 1.2, "unresponsive"),
        (seen(21, fit=0.6), 1.2, ""),
        (seen(21, rival="b"), 1.2, ""),
        (seen(19, backwards=True), 1.2, ""),
        (seen(21, fit=0.75, backwards=True), 1.2, "unresponsive"),
        (seen(21, fit=0.74, backwards=True), 1.2, "unresponsive"),
        (seen(19.1, fit=0.76, backwards=True), 0, "reversed"),
    ],
)
def test_evidence_is_summed_and_only_strong_evidence_is_acted_on(each, at_s, finding):
    _, reports = watched(repeat(each))
    assert times(reports) == ([] if at_s is None else [at_s])
    for _, report in reports:
        assert report.details == (((finding, "a"),) if finding else ())
        assert report.level is (Level.ERROR if finding == "reversed" else Level.WARN)
        assert report.message.startswith(
            "thruster a or thruster b " if each.rival else "thruster a "
        )
        assert ("or thruster" in report.message) == bool(each.rival)


@pytest.mark.parametrize(("last", "named"), [(1.9, False), (2, True)])
def test_one_look_adds_no_more_than_six(last, named):
    assert bool(watched([seen(15), seen(15), seen(last)])[1]) == named


def test_evidence_against_one_thruster_is_not_added_to_anothers_but_a_rivals_is():
    assert not watched([seen(6, name=name) for name in "abcabcab"])[1]
    _, [(at_s, report), *_] = watched([seen(7, name="b", rival="a"), seen(7), seen(7)])
    assert at_s == 1.2 and report.message.startswith("thruster a does")
    _, reports = watched([seen(7, name=name, rival="a") for name in "bcb"])
    assert not reports, "one that was only ever a rival is not named"


def test_the_surest_finding_is_the_one_reported():
    _, reports = watched(
        [seen(18), seen(18), seen(18), seen(20, backwards=True, name="b"), seen(30)]
    )
    assert [report.details for _, report in reports[:2]] == [(), (("reversed", "b"),)]
    assert times(reports)[:2] == [1.2, 1.8]
    assert reports[1][1].message.startswith("thruster b seems")


def test_a_second_thruster_with_enough_against_it_is_named_too():
    _, reports = watched([seen(20, backwards=True, name="b"), *[seen(9, rival="b")] * 3])
    said = [(time_s, report.message.split(" seems")[0]) for time_s, report in reports[:2]]
    assert said == [(0, "thruster b"), (1.8, "thruster b or thruster a")]


def test_strong_evidence_is_forgotten_once_the_sum_has_run_out():
    _, reports = watched([seen(25), *[seen(0)] * 6, *[seen(7)] * 3])
    assert [report.details for _, report in reports] == [()]


@pytest.mark.parametrize("start_s", [3, 1.7e9])
@pytest.mark.parametrize(
    ("name", "before", "from_s", "allowance"),
    [
        ("b", 4, 2, 4),
        ("b", 9, 2, 4),
        ("b", 4, 6, 8),
        ("b", 4, 126, 8 / math.e),
        ("a", 4, 6, 1),
        ("b", 30, 6, 16),
    ],
)
def test_a_thruster_must_stand_out_from_what_the_others_have_scored(
    name, before, from_s, allowance, start_s
):
    def reversed_at_once(score):
        def scores(time_s):
            if not time_s:
                return seen(before, fit=0, name=name)
            return seen(score, backwards=True) if from_s <= time_s < from_s + 1.1 else None

        _, reports = watched(scores, seconds=from_s + 2, start_s=start_s, tried=False)
        return any(report.level is Level.ERROR for _, report in reports)

    assert reversed_at_once(18.1 + allowance) and not reversed_at_once(17.9 + allowance)


def test_it_looks_more_often_on_a_suspicion_and_for_a_while_after_the_thrusters_stop():
    looks, reports = watched([seen(0), seen(2.5), seen(0), seen(0)], lambda t: 0 <= t < 4)
    assert looks == [0, 1.2, 1.8, 2.4, 3.6, 4, 4.6, 5.2, 5.8, 6.4] and not reports
    assert watched([], lambda t: t > 5, seconds=7)[0] == [5.4, 6.6]


@pytest.mark.parametrize(("score", "named"), [(6.9, False), (7, True), (15, True)])
def test_one_look_names_a_thruster_once_they_have_been_stopped(score, named):
    assert bool(watched([seen(0), seen(score)], lambda t: t < 0.5)[1]) == named


@pytest.mark.parametrize("stop_s", [2, 99])
def test_an_alarm_stops_blocking_after_a_window_and_clears_after_two_of_running(stop_s):
    _, reports = watched([seen(21, backwards=True)], lambda t: not stop_s < t < 20, seconds=22)
    assert [report.level for _, report in reports] == [Level.ERROR, Level.WARN, Level.OK]
    assert reports[1][1].message == reports[0][1].message and not reports[1][1].details
    assert times(reports) == ([0, 9.6, 15.6] if stop_s > 20 else [0, 9.4, 20.2])


def test_evidence_from_before_a_stop_counts_after_it():
    assert times(watched([seen(0), seen(6), seen(5)], lambda t: t < 1.5)[1]) == [1.6]


def test_a_sensor_that_fails_voids_the_evidence():
    def doubted_from(from_s):
        return lambda time_s: {2} if time_s >= from_s else set()

    scores = [seen(25), seen(7), seen(7), seen(7), seen(7)]
    _, [(at_s, report)] = watched(scores, doubted=doubted_from(1))
    assert (at_s, report.details) == (2.4, ())
    assert times(watched(scores, doubted=doubted_from(0))[1])[0] == 1.2
    assert times(watched(scores, doubted=lambda t: {2} if t < 1 else set())[1])[0] == 1.2


@pytest.mark.parametrize(
    ("doubted", "forgotten"), [(set(), []), ({2, 4}, [2, 4]), ({5}, [0, 1, 2, 3, 4, 5])]
)
def test_what_a_doubted_sensor_said_is_dropped_and_all_of_it_with_the_heading(doubted, forgotten):
    watch, told = ThrusterWatch(VEHICLE), []
    watch.check.forget = told.extend
    watch.review(doubted, 10**18)
    assert sorted(told) == forgotten


def test_wiring_is_suspected_in_the_first_window_and_a_stuck_thruster_later():
    watch, leads = ThrusterWatch(VEHICLE), []
    watch.check.suspicion = lambda lead: leads.append(lead) or seen(0)
    for time_s in (0, 6, 8):
        watch.command((1.0, 0.0, 0.0), time_s), watch.review(set(), to_ns(1 + time_s))
    assert leads == [-3, -3, 9]
