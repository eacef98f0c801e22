"""One axis of a free decay, and its first guess by log decrement (Morrison 1994, section 2.3.1)."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from moonpool.analysis.robust import Array, spread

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
        """The times are distinct and rising."""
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
        noise = max(noise, spread(position - np.interp(time_s, even, smooth)))
        return cls(even, smooth - rest, rest, float(frequency_rad_s), noise, repeats)

    @property
    def amplitude(self) -> float:
        """The furthest that it is from rest."""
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
class Decrement:
    """x'' + a1 x' + a2 x'|x'| + a3 x = 0 (equation 2.9), and the points of Figure 2.7."""

    a1: float
    a2: float
    a3: float
    speed: Array
    damping: Array


def log_decrement(swing: Swing) -> Decrement | None:
    """Equations 2.12 and 2.13. None with fewer than the five peaks that three points need."""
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
    """Over five measurements, each of which was logged `repeats` times."""
    median: Array = median_filter(values, 4 * repeats + 1, mode="mirror")
    return median


def _repeats(position: Array) -> int:
    """A logger that runs faster than its sensor repeats each measurement."""
    runs = np.diff(np.flatnonzero(np.diff(position)))
    return min(math.ceil(np.median(runs)), 50) if runs.size else 1


def _noise(position: Array, repeats: int) -> float:
    """From fourth differences, which hold little of the swing."""
    differences = np.diff(position[::repeats], 4)
    return spread(differences) / math.sqrt(70) if differences.size else 0.0


def _without_spikes(position: Array, repeats: int, noise: float) -> Array:
    median = running_median(position, repeats)
    limit = 3 * np.quantile(np.abs(np.diff(median[::repeats], append=median[-1])), 0.99) + 8 * noise
    return np.where(np.abs(position - median) > limit, median, position)
