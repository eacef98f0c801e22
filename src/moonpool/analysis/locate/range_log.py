"""A log of ranges to beacons, and a first rough track through that log."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.robust import Array
from moonpool.physics.acoustics import predict_ranges

_ROUNDS_IN_WINDOW = 5
_MAX_WINDOWS = 4000
_MAX_BEACONS_COMBINED = 6


@dataclass(frozen=True)
class RangeLog:
    """Ranges in order of time."""

    beacons_m: Array
    time_s: Array
    beacon: NDArray[np.intp]
    range_m: Array
    z_m: Array | None = None
    """The vehicle's z at each range, where that is known."""

    @property
    def axes(self) -> int:
        """How many coordinates are unknown."""
        return 3 if self.z_m is None else 2

    def in_space(self, unknown_m: Array) -> Array:
        """The vehicle's position at each range, from its unknown coordinates."""
        return unknown_m if self.z_m is None else np.column_stack([unknown_m, self.z_m])


@dataclass(frozen=True)
class Mirror:
    """The plane (with depth known, the line) that is nearest to the beacons."""

    centre_m: Array
    normal: Array
    thickness_m: float
    width_m: float
    """The net's extent along the narrowest direction within the plane."""

    @classmethod
    def of(cls, points_m: Array) -> "Mirror":
        """Fit the plane. It needs at least as many points as they have coordinates."""
        centre = points_m.mean(axis=0)
        directions = np.linalg.svd(points_m - centre, full_matrices=False)[2]
        extent = np.ptp((points_m - centre) @ directions.T, axis=0)
        return cls(centre, directions[-1], float(extent[-1]), float(extent[-2]))

    def height(self, points_m: Array) -> Array:
        """The signed distance of each point along the normal."""
        return (points_m - self.centre_m) @ self.normal


def rough_track(log: RangeLog, side: Mirror | None) -> tuple[Array, Array]:
    """Times and positions, on the positive side of `side`; none if too few beacons are heard.

    Each window of ranges gives the points where a few beacons' median ranges meet. The track is
    the chain of those with least residual and travel, so neither a run of outliers nor a stretch
    with few beacons sends it to a mirror image.
    """
    count = len(log.time_s)
    width = min(_ROUNDS_IN_WINDOW * len(np.unique(log.beacon)), max(count // 8, log.axes))
    width = max(width, len(np.unique(log.beacon)))
    times, candidates, residuals = [], [], []
    for start in range(0, count - width + 1, max(1, width // 2, count // _MAX_WINDOWS)):
        rows = slice(start, start + width)
        points, residual = _candidates(log, rows)
        if len(points) and side:
            points = points + 2 * np.maximum(-side.height(points), 0)[:, None] * side.normal
        if len(points):
            times.append(np.median(log.time_s[rows]))
            candidates.append(points)
            residuals.append(residual)
    if len(candidates) < 2:
        return np.array(times), _cheapest_chain(
            candidates, residuals, np.inf
        ) if candidates else np.empty(0)
    # Once the usual residual and travel are known, a beacon that is wrong for long costs no more
    # than a few times those, however wrong it is.
    steps = np.linalg.norm(np.diff(_cheapest_chain(candidates, residuals, np.inf), axis=0), axis=1)
    usual = np.median([residual.sum(axis=1).min() for residual in residuals]) + np.median(steps)
    return np.array(times), _cheapest_chain(candidates, residuals, 3 * float(usual))


def _candidates(log: RangeLog, rows: slice) -> tuple[Array, Array]:
    beacon, ranges = log.beacon[rows], log.range_m[rows]
    heard, counts = np.unique(beacon, return_counts=True)
    if len(heard) < log.axes:
        return np.empty(0), np.empty(0)
    medians = np.array([np.median(ranges[beacon == number]) for number in heard])
    centres, squares = log.beacons_m[heard], medians**2
    z_m = 0.0 if log.z_m is None else float(np.median(log.z_m[rows]))
    if log.z_m is not None:
        squares = np.maximum(squares - (centres[:, 2] - z_m) ** 2, 0)
    best = np.argsort(-counts, kind="stable")[:_MAX_BEACONS_COMBINED]
    groups = np.array(list(combinations(best, log.axes)))
    points = intersections(centres[groups][..., : log.axes], squares[groups])
    heads = np.column_stack([points, np.full((len(points), 3 - log.axes), z_m)])
    return points, np.abs(predict_ranges(heads[:, None], centres)[0] - medians)


def intersections(centres_m: Array, squares_m2: Array) -> Array:
    """For each group of two circles or three spheres, both points where they meet, or nearly."""
    legs = centres_m[:, 1:] - centres_m[:, :1]
    right = (squares_m2[:, :1] - squares_m2[:, 1:] + (legs**2).sum(axis=2)) / 2
    foot = (np.linalg.pinv(legs, rcond=1e-6) @ right[..., None])[..., 0]
    height = np.sqrt(np.maximum(squares_m2[:, 0] - (foot**2).sum(axis=1), 0))
    rise = height[:, None] * np.linalg.svd(legs)[2][:, -1]
    return np.concatenate([centres_m[:, 0] + foot + rise, centres_m[:, 0] + foot - rise])


def _cheapest_chain(candidates: list[Array], residuals: list[Array], most_m: float) -> Array:
    """Viterbi's algorithm, with a metre of travel as costly as a metre of residual."""
    costs = [np.minimum(residual, most_m).sum(axis=1) for residual in residuals]
    total, choices = costs[0], []
    for before, points, cost in zip(candidates, candidates[1:], costs[1:], strict=False):
        ways = total + np.linalg.norm(points[:, None] - before, axis=2)
        choices.append(ways.argmin(axis=1))
        total = ways.min(axis=1) + cost
    chain = [int(total.argmin())]
    for choice in reversed(choices):
        chain.append(int(choice[chain[-1]]))
    return np.array([points[pick] for points, pick in zip(candidates, chain[::-1], strict=True)])
