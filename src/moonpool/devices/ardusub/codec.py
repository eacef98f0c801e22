"""MAVLink frames. pymavlink defines the messages; frames are cut here, to recover from damage."""

import re
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, NamedTuple

from moonpool.devices.links.framing import Rejected

V1, V2 = 0xFE, 0xFD
LONGEST_FRAME = 280
START = re.compile(b"[\xfd\xfe]")

AUTOPILOT = 1
"""The autopilot's component. The camera, the computer and others share its system."""
SUBMARINE, ARDUPILOT, ARMED = 12, 3, 128
"""A heartbeat's type, autopilot, and bit of `base_mode`."""
STANDBY, ACTIVE, CRITICAL = 3, 4, 5
"""A heartbeat's `system_status`."""
SET_MODE, ARM, SET_INTERVAL, REQUEST_MESSAGE = 176, 400, 511, 512
ACCEPTED, DENIED, UNSUPPORTED, FAILED = 0, 2, 3, 4
LEAVE = 65535
"""In an override: leave this channel as it is."""
MANUAL = 19
MODES = {
    **{0: "STABILIZE", 1: "ACRO", 2: "ALT_HOLD", 3: "AUTO", 4: "GUIDED", 7: "CIRCLE"},
    **{9: "SURFACE", 16: "POSHOLD", MANUAL: "MANUAL", 20: "MOTOR_DETECT", 21: "SURFTRAK"},
}
DOWN = 25
"""The orientation of an altimeter."""
DEPTH_SENSOR = 8
"""Its bit in SYS_STATUS."""
LEAK_TEXT, PILOT_LOST_TEXT = "Leak Detected", "Lost manual control"


class Message(NamedTuple):
    """`fields` has the message's fields as attributes, or is None if it was not wanted."""

    name: str
    system: int
    component: int
    fields: Any


@cache
def dialect() -> Any:
    """Loaded on first use, since most runs have no autopilot."""
    from pymavlink.dialects.v20 import ardupilotmega

    return ardupilotmega


@cache
def message_id(name: str) -> int:
    """The number of a message."""
    return int(getattr(dialect(), f"MAVLINK_MSG_ID_{name}"))


def mode_name(number: int) -> str:
    """As ArduSub's manual spells it."""
    return MODES.get(number, f"mode {number}")


def frame_length(data: bytes, at: int) -> int:
    """Of the frame that starts here, from its first three bytes. Zero if none does."""
    if data[at] == V1:
        return 8 + data[at + 1]
    if data[at] == V2 and data[at + 2] <= 1:
        return 12 + data[at + 1] + 13 * data[at + 2]
    return 0


def parse(frame: bytes, wanted: Collection[str] | None = None) -> Message | None:
    """None for an unknown message, whose CRC cannot be checked. Raises `Rejected`."""
    mavlink = dialect()
    if frame[0] == V2:
        system, component, end = frame[5], frame[6], 10 + frame[1]
        kind = mavlink.mavlink_map.get(int.from_bytes(frame[7:10], "little"))
    else:
        system, component, end = frame[3], frame[4], 6 + frame[1]
        kind = mavlink.mavlink_map.get(frame[5])
    if kind is None:
        return None
    crc = mavlink.x25crc(frame[1:end] + bytes((kind.crc_extra,))).crc
    if crc != int.from_bytes(frame[end : end + 2], "little"):
        raise Rejected("bad checksum")
    if wanted is not None and kind.msgname not in wanted:
        return Message(kind.msgname, system, component, None)
    return Message(kind.msgname, system, component, _decoder().decode(bytearray(frame)))


@cache
def _decoder() -> Any:
    return dialect().MAVLink(None)


class Reader:
    """A stream as messages. After a bad frame it looks again from that frame's second byte."""

    def __init__(
        self, wanted: Collection[str] | None = None, reject: Callable[[str], object] = len
    ) -> None:
        self._wanted, self._reject = wanted, reject
        self._held = b""

    def feed(self, data: bytes) -> list[Message]:
        """The wanted messages that end in `data`."""
        stream, at, messages = self._held + data, 0, []
        while start := START.search(stream, at):
            at = start.start()
            if len(stream) < at + 3 or len(stream) < (end := at + frame_length(stream, at)):
                break
            try:
                message = parse(stream[at:end], self._wanted) if end > at else None
            except Rejected as reason:
                self._reject(str(reason))
                at += 1
                continue
            if message and message.fields is not None:
                messages.append(message)
            whole = message or (end > at and (end == len(stream) or stream[end] in (V1, V2)))
            at = end if whole else at + 1
        self._held = stream[at:] if start else b""
        return messages


class Writer:
    """Makes one sender's frames. Fields that are left out are zero."""

    def __init__(self, system: int, component: int) -> None:
        self._link = dialect().MAVLink(None, system, component)

    def __call__(self, message: str, /, **fields: Any) -> bytes:
        kind, zeros = _blank(message)
        frame = bytes(kind(**(zeros | fields)).pack(self._link))
        self._link.seq = (self._link.seq + 1) % 256
        return frame


@cache
def _blank(name: str) -> tuple[Any, dict[str, Any]]:
    kind = dialect().mavlink_map[message_id(name)]
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    return kind, {
        field: b"" if ctype == "char" else [0] * lengths[field] if lengths[field] else 0
        for field, ctype in zip(kind.fieldnames, kind.fieldtypes, strict=True)
    }


def numbered(fields: Any, prefix: str, count: int) -> tuple[int, ...]:
    """The first channels or outputs of a message, whose fields are such as `chan1_raw`."""
    return tuple(getattr(fields, f"{prefix}{n}_raw") for n in range(1, count + 1))


def numbering(prefix: str, values: Collection[int]) -> dict[str, int]:
    """The inverse of `numbered`."""
    return {f"{prefix}{n}_raw": value for n, value in enumerate(values, 1)}


def override(write: Writer, system: int, channels_us: Collection[int]) -> bytes:
    """Sets channels 1 to 6, and leaves the camera and the lights to the pilot."""
    channels = numbering("chan", (*channels_us, *[LEAVE] * 12))
    return write(
        "RC_CHANNELS_OVERRIDE", target_system=system, target_component=AUTOPILOT, **channels
    )


def command(write: Writer, system: int, number: int, *values: float) -> bytes:
    """A COMMAND_LONG for the autopilot."""
    given = {f"param{n}": value for n, value in enumerate(values, 1)}
    return write(
        "COMMAND_LONG", target_system=system, target_component=AUTOPILOT, command=number, **given
    )


def station_heartbeat(write: Writer) -> bytes:
    """That of a ground station, which has no autopilot of its own."""
    return write("HEARTBEAT", type=6, autopilot=8, system_status=ACTIVE, mavlink_version=3)
