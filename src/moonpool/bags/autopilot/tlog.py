"""A `.tlog`: MAVLink frames in both directions, each after the recorder's time in microseconds."""

from collections.abc import Collection, Generator, Iterator
from pathlib import Path

from moonpool.bags.autopilot.tally import Tally, in_pieces
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.links.framing import Rejected

_STAMP = 8
_AHEAD = 2 * (_STAMP + codec.LONGEST_FRAME)


def read_tlog(path: Path, wanted: Collection[str], tally: Tally) -> Iterator[tuple[int, Message]]:
    """The wanted messages, each with its time in nanoseconds. All are counted."""
    in_step = True

    def cut(data: bytes, is_last: bool) -> Generator[tuple[int, Message], None, int]:
        nonlocal in_step
        at, size = 0, len(data)
        while at + (_STAMP + 2 if is_last else _AHEAD) < size:
            start = at + _STAMP
            end = start + codec.frame_length(data, start)
            if end > size and in_step:
                break
            message, is_bad = None, False
            try:
                message = codec.parse(data[start:end], wanted) if start < end <= size else None
            except Rejected:
                is_bad = True
            if message:
                tally.messages[message.name] += 1
                tally.senders[message[1:3]] += 1
                if message.fields is not None:
                    yield 1000 * int.from_bytes(data[at:start], "big"), message
            elif in_step and end > start and _starts_record(data, end):
                tally.bad_crc += is_bad
                tally.unknown += not is_bad
            else:  # Only a good CRC shows where the records begin again.
                found = codec.START.search(data, start + 1)
                following = (found.start() if found else size) - _STAMP
                tally.stray_bytes += following - at
                at, in_step = following, False
                continue
            at, in_step = end, True
        return at

    return in_pieces(path, tally, cut)


def _starts_record(data: bytes, at: int) -> bool:
    return at + _STAMP >= len(data) or data[at + _STAMP] in (codec.V1, codec.V2)
