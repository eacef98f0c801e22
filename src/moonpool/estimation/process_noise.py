"""Noise levels, learnt from the filter's innovations by maximum likelihood.

A backward pass over the recent updates gives the smoothed value of each noise (Koopman 1993). If
its sum of squares is above what the filter expects, the likelihood rises with that noise's
variance. What is expected comes from the same pass on made-up innovations of the right size, which
is much cheaper than the exact recursion (Hutchinson 1990).
"""

import math
import random
from collections.abc import Iterable, Mapping

import numpy as np

from moonpool.estimation.measurement import MeasurementModel
from moonpool.estimation.sensor_errors import SensorErrors
from moonpool.estimation.state import DISTURBANCE, Array, StateEstimate
from moonpool.signals import to_ns

# All assumed.
RANGES = ((0.1, 1e3), (0.1, 300.0), (1e-2, 1e3))
"""Bounds on the factors for the pose, the velocity and the disturbance."""
LEAST_ERROR = 0.01
"""The like for a sensor's error with a memory."""
FIRST_FACTORS = (50.0, 5.0, 0.3)
"""For the horizontal place, speed and disturbance, with no velocity log. The model must earn its
trust, and until then the noise of the first few positions must not be taken for a force."""
FIRST_MOMENT_FACTOR = 0.02
"""For roll and pitch. Were those moments quick to change from the start, they would hide the Munk
moment, which reveals an unknown current before it does harm."""
ASTRAY = 6.0
"""What the horizontal factors are multiplied by when a position is far from its prediction."""
PRIOR = 0.25
"""The weight of the present factor, in degrees of freedom."""
ACOUSTIC_MEMORY = 0.75
"""The share of past evidence on acoustic noise that each pass keeps. The sea changes faster."""
WINDOWS_S = (1.0, 8.0)
"""The first and the longest time between passes. A surprise brings the next one forward."""
_PROBES, _MOST_STEPS = 6, 400

_draw = random.Random(0).random
_SIGNS = np.array([[_draw() < 0.5 for _ in range(1 + _PROBES)] for _ in range(1024)]) * 2.0 - 1


class NoiseLearner:
    """A factor on the process noise of each axis and error, and on each sensor's white noise."""

    def __init__(
        self, errors: SensorErrors, models: Mapping[str, MeasurementModel], now_ns: int
    ) -> None:
        # Group 0 keeps its noise. East and north share a factor.
        self._groups, ranges = np.zeros(errors.size, dtype=int), [(1.0, 1.0)]
        for part, bounds in enumerate(RANGES):
            self._groups[6 * part : 6 * part + 6] = len(ranges) + np.array((0, 0, 1, 2, 3, 4))
            ranges += [bounds] * 5
        self._white = {topic: len(ranges) + i for i, topic in enumerate(models)}
        ranges += [model.noise_range for model in models.values()]
        self._shared: list[tuple[int, int]] = []
        for topic, error, states in errors.parts:
            if error.memory_s < math.inf:
                self._groups[states] = len(ranges)
                self._shared += [(len(ranges), self._white[topic])] * error.shares_noise
                ranges.append((LEAST_ERROR, error.most))
        self._least, self._most = np.transpose(ranges)
        self._factors = np.ones(len(ranges))
        if not any(model.gives_velocity for model in models.values()):
            self._factors[self._groups[[0, 6, 12]]] = FIRST_FACTORS
        self._factors[self._groups[15:17]] = FIRST_MOMENT_FACTOR
        self._evidence, self._memory = np.zeros((2, len(ranges)))
        for lasting, white in self._shared:
            self._factors[[lasting, white]] = 0.05, 0.7
            self._memory[[lasting, white]], self._evidence[white] = ACOUSTIC_MEMORY, 2.0
        self._window_ns, self._learnt_ns = to_ns(WINDOWS_S[0]), now_ns
        self._surprised, self._idle, self._drawn = False, False, 0
        self._publish()

    def note_thrust(self, running: bool) -> None:
        """Take whether any thruster is being driven."""
        self._idle = not running

    def note_surprise(self) -> None:
        """An innovation was far larger than expected."""
        self._surprised = True

    def note_astray(self) -> None:
        """A position was far from its prediction. A noise that is much too small has too little
        effect on the likelihood to grow quickly, so the horizontal ones are raised at once.
        """
        groups = self._groups[[0, 6, 12]]
        self._factors[groups] = np.minimum(ASTRAY * self._factors[groups], self._most[groups])
        self._publish()

    def skip_to(self, now_ns: int) -> None:
        """Learn nothing from what came before, as after a reset."""
        self._learnt_ns, self._surprised = now_ns, False

    def due(self, now_ns: int) -> bool:
        """Whether it is time for `learn`."""
        wait_ns = to_ns(WINDOWS_S[0]) if self._surprised else self._window_ns
        return now_ns - self._learnt_ns >= wait_ns

    def learn(self, backwards: Iterable[tuple[int, StateEstimate]], now_ns: int) -> None:
        """Take the recent estimates, newest first."""
        found, expected = self._sums(backwards)
        # Small steps are linear, so that their mean is zero where the factor is right.
        step = (found - expected) / (expected + PRIOR + self._evidence)
        self._evidence = self._memory * (self._evidence + expected)
        step = np.minimum(step, 1 + np.log(np.maximum(step, 1.0)))
        least, own = self._least.copy(), self._groups[: DISTURBANCE.stop]
        if self._idle:  # a drifting vehicle fits any model, which says nothing of it under thrust
            least[own] = np.minimum(self._factors[own], 1.0)
        self._factors = np.clip(self._factors * np.exp(step), least, self._most)
        grown_ns = to_ns(2 * WINDOWS_S[0]) if self._surprised else self._window_ns * 3 // 2
        self._window_ns = min(grown_ns, to_ns(WINDOWS_S[1]))
        self.skip_to(now_ns)
        self._publish()

    def _publish(self) -> None:
        factors = self._factors.copy()
        for lasting, white in self._shared:  # what the stated noise clearly lacks must last
            factors[lasting] = max(factors[lasting], 1.2 - 1.5 * factors[white])
        self.process: Array = factors[self._groups]
        """For each state."""
        self.white = {topic: float(factors[group]) for topic, group in self._white.items()}
        """For each sensor's topic."""

    def _sums(self, backwards: Iterable[tuple[int, StateEstimate]]) -> tuple[Array, Array]:
        """By group, the sum of squares of the smoothed noise, and what it should be."""
        sums = np.zeros((len(self._factors), 1 + _PROBES))
        adjoint = np.zeros((len(self._groups), 1 + _PROBES))
        adjoints, added = [], []
        for _, (stamp_ns, estimate) in zip(range(_MOST_STEPS), backwards, strict=False):
            for update in reversed(estimate.corrections):
                smoothed = -update.gains.dot(adjoint)
                if stamp_ns > self._learnt_ns:
                    smoothed += self._with_probes(update.innovations)
                adjoint = adjoint + update.gradients.T.dot(smoothed)
                if self._least[group := self._white[update.source]] < self._most[group]:
                    sums[group] += np.square(update.noise.T.dot(smoothed)).sum(axis=0)
            assert estimate.transition is not None
            adjoints.append(adjoint)
            added.append(estimate.added)
            adjoint = estimate.transition.T.dot(adjoint)
        if adjoints:
            by_state = np.einsum("ts,tsp->sp", np.array(added), np.square(adjoints))
            np.add.at(sums, self._groups, by_state)
        return sums[:, 0], sums[:, 1:].mean(axis=1)

    def _with_probes(self, innovations: Array) -> Array:
        start = self._drawn if self._drawn + len(innovations) <= len(_SIGNS) else 0
        self._drawn = start + len(innovations)
        columns: Array = _SIGNS[start : self._drawn].copy()
        columns[:, 0] = innovations
        return columns
