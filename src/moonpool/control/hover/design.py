"""Pole placement. Only this module imports `control`, and no node imports this module."""

import cmath
import math

import numpy as np

import control as ct
from moonpool.config.control import Control, Designed
from moonpool.config.site import Net, Site
from moonpool.config.vehicle import Axis, Sensors, Vehicle
from moonpool.estimation.component import pole_pair
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import AXES

# All assumed; `natural_frequency` says what each is for.
DAMPING = 0.9
TICKS_PER_RADIAN = 2.5
LAG_RADIANS = 0.6
DELAY_RADIANS = 0.45
NOISE_SHARE = 0.03


def design(vehicle: Vehicle, site: Site, control: Control) -> Designed:
    """Gains for each unit of mass, from the vehicle and site files alone."""
    law, estimator, period_s = (
        control.chosen("law"),
        control.chosen("estimator"),
        1 / control.rate_hz,
    )
    gains, observer = {}, None
    for axis in vehicle.axes:
        if law.poles:
            poles = law.poles(control.settings_of(law))
        else:
            poles = pole_pair(natural_frequency(vehicle, site, control, axis), DAMPING)
        gains[axis] = controller_gains(poles, period_s)
    if estimator.poles:
        poles = estimator.poles(control.settings_of(estimator))
        observer = observer_gains(poles, site.net.period_s if site.net else period_s)
    return Designed(gains=gains, observer=observer)


def natural_frequency(vehicle: Vehicle, site: Site, control: Control, axis: Axis) -> float:
    """In rad/s: what the control rate, the thrusters' lag and the sensor's noise all allow."""
    row = AXES.index(axis)
    # A thruster at a tenth of full thrust has the time constant 1 / (2 k √thrust).
    lag_s = max(1 / (2 * m.rate * math.sqrt(0.1 * m.forward_n)) for m in vehicle.models)
    acceleration = authority(vehicle)[row] / Hydrodynamics(vehicle.body).hover[0][row]
    noise = _noise(vehicle.sensors, site.net, axis)
    quiet = math.sqrt(NOISE_SHARE * acceleration / noise) if noise else math.inf
    # The loop waits half a period for the hold, and then for the lag that compensation leaves.
    period_s, share = 1 / control.rate_hz, control.stillness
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


def _sampled(poles: list[complex], period_s: float) -> list[complex]:
    return [cmath.exp(pole * period_s) for pole in poles]


def _noise(fitted: Sensors, net: Net | None, axis: Axis) -> float:
    """The noise of the best sensor of an axis, in m or rad; zero if there is none."""
    if axis in ("roll", "pitch", "yaw"):
        sensors = (fitted.attitude, fitted.heading if axis == "yaw" else None)
        return min((math.radians(s.noise_deg) for s in sensors if s), default=0.0)
    sources = (net, fitted.fix, fitted.depth if axis == "heave" else None)
    return min((source.noise_m for source in sources if source), default=0.0)
