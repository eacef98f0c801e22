"""The vehicle's true motion in six axes."""

import math
from collections.abc import Sequence

from moonpool.frames import (
    Rotation,
    add,
    clip,
    quaternion,
    rotation,
    subtract,
    to_body,
)
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.lift import Surfaces
from moonpool.signals import ZERO, Numbers, State, Vector

LONGEST_STEP_S = 0.0625
_STATES = range(13)


class RigidBody:
    """Position, orientation, and velocity relative to the water, by fourth-order Runge-Kutta."""

    _step_limit_s = LONGEST_STEP_S

    def __init__(
        self,
        model: Hydrodynamics,
        position_m: Vector,
        yaw_rad: float,
        current_mps: Vector,
        surfaces: Surfaces | None = None,
    ) -> None:
        self.model, self.current_mps, self.surfaces = model, current_mps, surfaces
        orientation = quaternion(0.0, 0.0, yaw_rad)
        relative = to_body(rotation(orientation), subtract(ZERO, current_mps))
        self._x = [*position_m, *orientation, *relative, *ZERO]
        self._travel_m = model.travelled(ZERO, relative, 1e3)  # the current has long been flowing

    def state(self, stamp_ns: int) -> State:
        """The pose, and the velocity over the ground."""
        x, y, z, qx, qy, qz, qw, u, v, w, p, q, r = self._x
        velocity = add((u, v, w), to_body(rotation(self._x[3:7]), self.current_mps))
        return State(stamp_ns, (x, y, z), (qx, qy, qz, qw), velocity, (p, q, r))

    def set_current(self, current_mps: Vector) -> None:
        """Change the water's velocity, and keep the body's velocity over the ground."""
        change = to_body(rotation(self._x[3:7]), subtract(self.current_mps, current_mps))
        self._x[7:10], self.current_mps = add(self._x[7:10], change), current_mps

    def longest_step_s(self, wrench: Sequence[float]) -> float:
        """A step that resolves the fastest damping and rotation, now or under this wrench."""
        mass, drag = self.model.coefficients(self._travel_m)
        rates = [
            (d + 2 * max(c * abs(v), math.sqrt(c * abs(f)))) / m
            for m, c, d, v, f in zip(
                mass, drag, self.model.linear, self._x[7:], wrench, strict=True
            )
        ]
        if self.surfaces:  # lift is linear, so it needs less margin than drag
            speed = 0.6 * math.hypot(*self._x[7:10])
            rates += [speed * d / m for d, m in zip(self.surfaces.damping, mass, strict=True)]
        return 1 / max(1 / self._step_limit_s, *rates, 4 * math.hypot(*self._x[10:]))

    def step(self, dt: float, wrench: Sequence[float], world_force_n: Vector) -> None:
        """Advance under a body wrench and a world force, both constant over the step."""
        loads = (*self.model.coefficients(self._travel_m), wrench, world_force_n)
        x, half, sixth = self._x, dt / 2, dt / 6
        a = self._slope(x, *loads)
        b = self._slope([x[i] + half * a[i] for i in _STATES], *loads)
        c = self._slope([x[i] + half * b[i] for i in _STATES], *loads)
        d = self._slope([x[i] + dt * c[i] for i in _STATES], *loads)
        x = [x[i] + sixth * (a[i] + 2 * (b[i] + c[i]) + d[i]) for i in _STATES]
        length = math.hypot(*x[3:7])
        x[3:7] = [part / length for part in x[3:7]]
        self._x = x
        self._travel_m = self.model.travelled(self._travel_m, x[7:10], dt)

    def _slope(
        self, x: list[float], mass: Numbers, drag: Numbers, wrench: Sequence[float], force: Vector
    ) -> Numbers:
        _, _, z, qx, qy, qz, qw, u, v, w, p, q, r = x
        (a, b, c), (d, e, f), (g, h, i) = turn = rotation((qx, qy, qz, qw))
        own = self.model.forces(mass, drag, (u, v, w, p, q, r), turn[2], z)
        wrench = self._with_more(wrench, x, turn)
        fx, fy, fz = to_body(turn, force) if force != ZERO else ZERO
        east, north, up = self.current_mps
        return (
            a * u + b * v + c * w + east,
            d * u + e * v + f * w + north,
            g * u + h * v + i * w + up,
            (qw * p + qy * r - qz * q) / 2,
            (qw * q + qz * p - qx * r) / 2,
            (qw * r + qx * q - qy * p) / 2,
            -(qx * p + qy * q + qz * r) / 2,
            (own[0] + wrench[0] + fx) / mass[0],
            (own[1] + wrench[1] + fy) / mass[1],
            (own[2] + wrench[2] + fz) / mass[2],
            (own[3] + wrench[3]) / mass[3],
            (own[4] + wrench[4]) / mass[4],
            (own[5] + wrench[5]) / mass[5],
        )

    def _with_more(
        self, wrench: Sequence[float], x: list[float], turn: Rotation
    ) -> Sequence[float]:
        """A wrench, and the loads that the hull's own model leaves out."""
        if self.surfaces is None:
            return wrench
        wet = 1 - clip(x[2] / self.model.body.height_m, 0.0, 1.0)
        (a, b, c, d, e, f), (g, h, i, j, k, m) = wrench, self.surfaces.wrench(x[7:])
        return a + wet * g, b + wet * h, c + wet * i, d + wet * j, e + wet * k, f + wet * m
