"""Finds the vehicle, at first or after losing it, once enough readings agree with each other.

The latest readings are fitted with a track of nearly constant velocity, each against the depth and
the attitude of its own time. They agree if none lies far from what the others predict of it
(the data snooping of Baarda 1968). A first position from ranges takes in more of them until no
single one decides it.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moonpool.estimation import state as at
from moonpool.estimation.gating import RUN_TO_RECOVER
from moonpool.estimation.measurement import MeasurementModel, Rows
from moonpool.estimation.process_model import START_SPEED_MPS
from moonpool.estimation.state import Array, StateEstimate
from moonpool.frames import angles, wrap
from moonpool.signals import UNKNOWN, ZERO, Signal, State, to_ns, to_s

# All assumed.
AGREEMENT_SIGMAS = 2.6
INFLUENCE_SIGMAS, HARMLESS_M = 2.0, 0.25
"""One reading may move a first position by so many of its standard deviations, or by this far."""
SPEED_MPS = 0.5
ACCELERATION_MPS2 = 0.02
"""Of a vehicle at rest. One under way may also change its velocity by a third in a second."""
GAUGE_ERROR_M = 0.3
BIASES = (0.4, 8.0)
"""The biases allowed for, over the usual: at first, and if readings agree twice as long."""
PATIENCE_S = 1.0
"""A reset waits at least this long."""
_POSE = [0, 1, 2, at.YAW]
_KEPT = 128


class _Reading(NamedTuple):
    signal: Signal
    mean: Array
    """The estimate at its time."""
    unsure: tuple[bool, bool]
    """Whether that estimate did not know the depth, and the yaw."""
    rejected: bool


@dataclass(frozen=True)
class Found:
    """A track that fits: x, y, z and yaw at the time of its first reading, and their rates."""

    stamp_ns: int
    pose: Array
    variances: Array
    rates: Array
    states: list[int]
    """Those of `_POSE` that no other sensor gives."""

    def place(self, estimate: StateEstimate, late_s: float, start_variance: Array) -> None:
        """Move an estimate from `late_s` after that time onto the track.

        The readings are then fused as usual, so the track is trusted less than it claims. Where
        the estimate was drifting from it, the variance of the motion is inflated too.
        """
        own = [_POSE.index(state) for state in self.states]
        estimate.mean[self.states] = (self.pose + late_s * self.rates)[own]
        variances = 9 * self.variances[own] + (START_SPEED_MPS * late_s) ** 2
        estimate.forget(self.states, variances.tolist())
        added, moving = np.zeros(len(estimate.mean)), [state + 6 for state in self.states]
        drift = math.dist(self.rates[own], estimate.mean[moving]) / START_SPEED_MPS
        added[moving] = start_variance[moving] * drift**2
        if estimate.located:
            loads = [*(state + 12 for state in self.states), *range(at.SIZE)[at.CURRENT]]
            added[loads] = start_variance[loads] * min(drift, 2.0) ** 2
            estimate.mean[at.RANGE_SCALE] = 1.0
            estimate.forget([at.RANGE_SCALE], [start_variance[at.RANGE_SCALE]])
        estimate.inflate(added)
        estimate.located = True


class Acquisition:
    """For one source of position. `start` is the filter's first estimate."""

    def __init__(self, model: MeasurementModel, start: StateEstimate, biases: Array) -> None:
        self._model, self._start, self._biases = model, start, biases
        self._readings: deque[_Reading] = deque(maxlen=_KEPT)
        self._fresh = False

    def note(self, signal: Signal, estimate: StateEstimate, rejected: bool) -> None:
        """Take a reading, with the estimate of its time."""
        variances = estimate.covariance.diagonal()
        unsure = (
            2 in self._model.axes or float(variances[2]) > 1.0,
            at.YAW in self._model.axes or float(variances[at.YAW]) > 1.0,
        )
        self._readings.append(_Reading(signal, estimate.mean.copy(), unsure, rejected))
        self._fresh = True

    def search(self, pose: State | None, located: bool) -> Found | None:
        """A track, if the vehicle is not located or a third of the readings were rejected."""
        if not self._fresh or (located and not self._readings[-1].rejected):
            return None
        readings = sorted(self._readings, key=lambda reading: reading.signal.stamp_ns)
        count = self._model.agreeing
        longest = 2 * count - 2
        trials = [*((length, BIASES[0]) for length in range(count, longest)), (longest, BIASES[1])]
        if located:
            since_ns = readings[-1].signal.stamp_ns - to_ns(PATIENCE_S)
            count = max(count, RUN_TO_RECOVER, sum(r.signal.stamp_ns >= since_ns for r in readings))
            trials = [(count, BIASES[0])]
        for length, slack in trials:
            run = readings[-length:]
            if len(run) < length or (located and not _disputed(run)):
                break
            if (start := self._guess(run, pose)) is None:
                return None  # the pose may be on its way
            if found := self._fit(run, start, slack, located):
                self._readings.clear()
                self._fresh = False
                return found
        self._fresh = False
        return None

    def _guess(self, run: list[_Reading], pose: State | None) -> list[float] | None:
        """x, y, z, and a yaw or NaN."""
        if place := self._model.guess(run[-1].signal):
            return [*place, math.nan]
        if pose is None or pose.stamp_ns < run[0].signal.stamp_ns:
            return None
        known = pose.pose_covariance[35] < UNKNOWN
        return [*pose.position_m, angles(pose.orientation)[2] if known else math.nan]

    def _fit(
        self, run: list[_Reading], start: list[float], slack: float, located: bool
    ) -> Found | None:
        first_ns, (no_depth, no_yaw) = run[0].signal.stamp_ns, run[-1].unsure
        if at.YAW in self._model.axes and math.isnan(start[3]):
            return None
        states = [0, 1] + [2] * no_depth + [at.YAW] * (at.YAW in self._model.axes)
        span_s = to_s(run[-1].signal.stamp_ns - first_ns)
        spread = np.zeros(len(self._start.mean))
        spread[:3], spread[at.YAW] = (
            (START_SPEED_MPS * span_s) ** 2,
            no_yaw * (at.YAW not in states),
        )
        rows, times = Rows(len(spread)), list[float]()
        for reading in run:
            trial = StateEstimate(reading.mean.copy(), np.diag(spread * 1.01), ZERO)
            trial.mean[at.RANGE_SCALE :] = self._start.mean[at.RANGE_SCALE :]
            trial.mean[states] = [start[_POSE.index(state)] for state in states]
            self._model.linearise(reading.signal, trial, rows)
            times += [to_s(reading.signal.stamp_ns - first_ns)] * (len(rows.channels) - len(times))
        if len(times) < len(run):
            return None

        # The unknowns: the pose, its rates, their changes, and then the sensor's errors.
        free = np.array([state in states for state in _POSE])
        speed_mps = max(math.hypot(*reading.mean[at.VELOCITY]) for reading in run)
        acceleration = (
            ACCELERATION_MPS2 * (10 if located else 1) + max(speed_mps - START_SPEED_MPS, 0.0) / 3
        )
        others = self._start.covariance.diagonal() * self._biases * slack**2
        others[at.RANGE_SCALE] = self._start.covariance[at.RANGE_SCALE, at.RANGE_SCALE]
        pose_sigmas = np.where(free, 100.0, (0.0, 0.0, GAUGE_ERROR_M, 0.05))
        sigmas = (pose_sigmas, free * (SPEED_MPS + speed_mps), free * acceleration)
        prior = np.concatenate((np.square(sigmas).ravel(), others))
        gradients, t = np.array(rows.gradients), np.array(times)[:, None] - span_s / 2
        slopes = gradients[:, _POSE]
        design = np.hstack((slopes, slopes * t, slopes * t * t / 2, gradients))
        inverse = np.linalg.inv((design * prior).dot(design.T) + np.diag(rows.variances))
        weighted = inverse.dot(rows.innovations)
        if not (weighted**2 <= AGREEMENT_SIGMAS**2 * inverse.diagonal()).all():
            return None
        shared = (design * prior)[:, :12]
        solution, covariance = weighted.dot(shared), np.diag(prior[:12])
        covariance -= shared.T.dot(inverse).dot(shared)
        first_by_ranges = self._model.long_only and not located
        if first_by_ranges and _rests_on_one(shared, covariance, inverse, weighted, span_s):
            return None
        back = np.kron((1.0, -span_s / 2, span_s**2 / 8), np.eye(4))
        pose = np.nan_to_num(start) + back.dot(solution)
        pose[3] = wrap(pose[3])
        variances = np.maximum(back.dot(covariance).dot(back.T).diagonal(), min(rows.variances))
        return Found(first_ns, pose, variances, solution[4:8], states)


def _rests_on_one(
    shared: Array, covariance: Array, inverse: Array, weighted: Array, span_s: float
) -> bool:
    """Whether the track would end far from where it does, were any one reading left out.

    A long range near the end of a short run passes for a velocity, and so seems to agree
    (the influence of Belsley, Kuh and Welsch 1980).
    """
    onward = np.kron((1.0, span_s / 2, span_s**2 / 8), np.eye(4))[:2]
    shifts = onward.dot(shared.T).dot(inverse) * (weighted / inverse.diagonal())
    sigma_m = math.sqrt(abs(onward.dot(covariance).dot(onward.T).trace()))
    return bool(np.hypot(*shifts).max() > max(INFLUENCE_SIGMAS * sigma_m, HARMLESS_M))


def _disputed(run: list[_Reading]) -> bool:
    """Whether the gate has rejected a third of some readings, from the first or second on."""
    return any(r.rejected for r in run[:2]) and 3 * sum(r.rejected for r in run) >= max(len(run), 9)
