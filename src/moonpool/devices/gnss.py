"""A GNSS receiver on the vehicle, for as long as its antenna is out of the water."""

import math
from typing import Literal

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import SerialSensor, Setup
from moonpool.devices.base import sentences
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.base.track import on_earth, on_site
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected
from moonpool.signals import UNKNOWN, Fix, Signal


class Gnss(SerialSensor):
    """A receiver on the vehicle that sends GGA. `sensors.fix.position_m` is its antenna."""

    sensor = "fix"
    report_bits = 800
    kind: Literal["gnss"]

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if setup.site.origin is None:
            raise ValueError(
                "its fixes cannot be placed on a site with no origin. Add origin: "
                "{latitude_deg: ..., longitude_deg: ...} to the site."
            )


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    position = sentences.position(nmea.fields(frame, options.require_checksum))
    return position.measurement() if position else None


class GnssDriver(SensorDriver[Gnss]):
    """Publishes east and north. The stated noise grows with a dilution of precision over 1."""

    def __init__(self, device: Gnss, setup: Setup) -> None:
        super().__init__(device, setup)
        self._clock = DeviceClock()

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        report, origin = sentences.position(nmea.fields(frame.data)), self.setup.site.origin
        if report is None or origin is None:
            return []
        try:
            place = on_site(report.latitude_deg, report.longitude_deg, origin)
        except Rejected as reason:
            raise NoMeasurement(str(reason)) from None
        self.hear(now_ns)
        variance = (self.setup.sensor("fix").noise_m * max(report.dilution, 1.0)) ** 2
        covariance = variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, UNKNOWN
        stamp_ns = self._clock.place(report.time_s, frame.start_ns)
        return [(topics.FIX, Fix(stamp_ns, "", (place.real, place.imag, 0.0), covariance))]


class GnssEmulator(Emulator[Gnss]):
    """Has no fix while its antenna is clearly under water."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        origin = self.setup.site.origin
        if isinstance(signal, Fix) and not signal.transponder and origin:
            east, north, up = signal.position_m
            is_dry = up > -4 * self.setup.sensor("fix").noise_m and math.isfinite(east + north)
            degrees = on_earth(east, north, origin) if is_dry else None
            self.send(sentences.gga(signal.stamp_ns, degrees), now_ns)


register(
    Device(
        name="gnss",
        summary="A GNSS receiver on the vehicle, which sends NMEA GGA.",
        settings=Gnss,
        driver=GnssDriver,
        emulator=GnssEmulator,
        measures=(topics.FIX,),
        decode=decode,
    )
)
