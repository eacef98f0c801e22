"""Cerulean's ROV Locator, an ultra-short baseline that sends `$USRTH`."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud
from moonpool.devices.base.topside import Topside, TopsideDriver, TopsideEmulator
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, NoMeasurement
from moonpool.signals import Fix, Signal, to_ns


class RovLocator(Topside):
    """A Cerulean ROV Locator's receiver, which levels and orients its fixes by its own IMU."""

    kind: Literal["rovlocator"]
    baud: Baud = 115200
    variation_deg: float = Field(0.0, ge=-180, le=180)
    """Magnetic variation, east positive. Leave 0 if the receiver has been given it."""


@dataclass(frozen=True)
class Report:
    """The transmitter, from the receiver."""

    offset_m: complex
    """East and north."""
    depth_m: float


def parse(parts: list[str], variation_deg: float = 0.0) -> Report | None:
    """A fix, or None for another sentence."""
    if parts[0] != "USRTH":
        return None
    nmea.expect(parts, 12, 64)
    if not parts[4]:
        raise NoMeasurement("no lock on the transmitter")
    if not (parts[5] and parts[7]):
        raise NoMeasurement("it has no true bearing. Check its IMU.")
    range_m = nmea.number(parts[4], "range", 0, 1e4)
    bearing = math.radians(nmea.number(parts[5], "bearing", -360, 360) - variation_deg)
    elevation = math.radians(nmea.number(parts[7], "elevation", -90, 90))
    # The sign of the elevation is not certain, and a vehicle is never above its receiver.
    offset_m = cmath.rect(range_m * math.cos(elevation), bearing)
    return Report(offset_m, abs(range_m * math.sin(elevation)))


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    report = parse(nmea.fields(frame, options.require_checksum), options.variation_deg)
    if report is None:
        return None
    values = report.offset_m.real, report.offset_m.imag, report.depth_m
    return {k: round(v, 9) for k, v in zip(("east_m", "north_m", "depth_m"), values, strict=True)}


class RovLocatorDriver(TopsideDriver[RovLocator]):
    """Stamps a fix at the time at which the sound left the vehicle."""

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        if not frame.data.startswith(b"$USRTH,"):
            return self.read_ship(frame)
        report = parse(nmea.fields(frame.data), self.device.variation_deg)
        assert report is not None
        self.hear(now_ns)
        range_m = math.hypot(abs(report.offset_m), report.depth_m)
        stamp_ns = frame.start_ns - to_ns(range_m / self.water.sound_speed_mps)
        with self.placing():
            position_m = self.place(stamp_ns, report.offset_m, report.depth_m, False, None)
        return self.fix(stamp_ns, position_m, 0.0)


class RovLocatorEmulator(TopsideEmulator[RovLocator]):
    """A level receiver that faces east. It rounds to a tenth of a degree and of a metre."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if not isinstance(signal, Fix) or signal.transponder:
            return
        lying = "0.0", "0.0", "0.0", "90.0", 16
        if not all(map(math.isfinite, signal.position_m)):
            self.send(nmea.sentence("USRTH", *[""] * 7, *lying), now_ns)
            return
        offset, depth_m = self.seen(signal.position_m)
        bearing = (math.degrees(cmath.phase(offset)) + self.device.variation_deg) % 360
        elevation = -math.degrees(math.atan2(depth_m, abs(offset)))
        apparent = bearing, -bearing % 360, elevation
        true = math.hypot(abs(offset), depth_m), bearing, (90 - bearing) % 360, elevation
        line = nmea.sentence("USRTH", *(f"{value:.1f}" for value in (*apparent, *true)), *lying)
        self.send_when_heard(line, signal, now_ns)


register(
    Device(
        name="rovlocator",
        summary="Cerulean's ROV Locator, a small USBL.",
        settings=RovLocator,
        driver=RovLocatorDriver,
        emulator=RovLocatorEmulator,
        measures=(topics.FIX,),
        decode=decode,
    )
)
