"""Finding the vehicle, at the start and after a wrong lock."""

import math
from functools import partial

import numpy as np

from moonpool.frames import add, angles, subtract, wrap
from moonpool.navigation import belief as at
from moonpool.navigation.belief import Array, Belief
from moonpool.navigation.timeline import Timeline, Update
from moonpool.signals import UNKNOWN, State, to_ns

RUN_TO_RECOVER = 5
"""Consistent rejections after which a sensor is believed again. Assumed."""
_DIRECT = ("x", "y", "z", "roll", "pitch", "yaw", "u", "v", "w")
"""Channels that measure one state each, in the order of those states."""


class Lock:
    """Decides when the belief is wrong rather than the measurements."""

    def __init__(self, start_variance: Array, round_s: float) -> None:
        self._start_variance = start_variance
        self._patience_ns = to_ns(max(1.0, 2 * round_s))
        self._runs: dict[str, tuple[int, float]] = {}
        self._offset: tuple[float, ...] = ()
        self._disputes, self._disputed_ns = 0, 0
        self.recoveries = 0

    def judge_channel(self, channel: str, accepted: bool, misfit: float) -> Update | None:
        """After a run of like rejections on a direct channel: an update that forgets its state."""
        count, before = self._runs.pop(channel, (0, misfit))
        if accepted or channel not in _DIRECT:
            return None
        count = count + 1 if abs(misfit - before) < 0.5 * abs(misfit) else 1
        if count < RUN_TO_RECOVER:
            self._runs[channel] = count, misfit
            return None
        self.recoveries += 1
        state = _DIRECT.index(channel)
        states = [state, state + 6, state + 12] if state < 6 else [state, state + 6]
        return partial(
            Belief.forget, states=states, variances=self._start_variance[states].tolist()
        )

    def judge_pose(self, pose: State, timeline: Timeline, gate: float) -> Update | None:
        """If the position is unknown, or long at odds with the net: an update that moves it."""
        belief, dt = timeline.near(pose.stamp_ns)
        x, doubt = belief.mean.tolist(), belief.covariance.diagonal().tolist()
        noise = pose.pose_covariance[::7]
        yaw_off = wrap(angles(pose.orientation)[2] - x[at.YAW]) if noise[5] < UNKNOWN else 0.0
        offset = (*subtract(pose.position_m, add(x[at.POSITION], x[at.VELOCITY], dt)), yaw_off)
        sigmas = [math.sqrt(doubt[i] + noise[i]) for i in (0, 1, 2, at.YAW)]
        if max(doubt[:3]) > 1e4 * max(noise[:3]) or doubt[at.YAW] > 1.0 > noise[5]:
            return partial(self._move, pose)
        if all(abs(off) < gate * sigma for off, sigma in zip(offset, sigmas, strict=True)):
            self._disputes = 0
            return None
        slack = 0.5 * math.hypot(*offset) + gate * math.hypot(*sigmas[:3])
        if not self._disputes or math.dist(offset, self._offset) > slack:
            self._disputes, self._disputed_ns = 0, pose.stamp_ns
        self._disputes, self._offset = self._disputes + 1, offset
        if self._disputes < RUN_TO_RECOVER or pose.stamp_ns - self._disputed_ns < self._patience_ns:
            return None
        self._disputes = 0
        self.recoveries += 1
        return partial(self._move, pose)

    def _move(self, pose: State, belief: Belief) -> None:
        """The pose's ranges are also fused on their own, so it is trusted less than it claims."""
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
        # Whatever was learnt of the motion under a wrong lock is suspect too.
        suspect = [s + k for s in states for k in (6, 12)] + list(range(at.CURRENT.start, at.SIZE))
        belief.mean[at.RANGE_SCALE] = 1.0
        belief.forget(suspect, self._start_variance[suspect].tolist())
