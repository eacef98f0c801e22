"""Hands each raw measurement and each thrust command to the cross-checks that can use it."""

import math
import operator
from collections.abc import Sequence

from moonpool.config.vehicle import Vehicle, layout
from moonpool.estimation.validation import Validator, condemnation, warning
from moonpool.frames import add, angles, rotation, subtract, to_body, to_world, wrap
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import (
    UNKNOWN,
    ZERO,
    Attitude,
    Depth,
    Fix,
    Quaternion,
    Signal,
    State,
    Thrust,
    Vector,
    Velocity,
    to_ns,
    to_s,
)
from moonpool.supervision.axes_check import AxesCheck
from moonpool.supervision.cross_checks import DriftCheck, GyroCheck, StillCheck, jump_m, yaw_rate
from moonpool.supervision.thruster_watch import ThrusterWatch

# All assumed.
_UNMOVED = {2: 1.0, 5: math.radians(120)}
"""By axis: how far thrust may seem to move the vehicle while its sensor shows nothing."""
_CHANNELS = {2: "depth", 5: "heading"}
_ZEROS_NS, _GAP_NS = to_ns(2.0), to_ns(2.5)
_ALONE_NS = to_ns(15.0)
"""With no position for so long, nothing else can tell a wrong DVL from a wrong thruster."""
_SUSPECTED_NS = to_ns(15.0)
"""For so long after a DVL has stepped, less evidence of a drift is needed."""
_SWELL_MPS = 0.3
"""Under waves, depth by pressure and speed over the ground may part by this."""
_AFLOAT_M = 0.5
_CAPSIZED_RAD = math.radians(60)
_UPSIDE_DOWN = condemnation("disagrees", "says up when the depth gauge says down: check its axes")
_RUNAWAY = condemnation(
    "disagrees", "says that the vehicle runs against full sway thrust: check its axes"
)


class MotionChecks:
    """What a check finds, it tells the validator of the sensor that it blames.

    `precise` is whether the net measures the pose often enough to show accelerations.
    """

    def __init__(self, vehicle: Vehicle, precise: bool) -> None:
        self._names, self._precise = vehicle.thruster_names, precise
        self.thrusters = ThrusterWatch(vehicle) if vehicle.axes else None
        self._rows = layout(vehicle.thrusters).tolist()
        self._forces_n: Sequence[float] = ()
        self._still: dict[str, tuple[StillCheck, int]] = {}
        self._model, self._full = Hydrodynamics(vehicle.body), authority(vehicle)
        self._gyros: dict[str, GyroCheck] = {}
        self._turned_rad, self._turned_ns = 0.0, 0
        self._across, self._down = DriftCheck(), DriftCheck(_SWELL_MPS, strides=(1,))
        self._dvl: Validator | None = None
        self._acoustic: Validator | None = None
        self._axes = AxesCheck(vehicle) if vehicle.sensors.velocity else None
        self._reckoned_m, self._run_m, self._speed_mps = ZERO, ZERO, ZERO
        self._dvl_ns = self._placed_ns = self._nonzero_ns = self._start_ns = self._cleared_ns = 0
        self._estimate: State | None = None
        self._yaw_rad = 0.0
        self._turns: dict[str, tuple[Quaternion, Vector]] = {}
        self._sources: dict[int, str] = {}
        self.thrust_ns = 0
        """When a thruster last ran."""

    def take_thrust(self, thrust: Thrust, now_ns: int) -> None:
        """Take the commands."""
        if thrust.names == self._names and math.isfinite(sum(thrust.force_n)):
            self._forces_n = thrust.force_n
            self.thrust_ns = now_ns if any(thrust.force_n) else self.thrust_ns
            if self.thrusters:
                self.thrusters.command(thrust.force_n, self._time_s(now_ns))
            if self._axes:
                self._axes.take(thrust)

    def take(self, stream: Validator, signal: Signal, now_ns: int) -> None:
        """Take a reading that its validator has passed."""
        if self._axes:
            self._axes.take(signal)
        if stream.limits.acoustic:
            self._acoustic = stream
        if isinstance(signal, Depth):
            self._take_depth(stream, signal, now_ns)
        elif isinstance(signal, Attitude):
            self._take_attitude(stream, signal, now_ns)
        elif isinstance(signal, Velocity):
            self._take_velocity(stream, signal, now_ns)
        elif isinstance(signal, Fix) and max(signal.covariance[0], signal.covariance[4]) < UNKNOWN:
            sigma_m = math.sqrt(signal.covariance[0]) or stream.inflation * stream.limits.noise
            self.take_place(stream, signal.position_m, sigma_m, signal.stamp_ns, now_ns)

    def take_place(
        self, stream: Validator, place_m: Vector, sigma_m: float, stamp_ns: int, now_ns: int
    ) -> None:
        """Take a position from a fix or from the net, to set against the DVL."""
        self._placed_ns = now_ns
        if self._dvl is None or now_ns - self._dvl_ns > _GAP_NS:
            self._across.restart()
            return
        reckoned = complex(*self._reckoned_m[:2])
        reckoned -= complex(*self._speed_mps[:2]) * to_s(self._dvl_ns - stamp_ns)
        suspected = now_ns < self._cleared_ns
        if self._across.take(stamp_ns, complex(*place_m[:2]), reckoned, sigma_m, suspected):
            self._blame(stream, self._dvl, now_ns)

    def take_estimate(self, estimate: State, now_ns: int) -> None:
        """Its attitude turns the DVL's readings. A precise net's stands for what nothing reads."""
        last, self._estimate = self._estimate, estimate
        if last and self._acoustic and (moved_m := jump_m(last, estimate)):
            words = f"disagreed with the estimate, and has moved it by {moved_m:.1f} m"
            self._acoustic.warn(warning("stepped", words), now_ns)
        if not (self._precise and last) or max(last.pose_covariance[::35]) > 1.0:
            return
        if 5 not in self._sources:
            self._yaw_rad += wrap(angles(estimate.orientation)[2] - self._yaw_rad)
            self._travel(5, self._yaw_rad, estimate.stamp_ns)
        if 2 not in self._sources:
            self._travel(2, estimate.position_m[2], estimate.stamp_ns)
        if self._dvl is None:
            step = subtract(estimate.position_m, last.position_m)
            self._run(to_body(rotation(estimate.orientation), step), 1.0, estimate.stamp_ns)

    def rests_on(self, key: str, axis: int) -> bool:
        """Whether a sensor may be behind what the thruster check knows of the motion on an axis."""
        return self._sources.get(axis, key) == key

    def _take_depth(self, stream: Validator, depth: Depth, now_ns: int) -> None:
        self._sources[2] = stream.key
        afloat = depth.z_m > -_AFLOAT_M  # the surface stops it, whatever the thrust
        self._stood_still(stream, 2, afloat, now_ns)
        if not afloat:
            self._travel(2, depth.z_m, depth.stamp_ns)
        if self._dvl is None or now_ns - self._dvl_ns > _GAP_NS:
            self._down.restart()
        elif self._down.take(depth.stamp_ns, depth.z_m, self._reckoned_m[2], stream.limits.noise):
            self._blame(stream, self._dvl, now_ns)

    def _take_attitude(self, stream: Validator, attitude: Attitude, now_ns: int) -> None:
        (roll, pitch, yaw), stamp_ns = angles(attitude.orientation), attitude.stamp_ns
        if (rate := yaw_rate(attitude, roll, pitch)) is not None:
            self._turned_rad += rate * min(max(to_s(stamp_ns - self._turned_ns), 0.0), 1.0)
            self._turned_ns = stamp_ns
        self._turn(stream.key, attitude)
        if max(abs(roll), abs(pitch)) > _CAPSIZED_RAD or attitude.variance[2] >= UNKNOWN:
            self._gyros.pop(stream.key, None)
            return
        self._stood_still(stream, 5, False, now_ns)
        if self._turned_ns and stamp_ns - self._turned_ns < _GAP_NS / 5:
            check = self._gyros.get(stream.key) or self._gyros.setdefault(stream.key, GyroCheck())
            if finding := check.take(stamp_ns, yaw, self._turned_rad):
                stream.condemn(finding, now_ns)

    def _turn(self, key: str, attitude: Attitude) -> None:
        """Sum the turns about the body's own axes, which go on through a tumble."""
        last, turned = self._turns.get(key, (attitude.orientation, ZERO))
        turned = add(turned, _body_turn(last, attitude.orientation))
        self._turns[key] = attitude.orientation, turned
        for axis, angle, variance in zip((3, 4, 5), turned, attitude.variance, strict=True):
            if variance < UNKNOWN and self._sources.setdefault(axis, key) == key:
                self._travel(axis, angle, attitude.stamp_ns)

    def _take_velocity(self, stream: Validator, velocity: Velocity, now_ns: int) -> None:
        if self._estimate is None or max(velocity.variance) >= UNKNOWN:
            return
        if any(channel.small_step for channel in stream.channels.values()):
            self._cleared_ns = now_ns + _SUSPECTED_NS
        if any(velocity.velocity_mps) or now_ns - self.thrust_ns > _ZEROS_NS / 4:
            self._nonzero_ns = now_ns
        elif now_ns - self._nonzero_ns > _ZEROS_NS:
            stream.condemn(condemnation("frozen", "reports zeros while the thrusters run"), now_ns)
        if (axes := self._axes) and not axes.was_right:
            if axes.is_wrong:
                stream.condemn(_UPSIDE_DOWN, now_ns)
            elif axes.runs_away and now_ns - self._placed_ns > _ALONE_NS:
                stream.condemn(_RUNAWAY, now_ns)
        gap_ns, self._dvl_ns = velocity.stamp_ns - self._dvl_ns, velocity.stamp_ns
        self._dvl, self._sources[0], self._sources[1] = stream, stream.key, stream.key
        self._speed_mps = to_world(rotation(self._estimate.orientation), velocity.velocity_mps)
        if 0 < gap_ns < _GAP_NS:
            self._reckoned_m = add(self._reckoned_m, self._speed_mps, to_s(gap_ns))
            self._run(velocity.velocity_mps, to_s(gap_ns), velocity.stamp_ns)

    def _blame(self, other: Validator, dvl: Validator, now_ns: int) -> None:
        """Of a DVL and a position that drift apart, one that has stood quite still is wrong."""
        if all(channel.repeats > 1 for channel in other.channels.values()):
            other.condemn(condemnation("frozen", "is frozen, though the DVL shows motion"), now_ns)
        else:
            dvl.condemn(condemnation("disagrees", f"drifts from {other.limits.noun}"), now_ns)

    def _stood_still(self, stream: Validator, axis: int, excused: bool, now_ns: int) -> None:
        if not self._full[axis] or not (channel := stream.channels.get(_CHANNELS[axis])):
            return
        if stream.key not in self._still:
            drag = self._model.linear[axis], self._model.translation[1][axis]
            mass = self._model.translation[0][axis]
            self._still[stream.key] = (
                StillCheck(mass, drag, self._full[axis], _UNMOVED[axis]),
                now_ns,
            )
        check, last_ns = self._still[stream.key]
        self._still[stream.key] = check, now_ns
        force = sum(map(operator.mul, self._rows[axis], self._forces_n))
        if check.take(force, channel.repeats > 0 and not excused, to_s(now_ns - last_ns)):
            words = "is frozen: it stood still while the thrust should have moved it"
            stream.condemn(condemnation("frozen", words), now_ns)

    def _run(self, velocity_mps: Vector, dt_s: float, stamp_ns: int) -> None:
        self._run_m = add(self._run_m, velocity_mps, dt_s)
        self._travel(0, self._run_m[0], stamp_ns)
        self._travel(1, self._run_m[1], stamp_ns)

    def _travel(self, axis: int, value: float, stamp_ns: int) -> None:
        if self.thrusters:
            self.thrusters.check.travel(axis, value, self._time_s(stamp_ns))

    def _time_s(self, time_ns: int) -> float:
        self._start_ns = self._start_ns or time_ns
        return to_s(time_ns - self._start_ns)


def _body_turn(before: Quaternion, after: Quaternion) -> Vector:
    """The small rotation from one orientation to the next, about the body's axes."""
    (p, q, r, a), (x, y, z, b) = before, after
    twice = math.copysign(2.0, a * b + p * x + q * y + r * z)
    return (
        twice * (a * x - b * p - q * z + r * y),
        twice * (a * y - b * q - r * x + p * z),
        twice * (a * z - b * r - p * y + q * x),
    )
