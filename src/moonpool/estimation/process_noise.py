"""The scale of the process noise, adapted from the filter's own corrections."""

import math

from moonpool.estimation.state import Array
from moonpool.signals import to_s

# All assumed.
MEMORY = 0.8
"""Of the running sum of corrections."""
LEARNING = 0.09
"""For measurements a second apart. Each of a slow sensor's few must count for more."""
LEAST, MOST = 1e-2, 1e2
"""Bounds on the factor."""


class ProcessNoiseScale:
    """A factor on the process noise of each axis's disturbance.

    A well-tuned filter's corrections are white. If they keep pushing one way, the
    disturbance moves faster than expected; if they keep undoing each other, more slowly.
    """

    def __init__(self) -> None:
        self.factors = [1.0] * 6
        self._sums = [0.0] * 6
        self._powers = [1.0] * 6
        self._last_ns = [0] * 6

    def learn(
        self, corrections: Array, variance_removed: Array, axes: tuple[int, ...], stamp_ns: int
    ) -> None:
        """Take one measurement's effect on the disturbance, for the axes that it measures."""
        moved, expected = corrections.tolist(), variance_removed.tolist()
        for axis in axes:
            if expected[axis] <= 0:
                continue
            normalised = moved[axis] / math.sqrt(expected[axis])
            self._powers[axis] += 0.02 * (min(normalised**2, 9.0) - self._powers[axis])
            agreement = normalised * self._sums[axis] / max(self._powers[axis], 0.1)
            self._sums[axis] = MEMORY * self._sums[axis] + math.sqrt(1 - MEMORY**2) * normalised
            gap_s, self._last_ns[axis] = abs(to_s(stamp_ns - self._last_ns[axis])), stamp_ns
            step = LEARNING * math.sqrt(min(gap_s, 2.0))
            factor = self.factors[axis] * math.exp(step * min(agreement, 30.0))
            self.factors[axis] = min(max(factor, LEAST), MOST)
