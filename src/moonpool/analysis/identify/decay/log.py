"""A logged free decay, and a first guess by log decrement (Morrison 1994, section 2.3.1)."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from moonpool.analysis.identify.findings import Request
from moonpool.analysis.robust import Array, robust_sigma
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
MAX_SAMPLES = 200_000


@dataclass(frozen=True)
class Swing:
    """A record, resampled evenly and smoothed without delay, about its place of rest."""

    time_s: Array
    offset: Array
    rest: float
    frequency_rad_s: float
    noise: float
    repeats: int

    @classmethod
    def of(cls, time_s: Array, position: Array) -> "Swing":
        """Smooth one axis. The times must be distinct and rising."""
        count = min(round(np.ptp(time_s) / np.median(np.diff(time_s))) + 1, MAX_SAMPLES)
        even, step = np.linspace(time_s[0], time_s[-1], count, retstep=True)
        repeats = _repeats(position)
        noise = _noise(position, repeats)
        values = np.interp(even, time_s, _without_spikes(position, repeats, noise))
        spectrum = np.abs(np.fft.rfft(values - np.median(values), 8 * count))
        frequency_rad_s = math.tau * (4 + int(spectrum[4:].argmax())) / (8 * count * step)
        cutoff = min(4 * frequency_rad_s * step / math.pi, 0.9)
        edge = min(count - 1, round(math.tau / frequency_rad_s / step))
        smooth = sosfiltfilt(butter(5, cutoff, output="sos"), values, padlen=edge)
        rest = float(np.median(smooth[count // 3 :]))
        noise = max(noise, robust_sigma(position - np.interp(time_s, even, smooth)))
        return cls(even, smooth - rest, rest, float(frequency_rad_s), noise, repeats)

    @property
    def amplitude(self) -> float:
        return float(np.abs(self.offset).max())

    def extrema(self) -> tuple[Array, Array]:
        """The time and size of each peak between two crossings, while they stand above noise."""
        clear = np.flatnonzero(np.abs(self.offset) > max(2 * self.noise, 0.02 * self.amplitude))
        crossings = clear[1:][np.diff(np.sign(self.offset[clear])) != 0]
        ends = [*crossings, *clear[-1:][clear[-1:] < len(self.offset) - 1] + 1]
        peaks = [a + np.abs(self.offset[a:b]).argmax() for a, b in pairwise(ends) if b > a]
        times, sizes = self.time_s[peaks], np.abs(self.offset[peaks])
        late = np.flatnonzero(np.diff(times) > 1.6 * math.pi / self.frequency_rad_s)
        count = late[0] + 1 if late.size else len(times)
        return times[:count], sizes[:count]


@dataclass(frozen=True)
class DecayLog:
    """The samples from the release on. Times are from the start of the file."""

    axes: tuple[str, ...]
    stiffness: Array
    time_s: Array
    position: Array
    swings: list[Swing]


def is_angle(axis: str) -> bool:
    return AXES.index(axis) >= 3


def read_decay(request: Request) -> DecayLog:
    """The part of the file that decays freely."""
    path = Path(request.source)
    names = [name for columns in COLUMNS.values() for name in columns]
    table = read_table(path, ["time_s", *names], (), names, names, most_rows=MAX_SAMPLES)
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
    """The samples from `--start` to `--end`. Rows with the same time are averaged."""
    time_s = table["time_s"] - table["time_s"][0]
    position = np.array([_column(table, axis) for axis in axes])
    used = np.isfinite(position).all(axis=0) & request.covers(time_s)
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


@dataclass(frozen=True)
class Decrement:
    """x'' + a1 x' + a2 x'|x'| + a3 x = 0 (equation 2.9), and the points of Figure 2.7."""

    a1: float
    a2: float
    a3: float
    speed: Array
    damping: Array


def log_decrement(swing: Swing) -> Decrement | None:
    """Morrison's equations 2.12 and 2.13. None with under five peaks, which give three points."""
    times, sizes = swing.extrema()
    if len(times) < 5:
        return None
    period_s = 2 * float(np.polyfit(np.arange(len(times)), times, 1)[0])
    speed, damping = 16 / 3 * sizes[1:-1] / period_s, 2 / period_s * np.log(sizes[:-2] / sizes[2:])
    line = np.column_stack([np.ones_like(speed), speed])
    a1, a2 = np.linalg.lstsq(line, damping, rcond=None)[0]
    a3 = (math.tau / period_s) ** 2 + (a1 + a2 * float(np.median(speed))) ** 2 / 4
    return Decrement(float(a1), float(a2), float(a3), speed, damping)


def release_s(time_s: Array, position: Array) -> float:
    """When the first great excursion begins to return, so that any hold or push is over."""
    level = running_median(position, _repeats(position))
    size = np.abs(level - np.median(level[len(level) // 2 :]))
    far = int(np.argmax(size >= 0.9 * size.max()))
    halfway = far + int(np.argmax(size[far:] < 0.5 * size.max()))
    return float(time_s[np.flatnonzero(size[: halfway + 1] >= 0.9 * size.max())[-1]])


def running_median(values: Array, repeats: int) -> Array:
    """The median of five measurements, each of which was logged `repeats` times."""
    median: Array = median_filter(values, 4 * repeats + 1, mode="mirror")
    return median


def _repeats(position: Array) -> int:
    """How many times each measurement is repeated, by a logger that is faster than its sensor."""
    runs = np.diff(np.flatnonzero(np.diff(position)))
    return min(math.ceil(np.median(runs)), 50) if runs.size else 1


def _noise(position: Array, repeats: int) -> float:
    """The noise's standard deviation, from fourth differences, which hold little of the swing."""
    differences = np.diff(position[::repeats], 4)
    return robust_sigma(differences) / math.sqrt(70) if differences.size else 0.0


def _without_spikes(position: Array, repeats: int, noise: float) -> Array:
    median = running_median(position, repeats)
    limit = 3 * np.quantile(np.abs(np.diff(median[::repeats], append=median[-1])), 0.99) + 8 * noise
    return np.where(np.abs(position - median) > limit, median, position)
