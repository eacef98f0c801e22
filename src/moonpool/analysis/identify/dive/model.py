"""A dive's thrust, motion and predicted measurements, for many trial parameters at once.

A state is position, roll, pitch and yaw, six body velocities through the water, and the unknown
loads on the six axes, as accelerations. Its first index is the component; then come the trial, and
the segment or the measurement.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from moonpool.analysis.identify.dive.channels import Channel
from moonpool.analysis.identify.dive.first_guess import rough_track
from moonpool.analysis.identify.dive.log import DiveLog
from moonpool.analysis.identify.dive.thrusters import Thrusters
from moonpool.analysis.robust import Array
from moonpool.frames import add, cross, to_body, to_world
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import ZERO

SEGMENT_S, STEPS, STATES = 1.0, 20, 18
STEP_S = SEGMENT_S / STEPS
MASS, DRAG, CURRENT = slice(0, 6), slice(6, 12), slice(12, 14)
RANGE_SCALE, RIGHTING, COMPASS, COUPLING, OFFSET = 14, 15, 16, slice(17, 20), slice(20, 23)
SAG, THRUSTERS, DELAY = 23, slice(24, -1), -1
"""Places among the parameters. Mass and drag are logarithms of the scale on the file's values.

The Coriolis force and the Munk moment have masses of their own, 1 + COUPLING times the file's, and
OFFSET moves all the thrusters. An open frame follows neither ideal flow nor a drawing, and without
these the masses would be bent to explain its turning. Thrust falls by exp(-SAG effort), as a
battery sags and thrusters meet each other's wash. It is the file's at the dive's usual effort.
"""
LOG_SIGMA = 0.7
"""The prior standard deviation of each logarithm: a factor of two. Assumed."""
_FASTEST = 20.0
"""In m/s and rad/s. A wild trial is cut off here, and so stays finite."""


def rotation_of(state: Any) -> Any:
    """The rows of the matrix that turns body vectors into world vectors."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(state[3:6]), np.cos(state[3:6])
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


class DiveModel:
    """The simulator's and the observer's equations of motion, vectorised over trials."""

    def __init__(self, log: DiveLog) -> None:
        self.log, self.segments = log, round(log.span_s / SEGMENT_S)
        self.time_s = STEP_S * np.arange(self.segments * STEPS + 1.0)
        self.thrusters = Thrusters(log, self.time_s)
        self._body = log.scenario.vehicle.body
        self.ideal_flow = False
        """Whether the Coriolis force and the Munk moment have the masses of the axes."""
        self.file = Hydrodynamics(self._body)
        self.rough = rough_track(log, self.time_s)
        self.follow_regimes(self.rough[6:9, :-1])

    def prior(self) -> tuple[Array, Array]:
        """Each parameter's prior mean, from the files, and standard deviation, which is assumed."""
        water, makes = self.log.scenario.site.water, len(self.thrusters.makes)
        scale_sigma = water.sound_speed_sigma_mps / water.sound_speed_mps
        weight_n = 9.8 * self._body.mass_kg
        righting = weight_n * (0.5 * abs(self._body.buoyancy_centre_m[2]) + 0.005)
        sigma, mean = np.full(THRUSTERS.start + 2 * makes + 1, LOG_SIGMA), np.zeros(THRUSTERS.start)
        sigma[CURRENT], sigma[RANGE_SCALE] = water.current_sigma_mps, scale_sigma
        sigma[RIGHTING], sigma[COMPASS], sigma[DELAY] = righting, math.radians(5), 0.2
        sigma[COUPLING], sigma[OFFSET], sigma[THRUSTERS][::2] = 0.5, 0.2 * self._body.height_m, 1.0
        mean[RANGE_SCALE] = 1.0
        return np.array([*mean, *[1.0, 0.0] * makes, 0.0]), np.maximum(sigma, 1e-5)

    def follow_regimes(self, velocity: Array) -> None:
        """Take each step's hover or translation coefficients from a velocity through the water."""
        travel, found = ZERO, []
        for speeds in np.roll(velocity, -1, axis=1).T.tolist():  # at each step's end
            found.append(self.file.coefficients(travel))
            travel = self.file.travelled(travel, speeds, STEP_S)
        self._mass, self._drag = _by_segment(np.transpose(found, (1, 2, 0)))

    def wrenches(self, parameters: Array) -> Array:
        """Each trial's thrust wrench, linearised about the first trial's constants."""
        first, change = parameters[:, 0], parameters - parameters[:, :1]
        wrench, slopes = self.thrusters.wrenches(first[THRUSTERS].reshape(-1, 2), first[DELAY])
        nudged: Array = np.einsum("pt,pas->ats", change[THRUSTERS.start :], slopes)
        nudged += wrench[:, None]
        harder = self.thrusters.effort(first[DELAY]) - self.thrusters.usual_effort
        nudged *= np.exp(-parameters[SAG, :, None] * harder)
        nudged[3:] += np.cross(parameters[OFFSET, :, None], nudged[:3], axis=0)
        return nudged

    def integrate(self, starts: Array, parameters: Array, which: Any = slice(None)) -> Array:
        """The twelve moving states at each step of some segments, by the midpoint rule."""
        path = np.empty((STEPS + 1, 12, *starts.shape[1:]))
        path[0] = starts[:12]
        for step, acting in enumerate(self._acting(starts[12:], parameters, which)):
            middle = path[step] + STEP_S / 2 * _slope(path[step], *acting)
            path[step + 1] = path[step] + STEP_S * _slope(middle, *acting)
            np.clip(path[step + 1, 6:], -_FASTEST, _FASTEST, out=path[step + 1, 6:])
        return path

    def accelerations(self, path: Array, loads: Array, parameters: Array) -> Array:
        """Each trial's mean acceleration in each segment, if it were held to one path."""
        along = _by_segment(path)[:, None]
        slopes = [
            _slope(np.broadcast_to(along[..., step], (12, *loads.shape[1:])), *acting)[6:]
            for step, acting in enumerate(self._acting(loads, parameters, slice(None)))
        ]
        return np.asarray(np.mean(slopes, axis=0))

    def _acting(self, loads: Array, parameters: Array, which: Any) -> Iterator[tuple[Any, ...]]:
        """The arguments of `_slope`, for each step."""
        wrench, trial = _by_segment(self.wrenches(parameters))[:, :, which], parameters[..., None]
        heavier, draggier = np.exp(trial[MASS]), np.exp(trial[DRAG])
        water: Any = Hydrodynamics(self._body)
        water.linear = np.reshape(water.linear, (6, 1, 1)) * draggier
        # Loads are accelerations. As forces, a fit could shrink them by making the vehicle light.
        inertia = heavier * np.reshape(self.file.hover[0], (6, 1, 1))
        for step in range(STEPS):
            stated, drag = (x[:, which, step][:, None] for x in (self._mass, self._drag))
            mass = heavier * stated
            own = mass[:3] if self.ideal_flow else stated[:3] * (1 + trial[COUPLING])
            coupled = (*own, *mass[3:])
            yield water, mass, coupled, draggier * drag, wrench[..., step], loads, inertia, trial


def _by_segment(steps: Array) -> Array:
    return steps.reshape(*steps.shape[:-1], -1, STEPS)


def _slope(x: Any, *acting: Any) -> Array:
    water, mass, coupled, drag, wrench, loads, inertia, trial = acting
    turn = rotation_of(x)
    up_x, up_y, up_z = turn[2]
    p, q, r = x[9:]
    force = np.array(water.forces(coupled, drag, x[6:], turn[2], -1.0)) + wrench
    force[:3] += inertia[:3] * to_body(turn, loads[:3])
    force[3:] += inertia[3:] * loads[3:]
    force[3] -= trial[RIGHTING] * up_y
    force[4] += trial[RIGHTING] * up_x
    level = np.maximum(up_y**2 + up_z**2, 1e-3)
    yaw_rate = (q * up_y + r * up_z) / level
    slope: Array = np.empty(x.shape)
    slope[:3] = to_world(turn, x[6:9])
    slope[:2] += trial[CURRENT]
    slope[3:6] = p - up_x * yaw_rate, (q * up_z - r * up_y) / np.sqrt(level), yaw_rate
    # Dividing by more than the mass keeps a step stable where a light vehicle has much drag.
    damping = STEP_S * (water.linear + 2 * drag * np.abs(x[6:]))
    slope[6:] = force / np.maximum(mass, damping / 1.8)
    return slope


def segment_of(channel: Channel) -> Any:
    """The segment of each scalar."""
    return (channel.time_s / STEP_S).astype(int) // STEPS


def residual_of(channel: Channel, path: Array, parameters: Array) -> Array:
    """Measured less predicted, for each trial."""
    whole, share = np.divmod(channel.time_s / STEP_S, 1.0)
    segment, step = np.divmod(whole.astype(int), STEPS)
    if channel.kind == "angle":
        before, after = (
            path[step + ahead, 3 + channel.component, :, segment].T for ahead in (0, 1)
        )
        angle = before + share * (after - before)
        angle += parameters[COMPASS, :, None] if channel.component == 2 else 0.0
        return np.asarray((channel.value - angle + math.pi) % math.tau - math.pi)
    before, after = (path[step + ahead, :, :, segment] for ahead in (0, 1))
    x = np.moveaxis(before + share[:, None, None] * (after - before), 0, -1)
    return np.asarray(channel.value - _predicted(channel, x, parameters[..., None]))


def _predicted(channel: Channel, x: Any, trial: Any) -> Any:
    if channel.kind == "position" and not channel.lever_m.any():
        return x[channel.component]
    turn, lever = rotation_of(x), list(channel.lever_m.T)
    if channel.kind == "velocity":
        current = to_body(turn, (*trial[CURRENT], 0.0))
        return add(add(x[6:9], current), cross(x[9:], lever))[channel.component]
    point = x[:3] + to_world(turn, lever)
    if channel.kind == "position":
        return point[channel.component]
    return trial[RANGE_SCALE] * np.linalg.norm(point - channel.beacon_m.T[:, None], axis=0)
