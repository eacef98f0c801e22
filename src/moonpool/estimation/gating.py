"""Finding the vehicle, at the start and after a wrong lock."""

import math
from functools import partial

import numpy as np

from moonpool.estimation import state as at
from moonpool.estimation.history import Timeline, Update
from moonpool.estimation.motion_model import START_SPEED_MPS
from moonpool.estimation.state import Array, Belief
from moonpool.frames import add, angles, subtract, wrap
from moonpool.signals import UNKNOWN, State, to_ns, to_s

RUN_TO_RECOVER = 5
"""Consistent rejections after which a sensor is believed again. Assumed."""
_SHORTEST_SPAN_S = 0.3
_DIRECT = ("x", "y", "z", "roll", "pitch", "yaw", "u", "v", "w")
"""Channels that measure one state each, in the order of those states."""


class Lock:
    """Decides when the belief is wrong rather than the measurements."""

    def __init__(self, start_variance: Array, round_s: float) -> None:
        self._start_variance = start_variance
        self._patience_ns = to_ns(max(1.0, 2 * round_s))
        self._runs: dict[str, tuple[int, float, int]] = {}
        self._offset: tuple[float, ...] = ()
        self._first_offset: tuple[float, ...] = ()
        self._disputes, self._disputed_ns = 0, 0
        self.recoveries = 0

    def judge_channel(
        self, channel: str, accepted: bool, misfit: float, stamp_ns: int
    ) -> Update | None:
        """After a run of like rejections on a direct channel: an update that makes room for it.

        The loop cannot wait long for its angles or its depth, so their run is short.
        """
        count, before, since_ns = self._runs.pop(channel, (0, misfit, stamp_ns))
        if accepted or channel not in _DIRECT:
            return None
        acoustic = channel in ("x", "y")
        alike = abs(misfit - before) < 0.5 * abs(misfit) if acoustic else misfit * before > 0
        count, since_ns = (count + 1, since_ns) if alike else (1, stamp_ns)
        if count < (RUN_TO_RECOVER if acoustic else 2):
            self._runs[channel] = count, misfit, since_ns
            return None
        self.recoveries += 1
        state, added = _DIRECT.index(channel), np.zeros(at.SIZE)
        if state < 6:
            span_s = max(2 * to_s(stamp_ns - since_ns), _SHORTEST_SPAN_S)
            added[[state, state + 6]] = misfit**2, (misfit / span_s) ** 2
            added[state + 12] = self._start_variance[state + 12]
        else:
            added[at.VELOCITY], added[at.FORCE] = misfit**2, self._start_variance[at.FORCE]
        return partial(Belief.loosen, variances=added * (self._start_variance > 0))

    def judge_pose(self, pose: State, timeline: Timeline, gate: float) -> Update | None:
        """If the position is unknown, or long at odds with the net: an update that moves it."""
        belief, dt = timeline.near(pose.stamp_ns)
        x, doubt = belief.mean.tolist(), belief.covariance.diagonal().tolist()
        noise = pose.pose_covariance[::7]
        yaw_off = wrap(angles(pose.orientation)[2] - x[at.YAW]) if noise[5] < UNKNOWN else 0.0
        offset = (*subtract(pose.position_m, add(x[at.POSITION], x[at.VELOCITY], dt)), yaw_off)
        sigmas = [math.sqrt(doubt[i] + noise[i]) for i in (0, 1, 2, at.YAW)]
        if max(doubt[:3]) > 1e4 * max(noise[:3]) or doubt[at.YAW] > 1.0 > noise[5]:
            return partial(self._move, pose, 0.0)
        if all(abs(off) < gate * sigma for off, sigma in zip(offset, sigmas, strict=True)):
            self._disputes = 0
            return None
        slack = 0.5 * math.hypot(*offset) + gate * math.hypot(*sigmas[:3])
        if not self._disputes or math.dist(offset, self._offset) > slack:
            self._disputes, self._disputed_ns, self._first_offset = 0, pose.stamp_ns, offset
        self._disputes, self._offset = self._disputes + 1, offset
        if self._disputes < RUN_TO_RECOVER or pose.stamp_ns - self._disputed_ns < self._patience_ns:
            return None
        self._disputes = 0
        self.recoveries += 1
        drift = math.dist(offset, self._first_offset) / to_s(pose.stamp_ns - self._disputed_ns)
        return partial(self._move, pose, drift)

    def _move(self, pose: State, drift_mps: float, belief: Belief) -> None:
        """The pose's ranges are also fused on their own, so it is trusted less than it claims.

        If the belief was drifting from the net, then its motion is in doubt as well as its place.
        """
        noise = np.array(pose.pose_covariance[::7])
        states = [0, 1]
        off_z = abs(pose.position_m[2] - belief.mean[2])
        if belief.covariance[2, 2] > noise[2] or off_z > 4 * math.sqrt(noise[2]):
            states.append(2)
        found = [*pose.position_m, *angles(pose.orientation)]
        off_yaw = abs(wrap(found[at.YAW] - belief.mean[at.YAW]))
        if belief.covariance[at.YAW, at.YAW] > noise[at.YAW] or off_yaw > 4 * math.sqrt(noise[5]):
            states += [at.YAW] if noise[at.YAW] < UNKNOWN else []
        belief.mean[states] = np.take(found, states)
        belief.forget(states, (9 * noise[states]).tolist())
        belief.mean[at.RANGE_SCALE] = 1.0
        belief.forget([at.RANGE_SCALE], [self._start_variance[at.RANGE_SCALE]])
        added = np.zeros(at.SIZE)
        motion = [s + k for s in states for k in (6, 12)] + list(range(at.SIZE))[at.CURRENT]
        added[motion] = self._start_variance[motion] * min(drift_mps / START_SPEED_MPS, 2.0) ** 2
        belief.loosen(added)
