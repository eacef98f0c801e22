"""What the filter asks of a model of the vehicle's motion, and the kinematics that all share."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from moonpool.config.site import Water
from moonpool.config.vehicle import Vehicle
from moonpool.estimation import state as at
from moonpool.estimation.compass import BIAS, CompassError
from moonpool.estimation.sensor_errors import SensorErrors
from moonpool.estimation.state import Array, StateEstimate
from moonpool.frames import Rotation, add, clip, to_world, wrap
from moonpool.signals import UNKNOWN, ZERO, Thrust, Vector

# All assumed.
START_SPEED_MPS, START_RATE_RAD_S = 0.2, 0.1
SLIP_SHARE = 0.02
"""How far the pose wanders from the integral of the velocity in a second, as a share of it."""
LEAST_SLIP = 1e-5
STEEPEST_RAD = 1.4
"""Roll, pitch and yaw are singular at a right angle of pitch."""


class Forcing(NamedTuple):
    """What acted on the vehicle between two ticks."""

    wrench: Array | None
    """6 by 5: the wrench is this times (1, the four thruster states)."""
    process_noise: Array
    """Added to each state's variance in each second."""
    change: Sequence[float] = ()
    """The wrench less its recent mean."""


class ProcessModel:
    """Roll and pitch are taken as zero unless the vehicle measures them."""

    def __init__(self, vehicle: Vehicle, water: Water, errors: SensorErrors, now_ns: int) -> None:
        self.tilts = vehicle.sensors.attitude is not None
        self.start_mean, self.start_covariance = np.zeros(errors.size), np.diag(errors.variance)
        self.start_mean[at.RANGE_SCALE] = 1.0
        self._live = np.ones(errors.size)
        if not self.tilts:
            for part in (at.ANGLES, at.RATE, at.MOMENT, slice(28, 31), slice(34, 37), at.ARM):
                self._live[part][:2] = 0.0
        self._expect(at.POSITION, 10 * math.sqrt(UNKNOWN))
        self._expect(at.ANGLES, 2 * math.sqrt(UNKNOWN))
        self._expect(at.VELOCITY, START_SPEED_MPS)
        self._expect(at.RATE, START_RATE_RAD_S)
        scale = slice(at.RANGE_SCALE, at.RANGE_SCALE + 1)
        self._expect(scale, water.sound_speed_sigma_mps / water.sound_speed_mps)
        self._wander, self._errors = errors.noise.copy(), errors
        self.compass = CompassError(errors.named[BIAS]) if BIAS in errors.named else None
        self._transition = lru_cache(maxsize=16)(self._make_transition)

    def start(self) -> StateEstimate:
        """The first estimate, in which the pose is unknown."""
        return StateEstimate(self.start_mean.copy(), self.start_covariance.copy(), ZERO)

    def command(self, thrust: Thrust, now_ns: int) -> None:
        """Take what the thrusters were told."""

    def forcing(self, estimate: StateEstimate, scale: Array, dt: float, now_ns: int) -> Forcing:
        """For the last `dt` seconds. `scale` multiplies each state's process noise."""
        raise NotImplementedError

    def predict(self, estimate: StateEstimate, forcing: Forcing, dt: float) -> StateEstimate:
        """The estimate `dt` later."""
        raise NotImplementedError

    def learnt(self, estimate: StateEstimate, now_ns: int) -> dict[str, float]:
        """The model's part of `observed`."""
        return {}

    def _expect(self, states: slice, sigma: float | Array | Sequence[float]) -> None:
        np.fill_diagonal(
            self.start_covariance[states, states], self._live[states] * np.square(sigma)
        )

    def _slip(self, x: list[float]) -> list[float]:
        """The process noise of the pose."""
        level = (SLIP_SHARE**2) * (x[6] ** 2 + x[7] ** 2) + LEAST_SLIP**2
        return [level, level, *[(SLIP_SHARE * v) ** 2 + LEAST_SLIP**2 for v in x[8:12]]]

    def _make_transition(self, dt: float) -> Array:
        matrix = self._errors.transition(dt)
        matrix[at.POSITION, at.VELOCITY] = dt * np.eye(3)
        return matrix

    def _carried(
        self, estimate: StateEstimate, motion: Sequence[float], jacobian: Array, added: Array,
        travel_m: Vector,
    ) -> StateEstimate:  # fmt: skip
        """The next estimate, given its pose and velocity, its Jacobian and its process noise."""
        mean = jacobian.dot(estimate.mean)
        mean[:12] = motion
        if self.compass:
            self.compass.turn_step(estimate, mean, jacobian)
        # Half of the noise goes in before the step. Adding the transpose keeps symmetry.
        covariance, diagonal, part = estimate.covariance * 0.5, len(mean) + 1, added * 0.25
        covariance.ravel()[::diagonal] += part
        covariance = jacobian.dot(covariance).dot(jacobian.T)
        covariance.ravel()[::diagonal] += part
        covariance = covariance + covariance.T
        return StateEstimate(mean, covariance, travel_m, estimate.located, jacobian, added)


def euler_rates(roll: float, pitch: float) -> Rotation:
    """The matrix from body rates to the rates of roll, pitch and yaw."""
    sin, cos, tan, secant = math.sin(roll), math.cos(roll), math.tan(pitch), 1 / math.cos(pitch)
    return (1.0, sin * tan, cos * tan), (0.0, cos, -sin), (0.0, sin * secant, cos * secant)


def turned(angles: Sequence[float], euler: Rotation, about_body: Sequence[float]) -> Vector:
    """Roll, pitch and yaw after a small rotation about the body's axes."""
    roll, pitch, yaw = add(angles, to_world(euler, about_body))
    return wrap(roll), clip(pitch, -STEEPEST_RAD, STEEPEST_RAD), wrap(yaw)
