"""The thruster driver with no supervisor or controller, so that neither can hide its failure."""

import math

import numpy as np
import pytest

from flying import block_of
from moonpool import topics
from moonpool.config.vehicle import layout
from moonpool.signals import Lease, Wrench, to_ns
from supervision.desk import rov

PUSH = (20.0, 0.0, -10.0, 0.0, 0.0, 1.0)


class Driver:
    def __init__(self):
        self.block, self.now_ns, self.said = block_of(rov(), "thruster_driver"), 10**18, {}
        self.wait(0)

    def send(self, topic, signal):
        self.said.update(self.block.handle(topic, signal, self.now_ns))

    def lease(self, armed=True, age_s=0.0, dead=""):
        thrusters = tuple((name, name != dead) for name in rov().vehicle.thruster_names)
        self.send(topics.LEASE, Lease(self.now_ns - to_ns(age_s), armed, thrusters))

    def wrench(self, values=PUSH, age_s=0.0):
        self.send(topics.WRENCH, Wrench(self.now_ns - to_ns(age_s), values))

    def wait(self, seconds):
        """It is ticked only when it has asked to be."""
        self.now_ns += to_ns(seconds)
        if self.block.wake_ns is None or self.block.wake_ns <= self.now_ns:
            self.said.update(self.block.tick(self.now_ns))

    def start(self, **lease):
        self.lease(False), self.lease(**lease), self.wrench()
        assert self.running and self.state == "armed"
        return self

    @property
    def running(self):
        return any(self.said[topics.THRUST].throttle)

    @property
    def state(self):
        return self.said[topics.DRIVE].state


def test_it_runs_only_after_a_lease_has_gone_from_disarmed_to_armed():
    driver = Driver()
    driver.lease(), driver.wrench()
    assert not driver.running and driver.state == "waiting"
    driver.lease(False), driver.wrench()
    assert not driver.running and driver.state == "ready" and driver.said[topics.DRIVE].lease
    driver.start().lease(False)
    assert not driver.running
    stopped = dict(driver.start().block.stop(driver.now_ns))
    assert not any(stopped[topics.THRUST].throttle)


@pytest.mark.parametrize(
    ("kept_up", "reason"),
    [("lease", "the wrench went stale"), ("wrench", "the supervisor's lease ran out")],
)
@pytest.mark.parametrize("ticked", [True, False])
def test_either_input_alone_times_out_and_stays_out(kept_up, reason, ticked):
    driver = Driver().start()
    for _ in range(2):
        driver.wait(0.17), getattr(driver, kept_up)()
    assert driver.running
    if ticked:
        driver.wait(0.01)
    else:
        driver.now_ns += to_ns(0.01)
        driver.wrench()
    assert not driver.running and driver.state == reason
    driver.lease(), driver.wrench(), driver.wait(1)
    assert not driver.running and driver.start()


@pytest.mark.parametrize(
    ("age_s", "obeyed"), [(0.34, True), (-0.34, True), (0.35, False), (-0.35, False), (9, False)]
)
def test_an_input_that_is_old_or_from_the_future_is_ignored(age_s, obeyed):
    driver = Driver()
    driver.lease(False), driver.lease(), driver.wrench(age_s=age_s)
    assert driver.running == obeyed
    driver.lease(False), driver.lease(age_s=age_s), driver.wrench()
    assert driver.running == obeyed


@pytest.mark.parametrize(("age_s", "lasts_s"), [(0.2, 0.15), (-0.2, 0.35)])
@pytest.mark.parametrize("which", ["lease", "wrench"])
def test_an_input_lasts_from_its_stamp_but_never_from_the_future(which, age_s, lasts_s):
    driver = Driver().start()
    getattr(driver, which)(age_s=age_s)
    driver.wait(lasts_s - 0.01), (driver.wrench if which == "lease" else driver.lease)()
    assert driver.running
    driver.wait(0.01)
    assert not driver.running


@pytest.mark.parametrize("value", [math.nan, math.inf, -2e12])
def test_a_wrench_that_is_not_finite_gives_neutral_at_once(value):
    driver = Driver().start()
    driver.wrench((value, *PUSH[1:]))
    assert not driver.running and "not finite" in driver.state


@pytest.mark.parametrize("dead", ["", "fore_port"])
def test_the_thrusters_in_service_give_the_wrench(dead):
    driver, thrusters = Driver().start(dead=dead), rov().vehicle.thrusters
    for _ in range(30):
        driver.wait(0.1), driver.lease(dead=dead), driver.wrench()
    forces = driver.said[topics.THRUST].force_n
    assert layout(thrusters) @ np.array(forces) == pytest.approx(PUSH, abs=0.01)
    assert (forces[1] == 0) == bool(dead)
    driver.wrench((0.0,) * 6)
    assert not driver.running and driver.state == "armed"
