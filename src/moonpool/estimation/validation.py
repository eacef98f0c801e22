"""The checks that every measurement passes before it is used."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

from moonpool.estimation.channel import Channel
from moonpool.estimation.limits import Limits
from moonpool.frames import is_rotation
from moonpool.signals import (
    Attitude,
    Depth,
    Fix,
    Health,
    Level,
    Ranges,
    Signal,
    Velocity,
    to_ns,
    to_s,
)
from moonpool.topics import SENSOR

BEYOND_ANY_SEA = 1e8
CLOCK_ERROR_NS = 250_000_000
"""A stamp further in the future than this is a wrong clock."""

# All assumed.
_FROZEN_SURPRISE = math.log(1e9)
_LASTING_READINGS, _LASTING_NS = 5, to_ns(1.5)
"""Readings that are rejected for longer than both of these are no longer a few wild ones."""
_WARNING_NS = to_ns(5.0)
"""A passing trouble is shown for this long."""
_MOST_CHANNELS = 256
_IN_SUCCESSION, _SLOW_S = 3, 3.0
"""So many readings must be late, or leap, for a warning. Of a slow sensor, fewer need be late."""
_LATER_S, _LATER_SPREADS, _USUAL_READINGS = 0.5, 4.0, 20
_SPEED_READINGS = 15
_PLAIN = (Attitude, Depth, Fix, Velocity)
_Reading = TypeVar("_Reading", bound=Signal)


def is_valid(signal: Attitude | Depth | Fix | Velocity) -> bool:
    """Whether its numbers are finite and can be what they claim to be."""
    if isinstance(signal, Depth):
        return abs(signal.z_m) < BEYOND_ANY_SEA
    if isinstance(signal, Attitude):
        sound, (a, b, c) = is_rotation(signal.orientation), signal.variance
    elif isinstance(signal, Fix):
        sound, (a, b, c) = math.hypot(*signal.position_m) < BEYOND_ANY_SEA, signal.covariance[::4]
    else:
        sound, (a, b, c) = math.hypot(*signal.velocity_mps) < BEYOND_ANY_SEA, signal.variance
    return sound and a >= 0 and b >= 0 and c >= 0


@dataclass(frozen=True)
class Finding:
    """The state of a stream. `words` follow the sensor's noun."""

    state: str = "ok"
    words: str = "is sound"
    level: Level = Level.OK
    condemned: bool = False
    """Whether it is known to lie, so that nothing may steer by it."""


def warning(state: str, words: str) -> Finding:
    """A trouble that the stream is still used in spite of."""
    return Finding(state, words, Level.WARN)


def condemnation(state: str, words: str) -> Finding:
    """A trouble for which the stream is not used."""
    return Finding(state, words, Level.ERROR, condemned=True)


_SOUND, _WAITING = Finding(), Finding("waiting", "has not been heard yet")
_WILD = warning("spiking", "gave wild readings, which were rejected")


class Latency:
    """How old a stream's readings usually are. An acoustic one's age grows with its range."""

    def __init__(self) -> None:
        self._usual_s = self._spread_s = 0.0
        self._count = 0

    def is_unusual(self, age_s: float) -> bool:
        """Take an age. One that is unusual is learnt only slowly."""
        excess_s = age_s - self._usual_s
        if self._count and excess_s > _LATER_S + _LATER_SPREADS * self._spread_s:
            self._usual_s += excess_s / _USUAL_READINGS**2
            return True
        if self._count:
            self._spread_s += (abs(excess_s) - self._spread_s) / self._count
        self._count = min(self._count + 1, _USUAL_READINGS)
        self._usual_s += excess_s / self._count
        return False


class Validator:
    """Checks one stream: finite, in range, on time, not frozen, no step, and noise as stated.

    With `follows_steps`, an acoustic stream's lasting step is passed on to the innovation gate.
    """

    def __init__(self, key: str, limits: Limits, follows_steps: bool = True) -> None:
        self.key, self.limits = key, limits
        self._follows_steps = follows_steps and limits.acoustic
        self.channels: dict[str, Channel] = {}
        self.rejected = self.rejected_ns = 0
        self.inflation = 1.0
        """The measured noise over the stated, while the stream is noisy."""
        self._silence_ns = to_ns(max(5.0 if limits.acoustic else 1.0, 3 * limits.period_s))
        self.run_ns = 0
        """When the last run of rejections began."""
        self._start_ns = self._heard_ns = self._run = self._late = self._leaps = 0
        self._latency = Latency()
        self._condemned: Finding | None = None
        self._verdict: tuple[int, Finding] = 0, _SOUND
        self._warned: tuple[int, Finding] = 0, _SOUND
        self._forgiven = self._speed = 0.0

    def check(self, signal: _Reading, now_ns: int) -> _Reading | None:
        """What may be used of a reading, if anything."""
        self._start_ns = self._start_ns or now_ns
        if isinstance(signal, Ranges):
            signal = self._without_wild_ranges(signal)  # type: ignore[assignment]
        fault = self._fault(signal, now_ns)
        if fault is None:
            self._run, self._condemned = 0, None
            return signal
        self.run_ns, self._run = self.run_ns if self._run else now_ns, self._run + 1
        lasting = self._run >= _LASTING_READINGS and now_ns - self.run_ns >= _LASTING_NS
        if fault.state == "stepped" and self._follows_steps and self._run > 3:
            self.forgive()
            self.warn(warning(fault.state, fault.words), now_ns)
            return signal
        self.rejected, self.rejected_ns = self.rejected + 1, now_ns
        if lasting or fault.state in ("frozen", "noisy") or self._condemned or not self.channels:
            self._condemned = fault
        elif not self.limits.acoustic or self._run > 1:
            self.warn(_WILD, now_ns)
        return None

    def finding(self, now_ns: int) -> Finding:
        """The worst that is known of the stream now."""
        self._start_ns = self._start_ns or now_ns
        if now_ns - (self._heard_ns or self._start_ns) > self._silence_ns:
            return Finding("silent", "is silent", Level.ERROR, self._condemned is not None)
        if self._condemned:
            return self._condemned
        for until_ns, finding in (self._verdict, self._warned):
            if now_ns < until_ns:
                return finding
        if self._forgiven and not self.limits.acoustic:
            return warning("stepped", f"stepped by {self._size(self._forgiven)}: check it")
        return _SOUND if self._heard_ns else _WAITING

    def warn(self, finding: Finding, now_ns: int) -> None:
        """Show a trouble for a while."""
        self._warned = now_ns + _WARNING_NS, finding

    def condemn(self, finding: Finding, now_ns: int) -> None:
        """Keep the stream out of use for a while, on evidence from outside it."""
        self._verdict = now_ns + _WARNING_NS, finding

    def barred(self, now_ns: int) -> bool:
        """Whether it is condemned on outside evidence, so that what passes must not be used."""
        return now_ns < self._verdict[0]

    def forgive(self) -> None:
        """Take a stream that has stepped at its new level. It is still shown as having stepped."""
        for channel in self.channels.values():
            if channel.offset:
                total = self._forgiven + channel.offset
                self._forgiven = total if abs(total) > abs(channel.offset) / 2 else 0.0
                channel.offset = 0.0

    def report(self, finding: Finding, now_ns: int, *more: tuple[str, str]) -> Health:
        """The status that every sensor gives."""
        limits, unused = self.limits, finding.level > Level.WARN
        details = (
            ("state", finding.state),
            ("used", "no" if unused else "yes"),
            ("noise", self._size(self.inflation * limits.noise).lstrip("+")),
            ("dropped", str(self.rejected)),
            *more,
        )
        message = f"{limits.noun} {finding.words}"
        message += "" if self.key in message else f" (sensor {self.key})"
        return Health(now_ns, SENSOR + self.key, finding.level, message, details)

    def _size(self, value: float) -> str:
        return f"{value:+.3g} {self.limits.unit}".replace(" °", "°")

    def _without_wild_ranges(self, ping: Ranges) -> Ranges:
        """One bad beacon does not spoil a ping, but all of them do."""
        low, high = self.limits.bounds
        good = [low <= range_m <= high for range_m in ping.ranges_m]
        if all(good) or not any(good):
            return ping
        kept = (r if ok else math.nan for r, ok in zip(ping.ranges_m, good, strict=True))
        return replace(ping, ranges_m=tuple(kept))

    def _fault(self, signal: Signal, now_ns: int) -> Finding | None:
        limits = self.limits
        if isinstance(signal, _PLAIN) and not is_valid(signal):
            self._heard_ns = now_ns
            return condemnation("invalid", "gives numbers that are no measurement")
        if not (scalars := limits.scalars(signal)):
            return self._condemned
        self._heard_ns = now_ns
        for name, value, _ in scalars:
            if not limits.bounds[0] <= value <= limits.bounds[1]:
                words = f"reads {self._size(value)} for {name}, which cannot be"
                return condemnation("out of range", f"{words}. {limits.advice(value)}".strip(". "))
        if fault := self._untimely(now_ns - signal.stamp_ns, now_ns):
            return fault
        time_s, taken = to_s(signal.stamp_ns - self._start_ns), []
        if limits.lively:
            self._follow_speed()
        for name, value, stated in scalars:
            if channel := self.channels.get(name):
                channel.take(value, stated or limits.noise, time_s, self._speed)
                taken.append((name, channel, stated or limits.noise))
            elif len(self.channels) < _MOST_CHANNELS:
                self.channels[name] = Channel(limits, value, time_s)
        if limits.leap < math.inf:
            self._count_leaps(taken, now_ns)
        return self._lying(taken, now_ns)

    def _follow_speed(self) -> None:
        """It fades slowly, since the noise is measured over a window. Noise itself is no speed."""
        if self.inflation == 1:
            level = math.hypot(*(channel.level for channel in self.channels.values()))
            self._speed += (level - self._speed) / (2 if level > self._speed else _SPEED_READINGS)

    def _count_leaps(self, taken: list[tuple[str, Channel, float]], now_ns: int) -> None:
        """Multipath spoils a range here and there, and not most of one ping after another."""
        mostly = 2 * sum(channel.leapt for _, channel, _ in taken) > len(taken)
        self._leaps = self._leaps + 1 if mostly else 0
        if self._leaps >= _IN_SUCCESSION:
            self.warn(warning("spiking", "has jumped further than the vehicle can move"), now_ns)

    def _untimely(self, age_ns: int, now_ns: int) -> Finding | None:
        if age_ns < -CLOCK_ERROR_NS:
            return condemnation("invalid", "is stamped in the future: check its clock")
        age_s, limits = to_s(age_ns), self.limits
        late = self._latency.is_unusual(age_s) or age_s > limits.late_s
        self._late = self._late + 1 if late else 0
        if age_s > limits.too_late_s:
            return condemnation("late", f"is {age_s:.1f} s late, or its clock is wrong")
        if self._late >= _IN_SUCCESSION or self._late * limits.period_s >= _SLOW_S:
            self.warn(warning("late", f"is {age_s:.1f} s late"), now_ns)
        return None

    def _lying(self, taken: list[tuple[str, Channel, float]], now_ns: int) -> Finding | None:
        limits, fault, self.inflation = self.limits, None, 1.0
        for name, channel, stated in taken:
            if channel.repeats and (frozen := self._frozen()):
                return frozen
            if channel.noise and (not limits.acoustic or self._mostly_noisy()):
                self.inflation = max(self.inflation, channel.noise / stated)
                words = f"is noisy: {self._size(channel.noise)[1:]}, stated as {stated:.3g}"
                if channel.noise > limits.worst_noise:
                    return condemnation("noisy", words)
                self.warn(warning("noisy", words), now_ns)
            elif channel.offset:
                fault = condemnation(
                    "stepped", f"stepped by {self._size(channel.offset)} in {name}"
                )
            elif channel.small_step:
                words = f"stepped by {self._size(channel.small_step)} in {name}"
                self.warn(warning("stepped", words), now_ns)
        return fault

    def _mostly_noisy(self) -> bool:
        """One noisy beacon is no reason to trust the others less."""
        return 2 * sum(bool(c.noise) for c in self.channels.values()) >= len(self.channels)

    def _frozen(self) -> Finding | None:
        limits, channels = self.limits, self.channels
        still = {name: c for name, c in channels.items() if c.repeats}
        if max(c.still_s for c in still.values()) < limits.still_s:
            return None
        if limits.acoustic and 2 * len(still) < len(channels):
            return None
        shared = min(c.finest for c in channels.values())
        surprise = sum(c.surprise(shared if limits.acoustic else c.finest) for c in still.values())
        if surprise < _FROZEN_SURPRISE:
            return None
        if not any(channel.value for channel in channels.values()):
            return condemnation("frozen", "reports zeros")
        some = len(still) < len(channels) and not limits.acoustic
        return condemnation("frozen", f"is frozen in {', '.join(still)}" if some else "is frozen")
