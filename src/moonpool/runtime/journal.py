"""The journal: every call that each block took, in order, and what it answered.

A batch is one format byte and then steps. A step is `_STEP`, then the block's name, the topic and
the input; then for each output `_OUTPUT`, its topic and its message. Numbers are little-endian. In
a bag, outputs have no message: they are the messages written just before the batch, in order.
"""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from moonpool.errors import InputError

TOPIC = "journal"
FORMAT = 1
_STEP = struct.Struct("<BQqBBIH")
_OUTPUT = struct.Struct("<BI")


class Call(IntEnum):
    """Which method of the block."""

    TICK = 0
    HANDLE = 1
    HANDLE_OUTSIDE = 2
    """An input that no block published; in a bag it is written just before the outputs."""
    CONFIGURE = 3
    """The input is a JSON object of the settings that changed."""
    STOP = 4


class Step(NamedTuple):
    """One call."""

    call: Call
    number: int
    """Of the block's calls before it. Zero marks a start, and a gap marks a loss."""
    now_ns: int
    block: str
    topic: str
    data: bytes
    outputs: list[tuple[str, bytes]]


def pack(steps: Iterable[Step], with_messages: bool = True) -> bytes:
    """A batch."""
    parts, head = [bytes([FORMAT])], _STEP.pack
    for call, number, now_ns, block, topic, data, outputs in steps:
        parts += (
            head(call, number, now_ns, len(block), len(topic), len(data), len(outputs)),
            (block + topic).encode(),
            data,
        )
        for name, message in outputs:
            if with_messages:
                parts += _OUTPUT.pack(len(name), len(message)), name.encode(), message
            else:
                parts.append(_without_message(name))
    return b"".join(parts)


@cache
def _without_message(topic: str) -> bytes:
    return _OUTPUT.pack(len(topic), 0) + topic.encode("ascii")


def unpack(batch: bytes) -> Iterator[Step]:
    """The steps of a batch."""
    if batch[0] != FORMAT:
        raise InputError(f"the journal has format {batch[0]}, not {FORMAT}. Upgrade moonpool.")
    at = 1
    while at < len(batch):
        call, number, now_ns, block_size, topic_size, size, count = _STEP.unpack_from(batch, at)
        start = at + _STEP.size + block_size + topic_size
        names, at = batch[at + _STEP.size : start].decode("ascii"), start + size
        data, outputs = batch[start:at], []
        for _ in range(count):
            name_size, size = _OUTPUT.unpack_from(batch, at)
            start = at + _OUTPUT.size + name_size
            outputs.append((batch[at + _OUTPUT.size : start].decode(), batch[start : start + size]))
            at = start + size
        yield Step(
            Call(call), number, now_ns, names[:block_size], names[block_size:], data, outputs
        )
