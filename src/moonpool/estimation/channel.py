"""One number of a stream, from reading to reading: its steps, its noise and its repeats."""

import math
from collections import deque
from itertools import pairwise

from moonpool.estimation.limits import Limits

# All assumed.
_WINDOW = 15
_STEP_SIGMAS = 8.5
"""Six standard deviations of the difference of two readings."""
_SMALL_STEP_SIGMAS = 13.5
"""Six of a difference less the mean of its neighbours."""
_NOISY_SIGMAS = 3.0
_MEDIAN_BEND, _THIRD_BEND = 1.652, 0.59
"""Of fifteen second differences of unit white noise: the median size, and the third least."""
_RESTLESS_S, _RESTLESS_SURPRISE = 5.0, 4.0
_RETURN_READINGS, _ESTABLISHED = 10, 3
_CRUISE_MPS = 0.5
"""Any speed above this adds to what counts as a small step."""
_FORGETTING = 1.03
_SAME = 1e-4
"""Of the stated noise. Rounding, as through a quaternion, changes a value by less."""


class Channel:
    """A bend is a second difference. It holds a reading's noise, and little of its motion."""

    def __init__(self, limits: Limits, value: float, time_s: float) -> None:
        self._limits, self.value = limits, value
        self._time_s = self._changed_s = time_s
        self._changes: deque[float] = deque(maxlen=_WINDOW)
        self._bends: deque[float] = deque(maxlen=_WINDOW)
        self._dt_s, self._large_bends, self._last_change = limits.period_s, 0, 0.0
        self._good: deque[float] = deque([value], maxlen=3)
        self._readings_on, self._readings_off = 1, 0
        self.offset = 0.0
        """The sum of the steps that could not be motion. A wild reading's return undoes its own."""
        self.small_step = 0.0
        """A step that the last reading but one made, alone among calm neighbours."""
        self.noise = 0.0
        """The measured standard deviation while that is far over the stated one, and else zero."""
        self.finest = math.inf
        """The least change seen lately, which is at least the resolution."""
        self.repeats = 0
        self.leapt = False
        """Whether the value is further than `Limits.leap` allows from the last that was not."""
        self._calm = value, time_s
        self._spread = self._repeat_share = self._speed = 0.0

    @property
    def still_s(self) -> float:
        """How long the value has stayed the same."""
        return self._time_s - self._changed_s

    @property
    def level(self) -> float:
        """The mean of the last few values that were no step."""
        return sum(self._good) / max(len(self._good), 1)

    def take(self, value: float, stated: float, time_s: float, speed: float = 0.0) -> None:
        """Take a reading, with its standard deviation. One that is out of order tells nothing.

        `speed` is the recent size of a stream that is `lively`.
        """
        limits, self.small_step = self._limits, 0.0
        if time_s <= self._time_s:
            return
        self._speed = speed
        dt_s, whole = max(time_s - self._time_s, limits.period_s), self._less(value, self.value)
        if limits.leap < math.inf:
            self._take_leap(value, stated, time_s)
        if abs(whole) <= _SAME * limits.noise:
            change = 0.0
            if not self.repeats:
                self._note_dither()
            self.repeats += 1
        else:
            self.finest = min(_FORGETTING * self.finest, abs(whole))
            # A value that is held between samples has had that long to change.
            held_s = min(self.still_s, 1.0)
            change = self._take_steps(value, whole, max(stated, self.noise), dt_s + held_s)
            self.repeats, self._changed_s = 0, time_s
        self._take_bend(whole, stated, dt_s)
        self._changes.append(change)
        self.value, self._time_s, self._dt_s = value, time_s, dt_s

    def surprise(self, finest: float) -> float:
        """Minus the logarithm of the chance that a working sensor repeats itself so often.

        That is only small if its noise was dithering it across steps of the size `finest`. A
        quantised gauge that is quieter than its resolution may well stand still.
        """
        if self._limits.restless and finest == math.inf and self.still_s >= _RESTLESS_S:
            # It has never changed, but its digits show how fine it is.
            return self.repeats * _RESTLESS_SURPRISE * (round(self.value, 3) != self.value)
        if not self.repeats or self._spread < 1.2 * finest:
            return 0.0
        return -self.repeats * math.log(max(self._repeat_share, finest / (2 * self._spread)))

    def _less(self, a: float, b: float) -> float:
        return (a - b + 180) % 360 - 180 if self._limits.circular else a - b

    def _take_leap(self, value: float, stated: float, time_s: float) -> None:
        calm, calm_s = self._calm
        allowed = _STEP_SIGMAS * stated + self._limits.leap * (time_s - calm_s)
        self.leapt = abs(value - calm) > allowed
        if not self.leapt:
            self._calm = value, time_s

    def _note_dither(self) -> None:
        if self._bends:
            calmer = sorted(map(abs, self._bends))[: math.ceil(0.8 * len(self._bends))]
            self._spread = sum(calmer) / len(calmer)
            self._repeat_share = self._changes.count(0.0) / len(self._changes)

    def _take_steps(self, value: float, change: float, noise: float, dt_s: float) -> float:
        """Account for any step, and give the part of the change that is not one."""
        limits, changes = self._limits, self._changes
        gate, step = _STEP_SIGMAS * noise + limits.fastest * dt_s + self._speed, 0.0
        even = max(dt_s, self._dt_s) < 1.5 * min(dt_s, self._dt_s)
        # The gate must be left to choose among the first fixes, any of which may be an outlier.
        if abs(change) > gate and not (limits.acoustic and self._readings_on < _ESTABLISHED):
            step, change = change, math.nan
        elif len(changes) > 2 and changes[-2] and even and not limits.acoustic:
            alone, unrest = changes[-1] - (changes[-2] + change) / 2, abs(change - changes[-2])
            rough = 2 * limits.rough + max(self._speed - _CRUISE_MPS, 0.0)
            if abs(alone) > max(_SMALL_STEP_SIGMAS * noise + rough, 4 * unrest):
                self.small_step = alone
                # Striking something stops a vehicle at once, but nothing starts one so.
                sudden = self.offset or abs(value) > abs(value - alone)
                step = alone if limits.integrated and sudden else 0.0
                if step and self._good:
                    self._good.pop()  # it was the first of the step
        before, self.offset = self.offset, self._less(self.offset + step, 0.0)
        near = min(gate, abs(before) / 2)
        # Wild readings that differ from each other leave a sum, though the value has come back.
        recent = self._good if self._readings_off < _RETURN_READINGS else ()
        if (
            self.offset
            and min([abs(self.offset), *(abs(self._less(value, v)) for v in recent)]) < near
        ):
            self.offset = 0.0
        if self._readings_on < _ESTABLISHED <= self._readings_off:
            self.offset = 0.0  # it was the first readings that were wild
        self._readings_on += not self.offset
        self._readings_off = self._readings_off + 1 if self.offset else 0
        if not self.offset and not self.small_step:
            self._good.append(value)
        return change

    def _take_bend(self, change: float, stated: float, dt_s: float) -> None:
        bends, limits = self._bends, self._limits
        if self._changes:
            bend = change - self._last_change * min(dt_s / self._dt_s, 2.0)
            bends.append(bend)
            too_much = _NOISY_SIGMAS * stated + limits.rough + limits.lively * self._speed
            large = abs(bend) > _MEDIAN_BEND * too_much
            self._large_bends = _WINDOW if large else max(self._large_bends - 1, 0)
            if self._large_bends or self.noise:
                self._measure_noise(too_much)
        self._last_change = change

    def _measure_noise(self, too_much: float) -> None:
        if len(self._bends) < _WINDOW:
            return
        sizes = sorted(map(abs, self._bends))
        # Each outlier makes three bends large, so a few of them would move a median.
        seen = sizes[2] / _THIRD_BEND if self._limits.acoustic else sizes[7] / _MEDIAN_BEND
        if self.noise:
            self.noise += (seen - self.noise) / (3 if seen > self.noise else _WINDOW)
            self.noise = self.noise if self.noise > too_much / 2 else 0.0
        elif seen > too_much and sum(a * b < 0 for a, b in pairwise(self._bends)) > _WINDOW / 2:
            self.noise = seen  # the bends of noise alternate in sign, and those of motion do not
        if self.noise:
            self.offset = 0.0
