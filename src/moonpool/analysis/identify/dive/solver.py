"""One Gauss-Newton step of the multiple shooting, and the uncertainty of its parameters."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from moonpool.analysis.identify.dive.model import STATES
from moonpool.analysis.robust import Array

_FREEDOM = 4
_MEMORY = 15
"""Residuals may be correlated over this many segments. Assumed."""
_JOIN = np.repeat([0.1, 0.3, 1.0], 6)
"""Gaps allowed between segments in pose, speed and load, per unit of process noise. Assumed."""
_STRIDE = np.repeat([10.0, 0.3, 0.5, 0.5, 0.5, 5.0], 3)
"""Damps a step of each state, so that one that nothing measures stays where it is."""


@dataclass(frozen=True)
class Linear:
    """The problem near one guess. Columns are a segment's state, the parameters, the residual."""

    measured: Array
    """For each segment, the products of its measurements' weighted rows."""
    joins: Array
    """For each join, the slopes of the earlier segment's end, and the gap to the later one."""
    trust: Array
    """For each join and state, the root of its weight: near 0 where the vehicle was struck."""
    prior: Array


@dataclass(frozen=True)
class Step:
    states: Array
    values: Array
    covariance: Array
    deviance: float
    """Twice the negative logarithm of the likelihood, but for a constant."""
    eliminated: Array
    """For each segment, how its state follows from the parameters and the residuals."""


def solve(linear: Linear, load_noise: Array) -> Step:
    """The states' equations are block tridiagonal, and are eliminated first."""
    count, n = len(linear.measured), STATES
    weight = linear.trust / (np.tile(load_noise, 3) * _JOIN)
    joins = linear.joins * weight[..., None]
    normal = linear.measured.copy()
    normal[:-1] += joins.transpose(0, 2, 1) @ joins
    onward = -weight[..., None] * joins
    normal[1:, :n, n:] += onward[:, :, n:]
    normal[1:, range(n), range(n)] += weight**2
    normal[:, range(n), range(n)] += 1 / (_STRIDE**2 * count)
    band = np.zeros((2 * n, count, n))
    row, column = np.tril_indices(n)
    band[row - column, :, column] = normal[:, row, column].T
    row, column = np.indices((n, n)).reshape(2, -1)
    band[n + row - column, :-1, column] = onward[:, row, column].T
    root = cholesky_banded(band.reshape(2 * n, -1), lower=True)
    border = normal[:, :n, n:].reshape(count * n, -1)
    solved = cho_solve_banded((root, True), border)
    reduced = normal[:, n:, n:].sum(axis=0) + linear.prior - border.T @ solved
    covariance = np.linalg.inv(reduced[:-1, :-1])
    values = covariance @ reduced[:-1, -1]
    states = (solved[:, -1] - solved[:, :-1] @ values).reshape(count, n).T
    deviance = (
        reduced[-1, -1]
        - reduced[-1, :-1] @ values
        + 2 * np.log(root[0]).sum()
        - 2 * np.log(weight).sum()
    )
    return Step(states, values, covariance, float(deviance), solved.reshape(count, n, -1))


def trust_in(linear: Linear, load_noise: Array, step: Step) -> Array:
    """The roots of the joins' weights, for Student's t: a wall or a snag gives rare, large gaps.

    The gaps are those left after the step, since a poor guess has large ones everywhere.
    """
    moved = np.einsum("kij,jk->ki", linear.joins[..., :STATES], step.states[:, :-1])
    moved += linear.joins[..., STATES:-1] @ step.values
    gaps = linear.joins[..., -1] - moved + step.states[:, 1:].T
    squares = (gaps / (np.tile(load_noise, 3) * _JOIN)).reshape(len(gaps), 3, 6) ** 2
    return np.tile(np.clip((_FREEDOM + 3) / (_FREEDOM + squares.sum(axis=1)), 0.04, 1.0) ** 0.5, 3)


def random_sigmas(linear: Linear, load_noise: Array, step: Step) -> Array:
    """The greater of the likelihood's own standard deviations and Newey and West's (1987).

    Theirs come from how the segments disagree, and hold when the residuals are correlated.
    """
    count, _, size = step.eliminated.shape
    follow = np.concatenate(
        [-step.eliminated, np.broadcast_to(np.eye(size), (count, size, size))], 1
    )
    weight = linear.trust / (np.tile(load_noise, 3) * _JOIN)
    joins = weight[..., None] * (linear.joins @ follow[:-1] + step.eliminated[1:])
    products = follow.transpose(0, 2, 1) @ linear.measured @ follow
    products[:-1] += joins.transpose(0, 2, 1) @ joins
    pulls = products[:, :-1] @ np.append(-step.values, 1.0) @ step.covariance
    window = np.ones(_MEMORY) / _MEMORY**0.5  # Squares of these sums are Bartlett's kernel.
    sums = np.array([np.convolve(pull, window) for pull in (pulls - pulls.mean(axis=0)).T])
    return np.asarray(np.sqrt(np.maximum((sums**2).sum(axis=1), np.diag(step.covariance))))
