"""A logged free decay: which axes swing, on what spring, and from when."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moonpool.analysis.identify.decay.swing import MAX_SAMPLES, Swing, release_s
from moonpool.analysis.identify.findings import Request
from moonpool.analysis.robust import Array
from moonpool.errors import InputError
from moonpool.signals import AXES
from moonpool.tables.table import Table, read_table

MIN_SAMPLES = 30
MAX_PERIODS = 100

_DEGREE = math.pi / 180
COLUMNS = {
    "surge": {"x_m": 1.0},
    "sway": {"y_m": 1.0},
    "heave": {"z_m": 1.0, "depth_m": -1.0},
    "roll": {"roll_rad": 1.0, "roll_deg": _DEGREE},
    "pitch": {"pitch_rad": 1.0, "pitch_deg": _DEGREE},
    "yaw": {"yaw_rad": 1.0, "yaw_deg": _DEGREE, "heading_deg": -_DEGREE},
}
"""Each axis's columns, with the factor to SI and REP 103."""
COUPLED = ("sway", "yaw")


@dataclass(frozen=True)
class DecayLog:
    """From the release on. Times are from the start of the file."""

    axes: tuple[str, ...]
    stiffness: Array
    time_s: Array
    position: Array
    swings: list[Swing]


def is_angle(axis: str) -> bool:
    """Whether the axis turns."""
    return AXES.index(axis) >= 3


def read_decay(request: Request) -> DecayLog:
    """The part of the file that decays freely."""
    path = Path(request.source)
    names = [name for columns in COLUMNS.values() for name in columns]
    table = read_table(path, ["time_s", *names], optional=names, may_be_empty=names)
    if len(table) > MAX_SAMPLES:
        raise InputError(f"{path}: more than the limit of {MAX_SAMPLES:,} rows. Cut it.")
    axes, stiffness = _axes(table, request)
    time_s, position = _samples(table, axes, request)
    if request.start_s is None:
        clearest = max(position, key=lambda row: np.std(row) / (np.std(np.diff(row)) + 1e-12))
        free = time_s >= release_s(time_s, clearest)
        time_s, position = _enough(path, time_s[free], position[:, free])
    swings = [Swing.of(time_s, row) for row in position]
    for axis, swing in zip(axes, swings, strict=True):
        if not swing.amplitude > 5 * swing.noise + 1e-9:
            raise InputError(
                f"{path}: {axis} does not swing above its noise. Check --axis, or pull further."
            )
    periods = np.ptp(time_s) * max(swing.frequency_rad_s for swing in swings) / math.tau
    if periods > MAX_PERIODS:
        raise InputError(
            f"{path}: lasts {periods:.0f} periods, and the limit is {MAX_PERIODS}. Give --end."
        )
    return DecayLog(axes, stiffness, time_s, position, swings)


def _column(table: Table, axis: str) -> Array | None:
    present = (table[name] * unit for name, unit in COLUMNS[axis].items() if name in table)
    return next((column for column in present if np.isfinite(column).any()), None)


def _axes(table: Table, request: Request) -> tuple[tuple[str, ...], Array]:
    springs = {False: request.spring_n_m, True: request.torsion_n_m_rad}
    columns = {axis: c for axis in AXES if (c := _column(table, axis)) is not None}
    if not columns:
        names = ", ".join(name for names in COLUMNS.values() for name in names)
        raise InputError(f"{table.path}: has no column of position. Name one {names}.")
    axes = tuple(axis for axis in AXES if axis in request.axes)
    if not axes and all(springs.values()):
        axes = COUPLED
    if not axes:
        sprung = [axis for axis in columns if springs[is_angle(axis)]] or list(columns)
        axes = (max(sprung, key=lambda axis: _travel(columns[axis], axis)),)
    if set(request.axes) - set(AXES) or (len(axes) > 1 and axes != COUPLED):
        raise InputError(f"--axis: give one of {', '.join(AXES)}, or both sway and yaw.")
    for axis in axes:
        if axis not in columns:
            raise InputError(
                f"{table.path}: no column for {axis}. Add {' or '.join(COLUMNS[axis])}."
            )
        if not springs[is_angle(axis)]:
            raise InputError(
                f"{table.path}: a decay in {axis} gives mass and drag only over the spring's "
                f"stiffness. Give {'--torsion' if is_angle(axis) else '--spring'}."
            )
    return axes, np.array([springs[is_angle(axis)] for axis in axes])


def _travel(column: Array, axis: str) -> float:
    values = column[np.isfinite(column)]
    return float(np.std(np.unwrap(values) if is_angle(axis) else values))


def _samples(table: Table, axes: tuple[str, ...], request: Request) -> tuple[Array, Array]:
    """Those within the asked times, with rows of one time averaged."""
    time_s = table["time_s"] - table["time_s"][0]
    position = np.array([_column(table, axis) for axis in axes])
    end_s = math.inf if request.end_s is None else request.end_s
    used = (
        np.isfinite(position).all(axis=0) & (time_s >= (request.start_s or 0)) & (time_s <= end_s)
    )
    time_s, group, counts = np.unique(time_s[used], return_inverse=True, return_counts=True)
    rows = [
        np.unwrap(r) if is_angle(a) else r for a, r in zip(axes, position[:, used], strict=True)
    ]
    return _enough(table.path, time_s, np.array([np.bincount(group, r) / counts for r in rows]))


def _enough(path: Path, time_s: Array, position: Array) -> tuple[Array, Array]:
    if len(time_s) < MIN_SAMPLES:
        raise InputError(
            f"{path}: the decay has {len(time_s)} samples, and needs {MIN_SAMPLES}. "
            "Log for longer after the release, or correct --start and --end."
        )
    gaps = np.diff(time_s)
    if gaps.max() > gaps.sum() / 2:
        raise InputError(
            f"{path}: most of it is one gap, from {time_s[gaps.argmax()]:g} s. "
            "Correct the times, or give --start and --end."
        )
    return time_s, position
