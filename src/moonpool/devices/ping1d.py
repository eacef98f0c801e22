"""Blue Robotics' Ping1D echo sounder, as an altimeter."""

import math
import re
import struct
from typing import Literal

from pydantic import Field

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, SerialSensor, Setup
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter, line_ns
from moonpool.signals import Altitude, Signal, to_ns

_HEAD = struct.Struct("<2sHHBB")
_START = re.compile(rb"(?=BR(..))", re.DOTALL)
_LONGEST_PAYLOAD = 2048
_ACK, _NACK, _REQUEST, _SET_SOUND_SPEED, _SIMPLE = 1, 2, 6, 1002, 1211
_DISTANCES = {_SIMPLE: "<IB", 1212: "<IH18x", 1300: "<IH20x"}
"""By id, how the payload begins: millimetres, confidence in per cent, and what is not used."""
_FARTHEST_M = 1000.0
_MIN_CONFIDENCE = 50.0
_FACTORY_SOUND_SPEED_MPS = 1500.0


class Ping1d(SerialSensor):
    """A Ping1D that looks down: on a serial port, or through BlueOS on udpout://HOST:9090."""

    sensor = "altitude"
    report_bits = 150
    wakes_with_break = True
    kind: Literal["ping1d"]
    baud: Baud = 115200
    min_confidence: float = Field(_MIN_CONFIDENCE, ge=0, le=100)
    """In per cent. Only this tells a false bottom from the true one. Assumed."""


def message(number: int, payload: bytes) -> bytes:
    """A whole frame."""
    body = _HEAD.pack(b"BR", len(payload), number, 0, 0) + payload
    return body + (sum(body) & 0xFFFF).to_bytes(2, "little")


def _is_sound(frame: bytes) -> bool:
    return len(frame) >= 10 and sum(frame[:-2]) & 0xFFFF == int.from_bytes(frame[-2:], "little")


def unpack(frame: bytes) -> tuple[int, bytes]:
    """A frame's id and payload."""
    if not _is_sound(frame):
        raise Rejected("bad checksum")
    return _HEAD.unpack_from(frame)[2], frame[_HEAD.size : -2]


class Messages(Splitter):
    """Frames are judged in the order in which they end, so a false start delays nothing."""

    def feed(self, data: bytes, now_ns: int = 0) -> list[Frame]:
        stream, judged, frames = self._held + data, len(self._held), []
        sizes = ((m.start(), int.from_bytes(m[1], "little")) for m in _START.finditer(stream))
        spans = sorted((at + size + 10, at) for at, size in sizes if size <= _LONGEST_PAYLOAD)
        taken, unfinished = 0, len(stream) - 3
        for end, at in spans:
            if at < taken or end <= judged:
                continue
            if end > len(stream):
                unfinished = min(unfinished, at)
                continue
            frames.append(Frame(stream[at:end], now_ns - line_ns(len(stream) - at, self._baud)))
            if _is_sound(stream[at:end]):
                taken = end
        self._held = stream[max(taken, unfinished) :]
        return frames

    def finish(self) -> list[Frame]:
        return []


def parse(frame: bytes, min_confidence: float) -> tuple[float, int] | None:
    """Metres and confidence, or None for another message."""
    number, payload = unpack(frame)
    if number == _NACK:
        raise Rejected("it refused a request")
    if number not in _DISTANCES or not payload:  # An empty one is an old host's request.
        return None
    if len(payload) < struct.calcsize(_DISTANCES[number]):
        raise Rejected("too short")
    millimetres, confidence = struct.unpack_from(_DISTANCES[number], payload)
    if confidence > 100 or millimetres > 1000 * _FARTHEST_M:
        raise Rejected("a value is out of range")
    if confidence < min_confidence or not millimetres:
        raise NoMeasurement("no confident echo")
    return millimetres / 1000, confidence


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    echo = parse(frame, _MIN_CONFIDENCE)
    return None if echo is None else {"altitude_m": echo[0], "confidence": echo[1]}


class Ping1dDriver(SensorDriver[Ping1d]):
    """Asks for each range. It sets the sound speed again after any silence, as in a power cut."""

    def __init__(self, device: Ping1d, setup: Setup) -> None:
        super().__init__(device, setup, splitter=Messages(device.baud))
        self._period_ns = to_ns(1 / setup.sensor("altitude").rate_hz)

    def restart(self, now_ns: int) -> Outputs:
        self.due_ns = now_ns
        return super().restart(now_ns) + self.act(now_ns)

    def act(self, now_ns: int) -> Outputs:
        if self.due_ns is None or now_ns < self.due_ns:
            return []
        self.due_ns = max(self.due_ns + self._period_ns, now_ns + self._period_ns // 2)
        outputs: Outputs = []
        if not self.is_answering(now_ns):
            speed_mm_s = round(1000 * self.water.sound_speed_mps)
            outputs = self.write(message(_SET_SOUND_SPEED, struct.pack("<I", speed_mm_s)))
        return outputs + self.write(message(_REQUEST, struct.pack("<H", _SIMPLE)))

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        echo = parse(frame.data, self.device.min_confidence)
        if echo is None:
            return []
        self.hear(now_ns)
        return [(topics.ALTITUDE, Altitude(frame.start_ns, echo[0]))]


class Ping1dEmulator(Emulator[Ping1d]):
    """Speaks only when asked, and then with its next ping."""

    def __init__(self, device: Ping1d, setup: Setup) -> None:
        super().__init__(device, setup)
        self._messages = Messages()
        self._sound_speed_mps, self._is_asked = _FACTORY_SOUND_SPEED_MPS, False

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        for frame in self._messages.feed(data):
            if not _is_sound(frame.data):
                continue
            number, payload = unpack(frame.data)
            if number == _SET_SOUND_SPEED and len(payload) == 4:
                self._sound_speed_mps = int.from_bytes(payload, "little") / 1000
                self.send(message(_ACK, struct.pack("<H", number)), now_ns)
            elif (number, payload) == (_REQUEST, struct.pack("<H", _SIMPLE)):
                self._is_asked = True
            else:
                self.send(message(_NACK, struct.pack("<H", number)), now_ns)
        return []

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Altitude) and self._is_asked:
            self._is_asked = False
            range_m = signal.range_m * self._sound_speed_mps / self.water.sound_speed_mps
            echo = (0, 0)
            if math.isfinite(range_m) and 0 < range_m < _FARTHEST_M:
                echo = round(1000 * range_m), 100
            self.send(message(_SIMPLE, struct.pack(_DISTANCES[_SIMPLE], *echo)), now_ns)


register(
    Device(
        name="ping1d",
        summary="Blue Robotics' Ping1D echo sounder, as an altimeter.",
        settings=Ping1d,
        driver=Ping1dDriver,
        emulator=Ping1dEmulator,
        measures=(topics.ALTITUDE,),
        decode=decode,
        splitter=Messages,
    )
)
