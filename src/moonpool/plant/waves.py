"""A random force in the band of Morrison (1994), section 4.3."""

import math

import numpy as np

from moonpool.signals import ZERO, Vector

BAND_HZ = (0.03, 0.3)
_COMPONENTS = 64


class Waves:
    """A sum of sines with a flat spectrum (assumed), so that it does not depend on the step."""

    def __init__(self, sigma_n: float, random: np.random.Generator) -> None:
        low, high = BAND_HZ
        bins = (np.arange(_COMPONENTS) + random.random((3, _COMPONENTS))) / _COMPONENTS
        self._rad_s = math.tau * (low + (high - low) * bins)
        self._phase = math.tau * random.random((3, _COMPONENTS))
        self._amplitude_n = sigma_n * math.sqrt(2 / _COMPONENTS)

    def force(self, time_s: float) -> Vector:
        """The force's east, north and up components."""
        if not self._amplitude_n:
            return ZERO
        sums = np.sin(self._rad_s * time_s + self._phase).sum(axis=1)
        east, north, up = (self._amplitude_n * sums).tolist()
        return east, north, up
