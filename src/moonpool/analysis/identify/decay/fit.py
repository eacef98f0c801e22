"""Morrison's (1994) models of a free decay, fitted by integrating them (section 2.3.2).

Each axis obeys m x'' + c_l x' + c_q x'|x'| + c_x y' + k (x − rest) = 0, where y is the other axis
(equations 2.18 and 2.29). The error is in position alone (2.20). The start is fitted too, and the
work is done in units of the swing's amplitude and of a radian of its phase, with k = 1.
"""

import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from moonpool.analysis.identify.decay.log import Decrement, Swing, running_median
from moonpool.analysis.robust import GATE_SIGMAS, Array, robust_sigma

MASS, LINEAR, QUADRATIC, CROSS, REST, START, SPEED = range(7)
MODELS: dict[str, tuple[int, ...]] = {
    "inertia alone": (),
    "linear drag": (LINEAR,),
    "quadratic drag": (QUADRATIC,),
    "quadratic and linear drag": (LINEAR, QUADRATIC),
}
_LOW = np.array([1e-3, 0, 0, -np.inf, -np.inf, -np.inf, -np.inf])
_NUDGE = 1e-5


@dataclass(frozen=True)
class DecayFit:
    """Arrays have a row for each axis. Coefficients are in SI, over the spring's stiffness."""

    values: Array
    sigmas: Array
    position: Array
    rms: Array
    independent: float
    """How many independent samples the residuals are worth."""
    parameters: int
    scaled: Array
    """The parameters in working units, from which another fit can start."""


class DecayProblem:
    """The samples of one axis or two, from the release on. `position` has a row for each."""

    def __init__(self, time_s: Array, position: Array, swings: Sequence[Swing]) -> None:
        self._swings, self._rate = swings, swings[0].frequency_rad_s
        self._size = np.array([[swing.amplitude] for swing in swings])
        self._rest = np.array([[swing.rest] for swing in swings])
        self._phase = (time_s - time_s[0]) * self._rate
        self._target = (position - self._rest) / self._size
        noise = np.array([[swing.noise] for swing in swings]) / self._size
        self._weight = np.ones_like(position) / np.maximum(noise, 1e-3)
        self._units = np.array(
            [
                (
                    1 / self._rate**2,
                    1 / self._rate,
                    1 / (self._rate**2 * own),
                    own / other / self._rate,
                    own,
                    own,
                    own * self._rate,
                )
                for own, other in zip(self._size[:, 0], self._size[::-1, 0], strict=True)
            ]
        )

    @property
    def outliers(self) -> int:
        """How many samples `reject` has left out."""
        return int((self._weight == 0).sum())

    def guess(self, decrement: Decrement | None = None) -> Array:
        """Starting values from the log decrement, or else by regression on smoothed derivatives."""
        place = np.array([swing.offset for swing in self._swings]) / self._size
        phase = self._swings[0].time_s * self._rate
        speed = np.gradient(place, phase, axis=1)
        rows = []
        for x, v, other in zip(place, speed, speed[::-1] * (len(place) - 1), strict=True):
            terms = np.column_stack(
                [np.gradient(v, phase), v, v * np.abs(v), other, -np.ones_like(x)]
            )
            inner = slice(len(x) // 20, -1 - len(x) // 20)
            rows.append([*np.linalg.lstsq(terms[inner], -x[inner], rcond=None)[0], x[0], v[0]])
        start = np.array(rows)
        if decrement:
            start[0, :3] = (
                np.array([1, decrement.a1, decrement.a2]) / decrement.a3 / self._units[0, :3]
            )
        start[:, :3] = np.clip(start[:, :3], [0.01, 1e-3, 1e-3], [100, 5, 5])
        return start

    def fit(self, start: Array, terms: Collection[int]) -> DecayFit:
        """Fit mass, rest position, initial state and only the drag terms in `terms`."""
        free = np.zeros(start.shape, bool)
        free[:, [MASS, REST, START, SPEED, *terms]] = True

        def full(vector: Array) -> Array:
            parameters = np.zeros(start.shape)
            parameters[free] = vector
            return parameters

        def residuals(vector: Array) -> Array:
            errors: Array = (_integrate(full(vector), self._phase) - self._target) * self._weight
            return errors.ravel()

        def jacobian(vector: Array) -> Array:
            nudged = [residuals(vector + nudge) for nudge in _NUDGE * np.eye(len(vector))]
            slopes: Array = (np.array(nudged) - residuals(vector)).T / _NUDGE
            return slopes

        low = np.broadcast_to(_LOW, start.shape)[free]
        first = np.maximum(start[free], low + 1e-3)
        best = least_squares(residuals, first, jacobian, (low, np.inf), ftol=1e-6, max_nfev=40)
        independent = _independent(best.fun)
        variance = best.fun @ best.fun / max(independent - len(first), 1)
        _, strength, directions = np.linalg.svd(best.jac, full_matrices=False)
        sigmas = np.sqrt(variance * (directions.T**2 @ np.maximum(strength, 1e-12) ** -2))
        path = _integrate(full(best.x), self._phase)
        used = self._weight > 0
        squares = ((path - self._target) ** 2 * used).sum(axis=1) / used.sum(axis=1)
        return DecayFit(
            full(best.x) * self._units,
            full(sigmas) * self._units,
            path * self._size + self._rest,
            np.sqrt(squares) * self._size[:, 0],
            independent,
            len(first),
            full(best.x),
        )

    def reject(self, fit: DecayFit) -> None:
        """Leave out the samples that are far from `fit` and from their neighbours' error."""
        errors = (fit.position - self._rest) / self._size - self._target
        for weight, error, swing in zip(self._weight, errors, self._swings, strict=True):
            lone = np.abs(error - running_median(error, swing.repeats))
            weight[lone > max(1.5 * GATE_SIGMAS * robust_sigma(error), 0.01)] = 0


def evidence(fits: dict[str, DecayFit]) -> dict[str, float]:
    """The Bayesian information criterion, less that of the best: over 6 speaks against a model."""
    count = max(fit.independent for fit in fits.values())
    scores = {
        name: count * float(np.log(fit.rms**2 + 1e-20).mean()) + fit.parameters * math.log(count)
        for name, fit in fits.items()
    }
    return {name: score - min(scores.values()) for name, score in scores.items()}


def _independent(residuals: Array) -> float:
    """The effective sample count, from the residuals' lag-one autocorrelation."""
    correlation = np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300), 0, 1)
    return max(
        len(residuals) * float((1 - correlation) / (1 + correlation)), min(len(residuals), 20)
    )


def _integrate(parameters: Array, phase: Array) -> Array:
    axes = parameters[:, :START].tolist()

    def rates(state: Array, _: float) -> list[float]:
        now, change = state.tolist(), []
        for axis, (mass, linear, quadratic, cross, rest) in enumerate(axes):
            x, v, other = now[2 * axis], now[2 * axis + 1], now[2 * axis - 1]
            change += [v, (rest - x - (linear + quadratic * abs(v)) * v - cross * other) / mass]
        return change

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A trial that runs away is simply a bad fit.
        path = odeint(rates, parameters[:, START:].ravel(), phase, rtol=1e-9, atol=1e-9)
    bounded: Array = np.nan_to_num(path[:, ::2].T, nan=1e3).clip(-1e3, 1e3)
    return bounded
