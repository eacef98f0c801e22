"""A compass or gyro that sends an NMEA heading."""

from typing import Literal

from pydantic import Field

from moonpool import frames, topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, SerialSensor, Setup
from moonpool.devices.base import sentences
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links.framing import Frame, NoMeasurement
from moonpool.signals import UNKNOWN, Attitude, Signal


class Heading(SerialSensor):
    """The vehicle's compass or gyro. THS is preferred, then HDT, `$PSXN`, HDG and HDM."""

    sensor = "heading"
    report_bits = 200
    kind: Literal["heading"]
    baud: Baud = 4800
    offset_deg: float = Field(0.0, ge=-360, le=360)
    """Added to each reading, for a compass that does not face the bow."""
    variation_deg: float = Field(0.0, ge=-180, le=180)
    """Magnetic variation, east positive, for an HDM, or an HDG that states none."""
    require_checksum: bool = True
    """False for an old instrument that sends none."""


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    if "bearings" not in options.memory:
        options.memory["bearings"] = sentences.Bearings(options.variation_deg)
    bearing = options.memory["bearings"].parse(sentences.fields(frame, options.require_checksum))
    return None if bearing is None else dict(bearing.measurement())


class HeadingDriver(SensorDriver[Heading]):
    """Publishes yaw, with roll and pitch unknown."""

    def __init__(self, device: Heading, setup: Setup) -> None:
        super().__init__(device, setup)
        self._bearings = sentences.Bearings(device.variation_deg)

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        bearing = self._bearings.parse(sentences.fields(frame.data, self.device.require_checksum))
        if bearing is None:
            return []
        if bearing.heading_deg is None:
            raise NoMeasurement("it has no valid heading")
        self.hear(now_ns)
        if not self._bearings.prefers(bearing, now_ns):
            return []
        yaw = frames.yaw_from_compass(bearing.heading_deg + self.device.offset_deg)
        attitude = Attitude(frame.start_ns, frames.quaternion(0, 0, yaw), (UNKNOWN, UNKNOWN, 0.0))
        return [(topics.HEADING, attitude)]


class HeadingEmulator(Emulator[Heading]):
    """A gyro."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Attitude):
            heading_deg = frames.compass_from_yaw(frames.angles(signal.orientation)[2])
            self.send(sentences.hdt(heading_deg - self.device.offset_deg), now_ns)


register(
    Device(
        name="heading",
        summary="A compass or gyro that sends NMEA HDT, THS, HDG or HDM, or `$PSXN`.",
        settings=Heading,
        driver=HeadingDriver,
        emulator=HeadingEmulator,
        measures=(topics.HEADING,),
        decode=decode,
    )
)
