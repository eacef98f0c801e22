"""The equations of motion (Fossen 2011) at an estimate, and their slopes in each state.

On each axis, acceleration = gain · (thrust + disturbance + drag scale · drag + the rest) / mass.
The gain and the drag's scale are states, so forces are in units of the thrust that was asked for.
"""

import math
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonpool.estimation import state as at
from moonpool.estimation.process_model import (
    Forcing,
)
from moonpool.estimation.state import Array, StateEstimate
from moonpool.frames import (
    GRAVITY_MPS2,
    Rotation,
    clip,
    cross,
    quaternion,
    rotation,
    to_body,
)
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import NO_WRENCH, ZERO, Vector

TELLING = 4.0
"""A speed reveals little unless its square is this many times its variance. Assumed."""


class Dynamics(NamedTuple):
    """All that follows from an estimate alone. Lists of six are along the body's axes."""

    x: list[float]
    turn: Rotation
    through: Vector
    """The velocity through the water."""
    mobility: list[float]
    """Acceleration for each unit of force."""
    damping: list[float]
    drag: list[float]
    telling: list[float]
    """Near 1 where a speed is well known, and 0 where it is mostly noise. Slopes that are
    proportional to a speed are faded by this, or the noise would seem to reveal other states."""
    load: list[float]
    """The forces other than thrust that the gain multiplies."""
    free: list[float]
    """The acceleration that it does not."""


class Equations:
    """`limits` are the least and the most of each parameter, and `size` is that of the state."""

    def __init__(
        self, hull: Hydrodynamics, tilts: bool, limits: list[tuple[float, float]], size: int
    ) -> None:
        self._hull, self._mass, self._tilts, body = hull, hull.hover[0], tilts, hull.body
        self._bounds = [(i, low, high) for i, (low, high) in enumerate(limits, at.PARAMETERS.start)]
        u, v, w = self._mass[:3]
        self._unequal = v / u - 1, w / u - 1, w / v - 1, u / v - 1, u / w - 1, v / w - 1
        self._righting_nm = body.mass_kg * GRAVITY_MPS2 * body.buoyancy_centre_m[2]
        self._last: tuple[StateEstimate, Dynamics] | None = None
        self._outer, self._spreading = np.zeros((6, 12)), np.zeros((12, 6))
        self._inner, self._inner_places = np.zeros((12, size)), _inner_places(size)
        self._inner[3:6, at.RATE] = self._inner[9:, at.MOMENT] = np.eye(3)

    def effects(
        self,
        now: Dynamics,
        forcing: Forcing,
        thrust: list[float],
        angles_known: bool,
        euler: Rotation,
        firsts: list[float],
        seconds: list[float],
    ) -> Array:
        """What the accelerations add to the Jacobian of the pose and the velocity over a step."""
        slopes = self._slopes(now, forcing, thrust)
        if not angles_known:  # nothing is linear in an unknown angle
            slopes[:, at.ANGLES] = 0.0
        # From the accelerations to the pose and the velocity.
        spreading = self._spreading
        spreading.put(_SPREADING_PLACES, (*now.turn, *euler, *now.turn))
        spreading[9, 3] = spreading[10, 4] = spreading[11, 5] = 1.0
        spreading[:6] *= seconds
        spreading[6:] *= firsts
        effects: Array = spreading.dot(slopes)
        return effects

    def _slopes(self, now: Dynamics, forcing: Forcing, thrust: list[float]) -> Array:
        """Of the accelerations in each state, by the chain rule through the motion and loads."""
        u, v, w, p, q, r = map(mul, now.telling, (*now.through, *now.x[at.RATE]))
        d, (mp, mq, mr) = now.damping, now.mobility[3:]
        mu, mv, mw = self._mass[:3]
        uv, uw, vw, vu, wu, wv = self._unequal
        roll, pitch, yaw = mp * (mv - mw), mq * (mw - mu), mr * (mu - mv)
        self._outer.put(
            _OUTER_PLACES,
            (
                *(-d[0], r * uv, -q * uw, 0.0, -w * uw, v * uv),
                *(-r * vu, -d[1], p * vw, w * vw, 0.0, -u * vu),
                *(q * wu, -p * wv, -d[2], -v * wv, u * wu, 0.0),
                *(0.0, roll * w, roll * v, -d[3], 0.0, 0.0),
                *(pitch * w, 0.0, pitch * u, 0.0, -d[4], 0.0),
                *(yaw * v, yaw * u, 0.0, 0.0, 0.0, -d[5]),
                *now.mobility,
            ),
        )
        (a, b, c), (e, f, g), (h, i, j) = now.turn
        to_body = a, e, h, b, f, i, c, g, j
        self._inner.put(
            self._inner_places,
            (
                *(*to_body, *to_body, -a, -e, -b, -f, -c, -g),
                *(-w, w, -v, u),
                *forcing.change,
                *(map(mul, now.telling, now.drag) if any(thrust) else NO_WRENCH),
                *(-self._righting_nm, -thrust[1], -self._righting_nm, thrust[0]),
            ),
        )
        assert forcing.wrench is not None
        self._inner[6:, at.THRUSTERS] = forcing.wrench[:, 1:]
        slopes: Array = self._outer.dot(self._inner)
        return slopes

    def _bounded(self, estimate: StateEstimate) -> list[float]:
        """The mean, with each parameter projected onto its bounds (Simon and Chia 2002)."""
        x: list[float] = estimate.mean.tolist()
        moved = False
        for i, least, most in self._bounds:
            if not least <= x[i] <= most:
                shared = estimate.covariance[i]
                estimate.mean += shared * ((clip(x[i], least, most) - x[i]) / shared[i])
                x, moved = estimate.mean.tolist(), True
        if moved:
            x[at.PARAMETERS] = [clip(x[i], least, most) for i, least, most in self._bounds]
        return x

    def of(self, estimate: StateEstimate) -> Dynamics:
        """An estimate no longer changes once it has been predicted from, so this is kept."""
        if self._last and self._last[0] is estimate:
            return self._last[1]
        x, hull = self._bounded(estimate), self._hull
        turn = rotation(quaternion(*x[at.ANGLES]))
        through = to_body(turn, (x[6] - x[18], x[7] - x[19], x[8]))
        motion = (*through, *x[at.RATE])
        mass, quadratic = hull.coefficients(estimate.travel_m)
        own, drag = (
            hull.forces(mass, quadratic, motion, turn[2], -1.0),
            hull.drags(quadratic, motion),
        )
        load = [*to_body(turn, x[at.FORCE]), *x[at.MOMENT]]
        free = [*cross(x[at.RATE], through), *ZERO]
        p, shared = estimate.covariance.diagonal().tolist(), estimate.covariance.item
        level = max((p[6] + p[18] + p[7] + p[19]) / 2 - shared(6, 18) - shared(7, 19), 0.0)
        spread = level, level, p[8], *p[at.RATE]
        mobility, damping, telling = [], [], []
        for i, m in enumerate(mass if self._tilts else (*mass[:3], math.inf, math.inf, mass[5])):
            gain, scale = math.exp(x[at.GAIN.start + i]) / m, math.exp(x[at.DRAG.start + i])
            if i < 3:  # Coriolis forces grow with the mass, so the gain does not act on them
                free[i] += (own[i] - drag[i]) / m
            else:
                load[i] += own[i] - drag[i]
            drag[i] *= scale
            load[i] += drag[i]
            # Quadratic drag is linearised over the spread of speeds, or a current at rest in the
            # estimate would have no effect and could never be found.
            speed = math.sqrt(motion[i] ** 2 + 0.5 * spread[i])
            telling.append(motion[i] ** 2 / (motion[i] ** 2 + TELLING * spread[i] + 1e-12))
            mobility.append(gain)
            damping.append(gain * scale * (hull.linear[i] + 2 * quadratic[i] * speed))
        self._last = (
            estimate,
            Dynamics(x, turn, through, mobility, damping, drag, telling, load, free),
        )
        return self._last[1]


def advanced(now: Dynamics, thrust: list[float], dt: float) -> tuple[list[float], ...]:
    """By axis: the first and second integrals of exp(−damping · t) over the step, and the changes
    of place and of speed that follow.
    """
    surge_m, sway_m = now.x[at.ARM]
    forces = *thrust[:3], thrust[3] - sway_m * thrust[1], thrust[4] + surge_m * thrust[0], thrust[5]
    firsts, seconds, places, speeds = [], [], [], []
    for force, load, free, mobility, damping in zip(
        forces, now.load, now.free, now.mobility, now.damping, strict=True
    ):
        if damping * dt < 1e-4:
            first, second = dt, dt * dt / 2
        else:
            first = -math.expm1(-damping * dt) / damping
            second = (dt - first) / damping
        acceleration = mobility * (force + load)
        firsts.append(first)
        seconds.append(second)
        places.append(second * (acceleration + free))
        speeds.append(first * (acceleration + free))
    return firsts, seconds, places, speeds


def _inner_places(size: int) -> NDArray[np.intp]:
    """Where each slope goes, in the matrix from the state to the six motions and six loads."""
    places = [(i, at.VELOCITY.start + j) for i in range(3) for j in range(3)]
    places += [(6 + i, at.FORCE.start + j) for i in range(3) for j in range(3)]
    places += [(i, at.CURRENT.start + j) for i in range(3) for j in range(2)]
    places += [(0, 4), (1, 3), (2, 3), (2, 4)]  # tilt turns the flow
    places += [(6 + i, part.start + i) for part in (at.GAIN, at.DRAG) for i in range(6)]
    places += [(9, 3), (9, at.ARM.start + 1), (10, 4), (10, at.ARM.start)]
    return np.array([row * size + state for row, state in places])


_OUTER_PLACES = np.array(
    [12 * i + j for i in range(6) for j in range(6)] + [13 * i + 6 for i in range(6)]
)
_SPREADING_PLACES = np.array(
    [(row + i) * 6 + row % 6 + j for row in (0, 3, 6) for i in range(3) for j in range(3)]
)
