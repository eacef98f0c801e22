"""The simulated servos of the fins, and the propeller's motor."""

import math
from collections.abc import Mapping

from moonpool.config.flight import PROPELLER, Role
from moonpool.config.vehicle import Vehicle
from moonpool.frames import clip
from moonpool.physics.lift import Surfaces
from moonpool.signals import Values

HANDOVER_S = 2.0
"""A run that starts under way keeps its trim for this long, while the stack arms."""


class Servos:
    """Actuators with limits of angle and rate, which go to neutral when their command is stale."""

    def __init__(self, vehicle: Vehicle, surfaces: Surfaces, timeout_s: float) -> None:
        self._vehicle, self._surfaces, self._timeout_s = vehicle, surfaces, timeout_s
        self._fins = [
            (
                fin.name,
                math.radians(fin.limit_deg) * bool(fin.controls),
                math.radians(fin.rate_deg_s),
            )
            for fin in vehicle.fins
        ]
        self._wanted: dict[str, float] = {}
        self._life_s = self._held_s = 0.0

    def trim(self, outputs_rad: Mapping[Role, float], revolutions: float = 0.0) -> None:
        """Start with the fins where these outputs of the autopilot's loops would put them."""
        self._surfaces.angles_rad = [
            clip(sum(s * outputs_rad.get(role, 0) for role, s in fin.senses.items()), -most, most)
            for fin, (_, most, _) in zip(self._vehicle.fins, self._fins, strict=True)
        ]
        self._surfaces.revolutions, self._held_s = revolutions, HANDOVER_S

    def command(self, command: Values, age_s: float) -> None:
        """Take a command. If any value is not finite, all go to neutral."""
        self._wanted = command.as_dict() if math.isfinite(sum(command.values)) else {}
        self._life_s = self._timeout_s - abs(age_s)

    def advance(self, dt: float) -> None:
        wanted = self._wanted if self._life_s > dt / 2 else {}
        self._life_s, self._held_s = self._life_s - dt, self._held_s - dt
        if self._held_s > 0:
            return
        surfaces = self._surfaces
        surfaces.angles_rad = [
            now + clip(clip(wanted.get(name, 0.0), -most, most) - now, -rate * dt, rate * dt)
            for now, (name, most, rate) in zip(surfaces.angles_rad, self._fins, strict=True)
        ]
        if propeller := self._vehicle.propeller:
            gap = clip(wanted.get(PROPELLER, 0.0), 0.0, 1.0) - surfaces.revolutions
            surfaces.revolutions -= gap * math.expm1(-dt / propeller.lag_s)

    def output_rad(self, role: Role) -> float:
        """The mean angle of one loop's fins, in that loop's sense."""
        fins = zip(self._vehicle.fins, self._surfaces.angles_rad, strict=True)
        angles = [angle * fin.senses[role] for fin, angle in fins if role in fin.controls]
        return sum(angles) / len(angles) if angles else 0.0
