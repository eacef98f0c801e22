"""The rules that reject a measurement, and that reset an estimate after a run of rejections."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from moonpool.config.deep import Deep
from moonpool.estimation import state as at
from moonpool.estimation.history import History, Update
from moonpool.estimation.motion_model import START_SPEED_MPS
from moonpool.estimation.state import Array, StateEstimate
from moonpool.estimation.validation import CLOCK_ERROR_NS, is_valid
from moonpool.frames import add, angles, subtract, wrap
from moonpool.signals import UNKNOWN, Fix, State, to_ns, to_s

RUN_TO_RECOVER = 5
"""Consistent rejections after which a sensor is accepted again. Assumed."""
MORRISON_RUN = 4
"""The like for Morrison's observer, which counts every rejection. Assumed."""
_SHORTEST_SPAN_S = 0.3
_DIRECT = ("x", "y", "z", "roll", "pitch", "yaw", "u", "v", "w")
"""Channels that measure one state each, in the order of those states."""

# All assumed.
_GATE_SIGMAS = 6.0
_SURPRISE_MPS = 0.5
"""The point's velocity changes by no more than this from one fix to the next."""
_HEAVE_M = 5.0
_AGREEING = 3
"""So many rejected fixes in a row that agree with each other are accepted after all."""


class ResetRule:
    """Resets the filter after a run of consistent rejections."""

    def __init__(self, start_variance: Array, round_s: float) -> None:
        self._start_variance = start_variance
        self._patience_ns = to_ns(max(1.0, 2 * round_s))
        self._runs: dict[str, tuple[int, float, int]] = {}
        self._offset: tuple[float, ...] = ()
        self._first_offset: tuple[float, ...] = ()
        self._rejections, self._rejected_ns = 0, 0
        self.recoveries = 0

    def gate_channel(
        self, channel: str, accepted: bool, innovation: float, stamp_ns: int
    ) -> Update | None:
        """Inflate the covariance of a state whose sensor was rejected repeatedly with one sign.

        The loop cannot wait long for its angles or its depth, so their run is short.
        """
        count, before, since_ns = self._runs.pop(channel, (0, innovation, stamp_ns))
        if accepted or channel not in _DIRECT:
            return None
        acoustic = channel in ("x", "y")
        alike = (
            abs(innovation - before) < 0.5 * abs(innovation)
            if acoustic
            else innovation * before > 0
        )
        count, since_ns = (count + 1, since_ns) if alike else (1, stamp_ns)
        if count < (RUN_TO_RECOVER if acoustic else 2):
            self._runs[channel] = count, innovation, since_ns
            return None
        self.recoveries += 1
        state, added = _DIRECT.index(channel), np.zeros(at.SIZE)
        if state < 6:
            span_s = max(2 * to_s(stamp_ns - since_ns), _SHORTEST_SPAN_S)
            added[[state, state + 6]] = innovation**2, (innovation / span_s) ** 2
            added[state + 12] = self._start_variance[state + 12]
        else:
            added[at.VELOCITY], added[at.FORCE] = innovation**2, self._start_variance[at.FORCE]
        return partial(StateEstimate.inflate, variances=added * (self._start_variance > 0))

    def gate_pose(self, pose: State, history: History, gate: float) -> Update | None:
        """Reset the position to the net's if it is unknown, or has disagreed with it for long."""
        estimate, dt = history.near(pose.stamp_ns)
        x, variances = estimate.mean.tolist(), estimate.covariance.diagonal().tolist()
        noise = pose.pose_covariance[::7]
        yaw_off = wrap(angles(pose.orientation)[2] - x[at.YAW]) if noise[5] < UNKNOWN else 0.0
        offset = (*subtract(pose.position_m, add(x[at.POSITION], x[at.VELOCITY], dt)), yaw_off)
        sigmas = [math.sqrt(variances[i] + noise[i]) for i in (0, 1, 2, at.YAW)]
        if max(variances[:3]) > 1e4 * max(noise[:3]) or variances[at.YAW] > 1.0 > noise[5]:
            return partial(self._move, pose, 0.0)
        if all(abs(off) < gate * sigma for off, sigma in zip(offset, sigmas, strict=True)):
            self._rejections = 0
            return None
        slack = 0.5 * math.hypot(*offset) + gate * math.hypot(*sigmas[:3])
        if not self._rejections or math.dist(offset, self._offset) > slack:
            self._rejections, self._rejected_ns, self._first_offset = 0, pose.stamp_ns, offset
        self._rejections, self._offset = self._rejections + 1, offset
        if (
            self._rejections < RUN_TO_RECOVER
            or pose.stamp_ns - self._rejected_ns < self._patience_ns
        ):
            return None
        self._rejections = 0
        self.recoveries += 1
        drift = math.dist(offset, self._first_offset) / to_s(pose.stamp_ns - self._rejected_ns)
        return partial(self._move, pose, drift)

    def _move(self, pose: State, drift_mps: float, estimate: StateEstimate) -> None:
        """The pose's ranges are also fused on their own, so it is trusted less than it claims.

        If the estimate was drifting from the net, the variance of its motion is inflated too.
        """
        noise = np.array(pose.pose_covariance[::7])
        states = [0, 1]
        off_z = abs(pose.position_m[2] - estimate.mean[2])
        if estimate.covariance[2, 2] > noise[2] or off_z > 4 * math.sqrt(noise[2]):
            states.append(2)
        found = [*pose.position_m, *angles(pose.orientation)]
        off_yaw = abs(wrap(found[at.YAW] - estimate.mean[at.YAW]))
        if estimate.covariance[at.YAW, at.YAW] > noise[at.YAW] or off_yaw > 4 * math.sqrt(noise[5]):
            states += [at.YAW] if noise[at.YAW] < UNKNOWN else []
        estimate.mean[states] = np.take(found, states)
        estimate.forget(states, (9 * noise[states]).tolist())
        estimate.mean[at.RANGE_SCALE] = 1.0
        estimate.forget([at.RANGE_SCALE], [self._start_variance[at.RANGE_SCALE]])
        added = np.zeros(at.SIZE)
        motion = [s + k for s in states for k in (6, 12)] + list(range(at.SIZE))[at.CURRENT]
        added[motion] = self._start_variance[motion] * min(drift_mps / START_SPEED_MPS, 2.0) ** 2
        estimate.inflate(added)


class FixGate:
    """For a point on a long cable: gates each fix against the line through the last two."""

    def __init__(
        self, deep: Deep, transponder: str | None, noise_m: float, way_mps: Sequence[float]
    ) -> None:
        self._deep, self.transponder, self._noise_m = deep, transponder, noise_m
        self._way_mps = [*way_mps, 0.0]
        self._accepted: list[Fix] = []
        self._suspect: list[Fix] = []
        self.rejected = 0

    @property
    def latest(self) -> Fix | None:
        """The newest that was accepted."""
        return self._accepted[-1] if self._accepted else None

    @property
    def rise_mps(self) -> float:
        """The point's upward speed."""
        return self._velocity(self._accepted)[2]

    def noise_m(self, fix: Fix) -> float:
        """The standard deviation of a fix."""
        return math.sqrt(fix.covariance[0]) if fix.covariance[0] > 0 else self._noise_m

    def take(self, fix: Fix, now_ns: int) -> bool:
        """Whether it is of the controlled point, new, and accepted."""
        if fix.transponder != self.transponder:
            return False
        timely = -CLOCK_ERROR_NS <= now_ns - fix.stamp_ns <= to_ns(self._deep.fix_timeout_s)
        newest = max((x.stamp_ns for x in self._accepted + self._suspect), default=-1)
        known = is_valid(fix) and max(fix.covariance[::4]) < UNKNOWN
        if timely and known and fix.stamp_ns > newest:
            if self._continues(self._accepted, fix):
                self._accepted, self._suspect = [*self._accepted[-1:], fix], []
                return True
            self._suspect = [*self._suspect, fix] if self._continues(self._suspect, fix) else [fix]
            if len(self._suspect) >= _AGREEING:
                self._accepted, self._suspect = self._suspect[-2:], []
                return True
        self.rejected += 1
        return False

    def _continues(self, track: list[Fix], fix: Fix) -> bool:
        if not track:
            return True
        last, velocity = track[-1], self._velocity(track)
        since_s = to_s(fix.stamp_ns - last.stamp_ns)
        east, north, up = (
            new - old - speed * since_s
            for new, old, speed in zip(fix.position_m, last.position_m, velocity, strict=True)
        )
        gate_m = _GATE_SIGMAS * 2 * self.noise_m(fix) + _SURPRISE_MPS * since_s
        return math.hypot(east, north) <= gate_m and abs(up) <= gate_m + _HEAVE_M

    def _velocity(self, track: list[Fix]) -> list[float]:
        """FixGate that are closer together than the period would give mostly noise."""
        if len(track) < 2:
            return self._way_mps
        old, new = track[-2:]
        since_s = to_s(new.stamp_ns - old.stamp_ns)
        span_s = max(since_s, self._deep.period_s)
        parts = zip(old.position_m, new.position_m, self._way_mps, strict=True)
        return [way + (b - a - way * since_s) / span_s for a, b, way in parts]
