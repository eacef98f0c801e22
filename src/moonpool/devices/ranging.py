"""What the ranging devices share: travel times as ranges, and the schedule of pings."""

import math
from collections.abc import Mapping

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import Pinger, Sensor
from moonpool.config.site import Net
from moonpool.devices.driving import WORKING, Condition, SensorDriver, Setup
from moonpool.devices.emulation import Emulator
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Splitter
from moonpool.signals import Level, Ranges, Signal, to_ns

TravelTimes = Mapping[str, float | None]
"""One-way seconds by beacon; None for a silent one."""

_MISSES_TO_WARN = 3


def travel_time(field: str) -> float | None:
    """One-way seconds, or None if the field is empty, zero or less."""
    time_s = nmea.number(field, "travel time", -100, 100) if field else 0.0
    return time_s if time_s > 0 else None


def net_of(setup: Setup) -> Net:
    """The net, which `check_devices` has found to exist."""
    assert setup.site.net is not None
    return setup.site.net


def transponder_of(device: Pinger, setup: Setup) -> str:
    """The name of the head that a pinging device ranges from."""
    return device.transponder or setup.vehicle.sensors.transponders[0].name


class RangingDriver(SensorDriver):
    """Turns travel times into ranges, and warns of beacons that stay silent."""

    def __init__(
        self, device: Sensor, setup: Setup, period_s: float, splitter: Splitter | None = None
    ) -> None:
        super().__init__(setup.name, device, period_s, splitter)
        self.net = net_of(setup)
        self.beacons = tuple(beacon.id for beacon in self.net.beacons)
        self._speed_mps = setup.site.water.sound_speed_mps
        self._misses = dict.fromkeys(self.beacons, 0)
        self._pings = 0

    def ranges(self, stamp_ns: int, transponder: str, times_s: TravelTimes) -> Outputs:
        """Publish one ping."""
        for beacon, time_s in times_s.items():
            self._misses[beacon] = self._misses[beacon] + 1 if time_s is None else 0
        ranges_m = tuple(math.nan if t is None else t * self._speed_mps for t in times_s.values())
        return [(topics.RANGES, Ranges(stamp_ns, transponder, tuple(times_s), ranges_m))]

    def next_ping(self, scheduled_ns: int, now_ns: int) -> tuple[tuple[str, ...], int]:
        """The beacons to range now, and when to ping again. A late ping shifts the schedule."""
        turn = self._pings % len(self.beacons)
        self._pings += 1
        period_ns = to_ns(self.net.period_s)
        on_time = now_ns - scheduled_ns < period_ns // 20
        beacons = self.beacons[turn : turn + 1] if self.net.in_turn else self.beacons
        return beacons, (scheduled_ns if on_time else now_ns) + period_ns

    def condition(self, now_ns: int) -> Condition:
        silent = [beacon for beacon, misses in self._misses.items() if misses >= _MISSES_TO_WARN]
        return (Level.WARN, f"no answer from beacon {', '.join(silent)}") if silent else WORKING


def travel_times(ranges: Ranges, speed_mps: float) -> dict[str, float | None]:
    """What an emulator makes of the plant's ranges."""
    pairs = zip(ranges.beacons, ranges.ranges_m, strict=True)
    return {beacon: r / speed_mps if 0 < r < math.inf else None for beacon, r in pairs}


class PingerEmulator(Emulator):
    """Asks the plant for ranges at the middle of the round trip, which is when they are true."""

    def __init__(self, device: Pinger, setup: Setup) -> None:
        super().__init__(setup.name, device)
        self.beacons = tuple(beacon.id for beacon in net_of(setup).beacons)
        self._transponder = transponder_of(device, setup)
        self._speed_mps = setup.site.water.sound_speed_mps
        self._last_s: dict[str, float] = {}

    def answered(self, times_s: TravelTimes, now_ns: int) -> None:
        """Take the plant's answer."""
        raise NotImplementedError

    def outward_s(self, beacons: tuple[str, ...]) -> float:
        """The mean travel time to these beacons, when they last answered."""
        known = [self._last_s[beacon] for beacon in beacons if beacon in self._last_s]
        return sum(known) / len(known) if known else 0.0

    def ask(self, beacons: tuple[str, ...], now_ns: int) -> Outputs:
        """Ask the plant."""
        wanted = Ranges(now_ns, self._transponder, beacons, (math.nan,) * len(beacons))
        return [(topics.PING, wanted)]

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Ranges):
            times_s = travel_times(signal, self._speed_mps)
            self._last_s |= {beacon: t for beacon, t in times_s.items() if t is not None}
            self.answered(times_s, now_ns)
