"""The thruster driver with no supervisor or controller, so that neither can hide its failure."""

import math

import numpy as np
import pytest

from flying import block_of
from made_up import CENTRE, UP, made_up
from moonpool import topics
from moonpool.actuation.lease_guard import LeaseGuard
from moonpool.actuation.mixing import Mixer
from moonpool.actuation.thruster_driver import DriverSetup, ThrusterDriver
from moonpool.config.vehicle import layout
from moonpool.signals import Lease, Values, Wrench, to_ns
from supervision.desk import received, rov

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


class Lift:
    """One slow thruster with a deadband, at times near zero."""

    def __init__(self, compensation, mixer=None, rate_hz=5):
        vehicle = made_up("heave", [(CENTRE, UP)], {"rate": 0.25, "deadband_n": 4})
        control = rov().control.model_copy(update={"rate_hz": rate_hz, "stillness": 0.5})
        self.block = ThrusterDriver(DriverSetup(vehicle, control, 2.0, compensation, mixer))
        self.lease(False), self.lease(True)

    def lease(self, armed, thrusters=(("a", True),)):
        return dict(self.block.handle(topics.LEASE, Lease(1, armed, thrusters, True, 2.5), 1))

    def push(self, heave_n, time_s=0.1):
        wrench = Wrench(to_ns(time_s), (0, 0, heave_n, 0, 0, 0))
        said = dict(self.block.handle(topics.WRENCH, wrench, to_ns(time_s)))
        return *said[topics.THRUST].force_n, said[topics.DRIVE].shares[2]


@pytest.mark.parametrize("mixer", [None, Mixer((), ((1.0,),))])
@pytest.mark.parametrize(
    ("compensation", "heave_n", "force_n"),
    [("none", 9, 9), ("deadband", 9, 13), ("deadband", 0, 0), ("lag", 9, 34), ("lag", 49, 54)],
)
def test_what_the_driver_makes_up_for(compensation, heave_n, force_n, mixer):
    assert Lift(compensation, mixer).push(heave_n) == pytest.approx((force_n, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("compensation", "share"), [("none", 0.54), ("deadband", 0.5), ("lag", 0.5)]
)
def test_a_raw_command_may_use_the_deadband_too(compensation, share):
    assert Lift(compensation).push(100) == pytest.approx((54, share))


def test_a_mixers_bounds_hold_whatever_is_added():
    assert Lift("lag", Mixer((), ((2.0,),))).push(9)[0] == pytest.approx(27, abs=1e-3)


def test_the_model_of_the_lag_runs_between_commands():
    lift, spin = Lift("lag"), math.sqrt(30) * math.tanh(0.25 * math.sqrt(30) * 0.4)
    lift.push(9, 0.1)
    wanted = pytest.approx(spin**2 + 0.5 * (4 - spin) / 0.05 + 4)
    assert lift.push(16, 0.5)[0] == lift.push(16, 0.5)[0] == wanted == lift.push(16, 0.4)[0]


@pytest.mark.parametrize(
    ("topic", "learnt", "force_n"),
    [
        (topics.OBSERVED, {"deadband_scale": 0.5, "thruster_rate_scale": 2}, 17),
        (topics.OBSERVED, {"deadband_scale": 0.5}, 32),
        (topics.OBSERVED, {"thruster_rate_scale": 2}, 19),
        *(
            (topics.OBSERVED, {"deadband_scale": 0.5, "thruster_rate_scale": wrong}, 34)
            for wrong in (0, -0.5, math.inf, math.nan)
        ),
        *((other, {"deadband_scale": 0.5}, 34) for other in (topics.PILOT, topics.MISSION)),
    ],
)
def test_it_takes_the_observers_scales_if_they_are_sane(topic, learnt, force_n):
    lift = Lift("lag")
    assert lift.block.handle(*received(topic, Values.of(1, learnt)), 1) == []
    assert lift.push(9)[0] == pytest.approx(force_n)


@pytest.mark.parametrize(("rate_hz", "period_s"), [(5, 0.125), (20, 0.05)])
def test_while_disarmed_it_repeats_neutral_and_the_last_lease(rate_hz, period_s):
    lift = Lift("none", rate_hz=rate_hz)
    said = lift.lease(False)
    assert said[topics.DRIVE].lease == Lease(0, False, (("a", True),), True, 2.5)
    assert said[topics.THRUST].throttle == (0,) and lift.lease(False) == {}
    assert dict(lift.block.tick(to_ns(3)))[topics.DRIVE].state == "ready"
    assert lift.block.wake_ns == to_ns(3 + period_s)


def test_a_thruster_that_the_lease_does_not_name_is_out_of_service():
    lift = Lift("deadband")
    for thrusters, force_n in (((), 0), ((("a", True),), 13), ((("a", False),), 0)):
        lift.lease(True, thrusters)
        assert lift.push(9)[0] == force_n


def test_an_early_tick_changes_nothing_and_a_huge_wrench_only_saturates():
    lift = Lift("none")
    assert lift.block.tick(to_ns(1)) == [] and lift.block.wake_ns == 1 + to_ns(2)
    assert lift.push(9e11)[0] == 54 and lift.push(1e12)[0] == 0


def test_a_guard_with_no_other_input_lives_on_the_lease_alone():
    guard = LeaseGuard()
    guard.timeout_ns = 100
    assert guard.renew(Lease(5, False), 5) and guard.renew(Lease(10, True), 10) and guard.armed
    assert not guard.renew(Lease(90, True), 95) and guard.deadline_ns == 190
    assert (
        not guard.overdue(189) and "lease" in guard.overdue(190) and "lease" in guard.overdue(400)
    )
    for reason in ("a fault", "stopped"):
        guard.state = reason
        assert not guard.renew(Lease(99, True), 99) and not guard.armed and not guard.overdue(999)
