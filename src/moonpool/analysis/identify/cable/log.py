"""A logged track of a ship and of what it tows, as a part to fit and a part to judge by."""

import math
from pathlib import Path

import numpy as np
from scipy import ndimage

from moonpool.analysis.identify.cable.fit import Run
from moonpool.analysis.identify.findings import Request
from moonpool.analysis.robust import GATE_SIGMAS, Array, robust_sigma
from moonpool.control.ship.link_model import Nodes
from moonpool.errors import InputError
from moonpool.tables.table import Table, has_column, read_table

POINTS = ("", "true_", "est_", "node_")
"""The prefixes of the controlled point's columns, in order of preference."""
LONGEST_S = 6 * 3600
_LEAST_FIXES = 50
_MOST_STEPS = 2000
_SETTLING, _FITTED = 0.1, 0.65
"""The fitted part, as fractions of the log. The start-up transient before it is skipped."""
_SMOOTHING_FIXES = 3.0


def names_a_ship(path: Path) -> bool:
    """Whether a table has a ship's column, in any spelling or encoding."""
    return path.is_file() and has_column(path, "ship_x_m")


def read_runs(path: Path, request: Request, node_first: bool) -> tuple[Run, Run, str]:
    """The part to fit, the held-out part, and the name of the controlled point's column."""
    columns = [f"{prefix}{axis}_m" for prefix in ("ship_", *POINTS) for axis in "xy"]
    table = read_table(path, ["time_s", *columns], optional=columns[1:], may_be_empty=columns)
    order = (POINTS[-1], *POINTS[:-1]) if node_first else POINTS
    prefix = next((prefix for prefix in order if f"{prefix}x_m" in table), None)
    if prefix is None:
        raise InputError(f"{path}: no column x_m or node_x_m. Add the vehicle's or the node's.")
    ship_s, ship_m = _track(table, "ship_", request)
    point_s, point_m = _track(table, prefix, request)
    from_s, to_s = max(ship_s[0], point_s[0]), min(ship_s[-1], point_s[-1])
    gap_s = max(np.diff(ship_s).max(), np.diff(point_s).max())
    if to_s - from_s > LONGEST_S:
        raise InputError(
            f"{path}: it lasts over the limit of {LONGEST_S} s. Check the unit of time_s, or "
            "choose a part with --start and --end."
        )
    if gap_s > 0.1 * (to_s - from_s):
        raise InputError(
            f"{path}: it has a gap of {gap_s:.0f} s, or the ship and the vehicle were not logged "
            "together. Choose an unbroken part with --start and --end."
        )
    period_s = float(np.median(np.diff(point_s)))
    step_s = max(min(period_s, 2.0), (to_s - from_s) / _MOST_STEPS)
    time_s = np.arange(from_s, to_s, step_s)
    ship_m, point_m = np.interp(time_s, ship_s, ship_m), np.interp(time_s, point_s, point_m)
    first, last = (round(share * len(time_s)) for share in (_SETTLING, _FITTED))
    for name, track in (("ship", ship_m), ("vehicle", point_m)):
        noise_m = robust_sigma(abs(np.diff(track[:: math.ceil(period_s / step_s)], 2)))
        if np.std(track[first:last]) < max(noise_m, 0.5):
            raise InputError(
                f"{path}: the {name} hardly moves between {_SETTLING:.0%} and {_FITTED:.0%} of the "
                "log, which is the part that is fitted. Log a run at varied speeds."
            )
    smoothing_s = _SMOOTHING_FIXES * max(period_s, step_s)
    fitted, held_out = (
        Run(step_s, ship_m[:end] - ship_m[0], point_m[:end] - point_m[0], part, smoothing_s)
        for end, part in ((last, slice(first, None)), (None, slice(last, None)))
    )
    return fitted, held_out, f"{prefix}x_m"


def _track(table: Table, prefix: str, request: Request) -> tuple[Array, Nodes]:
    """Times and positions, without empty cells, repeated times or outliers."""
    time_s = table["time_s"] - table["time_s"][0]
    place = table[f"{prefix}x_m"] + 1j * table.numbers.get(f"{prefix}y_m", 0.0)
    used = np.isfinite(place) & request.covers(time_s)
    time_s, rows = np.unique(time_s[used], return_index=True)
    place = place[used][rows]
    if len(place) < _LEAST_FIXES:
        raise InputError(
            f"{table.path}: {prefix}x_m has {len(place)} values in the span, and a fit needs "
            f"{_LEAST_FIXES}. Give a longer log."
        )
    east, north = (ndimage.median_filter(x, 7, mode="mirror") for x in (place.real, place.imag))
    stride_m = np.quantile(abs(np.diff(place)), 0.75)
    inlier = abs(place - east - 1j * north) <= GATE_SIGMAS * stride_m + 1.0
    return time_s[inlier], place[inlier]
