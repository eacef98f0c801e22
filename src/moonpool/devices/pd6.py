"""A DVL that sends Teledyne's PD6."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, Setup
from moonpool.devices.base import doppler
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.signals import Numbers

_MARKER = rb":[A-Z]{2},"
_NAME = re.compile(_MARKER.decode())
_FASTEST_MM_S = 32_767
"""A Teledyne marks a missing value with -32768."""


class Pd6(doppler.Doppler):
    """A DVL that sends PD6. Its x, y and z are taken as `:BS`'s forward, starboard and down. If
    its `:BS` counts down as positive, as Water Linked's may, set axes: [forward, starboard, up]."""

    report_bits = 800
    kind: Literal["pd6"]
    baud: Baud = 115200


def _fields(frame: bytes) -> list[str]:
    line = nmea.text(frame)
    if not _NAME.match(line):
        raise Rejected("not a PD6 line")
    return [field.strip() for field in line.split(",")]


def _velocity(parts: list[str]) -> Numbers:
    """Forward, starboard and down, from `:BS`."""
    nmea.expect(parts, 4)
    if parts[4] != "A":
        raise NoMeasurement("no bottom lock") if parts[4] == "V" else Rejected("unknown status")
    starboard, forward, up = (
        nmea.number(field, "velocity", -_FASTEST_MM_S, _FASTEST_MM_S) / 1000 for field in parts[1:4]
    )
    return forward, starboard, 0.0 - up


def _altitude(parts: list[str]) -> float:
    nmea.expect(parts, 5)
    return nmea.number(parts[4], "altitude", -1, doppler.HIGHEST_M)


class Pings(Splitter):
    """For a capture: joins each `:BS` to the `:BD` of the same ping, with a line end between."""

    def __init__(self) -> None:
        super().__init__(marker=_MARKER)
        self._waiting: list[Frame] = []

    def feed(self, data: bytes, now_ns: int = 0) -> list[Frame]:
        frames = []
        for frame in super().feed(data, now_ns):
            if frame.data.startswith(b":BD") and self._waiting:
                first = self._waiting.pop()
                frame = replace(first, data=first.data + b"\n" + frame.data)
            elif not frame.data.startswith(b":BE"):
                frames += self._waiting
                self._waiting = []
            (self._waiting if _is_lone_velocity(frame) else frames).append(frame)
        return frames

    def finish(self) -> list[Frame]:
        return super().finish() + self._waiting


def _is_lone_velocity(frame: Frame) -> bool:
    return frame.data.startswith(b":BS") and b"\n" not in frame.data


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    first, _, second = frame.partition(b"\n")
    parts = _fields(first)
    if parts[0] != ":BS":
        return None
    found: Measurement = {"velocity_mps": _velocity(parts)}
    with suppress(Rejected):
        if (altitude_m := _altitude(_fields(second))) > 0:
            found["altitude_m"] = altitude_m
    return found


class Pd6Driver(doppler.DopplerDriver[Pd6]):
    """Stamps a ping at its first line, since the lines before `:BS` take time too."""

    def __init__(self, device: Pd6, setup: Setup) -> None:
        super().__init__(device, setup, Splitter(device.baud, _MARKER))
        self._began_ns: int | None = None
        self._locked_ns: int | None = None
        self._period_ns = round(1e9 / setup.sensor("velocity").rate_hz)

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        parts = _fields(frame.data)
        if parts[0] == ":SA":
            self._began_ns, self._locked_ns = frame.start_ns, None
        elif parts[0] == ":BS":
            began_ns, self._began_ns, self._locked_ns = self._began_ns, None, None
            velocity_mps = _velocity(parts)
            self.hear(now_ns)
            if began_ns is None or frame.start_ns - began_ns > self._period_ns:
                began_ns = frame.start_ns
            self._locked_ns = began_ns
            return self.velocity(began_ns, velocity_mps)
        elif parts[0] == ":BD" and self._locked_ns is not None:
            stamp_ns, self._locked_ns = self._locked_ns, None
            return self.altitude(stamp_ns, _altitude(parts))
        return []


class Pd6Emulator(doppler.DopplerEmulator[Pd6]):
    """Sends the attitude line, and the lines of the bottom track."""

    def report(self, own_mps: Numbers | None, true_ns: int, now_ns: int) -> bytes:
        values = "-32768,-32768,-32768,V"
        if own_mps:
            forward, starboard, down = (round(1000 * value) for value in own_mps)
            values = f"{starboard:+6d},{forward:+6d},{-down:+6d},A"
        return (
            f":SA, +0.00, +0.00,  0.00\r\n:BS,{values}\r\n"
            f":BD,+0.00,+0.00,+0.00,{max(self.altitude_m, 0.0):7.2f},  0.00\r\n"
        ).encode()


register(
    Device(
        name="pd6",
        summary="A DVL that sends Teledyne's PD6.",
        settings=Pd6,
        driver=Pd6Driver,
        emulator=Pd6Emulator,
        measures=doppler.measures,
        decode=decode,
        splitter=Pings,
    )
)
