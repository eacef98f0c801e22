"""Ranges to a position with its covariance."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from moonpool.navigation.range_model import predict_ranges
from moonpool.signals import Numbers, Vector

Array = NDArray[np.float64]

MAX_DILUTION = 50.0
"""A fix is refused if its error is this many times that of a range. Assumed."""
_DECISIVE = 16.0
"""A difference in χ² that noise does not explain: four standard deviations."""


class NoFix(ValueError):
    """The ranges give no one position; the message says why."""


@dataclass(frozen=True)
class Solution:
    """A least-squares position."""

    position_m: Array
    covariance: Array
    chi_square: float


def solve(
    beacons_m: tuple[Vector, ...],
    ranges_m: Numbers,
    sigmas_m: Numbers,
    z_m: tuple[float, float] | None = None,
    side: Literal["below", "above"] | None = None,
) -> Solution:
    """The position that fits three or more ranges, and a known `z_m` (value, sigma) if any.

    The mirror image in the beacons' plane is excluded by the fit, by `side`, or by being in the
    air. One range that disagrees with four or more other measurements is left out.
    """
    if len(ranges_m) < 3:
        raise NoFix(f"{len(ranges_m)} of the beacons answered, and a fix needs 3")
    spare = len(ranges_m) + (z_m is not None) - 3
    best = _fit(beacons_m, ranges_m, sigmas_m, z_m, side)
    if best.chi_square <= _DECISIVE + 2 * spare:
        return best
    fits = []
    for i in range(len(ranges_m) if spare > 1 else 0):
        rest = beacons_m[:i] + beacons_m[i + 1 :], ranges_m[:i] + ranges_m[i + 1 :]
        try:
            fits.append(_fit(*rest, sigmas_m[:i] + sigmas_m[i + 1 :], z_m, side))
        except NoFix:
            continue
    good = [fit for fit in fits if fit.chi_square <= _DECISIVE + 2 * (spare - 1)]
    if len(good) != 1:
        raise NoFix("the ranges disagree with each other")
    return good[0]


@lru_cache(maxsize=256)
def _plane(beacons_m: tuple[Vector, ...]) -> tuple[Array, Array, Array, Array, Array]:
    """The beacons; their centre; the axes of their plane, normal last; place in it; extent."""
    beacons = np.array(beacons_m, dtype=np.float64)
    centre = beacons.mean(axis=0)
    _, extent, axes = np.linalg.svd(beacons - centre, full_matrices=False)
    axes[2] *= math.copysign(1.0, axes[2, 2])
    return beacons, centre, axes, (beacons - centre) @ axes[:2].T, extent


def _fit(
    beacons_m: tuple[Vector, ...],
    ranges_m: Numbers,
    sigmas_m: Numbers,
    z_m: tuple[float, float] | None,
    side: str | None,
) -> Solution:
    beacons, centre, axes, flat, extent = _plane(beacons_m)
    noise = max(sigmas_m)
    if extent[1] <= max(min(sigmas_m), 1e-3 * extent[0]):
        raise NoFix("the beacons lie in one line, so the geometry is ambiguous")
    ranges, weights = np.array(ranges_m), 1 / np.array(sigmas_m)
    # Differences of squared ranges are linear in the place within the plane.
    excess = (flat * flat).sum(axis=1) - ranges * ranges
    place = excess @ flat / (2 * extent[:2] ** 2)
    height = math.sqrt(max(-excess.sum() / len(excess) - place @ place, noise * noise))
    sided = side is not None and axes[2, 2] > 0.5
    signs = (1, -1) if side == "above" else (-1, 1)
    settled = sided and z_m is None and extent[2] < 0.1 * noise
    fits = [
        _refine(centre + place @ axes[:2] + sign * height * axes[2], beacons, ranges, weights, z_m)
        for sign in signs[: 1 if settled else 2]
    ]
    fit = _choose(fits[0], fits[-1], sided)
    if not 0 < fit.covariance.trace() < (MAX_DILUTION * noise) ** 2:
        raise NoFix(
            "the geometry is too weak: the vehicle is in the beacons' plane, or far outside"
        )
    return fit


def _choose(first: Solution, second: Solution, sided: bool) -> Solution:
    if first is second:
        return first
    apart = math.dist(first.position_m, second.position_m)
    best = min(first, second, key=lambda fit: fit.chi_square)
    if abs(first.chi_square - second.chi_square) > _DECISIVE or apart**2 < best.covariance.trace():
        return best
    if sided:
        return first
    wet = [f for f in (first, second) if f.position_m[2] < 4 * math.sqrt(f.covariance[2, 2])]
    if len(wet) != 1:
        raise NoFix(
            "the geometry is ambiguous: a mirror image in the beacons' plane fits too. "
            "Set net.side in the site file, or fit a depth sensor"
        )
    return wet[0]


def _refine(
    position: Array, beacons: Array, ranges: Array, weights: Array, z_m: tuple[float, float] | None
) -> Solution:
    """Gauss-Newton."""
    for _ in range(12):
        predicted, gradients = predict_ranges(position, beacons)
        rows, misfit = gradients * weights[:, None], (ranges - predicted) * weights
        information, pull, chi_square = rows.T @ rows, misfit @ rows, float(misfit @ misfit)
        if z_m is not None:
            off = (z_m[0] - position[2]) / z_m[1]
            information[2, 2] += z_m[1] ** -2
            pull[2] += off / z_m[1]
            chi_square += off * off
        information.flat[::4] += 1e-9 * weights[0] ** 2  # keeps a hopeless geometry finite
        covariance = np.linalg.inv(information)
        step = covariance @ pull
        position = position + step
        if step @ pull < 1e-2:
            break
    return Solution(position, covariance.astype(np.float64, copy=False), chi_square)
