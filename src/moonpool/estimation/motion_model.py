"""The default filter's model of the vehicle: its priors, its process noise and its prediction."""

import math

import numpy as np

from moonpool.config.site import Water
from moonpool.config.vehicle import Vehicle
from moonpool.estimation import applied_thrust
from moonpool.estimation import state as at
from moonpool.estimation.applied_thrust import AppliedThrust
from moonpool.estimation.equations import Equations, advanced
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
    add,
    to_body,
    to_world,
)
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import Thrust

# All assumed. Shares are of each axis's full thrust, so that they suit any size of vehicle.
DISTURBANCE_SHARE = 0.2
"""The steady load that may be there at the start, if drag at the starting speed is no less."""
WANDER_SHARE = 0.05
"""The share of that load by which it wanders in a second, before adaptation."""
MUNK_ERROR = 0.05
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
START_DRAG = 0.35
"""Too much drag in the model is the greater danger, since the law then pushes too hard."""
TURNING_S = 0.5
"""A moment changes as the vehicle turns, in a way that is steady for about this long."""
ARM_SHARE = 0.35
"""Of the radius of gyration: how far from its place in the file thrust may act."""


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
        self._expect(at.DISTURBANCE, load)
        self._expect(at.CURRENT, water.current_sigma_mps)
        # A body with no vertical thrust is held up by something else, such as its cable.
        self.start_mean[at.FORCE][2] = 0.0 if "heave" in vehicle.axes else -body.net_buoyancy_n
        limits = self._expect_parameters(vehicle)
        self._equations = Equations(self._hull, self.tilts, limits, errors.size)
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

    def _expect_parameters(self, vehicle: Vehicle) -> list[tuple[float, float]]:
        """Set their priors, and give their limits. Only a body with thrust can reveal them."""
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
        return [
            *zip(applied_thrust.LEAST, applied_thrust.MOST, strict=True),
            *[(math.log(GAIN_LIMITS[0]), math.log(GAIN_LIMITS[1]))] * 6,
            *[(math.log(DRAG_LIMITS[0]), math.log(DRAG_LIMITS[1]))] * 6,
            *[(-3 * arm_m, 3 * arm_m)] * 2,
        ]

    def command(self, thrust: Thrust, now_ns: int) -> None:
        self._thrust.command(thrust.force_n, min(thrust.stamp_ns, now_ns))

    def forcing(self, estimate: StateEstimate, scale: Array, dt: float, now_ns: int) -> Forcing:
        """A variance stops growing at its starting value, times any scale above 1."""
        now, (thrust, wrench) = self._equations.of(estimate), self._thrust.take(now_ns)
        x, fade, (u, v, w) = now.x, min(dt / TRIM_MEMORY_S, 1.0), now.through
        munk, errors, quick = MUNK_ERROR * (u * u + v * v + w * w), [], []
        # The thrust is linear in the delay only while that is well known.
        timing = sum(estimate.covariance.item(i, i) for i in (at.STARTUP, at.DELAY))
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
        # A pull that is steady in the world gives a moment that changes as the vehicle turns.
        (roll, pitch, yaw), turning = x[at.MOMENT], TURNING_S * math.hypot(*x[at.RATE]) ** 2
        tilting = turning * (roll * roll + pitch * pitch)
        noise[at.MOMENT] += tilting, tilting, tilting + turning * yaw * yaw
        noise *= self._live
        noise *= estimate.covariance.diagonal() < self._most_variance * np.maximum(scale, 1.0)
        return Forcing(wrench, noise, quick)

    def predict(self, estimate: StateEstimate, forcing: Forcing, dt: float) -> StateEstimate:
        """One step of exponential Euler, which is stable however strong the drag."""
        now = self._equations.of(estimate)
        x, turn = now.x, now.turn
        assert forcing.wrench is not None
        thrust = forcing.wrench.dot((1.0, *x[at.THRUSTERS])).tolist()
        firsts, seconds, places, speeds = advanced(now, thrust, dt)
        euler = euler_rates(x[3], x[4])
        motion = (
            *add(add(x[at.POSITION], x[at.VELOCITY], dt), to_world(turn, places[:3])),
            *turned(x[at.ANGLES], euler, add(places[3:], x[at.RATE], dt)),
            *add(x[at.VELOCITY], to_world(turn, speeds[:3])),
            *add(x[at.RATE], speeds[3:]),
        )

        jacobian = self._transition(dt).copy()
        jacobian[at.ANGLES, at.RATE] = euler
        jacobian[at.ANGLES, at.RATE] *= dt
        angles_known = estimate.covariance.item(3, 3) < 1.0
        jacobian[:12] += self._equations.effects(
            now, forcing, thrust, angles_known, euler, firsts, seconds
        )
        travel_m = self._hull.travelled(estimate.travel_m, now.through, dt)
        return self._carried(estimate, motion, jacobian, forcing.process_noise * dt, travel_m)

    def learnt(self, estimate: StateEstimate, now_ns: int) -> dict[str, float]:
        """With the motion that is still to come from commands that have not yet taken effect."""
        now = self._equations.of(estimate)
        x = now.x
        self._thrust.use(tuple(x[at.THRUSTERS]))
        delay_s = x[at.DELAY]
        *_, places, speeds = advanced(now, self._thrust.pending(now_ns, delay_s), delay_s)
        values = (
            *x[at.FORCE.start : at.GAIN.start],
            *map(math.exp, x[at.GAIN.start : at.DRAG.stop]),
            *x[at.ARM],
            *add(places[:3], to_body(now.turn, x[at.VELOCITY]), delay_s),
            *add(places[3:], x[at.RATE], delay_s),
            *speeds,
        )
        sigma_s = math.sqrt(abs(estimate.covariance.item(at.DELAY, at.DELAY)))
        return dict(zip(LEARNT + AHEAD, values, strict=True), delay_sigma_s=sigma_s)
