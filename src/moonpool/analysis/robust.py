"""Robust statistics for the fits: a noise estimate, outlier weights and a truncated cost."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

GATE_SIGMAS = 4.0
"""A residual of this many standard deviations has half weight, and beyond it is an outlier."""


def robust_sigma(residuals: Array) -> float:
    """The standard deviation of the normal part of some residuals, from their median size."""
    return 1.4826 * float(np.median(np.abs(residuals)))


def robust_weights(residuals: Array, sigma: float) -> Array:
    """Weights: nearly 1 for what noise explains, falling quickly to 0 beyond the gate."""
    return 1 / (1 + (residuals / (GATE_SIGMAS * sigma)) ** 6)


def truncated_chi_square(residuals: Array, sigma: float) -> float:
    """Chi-square, in which an outlier counts no more than a residual at the gate."""
    return float(np.minimum((residuals / sigma) ** 2, GATE_SIGMAS**2).sum())
