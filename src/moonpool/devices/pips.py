"""A Valeport pressure sensor that sends `$PIPS`, or a miniIPS2 as it leaves the factory."""

import re
from typing import Literal

from pydantic import Field

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import SerialSensor
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, Rejected
from moonpool.frames import GRAVITY_MPS2
from moonpool.signals import Depth, Signal

_METRES = {"M": 1.0, "f": 0.3048}
_PASCALS = {"m": 100.0, "d": 1e4, "B": 1e5, "P": 6894.757293168}
_DEEPEST_M = 12_000.0
_FACTORY = re.compile(rb"(?<![\d.+-])([-+]\d{3,5}\.\d+|\d{4,5}\.\d+),(\w),[-+]?\d+\.\d+ *\Z")
"""Value, unit and deviation. With no checksum, only the leading zeros show that it is whole."""


class Pips(SerialSensor):
    """A Valeport pressure sensor. Prefer `$PIPS` to the factory's format, which has no checksum."""

    sensor = "depth"
    report_bits = 200
    kind: Literal["pips"]
    tare_m: float = Field(0.0, ge=-100, le=100)
    """The depth that it shows in air with no tare: about 10 for an absolute gauge."""
    gauge_density_kg_m3: float | None = Field(None, ge=900, le=1300)
    """If it sends metres or feet, the density that it assumes. Left out: the site's."""


def fields(frame: bytes, require_checksum: bool = True) -> list[str]:
    """A line's fields, with those of the factory's format as if it were `$PIPS`."""
    if match := _FACTORY.search(frame[-80:]):
        return ["PIPS", match[1].decode(), match[2].decode()]
    return nmea.fields(frame, require_checksum)


def parse(parts: list[str], density_kg_m3: float, gauge_kg_m3: float | None = None) -> float | None:
    """Depth in metres before the tare, or None for another sentence."""
    if parts[0] != "PIPS":
        return None
    nmea.expect(parts, 2)
    value, unit = nmea.number(parts[1], "depth", -1e7, 1e7), parts[2]
    if unit in _METRES:
        depth_m = value * _METRES[unit] * ((gauge_kg_m3 or density_kg_m3) / density_kg_m3)
    elif unit in _PASCALS:
        depth_m = value * _PASCALS[unit] / (density_kg_m3 * GRAVITY_MPS2)
    else:
        raise Rejected("unknown unit")
    if not -100 <= depth_m <= _DEEPEST_M:
        raise Rejected("depth is out of range")
    return depth_m


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    depth_m = parse(fields(frame, options.require_checksum), options.density_kg_m3)
    return None if depth_m is None else {"depth_m": round(depth_m - options.tare_m, 9)}


class PipsDriver(SensorDriver[Pips]):
    """Publishes the sensor's z."""

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        parts = fields(frame.data)
        depth_m = parse(parts, self.water.density_kg_m3, self.device.gauge_density_kg_m3)
        if depth_m is None:
            return []
        self.hear(now_ns)
        return [(topics.DEPTH, Depth(frame.start_ns, self.device.tare_m - depth_m))]


class PipsEmulator(Emulator[Pips]):
    """Sends decibars."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Depth):
            decibar_per_m = self.water.density_kg_m3 * GRAVITY_MPS2 / _PASCALS["d"]
            decibars = (self.device.tare_m - signal.z_m) * decibar_per_m
            self.send(nmea.sentence("PIPS", f"{decibars:08.3f}", "d"), now_ns)


register(
    Device(
        name="pips",
        summary="A Valeport pressure sensor.",
        settings=Pips,
        driver=PipsDriver,
        emulator=PipsEmulator,
        measures=(topics.DEPTH,),
        decode=decode,
    )
)
