import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from moonpool.config.loading import read_scenario
from moonpool.physics.thruster import Curve, spin_up, steady_force

T200 = read_scenario("bluerov2-hold", {}).vehicle.models[0]
HYLAS = read_scenario("hylas-hover", {}).vehicle.models[0]


@given(st.floats(-10, 10), st.floats(-100, 100), st.floats(0.1, 3), st.floats(0.001, 2))
@example(1.0, -1e-40, 1.0, 1.0)
def test_the_closed_form_solves_equation_3_10(spin, force, rate, dt):
    def slope(_, y):
        return [rate * (force - y[0] * abs(y[0])), y[0] * abs(y[0]) / dt]

    integrated = solve_ivp(slope, (0, dt), [spin, 0], rtol=1e-9, atol=1e-11).y[:, -1]
    assert spin_up(spin, force, rate, dt) == pytest.approx(integrated, abs=1e-5)


def test_deadband_and_unequal_limits():
    forces = [steady_force(u, 7.5, 86, 92.5) for u in (-500, -10, -7, 7.5, 10, 500)]
    assert forces == [-86, -2.5, 0, 0, 2.5, 92.5]


@given(st.sampled_from([T200, HYLAS]), st.floats(-39, 51))
def test_a_throttle_gives_back_its_command(model, command):
    curve = Curve(model)
    assert curve.command(curve.throttle(command)) == pytest.approx(command, abs=1e-9)


def test_inverting_the_curve_evens_out_the_measured_thruster(data):
    table = np.loadtxt(
        data / "thrusters" / "t200_16V.csv", delimiter=",", skiprows=1, encoding="utf-8"
    )
    for wanted in np.linspace(-39, 51, 31):
        pulse_us = 1500 + 400 * Curve(T200).throttle(wanted)
        assert 9.80665 * np.interp(pulse_us, table[:, 0], table[:, 5]) == pytest.approx(
            wanted, abs=1.1
        )
