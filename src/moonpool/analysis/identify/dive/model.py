"""The vehicle's motion through each second of a dive, for many trial values at once.

A state is position, roll, pitch and yaw, six body velocities through the water, and the unknown
loads on the six axes, as accelerations. Its first index is the component; then come the trial, and
the segment or the measurement.
"""

from typing import Any

import numpy as np

from moonpool.analysis.identify.dive.log import DiveLog
from moonpool.analysis.identify.dive.thrust import Thrusters
from moonpool.analysis.robust import Array
from moonpool.frames import to_body, to_world
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import ZERO

SEGMENT_S, STEPS, STATES = 1.0, 20, 18
STEP_S = SEGMENT_S / STEPS

MASS, DRAG, CURRENT = slice(0, 6), slice(6, 12), slice(12, 14)
RANGE_SCALE, RIGHTING, THRUSTERS, DELAY = 14, 15, slice(16, -1), -1
"""Places among the parameters. Mass and drag are logarithms of the scale on the file's values."""


def turn_of(state: Any) -> Any:
    """The rows of the matrix that turns body vectors into world vectors."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(state[3:6]), np.cos(state[3:6])
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


class DiveModel:
    """The equations are those of the simulator and the observer, on arrays."""

    def __init__(self, log: DiveLog) -> None:
        self.log, self.segments = log, round(log.span_s / SEGMENT_S)
        self.time_s = STEP_S * np.arange(self.segments * STEPS + 1.0)
        self.thrusters = Thrusters(log, self.time_s)
        self._body = log.scenario.vehicle.body
        self.file = Hydrodynamics(self._body)
        self.rough = np.array([np.interp(self.time_s, log.rough_s, x) for x in log.rough.T])
        self.follow_regimes(self.rough[6:9, :-1])

    def prior(self) -> tuple[Array, Array]:
        """Each parameter's value in the files, and how far from it the truth might be. Assumed."""
        water, makes = self.log.scenario.site.water, len(self.thrusters.makes)
        scale_sigma = water.sound_speed_sigma_mps / water.sound_speed_mps
        weight_n = 9.8 * self._body.mass_kg
        righting = weight_n * (0.5 * abs(self._body.buoyancy_centre_m[2]) + 0.005)
        sigma = [*[0.7] * 12, *[water.current_sigma_mps] * 2, scale_sigma, righting]
        mean = [*[0.0] * 14, 1.0, 0.0, *[1.0, 0.0] * makes, 0.0]
        return np.array(mean), np.maximum([*sigma, *[1.0, 0.7] * makes, 0.1], 1e-5)

    def follow_regimes(self, velocity: Array) -> None:
        """Take each step's hover or translation coefficients from a velocity through the water."""
        travel, found = ZERO, []
        for speeds in np.roll(velocity, -1, axis=1).T.tolist():  # at each step's end
            found.append(self.file.coefficients(travel))
            travel = self.file.travelled(travel, speeds, STEP_S)
        self._mass, self._drag = _by_segment(np.transpose(found, (1, 2, 0)))

    def wrenches(self, parameters: Array) -> Array:
        """For each trial, whose constants must be close to those of the first."""
        first, change = parameters[:, 0], parameters - parameters[:, :1]
        wrench, slopes = self.thrusters.wrenches(first[THRUSTERS].reshape(-1, 2), first[DELAY])
        nudged: Array = np.einsum("pt,pas->ats", change[THRUSTERS.start :], slopes)
        return wrench[:, None] + nudged

    def fly(self, starts: Array, parameters: Array) -> Array:
        """The twelve moving states at each step of each segment, by the midpoint rule."""
        wrench, trial = _by_segment(self.wrenches(parameters)), parameters[..., None]
        heavier, draggier = np.exp(trial[MASS]), np.exp(trial[DRAG])
        water: Any = Hydrodynamics(self._body)
        water.linear = np.reshape(water.linear, (6, 1, 1)) * draggier
        loads = starts[12:] * np.reshape(self.file.hover[0], (6, 1, 1))
        path = np.empty((STEPS + 1, 12, *starts.shape[1:]))
        path[0] = starts[:12]
        for step in range(STEPS):
            mass = heavier * self._mass[:, None, :, step]
            drag = draggier * self._drag[:, None, :, step]
            acting = water, mass, drag, wrench[..., step], loads, trial
            middle = path[step] + STEP_S / 2 * _slope(path[step], *acting)
            path[step + 1] = path[step] + STEP_S * _slope(middle, *acting)
        return path


def _by_segment(steps: Array) -> Array:
    return steps.reshape(*steps.shape[:-1], -1, STEPS)


def _slope(x: Any, water: Any, mass: Any, drag: Any, wrench: Any, loads: Any, trial: Any) -> Array:
    turn = turn_of(x)
    up_x, up_y, up_z = turn[2]
    p, q, r = x[9:]
    force = np.array(water.forces(mass, drag, x[6:], turn[2], -1.0)) + wrench
    force[:3] += to_body(turn, loads[:3])
    force[3:] += loads[3:]
    force[3] -= trial[RIGHTING] * up_y
    force[4] += trial[RIGHTING] * up_x
    level = np.maximum(up_y**2 + up_z**2, 1e-3)
    yaw_rate = (q * up_y + r * up_z) / level
    slope: Array = np.empty_like(x)
    slope[:3] = to_world(turn, x[6:9])
    slope[:2] += trial[CURRENT]
    slope[3:6] = p - up_x * yaw_rate, (q * up_z - r * up_y) / np.sqrt(level), yaw_rate
    # Dividing by more than the mass keeps a step stable where a light vehicle has much drag.
    damping = STEP_S * (water.linear + 2 * drag * np.abs(x[6:]))
    slope[6:] = force / np.maximum(mass, damping / 1.8)
    return slope
