"""Pole placement. Only this module imports `control`, and no node imports this module."""

import cmath
import math

import numpy as np

import control as ct
from moonpool.config.control import Designed
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Axis
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import AXES

# All assumed; `natural_frequency` says what each is for.
DAMPING = 0.9
TICKS_PER_RADIAN = 2.5
LAG_RADIANS = 0.6
DELAY_RADIANS = 0.45
NOISE_SHARE = 0.03


def design(scenario: Scenario) -> Designed:
    """Gains for each unit of mass, from the vehicle and site files alone."""
    settings, net = scenario.control, scenario.site.net
    period_s, thesis = 1 / settings.rate_hz, settings.morrison
    gains = {}
    for axis in scenario.vehicle.axes:
        if settings.preset == "default":
            poles = _pair(natural_frequency(scenario, axis), DAMPING)
        else:
            poles = _pair(thesis.controller_rad_s, thesis.damping)
            poles += [-thesis.integral_rad_s] if thesis.pid else []
        gains[axis] = controller_gains(poles, period_s)
    poles = _pair(thesis.observer_rad_s, thesis.damping)
    return Designed(gains=gains, observer=observer_gains(poles, net.period_s if net else period_s))


def natural_frequency(scenario: Scenario, axis: Axis) -> float:
    """In rad/s: what the control rate, the thrusters' lag and the sensor's noise all allow."""
    vehicle, row = scenario.vehicle, AXES.index(axis)
    # A thruster at a tenth of full thrust has the time constant 1 / (2 k √thrust).
    lag_s = max(1 / (2 * m.rate * math.sqrt(0.1 * m.forward_n)) for m in vehicle.models)
    agility = authority(vehicle)[row] / Hydrodynamics(vehicle.body).hover[0][row]
    noise = _noise(scenario, axis)
    quiet = math.sqrt(NOISE_SHARE * agility / noise) if noise else math.inf
    # The loop waits half a period for the hold, and then for the lag that compensation leaves.
    period_s, share = 1 / scenario.control.rate_hz, scenario.control.stillness
    delay_s = period_s / 2 + min(lag_s, period_s * (1 / share - 0.5) if share else math.inf)
    sampled = 1 / (period_s * TICKS_PER_RADIAN)
    return min(sampled, LAG_RADIANS / lag_s, DELAY_RADIANS / delay_s, quiet)


def unit_mass(period_s: float, integral: bool = False) -> ct.StateSpace:
    """Position and velocity under a held force (Morrison 1994, 3.4), then position's integral."""
    size = 2 + integral
    a = np.array([[0, 1, 0], [0, 0, 0], [1, 0, 0]])[:size, :size]
    return ct.c2d(ct.ss(a, np.eye(size)[:, [1]], np.eye(size)[[0]], 0), period_s)


def controller_gains(poles: list[complex], period_s: float) -> tuple[float, float, float]:
    """kp, kd and ki that give two or three continuous poles."""
    mass = unit_mass(period_s, integral=len(poles) == 3)
    kp, kd, *ki = ct.place(mass.A, mass.B, _sampled(poles, period_s))[0].tolist()
    return kp, kd, ki[0] if ki else 0.0


def observer_gains(poles: list[complex], period_s: float) -> tuple[float, float]:
    """M of the current estimator, whose poles are those of A − MCA."""
    mass = unit_mass(period_s)
    position, velocity = ct.place(mass.A.T, (mass.C @ mass.A).T, _sampled(poles, period_s))[0]
    return float(position), float(velocity)


def _pair(natural_rad_s: float, damping: float) -> list[complex]:
    pole = natural_rad_s * complex(-damping, math.sqrt(1 - damping**2))
    return [pole, pole.conjugate()]


def _sampled(poles: list[complex], period_s: float) -> list[complex]:
    return [cmath.exp(pole * period_s) for pole in poles]


def _noise(scenario: Scenario, axis: Axis) -> float:
    """Of the best sensor of an axis, in m or rad; zero if there is none."""
    fitted, net = scenario.vehicle.sensors, scenario.site.net
    if axis in ("roll", "pitch", "yaw"):
        sensors = (fitted.attitude, fitted.heading if axis == "yaw" else None)
        return min((math.radians(s.noise_deg) for s in sensors if s), default=0.0)
    sources = (net, fitted.fix, fitted.depth if axis == "heave" else None)
    return min((source.noise_m for source in sources if source), default=0.0)
