"""Positions of points from distances between them, some coordinates being known."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.locate.smoother import MIN_NOISE_M, SCALE_SIGMA
from moonpool.analysis.robust import (
    GATE_SIGMAS,
    Array,
    robust_sigma,
    robust_weights,
    truncated_chi_square,
)
from moonpool.physics.acoustics import predict_ranges

MIN_SPARE = 6
"""With fewer redundant ranges than this, the noise is assumed instead of estimated."""


@dataclass(frozen=True)
class Legs:
    """Measured ranges. `ends` holds the indexes of the two points that each one joins."""

    ends: NDArray[np.intp]
    range_m: Array


@dataclass(frozen=True)
class NetFit:
    points_m: Array
    scale: float
    residual_m: Array
    noise_m: float

    @property
    def kept(self) -> NDArray[np.bool_]:
        """The ranges that are not outliers."""
        return np.abs(self.residual_m) <= GATE_SIGMAS * self.noise_m


@dataclass(frozen=True)
class NetProblem:
    """`free` marks the unknown coordinates of the first points; the rest are all known."""

    legs: Legs
    free: NDArray[np.bool_]
    noise_m: float
    """A range's standard deviation, given or assumed."""
    fit_noise: bool
    fit_scale: bool = False
    gauge: int = 0
    """The gauge freedoms: how many ways the net can move without changing a range."""

    @property
    def spare(self) -> int:
        """The redundancy: ranges beyond the number of unknowns."""
        return len(self.legs.range_m) - int(self.free.sum()) - self.fit_scale + self.gauge

    def best(self, starts: Iterable[Array]) -> list[NetFit]:
        """The solutions from several starts that fit about equally well, the best first."""
        fits = [self.solve(start) for start in starts]
        noise_m = min(fit.noise_m for fit in fits)
        scored = sorted(
            ((truncated_chi_square(f.residual_m, noise_m), f) for f in fits), key=lambda p: p[0]
        )
        return [fit for score, fit in scored if score < scored[0][0] + 12 + 0.1 * self.spare]

    def solve(self, start_m: Array) -> NetFit:
        """Damped Gauss-Newton, with a gate for outliers that closes slowly."""
        fit = self._at(start_m, 1.0, 0.0)
        fit = replace(fit, noise_m=max(robust_sigma(fit.residual_m), self.noise_m))
        for _ in range(100):
            before, weight = fit, robust_weights(fit.residual_m, fit.noise_m)
            fit = self._improve(fit, weight)
            target = self.noise_m
            if self.fit_noise:
                inflation = (len(weight) / self.spare) ** 0.5
                target = inflation * robust_sigma(fit.residual_m[weight >= min(0.5, weight.max())])
            fit = replace(fit, noise_m=max(target, 0.6 * fit.noise_m, MIN_NOISE_M))
            moved = np.abs(fit.points_m - before.points_m).max()
            if max(moved, abs(fit.noise_m - before.noise_m)) < 1e-3 * fit.noise_m:
                break
        return fit

    def sigmas(self, fit: NetFit, weight: Array) -> tuple[Array, float]:
        """For unit noise: each coordinate's standard deviation, and the scale's.

        The ways in which the whole can move are left out, so these describe its shape.
        """
        values, vectors = np.linalg.eigh(self._normal(fit, weight)[0])
        variance = vectors[:, self.gauge :] ** 2 @ (1 / np.maximum(values[self.gauge :], 1e-10))
        sigma = np.zeros(self.free.shape)
        sigma[self.free] = np.sqrt(variance[: self.free.sum()])
        return sigma, float(variance[-1] ** 0.5) if self.fit_scale else 0.0

    def _predict(self, points_m: Array, scale: float) -> tuple[Array, Array]:
        here, there = points_m[self.legs.ends.T]
        return predict_ranges(here, there, scale)

    def _at(self, points_m: Array, scale: float, noise_m: float) -> NetFit:
        predicted = self._predict(points_m, scale)[0]
        return NetFit(points_m, scale, self.legs.range_m - predicted, noise_m)

    def _normal(self, fit: NetFit, weight: Array) -> tuple[Array, Array]:
        predicted, slope = self._predict(fit.points_m, fit.scale)
        count, rows = len(self.free), np.arange(len(weight))
        full = np.zeros((len(weight), count + 1, 3))
        for end, sign in zip(self.legs.ends.T, (1, -1), strict=True):
            full[rows, np.minimum(end, count)] = sign * slope
        jacobian = full[:, :count][:, self.free]
        if self.fit_scale:
            jacobian = np.column_stack([jacobian, predicted / fit.scale])
        matrix, right = (jacobian.T * weight) @ jacobian, jacobian.T @ (weight * fit.residual_m)
        if self.fit_scale:
            matrix[-1, -1] += (fit.noise_m / SCALE_SIGMA) ** 2
            right[-1] += (fit.noise_m / SCALE_SIGMA) ** 2 * (1 - fit.scale)
        return matrix, right

    def _improve(self, fit: NetFit, weight: Array) -> NetFit:
        matrix, right = self._normal(fit, weight)
        for damping in 10.0 ** np.arange(-9, 4, 2):
            step = np.linalg.solve(matrix + damping * weight.sum() * np.eye(len(right)), right)
            points = fit.points_m.copy()
            points[: len(self.free)][self.free] += step[: self.free.sum()]
            trial = self._at(points, fit.scale + self.fit_scale * float(step[-1]), fit.noise_m)
            if trial.scale > 0 and weight @ trial.residual_m**2 < weight @ fit.residual_m**2:
                return trial
        return fit
