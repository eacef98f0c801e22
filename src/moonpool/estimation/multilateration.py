"""Ranges to a position with its covariance. Plain floats: at this size they beat numpy."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from moonpool.frames import add, cross, scale, to_body, to_world
from moonpool.physics.acoustics import predict_range
from moonpool.signals import ZERO, Numbers, Vector

Matrix = tuple[Vector, Vector, Vector]
MAX_DILUTION = 50.0
"""A fix is refused if its error is this many times that of a range. Assumed."""
_DECISIVE = 16.0
"""A difference in χ² that noise does not explain: four standard deviations."""


class NoFix(ValueError):
    """The ranges give no one position; the message says why."""


class Solution(NamedTuple):
    """A least-squares position."""

    position_m: Vector
    covariance: Matrix
    chi_square: float

    @property
    def variance_m2(self) -> float:
        """The sum over the three axes."""
        return self.covariance[0][0] + self.covariance[1][1] + self.covariance[2][2]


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
def _plane(beacons_m: tuple[Vector, ...]) -> tuple[Vector, Matrix, list[Vector], Vector]:
    """The beacons' centre; the axes of their plane, normal last; their places in it; extent."""
    centre = np.mean(beacons_m, axis=0)
    _, extent, axes = np.linalg.svd(beacons_m - centre, full_matrices=False)
    axes[2] *= math.copysign(1.0, axes[2, 2])
    return centre.tolist(), axes.tolist(), ((beacons_m - centre) @ axes.T).tolist(), extent.tolist()


def _fit(
    beacons_m: tuple[Vector, ...],
    ranges_m: Numbers,
    sigmas_m: Numbers,
    z_m: tuple[float, float] | None,
    side: str | None,
) -> Solution:
    centre, axes, places, extent = _plane(beacons_m)
    noise = max(sigmas_m)
    if extent[1] <= max(min(sigmas_m), 1e-3 * extent[0]):
        raise NoFix("the beacons lie in one line, so the geometry is ambiguous")
    # Differences of squared ranges are linear in the place within the plane.
    along = across = squared = 0.0
    for (u, v, _), range_m in zip(places, ranges_m, strict=True):
        excess = u * u + v * v - range_m * range_m
        along += excess * u / (2 * extent[0] ** 2)
        across += excess * v / (2 * extent[1] ** 2)
        squared -= excess / len(places)
    height = math.sqrt(max(squared - along * along - across * across, noise * noise))
    sided = side is not None and axes[2][2] > 0.5
    signs = (1, -1) if side == "above" else (-1, 1)
    settled = sided and z_m is None and extent[2] < 0.1 * noise
    guesses = (
        add(centre, to_body(axes, (along, across, sign * height)))
        for sign in signs[: 1 if settled else 2]
    )
    fits = [_refine(guess, beacons_m, ranges_m, sigmas_m, z_m) for guess in guesses]
    fit = _choose(fits[0], fits[-1], sided)
    if not 0 < fit.variance_m2 < (MAX_DILUTION * noise) ** 2:
        raise NoFix(
            "the geometry is too weak: the vehicle is in the beacons' plane, or far outside"
        )
    return fit


def _choose(first: Solution, second: Solution, sided: bool) -> Solution:
    if first is second:
        return first
    apart = math.dist(first.position_m, second.position_m)
    best = min(first, second, key=lambda fit: fit.chi_square)
    if abs(first.chi_square - second.chi_square) > _DECISIVE or apart**2 < best.variance_m2:
        return best
    if sided:
        return first
    wet = [f for f in (first, second) if f.position_m[2] < 4 * abs(f.covariance[2][2]) ** 0.5]
    if len(wet) != 1:
        raise NoFix(
            "the geometry is ambiguous: a mirror image in the beacons' plane fits too. "
            "Set net.side in the site file, or fit a depth sensor"
        )
    return wet[0]


def _refine(
    position: Vector,
    beacons_m: tuple[Vector, ...],
    ranges_m: Numbers,
    sigmas_m: Numbers,
    z_m: tuple[float, float] | None,
) -> Solution:
    """Gauss-Newton."""
    least = 1e-9 / sigmas_m[0] ** 2  # keeps a hopeless geometry finite
    for _ in range(12):
        rows = [] if z_m is None else [((0.0, 0.0, 1.0), z_m[0] - position[2], z_m[1])]
        for beacon, range_m, sigma in zip(beacons_m, ranges_m, sigmas_m, strict=True):
            predicted, slope = predict_range(position, beacon)
            rows.append((slope, range_m - predicted, sigma))
        x, y, z = (least, 0.0, 0.0), (0.0, least, 0.0), (0.0, 0.0, least)
        pull, chi_square = ZERO, 0.0
        for slope, innovation, sigma in rows:
            east, north, up = weighted = scale(slope, sigma**-2)
            x, y, z = add(x, slope, east), add(y, slope, north), add(z, slope, up)
            pull, chi_square = (
                add(pull, weighted, innovation),
                chi_square + (innovation / sigma) ** 2,
            )
        covariance = _inverse(x, y, z)
        step = to_world(covariance, pull)
        position = add(position, step)
        if step[0] * pull[0] + step[1] * pull[1] + step[2] * pull[2] < 1e-2:
            break
    return Solution(position, covariance, chi_square)


def _inverse(x: Vector, y: Vector, z: Vector) -> Matrix:
    """Of a symmetric matrix, by cofactors; zero if it is singular."""
    first = cross(y, z)
    determinant = x[0] * first[0] + x[1] * first[1] + x[2] * first[2]
    share = 1 / determinant if determinant > 0 else 0.0
    return scale(first, share), scale(cross(z, x), share), scale(cross(x, y), share)
