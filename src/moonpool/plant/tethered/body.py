"""A rigid body on the end of a cable.

A step is first taken under the cable's last force. The cable then solves for the tow point inside
its own Newton system, and the body is corrected for the change in that force. So the cable's
stiffness does not limit the step.
"""

import math
from collections.abc import Callable, Sequence

from moonpool.config.vehicle import TowPoint
from moonpool.frames import (
    GRAVITY_MPS2,
    Rotation,
    add,
    cross,
    quaternion,
    rotation,
    scale,
    subtract,
    to_body,
    to_world,
)
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.lift import Surfaces
from moonpool.plant.rigid_body import RigidBody
from moonpool.signals import NO_WRENCH, ZERO, Numbers, Vector
from moonpool.tether import Clamp, Coupling

LONGEST_STEP_S = 0.25
"""The longest step for a tonne or more. A lighter body's shrinks with the cube root of its mass,
since a snap can come within any step."""
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


class TetheredBody(RigidBody):
    """`current` gives the water's velocity at a height. `place` it before its first step."""

    def __init__(
        self,
        model: Hydrodynamics,
        tow_point: TowPoint,
        current: Callable[[float], Vector],
        surfaces: Surfaces | None = None,
    ) -> None:
        super().__init__(model, ZERO, 0.0, ZERO, surfaces)
        self._lever_m, self._leaves, self.current = tow_point.position_m, tow_point.clamp, current
        self.pull_n: Vector = ZERO
        """The cable's force, in the world frame."""
        self._twist_nm: Vector = ZERO
        self.clamp_stiffness_nm = 0.0
        """The clamp's moment for each radian that the body turns against it."""
        body = model.body
        buoyancy_n = abs(body.mass_kg * GRAVITY_MPS2 + body.net_buoyancy_n)
        self._righting_nm = buoyancy_n * math.hypot(*body.buoyancy_centre_m)
        self._midway = rotation(self._x[3:7])
        self._step_limit_s = LONGEST_STEP_S * min(model.translation[0][0] / 1000, 1.0) ** (1 / 3)

    def place(self, position_m: Vector, angles_rad: Sequence[float], velocity_mps: Vector) -> None:
        """Put the body in steady motion over the ground."""
        orientation = quaternion(*angles_rad)
        self.current_mps = self.current(position_m[2])
        relative = to_body(rotation(orientation), subtract(velocity_mps, self.current_mps))
        self._x = [*position_m, *orientation, *relative, *ZERO]
        self._travel_m = self.model.travelled(ZERO, relative, 1e3)

    def move_to(self, tow_point_m: Sequence[float]) -> None:
        self._x[:3] = add(self._x[:3], subtract(tow_point_m, self.tow_point()[0]))

    def tow_point(self) -> tuple[Vector, Vector]:
        """The tow point's position, and its velocity over the ground, in the world frame."""
        x, turn = self._x, rotation(self._x[3:7])
        through = to_world(turn, add(x[7:10], cross(x[10:], self._lever_m)))
        return add(x[:3], to_world(turn, self._lever_m)), add(through, self.current_mps)

    def clamp(self) -> Clamp | None:
        """The termination's present orientation, or None if it swivels."""
        if self._leaves is None:
            return None
        across = _AXES[min(range(3), key=list(map(abs, self._leaves)).__getitem__)]
        turn = rotation(self._x[3:7])
        return Clamp(to_world(turn, self._leaves), to_world(turn, across))

    def accelerations(self, sea_force_n: Vector) -> Numbers:
        mass, drag = self.model.coefficients(self._travel_m)
        return self._slope(self._x, mass, drag, NO_WRENCH, sea_force_n)[7:]

    def balance(self, sea_force_n: Vector) -> tuple[Vector, Vector]:
        """The pull that would hold it steady, and the moment that would then be left over."""
        mass, drag = self.model.coefficients(self._travel_m)
        slope = self._slope(self._x, mass, drag, NO_WRENCH, subtract(sea_force_n, self.pull_n))
        loads = [m * a for m, a in zip(mass, slope[7:], strict=True)]
        turn = rotation(self._x[3:7])
        pull = scale(loads[:3], -1.0)
        change = subtract(pull, to_body(turn, self.pull_n))
        return to_world(turn, pull), add(loads[3:], cross(self._lever_m, change))

    def longest_step_s(self, wrench: Sequence[float]) -> float:
        """A step that also resolves the pendulum swing about the tow point."""
        spring_nm = self._righting_nm + self.clamp_stiffness_nm
        spring_nm += math.hypot(*self.pull_n) * math.hypot(*self._lever_m)
        swing_rad_s = math.sqrt(spring_nm / min(self.model.translation[0][3:]))
        return min(super().longest_step_s(wrench), 1 / swing_rad_s if swing_rad_s else math.inf)

    def predict(self, dt: float, wrench: Sequence[float], sea_force_n: Vector) -> Coupling:
        """Advance under the cable's last force, and describe that step for the cable."""
        self._follow_current()
        (position, velocity), before = self.tow_point(), self._x[3:7]
        self.step(dt, wrench, sea_force_n)
        self._midway = rotation([a + b for a, b in zip(before, self._x[3:7], strict=True)])
        mobility = self._mobility()
        gained = scale(subtract(self.tow_point()[1], velocity), 1 / dt)
        return Coupling(
            position, velocity, subtract(gained, to_world(mobility, self.pull_n)), mobility
        )

    def correct(self, dt: float, pull_n: Vector, twist_nm: Vector) -> None:
        """Correct the predicted step for the cable's mean force. Twist acts from the next step."""
        linear, angular = self._response(to_body(self._midway, subtract(pull_n, self.pull_n)))
        x, linear = self._x, to_world(self._midway, linear)
        qx, qy, qz, qw = x[3:7]
        a, b, c = scale(angular, dt * dt / 4)
        turned = (
            qx + qw * a + qy * c - qz * b,
            qy + qw * b + qz * a - qx * c,
            qz + qw * c + qx * b - qy * a,
            qw - qx * a - qy * b - qz * c,
        )
        velocity = add(to_world(rotation(x[3:7]), x[7:10]), linear, dt)
        length = math.hypot(*turned)
        self._x = [
            *add(x[:3], linear, dt * dt / 2),
            *(part / length for part in turned),
            *to_body(rotation(turned), velocity),
            *add(x[10:], angular, dt),
        ]
        self.pull_n, self._twist_nm = pull_n, twist_nm

    def _response(self, force_n: Vector) -> tuple[Vector, Vector]:
        """The linear and angular acceleration from a force at the tow point, in the body frame."""
        m = self.model.coefficients(self._travel_m)[0]
        (x, y, z), (k, n, o) = force_n, cross(self._lever_m, force_n)
        return (x / m[0], y / m[1], z / m[2]), (k / m[3], n / m[4], o / m[5])

    def _mobility(self) -> Rotation:
        def row(force_n: Vector) -> Vector:
            linear, angular = self._response(force_n)
            return to_world(self._midway, add(linear, cross(angular, self._lever_m)))

        east, north, up = self._midway
        return row(east), row(north), row(up)

    def _follow_current(self) -> None:
        """Take the current at its depth, and keep its velocity over the ground."""
        current = self.current(self._x[2])
        if current != self.current_mps:
            change = to_body(rotation(self._x[3:7]), subtract(self.current_mps, current))
            self._x[7:10], self.current_mps = add(self._x[7:10], change), current

    def _with_more(
        self, wrench: Sequence[float], x: list[float], turn: Rotation
    ) -> Sequence[float]:
        a, b, c, d, e, f = super()._with_more(wrench, x, turn)
        fx, fy, fz = pull = to_body(turn, self.pull_n)
        mx, my, mz = cross(self._lever_m, pull)
        if self._leaves:
            mx, my, mz = add((mx, my, mz), to_body(turn, self._twist_nm))
        return a + fx, b + fy, c + fz, d + mx, e + my, f + mz
