"""VESC motor controllers: one on the port, and others behind it on CAN."""

import binascii
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Board, Setup
from moonpool.config.schema import Name, Positive
from moonpool.devices.base.board import SILENCE_S, BoardDriver, BoardEmulator
from moonpool.devices.component import Device, Exchange
from moonpool.devices.links.framing import line_ns
from moonpool.errors import RunError
from moonpool.signals import to_ns, to_s

Channel = int | str

_START, _END = 2, 3
_GET_VALUES, _ALIVE, _FORWARD_CAN = 4, 30, 34
_SET = {"duty": 5, "current": 6, "rpm": 8}
_VALUES = struct.Struct(">Bhhiiiihih24xB")
_CONTROLLER_AT, _STATUS_AT = 58, 73
"""Where later firmware adds the controller's id and its status to the values."""
_TIMED_OUT, _KILLED = 1, 2
_FAULTS = ("over-voltage", "under-voltage", "gate driver", "over-current", "hot FET", "hot motor")
_LOCAL_ID = 255
_ALIVE_NS = to_ns(10.0)
_POWER_OFF_NS = to_ns(1800.0)
"""By default, a board with a power switch turns itself off after so long at rest."""
_EMULATED_DECIVOLTS, _EMULATED_DECIDEGREES = 160, 200


def _local_or_can_id(channel: Any) -> Any:
    if channel != "local" and not (type(channel) is int and 0 <= channel <= 254):
        raise ValueError(f"{channel!r:.60} is not allowed. Use local, or a CAN id from 0 to 254.")
    return channel


class Vesc(Board):
    """A VESC motor controller, and others behind it on its CAN bus."""

    kind: Literal["vesc"]
    channels: dict[Name, Annotated[int | Literal["local"], BeforeValidator(_local_or_can_id)]] = (
        Field(min_length=1, max_length=16)
    )
    """By thruster name: `local` for the VESC on the port, or else a CAN id."""
    control: Literal["duty", "current", "rpm"] = "duty"
    """What the throttle sets."""
    max_duty: float = Field(0.95, gt=0, le=1)
    """At full throttle, under duty control."""
    max_current_a: float | None = Field(None, gt=0, le=1000)
    """At full throttle, under current control."""
    max_rpm: float | None = Field(None, gt=0, le=200_000)
    """At full throttle, under rpm control."""
    pole_pairs: int = Field(1, ge=1, le=100)
    """Multiplies `max_rpm`, since a VESC takes electrical rpm. Leave 1 if that is electrical."""
    min_erpm: float = Field(900.0, ge=0, le=20_000)
    """Under rpm control it gives no torque below this, so less is rounded to this or to zero."""
    emulated_watchdog_s: Positive | None = Field(1.0, le=655)
    """The time-out of the emulated controllers; null is off."""

    @model_validator(mode="after")
    def _has_a_full_scale(self) -> "Vesc":
        key = {"duty": "max_duty", "current": "max_current_a", "rpm": "max_rpm"}[self.control]
        if getattr(self, key) is None:
            raise ValueError(f"{self.control} control has no full scale. Add {key}.")
        if self.control == "rpm" and _full_scale(self) < self.min_erpm:
            raise ValueError("max_rpm times pole_pairs is under min_erpm. Correct one of them.")
        return self


def packet(payload: bytes, channel: Channel = "local") -> bytes:
    """A frame for one controller."""
    if isinstance(channel, int):
        payload = bytes([_FORWARD_CAN, channel]) + payload
    crc = binascii.crc_hqx(payload, 0).to_bytes(2, "big")
    return bytes([_START, len(payload)]) + payload + crc + bytes([_END])


def set_command(device: Vesc, channel: Channel, throttle: float) -> bytes:
    """The frame that gives a controller this throttle."""
    value = throttle * _full_scale(device)
    if device.control == "rpm" and abs(value) < device.min_erpm:
        value = math.copysign(device.min_erpm, value) if abs(value) > device.min_erpm / 2 else 0
    return packet(struct.pack(">Bi", _SET[device.control], round(value)), channel)


def _full_scale(device: Vesc) -> float:
    if device.control == "duty":
        return device.max_duty * 1e5
    if device.control == "current":
        return (device.max_current_a or 0) * 1e3
    return (device.max_rpm or 0) * device.pole_pairs


class Unpacker:
    """Finds valid frames in a stream. A stray start byte does not delay the frames after it."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The payloads of the frames that end in `data`."""
        stream, payloads = self._held + data, []
        at, unfinished = stream.find(_START), len(stream)
        while at >= 0:
            end = at + 5 + (stream[at + 1] if at + 1 < len(stream) else 0)
            payload = stream[at + 2 : end - 3]
            if end > len(stream):
                unfinished = min(unfinished, at)
            elif payload and stream[end - 1] == _END and stream[at:end] == packet(payload):
                payloads.append(payload)
                at, unfinished = end - 1, len(stream)
            at = stream.find(_START, at + 1)
        self._held = stream[unfinished:]
        return payloads


@dataclass(frozen=True)
class Values:
    """A controller's state. Old firmware gives no id and no status."""

    fet_c: float
    current_a: float
    rpm: int
    volts: float
    fault: int
    controller: int | None
    status: int | None


def parse_values(payload: bytes) -> Values | None:
    """The answer to GET_VALUES, or None for another payload."""
    if payload[0] != _GET_VALUES or len(payload) < _VALUES.size:
        return None
    _, fet, _, current, _, _, _, _, rpm, volts, fault = _VALUES.unpack_from(payload)
    controller = payload[_CONTROLLER_AT] if len(payload) > _CONTROLLER_AT else None
    status = payload[_STATUS_AT] if len(payload) > _STATUS_AT else None
    return Values(fet / 10, current / 100, rpm, volts / 10, fault, controller, status)


def _trouble(values: Values) -> str:
    if values.fault:
        known = values.fault <= len(_FAULTS)
        return f"fault {values.fault}" + (f", {_FAULTS[values.fault - 1]}" if known else "")
    return "its kill switch is on" if (values.status or 0) & _KILLED else ""


class VescDriver(BoardDriver[Vesc]):
    """Polls each controller in turn. ALIVE keeps one that rests from turning itself off. It
    would also keep an old command running, so it goes only to one at zero, just after a zero.
    """

    def __init__(self, device: Vesc, setup: Setup) -> None:
        count = len(device.channels)
        poll_s = max(0.2 / count, 2 * to_s(line_ns(_STATUS_AT + 6, device.baud)))
        silence_s = device.silence_s or max(SILENCE_S, round(2.5 * count * poll_s, 1))
        super().__init__(device, setup, 0.0, poll_s, silence_s)
        self._thrusters = {channel: name for name, channel in device.channels.items()}
        self._patience_ns = to_ns(silence_s)
        self._unpacker = Unpacker()
        self._polls = 0
        self._polled: Channel = "local"
        self._latest: dict[Channel, tuple[int, Values]] = {}
        self._first_ns = 0
        self._commands: dict[Channel, bytes] = {}
        self._alive_due_ns: dict[Channel, int] = {}

    def encode(self, throttles: Sequence[float]) -> bytes:
        pairs = zip(self._thrusters, throttles, strict=True)
        self._commands = {at: set_command(self.device, at, value) for at, value in pairs}
        return b"".join(self._commands.values())

    def poll(self, now_ns: int) -> bytes:
        self._polled = list(self._thrusters)[self._polls % len(self._thrusters)]
        self._polls += 1
        return self._alive(self._polled, now_ns) + packet(bytes([_GET_VALUES]), self._polled)

    def _alive(self, channel: Channel, now_ns: int) -> bytes:
        zero = set_command(self.device, channel, 0.0)
        if self._commands.get(channel) != zero or now_ns < self._alive_due_ns.get(channel, 0):
            return b""
        self._alive_due_ns[channel] = now_ns + _ALIVE_NS
        return zero + packet(bytes([_ALIVE]), channel)

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        outputs: Outputs = []
        for values in filter(None, map(parse_values, self._unpacker.feed(data))):
            channel = self._polled if values.controller is None else values.controller
            if channel not in self._thrusters:
                channel = "local"
            if not self.is_answering(now_ns):
                self._latest, self._first_ns = {}, now_ns
            self._latest[channel] = now_ns, values
            fault = self._find_fault(now_ns)
            if fault or self._thrusters.keys() <= self._latest.keys():
                outputs += self.answered(fault, now_ns)
            else:
                self.hear(now_ns)
        return outputs

    def restart(self, now_ns: int) -> Outputs:
        self._unpacker = Unpacker()
        return super().restart(now_ns)

    def details(self) -> dict[str, str]:
        return {
            self._thrusters[channel]: f"{v.volts} V, {v.current_a} A, {v.rpm} rpm, {v.fet_c} °C"
            for channel, (_, v) in self._latest.items()
            if channel in self._thrusters
        }

    def _find_fault(self, now_ns: int) -> str:
        for channel, name in self._thrusters.items():
            heard_ns, values = self._latest.get(channel, (self._first_ns, None))
            if now_ns - heard_ns >= self._patience_ns:
                return f"the VESC of {name} ({channel}) is silent. Check its power and CAN id."
            if values and _trouble(values):
                return f"the VESC of {name} ({channel}): {_trouble(values)}"
        return ""


def prove_watchdog(device: Vesc, exchange: Exchange, limit_s: float) -> str:
    """Send no command, and see that each controller times out. Raises RunError if not."""
    answer_s = 0.05 + to_s(line_ns(100, device.baud))

    def has_timed_out(name: str, channel: Channel) -> bool:
        answer = exchange(packet(bytes([_GET_VALUES]), channel), answer_s)
        values = next(filter(None, map(parse_values, Unpacker().feed(answer))), None)
        if values is None:
            raise RunError(f"no answer from the VESC of {name}. Check its power, baud and CAN id.")
        if values.status is None:
            raise RunError(
                f"the VESC of {name} does not report its time-out. Update its firmware, or check "
                "the time-out in VESC Tool."
            )
        return bool(values.status & _TIMED_OUT)

    for name, channel in device.channels.items():
        exchange(set_command(device, channel, 0.0), answer_s / 2)
        if has_timed_out(name, channel):
            raise RunError(f"the VESC of {name} times out at once. Set its time-out to 400 ms.")
    exchange(b"".join(set_command(device, c, 0.0) for c in device.channels.values()), limit_s)
    for name, channel in device.channels.items():
        if not has_timed_out(name, channel):
            raise RunError(
                f"the time-out of the VESC of {name} is off, or over {limit_s:g} s: a dead host "
                "would leave it running. Set it to 400 ms in VESC Tool."
            )
    return f"every controller timed out within {limit_s:g} s of its last command"


class VescEmulator(BoardEmulator[Vesc]):
    """Each controller has its own time-out, which a poll does not restart, and a power switch."""

    def __init__(self, device: Vesc, setup: Setup) -> None:
        super().__init__(device, setup, device.emulated_watchdog_s)
        self._unpacker = Unpacker()
        self._throttles: dict[object, float] = dict.fromkeys(device.channels.values(), 0.0)
        self._timed_out: set[object] = set()
        self._used_ns: dict[object, int] = {}

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        for payload in self._unpacker.feed(data):
            channel: Channel = "local"
            if payload[0] == _FORWARD_CAN and len(payload) > 2:
                channel, payload = payload[1], payload[2:]
            is_on = now_ns - self._used_ns.setdefault(channel, now_ns) < _POWER_OFF_NS
            if channel in self._throttles and is_on:
                self._obey(channel, payload, now_ns)
        return self.drive(now_ns)

    def timed_out(self, watchdog: object) -> None:
        self._throttles[watchdog] = 0.0
        self._timed_out.add(watchdog)

    def throttles(self, now_ns: int) -> list[float]:
        return list(self._throttles.values())

    def _obey(self, channel: Channel, payload: bytes, now_ns: int) -> None:
        if payload[0] == _GET_VALUES:
            self.send(packet(self._values(channel)), now_ns)
            return
        if payload[0] == _SET[self.device.control] and len(payload) == 5:
            value = int.from_bytes(payload[1:], "big", signed=True)
            stalls = self.device.control == "rpm" and abs(value) < self.device.min_erpm
            self._throttles[channel] = 0.0 if stalls else value / _full_scale(self.device)
        elif payload[0] != _ALIVE:
            return
        if payload[0] == _ALIVE or any(payload[1:]):
            self._used_ns[channel] = now_ns
        self._timed_out.discard(channel)
        self.feed(channel, now_ns)

    def _values(self, channel: Channel) -> bytes:
        temperatures, currents = [_EMULATED_DECIDEGREES] * 2, [0] * 4
        payload = bytearray(_STATUS_AT + 1)
        fields = _GET_VALUES, *temperatures, *currents, 0, 0, _EMULATED_DECIVOLTS, 0
        _VALUES.pack_into(payload, 0, *fields)
        payload[_CONTROLLER_AT] = channel if isinstance(channel, int) else _LOCAL_ID
        payload[_STATUS_AT] = _TIMED_OUT if channel in self._timed_out else 0
        return bytes(payload)


register(
    Device(
        name="vesc",
        summary="VESC motor controllers, on the port and on its CAN bus.",
        settings=Vesc,
        driver=VescDriver,
        emulator=VescEmulator,
        prove_watchdog=prove_watchdog,
    )
)
