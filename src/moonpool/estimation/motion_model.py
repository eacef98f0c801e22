"""The default filter's prediction: the equations of motion (Fossen 2011) and their Jacobian.

On each axis, acceleration = gain · (thrust + disturbance + drag scale · drag + the rest) / mass.
The gain and the drag's scale are states, so forces are in units of the thrust that was asked for.
"""

import math
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonpool.config.site import Water
from moonpool.config.vehicle import Vehicle
from moonpool.estimation import applied_thrust
from moonpool.estimation import state as at
from moonpool.estimation.applied_thrust import AppliedThrust
from moonpool.estimation.learnt import AHEAD, LEARNT
from moonpool.estimation.process_model import (
    START_SPEED_MPS,
    Forcing,
    ProcessModel,
    euler_rates,
    turned,
)
from moonpool.estimation.sensor_errors import SensorErrors
from moonpool.estimation.state import Array, StateEstimate
from moonpool.frames import (
    GRAVITY_MPS2,
    Rotation,
    add,
    clip,
    cross,
    quaternion,
    rotation,
    to_body,
    to_world,
)
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import NO_WRENCH, ZERO, Thrust, Vector

# All assumed. Shares are of each axis's full thrust, so that they suit any size of vehicle.
DISTURBANCE_SHARE = 0.2
"""The steady load that may be there at the start, if drag at the starting speed is no less."""
WANDER_SHARE = 0.05
"""The share of that load by which it wanders in a second, before adaptation."""
MUNK_ERROR = 0.1
"""The share of the greatest Munk moment at the present speed that the model gets wrong."""
THRUST_ERROR = 0.05
"""The share of a change in thrust that the model gets wrong."""
TIMING_S = 2.0
"""An error of this much in the thrust's timing makes a change in it wholly wrong."""
DRAG_ERROR = 0.05
MOST_SPEED_NOISE = 0.1
"""In m²/s³, horizontally. Anything more is smooth, so it is left to the disturbance."""
TRIM_MEMORY_S = 4.0
"""A change is what differs from the mean over this time."""
CURRENT_WANDER = 0.01
"""How far the current wanders in a second, as a share of its expected size."""
PARAMETER_WANDER = 0.01
"""The like for each of the model's parameters."""
GAIN_SIGMAS = 0.3, (0.25, 0.25, 0.25, 0.3, 0.3, 0.5)
DRAG_SIGMAS = 0.7, (0.4,) * 6
"""Of the logarithms: the part that all axes share, and each one's own."""
GAIN_LIMITS, DRAG_LIMITS = (0.15, 4.0), (0.04, 6.0)
QUICK_S = 1.5
"""The gain is learnt from the part of the thrust that differs from its mean over this time."""
FAINT_SHARE = 0.007
"""Less thrust than this mostly answers the sensors' noise, and would bias the gain."""
TELLING = 4.0
"""A speed says little of the drag unless its square is this many times its variance."""
START_DRAG = 0.35
"""Too much drag in the model is the greater danger, since the law then pushes too hard."""
ARM_SHARE = 0.35
"""Of the radius of gyration: how far from its place in the file thrust may act."""


class _Dynamics(NamedTuple):
    """All that follows from an estimate alone. Lists of six are along the body's axes."""

    x: list[float]
    turn: Rotation
    through: Vector
    """The velocity through the water."""
    mobility: list[float]
    """Acceleration for each unit of force."""
    damping: list[float]
    drag: list[float]
    telling: list[float]
    """Near 1 where a speed is well known, and 0 where it is mostly noise. Slopes that are
    proportional to a speed are faded by this, or the noise would seem to reveal other states."""
    load: list[float]
    """The forces other than thrust that the gain multiplies."""
    free: list[float]
    """The acceleration that it does not."""


class MotionModel(ProcessModel):
    """The vehicle file's model, with states for the ways in which it is most often wrong."""

    def __init__(self, vehicle: Vehicle, water: Water, errors: SensorErrors, now_ns: int) -> None:
        super().__init__(vehicle, water, errors, now_ns)
        self._hull, self._thrust = Hydrodynamics(vehicle.body), AppliedThrust(vehicle, now_ns)
        self._mass, body = self._hull.hover[0], vehicle.body
        # An axis with no thrust is given the loads that would move it at 0.1 m/s² or rad/s².
        full = np.array(authority(vehicle))
        load = DISTURBANCE_SHARE * np.where(full > 0, full, 0.1 * np.array(self._mass))
        drag = np.array(self._hull.hover[1]) * START_SPEED_MPS + self._hull.linear
        load[:3] = np.clip(drag[:3] * START_SPEED_MPS, 0.1 * load[:3], load[:3])
        self._faint = (FAINT_SHARE * np.where(full > 0, full, load)).tolist()
        self._least_error = (0.1 * WANDER_SHARE * load).tolist()
        u, v, w = self._hull.translation[0][:3]
        self._munk = 0.0, 0.0, 0.0, abs(v - w), abs(w - u), abs(u - v)
        u, v, w = self._mass[:3]
        self._unequal = v / u - 1, w / u - 1, w / v - 1, u / v - 1, u / w - 1, v / w - 1
        self._righting_nm = body.mass_kg * GRAVITY_MPS2 * body.buoyancy_centre_m[2]
        self._expect(at.DISTURBANCE, load)
        self._expect(at.CURRENT, water.current_sigma_mps)
        # A body with no vertical thrust is held up by something else, such as its cable.
        self.start_mean[at.FORCE][2] = 0.0 if "heave" in vehicle.axes else -body.net_buoyancy_n
        self._expect_parameters(vehicle)
        self._most_variance = self.start_covariance.diagonal().copy()
        self._most_variance[:12] = self._most_variance[at.SIZE :] = math.inf
        for states, share in (
            (at.DISTURBANCE, WANDER_SHARE),
            (at.CURRENT, CURRENT_WANDER),
            (at.PARAMETERS, PARAMETER_WANDER),
        ):
            self._wander[states] = share**2 * self._most_variance[states]
        self._arm_m = full[5] / full[:2].max() if full[5] and full[:2].any() else math.inf
        self._trim, self._quick_trim, self._yaw_trim = [0.0] * 6, [0.0] * 6, 0.0
        self._last: tuple[StateEstimate, _Dynamics] | None = None
        self._outer, self._spreading = np.zeros((6, 12)), np.zeros((12, 6))
        self._inner, self._inner_places = np.zeros((12, errors.size)), _inner_places(errors.size)
        self._inner[3:6, at.RATE] = self._inner[9:, at.MOMENT] = np.eye(3)

    def _expect_parameters(self, vehicle: Vehicle) -> None:
        """Only thrust can reveal them, so a body without any keeps the file's values."""
        self.start_mean[at.THRUSTERS] = self._thrust.start
        self._expect(at.THRUSTERS, np.multiply(applied_thrust.SIGMA, self._thrust.learnt))
        arm_m = ARM_SHARE * math.sqrt(vehicle.body.inertia_kg_m2[1] / vehicle.body.mass_kg)
        if vehicle.thrusters:
            self.start_mean[at.DRAG] = math.log(START_DRAG)
            self._expect(at.ARM, arm_m)
            for states, (shared, own) in ((at.GAIN, GAIN_SIGMAS), (at.DRAG, DRAG_SIGMAS)):
                live, block = self._live[states], shared**2 + np.diag(np.square(own))
                block[0, 1] = block[1, 0] = shared**2 + 0.7 * own[0] ** 2
                self.start_covariance[states, states] = block * np.outer(live, live)
        limits = (
            *zip(applied_thrust.LEAST, applied_thrust.MOST, strict=True),
            *[tuple(map(math.log, GAIN_LIMITS))] * 6,
            *[tuple(map(math.log, DRAG_LIMITS))] * 6,
            *[(-3 * arm_m, 3 * arm_m)] * 2,
        )
        self._bounds = [(i, *pair) for i, pair in enumerate(limits, at.PARAMETERS.start)]

    def command(self, thrust: Thrust, now_ns: int) -> None:
        self._thrust.command(thrust.force_n, min(thrust.stamp_ns, now_ns))

    def forcing(self, estimate: StateEstimate, scale: Array, dt: float, now_ns: int) -> Forcing:
        """A variance stops growing at its starting value, times any scale above 1."""
        now, (thrust, wrench) = self._dynamics(estimate), self._thrust.take(now_ns)
        x, fade, (u, v, w) = now.x, min(dt / TRIM_MEMORY_S, 1.0), now.through
        munk, errors, quick = MUNK_ERROR * (u * u + v * v + w * w), [], []
        # The thrust is linear in the delay only while that is well known.
        timing = estimate.covariance.item(at.STARTUP, at.STARTUP) + estimate.covariance.item(
            at.DELAY, at.DELAY
        )
        wrong = THRUST_ERROR + math.sqrt(abs(timing)) / TIMING_S
        for i, force in enumerate(thrust.tolist()):
            change = force - self._trim[i]
            self._trim[i] += fade * change
            swing = force - self._quick_trim[i]
            self._quick_trim[i] += min(dt / QUICK_S, 1.0) * swing
            quick.append(swing**3 / (swing**2 + self._faint[i] ** 2))
            error = wrong * abs(change) + DRAG_ERROR * abs(now.drag[i]) + munk * self._munk[i]
            errors.append(((error + self._least_error[i]) * now.mobility[i]) ** 2)
        errors[0] = errors[1] = (errors[0] + errors[1]) / 2
        noise = self._wander.copy()
        noise[:12] = *self._slip(x), *errors
        noise *= scale
        noise[6:8] = min(noise[6], MOST_SPEED_NOISE)
        # A new yaw moment, as from a dead thruster or a snag, shows at once on the compass. The
        # force that comes with it would take the slow ranges much longer to find.
        twist = x[at.MOMENT][2] - self._yaw_trim
        self._yaw_trim += fade * twist
        noise[at.FORCE.start : at.FORCE.start + 2] += (twist / self._arm_m) ** 2 / TRIM_MEMORY_S
        noise *= self._live
        noise *= estimate.covariance.diagonal() < self._most_variance * np.maximum(scale, 1.0)
        return Forcing(wrench, noise, quick)

    def predict(self, estimate: StateEstimate, forcing: Forcing, dt: float) -> StateEstimate:
        """One step of exponential Euler, which is stable however strong the drag."""
        now = self._dynamics(estimate)
        x, turn = now.x, now.turn
        assert forcing.wrench is not None
        thrust = forcing.wrench.dot((1.0, *x[at.THRUSTERS])).tolist()
        firsts, seconds, places, speeds = _advanced(now, thrust, dt)
        euler = euler_rates(x[3], x[4])
        motion = (
            *add(add(x[at.POSITION], x[at.VELOCITY], dt), to_world(turn, places[:3])),
            *turned(x[at.ANGLES], euler, add(places[3:], x[at.RATE], dt)),
            *add(x[at.VELOCITY], to_world(turn, speeds[:3])),
            *add(x[at.RATE], speeds[3:]),
        )

        slopes = self._slopes(now, forcing, thrust)
        if estimate.covariance.item(3, 3) > 1.0:  # nothing is linear in an unknown angle
            slopes[:, at.ANGLES] = 0.0
        # From the accelerations to the pose and the velocity.
        spreading = self._spreading
        spreading.put(_SPREADING_PLACES, (*turn, *euler, *turn))
        spreading[9, 3] = spreading[10, 4] = spreading[11, 5] = 1.0
        spreading[:6] *= seconds
        spreading[6:] *= firsts
        jacobian = self._transition(dt).copy()
        jacobian[at.ANGLES, at.RATE] = euler
        jacobian[at.ANGLES, at.RATE] *= dt
        jacobian[:12] += spreading.dot(slopes)
        travel_m = self._hull.travelled(estimate.travel_m, now.through, dt)
        return self._carried(estimate, motion, jacobian, forcing.process_noise * dt, travel_m)

    def _slopes(self, now: _Dynamics, forcing: Forcing, thrust: list[float]) -> Array:
        """Of the accelerations in each state, by the chain rule through the motion and loads."""
        u, v, w, p, q, r = map(mul, now.telling, (*now.through, *now.x[at.RATE]))
        d, (mp, mq, mr) = now.damping, now.mobility[3:]
        mu, mv, mw = self._mass[:3]
        uv, uw, vw, vu, wu, wv = self._unequal
        roll, pitch, yaw = mp * (mv - mw), mq * (mw - mu), mr * (mu - mv)
        self._outer.put(
            _OUTER_PLACES,
            (
                *(-d[0], r * uv, -q * uw, 0.0, -w * uw, v * uv),
                *(-r * vu, -d[1], p * vw, w * vw, 0.0, -u * vu),
                *(q * wu, -p * wv, -d[2], -v * wv, u * wu, 0.0),
                *(0.0, roll * w, roll * v, -d[3], 0.0, 0.0),
                *(pitch * w, 0.0, pitch * u, 0.0, -d[4], 0.0),
                *(yaw * v, yaw * u, 0.0, 0.0, 0.0, -d[5]),
                *now.mobility,
            ),
        )
        (a, b, c), (e, f, g), (h, i, j) = now.turn
        to_body = a, e, h, b, f, i, c, g, j
        self._inner.put(
            self._inner_places,
            (
                *(*to_body, *to_body, -a, -e, -b, -f, -c, -g),
                *(-w, w, -v, u),
                *forcing.change,
                *(map(mul, now.telling, now.drag) if any(thrust) else NO_WRENCH),
                *(-self._righting_nm, -thrust[1], -self._righting_nm, thrust[0]),
            ),
        )
        self._inner[6:, at.THRUSTERS] = forcing.wrench[:, 1:]
        return self._outer.dot(self._inner)

    def learnt(self, estimate: StateEstimate, now_ns: int) -> dict[str, float]:
        """With the motion that is still to come from commands that have not yet taken effect."""
        now = self._dynamics(estimate)
        x = now.x
        self._thrust.use(tuple(x[at.THRUSTERS]))
        delay_s = x[at.DELAY]
        *_, places, speeds = _advanced(now, self._thrust.pending(now_ns, delay_s), delay_s)
        values = (
            *x[at.FORCE.start : at.GAIN.start],
            *map(math.exp, x[at.GAIN.start : at.DRAG.stop]),
            *x[at.ARM],
            *add(places[:3], to_body(now.turn, x[at.VELOCITY]), delay_s),
            *add(places[3:], x[at.RATE], delay_s),
            *speeds,
        )
        return dict(zip(LEARNT + AHEAD, values, strict=True))

    def _bounded(self, estimate: StateEstimate) -> list[float]:
        """The mean, with each parameter projected onto its bounds (Simon and Chia 2002)."""
        x: list[float] = estimate.mean.tolist()
        for i, least, most in self._bounds:
            if not least <= x[i] <= most:
                shared = estimate.covariance[i]
                estimate.mean += shared * ((clip(x[i], least, most) - x[i]) / shared[i])
                x = estimate.mean.tolist()
        x[at.PARAMETERS] = [clip(x[i], least, most) for i, least, most in self._bounds]
        return x

    def _dynamics(self, estimate: StateEstimate) -> _Dynamics:
        """An estimate no longer changes once it has been predicted from, so this is kept."""
        if self._last and self._last[0] is estimate:
            return self._last[1]
        x, hull = self._bounded(estimate), self._hull
        turn = rotation(quaternion(*x[at.ANGLES]))
        through = to_body(turn, (x[6] - x[18], x[7] - x[19], x[8]))
        motion = (*through, *x[at.RATE])
        mass, quadratic = hull.coefficients(estimate.travel_m)
        own, drag = (
            hull.forces(mass, quadratic, motion, turn[2], -1.0),
            hull.drags(quadratic, motion),
        )
        load = [*to_body(turn, x[at.FORCE]), *x[at.MOMENT]]
        free = [*cross(x[at.RATE], through), *ZERO]
        p, shared = estimate.covariance.diagonal().tolist(), estimate.covariance.item
        level = max((p[6] + p[18] + p[7] + p[19]) / 2 - shared(6, 18) - shared(7, 19), 0.0)
        spread = level, level, p[8], *p[at.RATE]
        mobility, damping, telling = [], [], []
        for i, m in enumerate(mass if self.tilts else (*mass[:3], math.inf, math.inf, mass[5])):
            gain, scale = math.exp(x[at.GAIN.start + i]) / m, math.exp(x[at.DRAG.start + i])
            if i < 3:  # Coriolis forces grow with the mass, so the gain does not act on them
                free[i] += (own[i] - drag[i]) / m
            else:
                load[i] += own[i] - drag[i]
            drag[i] *= scale
            load[i] += drag[i]
            # Quadratic drag is linearised over the spread of speeds, or a current at rest in the
            # estimate would have no effect and could never be found.
            speed = math.sqrt(motion[i] ** 2 + 0.5 * spread[i])
            telling.append(motion[i] ** 2 / (motion[i] ** 2 + TELLING * spread[i] + 1e-12))
            mobility.append(gain)
            damping.append(gain * scale * (hull.linear[i] + 2 * quadratic[i] * speed))
        self._last = (
            estimate,
            _Dynamics(x, turn, through, mobility, damping, drag, telling, load, free),
        )
        return self._last[1]


def _advanced(now: _Dynamics, thrust: list[float], dt: float) -> tuple[list[float], ...]:
    """By axis: the first and second integrals of exp(−damping · t) over the step, and the changes
    of place and of speed that follow.
    """
    surge_m, sway_m = now.x[at.ARM]
    forces = *thrust[:3], thrust[3] - sway_m * thrust[1], thrust[4] + surge_m * thrust[0], thrust[5]
    firsts, seconds, places, speeds = [], [], [], []
    for force, load, free, mobility, damping in zip(
        forces, now.load, now.free, now.mobility, now.damping, strict=True
    ):
        if damping * dt < 1e-4:
            first, second = dt, dt * dt / 2
        else:
            first = -math.expm1(-damping * dt) / damping
            second = (dt - first) / damping
        acceleration = mobility * (force + load)
        firsts.append(first)
        seconds.append(second)
        places.append(second * (acceleration + free))
        speeds.append(first * (acceleration + free))
    return firsts, seconds, places, speeds


def _inner_places(size: int) -> NDArray[np.intp]:
    """Where each slope goes, in the matrix from the state to the six motions and six loads."""
    places = [(i, at.VELOCITY.start + j) for i in range(3) for j in range(3)]
    places += [(6 + i, at.FORCE.start + j) for i in range(3) for j in range(3)]
    places += [(i, at.CURRENT.start + j) for i in range(3) for j in range(2)]
    places += [(0, 4), (1, 3), (2, 3), (2, 4)]  # tilt turns the flow
    places += [(6 + i, part.start + i) for part in (at.GAIN, at.DRAG) for i in range(6)]
    places += [(9, 3), (9, at.ARM.start + 1), (10, 4), (10, at.ARM.start)]
    return np.array([row * size + state for row, state in places])


_OUTER_PLACES = np.array(
    [12 * i + j for i in range(6) for j in range(6)] + [13 * i + 6 for i in range(6)]
)
_SPREADING_PLACES = np.array(
    [(row + i) * 6 + row % 6 + j for row in (0, 3, 6) for i in range(3) for j in range(3)]
)
