"""Two messages written and read without the message library, in the same bytes.

Requests, replies and the supervisor's status travel in a DiagnosticArray, and the library takes
longer to load than an operator should wait for `disarm`. A route travels in a JointTrajectory, and
the library would hold up the supervisor on a long one. A reader gives None for a message that is
damaged or laid out in another way, which is then left to the library.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache

from moonpool.signals import Health, Level

Rows = Sequence[Sequence[float]]

_LITTLE_ENDIAN = b"\0\1\0\0"
_STAMP, _COUNT = struct.Struct("<iI"), struct.Struct("<I")
_BEFORE_LEVEL = b"\1\0\0\0" + bytes(4) + b"\1\0\0\0"
"""An empty frame's name, and the count of one status."""
_LEVEL_AT = 24


def write_health(health: Health) -> bytes:
    """A DiagnosticArray with one status."""
    parts = [
        _start(health.stamp_ns) + _BEFORE_LEVEL,
        _COUNT.pack(health.level),
        *map(_text, (health.name, health.message, "")),
        _COUNT.pack(len(health.details)),
    ]
    for key, value in health.details:
        parts += _text(key), _text(value)
    return b"".join(parts)


def read_health(data: bytes) -> Health | None:
    """What `write_health` was given."""
    if data[:2] != _LITTLE_ENDIAN[:2] or data[12:17] + bytes(3) + data[20:24] != _BEFORE_LEVEL:
        return None
    try:
        (name, message, _), at = _texts(data, _LEVEL_AT + 4, 3)
        words, end = _texts(data, at + 4, 2 * _COUNT.unpack_from(data, at)[0])
        level = Level(data[_LEVEL_AT])
    except (struct.error, ValueError, IndexError):
        return None
    details = tuple(zip(words[::2], words[1::2], strict=True))
    return Health(_stamp(data), name, level, message, details) if len(data) <= end else None


def write_trajectory(stamp_ns: int, frame: str, names: Sequence[str], rows: Rows) -> bytes:
    """A JointTrajectory of positions alone. Each row has a number for each name."""
    head = _start(stamp_ns) + _text(frame) + _COUNT.pack(len(names)) + b"".join(map(_text, names))
    head += _COUNT.pack(len(rows))
    pack, width = _point(len(names)).pack, len(names)
    points = b"".join([pack(width, *row) for row in rows])
    # Only the first point's doubles can need padding, to a multiple of 8 after the encapsulation.
    return head + points[:4] + bytes(len(head) % 8 if rows else 0) + points[4:]


def read_trajectory(data: bytes) -> tuple[int, str, Rows] | None:
    """The stamp, the frame and the rows that `write_trajectory` was given."""
    try:
        (frame,), at = _texts(data, 12, 1)
        names, at = _texts(data, at + 4, _COUNT.unpack_from(data, at)[0])
        points = data[at + 4 : at + 8] + data[at + 8 + (at + 4) % 8 :]
        rows = [point[1:] for point in _point(len(names)).iter_unpack(points)]
        same = names and write_trajectory(_stamp(data), frame, names, rows) == data
    except (struct.error, ValueError, IndexError):
        return None
    return (_stamp(data), frame, rows) if same else None


def _point(width: int) -> struct.Struct:
    """The positions, then three empty sequences and a duration of zero."""
    return struct.Struct(f"<I{width}d20x")


def _start(stamp_ns: int) -> bytes:
    return _LITTLE_ENDIAN + _STAMP.pack(*divmod(stamp_ns, 1_000_000_000))


def _stamp(data: bytes) -> int:
    seconds, nanoseconds = _STAMP.unpack_from(data, 4)
    return int(seconds * 1_000_000_000 + nanoseconds)


@lru_cache(maxsize=512)
def _text(text: str) -> bytes:
    """Its length with the closing zero, then itself, padded to four bytes."""
    data = text.encode()
    return _COUNT.pack(len(data) + 1) + data + bytes(4 - len(data) % 4)


def _texts(data: bytes, at: int, count: int) -> tuple[list[str], int]:
    found = []
    for _ in range(count):
        (size,) = _COUNT.unpack_from(data, at)
        if not size or data[at + 3 + size]:
            raise ValueError("a text with no closing zero")
        found.append(data[at + 4 : at + 3 + size].decode())
        at += 4 + (size + 3 & ~3)
    return found, at
