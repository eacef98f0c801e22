"""Where the beacons are: from ranges between them (Morrison 1994, section 2.2), or from a boat."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from moonpool.analysis.locate.range_log import Mirror, intersections
from moonpool.analysis.robust import Array
from moonpool.analysis.survey.net_fit import MIN_SPARE, Legs, NetFit, NetProblem
from moonpool.config.site import Origin
from moonpool.errors import InputError

ASSUMED_NOISE_M, ASSUMED_NOISE_SHARE = 0.02, 0.002
"""Noise that cannot be estimated is assumed: the greater of this length and share of a range."""
WEAK_DILUTION = 5.0
"""Geometry is weak where a beacon's error is this many times that of a range."""
_STARTS = 12


@dataclass(frozen=True)
class Measurements:
    """Points from `len(ids)` on are the boat's positions; with none, legs join beacons."""

    ids: list[str]
    known_m: Array
    """For each beacon: rough x and y, and exact z. NaN where not given."""
    boat_m: Array
    legs: Legs
    origin: Origin | None = None
    """Where latitudes and longitudes were measured from, if there were any."""


@dataclass(frozen=True)
class Survey:
    measured: Measurements
    fit: NetFit
    sigma_m: Array
    scale_sigma: float
    frame: str
    noise_is_assumed: bool
    warnings: list[str] = field(default_factory=list)

    @property
    def beacons_m(self) -> Array:
        return self.fit.points_m[: len(self.measured.ids)]


def survey(
    measured: Measurements,
    noise_m: float | None = None,
    fit_scale: bool = False,
    mirrored: bool = False,
) -> Survey:
    """Fit the beacons. Too few ranges raise `InputError`; weak geometry only warns."""
    count, by_boat = len(measured.ids), bool(measured.boat_m.size)
    free = np.column_stack([np.ones((count, 2), bool), np.isnan(measured.known_m[:, 2])])
    if fit_scale and not by_boat:
        raise InputError("ranges between beacons cannot give their own scale. Drop --fit-scale.")
    (_check_boat if by_boat else _check_net)(measured, free)
    gauge = 0 if by_boat else 3
    spare = len(measured.legs.range_m) - int(free.sum()) - fit_scale + gauge
    fit_noise = noise_m is None and spare >= MIN_SPARE
    typical_m = float(np.median(measured.legs.range_m))
    noise = noise_m or max(ASSUMED_NOISE_M, ASSUMED_NOISE_SHARE * typical_m)
    problem = NetProblem(measured.legs, free, noise, fit_noise, fit_scale, gauge)
    if by_boat:
        (fit, ambiguous) = _from_boat(measured, problem)
        frame = "Positions are in the boat's frame."
    else:
        fit, ambiguous, frame = _from_net(measured, problem, mirrored)
    if (~fit.kept).sum() > max(spare, 0):
        raise InputError(
            f"the ranges contradict each other, by up to {np.abs(fit.residual_m).max():.3g} m. "
            "Check them and the depths, or give a larger --noise."
        )
    sigma, scale_sigma = problem.sigmas(fit, fit.kept.astype(float))
    assumed = noise_m is None and not fit_noise
    result = Survey(measured, fit, sigma * fit.noise_m, scale_sigma * fit.noise_m, frame, assumed)
    result.warnings.extend(_geometry_warnings(result, problem, ambiguous))
    result.warnings.extend(_fit_warnings(result, spare))
    return result


def _check_boat(measured: Measurements, free: NDArray[np.bool_]) -> None:
    beacon, place = measured.legs.ends.T
    for number, name in enumerate(measured.ids):
        places = np.unique(measured.boat_m[place[beacon == number] - len(free)], axis=0)
        if len(places) < free[number].sum():
            raise InputError(
                f"the beacon {name!r} is ranged from {len(places)} places, and needs "
                f"{free[number].sum()}. Range it from all round."
            )


def _check_net(measured: Measurements, free: NDArray[np.bool_]) -> None:
    """Refuse legs that leave the net flexible, by the rank of its generic rigidity matrix."""
    ids, pairs = measured.ids, np.unique(np.sort(measured.legs.ends), axis=0)
    if free[:, 2].any():
        name = ids[int(free[:, 2].argmax())]
        raise InputError(f"the beacon {name!r} has no depth. Give id,depth_m in --beacons.")
    points = np.random.default_rng(0).random((len(ids), 2))
    rigidity = np.zeros((len(pairs), len(ids), 2))
    for row, (a, b) in zip(rigidity, pairs, strict=True):
        row[a], row[b] = points[a] - points[b], points[b] - points[a]
    lacking = 2 * len(ids) - 3 - np.linalg.matrix_rank(rigidity.reshape(len(pairs), -1))
    if lacking:
        loosest = ids[int(np.bincount(pairs.ravel(), minlength=len(ids)).argmin())]
        raise InputError(
            f"these legs do not fix the net's shape. Measure at least {lacking} more, "
            f"starting with {loosest!r}."
        )


def _from_boat(measured: Measurements, problem: NetProblem) -> tuple[NetFit, list[str]]:
    """Fit each beacon alone, then all together for the noise and the scale that they share."""
    chosen, ambiguous, count = [], [], len(measured.ids)
    for number, name in enumerate(measured.ids):
        rows = measured.legs.ends[:, 0] == number
        boat = measured.boat_m[measured.legs.ends[rows, 1] - count]
        ranges = measured.legs.range_m[rows]
        ends = np.column_stack([np.zeros(len(boat), np.intp), 1 + np.arange(len(boat))])
        free, known = problem.free[number : number + 1], measured.known_m[number]
        fit_noise = problem.fit_noise and len(boat) - free.sum() >= MIN_SPARE
        alone = NetProblem(Legs(ends, ranges), free, problem.noise_m, fit_noise)
        fits = alone.best(
            np.vstack([start, boat]) for start in _boat_starts(boat, ranges, known[2])
        )
        points = np.array([fit.points_m[0] for fit in fits])
        if free[0, 2]:  # The image in the air fits as well.
            points[:, 2] = boat[:, 2].mean() - np.abs(points[:, 2] - boat[:, 2].mean())
        apart = np.linalg.norm(points - points[0], axis=1).max()
        rough = np.linalg.norm(points[:, :2] - known[:2], axis=1)
        if apart > 10 * fits[0].noise_m and np.isnan(rough).any():
            ambiguous.append(name)
        chosen.append(points[np.nan_to_num(rough.round(3)).argmin()])
    return problem.solve(np.vstack([chosen, measured.boat_m])), ambiguous


def _boat_starts(boat_m: Array, range_m: Array, z_m: float) -> list[Array]:
    """The best meeting points of random ranges, and their images across the boat's line."""
    axes = 3 if np.isnan(z_m) else 2
    groups = np.random.default_rng(0).integers(len(boat_m), size=(200, axes))
    squares = range_m**2 - (0 if axes == 3 else (boat_m[:, 2] - z_m) ** 2)
    points = intersections(boat_m[groups][..., :axes], np.maximum(squares, 0)[groups])
    points = np.column_stack([points, np.full((len(points), 3 - axes), z_m)])
    some = slice(None, None, 1 + len(boat_m) // 500)
    errors = np.abs(np.linalg.norm(points[:, None] - boat_m[some], axis=2) - range_m[some])
    best = points[np.argsort(np.quantile(errors, 0.6, axis=1))[:2]]
    line, images = Mirror.of(boat_m[some, :2]), best.copy()
    images[:, :2] -= 2 * line.height(best[:, :2])[:, None] * line.normal
    return [*best, *images]


def _from_net(
    measured: Measurements, problem: NetProblem, mirrored: bool
) -> tuple[NetFit, list[str], str]:
    fits = problem.best(_net_starts(measured))
    rough = measured.known_m[:, :2]
    given = np.isfinite(rough[:, 0] + rough[:, 1])
    if given.sum() >= 3:
        placed = [_aligned(fit.points_m, rough, given) for fit in fits]
        pick = int(np.argmin([np.abs(p[given, :2] - rough[given]).sum().round(3) for p in placed]))
        frame = "The net is laid over the rough positions that were given."
    else:
        placed, pick = [_in_own_frame(fit.points_m, mirrored) for fit in fits], 0
        frame = (
            f"{measured.ids[0]} is at the origin, x points to {measured.ids[1]}, and the next "
            f"beacon off that line is to its {'right' if mirrored else 'left'}, seen from above. "
            "Ranges cannot tell left from right, or find north: use --mirror, or give rough "
            "x_m and y_m for three beacons."
        )
    chosen, every = placed[pick], np.ones_like(given)
    moved = np.abs([_aligned(p, chosen[:, :2], every) - chosen for p in placed]).max(axis=(0, 2))
    unsure = (moved > max(10 * fits[0].noise_m, moved.max() / 2)) & ~(given & (given.sum() >= 3))
    fit = NetFit(chosen, 1.0, fits[pick].residual_m, fits[pick].noise_m)
    return fit, [measured.ids[number] for number in np.flatnonzero(unsure)], frame


def _net_starts(measured: Measurements) -> Iterator[Array]:
    """Starting points: multidimensional scaling of level distances, plus growing random offsets."""
    count, z_m, ends = len(measured.ids), measured.known_m[:, 2], np.sort(measured.legs.ends)
    level = np.zeros((count, count))
    for a, b in np.unique(ends, axis=0):
        slant = np.median(measured.legs.range_m[(ends == (a, b)).all(axis=1)])
        level[a, b] = level[b, a] = max(slant**2 - (z_m[a] - z_m[b]) ** 2, 1e-6) ** 0.5
    level = np.where(level > 0, level, shortest_path(level))
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ level**2 @ centring / 2)
    plan = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    random = np.random.default_rng(0)
    for offset in np.linspace(1e-3, 0.6, _STARTS):
        yield np.column_stack([plan + offset * level.max() * random.normal(size=plan.shape), z_m])


def _aligned(points_m: Array, onto_m: Array, rows: NDArray[np.bool_]) -> Array:
    """The points turned, shifted and perhaps mirrored, so that `rows` lie nearest to `onto_m`."""
    plan, centre = points_m[:, :2] - points_m[rows, :2].mean(axis=0), onto_m[rows].mean(axis=0)
    left, _, right = np.linalg.svd(plan[rows].T @ (onto_m[rows] - centre))
    return np.column_stack([plan @ left @ right + centre, points_m[:, 2]])


def _in_own_frame(points_m: Array, mirrored: bool) -> Array:
    plan = (points_m[:, :2] - points_m[0, :2]) @ (1, 1j)
    plan *= np.exp(-1j * np.angle(plan[1]))
    off_line = plan.imag[np.abs(plan.imag) >= 0.1 * np.abs(plan.imag).max()][0]
    across = -plan.imag if (off_line < 0) != mirrored else plan.imag
    return np.column_stack([plan.real, across, points_m[:, 2]])


def _geometry_warnings(result: Survey, problem: NetProblem, ambiguous: list[str]) -> Iterator[str]:
    measured, ends = result.measured, np.sort(result.measured.legs.ends)
    by_boat = bool(measured.boat_m.size)
    # Repeating a range averages noise but not systematic error, so geometry is judged on one
    # range for each leg, or on eight of the boat's.
    _, group, repeats = np.unique(
        ends[:, :1] if by_boat else ends, axis=0, return_inverse=True, return_counts=True
    )
    weight = np.where(result.fit.kept, (8 if by_boat else 1) / repeats[group.ravel()], 0).clip(0, 1)
    dilution = np.linalg.norm(problem.sigmas(result.fit, weight)[0], axis=1)
    fix = "Range it from all round, near and far" if by_boat else "Measure more legs, or spread it"
    for name, times in zip(measured.ids, dilution, strict=True):
        if times > WEAK_DILUTION:
            amount = f"{times:.0f}" if times < 1000 else "over 1000"
            yield f"weak geometry: {name}'s error is {amount} times a range's. {fix}."
    if ambiguous:
        yield (
            f"weak geometry: another position of {', '.join(ambiguous)} fits as well, and the one "
            "given may be the wrong one. Add ranges, or rough x_m and y_m in --beacons."
        )
    plan = Mirror.of(result.beacons_m[:, :2]) if len(measured.ids) >= 3 else None
    if plan and plan.thickness_m < 0.1 * plan.width_m:
        yield "weak geometry: the beacons are nearly in one line, so fixes will have two sides."


def _fit_warnings(result: Survey, spare: int) -> Iterator[str]:
    fit, legs = result.fit, result.measured.legs
    pairs = len(np.unique(np.sort(legs.ends), axis=0))
    if spare - (len(legs.ends) - pairs) <= 0:
        yield "no leg is to spare, so a wrong one would not show in the residuals."
    if lost := int((~fit.kept).sum()):
        hint = " If they are sound, give a larger --noise." if result.noise_is_assumed else ""
        yield f"{lost} of {len(fit.kept)} ranges do not fit, and were left out.{hint}"
    if fit.noise_m > 0.01 * np.median(legs.range_m):
        yield "the noise is over 1 % of a range. Check the depths, names and sound speed."
    if (result.beacons_m[:, 2] > 0).any():
        yield "a beacon is above the water. z_m is negative under water, and depth_m positive."
