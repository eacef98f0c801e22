import cmath

import numpy as np
import pytest

from moonpool.actuation.lag import LagCompensator
from moonpool.physics.propulsion import Propulsion
from moonpool.scenarios import load_scenario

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
