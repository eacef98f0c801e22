"""A free-running ranging system like SHARPS (Morrison 1994), on this project's own sentence:

$PMPTT,ping_s,sent_s,transponder,time_1,...,time_n*hh
"""

from dataclasses import dataclass
from typing import Literal

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, Ranger, Setup
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.base.ranging import RangingDriver, travel_time, travel_times
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, Rejected
from moonpool.signals import Ranges, Signal, to_ns, to_s

_NOT_RANGED = "-"
_OLDEST_S = 60.0


class Sharps(Ranger):
    """A free-running ranging system that sends `$PMPTT`."""

    kind: Literal["sharps"]
    baud: Baud = 115200


@dataclass(frozen=True)
class Ping:
    """One sentence."""

    ping_s: float | None
    age_s: float
    """From the ping to the sentence's first byte."""
    transponder: str
    travel_times_s: tuple[float | None, ...]
    ranged: tuple[bool, ...]


def parse(frame: bytes) -> Ping | None:
    """A ping, or None for another sentence."""
    parts = nmea.fields(frame)
    if parts[0] != "PMPTT":
        return None
    nmea.expect(parts, 4, 67)
    ping_s, sent_s = (nmea.number(t, "time", 0, 1e10) if t else None for t in parts[1:3])
    ranged = tuple(field != _NOT_RANGED for field in parts[4:])
    times_s = tuple(None if field == _NOT_RANGED else travel_time(field) for field in parts[4:])
    age_s = max(filter(None, times_s), default=0.0)
    if ping_s is not None and sent_s is not None:
        age_s = sent_s - ping_s
        if not 0 <= age_s <= _OLDEST_S:
            raise Rejected("sent before its ping, or over a minute after")
    return Ping(ping_s, age_s, parts[3], times_s, ranged)


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    ping = parse(frame)
    if ping is None:
        return None
    times_s = ping.travel_times_s
    return {"time_s": ping.ping_s, "transponder": ping.transponder, "travel_times_s": times_s}


class SharpsDriver(RangingDriver[Sharps]):
    """Only listens. Each range is stamped at the ping, when the sound leaves the vehicle."""

    def __init__(self, device: Sharps, setup: Setup) -> None:
        super().__init__(device, setup, setup.net.period_s)
        self._heads = [head.name for head in setup.vehicle.sensors.transponders]
        self._clock = DeviceClock()

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        ping = parse(frame.data)
        if ping is None:
            return []
        if ping.transponder not in self._heads:
            raise Rejected(f"the vehicle has no transponder '{ping.transponder:.20}'")
        if len(ping.ranged) != len(self.beacons):
            raise Rejected(f"{len(ping.ranged)} travel times for {len(self.beacons)} beacons")
        self.hear(now_ns)
        stamp_ns = self._clock.place(ping.ping_s, frame.start_ns - to_ns(ping.age_s))
        rows = zip(self.beacons, ping.travel_times_s, ping.ranged, strict=True)
        return self.ranges(stamp_ns, ping.transponder, {b: t for b, t, ranged in rows if ranged})


class SharpsEmulator(Emulator[Sharps]):
    """Reports each ping once its sound has reached the farthest receiver."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if not isinstance(signal, Ranges):
            return
        times_s = travel_times(signal, self.water.sound_speed_mps)
        written = {beacon: "" if t is None else f"{t:.8f}" for beacon, t in times_s.items()}
        parts = [written.get(beacon.id, _NOT_RANGED) for beacon in self.setup.net.beacons]
        heard_ns = signal.stamp_ns + to_ns(max(filter(None, times_s.values()), default=0.0))
        sent_ns = max(now_ns, heard_ns)
        ping_s = to_s(signal.stamp_ns % to_ns(nmea.DAY_S))
        clock = f"{ping_s:.6f}", f"{ping_s + to_s(sent_ns - signal.stamp_ns):.6f}"
        line = nmea.sentence("PMPTT", *clock, signal.transponder, *parts)
        self.at(sent_ns, lambda when_ns: self.send(line, when_ns))


register(
    Device(
        name="sharps",
        summary="A free-running acoustic ranging system like SHARPS.",
        settings=Sharps,
        driver=SharpsDriver,
        emulator=SharpsEmulator,
        measures=(topics.RANGES,),
        decode=decode,
    )
)
