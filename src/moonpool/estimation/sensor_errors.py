"""The states of the sensors' errors: their places after the vehicle's, and how they evolve."""

import math
from collections.abc import Mapping

import numpy as np

from moonpool.estimation import state as at
from moonpool.estimation.measurement import MeasurementModel, SensorError
from moonpool.estimation.state import Array, StateEstimate

BIAS_MEMORY_S = 3600.0
"""A bias wanders by its own standard deviation in this time. Assumed."""


class SensorErrors:
    """Gives each measurement model the place of its errors in the state."""

    def __init__(self, models: Mapping[str, MeasurementModel]) -> None:
        self.parts: list[tuple[str, SensorError, slice]] = []
        """Each error, with its sensor's topic and its states."""
        size = at.SIZE
        for topic, model in models.items():
            model.first_error = size
            for error in model.errors:
                self.parts.append((topic, error, slice(size, size + len(error.names))))
                size += len(error.names)
        self.size = size
        self.variance, self.noise, self._decay = np.zeros((3, size))
        """Of each state at the start; what is added to it in a second; its rate of decay."""
        self.biases = np.zeros(size, dtype=bool)
        self.named: dict[str, int] = {}
        for _, error, states in self.parts:
            self.biases[states] = bias = error.memory_s == math.inf
            self.variance[states], self._decay[states] = error.sigma**2, 1 / error.memory_s
            self.noise[states] = error.sigma**2 * (
                1 / BIAS_MEMORY_S if bias else 2 / error.memory_s
            )
            if error.rad_s:  # driven through its second state, so that the error is smooth
                self.noise[states] *= 0.0, 2.0
            self.named.update((n, states.start + i) for i, n in enumerate(error.names) if n)
        self._prior = self.variance.copy()

    def transition(self, dt: float) -> Array:
        """The state's transition matrix over a time, with the identity for the vehicle's part."""
        matrix = np.diag(np.exp(-dt * self._decay))
        for _, error, states in self.parts:
            if error.rad_s:
                sin, cos = math.sin(error.rad_s * dt), math.cos(error.rad_s * dt)
                matrix[states, states] = matrix[states, states].dot(((cos, sin), (-sin, cos)))
        return matrix

    def widened(self, estimate: StateEstimate) -> Array | None:
        """Variance to add, if the biases that show are larger than was expected of them.

        Those that do not show are then likely to be as large (the evidence rule of MacKay 1992).
        """
        added = np.zeros(self.size)
        for _, error, states in self.parts:
            if error.memory_s == math.inf and error.most > 1:
                prior = self._prior[states.start]
                known = float(np.sum(1 - estimate.covariance.diagonal()[states] / prior))
                shown = float(np.sum(estimate.mean[states] ** 2)) / max(known, 0.5)
                if (wanted := min(shown, error.most * error.sigma**2)) > 1.5 * prior:
                    added[states], self._prior[states] = wanted - prior, wanted
        return added if added.any() else None
