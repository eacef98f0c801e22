"""The most likely track through a whole log of ranges.

Acceleration is white noise, which makes the track a cubic smoothing spline. Gauss-Newton steps
alternate with new weights for the outliers, and with MacKay's fixed-point estimates of the range
noise and of the acceleration, so there is nothing to tune.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import uniform_filter1d

from moonpool.analysis.locate.range_log import Mirror, RangeLog
from moonpool.analysis.robust import Array, robust_sigma, robust_weights
from moonpool.physics.acoustics import predict_ranges

MAX_PASSES = 60
MIN_NOISE_M = 1e-4
SCALE_SIGMA = 0.2
"""The scale's prior: wide enough to leave it to the ranges."""
_MANOEUVRE_RANGES = 60
"""Acceleration may exceed its average over stretches of about this many ranges."""


@dataclass(frozen=True)
class Smoothed:
    """The smoothed track. Arrays have a row for each range of the log."""

    position_m: Array
    sigma_m: Array
    residual_m: Array
    """Measured less predicted."""
    noise_m: float
    scale: float
    scale_sigma: float
    noise_is_guess: bool
    """True if the ranges have too little redundancy for the noise to be estimated."""


class Chain:
    """A positive definite, block-tridiagonal matrix, solved in linear time.

    `below[i]` is block (i + 1, i).
    """

    def __init__(self, diagonal: Array, below: Array) -> None:
        self._count, self._size = count, size = diagonal.shape[:2]
        columns = np.zeros((count, 3 * size, size))
        columns[:, :size], columns[:-1, size : 2 * size] = diagonal, below
        self._column = np.arange(size)
        self._row = np.arange(2 * size)[:, None] + self._column
        bands = columns[:, self._row, self._column].transpose(1, 0, 2).reshape(2 * size, -1)
        bands[0] *= 1 + 1e-13  # Rounding must not make a direction that nothing fixes negative.
        self._factor = cholesky_banded(bands, lower=True)

    def solve(self, right: Array) -> Array:
        """The inverse times `right`, which has a row for each state."""
        solution: Array = cho_solve_banded((self._factor, True), right.ravel())
        return solution.reshape(right.shape)

    def covariances(self) -> Array:
        """The diagonal blocks of the inverse."""
        count, size = self._count, self._size
        columns = np.zeros((count, 3 * size, size))
        bands = self._factor.reshape(2 * size, count, size)
        columns[:, self._row, self._column] = bands.transpose(1, 0, 2)
        columns[-1, size:] = 0
        inverse = np.linalg.inv(columns[:, :size]).swapaxes(1, 2)
        blocks: Array = inverse @ inverse.swapaxes(1, 2)
        gain = inverse @ columns[:, size : 2 * size].swapaxes(1, 2)
        # The backward recursion P[i] += G[i] P[i + 1] G[i]', doubling its reach at each pass.
        reach = 1
        while reach < count and np.abs(gain).max() > 1e-12:
            blocks[:-reach] += gain[:-reach] @ blocks[reach:] @ gain[:-reach].swapaxes(1, 2)
            gain[:-reach] = gain[:-reach] @ gain[reach:]
            reach *= 2
        return blocks


class Smoother:
    """The state at each knot is the unknown coordinates, then their rates."""

    def __init__(
        self, log: RangeLog, rough: tuple[Array, Array], fit_scale: bool, noise_m: float | None
    ) -> None:
        self._log, self._fit_scale, self._known_noise_m = log, fit_scale, noise_m
        self._first = _first_of_each_knot(log.time_s)
        knot_s = log.time_s[self._first]
        self._knot = np.searchsorted(knot_s, log.time_s, side="right") - 1
        one = np.eye(log.axes)
        since = (log.time_s - knot_s[self._knot])[:, None, None]
        self._pick = np.concatenate([one + 0 * since, one * since], axis=2)
        self._dt = dt = np.diff(knot_s)
        self._step = np.kron(
            np.array([[1 + 0 * dt, dt], [0 * dt, 1 + 0 * dt]]).transpose(2, 0, 1), one
        )
        self._stiffness = np.kron(np.array([[12 / dt**3, -6 / dt**2], [-6 / dt**2, 4 / dt]]).T, one)
        position = np.column_stack([np.interp(knot_s, rough[0], axis) for axis in rough[1].T])
        self._state = np.hstack([position, np.zeros_like(position)])
        self._scale, self._noise_is_guess = 1.0, False
        self._typical_dt = float(np.median(dt)) if dt.size else 1.0
        self._noise_m = max(
            robust_sigma(self._residuals(self._state, 1.0)[0]), noise_m or MIN_NOISE_M
        )
        self._density = np.full(dt.shape, 0.01 * self._noise_m**2 / self._typical_dt**3)

    def run(self, side: Mirror | None, progress: Callable[[], object]) -> Smoothed:
        """Iterate until it settles. `side` keeps the track on one side of a flat net."""
        for _ in range(MAX_PASSES):
            progress()
            if side and side.thickness_m < self._noise_m:
                self._fold(side)
            before = self._state, self._noise_m
            for _ in range(3):
                weight = robust_weights(self._residuals(self._state, self._scale)[0], self._noise_m)
                chain, sensitivity, scale_variance = self._improve(weight / self._noise_m**2)
            covariance = chain.covariances()[self._knot]
            self._retune(weight, covariance)
            moved = np.abs(self._state - before[0])[:, : self._log.axes].max()
            if moved < 0.03 * self._noise_m and abs(self._noise_m / before[1] - 1) < 0.005:
                break
        sensitivity = sensitivity[self._knot]
        covariance += scale_variance * sensitivity[:, :, None] * sensitivity[:, None]
        variance = np.einsum("nai,nij,naj->na", self._pick, covariance, self._pick)
        sigma = np.pad(np.sqrt(variance), ((0, 0), (0, 3 - self._log.axes)))
        residual = self._residuals(self._state, self._scale)[0]
        position = self._positions(self._state)
        scale = self._scale, scale_variance**0.5
        return Smoothed(position, sigma, residual, self._noise_m, *scale, self._noise_is_guess)

    def _positions(self, state: Array) -> Array:
        return self._log.in_space(np.einsum("nai,ni->na", self._pick, state[self._knot]))

    def _residuals(self, state: Array, scale: float) -> tuple[Array, Array]:
        """Each range's residual, and the gradient of its prediction in its knot's state."""
        log = self._log
        predicted, slope = predict_ranges(self._positions(state), log.beacons_m[log.beacon], scale)
        return log.range_m - predicted, np.einsum("na,nai->ni", slope[:, : log.axes], self._pick)

    def _bends(self, state: Array) -> tuple[Array, Array]:
        """Over each interval: the integral of squared acceleration, and half its gradient."""
        jump = state[1:] - np.einsum("nij,nj->ni", self._step, state[:-1])
        pull = np.einsum("nij,nj->ni", self._stiffness, jump)
        return (jump * pull).sum(axis=1), pull

    def _cost(self, state: Array, scale: float, weight: Array) -> float:
        chi_square = weight @ self._residuals(state, scale)[0] ** 2
        bending = (self._bends(state)[0] / self._density).sum()
        return float(chi_square + bending + ((scale - 1) / SCALE_SIGMA) ** 2)

    def _by_knot(self, values: Array) -> Array:
        return np.add.reduceat(values, self._first)

    def _normal_equations(
        self, weight: Array, residual: Array, slope: Array
    ) -> tuple[Chain, Array]:
        log, weighted = self._log, weight[:, None] * slope
        diagonal = self._by_knot(weighted[:, :, None] * slope[:, None])
        right = self._by_knot(weighted * residual[:, None])
        # A range's curvature is all that fixes a vehicle in the plane of its net.
        curvature = self._by_knot(weight * (np.abs(residual) / log.range_m + 1e-9)) + 1e-12
        diagonal += curvature[:, None, None] * np.diag(np.repeat([1, 1e-6], log.axes))
        stiffness = self._stiffness / self._density[:, None, None]
        below = -stiffness @ self._step
        diagonal[1:] += stiffness
        diagonal[:-1] -= self._step.swapaxes(1, 2) @ below
        pull = self._bends(self._state)[1] / self._density[:, None]
        right[1:] -= pull
        right[:-1] += np.einsum("nji,nj->ni", self._step, pull)
        return Chain(diagonal, below), right

    def _improve(self, weight: Array) -> tuple[Chain, Array, float]:
        """One Gauss-Newton step: its matrix, the states' sensitivity to scale, and its variance."""
        residual, slope = self._residuals(self._state, self._scale)
        chain, right = self._normal_equations(weight, residual, slope)
        step, sensitivity, variance, rescale = chain.solve(right), np.zeros_like(right), 0.0, 0.0
        if self._fit_scale:
            distance = (self._log.range_m - residual) / self._scale
            tie = self._by_knot((weight * distance)[:, None] * slope)
            sensitivity = chain.solve(tie)
            variance = 1 / (
                max(weight @ distance**2 - (tie * sensitivity).sum(), 0) + SCALE_SIGMA**-2
            )
            prior = (1 - self._scale) / SCALE_SIGMA**2
            rescale = variance * (weight @ (distance * residual) + prior - (tie * step).sum())
            step -= rescale * sensitivity
        cost = self._cost(self._state, self._scale, weight)
        for share in 0.5 ** np.arange(10):
            state, scale = self._state + share * step, float(self._scale + share * rescale)
            if scale > 0 and self._cost(state, scale, weight) <= cost:
                self._state, self._scale = state, scale
                break
        return chain, sensitivity, float(variance)

    def _retune(self, weight: Array, covariance: Array) -> None:
        residual, slope = self._residuals(self._state, self._scale)
        leverage = weight * np.einsum("ni,nij,nj->n", slope, covariance, slope) / self._noise_m**2
        studentised = residual / np.sqrt(np.maximum(1 - leverage, 1e-3))
        noise_m = self._known_noise_m or robust_sigma(studentised[weight >= min(0.5, weight.max())])
        # Where the track could absorb any error, the residuals say nothing of the noise.
        spare = weight.sum() - leverage.sum()
        self._noise_is_guess = not self._known_noise_m and spare < max(4, 0.15 * weight.sum())
        if self._noise_is_guess:
            noise_m = self._noise_m
        # The gate closes slowly, so that the track takes a sharp turn before it would be cut off.
        self._noise_m = max(noise_m, 0.7 * self._noise_m, MIN_NOISE_M)
        if not self._dt.size:
            return
        bends, freedom = self._bends(self._state)[0], self._by_knot(leverage)[1:]
        average = bends.sum() / max(freedom.sum() - 2 * self._log.axes, 1.0)
        span = max(3, _MANOEUVRE_RANGES * len(bends) // len(residual))
        nearby = span * uniform_filter1d(np.array([bends, freedom]), span, mode="constant")
        local = (nearby[0] + 5 * average) / (nearby[1] + 5)
        unit = self._noise_m**2 / self._typical_dt**3
        self._density = np.clip(np.maximum(local, average), 1e-8 * unit, 1e6 * unit)

    def _fold(self, side: Mirror) -> None:
        position, velocity = np.hsplit(self._state.copy(), 2)
        wrong = side.height(position) < 0
        position[wrong] -= 2 * side.height(position[wrong])[:, None] * side.normal
        velocity[wrong] -= 2 * (velocity[wrong] @ side.normal)[:, None] * side.normal
        self._state = np.hstack([position, velocity])


def _first_of_each_knot(time_s: Array) -> NDArray[np.intp]:
    """Ranges that are nearly simultaneous share a knot, which keeps the equations well scaled."""
    gaps = np.diff(np.unique(time_s))
    least_s = max(0.2 * float(np.quantile(gaps, 0.9)), 1e-4) if gaps.size else 1.0
    first, latest = [], -np.inf
    for row, time in enumerate(time_s.tolist()):
        if time - latest >= least_s:
            first.append(row)
            latest = time
    return np.array(first)
