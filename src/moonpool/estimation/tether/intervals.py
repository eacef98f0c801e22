"""What was measured of the vehicle and the cable's top, as means over the estimator's step."""

import math
from dataclasses import dataclass

import numpy as np

from moonpool.config.vehicle import Vehicle
from moonpool.estimation.tether.mesh import Array
from moonpool.frames import add, point_of, rotation, scale, subtract, to_world, velocity_at
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import Propulsion
from moonpool.signals import ZERO, Numbers, State, Vector, to_s

SMOOTHING_S = 8.0
"""An end follows its velocity, and its measured position only over this time. To the cable, a
jump in a fix would be a jerk on its end."""


@dataclass(frozen=True)
class Interval:
    """Vectors are in the world frame. A load is a force, followed by the moment in yaw."""

    duration_s: float
    end_m: Array
    """The tow point at the end of the interval, as are the next three."""
    top_m: Array
    length_m: float
    turn: Array
    """From the body's axes to the world's."""
    velocity_mps: Array
    thrust: Array
    other: Array
    """Buoyancy, inertia, and the drag of turning."""
    sigma_m: float
    """Of the position, as the next is of the velocity."""
    sigma_mps: float
    tensions_n: Numbers
    """Every reading of the tension cell."""


class Track:
    """A complementary filter of a position and its velocity."""

    def __init__(self) -> None:
        self.position_m: Vector | None = None
        self.velocity_mps, self._stamp_ns = ZERO, 0

    def take(self, stamp_ns: int, position_m: Vector, velocity_mps: Vector) -> None:
        dt = to_s(stamp_ns - self._stamp_ns)
        if self.position_m is not None and 0 <= dt < SMOOTHING_S:
            coasted = add(self.position_m, add(self.velocity_mps, velocity_mps), dt / 2)
            position_m = add(coasted, subtract(position_m, coasted), dt / SMOOTHING_S)
        self.position_m, self.velocity_mps, self._stamp_ns = position_m, velocity_mps, stamp_ns


class Averager:
    """Sums the vehicle's motion and thrust from one `close` to the next."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._thrusters = vehicle, Propulsion(vehicle)
        self._mass, self._drag = Hydrodynamics(vehicle.body).translation
        self._first: State | None = None
        self._last, self._travel_m, self._end = State(0, ZERO, (0, 0, 0, 1)), ZERO, Track()
        self._from_m = self._mean_mps = np.array(ZERO)
        self._thrust_ns: int | None = None
        self._impulses = [0.0] * len(vehicle.thrusters)
        self.tensions_n: list[float] = []

    def command(self, force_n: Numbers, now_ns: int) -> None:
        """Take the thrusters' commands."""
        self._spin(now_ns)
        self._thrusters.commands_n = force_n

    def restart(self) -> None:
        """Begin again with the next state."""
        self._first = None
        self.tensions_n.clear()

    def take(self, state: State, now_ns: int) -> float:
        """Take an estimate, and give the seconds gathered so far."""
        turn, lever_m = rotation(state.orientation), self._vehicle.tow_point.position_m
        if self._first is None:
            self._end = Track()
            self._end.take(state.stamp_ns, point_of(state, lever_m), ZERO)
            self._open(state, now_ns)
        else:
            dt = to_s(state.stamp_ns - self._last.stamp_ns)
            self._travel_m = add(self._travel_m, to_world(turn, state.velocity_mps), dt)
        self._last = state
        velocity_mps = to_world(turn, velocity_at(state, lever_m))
        self._end.take(state.stamp_ns, point_of(state, lever_m), velocity_mps)
        return to_s(state.stamp_ns - (self._first or state).stamp_ns)

    @property
    def quickening_mps(self) -> Array:
        """The tow point's velocity now, less its mean over the last interval."""
        return np.asarray(self._end.velocity_mps - self._mean_mps)

    def close(self, top_m: Vector, length_m: float, now_ns: int) -> Interval:
        """The interval up to the last state."""
        assert self._first is not None
        first, last, body = self._first, self._last, self._vehicle.body
        dt = to_s(last.stamp_ns - first.stamp_ns)
        self._spin(now_ns)
        wrench = self._thrusters.layout.dot(self._impulses) / to_s(max(now_ns - self._open_ns, 1))
        before, turn = np.array(rotation(first.orientation)), np.array(rotation(last.orientation))
        gained = turn @ np.multiply(self._mass[:3], last.velocity_mps)
        gained -= before @ np.multiply(self._mass[:3], first.velocity_mps)
        rates = first.rate_rad_s[2], last.rate_rad_s[2]
        rate = 0.5 * sum(rates)
        turning = self._mass[5] * (rates[1] - rates[0]) / dt
        turning += (body.linear_drag[5] + self._drag[5] * abs(rate)) * rate
        interval = Interval(
            dt,
            np.array(self._end.position_m),
            np.array(top_m),
            length_m,
            turn,
            np.array(scale(self._travel_m, 1 / dt)),
            np.append(0.5 * (before + turn) @ wrench[:3], wrench[5]),
            np.append((0.0, 0.0, body.net_buoyancy_n) - gained / dt, -turning),
            math.sqrt(max(*last.pose_covariance[:8:7], 0.0)),
            math.sqrt(max(*last.twist_covariance[:8:7], 0.0)),
            tuple(self.tensions_n),
        )
        self._mean_mps = (interval.end_m - self._from_m) / dt
        self._open(last, now_ns)
        return interval

    def _open(self, state: State, now_ns: int) -> None:
        self._spin(now_ns)
        self._from_m = np.array(self._end.position_m)
        self._first, self._open_ns, self._travel_m = state, now_ns, ZERO
        self._impulses = [0.0] * len(self._impulses)
        self.tensions_n.clear()

    def _spin(self, now_ns: int) -> None:
        if self._thrust_ns is not None and now_ns > self._thrust_ns:
            dt = to_s(now_ns - self._thrust_ns)
            pairs = zip(self._impulses, self._thrusters.thrusts(dt), strict=True)
            self._impulses = [impulse + thrust * dt for impulse, thrust in pairs]
        self._thrust_ns = now_ns
