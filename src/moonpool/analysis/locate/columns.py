"""The columns that tables of beacons and of ranges have in common."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.robust import Array
from moonpool.errors import InputError
from moonpool.tables.table import Table

MAX_BEACONS = 64
MAX_DISTANCE_M = 1e8
HEIGHTS = ("z_m", "depth_m")
LENGTHS = ("range_m", "travel_time_s")


def beacon_ids(table: Table, column: str = "id", repeated: bool = False) -> list[str]:
    """The beacons that a column names, in order. Unless `repeated`, each is on one row."""
    ids: dict[str, None] = {}
    for row, name in enumerate(table.text[column]):
        if name in ids and not repeated:
            raise table.error(row, f"the beacon {name!r} is listed twice. Remove one.")
        if len(name) > 64 or not name.isprintable():
            raise table.error(row, f"{name!r:.70} is no name. Use up to 64 visible characters.")
        ids[name] = None
        if len(ids) > MAX_BEACONS:
            raise table.error(row, f"more than the limit of {MAX_BEACONS} beacons. Split the net.")
    return list(ids)


def beacon_indexes(table: Table, column: str, ids: Sequence[str]) -> NDArray[np.intp]:
    """Each row's place in `ids`. A spreadsheet's `7` matches `007`, and `a` matches `A`."""
    places = {name: place for place, name in enumerate(ids)}
    for row, name in enumerate(table.text[column]):
        if name not in places:
            alike = [known for known in ids if _plain(known) == _plain(name)]
            if len(alike) != 1:
                raise table.error(
                    row,
                    f"there is no beacon {name!r:.70}. Add it to the beacons, or use one of "
                    f"{', '.join(ids)}.",
                )
            places[name] = places[alike[0]]
    return np.array([places[name] for name in table.text[column]])


def heights(table: Table) -> Array | None:
    """z from a column `z_m` or `depth_m`, if there is one."""
    if all(name in table for name in HEIGHTS):
        if not np.allclose(table["z_m"], -table["depth_m"], atol=1e-3, equal_nan=True):
            raise InputError(f"{table.path}: z_m is not minus depth_m. Remove one of them.")
        return table["z_m"]
    if "depth_m" in table:
        return 0.0 - table["depth_m"]
    return table.numbers.get("z_m")


def ranges_in(table: Table, sound_speed_mps: float | None) -> Array:
    """From a column of ranges, or else of one-way travel times."""
    if "range_m" in table:
        if "travel_time_s" in table:
            table.warn("it has ranges, so its travel times are not used.")
        return table["range_m"]
    if "travel_time_s" not in table:
        raise InputError(f"{table.path}: no column range_m or travel_time_s. Add one.")
    if sound_speed_mps is None:
        raise InputError(
            f"{table.path}: the column travel_time_s needs a speed of sound. Give --sound-speed, "
            "or a site file for --beacons."
        )
    return table["travel_time_s"] * sound_speed_mps


def check_distances(table: Table) -> None:
    """Refuse any length beyond `MAX_DISTANCE_M`, which suggests a wrong unit."""
    for name, column in table.numbers.items():
        beyond = np.flatnonzero(np.abs(column) > MAX_DISTANCE_M)
        if name.endswith("_m") and beyond.size:
            problem = f"{name} is beyond the limit of {MAX_DISTANCE_M:g} m. Check its unit."
            raise table.error(int(beyond[0]), problem)


def _plain(name: str) -> str:
    whole = re.fullmatch(r"0*(\d+)([.,]0*)?", name)
    return whole[1] if whole else name.casefold()
