"""What is known of the autopilot since it was last found, and the asking for it."""

from collections.abc import Mapping
from typing import Any

from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.parameters import (
    LEAK_ACTION,
    Parameters,
    Version,
    version_objection,
)
from moonpool.devices.ardusub.requests import Command, Commands, Streams
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.signals import to_ns

_TEXT_NS = to_ns(1.0)
_WARNING = 4
"""The mildest severity of a text that may explain a refusal or a disarming."""


class Session:
    """A new one is made whenever the link is lost or the autopilot restarts."""

    def __init__(self, device: ArduSub, rates_hz: Mapping[str, float], write: codec.Writer) -> None:
        self._device, self._write = device, write
        self.commands = Commands(write, device.autopilot_system)
        self._streams = Streams(rates_hz)
        self.heartbeat: Any = None
        self.version: Version | None = None
        self.parameters: Parameters | None = None
        self._text, self._text_ns = "", 0

    @property
    def armed(self) -> bool:
        """As of the last heartbeat."""
        return bool(self.heartbeat and self.heartbeat.base_mode & codec.ARMED)

    @property
    def mode(self) -> str:
        """As of the last heartbeat."""
        return codec.mode_name(self.heartbeat.custom_mode if self.heartbeat else codec.MANUAL)

    @property
    def is_known(self) -> bool:
        """Whether all that arming depends on has been read."""
        return bool(self.heartbeat and self.parameters and self.parameters.complete)

    @property
    def hides_leaks(self) -> bool:
        """Whether ArduSub is set to say nothing of a leak."""
        return bool(self.parameters and self.parameters.values.get(LEAK_ACTION) == 0)

    def objection(self) -> str:
        """What is wrong with the firmware or its parameters, or nothing."""
        beat = self.heartbeat
        if beat and (beat.type, beat.autopilot) != (codec.SUBMARINE, codec.ARDUPILOT):
            return "the autopilot does not run ArduSub. Install that"
        if self.version and (problem := version_objection(self.version)):
            return problem
        return self.parameters.objection() if self.parameters else ""

    def last_words(self, now_ns: int) -> str:
        """The autopilot's latest complaint, to go at the end of a sentence."""
        return f" ({self._text})" if self._text and now_ns - self._text_ns < _TEXT_NS else ""

    def take(self, message: Message, now_ns: int) -> None:
        """Take a message from the autopilot."""
        name, fields = message.name, message.fields
        self._streams.count(name, now_ns)
        if name == "HEARTBEAT":
            self.heartbeat = fields
        elif name == "STATUSTEXT" and fields.severity <= _WARNING:
            self._text, self._text_ns = "".join(filter(str.isprintable, fields.text)), now_ns
        elif name == "PARAM_VALUE" and self.parameters:
            self.parameters.take(fields.param_id, fields.param_value)
        elif name == "AUTOPILOT_VERSION" and self.version is None:
            major, minor, patch, _ = fields.flight_sw_version.to_bytes(4, "big")
            self.version = major, minor, patch
            self.parameters = Parameters(self._device, self.version, self._write)

    def due(self, now_ns: int) -> bytes:
        """The questions to send now."""
        if self.heartbeat is None:
            return self.commands.due(now_ns)
        for command in self._streams.due(now_ns):
            self.commands.add(command)
        if self.parameters is None:
            asked = (codec.message_id("AUTOPILOT_VERSION"),)
            self.commands.add(Command(codec.REQUEST_MESSAGE, asked))
            return self.commands.due(now_ns)
        return self.commands.due(now_ns) + self.parameters.due(now_ns, self.armed)
