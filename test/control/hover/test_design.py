import cmath

import numpy as np
import pytest

from moonpool.actuation.lag import LagCompensator
from moonpool.analysis.margins import loop
from moonpool.control.hover.back_off import BackOff
from moonpool.control.hover.dead_zone import DeadZoneTrim
from moonpool.control.hover.law import LawSetup, Situation
from moonpool.control.hover.laws.tracking import TrackingLaw
from moonpool.control.hover.loop_model import LoopModel
from moonpool.guidance.route import Reference
from moonpool.physics.propulsion import Propulsion
from moonpool.scenarios import load_scenario
from moonpool.signals import AXES, ZERO, State

A, B = np.array([[1, 0.125], [0, 1]]), np.array([0.125**2 / 2, 0.125])  # Morrison (1994), 3.4


def test_the_poles_are_where_the_thesis_puts_them():
    scenario = load_scenario("hylas-hover", {"control.preset": "morrison-full"})
    closed = A - np.outer(B, scenario.gains("heave")[:2])
    observed = A - np.outer(scenario.designed.observer, A[0])
    for matrix, natural in ((closed, 0.7), (observed, 2.1)):
        pole = cmath.log(np.linalg.eigvals(matrix)[0]) / 0.125
        assert (abs(pole), -pole.real / abs(pole)) == pytest.approx((natural, 0.7071))


def test_a_gain_can_be_overridden_alone():
    plain = load_scenario("hylas-hover")
    changed = load_scenario("hylas-hover", {"control.gains.heave.kp": 0.3})
    assert changed.gains("heave") == (0.3, *plain.gains("heave")[1:])
    assert changed.gains("surge") == plain.gains("surge")


def test_lag_compensation_reaches_a_small_force_many_times_sooner():
    vehicle = load_scenario("hylas-hover").vehicle
    compensator, bare = LagCompensator(vehicle, 0.125), Propulsion(vehicle)
    bare.commands_n = [2 + 7.5] * 6
    for _ in range(8):
        compensator.model.commands_n = compensator.commands([2] * 6, 0.5)
        quick, slow = compensator.model.thrusts(0.125)[0], bare.thrusts(0.125)[0]
    assert quick == pytest.approx(2, rel=0.05)
    assert slow < 0.25


@pytest.mark.parametrize("law", ["tracking", "pid"])
@pytest.mark.parametrize("name", ["bluerov2-hold", "hylas-hover"])
def test_every_loop_has_its_margins_with_the_delay(name, law):
    scenario = load_scenario(name, {"control.law": law})
    for found in (loop(scenario, axis) for axis in scenario.vehicle.axes):
        assert found.stable and found.phase_deg >= 45 and found.gain_db >= 6


def test_the_delay_margin_is_where_a_pole_crosses_the_axis():
    gains = 2.0, 2.5, 0.2
    most_s = 0.13 + LoopModel(0.1, 0.08, 0.13).margins(gains).delay_s
    slowest = [LoopModel(0.1, 0.08, k * most_s).poles(gains)[0].real for k in (0.97, 1.03)]
    assert slowest[0] < 0 < slowest[1]


@pytest.mark.parametrize(("rad_s", "backs_off"), [(4.0, True), (1.0, False)])
def test_gains_fall_for_the_loops_own_oscillation_but_not_for_waves(rad_s, backs_off):
    back_off = BackOff(0.2, 1.0)
    shares = [back_off.share(1.5, np.sin(rad_s * i / 10), 1.0, 0.0, 0.1) for i in range(300)]
    assert (min(shares) < 0.6) == backs_off
    assert backs_off or min(shares) == 1


def test_only_an_error_that_stalls_is_integrated():
    def trim(decay):
        own = DeadZoneTrim(100.0)
        return [own.force(np.exp(-decay * i / 10), 1.0, 0.1) for i in range(400)][-1]

    assert (trim(0.5), trim(0.0)) == (0.0, 3.0)


@pytest.mark.parametrize(("sigma_rad_s", "backs_off"), [(0.01, True), (0.15, False)])
def test_the_noise_of_an_estimated_rate_is_no_oscillation(sigma_rad_s, backs_off):
    scenario = load_scenario("bluerov2-hold", {})
    gains = {AXES.index(axis): scenario.gains(axis) for axis in scenario.vehicle.axes}
    law = TrackingLaw(LawSetup(None, scenario.vehicle, scenario.control, gains))
    twist = tuple((sigma_rad_s**2 * np.eye(6)).ravel())
    for tick in range(200):
        state = State(0, ZERO, (0, 0, 0, 1), ZERO, (0.25 * (-1) ** tick, 0, 0), twist, twist)
        law.wrench(Situation.of(state, Reference(ZERO, 0), {}, (1,) * 6, 0.1))
    assert law.pace == pytest.approx(0.5 if backs_off else 1.0)
