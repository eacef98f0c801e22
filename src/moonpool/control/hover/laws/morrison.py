"""The dual controller of Morrison (1994): one force for the vehicle, another for the observer."""

import math

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.scenario import Scenario
from moonpool.control.hover.law import Situation, gains_by_row
from moonpool.estimation.morrison import RESIDUALS
from moonpool.frames import to_body, to_world
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.physics.thruster import steady_force
from moonpool.signals import Numbers, Values

_ROWS = (0, 1, 2, 5)
_NAMES = ("x_mps2", "y_mps2", "z_mps2", "yaw_rad_s2")


class MorrisonLaw:
    """PD (equation 3.9) or PID (section 4.4) in surge, sway, heave and yaw."""

    def __init__(self, scenario: Scenario) -> None:
        self.configure(scenario)
        self._model = Hydrodynamics(scenario.vehicle.body)
        self._full = authority(scenario.vehicle)
        self._integral = [0.0] * 6
        self._was_moving = [False] * 6
        self.rest()

    def configure(self, scenario: Scenario) -> None:
        self._control = scenario.control
        self._gains = {row: k for row, k in gains_by_row(scenario).items() if row in _ROWS}

    def wrench(self, now: Situation) -> list[float]:
        switch, velocity = self._control.switch, now.velocity
        *offset, yaw_offset = (now.observed.get(name, 0.0) for name in RESIDUALS)
        residual = (*to_body(now.turn, offset), 0.0, 0.0, yaw_offset)
        wrench, acceleration = [0.0] * 6, [0.0] * 6
        for i, (kp, kd, ki) in self._gains.items():
            mass, drag = self._regime(i, now.wanted_velocity[i])
            error = now.error[i]
            if now.shares[i] == 1 or error * self._integral[i] < 0:  # anti-windup
                self._integral[i] += ki * (error - residual[i]) * now.dt
            force = mass * (
                kp * error + kd * (now.wanted_velocity[i] - velocity[i]) + self._integral[i]
            )
            added = drag * velocity[i] * abs(velocity[i]) if switch("drag_feed_forward") else 0.0
            wrench[i] = force + added  # equation 3.11
            limit = self._full[i] if switch("saturation") else math.inf
            deadband = self._control.morrison.observer_deadband_n
            acceleration[i] = steady_force(force, deadband, limit, limit) / mass
        self._force_input: Numbers = (*to_world(now.turn, acceleration[:3]), acceleration[5])
        return wrench

    def rest(self) -> None:
        self._force_input = (0.0,) * 4

    def outputs(self, now_ns: int) -> Outputs:
        return [(topics.FORCE_INPUT, Values(now_ns, _NAMES, self._force_input))]

    def _regime(self, row: int, wanted_velocity: float) -> tuple[float, float]:
        """Hover, unless the wanted velocity is or just was other than zero (section 4.2)."""
        # A small error in heading turns a little of the wanted surge into sway.
        moving = abs(wanted_velocity) > 0.05 * self._control.speed_mps * (row < 2)
        translating = self._control.switch("two_regimes") and (moving or self._was_moving[row])
        self._was_moving[row] = moving
        mass, drag = self._model.translation if translating else self._model.hover
        return mass[row], drag[row]
