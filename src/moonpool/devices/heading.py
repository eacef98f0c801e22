"""A compass or gyro that sends HDT or HDG."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from moonpool import frames, topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, SerialSensor, Setup
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected
from moonpool.signals import UNKNOWN, Attitude, Signal, to_ns

_HDT_PREFERRED_NS = to_ns(2.0)


class Heading(SerialSensor):
    """The vehicle's compass or gyro, which sends HDT or HDG. If it sends both, HDT is used."""

    sensor = "heading"
    report_bits = 200
    kind: Literal["heading"]
    baud: Baud = 4800
    offset_deg: float = Field(0.0, ge=-360, le=360)
    """Added to each reading, for a compass that does not face the bow."""
    variation_deg: float = Field(0.0, ge=-180, le=180)
    """Magnetic variation, east positive, for an HDG that states none."""
    require_checksum: bool = True
    """False for an old instrument that sends none."""


@dataclass(frozen=True)
class Bearing:
    """A true heading."""

    heading_deg: float
    magnetic: bool
    """Whether it came from a magnetic heading (HDG)."""


def parse(parts: list[str], variation_deg: float = 0.0) -> Bearing | None:
    """A heading, or None for another sentence. `variation_deg` is for an HDG that has none."""
    name = parts[0][2:]
    if name not in ("HDT", "HDG"):
        return None
    nmea.expect(parts, 2 if name == "HDT" else 5)
    if not parts[1]:
        raise NoMeasurement("it has no heading yet")
    heading_deg = nmea.number(parts[1], "heading", 0, 360)
    if name == "HDG":
        heading_deg += _easterly(parts[2], parts[3], 0.0)
        heading_deg += _easterly(parts[4], parts[5], variation_deg)
    elif parts[2] != "T":
        raise Rejected("heading is not marked true")
    return Bearing(round(heading_deg, 9) % 360, name == "HDG")


def _easterly(angle: str, side: str, if_empty_deg: float) -> float:
    if not angle:
        return if_empty_deg
    angle_deg = nmea.number(angle, "correction", 0, 180)
    if angle_deg and side not in ("E", "W"):
        raise Rejected("correction is neither E nor W")
    return -angle_deg if side == "W" else angle_deg


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    bearing = parse(nmea.fields(frame, options.require_checksum))
    return None if bearing is None else {"heading_deg": round(bearing.heading_deg, 9)}


def hdt(heading_deg: float) -> bytes:
    """A gyro's sentence."""
    return nmea.sentence("HEHDT", f"{round(heading_deg, 2) % 360:.2f}", "T")


class Preference:
    """Drops a source's HDG for as long as it also sends HDT."""

    def __init__(self) -> None:
        self._until_ns: int | None = None

    def keeps(self, bearing: Bearing, now_ns: int) -> bool:
        """Whether to use this heading."""
        if not bearing.magnetic:
            self._until_ns = now_ns + _HDT_PREFERRED_NS
        return not bearing.magnetic or self._until_ns is None or now_ns > self._until_ns


class HeadingDriver(SensorDriver[Heading]):
    """Publishes yaw, with roll and pitch unknown."""

    def __init__(self, device: Heading, setup: Setup) -> None:
        super().__init__(device, setup)
        self._preference = Preference()

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        parts = nmea.fields(frame.data, self.device.require_checksum)
        bearing = parse(parts, self.device.variation_deg)
        if bearing is None:
            return []
        self.hear(now_ns)
        if not self._preference.keeps(bearing, now_ns):
            return []
        yaw = frames.yaw_from_compass(bearing.heading_deg + self.device.offset_deg)
        attitude = Attitude(frame.start_ns, frames.quaternion(0, 0, yaw), (UNKNOWN, UNKNOWN, 0.0))
        return [(topics.HEADING, attitude)]


class HeadingEmulator(Emulator[Heading]):
    """A gyro."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Attitude):
            heading_deg = frames.compass_from_yaw(frames.angles(signal.orientation)[2])
            self.send(hdt(heading_deg - self.device.offset_deg), now_ns)


register(
    Device(
        name="heading",
        summary="A compass or gyro that sends NMEA HDT or HDG.",
        settings=Heading,
        driver=HeadingDriver,
        emulator=HeadingEmulator,
        measures=(topics.HEADING,),
        decode=decode,
    )
)
