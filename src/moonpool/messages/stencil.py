"""A quick way to serialize messages that differ only in their stamp and their numbers."""

import struct
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache
from itertools import chain, count
from operator import attrgetter
from typing import Any

_HEADER = 4
"""CDR's encapsulation comes first, then the stamp; doubles are aligned from there."""
_STAMP = struct.Struct("<iI")


class Stencils:
    """For one class of signal. `write` makes each layout once, and the numbers are then poured in.

    So the message library stays the only code that knows CDR, at a tenth of the cost.
    """

    def __init__(self, kind: type, numeric: tuple[str, ...], write: Callable[[Any], bytes]) -> None:
        self._kind, self._numeric, self._write = kind, numeric, write
        self._texts = [f.name for f in fields(kind) if f.name not in ("stamp_ns", *numeric)]
        self._parts = attrgetter("stamp_ns", *self._texts, *numeric)
        self._layout = lru_cache(maxsize=256)(self._cut)

    def __call__(self, signal: Any) -> bytes:
        stamp_ns, *parts = self._parts(signal)
        texts, groups = parts[: len(self._texts)], parts[len(self._texts) :]
        blank, runs = self._layout((*texts,), (*map(len, groups),))
        data, numbers = bytearray(blank), (*chain(*groups),)
        _STAMP.pack_into(data, _HEADER, *divmod(stamp_ns, 1_000_000_000))
        for pack_into, offset, which in runs:
            pack_into(data, offset, *numbers[which])
        return bytes(data)

    def _cut(self, texts: tuple[Any, ...], sizes: tuple[int, ...]) -> tuple[bytes, list[Any]]:
        """Write a signal whose numbers are all different, and see where each one lands."""
        marks = count(1 / 3)
        groups = [tuple(next(marks) for _ in range(size)) for size in sizes]
        values = dict(zip((*self._texts, *self._numeric), (*texts, *groups), strict=True))
        blank = self._write(self._kind(stamp_ns=0, **values))
        offsets = [blank.rindex(struct.pack("<d", mark)) for mark in chain(*groups)]
        starts = [i for i, at in enumerate(offsets) if i == 0 or at != offsets[i - 1] + 8]
        return blank, [
            (struct.Struct(f"<{end - start}d").pack_into, offsets[start], slice(start, end))
            for start, end in zip(starts, [*starts[1:], len(offsets)], strict=False)
        ]
