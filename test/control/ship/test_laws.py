"""Dahlin and Smith, against the thesis, closed forms and each other."""

import numpy as np
import pytest
from numpy.polynomial import polynomial as poly
from scipy import signal

from moonpool.config.deep import Deep, DelayModel
from moonpool.config.tow import Ship
from moonpool.control.ship.command import ShipCommand
from moonpool.control.ship.design import design_law
from moonpool.control.ship.laws.dahlin import Dahlin
from moonpool.control.ship.laws.smith import Smith

T = 5.0
THESIS = DelayModel(second_order_s2=7.111e4, first_order_s=453.3, delay_s=50)
MODELS = [
    THESIS,
    THESIS.model_copy(update={"delay_s": 52.5}),
    DelayModel(second_order_s2=9e3, first_order_s=60, delay_s=34.5),
    DelayModel(gain=0.7, first_order_s=300, delay_s=21.5),
]


def close_loop(kind, law, model, goal_m=1.0, ship=None, heard=lambda k: True, periods=400):
    """Against the continuous model, stepped ten times in each period."""
    lags = np.trim_zeros([model.second_order_s2, model.first_order_s, 1], "f")
    b, a, _ = signal.cont2discrete(([model.gain], lags), T / 10)
    state, late = np.zeros(len(a) - 1, complex), [0j] * round(model.delay_s * 10 / T)
    running, points, commands = kind(law, 0j, 0j), [], []
    for k in range(periods):
        points.append(state[0])
        if heard(k):
            running.correct(points[-1], 0.0)
        command = running.want(goal_m)
        if ship:
            ship.steer(ship.velocity_for(command), np.inf, goal_m)
            command = ship.finish(ship.position_m + ship.velocity_mps * T, steered=True)
        running.advance(command)
        commands.append(command)
        late += [command] * 10
        state, late = signal.lfilter(b[0], a, late[:10], zi=state)[1], late[10:]
    return np.array(points), np.array(commands)


def test_the_thesis_coefficients_without_delay_or_ringing_removal():
    law = design_law(THESIS.model_copy(update={"delay_s": 0}), T, 100, remove_ringing=False)
    assert law.numerator == pytest.approx((6.952, -6.959, -6.501, 6.513), abs=6e-4)
    assert law.dahlin_denominator == pytest.approx((1, -0.9142, -0.9799, 0.8941), abs=6e-5)
    assert np.roots(law.dahlin_denominator).min() == pytest.approx(-0.989, abs=1e-3)


@pytest.mark.parametrize("remove_ringing", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_the_loop_follows_the_delayed_target(model, remove_ringing):
    points, _ = close_loop(Dahlin, design_law(model, T, 100, None, remove_ringing), model)
    x = np.maximum(T * np.arange(len(points)) - model.delay_s, 0) / 100
    target = 1 - np.exp(-x) * (1 + x * bool(model.second_order_s2))
    assert abs(points - target).max() < 0.01


def test_the_command_rings_only_before_removal():
    def reversals(remove_ringing):
        law = design_law(THESIS, T, 100, None, remove_ringing)
        changes = np.diff(close_loop(Dahlin, law, THESIS, periods=200)[1].real)
        return np.count_nonzero(np.diff(np.sign(changes)))

    assert reversals(False) > 50
    assert reversals(True) <= 1


@pytest.mark.parametrize("model", MODELS)
def test_smith_is_dahlin_even_with_a_wrong_model_a_limit_and_missed_fixes(model):
    law = design_law(model, T, 100)
    wrong = model.model_copy(update={"gain": 1.2 * model.gain, "delay_s": model.delay_s + 10})
    dahlin, smith = (
        close_loop(
            kind,
            law,
            wrong,
            300 + 90j,
            ShipCommand(Ship(), Deep(), 0j),
            lambda k: k % 7 < 3,
            periods=600,
        )
        for kind in (Dahlin, Smith)
    )
    assert dahlin[1] == pytest.approx(smith[1], abs=1e-5)
    assert dahlin[0][-1] == pytest.approx(300 + 90j, abs=1)


def test_a_long_time_at_the_speed_limit_winds_nothing_up():
    ship = ShipCommand(Ship(lag_s=50, speed_mps=0.5), Deep(), 0j)
    points, _ = close_loop(Dahlin, design_law(THESIS, T, 100), THESIS, 2000, ship, periods=1400)
    assert np.diff(points.real).max() < 0.505 * T
    assert points.real.max() < 2010
    assert points[-1] == pytest.approx(2000, abs=0.1)


@pytest.mark.parametrize("kind", [Dahlin, Smith])
def test_it_starts_from_where_the_ship_is(kind):
    assert kind(design_law(THESIS, T, 100), 400 + 3j, 20j).want(20j) == 400 + 3j


@pytest.mark.parametrize("lambda_s", [30, 100])
def test_the_stated_tolerance_is_where_the_poles_leave_the_circle(lambda_s):
    law = design_law(THESIS, T, lambda_s)

    def stable(**truth):
        plant = design_law(THESIS.model_copy(update=truth), T, lambda_s)
        late = np.r_[np.zeros(plant.delay_samples), plant.model_numerator]
        closed = poly.polyadd(
            poly.polymul(law.dahlin_denominator, plant.model_denominator),
            poly.polymul(law.numerator, late),
        )
        return abs(np.roots(closed)).max() < 1

    for key, edge in (("gain", law.tolerance.most_gain), ("delay_s", law.tolerance.most_delay_s)):
        assert stable(**{key: 0.97 * edge})
        assert not stable(**{key: 1.03 * edge})
    assert stable(delay_s=law.tolerance.least_delay_s + 1)
