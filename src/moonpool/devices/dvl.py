"""The Water Linked DVL A50, on its serial protocol."""

import math
import re
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, SerialSensor, Setup
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.frames import clip
from moonpool.signals import UNKNOWN, Numbers, Signal, Velocity, to_ns

_LINE = re.compile(r"(wr[^*]*)\*([0-9a-fA-F]{2})")
_DIRECTIONS = {
    "forward": (1, 0, 0),
    "aft": (-1, 0, 0),
    "port": (0, 1, 0),
    "starboard": (0, -1, 0),
    "up": (0, 0, 1),
    "down": (0, 0, -1),
}
_OLDEST_S = 5.0
_EMULATED_ALTITUDE_M = 5.0
Direction = Literal["forward", "aft", "port", "starboard", "up", "down"]


class Dvl(SerialSensor):
    """A Water Linked DVL A50."""

    sensor = "velocity"
    report_bits = 800
    kind: Literal["dvl-a50"]
    baud: Baud = 115200
    axes: tuple[Direction, Direction, Direction] = ("forward", "starboard", "down")
    """Where its x, y and z point on the vehicle."""
    offset_deg: float = Field(0.0, ge=-360, le=360)
    """How far it is then turned to starboard."""

    @field_validator("axes")
    @classmethod
    def _span_the_body(cls, axes: tuple[Direction, ...]) -> object:
        if len({get_args(Direction).index(axis) // 2 for axis in axes}) < 3:
            raise ValueError("two lie on one line. Use such as [forward, starboard, down].")
        return axes


@dataclass(frozen=True)
class Report:
    """A `wrz` with bottom lock, on the instrument's own axes."""

    velocity_mps: Numbers
    altitude_m: float
    covariance: Numbers
    valid_s: float
    sent_s: float


def splitter(baud: int = 115200) -> Splitter:
    """A splitter for its lines, which start with `wr` instead of `$`."""
    return Splitter(baud, rb"wr[a-z?!][,*]")


def crc8(data: bytes) -> int:
    """CRC-8 with polynomial 0x07 and initial value 0."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1) ^ 0x107 if crc & 0x80 else crc << 1
    return crc


def parse(frame: bytes) -> Report | None:
    """A velocity report, or None for another line."""
    match = _LINE.fullmatch(nmea.text(frame))
    if match is None:
        raise Rejected("no checksum" if frame.startswith(b"wr") else "not a report")
    if crc8(match[1].encode()) != int(match[2], 16):
        raise Rejected("bad checksum")
    parts = match[1].split(",")
    if parts[0] != "wrz":
        return None
    nmea.expect(parts, 11, 20)
    if parts[4] != "y":
        raise NoMeasurement("no bottom lock")
    covariance = tuple(nmea.number(c, "covariance", -1e30, 1e30) for c in parts[7].split(";"))
    if len(covariance) != 9:
        raise Rejected("wrong number of fields")
    velocity_mps = tuple(nmea.number(v, "velocity", -50, 50) for v in parts[1:4])
    valid_s, sent_s = (nmea.number(t, "time", 0, 1e19) / 1e6 for t in parts[8:10])
    altitude_m = nmea.number(parts[5], "altitude", -1, 1e4)
    return Report(velocity_mps, altitude_m, covariance, valid_s, sent_s)


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    report = parse(frame)
    if report is None:
        return None
    return {"velocity_mps": report.velocity_mps, "altitude_m": report.altitude_m}


def _mounting(device: Dvl) -> NDArray[np.float64]:
    """The matrix that turns the instrument's vectors into the body's."""
    sin, cos = math.sin(math.radians(device.offset_deg)), math.cos(math.radians(device.offset_deg))
    to_starboard = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    return np.asarray(to_starboard @ np.transpose([_DIRECTIONS[axis] for axis in device.axes]))


class DvlDriver(SensorDriver[Dvl]):
    """Publishes body velocity, never claiming less noise than the vehicle file states."""

    def __init__(self, device: Dvl, setup: Setup) -> None:
        super().__init__(device, setup, splitter=splitter(device.baud))
        self._to_body = _mounting(device)
        self._least_variance = setup.sensor("velocity").noise_mps ** 2
        self._clock = DeviceClock()

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        report = parse(frame.data)
        if report is None:
            return []
        self.hear(now_ns)
        age_ns = to_ns(clip(report.sent_s - report.valid_s, 0, _OLDEST_S))
        stamp_ns = self._clock.place(report.sent_s, frame.start_ns) - age_ns
        covariance = self._to_body @ np.reshape(report.covariance, (3, 3)) @ self._to_body.T
        variance = np.clip(covariance.diagonal(), self._least_variance, UNKNOWN).tolist()
        velocity_mps = (self._to_body @ report.velocity_mps).tolist()
        return [(topics.VELOCITY, Velocity(stamp_ns, tuple(velocity_mps), tuple(variance)))]


class DvlEmulator(Emulator[Dvl]):
    """Has bottom lock whenever the plant gives a finite velocity."""

    def __init__(self, device: Dvl, setup: Setup) -> None:
        super().__init__(device, setup)
        self._from_body = _mounting(device).T
        self._sensor = setup.sensor("velocity")

    def sense(self, signal: Signal, now_ns: int) -> None:
        if not isinstance(signal, Velocity):
            return
        locked = all(map(math.isfinite, signal.velocity_mps))
        x, y, z = self._from_body @ signal.velocity_mps if locked else (0, 0, 0)
        noise = self._sensor.noise_mps
        covariance = ";0;0;0;".join([f"{noise**2:.3g}"] * 3)
        body = (
            f"wrz,{x:.3f},{y:.3f},{z:.3f},{'y' if locked else 'n'},{_EMULATED_ALTITUDE_M:.2f},"
            f"{noise:.3f},{covariance},{signal.stamp_ns // 1000},{now_ns // 1000},"
            f"{1000 / self._sensor.rate_hz:.2f},0"
        ).encode()
        self.send(b"%s*%02x\r\n" % (body, crc8(body)), now_ns)


register(
    Device(
        name="dvl-a50",
        summary="A Water Linked DVL A50, on its serial protocol.",
        settings=Dvl,
        driver=DvlDriver,
        emulator=DvlEmulator,
        measures=(topics.VELOCITY,),
        decode=decode,
        splitter=splitter,
    )
)
