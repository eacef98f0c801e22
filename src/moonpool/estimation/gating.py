"""The innovation gate, and the rule that resets an estimate after a run of rejections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moonpool.config.deep import Deep
from moonpool.estimation import state as at
from moonpool.estimation.measurement import MeasurementModel, Rows
from moonpool.estimation.state import StateEstimate
from moonpool.estimation.validation import CLOCK_ERROR_NS, is_valid
from moonpool.frames import clip
from moonpool.signals import UNKNOWN, Fix, to_ns, to_s

# All assumed.
RUN_TO_RECOVER = 5
"""Consistent rejections after which a sensor is accepted again."""
MORRISON_RUN = 4
"""The like for Morrison's observer, which counts every rejection."""
IGNORED_RATIO = 9.0
"""A reading with a test ratio above this, which is three times the gate, is not fused at all."""
BLOW_SIGMAS, BLOW_AGE_S = 2.5, 0.1
"""A velocity further than this from its prediction is taken for a blow, struck this long ago."""
MISSED_S, MISSED_MPS = 0.25, 2.0
"""A velocity that is ignored may have been true. The position is made less certain by what it would
give in this time, up to this speed, so that the next fix can decide."""
DRIFT_ALLOWANCE, DRIFT_MOST, DRIFT_ENOUGH, DRIFT_JUMP = 1.0, 4.0, 4.0, 6.0
"""In standard deviations: what is taken from each innovation, its limit, the telling sum, and an
innovation that is too sudden to be motion."""
_GATE_SIGMAS = 6.0
_SURPRISE_MPS = 0.5
"""The point's velocity changes by no more than this from one fix to the next."""
_HEAVE_M = 5.0
_AGREEING = 3
"""So many rejected fixes in a row that agree with each other are accepted after all."""


def test_ratio(innovation: float, variance: float, sigmas: float) -> float:
    """The squared innovation over the squared gate. Above 1, a reading counts as rejected."""
    return innovation * innovation / (sigmas * sigmas * variance)


test_ratio.__test__ = False  # type: ignore[attr-defined]  # for pytest, where a test imports it


class Gated(NamedTuple):
    """What the gate made of one scalar of a reading."""

    ratio: float
    channel: str
    innovation: float
    variance: float


def fuse(
    estimate: StateEstimate, source: str, rows: Rows, sigmas: float, model: MeasurementModel
) -> list[Gated]:
    """Gate each scalar of a reading, and update the estimate with those that may be used.

    One just outside the gate may mean that the vehicle was pushed, so it is fused as if its noise
    were just large enough to pass. A range that is too long is multipath, and is left out. A
    surprising velocity inflates the state's variance instead: the model yields to the sensor.
    """
    gradients = np.array(rows.gradients)
    shared = gradients.dot(estimate.covariance)
    spread, innovations = shared.dot(gradients.T), np.array(rows.innovations)
    gated, used, noise = [], [], rows.variances
    for i, predicted in enumerate(spread.diagonal().tolist()):
        innovation, variance = rows.innovations[i], predicted + noise[i]
        ratio = test_ratio(innovation, variance, sigmas)
        gated.append(Gated(ratio, rows.channels[i], innovation, variance))
        spread[i, i] = variance * max(ratio, 1.0)
        if model.gives_velocity and (BLOW_SIGMAS / sigmas) ** 2 < ratio <= IGNORED_RATIO:
            extra, blow = (innovation / BLOW_SIGMAS) ** 2 - variance, np.zeros(rows.size)
            blow[at.VELOCITY] = gradients[i, at.VELOCITY]
            blow[at.POSITION] = BLOW_AGE_S * blow[at.VELOCITY]
            estimate.covariance += extra * np.outer(blow, blow)
            shared[i] += extra * blow
            spread[i, i] = variance + extra
        if ratio <= (1.0 if model.long_only and innovation > 0 else IGNORED_RATIO):
            used.append(i)
    if len(used) == len(gated):
        estimate.correct(source, gradients, shared, spread, innovations, noise)
    elif used:
        spread, noise = spread[np.ix_(used, used)], [noise[i] for i in used]
        estimate.correct(source, gradients[used], shared[used], spread, innovations[used], noise)
    if len(used) < len(gated) and model.gives_velocity and estimate.located:
        missed_m, added = MISSED_S * np.minimum(abs(innovations), MISSED_MPS), np.zeros(rows.size)
        missed_m[used] = 0.0
        added[at.POSITION] = np.square(missed_m).dot(gradients[:, at.VELOCITY] ** 2)
        estimate.inflate(added)
    return gated


@dataclass
class RejectionRun:
    """Calls for a reset after `count` rejections in a row, with one sign, over `patience_s`."""

    count: int = RUN_TO_RECOVER
    patience_s: float = 0.0
    span_s: float = 0.0
    """How long the latest run has lasted."""
    _length: int = 0
    _innovation: float = 0.0
    _since_ns: int = 0

    def note(self, accepted: bool, innovation: float, stamp_ns: int) -> bool:
        """Take the gate's verdict on a reading, and say whether to reset now."""
        if accepted:
            self._length = 0
            return False
        if not self._length or innovation * self._innovation <= 0:
            self._length, self._since_ns = 0, stamp_ns
        self._length, self._innovation = self._length + 1, innovation
        self.span_s = to_s(stamp_ns - self._since_ns)
        if self._length < self.count or self.span_s < self.patience_s:
            return False
        self._length = 0
        return True


class Drift:
    """Finds innovations that lean one way, by Page's (1954) cumulative sum."""

    def __init__(self) -> None:
        self._above = self._below = 0.0

    def note(self, gated: Gated) -> bool:
        """Take a verdict, and say whether they now do. A jump from nowhere does not count."""
        sigmas = gated.innovation / math.sqrt(gated.variance)
        if abs(sigmas) > DRIFT_JUMP and not max(self._above, self._below) > DRIFT_ALLOWANCE:
            return False
        sigmas = clip(sigmas, -DRIFT_MOST, DRIFT_MOST)
        self._above = max(self._above + sigmas - DRIFT_ALLOWANCE, 0.0)
        self._below = max(self._below - sigmas - DRIFT_ALLOWANCE, 0.0)
        if found := max(self._above, self._below) > DRIFT_ENOUGH:
            self._above = self._below = 0.0
        return found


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
        """Fixes that are closer together than the period would give mostly noise."""
        if len(track) < 2:
            return self._way_mps
        old, new = track[-2:]
        since_s = to_s(new.stamp_ns - old.stamp_ns)
        span_s = max(since_s, self._deep.period_s)
        parts = zip(old.position_m, new.position_m, self._way_mps, strict=True)
        return [way + (b - a - way * since_s) / span_s for a, b, way in parts]
