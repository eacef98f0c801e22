"""Reading a log in pieces, and counting what was in it."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from moonpool.errors import InputError

Record = TypeVar("Record")
_PIECE = 1 << 16


@dataclass
class Tally:
    """What a log held, and what of it was stepped over."""

    messages: Counter[str] = field(default_factory=Counter)
    senders: Counter[tuple[int, int]] = field(default_factory=Counter)
    bad_crc: int = 0
    unknown: int = 0
    stray_bytes: int = 0
    cut_end: bool = False
    clock_jumps: int = 0

    @property
    def records(self) -> int:
        """All that were whole, whether or not they could be read."""
        return sum(self.messages.values()) + self.bad_crc + self.unknown


def in_pieces(
    path: Path, tally: Tally, cut: Callable[[bytes, bool], Generator[Record, None, int]]
) -> Iterator[Record]:
    """`cut` takes bytes and whether they are the last, yields records, and returns its place."""
    rest = b""
    try:
        with path.open("rb") as file:
            while piece := file.read(_PIECE):
                data = rest + piece
                rest = data[(yield from cut(data, False)) :]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    tally.cut_end = (yield from cut(rest, True)) < len(rest)
