"""The tables that a survey reads."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.locate.columns import (
    HEIGHTS,
    LENGTHS,
    beacon_ids,
    beacon_indexes,
    check_distances,
    heights,
    ranges_in,
)
from moonpool.analysis.robust import Array
from moonpool.analysis.survey.beacons import Measurements
from moonpool.analysis.survey.net_fit import Legs
from moonpool.config.geodesy import to_site
from moonpool.config.site import Origin
from moonpool.errors import InputError
from moonpool.tables.table import Table, read_table

MAX_RANGES = 20_000

_GLOBE = ("latitude_deg", "longitude_deg")
_PLACE = ("x_m", "y_m", *HEIGHTS, *_GLOBE)
_NAMES = ("from", "to", "beacon")


def read_measurements(
    ranges: Path, beacons: Path | None, sound_speed_mps: float, origin: Origin | None = None
) -> Measurements:
    """The columns of `ranges` tell whether they are between beacons or from a boat.

    With no `origin`, latitudes and longitudes are measured from the first that is given.
    """
    columns = (*LENGTHS, *_PLACE, *_NAMES)
    table = read_table(ranges, (*LENGTHS, *_PLACE), _NAMES, columns, LENGTHS, None, MAX_RANGES)
    between = "from" in table and "to" in table
    placed = _has(table, "x_m", "y_m") or _has(table, *_GLOBE)
    if not any(name in table for name in LENGTHS) or not (
        between or (placed and "beacon" in table)
    ):
        raise InputError(
            f"{ranges}: the header must name from,to or else beacon,x_m,y_m,z_m, and one of "
            "range_m and travel_time_s."
        )
    if between and beacons is None:
        raise InputError(f"{ranges}: ranges between beacons need their depths. Give --beacons.")
    table.numbers["range_m"] = ranges_in(table, sound_speed_mps)
    check_distances(table)
    heard = table["range_m"] > 0
    if not heard.any():
        raise InputError(f"{ranges}: no row has a positive range or travel time. Add some.")
    listed = read_table(beacons, _PLACE, ["id"], _PLACE, _PLACE) if beacons else None
    origin = _onto_plane([t for t in (listed, None if between else table) if t], origin)
    ids, known_m = _beacons(listed, table)
    if between:
        ends = np.column_stack([beacon_indexes(table, end, ids) for end in ("from", "to")])
        _check_legs(table, ends, known_m[:, 2])
        boat_m = np.empty((0, 3))
        origin = origin if np.isfinite(known_m[:, 0]).sum() >= 3 else None
    elif (z_m := heights(table)) is None:
        raise InputError(f"{ranges}: no column z_m or depth_m. Add the transducer's.")
    else:
        places = len(ids) + np.arange(len(table))
        ends = np.column_stack([beacon_indexes(table, "beacon", ids), places])
        boat_m = np.column_stack([table.stack("x_m", "y_m"), z_m])
    return Measurements(ids, known_m, boat_m, Legs(ends[heard], table["range_m"][heard]), origin)


def _has(table: Table, one: str, other: str) -> bool:
    if (one in table) != (other in table):
        has, lacks = (one, other) if one in table else (other, one)
        raise InputError(
            f"{table.path}: has a column {has}, but no {lacks}. Give both, or neither."
        )
    return one in table


def _onto_plane(tables: list[Table], origin: Origin | None) -> Origin | None:
    """Give x and y to the tables that have latitudes instead. The origin, if one was needed."""
    local = [table for table in tables if _has(table, "x_m", "y_m")]
    used = None
    for table in (table for table in tables if _has(table, *_GLOBE)):
        degrees = table.stack(*_GLOBE)
        known = np.isfinite(degrees).all(axis=1)
        if "x_m" in table:
            table.warn("it has x and y, so its latitudes and longitudes are not used.")
            continue
        if (beyond := (np.abs(degrees) > (90, 180)).any(axis=1)).any():
            raise table.error(int(beyond.argmax()), "no latitude and longitude. Give degrees.")
        if local and not origin:
            raise InputError(
                f"{table.path}: has latitudes, and {local[0].path} has x_m and y_m. Give a --site "
                "whose origin joins them."
            )
        places = np.full((len(table), 2), np.nan)
        if known.any():
            first = dict(zip(_GLOBE, degrees[known][0].tolist(), strict=True))
            used = used or origin or Origin(**first)
            try:
                places[known] = to_site(degrees[known, 0], degrees[known, 1], used)
            except InputError as error:
                raise InputError(f"{table.path}: {error}") from None
        table.numbers["x_m"], table.numbers["y_m"] = places.T
    return used


def _beacons(table: Table | None, ranges: Table) -> tuple[list[str], Array]:
    if table is None:
        ids = sorted(beacon_ids(ranges, "beacon", repeated=True), key=lambda n: (len(n), n))
        return ids, np.full((len(ids), 3), np.nan)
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
