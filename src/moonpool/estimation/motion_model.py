"""The filter's prediction: the equations of motion (Fossen 2011) and their Jacobian."""

import math
from typing import NamedTuple

import numpy as np

from moonpool.config.site import Water
from moonpool.config.vehicle import Vehicle
from moonpool.estimation import state as at
from moonpool.estimation.state import Array, StateEstimate
from moonpool.frames import (
    Rotation,
    add,
    clip,
    cross,
    quaternion,
    rotation,
    to_body,
    to_world,
    wrap,
)
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import UNKNOWN, ZERO

# All assumed. Shares are of each axis's full thrust, so that they suit any size of vehicle.
DISTURBANCE_SHARE = 0.2
"""The steady load that may be there at the start, if drag at the starting speed is no less."""
MUNK_ERROR = 0.1
"""The share of the greatest Munk moment at the present speed that the model gets wrong."""
WANDER_SHARE = 0.05
"""The share of that load by which it wanders in a second, before adaptation."""
THRUST_ERROR = 0.05
"""The share of a change in thrust that the model gets wrong."""
TRIM_MEMORY_S = 4.0
"""A change is what differs from the mean over this time."""
CURRENT_WANDER = 0.01
"""How far the current wanders in a second, as a share of its expected size."""
START_SPEED_MPS, START_RATE_RAD_S = 0.2, 0.1
THRUSTER_SIGMA, THRUSTER_WANDER = 0.25, 0.001
STEEPEST_RAD = 1.4
"""Roll, pitch and yaw are singular at a right angle of pitch."""

_GAIN_PLACES = np.array(
    [(i + row) * 12 + i + column for i in range(6) for column in (0, 6) for row in (0, 6)]
)
"""Where each axis's four gains go, in the matrix from its speed and load to its place and speed."""


class Forcing(NamedTuple):
    """What acted on the vehicle between two ticks."""

    wrench: Array
    """6 by 3: the wrench is this times (1, deadband scale, rate scale)."""
    process_noise: Array
    """Added to each state's variance in each second."""


class MotionModel:
    """Roll and pitch are taken as zero unless the vehicle measures them."""

    def __init__(self, vehicle: Vehicle, water: Water) -> None:
        self.hydrodynamics = Hydrodynamics(vehicle.body)
        self.tilts = vehicle.sensors.attitude is not None
        self._mass = np.array(self.hydrodynamics.hover[0])
        # An axis with no thrust is given the loads that would move it at 0.1 m/s² or rad/s².
        full = np.array(authority(vehicle))
        load = DISTURBANCE_SHARE * np.where(full > 0, full, 0.1 * self._mass)
        drag = np.array(self.hydrodynamics.hover[1]) * START_SPEED_MPS + self.hydrodynamics.linear
        load[:3] = np.clip(drag[:3] * START_SPEED_MPS, 0.1 * load[:3], load[:3])
        added = self.hydrodynamics.translation[0]
        self._munk = np.abs([added[1] - added[2], added[2] - added[0], added[0] - added[1]])
        self._live = np.ones(at.SIZE)
        if not self.tilts:
            for part in (at.ANGLES, at.RATE, at.MOMENT):
                self._live[part][:2] = 0.0
        sigma = np.zeros(at.SIZE)
        sigma[at.POSITION], sigma[at.ANGLES] = 10 * math.sqrt(UNKNOWN), 2 * math.sqrt(UNKNOWN)
        sigma[at.VELOCITY], sigma[at.RATE] = START_SPEED_MPS, START_RATE_RAD_S
        sigma[at.DISTURBANCE] = load
        sigma[at.CURRENT] = water.current_sigma_mps
        sigma[at.RANGE_SCALE] = water.sound_speed_sigma_mps / water.sound_speed_mps
        sigma[at.THRUSTERS] = THRUSTER_SIGMA
        self.start_variance = self._live * sigma**2
        wander = np.zeros(at.SIZE)
        wander[at.DISTURBANCE] = WANDER_SHARE * load
        wander[at.CURRENT] = CURRENT_WANDER * water.current_sigma_mps
        wander[at.THRUSTERS] = THRUSTER_WANDER
        self._wander = self._live * wander**2
        # A body with no vertical thrust is held up by something else, such as its cable.
        self._support_n = 0.0 if "heave" in vehicle.axes else -vehicle.body.net_buoyancy_n
        self._arm_m = full[5] / full[:2].max() if full[5] and full[:2].any() else math.inf
        self._trim, self._yaw_trim = np.zeros(6), 0.0
        self._identity = np.eye(at.SIZE)
        # The Jacobian's factors. Rates and entries are along the body's axes already.
        self._inward, self._along = np.zeros((12, at.SIZE)), np.zeros((12, 12))
        self._inward[3:6, at.RATE] = self._inward[9:, at.MOMENT] = np.eye(3)
        self._outward = np.eye(12)

    def start(self) -> StateEstimate:
        """The first estimate, in which the pose is unknown."""
        mean = np.zeros(at.SIZE)
        mean[at.RANGE_SCALE] = mean[at.THRUSTERS] = 1.0
        mean[at.FORCE][2] = self._support_n
        return StateEstimate(mean, np.diag(self.start_variance), ZERO)

    def process_noise(
        self, estimate: StateEstimate, noise_scale: Array, thrust: Array, dt: float
    ) -> Array:
        """For the next `Forcing`. A variance stops growing when it reaches its starting value."""
        x, fade = estimate.mean.tolist(), min(dt / TRIM_MEMORY_S, 1.0)
        change, twist = thrust - self._trim, x[at.MOMENT][2] - self._yaw_trim
        self._trim += fade * change
        self._yaw_trim += fade * twist
        noise = self._wander.copy()
        noise[at.DISTURBANCE] *= noise_scale
        # A new yaw moment, as from a dead thruster or a snag, shows at once on the compass. The
        # force that comes with it would take the slow ranges much longer to find.
        noise[at.FORCE][:2] += (twist / self._arm_m) ** 2 / TRIM_MEMORY_S
        noise *= estimate.covariance.diagonal() < self.start_variance
        error = THRUST_ERROR * np.abs(change)
        error[3:] += (
            MUNK_ERROR * ((x[6] - x[18]) ** 2 + (x[7] - x[19]) ** 2 + x[8] ** 2) * self._munk
        )
        noise[6:12] = (error / self._mass) ** 2 * self._live[6:12]
        return noise

    def predict(self, estimate: StateEstimate, forcing: Forcing, dt: float) -> StateEstimate:
        """One step of exponential Euler, which is stable however strong the drag."""
        x = estimate.mean.tolist()
        roll, pitch, yaw = x[at.ANGLES]
        turn = rotation(quaternion(roll, pitch, yaw))
        through = to_body(turn, (x[6] - x[18], x[7] - x[19], x[8]))
        motion = (*through, *x[at.RATE])
        mass, drag = self.hydrodynamics.coefficients(estimate.travel_m)
        own = self.hydrodynamics.forces(mass, drag, motion, turn[2], -1.0)
        pushed = (*to_body(turn, x[at.FORCE]), *x[at.MOMENT])
        thrust = forcing.wrench.dot((1.0, *x[at.THRUSTERS])).tolist()
        turning = (*cross(x[at.RATE], through), *ZERO)
        variances = estimate.covariance.diagonal().tolist()
        spread = (
            variances[6] + variances[18],
            variances[7] + variances[19],
            variances[8],
            *variances[at.RATE],
        )

        speeds, places = [], []
        gains: list[float] = []
        for i, m in enumerate(mass if self.tilts else (*mass[:3], math.inf, math.inf, mass[5])):
            # Quadratic drag is linearised over the spread of speeds, or a current at rest in the
            # estimate would have no effect and could never be found.
            speed = math.sqrt(motion[i] ** 2 + 0.5 * spread[i])
            damping = (self.hydrodynamics.linear[i] + 2 * drag[i] * speed) / m
            first, second = _decay_integrals(damping, dt)
            acceleration = (own[i] + pushed[i] + thrust[i]) / m + turning[i]
            speeds.append(first * acceleration)
            places.append(second * acceleration)
            gains += -second * damping, -first * damping, second / m, first / m

        x[at.POSITION] = add(add(x[at.POSITION], x[at.VELOCITY], dt), to_world(turn, places[:3]))
        x[at.VELOCITY] = add(x[at.VELOCITY], to_world(turn, speeds[:3]))
        euler = _euler_rates(roll, pitch)
        roll, pitch, yaw = add(x[at.ANGLES], to_world(euler, add(places[3:], x[at.RATE], dt)))
        x[at.ANGLES] = wrap(roll), clip(pitch, -STEEPEST_RAD, STEEPEST_RAD), wrap(yaw)
        x[at.RATE] = add(x[at.RATE], speeds[3:])

        jacobian = self._jacobian(turn, euler, gains, forcing, dt)
        covariance = jacobian.dot(estimate.covariance).dot(jacobian.T)
        covariance += covariance.T
        covariance *= 0.5
        covariance.ravel()[:: at.SIZE + 1] += forcing.process_noise * dt
        travel_m = self.hydrodynamics.travelled(estimate.travel_m, through, dt)
        return StateEstimate(np.array(x), covariance, travel_m)

    def _jacobian(
        self, turn: Rotation, euler: Rotation, gains: list[float], forcing: Forcing, dt: float
    ) -> Array:
        """By the chain rule: the states to the body's axes, along each axis alone, and back.

        `gains` has, by axis: place and speed for a unit of speed, and then for a unit of load.
        """
        inward, along, outward = self._inward, self._along, self._outward
        outward[at.POSITION, :3] = turn
        outward[at.VELOCITY, 6:9] = world = outward[at.POSITION, :3]
        outward[at.ANGLES, 3:6] = euler
        inward[:3, at.VELOCITY] = inward[6:9, at.FORCE] = world.T
        inward[:3, at.CURRENT] = -world[:2].T
        inward[6:, at.THRUSTERS] = forcing.wrench[:, 1:]
        along.put(_GAIN_PLACES, gains)
        f = self._identity.copy()
        f[0, 6] = f[1, 7] = f[2, 8] = dt
        f[:12] += outward.dot(along).dot(inward)
        f[at.ANGLES, at.RATE] += dt * outward[at.ANGLES, 3:6]
        return f


def _decay_integrals(damping: float, dt: float) -> tuple[float, float]:
    """The first and second integrals of exp(−damping · t) over the step."""
    if damping * dt < 1e-4:
        return dt, dt * dt / 2
    first = -math.expm1(-damping * dt) / damping
    return first, (dt - first) / damping


def _euler_rates(roll: float, pitch: float) -> Rotation:
    """The matrix from body rates to the rates of roll, pitch and yaw."""
    sin, cos, tan, secant = math.sin(roll), math.cos(roll), math.tan(pitch), 1 / math.cos(pitch)
    return (1.0, sin * tan, cos * tan), (0.0, cos, -sin), (0.0, sin * secant, cos * secant)
