"""The default law: PD about the reference, plus the forces that the model and observer predict.

This is feedback linearisation with acceleration feed-forward (Fossen 2011), on the model as the
observer has corrected it. The feedback is on the state that is expected when the thrust will
arrive (Smith 1957). The estimator's disturbance is cancelled as well, in place of integral action.
"""

import math

from moonpool.components import register
from moonpool.config.control import Preset
from moonpool.control.hover.back_off import OscillationGuard, share_for_delay
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.estimation import learnt
from moonpool.frames import add, clip, cross, scale, subtract, to_body, to_world
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import NO_WRENCH, ZERO, Numbers, Vector

_LEVEL = (0.0, 0.0, 1.0)
# All assumed.
LEAST_GAIN_SCALE = 0.4
"""However sluggish the vehicle seems, as when it is snagged, the gains rise no further."""
SWING_MPS, SWING_RAD_S = 0.08, 0.2
"""Smaller swings of speed or rate do not count as an oscillation."""
MUNK_MARGIN, MUNK_LEAD_S = 0.3, 0.5
"""At speed, roll and pitch get a further PD of this share of the Munk moment's stiffness."""


class TrackingLaw(HoverLaw):
    """The trim is the observer's disturbance. It integrates only if the observer gives none."""

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        self._model, self._full = Hydrodynamics(setup.vehicle.body), authority(setup.vehicle)
        self._braking = [f / m / 2 for f, m in zip(self._full, self._model.hover[0], strict=True)]
        self._guards = [OscillationGuard(SWING_MPS if i < 3 else SWING_RAD_S) for i in range(6)]
        self.rest()

    def wrench(self, now: Situation) -> list[float]:
        get = now.observed.get
        ahead = [get(name, 0.0) for name in learnt.AHEAD]
        closing, acceleration = self._feedback(now, ahead)
        mass, own = self._own_forces(now, ahead, closing)
        pushed, wrench = self._disturbance(now, mass, closing), [0.0] * 6
        for i in self.setup.gains:
            inertia = mass[i] / max(get(learnt.GAIN[i], 1.0), LEAST_GAIN_SCALE)
            wrench[i] = inertia * acceleration[i] - own[i] - pushed[i]
        for i, arm, force in ((4, learnt.ARM[0], -wrench[0]), (3, learnt.ARM[1], wrench[1])):
            if i in self.setup.gains:
                wrench[i] += get(arm, 0.0) * clip(force, -self._full[4 - i], self._full[4 - i])
        return wrench

    def rest(self) -> None:
        self._travel_m: Vector = ZERO
        self._integral: Numbers = NO_WRENCH

    def _feedback(self, now: Situation, ahead: list[float]) -> tuple[list[float], list[float]]:
        """By axis, the speed at which to close the error, and the acceleration that is wanted."""
        limits, reference, velocity = self.setup.limits, now.reference, now.velocity
        delay_s, startup_s = now.observed.get("delay_s", 0.0), now.observed.get("startup_s", 0.0)
        # A vehicle that is taken over is braked hard for a moment. Feedback does that more gently.
        excess = max(math.hypot(*reference.acceleration_mps2) / (2 * limits.acceleration_mps2), 1.0)
        acceleration = [
            *to_body(now.turn, scale(reference.acceleration_mps2, 1 / excess)),
            *scale(now.turn[2], reference.yaw_acceleration_rad_s2),
        ]
        turn_rate, closing = math.radians(limits.turn_rate_deg_s), [0.0] * 6
        fastest = [limits.speed_mps / 2] * 3 + [math.inf] * 2 + [4 * turn_rate]
        for i, (kp, kd, _) in self.setup.gains.items():
            error = now.error[i] + delay_s * now.wanted_velocity[i] - ahead[i]
            behind = now.wanted_velocity[i] - velocity[i]
            natural_rad_s, guard = math.sqrt(kp), self._guards[i]
            guard.note(behind, natural_rad_s, now.dt)
            share = guard.share * share_for_delay(natural_rad_s, delay_s, startup_s)
            # A large error is closed no faster than the vehicle can stop.
            most = min(fastest[i], math.sqrt(2 * self._braking[i] * abs(error)))
            closing[i] = clip(share * kp / kd * error, -most, most)
            behind += delay_s * acceleration[i] - ahead[6 + i]
            acceleration[i] += share * kd * (behind + closing[i])
        return closing, acceleration

    def _own_forces(
        self, now: Situation, ahead: list[float], closing: list[float]
    ) -> tuple[Numbers, list[float]]:
        """The mass, and the vehicle's own forces that are to be cancelled.

        Drag is cancelled at the wanted speed, so that it still damps. The Munk moment is cancelled
        at the expected one, because it grows with the error. The righting moment is left to act.
        """
        model, get, velocity = self._model, now.observed.get, now.velocity
        current = to_body(now.turn, (get(learnt.CURRENT[0], 0.0), get(learnt.CURRENT[1], 0.0), 0.0))
        through = subtract(velocity, current)
        self._travel_m = model.travelled(self._travel_m, through, now.dt)
        mass, quadratic = model.coefficients(self._travel_m)
        spin = now.wanted_velocity[3:]
        wanted = (*add(subtract(now.wanted_velocity, current), closing), *spin)
        later = (*add(add(through, ahead[6:9]), cross(through, ahead[3:6])), *spin)
        forces = model.forces(mass, quadratic, wanted, now.turn[2], -1.0)
        turning = cross(spin, wanted[:3])
        own = [forces[i] + mass[i] * turning[i] for i in range(3)]
        own += model.forces(mass, quadratic, later, _LEVEL, -1.0)[3:]
        for i, drag in enumerate(model.drags(quadratic, wanted)):
            own[i] += (get(learnt.DRAG[i], 1.0) - 1) * drag
        for i, along in ((3, 1), (4, 0)):
            squared = later[along] ** 2 + now.state.twist_covariance[7 * along]
            error = now.error[i] - ahead[i] - MUNK_LEAD_S * (velocity[i] + ahead[6 + i])
            own[i] -= MUNK_MARGIN * max(mass[2] - mass[along], 0.0) * squared * error
        return mass, own

    def _disturbance(self, now: Situation, mass: Numbers, closing: list[float]) -> Numbers:
        """In the body frame. A force is kept in the world frame, since a current does not turn."""
        known = now.observed
        if learnt.FORCE[0] in known:
            force = to_body(now.turn, [known.get(name, 0.0) for name in learnt.FORCE])
            return (*force, *(known.get(name, 0.0) for name in learnt.MOMENT))
        pushed = [*to_body(now.turn, self._integral[:3]), *self._integral[3:]]
        for i, (kp, kd, ki) in self.setup.gains.items():
            if now.shares[i] == 1 or closing[i] * pushed[i] > 0:
                step = mass[i] * ki * kd / kp * closing[i] * now.dt
                pushed[i] = clip(pushed[i] - step, -self._full[i], self._full[i])
        self._integral = (*to_world(now.turn, pushed[:3]), *pushed[3:])
        return tuple(pushed)


register(
    Law(
        name="tracking",
        summary="PD with model feed-forward and prediction, which cancels the disturbance.",
        build=TrackingLaw,
        predicts=True,
    )
)
register(Preset(name="default", summary="`tracking` and `ekf`.", law="tracking", estimator="ekf"))
