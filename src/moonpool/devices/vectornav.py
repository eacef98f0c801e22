"""A VectorNav attitude sensor, on its text sentences."""

import binascii
import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from moonpool import frames, topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, Setup
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.base.mounting import Mounted
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, Rejected
from moonpool.signals import ZERO, Attitude, Numbers, Signal, Vector

_WITH_CRC = re.compile(r"\$([^*]*)\*([0-9A-Fa-f]{4})")
_SENTENCES = {"VNYMR": (3, 12), "VNQMR": (4, 13), "VNYPR": (3, 3), "VNQTN": (4, 4)}
"""How many fields give the orientation, and how many there are. The last three are the rates."""
_MOST_APPENDED = 2
"""It can be set to append a count and a status."""
_FASTEST_RAD_S = 100.0


class VectorNav(Mounted):
    """A VectorNav that sends `$VNYMR`, as a new VN-100 does, or `$VNQMR`, `$VNYPR` or `$VNQTN`."""

    sensor = "attitude"
    report_bits = 1220
    kind: Literal["vectornav"]
    baud: Baud = 115200
    variation_deg: float = Field(0.0, ge=-180, le=180)
    """Magnetic variation, east positive. Leave 0 if the sensor has been given it."""

    @model_validator(mode="after")
    def _is_right_handed(self) -> "VectorNav":
        if np.linalg.det(self.to_body()) < 0:
            raise ValueError("its axes are left-handed. Reverse one of them.")
        return self


@dataclass(frozen=True)
class Report:
    """Of the sensor's own axes, in north-east-down."""

    angles_rad: Vector
    """Roll, pitch and yaw."""
    rate_rad_s: Numbers | None


def parse(frame: bytes) -> Report | None:
    """An orientation, or None for another sentence."""
    if match := _WITH_CRC.fullmatch(nmea.text(frame)):
        if binascii.crc_hqx(match[1].encode(), 0) != int(match[2], 16):
            raise Rejected("bad checksum")
        parts = match[1].split(",")
    else:
        parts = nmea.fields(frame)
    if parts[0] == "VNERR":
        raise Rejected("it reports an error")
    if parts[0] not in _SENTENCES:
        return None
    turning, count = _SENTENCES[parts[0]]
    nmea.expect(parts, count, count + _MOST_APPENDED)
    if turning == 3:
        yaw, pitch, roll = (math.radians(nmea.number(f, "angle", -360, 360)) for f in parts[1:4])
    else:
        turn = [nmea.number(field, "quaternion", -1.01, 1.01) for field in parts[1:5]]
        if abs(math.hypot(*turn) - 1) > 0.01:
            raise Rejected("not a unit quaternion")
        roll, pitch, yaw = frames.angles(turn)
    rates = parts[count - 2 : count + 1] if count > turning else []
    rate_rad_s = tuple(nmea.number(f, "rate", -_FASTEST_RAD_S, _FASTEST_RAD_S) for f in rates)
    return Report((roll, pitch, yaw), rate_rad_s or None)


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    report = parse(frame)
    if report is None:
        return None
    roll, pitch, yaw = (round(math.degrees(angle), 9) for angle in report.angles_rad)
    heading_deg = round((yaw + options.variation_deg) % 360, 9) % 360
    found: Measurement = {"heading_deg": heading_deg, "roll_deg": roll, "pitch_deg": pitch}
    return found | {"rate_rad_s": report.rate_rad_s} if report.rate_rad_s else found


def _to_world(device: VectorNav) -> Any:
    """The matrix from magnetic north-east-down to true east-north-up, which is its own inverse."""
    variation = math.radians(device.variation_deg)
    sin, cos = math.sin(variation), math.cos(variation)
    return np.array([[sin, cos, 0.0], [cos, -sin, 0.0], [0.0, 0.0, -1.0]])


def _angles(turn: Any) -> Vector:
    (xx, _, _), (yx, _, _), (zx, zy, zz) = turn.tolist()
    return math.atan2(zy, zz), math.atan2(-zx, math.hypot(zy, zz)), math.atan2(yx, xx)


class VectorNavDriver(SensorDriver[VectorNav]):
    """Publishes the body's orientation and rates."""

    def __init__(self, device: VectorNav, setup: Setup) -> None:
        super().__init__(device, setup)
        self._to_world, self._to_body = _to_world(device), device.to_body()

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        report = parse(frame.data)
        if report is None:
            return []
        self.hear(now_ns)
        own = frames.rotation(frames.quaternion(*report.angles_rad))
        orientation = frames.quaternion(*_angles(self._to_world @ own @ self._to_body.T))
        rate = tuple((self._to_body @ report.rate_rad_s).tolist()) if report.rate_rad_s else None
        return [(topics.ATTITUDE, Attitude(frame.start_ns, orientation, ZERO, rate))]


class VectorNavEmulator(Emulator[VectorNav]):
    """Sends `$VNYMR` with no magnetic field, or `$VNYPR` if the plant's sensor has no gyros."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if not isinstance(signal, Attitude):
            return
        to_body = self.device.to_body()
        own = _to_world(self.device) @ frames.rotation(signal.orientation) @ to_body
        angles = [f"{math.degrees(angle):+08.3f}" for angle in reversed(_angles(own))]
        if signal.rate_rad_s is None:
            self.send(nmea.sentence("VNYPR", *angles), now_ns)
            return
        force = (f"{-frames.GRAVITY_MPS2 * share:+07.3f}" for share in own[2])
        rates = (f"{rate:+010.6f}" for rate in to_body.T @ signal.rate_rad_s)
        self.send(nmea.sentence("VNYMR", *angles, *["+00.0000"] * 3, *force, *rates), now_ns)


register(
    Device(
        name="vectornav",
        summary="A VectorNav attitude sensor, with its gyros.",
        settings=VectorNav,
        driver=VectorNavDriver,
        emulator=VectorNavEmulator,
        measures=(topics.ATTITUDE,),
        decode=decode,
    )
)
