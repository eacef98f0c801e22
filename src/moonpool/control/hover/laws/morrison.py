"""The dual controller of Morrison (1994): one force for the vehicle, another for the observer."""

import math

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.control import Preset
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.estimation.component import pole_pair
from moonpool.estimation.morrison import FORCE_INPUT, RESIDUALS, Morrison
from moonpool.frames import to_body, to_world
from moonpool.guidance.route import Guidance, Reference
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.physics.thruster import steady_force
from moonpool.signals import Numbers, Values

_ROWS = (0, 1, 2, 5)
_COMPENSATIONS = ("drag_feed_forward", "two_regimes", "delay", "deadband", "saturation", "outliers")
_PRESETS = {
    "baseline": ("force_input",),
    "no-force-input": (),
    "compensated-no-force-input": _COMPENSATIONS,
    "full": (*_COMPENSATIONS, "force_input"),
}
"""The designs that the thesis compares, with the switches that are on in each."""
_NAMES = ("x_mps2", "y_mps2", "z_mps2", "yaw_rad_s2")


class MorrisonLaw(HoverLaw):
    """PD (equation 3.9) or PID (section 4.4) in surge, sway, heave and yaw."""

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        self._model = Hydrodynamics(setup.vehicle.body)
        self._full = authority(setup.vehicle)
        self._integral = [0.0] * 6
        self._was_moving = [False] * 6
        self.rest()

    def wrench(self, now: Situation) -> list[float]:
        switch, velocity = self.setup.settings.switch, now.velocity
        *offset, yaw_offset = (now.observed.get(name, 0.0) for name in RESIDUALS)
        residual = (*to_body(now.turn, offset), 0.0, 0.0, yaw_offset)
        wrench, acceleration = [0.0] * 6, [0.0] * 6
        for i, (kp, kd, ki) in self.setup.gains.items():
            if i not in _ROWS:
                continue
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
            deadband = self.setup.settings.observer_deadband_n
            acceleration[i] = steady_force(force, deadband, limit, limit) / mass
        self._force_input: Numbers = (*to_world(now.turn, acceleration[:3]), acceleration[5])
        return wrench

    def rest(self) -> None:
        self._force_input = (0.0,) * 4

    def outputs(self, now_ns: int) -> Outputs:
        return [(FORCE_INPUT.name, Values(now_ns, _NAMES, self._force_input))]

    def guide(self, guidance: Guidance, here: Reference, dt: float) -> Reference | None:
        own = self.setup.settings
        if not own.watch_circle_m:
            return None
        return guidance.jump(here.position_m, own.watch_circle_m, own.approach_per_s, dt)

    def _regime(self, row: int, wanted_velocity: float) -> tuple[float, float]:
        """Hover, unless the wanted velocity is or just was other than zero (section 4.2)."""
        # A small error in heading turns a little of the wanted surge into sway.
        moving = abs(wanted_velocity) > 0.05 * self.setup.limits.speed_mps * (row < 2)
        translating = self.setup.settings.switch("two_regimes") and (
            moving or self._was_moving[row]
        )
        self._was_moving[row] = moving
        mass, drag = self._model.translation if translating else self._model.hover
        return mass[row], drag[row]


def _poles(own: Morrison) -> list[complex]:
    return pole_pair(own.controller_rad_s, own.damping) + [-own.integral_rad_s + 0j] * own.pid


register(
    Law(
        name="morrison",
        summary="The dual controller of Morrison (1994): PD or PID in surge, sway, heave and yaw.",
        settings=Morrison,
        topics=(FORCE_INPUT,),
        build=MorrisonLaw,
        poles=_poles,
        integrates=True,
        compensation=lambda own: "deadband" if own.switch("deadband") else "none",
        absorbs_jumps=False,
    )
)
for _name, _on in _PRESETS.items():
    register(
        Preset(
            name=f"morrison-{_name}",
            summary=f"Morrison's law and observer, with the switches: {', '.join(_on) or 'none'}.",
            law="morrison",
            estimator="morrison",
            values={"morrison": {switch: switch in _on for switch in _PRESETS["full"]}},
        )
    )
