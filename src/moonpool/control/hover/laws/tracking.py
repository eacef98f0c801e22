"""The default law: PD about the reference, plus the forces that the model and observer predict."""

import math

from moonpool.block import Outputs
from moonpool.config.scenario import Scenario
from moonpool.control.hover.law import Situation, gains_by_row
from moonpool.frames import add, clip, cross, scale, subtract, to_body
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import ZERO, Vector

_LEVEL = (0.0, 0.0, 1.0)


class TrackingLaw:
    """It has no integrator to wind up or to lose: the trim is the observer's disturbance."""

    def __init__(self, scenario: Scenario) -> None:
        self.configure(scenario)
        self._model = Hydrodynamics(scenario.vehicle.body)
        full = authority(scenario.vehicle)
        self._braking = [f / m / 2 for f, m in zip(full, self._model.hover[0], strict=True)]
        self._travel_m: Vector = ZERO

    def configure(self, scenario: Scenario) -> None:
        self._gains = gains_by_row(scenario)
        turn_rate = math.radians(scenario.control.turn_rate_deg_s)
        self._closing = [scenario.control.speed_mps / 2] * 3 + [math.inf] * 2 + [4 * turn_rate]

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
        wrench = [0.0] * 6
        for i, (kp, kd, _) in self._gains.items():
            # A large error is closed no faster than the vehicle can stop.
            most = min(self._closing[i], math.sqrt(2 * self._braking[i] * abs(now.error[i])))
            closing = clip(kp / kd * now.error[i], -most, most)
            feedback = kd * (now.wanted_velocity[i] + closing - velocity[i])
            wrench[i] = mass[i] * (planned[i] + feedback) - own[i] - pushed[i]
        return wrench

    def rest(self) -> None:
        self._travel_m = ZERO

    def outputs(self, now_ns: int) -> Outputs:
        return []
