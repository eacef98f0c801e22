"""The ROS 2 Jazzy message definitions."""

import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

_MOST_SPARE_BYTES = 64


@cache
def typestore() -> "Typestore":
    """The one store of this process. It is slow to load, and `disarm` does not need it."""
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)


class _Types:
    """Message classes by their short names, as in `msg.Header`; not those of type descriptions."""

    def __getattr__(self, name: str) -> Any:
        types = typestore().types
        (found,) = (types[key] for key in types if re.fullmatch(rf"(?!type_)\w+/msg/{name}", key))
        setattr(self, name, found)
        return found


msg = _Types()


def header(stamp_ns: int, frame: str = "") -> Any:
    """A std_msgs/Header."""
    return msg.Header(msg.Time(*divmod(stamp_ns, 1_000_000_000)), frame)


def stamp_of(message: Any) -> int:
    """A message's stamp in nanoseconds."""
    stamp = message.header.stamp
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)


def deserialize(data: bytes, type_name: str) -> Any:
    """A message from CDR. rclpy leaves a few spare words after one that has empty sequences."""
    from rosbags.serde import SerdeError

    for spare in range(0, min(_MOST_SPARE_BYTES, len(data) - 8), 4):
        with suppress(SerdeError):
            return typestore().deserialize_cdr(data[: len(data) - spare], type_name)
    return typestore().deserialize_cdr(data, type_name)


def serialize(message: Any) -> bytes:
    """A message as CDR, padded as DDS would, so that it arrives as it was sent."""
    data = bytes(typestore().serialize_cdr(message, message.__msgtype__))
    return data + bytes(-len(data) % 4)
