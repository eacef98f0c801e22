"""A track from logged ranges: its inputs, the choice between mirror images, and its outputs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from moonpool.analysis.locate.columns import (
    HEIGHTS,
    LENGTHS,
    beacon_ids,
    beacon_indexes,
    check_distances,
    heights,
    ranges_in,
)
from moonpool.analysis.locate.range_log import Mirror, RangeLog, rough_track
from moonpool.analysis.locate.smoother import Smoothed, Smoother
from moonpool.analysis.plots import Curve, Panel
from moonpool.analysis.robust import GATE_SIGMAS, Array, truncated_chi_square
from moonpool.config.scenario import SiteFile
from moonpool.config.schema import validate
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError
from moonpool.tables.table import Spread, read_table, write_table

MAX_RANGES = 500_000
SIDES = {
    "above": (0, 0, 1),
    "below": (0, 0, -1),
    "north": (0, 1, 0),
    "south": (0, -1, 0),
    "east": (1, 0, 0),
    "west": (-1, 0, 0),
}
COLUMNS = ("time_s", "x_m", "y_m", "z_m", "sigma_x_m", "sigma_y_m", "sigma_z_m")

_FLAT = 0.15
"""A net thinner than this share of its width has a mirror image worth trying."""


def read_site(path: Path) -> SiteFile | None:
    """The site in a file of beacons, unless that is a table."""
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    return validate(SiteFile, read_yaml(path), str(path)) if is_yaml else None


def read_beacons(path: Path) -> tuple[list[str], Array]:
    """Names and positions, from a table or a site file."""
    if site := read_site(path):
        if (net := site.net) is None:
            raise InputError(f"{path}: net: missing. Add the beacons.")
        return [b.id for b in net.beacons], np.array([b.position_m for b in net.beacons])
    table = read_table(path, ["x_m", "y_m", "z_m"], ["id"])
    check_distances(table)
    return beacon_ids(table), table.stack("x_m", "y_m", "z_m")


def read_ranges(
    path: Path,
    ids: list[str],
    beacons_m: Array,
    depth_m: float | None,
    sound_speed_mps: float | None = None,
) -> tuple[RangeLog, int]:
    """The log, and how many of its rows hold no range: empty, zero or negative."""
    some = [*LENGTHS, *(HEIGHTS if depth_m is None else ())]
    spread = Spread("beacon", ids, LENGTHS)
    table = read_table(path, ["time_s", *some], ["beacon"], some, some, spread, MAX_RANGES)
    if len(table) > MAX_RANGES:
        raise InputError(f"{path}: more than the limit of {MAX_RANGES:,} ranges. Split it.")
    table.numbers["range_m"] = ranges_in(table, sound_speed_mps)
    check_distances(table)
    time_s, heard = table["time_s"], table["range_m"] > 0
    z_m = heights(table) if depth_m is None else np.full(len(table), 0.0 - depth_m)
    if z_m is not None:
        known = np.isfinite(z_m)
        z_m = np.interp(time_s, time_s[known], z_m[known])[heard] if known.any() else None
    beacon = beacon_indexes(table, "beacon", ids)[heard]
    return RangeLog(beacons_m, time_s[heard], beacon, table["range_m"][heard], z_m), sum(~heard)


def locate(
    log: RangeLog,
    fit_scale: bool = False,
    side: str | None = None,
    noise_m: float | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Smoothed:
    """Estimate the track. If it is ambiguous, the `InputError` says what would settle it."""
    mirror = _mirror(log, fit_scale)

    def solve(half: Mirror | None) -> Smoothed:
        rough = rough_track(log, half)
        if not rough[0].size:
            raise InputError(
                f"it never has ranges from {log.axes} beacons at about one time. "
                "Log more beacons, or give --depth."
            )
        return Smoother(log, rough, fit_scale, noise_m).run(half, progress)

    facing = {name: float(mirror.normal @ way[: log.axes]) for name, way in SIDES.items()}
    choices = " or ".join(sorted(facing, key=lambda name: -abs(facing[name]))[:2])
    if side is not None:
        if abs(facing[side]) < 0.1:
            raise InputError(f"--side {side} names no side of these beacons. Use {choices}.")
        return solve(replace(mirror, normal=mirror.normal * np.sign(facing[side])))
    if mirror.thickness_m > _FLAT * mirror.width_m:
        return solve(None)
    chosen = _likelier(solve(mirror), solve(replace(mirror, normal=-mirror.normal)), log)
    if chosen is None:
        shape, depth = ("plane", ", or --depth") if log.axes == 3 else ("line", "")
        raise InputError(
            f"the geometry is ambiguous: the beacons lie so nearly in one {shape} that the "
            f"track's mirror image fits as well. Give --side {choices}{depth}."
        )
    return chosen


def _mirror(log: RangeLog, fit_scale: bool) -> Mirror:
    heard = np.unique(log.beacons_m[np.unique(log.beacon), : log.axes], axis=0)
    if len(heard) < log.axes + fit_scale:
        fixes = ["Log more beacons", *["give --depth"] * (log.axes == 3)]
        fixes += ["leave out --fit-scale"] * fit_scale
        raise InputError(
            f"it has ranges from {len(heard)} distinct beacons, and {log.axes + fit_scale} are "
            f"needed. {', or '.join(fixes)}."
        )
    mirror = Mirror.of(heard)
    if log.axes == 3 and mirror.width_m < 1e-3 * np.ptp(heard, axis=0).max():
        raise InputError(
            "the geometry is ambiguous: the beacons lie in one line. Give --depth and --side."
        )
    return mirror


def _likelier(one: Smoothed, other: Smoothed, log: RangeLog) -> Smoothed | None:
    """The mirror image that fits clearly better, or else the one in the water, or else None."""
    noise_m = min(one.noise_m, other.noise_m)
    best, second = sorted(
        (one, other), key=lambda track: truncated_chi_square(track.residual_m, noise_m)
    )
    low, high = sorted((one, other), key=lambda track: float(track.position_m[:, 2].mean()))
    lead = truncated_chi_square(second.residual_m, noise_m) - truncated_chi_square(
        best.residual_m, noise_m
    )
    # Errors of the survey make a lead that grows with the log, so a share of it is required too.
    if lead > 25 + 0.2 * len(log.range_m):
        return best
    apart = np.linalg.norm(one.position_m - other.position_m, axis=1)
    if np.quantile(apart / np.linalg.norm(best.sigma_m, axis=1), 0.9) < 3:
        return best
    in_air = [np.quantile(t.position_m[:, 2] - 3 * t.sigma_m[:, 2], 0.95) > 0 for t in (low, high)]
    return low if in_air == [False, True] else None


def write_track(path: Path, log: RangeLog, track: Smoothed) -> None:
    """Write the track as CSV, with a row for each distinct time."""
    rows = np.unique(log.time_s, return_index=True)[1]
    lengths = np.hstack([track.position_m, track.sigma_m]).round(5) + 0.0
    write_table(path, COLUMNS, np.column_stack([log.time_s, lengths])[rows].tolist())


def describe(
    ids: list[str], log: RangeLog, track: Smoothed, silent: int
) -> tuple[list[str], list[str]]:
    """The report's lines, and its warnings."""
    outlier = np.abs(track.residual_m) > GATE_SIGMAS * track.noise_m
    sigma, gaps = np.linalg.norm(track.sigma_m, axis=1), np.diff(log.time_s)
    lines = [
        f"{len(outlier)} ranges over {np.ptp(log.time_s):.1f} s: {outlier.sum()} outliers, "
        f"{silent} more rows with no range, longest gap {gaps.max(initial=0):.1f} s",
        f"Range noise {track.noise_m:.3g} m. Position uncertainty (1 sigma): "
        f"median {np.median(sigma):.3g} m, worst {sigma.max():.3g} m",
    ]
    if track.scale_sigma:
        lines.append(
            f"Range scale {track.scale:.5f} ± {track.scale_sigma:.5f}: the sound speed that was "
            f"used is {abs(track.scale - 1):.2%} too {'high' if track.scale > 1 else 'low'}"
        )
    warnings, width = [], max(6, *map(len, ids))
    lines.append(f"{'beacon':{width}}  ranges  outliers  median residual, m")
    for number, name in enumerate(ids):
        own = log.beacon == number
        bias = float(np.median(track.residual_m[own])) if own.any() else 0.0
        lines.append(f"{name:{width}}  {own.sum():6}  {outlier[own].sum():8}  {bias:+.3f}")
        if (
            own.sum() >= 20
            and abs(bias) > 0.5 * track.noise_m + 4 * track.noise_m / own.sum() ** 0.5
        ):
            advice = "" if track.scale_sigma else ", or try --fit-scale"
            warnings.append(
                f"ranges to {name} are off by {bias:+.3g} m. Check its position{advice}."
            )
    if outlier.mean() > 0.3:
        warnings.append(f"{outlier.mean():.0%} of the ranges do not fit. Distrust the track.")
    if track.noise_m > 0.05 * np.median(log.range_m):
        warnings.append("the misfit is over 5% of a range. Check the depth, beacons and units.")
    if track.noise_is_guess:
        warnings.append("too few ranges are to spare to measure their noise. Give --noise.")
    if track.scale_sigma > 0.01:
        warnings.append("this log hardly determines the scale. Move about more, or give --depth.")
    return lines, warnings


def panels(ids: list[str], log: RangeLog, track: Smoothed) -> list[Panel]:
    time, (x, y, z) = log.time_s - log.time_s[0], track.position_m.T
    outlier = np.abs(track.residual_m) > GATE_SIGMAS * track.noise_m
    own = [(ids[number], log.beacon == number) for number in np.unique(log.beacon)]
    ranges = [Curve(name, time[rows], log.range_m[rows], ".") for name, rows in own]
    ranges += [
        Curve("", time[rows], (log.range_m - track.residual_m)[rows], "k-") for _, rows in own
    ]
    ranges.append(Curve("outlier", time[outlier], log.range_m[outlier], "kx"))
    kept = [Curve(n, time[r & ~outlier], track.residual_m[r & ~outlier], ".") for n, r in own]
    sigmas = [Curve("xyz"[axis], time, track.sigma_m[:, axis]) for axis in range(log.axes)]
    marks = [(name, at[0], at[1]) for name, at in zip(ids, log.beacons_m.tolist(), strict=True)]
    return [
        Panel("Track", "east, m", "north, m", [Curve("", x, y)], True, marks),
        Panel("Ranges and their fit", "time, s", "range, m", ranges),
        Panel("Residuals, without outliers", "time, s", "measured less fitted, m", kept),
        Panel("Uncertainty", "time, s", "1 sigma, m", sigmas),
        *([Panel("Height", "time, s", "z, m", [Curve("", time, z)])] if np.ptp(z) else []),
    ]
