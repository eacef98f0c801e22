"""What a survey reads and writes."""

import textwrap
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.locate.range_log import (
    HEIGHTS,
    beacon_ids,
    beacon_indexes,
    check_distances,
    heights,
)
from moonpool.analysis.plots import Curve, Panel
from moonpool.analysis.robust import Array
from moonpool.analysis.survey.beacons import Measurements, Survey
from moonpool.analysis.survey.net_fit import Legs
from moonpool.config.output import replacing
from moonpool.config.scenario import SiteFile
from moonpool.config.schema import validate
from moonpool.config.yaml_file import dump_yaml
from moonpool.errors import InputError
from moonpool.tables.table import Table, read_table

MAX_RANGES = 20_000
ASSUMED_PERIOD_S = 1.0

_LENGTHS = ("range_m", "travel_time_s")
_PLACE = ("x_m", "y_m", *HEIGHTS)
_NAMES = ("from", "to", "beacon")


def read_measurements(ranges: Path, beacons: Path | None, sound_speed_mps: float) -> Measurements:
    """The columns of `ranges` tell whether they are between beacons or from a boat."""
    columns = (*_LENGTHS, *_PLACE, *_NAMES)
    table = read_table(ranges, (*_LENGTHS, *_PLACE), _NAMES, columns, may_be_empty=_LENGTHS)
    between = "from" in table and "to" in table
    lengths = [name for name in _LENGTHS if name in table]
    if len(lengths) != 1 or not (between or all(n in table for n in ("beacon", "x_m", "y_m"))):
        raise InputError(
            f"{ranges}: the header must name from,to or else beacon,x_m,y_m,z_m, and one of "
            "range_m and travel_time_s."
        )
    if len(table) > MAX_RANGES:
        raise InputError(f"{ranges}: more than the limit of {MAX_RANGES:,} ranges. Thin it.")
    if between and beacons is None:
        raise InputError(f"{ranges}: ranges between beacons need their depths. Give --beacons.")
    table.numbers["range_m"] = table[lengths[0]] * (1 if "range_m" in table else sound_speed_mps)
    check_distances(table)
    heard = table["range_m"] > 0
    if not heard.any():
        raise InputError(f"{ranges}: no row has a positive {lengths[0]}. Add some.")
    ids, known_m = _read_beacons(beacons, table)
    if between:
        ends = np.column_stack([beacon_indexes(table, end, ids) for end in ("from", "to")])
        _check_legs(table, ends, known_m[:, 2])
        return Measurements(
            ids, known_m, np.empty((0, 3)), Legs(ends[heard], table["range_m"][heard])
        )
    z_m = heights(table)
    if z_m is None:
        raise InputError(f"{ranges}: no column z_m or depth_m. Add the transducer's.")
    ends = np.column_stack([beacon_indexes(table, "beacon", ids), len(ids) + np.arange(len(table))])
    boat_m = np.column_stack([table.stack("x_m", "y_m"), z_m])
    return Measurements(ids, known_m, boat_m, Legs(ends[heard], table["range_m"][heard]))


def _read_beacons(path: Path | None, ranges: Table) -> tuple[list[str], Array]:
    if path is None:
        ids = sorted(beacon_ids(ranges, "beacon", repeated=True), key=lambda n: (len(n), n))
        return ids, np.full((len(ids), 3), np.nan)
    table = read_table(path, _PLACE, ["id"], optional=_PLACE, may_be_empty=_PLACE)
    check_distances(table)
    columns = table.numbers.get("x_m"), table.numbers.get("y_m"), heights(table)
    absent = np.full(len(table), np.nan)
    return beacon_ids(table), np.column_stack([absent if c is None else c for c in columns])


def _check_legs(table: Table, ends: NDArray[np.intp], z_m: Array) -> None:
    for row, ((a, b), range_m) in enumerate(zip(ends, table["range_m"], strict=True)):
        if a == b and range_m > 0:
            raise table.error(row, "a range from a beacon to itself. Correct the names.")
        if 0 < range_m < 0.9 * abs(z_m[a] - z_m[b]):
            raise table.error(row, "the range is less than the difference in depth. Check both.")


def describe(result: Survey) -> list[str]:
    measured, fit = result.measured, result.fit
    width = max(6, *map(len, measured.ids))
    lines = [f"{'beacon':{width}} {'x, m':>12} {'y, m':>12} {'z, m':>10}   1 sigma, m"]
    for name, (x, y, z), sigma in zip(measured.ids, _rounded(result), result.sigma_m, strict=True):
        sigmas = ", ".join(f"{value:.2g}" for value in sigma)
        lines.append(f"{name:{width}} {x:12.3f} {y:12.3f} {z:10.3f}   {sigmas}")
    lines.append(f"{'leg':{2 * width + 3}}  ranges  outliers  residual, m: median      worst")
    for name, rows in _groups(result).items():
        residual = fit.residual_m[rows]
        lines.append(
            f"{name:{2 * width + 3}}  {len(rows):6}  {(~fit.kept[rows]).sum():8}  "
            f"{np.median(residual):+19.4f} {residual[np.abs(residual).argmax()]:+10.4f}"
        )
    lines.append(f"Range noise {fit.noise_m:.2g} m{', assumed' * result.noise_is_assumed}.")
    if result.scale_sigma:
        lines.append(f"Range scale {fit.scale:.5f} ± {result.scale_sigma:.5f}.")
    return lines + textwrap.wrap(result.frame, 96)


def write_site(path: Path, result: Survey, base: SiteFile | None, sound_speed_mps: float) -> None:
    """Write `base` with the new beacons, headed by the report as a comment."""
    site = (base or SiteFile(name=path.stem)).model_dump(mode="json", exclude_unset=True)
    speed_mps = sound_speed_mps / result.fit.scale
    water = site.setdefault("water", {})
    water["sound_speed_mps"] = round(speed_mps, 2)
    if result.scale_sigma:
        water["sound_speed_sigma_mps"] = round(speed_mps * result.scale_sigma / result.fit.scale, 2)
    notes = describe(result) + [f"Warning: {warning}" for warning in result.warnings]
    if not site.get("net"):
        site["net"] = {"period_s": ASSUMED_PERIOD_S, "noise_m": float(f"{result.fit.noise_m:.2g}")}
        notes.append("net.period_s is assumed. Set it to the time from one ping to the next.")
    placed = zip(result.measured.ids, _rounded(result), strict=True)
    site["net"]["beacons"] = [{"id": name, "position_m": place} for name, place in placed]
    site = {"format": validate(SiteFile, site, str(path)).format, **site}
    with replacing(path) as partial:
        partial.write_text("".join(f"# {note}\n" for note in notes) + dump_yaml(site), "utf-8")


def panels(result: Survey) -> list[Panel]:
    measured, fit = result.measured, result.fit
    marks = [(name, x, y) for name, (x, y, _) in zip(measured.ids, _rounded(result), strict=True)]
    if measured.boat_m.size:
        plan = Curve("boat", measured.boat_m[:, 0], measured.boat_m[:, 1], ".")
    else:
        legs = fit.points_m[np.unique(np.sort(measured.legs.ends), axis=0)]
        x, y, _ = np.pad(legs, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 3).T
        plan = Curve("measured legs", x, y)
    kept = {name: np.compress(fit.kept[rows], rows) for name, rows in _groups(result).items()}
    residuals = [
        Curve(name if len(kept) <= 12 else "", measured.legs.range_m[r], fit.residual_m[r], ".")
        for name, r in kept.items()
    ]
    return [
        Panel("Net", "x, m", "y, m", [plan], True, marks),
        Panel("Residuals, without outliers", "range, m", "measured less fitted, m", residuals),
    ]


def _rounded(result: Survey) -> list[list[float]]:
    return [[round(value, 4) + 0.0 for value in place] for place in result.beacons_m.tolist()]


def _groups(result: Survey) -> dict[str, list[int]]:
    """The rows of each leg, the boat being one end of all its ranges."""
    ids = result.measured.ids
    groups: dict[str, list[int]] = {}
    for row, (a, b) in sorted(
        enumerate(np.sort(result.measured.legs.ends).tolist()), key=lambda r: r[1]
    ):
        groups.setdefault(f"{ids[a]} - {ids[b] if b < len(ids) else 'boat'}", []).append(row)
    return groups
