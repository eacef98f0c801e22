"""A Water Linked DVL, on its serial protocol or on its JSON over TCP."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import NETWORK_BAUD, Baud, Setup
from moonpool.devices.base import doppler
from moonpool.devices.base.doppler import FASTEST_MPS, HIGHEST_M
from moonpool.devices.base.driver import Condition
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import documents, nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.frames import clip
from moonpool.signals import Level, Numbers, to_ns

_LINE = re.compile(r"(wr[^*]*)\*([0-9a-fA-F]{2})")
_OLDEST_S = 5.0
_TOO_HOT = "too hot, and about to shut down. Put it in the water."
_NO_LOCK = "no bottom lock"


class Dvl(doppler.Doppler):
    """A Water Linked DVL A50 or A125: on a serial port, or on tcp://HOST:16171."""

    report_bits = 800
    kind: Literal["dvl-a50"]
    baud: Baud = 115200
    set_sound_speed: bool = False
    """Over TCP: store the site's sound speed in it on each connection."""


@dataclass(frozen=True)
class Report:
    """A velocity report, on the instrument's own axes."""

    is_hot: bool
    velocity_mps: Numbers | None = None
    """None without bottom lock, whatever numbers it sends."""
    altitude_m: float = -1.0
    covariance: Numbers = (0.0,) * 9
    valid_s: float = 0.0
    sent_s: float | None = None
    """None before `json_v3`, which has no clock."""


def splitter(baud: int = 115200) -> Splitter:
    """A splitter for its lines, which start with `wr` instead of `$`, or are JSON."""
    return Splitter(baud, rb"wr[a-z?!][,*]", longest=documents.LONGEST_DOCUMENT)


def crc8(data: bytes) -> int:
    """CRC-8 with polynomial 0x07 and initial value 0."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1) ^ 0x107 if crc & 0x80 else crc << 1
    return crc


def _is_json(frame: bytes) -> bool:
    return frame.rstrip().endswith(b"}") or frame.startswith(b"{")


def parse(frame: bytes) -> Report | None:
    """A velocity report in either form, or None for another line."""
    if _is_json(frame):
        return _from_json(documents.document(frame))
    match = _LINE.fullmatch(nmea.text(frame))
    if match is None:
        raise Rejected("no checksum" if frame.startswith(b"wr") else "not a report")
    if crc8(match[1].encode()) != int(match[2], 16):
        raise Rejected("bad checksum")
    parts = match[1].split(",")
    return _from_wrz(parts) if parts[0] == "wrz" else None


def _from_wrz(parts: list[str]) -> Report:
    nmea.expect(parts, 11, 20)
    is_hot = bool(int(nmea.number(parts[11], "status", 0, 2**32)) & 1)
    if parts[4] != "y":
        return Report(is_hot)
    covariance = tuple(nmea.number(c, "covariance", -1e30, 1e30) for c in parts[7].split(";"))
    if len(covariance) != 9:
        raise Rejected("wrong number of fields")
    velocity_mps = tuple(nmea.number(v, "velocity", -FASTEST_MPS, FASTEST_MPS) for v in parts[1:4])
    valid_s, sent_s = (nmea.number(t, "time", 0, 1e19) / 1e6 for t in parts[8:10])
    altitude_m = nmea.number(parts[5], "altitude", -1, HIGHEST_M)
    return Report(is_hot, velocity_mps, altitude_m, covariance, valid_s, sent_s)


def _from_json(content: dict[str, Any]) -> Report | None:
    if content.get("type") == "response" and content.get("success") is False:
        raise Rejected("it refused a command")
    if content.get("type", "velocity") != "velocity" or "command" in content:
        return None
    if not isinstance(content.get("velocity_valid"), bool):
        raise Rejected("not a report")
    is_hot = bool(int(documents.number(content.get("status", 0), "status", 0, 2**32)) & 1)
    if not content["velocity_valid"]:
        return Report(is_hot)
    velocity_mps = tuple(
        documents.number(content.get(key), key, -FASTEST_MPS, FASTEST_MPS)
        for key in ("vx", "vy", "vz")
    )
    altitude_m = documents.number(content.get("altitude"), "altitude", -1, HIGHEST_M)
    report = Report(is_hot, velocity_mps, altitude_m, _covariance(content))
    if "time_of_validity" not in content:
        return report
    valid_s, sent_s = (
        documents.number(content.get(key), "time", 0, 1e19) / 1e6
        for key in ("time_of_validity", "time_of_transmission")
    )
    return replace(report, valid_s=valid_s, sent_s=sent_s)


def _covariance(content: dict[str, Any]) -> Numbers:
    """Before `json_v3` there is only the figure of merit, a standard deviation."""
    match content.get("covariance"):
        case None:
            variance = documents.number(content.get("fom", 0), "fom", 0, 1e15) ** 2
            return variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, variance
        case [[_, _, _], [_, _, _], [_, _, _]] as rows:
            return tuple(documents.number(c, "covariance", -1e30, 1e30) for r in rows for c in r)
    raise Rejected("covariance is not 3 by 3")


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    report = parse(frame)
    if report is None:
        return None
    if report.velocity_mps is None:
        raise NoMeasurement(_NO_LOCK + ", and too hot" * report.is_hot)
    found: Measurement = {"velocity_mps": report.velocity_mps, "altitude_m": report.altitude_m}
    if report.sent_s is not None:
        found["age_s"] = round(report.sent_s - report.valid_s, 6)
    return found | {"warning": "too hot"} if report.is_hot else found


class DvlDriver(doppler.DopplerDriver[Dvl]):
    """Takes either form of report, as it comes."""

    def __init__(self, device: Dvl, setup: Setup) -> None:
        super().__init__(device, setup, splitter(device.baud))
        self._clock = DeviceClock()
        self._is_hot = False

    def restart(self, now_ns: int) -> Outputs:
        outputs = super().restart(now_ns)
        if self.device.set_sound_speed:
            speed = {"speed_of_sound": round(clip(self.water.sound_speed_mps, 1000, 2000))}
            outputs += self.write(documents.line({"command": "set_config", "parameters": speed}))
        return outputs

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        report = parse(frame.data)
        if report is None:
            return []
        self._is_hot = report.is_hot
        if report.velocity_mps is None:
            raise NoMeasurement(_NO_LOCK)
        self.hear(now_ns)
        # JSON never comes down a serial line, whatever `baud` says.
        sent_ns = now_ns - self.latency_ns if _is_json(frame.data) else frame.start_ns
        age_ns = to_ns(clip((report.sent_s or 0.0) - report.valid_s, 0, _OLDEST_S))
        stamp_ns = self._clock.place(report.sent_s, sent_ns) - age_ns
        outputs = self.velocity(stamp_ns, report.velocity_mps, report.covariance)
        return outputs + self.altitude(stamp_ns, report.altitude_m)

    def condition(self, now_ns: int) -> Condition:
        return (Level.WARN, _TOO_HOT) if self._is_hot else super().condition(now_ns)


class DvlEmulator(doppler.DopplerEmulator[Dvl]):
    """Sends `json_v3` where the vehicle file puts it on a network, and otherwise `wrz`."""

    def report(self, own_mps: Numbers | None, true_ns: int, now_ns: int) -> bytes:
        x, y, z = own_mps or (0.0, 0.0, 0.0)
        noise, step_ms = self.sensor.noise_mps, 1000 / self.sensor.rate_hz
        if self.device.baud >= NETWORK_BAUD:
            rows = [[noise**2 * (i == j) for j in range(3)] for i in range(3)]
            return documents.line(
                {"time": step_ms, "vx": x, "vy": y, "vz": z, "fom": noise, "covariance": rows}
                | {"altitude": self.altitude_m, "velocity_valid": bool(own_mps), "status": 0}
                | {"format": "json_v3", "type": "velocity", "time_of_validity": true_ns // 1000}
                | {"time_of_transmission": now_ns // 1000}
            )
        covariance = ";0;0;0;".join([f"{noise**2:.3g}"] * 3)
        body = (
            f"wrz,{x:.3f},{y:.3f},{z:.3f},{'y' if own_mps else 'n'},{self.altitude_m:.2f},"
            f"{noise:.3f},{covariance},{true_ns // 1000},{now_ns // 1000},{step_ms:.2f},0"
        ).encode()
        return b"%s*%02x\r\n" % (body, crc8(body))


register(
    Device(
        name="dvl-a50",
        summary="A Water Linked DVL, on its serial protocol or its JSON over TCP.",
        settings=Dvl,
        driver=DvlDriver,
        emulator=DvlEmulator,
        measures=doppler.measures,
        decode=decode,
        splitter=splitter,
    )
)
