"""The most likely coefficients of a dive, by multiple shooting.

The unknowns are the parameters and the state at the start of each segment. Segments must join, and
the unknown loads are a random walk whose process noise is chosen by maximum likelihood. So waves
or a tether widen the uncertainties, and a vehicle that is unstable without its controller can be
fitted. The measurements are the raw ones: the observer's estimates hold the file's coefficients.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from moonpool.analysis.identify.dive.model import DRAG, MASS, STATES, THRUSTERS, Channel, DiveModel
from moonpool.analysis.robust import Array, robust_sigma, robust_weights

MOST_ROUNDS = 40
SIGMA_FLOOR = 0.01
"""Added to each relative uncertainty, for the steps of the integration and of the regimes."""
_REGIME_ROUNDS = 10
"""After these the regimes are fixed: a change of regime is a jump, which would never settle."""
_NUDGE = 1e-6
_LOAD_NOISE = (1e-5, 0.01, 1.0)
"""The least, initial and greatest process noise of the loads per segment, in m/s² or rad/s²."""
_GROUPS = ([0, 1], [2], [3, 4], [5])
"""Axes that share one level of process noise."""
_JOIN = np.repeat([0.1, 0.3, 1.0], 6)
"""Gaps allowed between segments in pose, speed and load, per unit of process noise. Assumed."""
_STRIDE = np.repeat([10.0, 0.3, 0.5, 0.5, 0.5, 0.5], 3)
"""Damps a step of each state, so that one that nothing measures stays where it is."""


@dataclass(frozen=True)
class DiveFit:
    """`residuals` and `weights` have an array for each channel."""

    values: Array
    sigmas: Array
    path: Array
    """Twelve states, at each step."""
    loads: Array
    """The unknown accelerations of each segment."""
    residuals: list[Array]
    weights: list[Array]
    converged: bool


@dataclass(frozen=True)
class _Linear:
    """The problem near one guess. Columns are a segment's state, the parameters, the residual."""

    measured: Array
    """For each segment, the products of its measurements' weighted rows."""
    joins: Array
    """For each join, the slopes of the earlier segment's end, and the gap to the later one."""
    prior: Array


@dataclass(frozen=True)
class _Step:
    states: Array
    values: Array
    covariance: Array
    deviance: float
    """Twice the negative logarithm of the likelihood, but for a constant."""


def fit_dive(model: DiveModel, channels: list[Channel]) -> DiveFit:
    """Gauss-Newton steps, between which the process noise and outlier weights are updated."""
    values, _ = model.prior()
    states = np.zeros((STATES, model.segments))
    states[:12] = model.rough[:, :-1].reshape(12, model.segments, -1)[..., 0]
    load_noise, converged = np.full(6, _LOAD_NOISE[1]), False
    for number in range(MOST_ROUNDS):
        linear, path, residuals, weights = _linearise(model, channels, states, values, number > 1)
        step, new_noise = _likeliest(linear, load_noise, search=0 < number < MOST_ROUNDS // 2)
        sigmas = np.sqrt(np.diag(step.covariance))
        settled = np.abs(step.values) < np.maximum(0.3 * sigmas, 0.002)
        if converged := bool(number > 2 and settled.all() and (new_noise == load_noise).all()):
            break
        largest = max(np.abs(step.values[part]).max() for part in (MASS, DRAG, THRUSTERS))
        share = min(0.4 / max(largest, 1e-9), 1.0 if number < 12 else 0.5)
        states = states + share * step.states
        values = values + share * step.values
        load_noise = new_noise
        if 0 < number < _REGIME_ROUNDS:
            model.follow_regimes(path[6:9])
    for part in (MASS, DRAG, THRUSTERS):
        sigmas[part] = np.hypot(sigmas[part], SIGMA_FLOOR)
    return DiveFit(values, sigmas, path, states[12:], residuals, weights, converged)


def _linearise(
    model: DiveModel, channels: list[Channel], states: Array, values: Array, gated: bool
) -> tuple[_Linear, Array, list[Array], list[Array]]:
    size = STATES + len(values)
    nudges = _NUDGE * np.eye(size, size + 1, 1)
    starts = states[:, None] + nudges[:STATES, :, None]
    trials = values[:, None] + nudges[STATES:]
    path = model.integrate(starts, trials)
    rows, segments, residuals, weights = [], [], [], []
    for channel in channels:
        residual = channel.residual(path, trials)
        sigma = channel.sigma * max(1.0, robust_sigma(residual[0] / channel.sigma))
        weight = robust_weights(residual[0] / sigma, 1.0 if gated else 3.0)
        rows.append(
            np.vstack([(residual[0] - residual[1:]) / _NUDGE, residual[0]]) * weight**0.5 / sigma
        )
        segments.append(channel.segment)
        residuals.append(residual[0])
        weights.append(weight)
    ends = np.concatenate([path[-1], starts[12:]])[..., :-1]
    gaps = states[:, None, 1:] - ends[:, :1]
    joins = np.concatenate([(ends[:, 1:] - ends[:, :1]) / _NUDGE, gaps], axis=1)
    mean, prior_sigma = model.prior()
    prior = np.column_stack([np.eye(len(values)), mean - values]) / prior_sigma[:, None]
    measured = _products(np.hstack(rows).T, np.concatenate(segments), model.segments)
    linear = _Linear(measured, joins.transpose(2, 0, 1), prior.T @ prior)
    return linear, path[:-1, :, 0].transpose(1, 2, 0).reshape(12, -1), residuals, weights


def _products(rows: Array, segment: Array, count: int) -> Array:
    order = np.argsort(segment, kind="stable")
    blocks = np.split(rows[order], np.searchsorted(segment[order], np.arange(1, count)))
    return np.array([block.T @ block for block in blocks])


def _likeliest(linear: _Linear, load_noise: Array, search: bool) -> tuple[_Step, Array]:
    """Try each group's process noise at a third and at three times, and keep the likeliest."""
    best = _solve(linear, load_noise)
    for group in _GROUPS if search else ():
        for factor in (1 / 3, 3.0):
            trial = load_noise.copy()
            trial[group] *= factor
            if not _LOAD_NOISE[0] <= trial[group[0]] <= _LOAD_NOISE[2]:
                continue
            if (step := _solve(linear, trial)).deviance < best.deviance - 2:
                best, load_noise = step, trial
                break
    return best, load_noise


def _solve(linear: _Linear, load_noise: Array) -> _Step:
    """The states' equations are block tridiagonal, and are eliminated first."""
    count, n = len(linear.measured), STATES
    weight = 1 / (np.tile(load_noise, 3) * _JOIN)
    joins = linear.joins * weight[:, None]
    normal = linear.measured.copy()
    normal[:-1] += joins.transpose(0, 2, 1) @ joins
    onward = -weight[:, None] * joins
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
        - 2 * (count - 1) * np.log(weight).sum()
    )
    return _Step(states, values, covariance, float(deviance))
