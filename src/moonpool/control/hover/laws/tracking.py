"""The default law: PD about the reference, plus the forces that the model and observer predict.

This is feedback linearisation with acceleration feed-forward (Fossen 2011), on the model as the
observer has corrected it. The feedback is on the state that is expected when the thrust will
arrive (Smith 1957). The estimator's disturbance is cancelled as well, in place of integral action.
"""

import math

from moonpool.components import register
from moonpool.config.control import Preset
from moonpool.control.hover.back_off import BackOff
from moonpool.control.hover.dead_zone import DeadZoneTrim
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.estimation import learnt
from moonpool.frames import add, clip, cross, scale, subtract, to_body, to_world
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import NO_WRENCH, ZERO, Numbers, Vector

_LEVEL = (0.0, 0.0, 1.0)
# All assumed.
FIRST_SHARES = (0.5, 0.7)
"""Of the bandwidth in translation and in rotation, before the observer has seen any thrust."""
TRIED_S = 16.0
"""The observer needs about this long under thrust to find the drag and the current."""
SLEW_PER_S = 0.7
"""The most that surge or sway changes in a second, as a share of full thrust."""
SLEW_BACKLOG = 0.45
"""The most of full thrust that this may hold back. More would lag a large swing, and feed it."""
DRIFT_MPS = 0.3
"""The integrator works against the drag at this speed, as well as against the feedback."""
PROMPT_S, PROMPT_TRIAL_S = 0.17, 1.0
"""Once the thrusters are known to answer within the first time, the gains rise in the second."""
TILTING_S = 1.5
"""Disturbances of roll and pitch are cancelled this slowly. Done quickly through a delay that is
not quite known, it feeds the vehicle's own rocking."""
LEVEL_RAD, TILT_MEMORY_S = math.radians(7.0), 15.0
"""A recent tilt of twice this halves the speed, since the Munk moment grows with its square."""
LEAST_PACE = 0.2
"""Of the speed limit, however great the tilt."""
SWING_MPS, SWING_RAD_S, SWING_SIGMAS = 0.08, 0.2, 2.5
"""Smaller swings of speed or rate, or ones within the estimate's noise, are no oscillation."""
MUNK_MARGIN, MUNK_LEAD_S = 0.6, 0.5
"""At speed, roll and pitch get a further PD of this share of the Munk moment's stiffness."""
MUNK_DAMPING = 0.6
"""In 1/s. That stiffness is at most this times the loop's damping, which the delay limits."""
SPIN_UP_S = 0.2
"""The Munk moment is cancelled as it will be this long after the delay, when thrust has built.
Cancelled late, it would feed the vehicle's rocking."""


class TrackingLaw(HoverLaw):
    """The trim is the observer's disturbance. It integrates only if the observer gives none."""

    def __init__(self, setup: LawSetup) -> None:
        super().__init__(setup)
        self._model, self._full = Hydrodynamics(setup.vehicle.body), authority(setup.vehicle)
        self._braking = [f / m / 2 for f, m in zip(self._full, self._model.hover[0], strict=True)]
        self._back_offs = [
            BackOff(SWING_MPS if i < 3 else SWING_RAD_S, FIRST_SHARES[i > 2]) for i in range(6)
        ]
        self.pace, self._tried = FIRST_SHARES[0], 0.0
        self.rest()

    def rest(self) -> None:
        self._travel_m: Vector = ZERO
        self._integral: Numbers = NO_WRENCH
        self._tilting = 0.0, 0.0
        """The roll and pitch moments to cancel. Those seen adrift may end with the drift."""
        self._last_n: Numbers = ()
        self._tilt_rad = 0.0
        self._steady_n: Vector = ZERO
        """The mean thrust over about a second."""
        self._trims = [DeadZoneTrim(full) for full in self._full]

    def wrench(self, now: Situation) -> list[float]:
        get = now.observed.get
        if get("delay_s", 0.0) + get("startup_s", 0.0) + get("delay_sigma_s", math.inf) < PROMPT_S:
            for back_off in self._back_offs:
                back_off.trial = min(back_off.trial + now.dt / PROMPT_TRIAL_S, 1.0)
        ahead = [get(name, 0.0) for name in learnt.AHEAD]
        closing, acceleration = self._feedback(now, ahead)
        mass, own = self._own_forces(now, ahead, closing, acceleration)
        self._keep_pace(now)
        pushed, wrench = self._disturbance(now, mass, closing), [0.0] * 6
        for i, (kp, kd, _) in self.setup.gains.items():
            inertia = mass[i] / self._back_offs[i].gain_scale
            wrench[i] = inertia * acceleration[i] - own[i] - pushed[i]
            wrench[i] += self._trims[i].force(closing[i], mass[i] * kd, math.sqrt(kp) * now.dt)
        if math.hypot(*now.reference.acceleration_mps2) > 2 * self.setup.limits.acceleration_mps2:
            self._last_n = ()  # braking must not wait
        self._slew(wrench, now.dt)
        given = [clip(wrench[i], -self._full[i], self._full[i]) for i in range(3)]
        self._steady_n = add(self._steady_n, subtract(given, self._steady_n), min(now.dt, 1.0))
        for i, arm, force in ((4, learnt.ARM[0], -given[0]), (3, learnt.ARM[1], given[1])):
            if i in self.setup.gains:
                wrench[i] += get(arm, 0.0) * force
        return wrench

    def _slew(self, wrench: list[float], dt: float) -> None:
        """A sensor that returns corrects the velocity and the disturbance at a stroke."""
        for i, last in enumerate(self._last_n):
            step = SLEW_PER_S * self._full[i] * dt
            most = SLEW_BACKLOG * self._full[i]
            smooth = clip(wrench[i], last - step, last + step)
            wrench[i] = clip(smooth, wrench[i] - most, wrench[i] + most)
        self._last_n = tuple(clip(wrench[i], -2 * self._full[i], 2 * self._full[i]) for i in (0, 1))

    def _keep_pace(self, now: Situation) -> None:
        """Go slowly until the model has been tried, and while the vehicle is hard to keep level."""
        gains = self.setup.gains
        tilt = math.hypot(*(now.error[i] for i in (3, 4) if i in gains))
        self._tilt_rad = max(tilt, self._tilt_rad * (1 - now.dt / TILT_MEMORY_S))
        self._tried = min(self._tried + now.dt / TRIED_S, 1.0)
        first = FIRST_SHARES[0]
        self.pace = max((self._back_offs[i].trial for i in gains if i < 3), default=1.0)
        if levelling := [self._back_offs[i].last_share for i in (3, 4) if i in gains]:
            level = LEVEL_RAD / max(self._tilt_rad, LEVEL_RAD)
            self.pace = max(min(first + (1 - first) * self._tried, level, *levelling), LEAST_PACE)
            # The Munk moment is the vertical speed times a flow that is in doubt.
            self.descent = max(self.pace, first) ** 3

    def _feedback(self, now: Situation, ahead: list[float]) -> tuple[list[float], list[float]]:
        """By axis, the speed at which to close the error, and the acceleration that is wanted."""
        limits, reference, velocity = self.setup.limits, now.reference, now.velocity
        delay_s = now.observed.get("delay_s", 0.0)
        late_s = delay_s + now.observed.get("startup_s", 0.0) / 2  # it costs about half the phase
        acceleration = [
            *to_body(now.turn, reference.acceleration_mps2),
            *scale(now.turn[2], reference.yaw_acceleration_rad_s2),
        ]
        turn_rate, closing = math.radians(limits.turn_rate_deg_s), [0.0] * 6
        fastest = [limits.speed_mps / 2] * 3 + [math.inf] * 2 + [4 * turn_rate]
        for i, (kp, kd, _) in self.setup.gains.items():
            error = now.error[i] + delay_s * now.wanted_velocity[i] - ahead[i]
            behind = now.wanted_velocity[i] - velocity[i]
            learnt_scale = now.observed.get(learnt.GAIN[i], 1.0)
            swing = behind if behind**2 > SWING_SIGMAS**2 * now.state.twist_covariance[7 * i] else 0
            share = self._back_offs[i].share(math.sqrt(kp), swing, learnt_scale, late_s, now.dt)
            # A large error is closed no faster than the vehicle can stop.
            most = min(fastest[i], math.sqrt(2 * self._braking[i] * abs(error)))
            closing[i] = clip(share * kp / kd * error, -most, most)
            behind += delay_s * acceleration[i] - ahead[6 + i]
            acceleration[i] += share * kd * (behind + closing[i])
        return closing, acceleration

    def _own_forces(
        self, now: Situation, ahead: list[float], closing: list[float], acceleration: list[float]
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
        wanted = (*add(subtract(now.wanted_velocity, current), closing, self._tried), *spin)
        forces = model.forces(mass, quadratic, wanted, now.turn[2], -1.0)
        turning = cross(spin, wanted[:3])
        own = [forces[i] + mass[i] * turning[i] for i in range(3)]
        rates = add(velocity[3:], ahead[9:])
        turned = add(ahead[3:6], rates, SPIN_UP_S + get("startup_s", 0.0))
        gained = add(ahead[6:9], acceleration, SPIN_UP_S)
        later = (*add(add(through, gained), cross(through, turned)), *spin)
        own += model.forces(mass, quadratic, later, _LEVEL, -1.0)[3:]
        for i, drag in enumerate(model.drags(quadratic, wanted)):
            own[i] += (get(learnt.DRAG[i], 1.0) - 1) * drag
        for i, along in ((3, 1), (4, 0)):
            if i in self.setup.gains:
                # An unknown current shows in the thrust that it takes to stay.
                speed, munk = abs(later[along]), max(mass[2] - mass[along], 0.0)
                needed_n = max(abs(self._steady_n[along]) - model.linear[along] * speed, 0)
                squared = speed**2 + now.state.twist_covariance[7 * along]
                missed = max(needed_n / (quadratic[along] or math.inf) - squared, 0.0)
                damping = self._back_offs[i].last_share * mass[i] * self.setup.gains[i][1]
                more = min(MUNK_MARGIN * munk * (squared + missed), MUNK_DAMPING * damping)
                error = now.error[i] - ahead[i]
                own[i] -= munk * missed * error + more * (error - MUNK_LEAD_S * rates[i - 3])
        return mass, own

    def _disturbance(self, now: Situation, mass: Numbers, closing: list[float]) -> Numbers:
        """In the body frame. A force is kept in the world frame, since a current does not turn."""
        known = now.observed
        if learnt.FORCE[0] in known:
            force = to_body(now.turn, [known.get(name, 0.0) for name in learnt.FORCE])
            roll, pitch, yaw = (known.get(name, 0.0) for name in learnt.MOMENT)
            tipping = max(math.hypot(*now.error[3:5]) / LEVEL_RAD, 1.0) ** 2
            fade = min(tipping * now.dt / TILTING_S, 1.0)
            roll += (1 - fade) * (self._tilting[0] - roll)
            pitch += (1 - fade) * (self._tilting[1] - pitch)
            self._tilting = roll, pitch
            return (*force, roll, pitch, yaw)
        pushed = [*to_body(now.turn, self._integral[:3]), *self._integral[3:]]
        for i, (kp, kd, ki) in self.setup.gains.items():
            if now.shares[i] == 1 or closing[i] * pushed[i] > 0:
                drag = self._model.linear[i] + self._model.hover[1][i] * DRIFT_MPS * (i < 3)
                step = (mass[i] * kd + drag) * ki / kp * closing[i] * now.dt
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
