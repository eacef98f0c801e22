"""The design of each axis's gains, for a loop with delay and a model that is in doubt."""

import cmath
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from moonpool.config.control import Control, Designed
from moonpool.config.site import Net, Site
from moonpool.config.vehicle import Axis, Sensors, Vehicle
from moonpool.control.hover.law import DESIGN_DELAY_S
from moonpool.control.hover.loop_model import Gains, LoopModel
from moonpool.estimation.component import pole_pair
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority, lag_s
from moonpool.signals import AXES

PHASE_DEG, GAIN_DB = 45.0, 6.0
"""The least margins, for each model in the range."""
# All assumed; `natural_frequency` shows how each limit is used.
GAIN_SCALES = (0.8, 1.0, 1.2)
"""The range of models: how strongly the vehicle answers a force, over what the law expects."""
DAMPING = 0.9
INTEGRAL_SHARE = 0.15
"""The integrator's pole, over the natural frequency."""
TICKS_PER_RADIAN = 2.5
LAG_RADIANS = 0.6
SEPARATION = 0.65
"""Where thrusters keep the vehicle level, it moves more slowly than it tilts, by this factor."""
SENSING_RADIANS = 1.7
NOISE_SHARE = 0.03
MODEL_FREE_PERIODS = 0.4
"""A model-free estimate is late by about this many periods of its sensor."""
OBSERVER_SHARE = 0.2
"""Of the natural frequency of an observer with placed poles: the most for the loop. Assumed."""


def design(vehicle: Vehicle, site: Site, control: Control) -> Designed:
    """Gains for each unit of mass, from the vehicle and site files alone."""
    law, estimator = control.chosen("law"), control.chosen("estimator")
    gains, observer, period_s = {}, None, 1 / control.rate_hz
    for axis in vehicle.axes:
        if law.poles:
            gains[axis] = controller_gains(law.poles(control.settings_of(law)), period_s)
        else:
            rad_s = natural_frequency(vehicle, site, control, axis)
            if estimator.poles:  # a loop that outruns a fixed observer oscillates
                slowest = min(map(abs, estimator.poles(control.settings_of(estimator))))
                rad_s = min(rad_s, OBSERVER_SHARE * slowest)
            gains[axis] = _damped_gains(rad_s, period_s, _integrates(control))
    if estimator.poles:
        poles = estimator.poles(control.settings_of(estimator))
        observer = observer_gains(poles, site.net.period_s if site.net else period_s)
    return Designed(gains=gains, observer=observer)


def loop_model(vehicle: Vehicle, site: Site, control: Control, axis: Axis) -> LoopModel:
    """An axis's loop with its whole delay: the hold, the thrusters and the estimate."""
    law, estimator = control.chosen("law"), control.chosen("estimator")
    period_s, thruster_s, delay_s = 1 / control.rate_hz, lag_s(vehicle), DESIGN_DELAY_S
    if law.compensation(control.settings_of(law)) == "lag" and control.stillness:
        thruster_s = min(thruster_s, period_s * (1 / control.stillness - 0.5))
    if estimator.model_free:
        delay_s += MODEL_FREE_PERIODS * _sensing_period_s(vehicle.sensors, site.net, axis)
    return LoopModel(period_s, thruster_s, delay_s, law.predicts and estimator.predicts)


def natural_frequency(vehicle: Vehicle, site: Site, control: Control, axis: Axis) -> float:
    """In rad/s: what the margins, the control rate, the thrusters' lag and the sensors allow."""
    row = AXES.index(axis)
    acceleration = authority(vehicle)[row] / Hydrodynamics(vehicle.body).hover[0][row]
    noise = _noise(vehicle.sensors, site.net, axis)
    quiet = math.sqrt(NOISE_SHARE * acceleration / noise) if noise else math.inf
    robust = _fastest_rad_s(loop_model(vehicle, site, control, axis), _integrates(control))
    if row < 3 and {"roll", "pitch"} & set(vehicle.axes):
        robust *= SEPARATION
    if sensing_s := _sensing_period_s(vehicle.sensors, site.net, axis):
        robust = min(robust, SENSING_RADIANS / sensing_s)
    return min(robust, control.rate_hz / TICKS_PER_RADIAN, LAG_RADIANS / lag_s(vehicle), quiet)


def controller_gains(poles: list[complex], period_s: float) -> Gains:
    """kp, kd and ki that give a unit mass two or three continuous poles."""
    transition, held = _unit_mass(period_s, len(poles))
    kp, kd, *ki = _placed(transition, held, poles, period_s)
    return kp, kd, ki[0] if ki else 0.0


def observer_gains(poles: list[complex], period_s: float) -> tuple[float, float]:
    """M of the current estimator, whose poles are those of A − MCA."""
    transition, _ = _unit_mass(period_s, 2)
    position, velocity = _placed(transition.T, transition[0], poles, period_s)
    return position, velocity


def _integrates(control: Control) -> bool:
    """A law that cancels the estimator's disturbance integrates if the estimator has none."""
    law = control.chosen("law")
    return bool(law.integrates or (law.predicts and control.chosen("estimator").model_free))


def _damped_gains(rad_s: float, period_s: float, integrates: bool) -> Gains:
    poles = pole_pair(rad_s, DAMPING) + [complex(-INTEGRAL_SHARE * rad_s)] * integrates
    return controller_gains(poles, period_s)


@lru_cache(maxsize=64)
def _fastest_rad_s(loop: LoopModel, integrates: bool) -> float:
    """By bisection, the natural frequency at which the worst model has just the least margins."""
    whole_s = loop.period_s / 2 + loop.lag_s + loop.delay_s
    low, high = 0.02 / whole_s, 0.7 / whole_s
    for _ in range(9):
        middle = math.sqrt(low * high)
        gains = _damped_gains(middle, loop.period_s, integrates)
        margins = (loop.margins(gains, scale) for scale in GAIN_SCALES)
        if all(m.phase_deg >= PHASE_DEG and m.gain_db >= GAIN_DB for m in margins):
            low = middle
        else:
            high = middle
    return low


def _unit_mass(t: float, size: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Position and velocity under a held force (Morrison 1994, 3.4), then position's integral."""
    transition = np.array(((1, t, 0), (0, 1, 0), (t, t * t / 2, 1)))
    return transition[:size, :size], np.array((t * t / 2, t, t**3 / 6))[:size]


def _placed(
    a: NDArray[np.float64], b: NDArray[np.float64], poles: list[complex], period_s: float
) -> list[float]:
    """Ackermann's formula."""
    size = len(b)
    reach = np.array([np.linalg.matrix_power(a, i).dot(b) for i in range(size)])
    row = np.linalg.solve(reach, np.eye(size)[-1]).astype(complex)
    for pole in poles:
        row = row.dot(a - cmath.exp(pole * period_s) * np.eye(size))
    gains: list[float] = row.real.tolist()
    return gains


def _noise(fitted: Sensors, net: Net | None, axis: Axis) -> float:
    """The noise of the best sensor of an axis, in m or rad; zero if there is none."""
    if axis in ("roll", "pitch", "yaw"):
        sensors = (fitted.attitude, fitted.heading if axis == "yaw" else None)
        return min((math.radians(s.noise_deg) for s in sensors if s), default=0.0)
    sources = (net, fitted.fix, fitted.depth if axis == "heave" else None)
    return min((source.noise_m for source in sources if source), default=0.0)


def _sensing_period_s(fitted: Sensors, net: Net | None, axis: Axis) -> float:
    """The time between readings of the quickest sensor of an axis."""
    if axis in ("roll", "pitch", "yaw"):
        sensors = [fitted.attitude, fitted.heading if axis == "yaw" else None]
    else:
        sensors = [fitted.velocity, fitted.fix, fitted.depth if axis == "heave" else None]
    periods_s = [1 / sensor.rate_hz for sensor in sensors if sensor]
    return min([*periods_s, *([net.round_s / 2] if net else [])], default=0.0)
