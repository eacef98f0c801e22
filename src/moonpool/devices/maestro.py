"""The Pololu Maestro, sending pulses to speed controllers or to the servos of fins."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field, model_validator

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Board, Setup
from moonpool.config.flight import PROPELLER
from moonpool.config.schema import Name, NonNegative, Positive
from moonpool.devices.base.board import BoardDriver, BoardEmulator
from moonpool.devices.component import Device, Exchange
from moonpool.errors import RunError
from moonpool.signals import to_ns

_SET_TARGET, _SET_TARGETS, _GET_POSITION = 0x84, 0x9F, 0x90
_GET_ERRORS, _GO_HOME, _ADDRESSED = 0xA1, 0xA2, 0xAA
_WAKE = bytes([_ADDRESSED, 12, _GET_ERRORS & 0x7F])
"""Get Errors in the Pololu protocol, from whose first byte a new board detects the baud rate."""
_ERRORS = ("signal", "overrun", "buffer full", "CRC", "protocol", "serial timeout")
_PROTOCOL_ERROR, _TIMEOUT_ERROR = 1 << 4, 1 << 5
_PER_US = 4
_ANSWER_S = 0.1
_SERIAL_MODE = (
    "Check its power, and that this is its command port. A new Maestro ignores USB until its "
    "serial mode is set to USB Dual Port."
)
_NEEDED = 0.9
"""The share of `ready_s` that the emulated speed controllers need."""


class Maestro(Board):
    """A Pololu Maestro that sends pulses to speed controllers, or to servos."""

    kind: Literal["maestro"]
    drives: Literal["thrusters", "fins"] = "thrusters"
    """With `fins`, `channels` names each steered fin and any `propeller`, and `span_us` turns a
    fin to its `limit_deg`."""
    model: Literal["micro", "mini"] = "micro"
    """A Micro has 6 channels. A Mini has up to 24, and takes several in one command."""
    channels: dict[Name, Annotated[int, Field(ge=0, le=23)]] = Field(min_length=1)
    """Each thruster's channel, from 0, by the thruster's name."""
    neutral_us: float = Field(1500.0, ge=1000, le=2000)
    """The pulse that stops a thruster. Make it each channel's home position too."""
    span_us: float = Field(400.0, ge=50, le=900)
    """From neutral to full throttle."""
    skip_us: float = Field(0.0, ge=0, lt=50)
    """The speed controllers' dead zone, to jump over. Leave 0 if the thrust curve includes it."""
    ready_s: NonNegative = Field(3.0, le=60)
    """How long the speed controllers need neutral before they run. The default is assumed."""
    emulated_dead_zone_us: float = Field(25.0, ge=0, lt=50)
    """The emulated speed controllers ignore pulses this near to neutral, as a Basic ESC does."""
    emulated_watchdog_s: Positive | None = Field(0.4, le=655)
    """The serial time-out of the emulated board; null is off, as on a new one."""
    emulated_serial_mode: Literal["usb", "uart", "new-on-usb"] = "uart"
    """A new board is in mode `uart`: it obeys its RX pin once it has had an AA, and never USB."""

    @property
    def drives_fins(self) -> bool:
        return self.drives == "fins"

    def is_servo(self, name: str) -> bool:
        """Whether an output is a fin's, which has no dead zone and needs no time at neutral."""
        return self.drives_fins and name != PROPELLER

    @model_validator(mode="after")
    def _has_the_channels(self) -> "Maestro":
        if self.model == "micro" and max(self.channels.values()) > 5:
            raise ValueError("a Micro has channels 0 to 5. Change them, or set model: mini.")
        return self


def set_targets(pulses_us: Mapping[int, float], together: bool) -> bytes:
    """Commands for these channels. A Mini can take neighbouring ones `together`."""
    runs: list[tuple[int, list[int]]] = []
    for channel, pulse_us in sorted(pulses_us.items()):
        if not (together and channel - 1 in pulses_us):
            runs.append((channel, []))
        high, low = divmod(round(pulse_us * _PER_US), 128)
        runs[-1][1].extend((low, high))
    return b"".join(
        bytes([_SET_TARGET] if len(data) == 2 else [_SET_TARGETS, len(data) // 2])
        + bytes([first, *data])
        for first, data in runs
    )


def _describe(errors: int) -> str:
    names = [name for bit, name in enumerate(_ERRORS) if errors >> bit & 1]
    return f"the Maestro reports an error: {', '.join(names) or hex(errors)}"


class MaestroDriver(BoardDriver[Maestro]):
    """Polls the error register."""

    if_silent = _SERIAL_MODE

    def __init__(self, device: Maestro, setup: Setup) -> None:
        has_motors = not all(map(device.is_servo, device.channels))
        super().__init__(device, setup, device.ready_s if has_motors else 0.0)
        self._half = b""
        self._settled = False

    def encode(self, throttles: Sequence[float]) -> bytes:
        device = self.device
        pulses_us = dict.fromkeys(device.channels.values(), device.neutral_us)
        for (name, channel), throttle in zip(device.channels.items(), throttles, strict=True):
            if throttle:
                skip_us = 0.0 if device.is_servo(name) else device.skip_us
                offset_us = skip_us + abs(throttle) * (device.span_us - skip_us)
                pulses_us[channel] += math.copysign(offset_us, throttle)
        return set_targets(pulses_us, device.model == "mini")

    def poll(self, now_ns: int) -> bytes:
        self._half = b""  # Answers have no framing, so a half-read one is dropped at each poll.
        if self.is_answering(now_ns):
            return bytes([_GET_ERRORS])
        self._settled = False
        return _WAKE + bytes([_GET_ERRORS])

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        data, outputs = self._half + data, []
        whole = len(data) & ~1
        self._half = data[whole:]
        if whole:
            # The first answer holds what happened before this connection, such as a time-out.
            answers = data[0 if self._settled else 2 : whole]
            errors = max(answers[0::2], default=0) | max(answers[1::2], default=0) << 8
            self._settled = True
            outputs = self.answered(_describe(errors) if errors else "", now_ns)
        return outputs


def prove_watchdog(device: Maestro, exchange: Exchange, limit_s: float) -> str:
    """Send nothing, and see that every channel goes to neutral or off. Raises RunError if not."""
    channels = device.channels.values()

    def ask(question: bytes, count: int) -> list[int]:
        answer = exchange(question, _ANSWER_S)
        if len(answer) != 2 * count:
            raise RunError(f"no answer from a Maestro. {_SERIAL_MODE}")
        return [int.from_bytes(answer[at : at + 2], "little") for at in range(0, len(answer), 2)]

    # An offset of 0.25 µs moves no thruster, but shows whether a channel went back to neutral.
    marked_us = device.neutral_us + 1 / _PER_US
    exchange(_WAKE, _ANSWER_S)
    ask(set_targets(dict.fromkeys(channels, marked_us), False) + bytes([_GET_ERRORS]), 1)
    exchange(b"", max(0.0, limit_s - _ANSWER_S))
    questions = b"".join(bytes([_GET_POSITION, channel]) for channel in channels)
    neutral = set_targets(dict.fromkeys(channels, device.neutral_us), False)
    *positions, errors = ask(questions + bytes([_GET_ERRORS]) + neutral, len(channels) + 1)
    if not errors & _TIMEOUT_ERROR:
        raise RunError(
            f"its serial timeout is off, or over {limit_s:g} s: a dead host would leave the "
            "thrusters running. Set it to 0.4 s in the Maestro Control Center."
        )
    for channel, position in zip(channels, positions, strict=True):
        if position not in (0, round(device.neutral_us * _PER_US)):
            raise RunError(
                f"on a time-out, channel {channel} is left at {position / _PER_US:g} µs. Set its "
                f"'On startup or error' to go to {device.neutral_us:g}."
            )
    return f"every channel went to neutral or off within {limit_s:g} s of silence"


class MaestroEmulator(BoardEmulator[Maestro]):
    """A board whose home is neutral, with speed controllers that first need neutral for a time."""

    def __init__(self, device: Maestro, setup: Setup) -> None:
        super().__init__(device, setup, device.emulated_watchdog_s)
        self._targets = [0] * (6 if device.model == "micro" else 24)
        self._command = bytearray()
        self._errors = 0
        self._listens = device.emulated_serial_mode == "usb"
        self._neutral_since_ns: dict[int, int] = {}
        self._ready: set[int] = set()

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        for byte in data:
            self._listens |= byte == _ADDRESSED and self.device.emulated_serial_mode == "uart"
            if not self._listens:
                continue
            if bool(byte & 0x80) == bool(self._command):
                self._fail(_PROTOCOL_ERROR)
                self._command.clear()
            if byte & 0x80 or self._command:
                self._command.append(byte)
                if self._obey(bytes(self._command), now_ns):
                    self._command.clear()
        return self.drive(now_ns)

    def timed_out(self, watchdog: object) -> None:
        self._fail(_TIMEOUT_ERROR)

    def throttles(self, now_ns: int) -> list[float]:
        return [
            self._angle(channel) if self.device.is_servo(name) else self._throttle(channel, now_ns)
            for name, channel in self.device.channels.items()
        ]

    def _angle(self, channel: int) -> float:
        pulse_us = self._targets[channel] / _PER_US or self.device.neutral_us
        return (pulse_us - self.device.neutral_us) / self.device.span_us

    def _throttle(self, channel: int, now_ns: int) -> float:
        device, target = self.device, self._targets[channel]
        since_ns = self._neutral_since_ns.get(channel)
        if since_ns is not None and now_ns - since_ns >= to_ns(_NEEDED * device.ready_s):
            self._ready.add(channel)
        offset_us = target / _PER_US - device.neutral_us
        if abs(offset_us) <= device.emulated_dead_zone_us:
            self._neutral_since_ns.setdefault(channel, now_ns)
            return 0.0
        self._neutral_since_ns.pop(channel, None)
        if not target:
            self._ready.discard(channel)
        if channel not in self._ready:
            return 0.0
        share = max(0.0, abs(offset_us) - device.skip_us) / (device.span_us - device.skip_us)
        return math.copysign(share, offset_us)

    def _obey(self, command: bytes, now_ns: int) -> bool:
        """Carry out a command. False if more of it is to come."""
        if command[0] == _ADDRESSED:
            if len(command) < 3:
                return False
            command = bytes([command[2] | 0x80]) + command[3:]
        code, arguments = command[0], command[1:]
        lengths = {_SET_TARGET: 3, _GET_POSITION: 1, _GET_ERRORS: 0, _GO_HOME: 0}
        if self.device.model == "mini":
            lengths[_SET_TARGETS] = 2 + 2 * (arguments[0] if arguments else 0)
        if len(arguments) < lengths.get(code, 0):
            return False
        if code in lengths and self._run(code, arguments, now_ns):
            self.feed("serial", now_ns)
        else:
            self._fail(_PROTOCOL_ERROR)
        return True

    def _run(self, code: int, arguments: bytes, now_ns: int) -> bool:
        if code == _GET_ERRORS:
            self.send(self._errors.to_bytes(2, "little"), now_ns)
            self._errors = 0
            return True
        if code == _GO_HOME:
            self._fail(0)
            return True
        first, *data = arguments[1:] if code == _SET_TARGETS else arguments
        if first + max(1, len(data) // 2) > len(self._targets):
            return False
        if code == _GET_POSITION:
            self.send(self._targets[first].to_bytes(2, "little"), now_ns)
        for channel, (low, high) in enumerate(zip(data[::2], data[1::2], strict=True), first):
            self._targets[channel] = high * 128 + low
        return True

    def _fail(self, error: int) -> None:
        self._errors |= error
        self._targets = [round(self.device.neutral_us * _PER_US)] * len(self._targets)


register(
    Device(
        name="maestro",
        summary="A Pololu Maestro that sends pulses to speed controllers or fin servos.",
        settings=Maestro,
        driver=MaestroDriver,
        emulator=MaestroEmulator,
        prove_watchdog=prove_watchdog,
    )
)
