"""What the ranging devices share: travel times as ranges, and the schedule of pings."""

import math
from collections.abc import Mapping
from typing import TypeVar

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import Pinger, Setup
from moonpool.devices.base.driver import WORKING, AnySensor, Condition, SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Splitter
from moonpool.signals import Level, Ranges, Signal, to_ns

TravelTimes = Mapping[str, float | None]
"""One-way seconds by beacon; None for a silent one."""

AnyPinger = TypeVar("AnyPinger", bound=Pinger)
_MISSES_TO_WARN = 3


def travel_time(field: str) -> float | None:
    """One-way seconds, or None if the field is empty, zero or less."""
    time_s = nmea.number(field, "travel time", -100, 100) if field else 0.0
    return time_s if time_s > 0 else None


class RangingDriver(SensorDriver[AnySensor]):
    """Turns travel times into ranges, and warns of beacons that stay silent."""

    def __init__(
        self, device: AnySensor, setup: Setup, period_s: float, splitter: Splitter | None = None
    ) -> None:
        super().__init__(device, setup, period_s, splitter)
        self.beacons = tuple(beacon.id for beacon in setup.net.beacons)
        self._misses = dict.fromkeys(self.beacons, 0)
        self._pings = 0

    def ranges(self, stamp_ns: int, transponder: str, times_s: TravelTimes) -> Outputs:
        """Publish one ping."""
        for beacon, time_s in times_s.items():
            self._misses[beacon] = self._misses[beacon] + 1 if time_s is None else 0
        speed_mps = self.water.sound_speed_mps
        ranges_m = tuple(math.nan if t is None else t * speed_mps for t in times_s.values())
        return [(topics.RANGES, Ranges(stamp_ns, transponder, tuple(times_s), ranges_m))]

    def next_ping(self, scheduled_ns: int, now_ns: int) -> tuple[tuple[str, ...], int]:
        """The beacons to range now, and when to ping again. A late ping shifts the schedule."""
        turn = self._pings % len(self.beacons)
        self._pings += 1
        period_ns = to_ns(self.setup.net.period_s)
        on_time = now_ns - scheduled_ns < period_ns // 20
        beacons = self.beacons[turn : turn + 1] if self.setup.net.in_turn else self.beacons
        return beacons, (scheduled_ns if on_time else now_ns) + period_ns

    def condition(self, now_ns: int) -> Condition:
        silent = [beacon for beacon, misses in self._misses.items() if misses >= _MISSES_TO_WARN]
        return (Level.WARN, f"no answer from beacon {', '.join(silent)}") if silent else WORKING


def travel_times(ranges: Ranges, speed_mps: float) -> dict[str, float | None]:
    """The plant's ranges as one-way travel times, for an emulator."""
    pairs = zip(ranges.beacons, ranges.ranges_m, strict=True)
    return {beacon: r / speed_mps if 0 < r < math.inf else None for beacon, r in pairs}


class PingerEmulator(Emulator[AnyPinger]):
    """Asks the plant for ranges at the middle of the round trip, which is when they are true."""

    def __init__(self, device: AnyPinger, setup: Setup) -> None:
        super().__init__(device, setup)
        self.beacons = tuple(beacon.id for beacon in setup.net.beacons)
        self._last_s: dict[str, float] = {}

    def answered(self, times_s: TravelTimes, now_ns: int) -> None:
        """Take the travel times that `ask` asked for."""
        raise NotImplementedError

    def outward_s(self, beacons: tuple[str, ...]) -> float:
        """The mean travel time to these beacons, when they last answered."""
        known = [self._last_s[beacon] for beacon in beacons if beacon in self._last_s]
        return sum(known) / len(known) if known else 0.0

    def ask(self, beacons: tuple[str, ...], now_ns: int) -> Outputs:
        """Ask the plant for the ranges to these beacons."""
        wanted = Ranges(now_ns, self.device.head(self.setup), beacons, (math.nan,) * len(beacons))
        return [(topics.PING, wanted)]

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Ranges):
            times_s = travel_times(signal, self.water.sound_speed_mps)
            self._last_s |= {beacon: t for beacon, t in times_s.items() if t is not None}
            self.answered(times_s, now_ns)
