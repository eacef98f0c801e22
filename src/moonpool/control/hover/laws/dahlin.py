"""Dahlin's controller on each axis of the vehicle, by the design that the ship's uses.

Dahlin's method needs a plant that settles, and a free vehicle does not. So an inner PD first makes
each axis follow a set-point, as e^(−θs) / (s²/kp + (kd + d/m) s/kp + 1), where d is the linear
drag and m the mass. Dahlin's controller then moves that set-point, so that the loop is
e^(−θs) / (λs + 1)². It has integral action, and its ringing pole is removed (Prabhakar 2005, 5.6).
"""

from pydantic import Field

from moonpool.components import register
from moonpool.config.deep import DelayModel
from moonpool.config.schema import Settings
from moonpool.control.hover.feed_forward import FeedForward, starting_trim
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.control.ship.design import design_law
from moonpool.control.ship.laws.dahlin import Dahlin
from moonpool.frames import clip
from moonpool.physics.propulsion import authority

LAMBDA_RADIANS = 2.5
"""λ times the natural frequency of the inner loop, where λ is not given. Assumed."""


class DahlinSettings(Settings):
    """Settings of the `dahlin` law. The inner loop has the kp and kd of `control.gains`."""

    lambda_s: float | None = Field(None, ge=0.1, le=1000)
    """λ of the target. More is slower, and bears more error. Left out: 2.5 / √kp of each axis."""
    delay_s: float = Field(0.2, ge=0, le=5)
    """θ, the dead time from a command to its thrust. Assumed."""


class _Axis:
    """The outer loop of one axis. It is sampled at the control period, whenever the ticks come."""

    def __init__(self, model: DelayModel, period_s: float, lambda_s: float) -> None:
        self._law, self._period_s = design_law(model, period_s, lambda_s), period_s
        self.restart(0.0, 0.0)

    def restart(self, offset: float, error: float) -> None:
        self._outer, self.offset, self._due_s = Dahlin(self._law, offset, -error), offset, 0.0

    def step(self, error: float, dt: float, saturated: bool, most: float) -> None:
        self._due_s += dt
        while self._due_s > self._period_s / 2:
            self._due_s -= self._period_s
            self._outer.correct(-error, 0.0)
            wanted = clip(self._outer.want(0j).real, -most, most)
            # The controller remembers only what was applied, so a limit winds nothing up.
            if not saturated or abs(wanted) < abs(self.offset):
                self.offset = wanted
            self._outer.advance(self.offset)


class DahlinLaw(HoverLaw):
    """A change of settings designs it anew, and keeps the force that each axis was holding."""

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        self._model, self._full = FeedForward(setup.vehicle), authority(setup.vehicle)
        self._trim: list[float] | None = None
        self._design()

    def _design(self) -> None:
        own, period_s = self.setup.settings, 1 / self.setup.limits.rate_hz
        self._designed_for, self._axes = self.setup, {}
        for i, (kp, kd, _) in self.setup.gains.items():
            damping = kd + self._model.linear_drag[i] / self._model.mass[i]
            model = DelayModel.model_construct(
                second_order_s2=1 / kp, first_order_s=damping / kp, delay_s=own.delay_s
            )
            self._axes[i] = _Axis(model, period_s, own.lambda_s or LAMBDA_RADIANS / kp**0.5)

    def wrench(self, now: Situation) -> list[float]:
        if changed := self.setup is not self._designed_for:
            self._design()
        restart, trim = changed or not self._trim, self._trim or list(starting_trim(now))
        forward, velocity, wrench = self._model.wrench(now), now.velocity, [0.0] * 6
        for i, (kp, kd, _) in self.setup.gains.items():
            axis, stiffness, error = self._axes[i], self._model.mass[i] * kp, now.error[i]
            if restart:
                axis.restart(trim[i] / stiffness, error)
            axis.step(error, now.dt, now.shares[i] != 1, self._full[i] / stiffness)
            trim[i] = stiffness * axis.offset
            damping = self._model.mass[i] * kd * (now.wanted_velocity[i] - velocity[i])
            wrench[i] = stiffness * error + trim[i] + damping + forward[i]
        self._trim = trim
        return wrench

    def rest(self) -> None:
        self._trim = None


_SUMMARY = "Dahlin's dead-time controller around a PD on each axis."
register(Law(name="dahlin", summary=_SUMMARY, settings=DahlinSettings, build=DahlinLaw))
