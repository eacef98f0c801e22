"""What is made of the thruster check's scores, and of two drifts, at each threshold."""

import cmath
from itertools import chain, repeat

import pytest

from moonpool.signals import Level, to_ns
from moonpool.supervision.cross_checks import DriftCheck
from moonpool.supervision.thruster_check import Suspicion
from moonpool.supervision.thruster_watch import ThrusterWatch
from supervision.desk import rov


def watched(scores, stop_s=99.0, doubt_s=99.0, seconds=10):
    """The times of the looks, and each report with its time."""
    watch, looks, reports = ThrusterWatch(rov().vehicle), [], []
    scores = chain(scores, repeat(None))
    watch.check.suspicion = lambda: looks.append(time_s) or next(scores)
    for step in range(10 * seconds):
        time_s = step / 10
        watch.command((float(time_s < stop_s),) * 8, time_s)
        said = watch.review({2} if time_s >= doubt_s else set(), 10**18 + to_ns(time_s))
        reports += [(time_s, report) for report in said]
    return looks, reports


def seen(score, fit=0.9, backwards=False, rival=""):
    return Suspicion("a", score, backwards, rival, fit)


@pytest.mark.parametrize(
    ("each", "at_s", "finding"),
    [
        (seen(4), None, None),
        (seen(50, fit=0.5), None, None),
        (seen(6), 3.6, ""),
        (seen(20), 1.2, ""),
        (seen(21), 1.2, "unresponsive"),
        (seen(21, fit=0.7), 1.2, ""),
        (seen(21, rival="b"), 1.2, ""),
        (seen(19, backwards=True), 1.2, ""),
        (seen(21, fit=0.74, backwards=True), 1.2, "unresponsive"),
        (seen(21, backwards=True), 0, "reversed"),
    ],
)
def test_evidence_is_summed_and_only_strong_evidence_is_acted_on(each, at_s, finding):
    _, reports = watched(repeat(each))
    assert [time_s for time_s, _ in reports] == ([] if at_s is None else [at_s])
    for _, report in reports:
        assert report.details == (((finding, "a"),) if finding else ())
        assert report.level is (Level.ERROR if finding == "reversed" else Level.WARN)
        assert ("or thruster b" in report.message) == bool(each.rival)


def test_it_looks_more_often_on_a_suspicion_and_for_a_while_after_the_thrusters_stop():
    looks, reports = watched([seen(0), seen(9), seen(0), seen(0)], stop_s=4)
    assert looks == [0, 1.2, 1.8, 2.4, 3.6, 4, 4.6, 5.2, 5.8, 6.4] and not reports


@pytest.mark.parametrize(("score", "named"), [(8, False), (8.5, True)])
def test_one_look_names_a_thruster_once_they_have_been_stopped(score, named):
    assert bool(watched([seen(0), seen(score)], stop_s=0.5)[1]) == named


def test_an_alarm_fades_and_a_sensor_that_fails_voids_the_evidence():
    _, reports = watched([seen(21, backwards=True)], seconds=20)
    assert [report.level for _, report in reports] == [Level.ERROR, Level.WARN, Level.OK]
    assert [time_s for time_s, _ in reports] == pytest.approx([0, 7.2, 13.2], abs=0.7)
    assert watched([seen(9)] * 3)[1] and not watched([seen(9)] * 3, doubt_s=1)[1]


@pytest.mark.parametrize(
    ("drift_mps", "speed_mps", "sigma_m", "bend_rad", "found"),
    [
        (0.16, 0, 0, 0, True),
        (0.14, 0, 0, 0, False),
        (0.36, 0.5, 0, 0, True),
        (0.34, 0.5, 0, 0, False),
        (0.28, 0, 0.5, 0, True),
        (0.26, 0, 0.5, 0, False),
        (2, 0, 0, 0.9, True),
        (2, 0, 0, 1.3, False),
    ],
)
def test_a_drift_must_be_steady_and_beyond_noise_and_a_compass_error(
    drift_mps, speed_mps, sigma_m, bend_rad, found
):
    check, said = DriftCheck(), []
    for step in range(75):
        since_s, reckoned = (step - 37) / 10, 1j * speed_mps * step / 10
        apart = drift_mps * since_s * cmath.exp(1j * (0.3 + bend_rad * (since_s > 0)))
        said.append(check.take(to_ns(step / 10), reckoned + apart, reckoned, sigma_m))
    assert any(said) == found
