"""Sensor against sensor, and sensor against thrust. Every figure here is assumed."""

import math
from collections import deque
from statistics import median

from moonpool.estimation.validation import Finding, condemnation
from moonpool.frames import wrap
from moonpool.signals import Attitude, State, to_ns, to_s

_GYRO_MEMORY_S = 5.0
_GYRO_LIMIT_RAD = math.radians(50)
_BLOCK_NS = to_ns(2.5)
_DRIFT_MPS = 0.15
_MISALIGNMENT = 0.4
"""Of the distance run: what a compass error of over 20° would explain."""
_JUMP_M, _JUMP_SIGMAS = 1.0, 6.0
_TRIM_S = 3.0
_STICTION = 0.03
"""Of full thrust: a change that need not move the vehicle."""


class GyroCheck:
    """The turn that a compass shows, against the turn that gyros have measured."""

    def __init__(self) -> None:
        self._last: tuple[int, float, float] | None = None
        self._apart_rad = 0.0

    def take(self, stamp_ns: int, yaw_rad: float, turned_rad: float) -> Finding | None:
        """`turned_rad` is the gyros' integral so far."""
        last, self._last = self._last, (stamp_ns, yaw_rad, turned_rad)
        if last is None or not 0 < (dt_s := to_s(stamp_ns - last[0])) < 1:
            return None
        fading = math.exp(-dt_s / _GYRO_MEMORY_S)
        self._apart_rad = wrap(fading * self._apart_rad + yaw_rad - last[1] - turned_rad + last[2])
        if abs(self._apart_rad) < _GYRO_LIMIT_RAD:
            return None
        return condemnation("disagrees", "does not turn as the gyros do")


def yaw_rate(attitude: Attitude, roll_rad: float, pitch_rad: float) -> float | None:
    """The rate of yaw from gyros, if there are any and the body is not too steep."""
    if attitude.rate_rad_s is None or (level := math.cos(pitch_rad)) < 0.5:
        return None
    _, q, r = attitude.rate_rad_s
    rate = (q * math.sin(roll_rad) + r * math.cos(roll_rad)) / level
    return rate if math.isfinite(rate) else None


def jump_m(before: State, after: State) -> float:
    """How far an estimate has moved sideways, if neither its speed nor its variance allows it."""
    moved_m = math.dist(before.position_m[:2], after.position_m[:2])
    run_m = math.hypot(*before.velocity_mps) * to_s(after.stamp_ns - before.stamp_ns)
    variance = before.pose_covariance[0] + before.pose_covariance[7]
    beyond_m = moved_m - run_m
    return moved_m if beyond_m > _JUMP_M and beyond_m**2 > _JUMP_SIGMAS**2 * variance else 0.0


class DriftCheck:
    """Dead reckoning against a measured position, in one or two coordinates.

    Their difference is taken as a median over each of three spans of time. An outlier moves no
    median, and a step in the position parts only two of them. A wrong velocity parts all three.
    """

    def __init__(self, least_mps: float = _DRIFT_MPS) -> None:
        self._least_mps = least_mps
        self._rows: list[tuple[int, complex, complex]] = []
        self._blocks: deque[tuple[float, complex, complex, float]] = deque(maxlen=3)

    def restart(self) -> None:
        """Forget all, as after a gap in the dead reckoning."""
        self._rows.clear()
        self._blocks.clear()

    def take(self, stamp_ns: int, measured: complex, reckoned: complex, sigma_m: float) -> bool:
        """Whether the two have just been found to drift apart."""
        rows = self._rows
        rows.append((stamp_ns, measured - reckoned, reckoned))
        if stamp_ns - rows[0][0] < _BLOCK_NS * (1 - 1 / len(rows)) or len(rows) < 2:
            return False
        apart = complex(median(r[1].real for r in rows), median(r[1].imag for r in rows))
        middle_ns, _, middle = rows[len(rows) // 2]
        self._blocks.append((to_s(middle_ns), apart, middle, sigma_m / math.sqrt(len(rows))))
        rows.clear()
        if len(self._blocks) < 3:
            return False
        a, b, c = self._blocks
        for old, new in ((a, b), (b, c)):
            allowed_m = self._least_mps * (new[0] - old[0]) + _MISALIGNMENT * abs(new[2] - old[2])
            if abs(new[1] - old[1]) < allowed_m + 3 * new[3]:
                return False
        first, second = b[1] - a[1], c[1] - b[1]
        return (first * second.conjugate()).real > 0.5 * abs(first) * abs(second)


class StillCheck:
    """How far a change of thrust should have moved one axis while its sensor stood still.

    This finds a frozen sensor that is too coarse or too quiet for the validator to tell.
    """

    def __init__(self, mass: float, drag: tuple[float, float], full: float, limit: float) -> None:
        self._mass, self._drag, self._slack, self._limit = mass, drag, _STICTION * full, limit
        self._trim = self._speed = self._moved = 0.0

    def take(self, force: float, still: bool, dt_s: float) -> bool:
        """Whether the axis should by now have moved by more than the limit."""
        if not still:
            self._trim += (force - self._trim) * min(dt_s / _TRIM_S, 1.0)
            self._speed = self._moved = 0.0
            return False
        change = force - self._trim
        change = math.copysign(max(abs(change) - self._slack, 0.0), change)
        damping = self._drag[0] + self._drag[1] * abs(self._speed)
        self._speed = (self._mass * self._speed + change * dt_s) / (self._mass + damping * dt_s)
        self._moved += self._speed * dt_s
        return abs(self._moved) > self._limit
