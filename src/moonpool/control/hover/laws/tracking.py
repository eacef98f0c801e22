"""The default law: PD about the reference, plus the forces that the model and observer predict.

This is feedback linearisation with acceleration feed-forward (Fossen 2011). The estimator's
disturbance is cancelled as well, in place of integral action.
"""

import math

from moonpool.components import register
from moonpool.config.control import Preset
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.frames import add, clip, cross, scale, subtract, to_body
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import ZERO, Vector

_LEVEL = (0.0, 0.0, 1.0)


class TrackingLaw(HoverLaw):
    """It has no integrator to wind up or to lose: the trim is the observer's disturbance."""

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        self._model = Hydrodynamics(setup.vehicle.body)
        full = authority(setup.vehicle)
        self._braking = [f / m / 2 for f, m in zip(full, self._model.hover[0], strict=True)]
        self._travel_m: Vector = ZERO

    def wrench(self, now: Situation) -> list[float]:
        known, turn, velocity = now.observed, now.turn, now.velocity
        flow = known.get("current_east_mps", 0.0), known.get("current_north_mps", 0.0), 0.0
        current = to_body(turn, flow)
        through = subtract(velocity, current)
        self._travel_m = self._model.travelled(self._travel_m, through, now.dt)
        mass, drag = self._model.coefficients(self._travel_m)
        # Drag is cancelled at the wanted speed, so that it still damps. The Munk moment is
        # cancelled at the estimated one, because it grows with the error.
        wanted = subtract(now.wanted_velocity, current)
        spin = now.wanted_velocity[3:]
        own = (
            *self._model.forces(mass, drag, (*wanted, *spin), turn[2], -1.0)[:3],
            *self._model.forces(mass, drag, (*through, *spin), _LEVEL, -1.0)[3:],
        )
        pushed = (
            *to_body(turn, [known.get(f"force_{way}_n", 0.0) for way in ("east", "north", "up")]),
            *(known.get(f"moment_{axis}_nm", 0.0) for axis in ("roll", "pitch", "yaw")),
        )
        planned = (
            *add(to_body(turn, now.reference.acceleration_mps2), cross(wanted, spin)),
            *scale(turn[2], now.reference.yaw_acceleration_rad_s2),
        )
        wrench, limits = [0.0] * 6, self.setup.limits
        turn_rate = math.radians(limits.turn_rate_deg_s)
        fastest = [limits.speed_mps / 2] * 3 + [math.inf] * 2 + [4 * turn_rate]
        for i, (kp, kd, _) in self.setup.gains.items():
            # A large error is closed no faster than the vehicle can stop.
            most = min(fastest[i], math.sqrt(2 * self._braking[i] * abs(now.error[i])))
            closing = clip(kp / kd * now.error[i], -most, most)
            feedback = kd * (now.wanted_velocity[i] + closing - velocity[i])
            wrench[i] = mass[i] * (planned[i] + feedback) - own[i] - pushed[i]
        return wrench

    def rest(self) -> None:
        self._travel_m = ZERO


register(
    Law(
        name="tracking",
        summary="PD with model feed-forward, which cancels the estimated disturbance.",
        build=TrackingLaw,
    )
)
register(Preset(name="default", summary="`tracking` and `ekf`.", law="tracking", estimator="ekf"))
