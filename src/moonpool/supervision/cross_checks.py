"""Sensor against sensor, and sensor against thrust. Every figure here is assumed."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from moonpool.estimation.validation import Finding, condemnation
from moonpool.frames import wrap
from moonpool.signals import Attitude, State, to_ns, to_s

_GYRO_MEMORY_S = 5.0
_GYRO_LIMIT_RAD = math.radians(50)
_BLOCK_NS = to_ns(2.5)
_STRIDES = (1, 2, 4)
"""How many blocks apart those are that are compared."""
_DRIFT_MPS = 0.15
_MISALIGNMENT = 0.4
"""Of the distance run: what a compass error of over 20° would explain."""
_BEND_RAD, _UNEVEN = math.radians(60), 3.0
"""A drift is steady if its direction and its speed change by less than these."""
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


class _Block(NamedTuple):
    """The middle of a few seconds of positions."""

    time_s: float
    apart: complex
    reckoned: complex
    sigma_m: float
    readings: int


class DriftCheck:
    """Dead reckoning against a measured position, in one or two coordinates.

    Their difference is taken as a median over each block of time, and three blocks are compared.
    An outlier moves no median, and a step in the position parts only two of them. A wrong velocity
    parts all three. Blocks that are further apart show a slower drift, but later.
    """

    def __init__(self, least_mps: float = _DRIFT_MPS, strides: Sequence[int] = _STRIDES) -> None:
        self._least_mps, self._strides = least_mps, strides
        self._rows: list[tuple[int, complex, complex]] = []
        self._blocks: deque[_Block] = deque(maxlen=2 * max(strides) + 1)

    def restart(self) -> None:
        """Forget all, as after a gap in the dead reckoning."""
        self._rows.clear()
        self._blocks.clear()

    def take(
        self,
        stamp_ns: int,
        measured: complex,
        reckoned: complex,
        sigma_m: float,
        suspected: bool = False,
    ) -> bool:
        """Whether the two have just been found to drift apart.

        If the velocity is `suspected` on other evidence, two blocks that part are enough.
        """
        rows, blocks = self._rows, self._blocks
        rows.append((stamp_ns, measured - reckoned, reckoned))
        if stamp_ns - rows[0][0] < _BLOCK_NS * (1 - 1 / len(rows)) or len(rows) < 2:
            return False
        # The mean of the middle two would turn a step between them into a slope.
        apart = complex(median_low(r[1].real for r in rows), median_low(r[1].imag for r in rows))
        middle_ns, _, middle = rows[len(rows) // 2]
        blocks.append(last := _Block(to_s(middle_ns), apart, middle, sigma_m, len(rows)))
        rows.clear()
        for stride in self._strides:
            if len(blocks) > stride and (second := self._parted(blocks[-1 - stride], last, stride)):
                if suspected:
                    return True
                if len(blocks) > 2 * stride:
                    first = self._parted(blocks[-1 - 2 * stride], blocks[-1 - stride], stride)
                    ratio, bend_rad = cmath.polar(first / second)
                    if 1 / _UNEVEN < ratio < _UNEVEN and abs(bend_rad) < _BEND_RAD:
                        return True
        return False

    def _parted(self, old: _Block, new: _Block, stride: int) -> complex:
        """The change of the difference, or zero if sound sensors could explain it."""
        change, reckoned = new.apart - old.apart, new.reckoned - old.reckoned
        run_m = min(abs(reckoned), abs(reckoned + change))
        # Over a longer time, the part of a position's error that lasts does not average out.
        sigma_m = new.sigma_m / math.sqrt(new.readings if stride == 1 else 1)
        allowed_m = self._least_mps * (new.time_s - old.time_s) / math.sqrt(stride)
        return change if abs(change) >= allowed_m + _MISALIGNMENT * run_m + 3 * sigma_m else 0j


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
