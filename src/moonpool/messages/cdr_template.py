"""A quick way to serialize messages that differ only in their stamp and their numbers."""

import struct
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache
from itertools import count, pairwise
from operator import attrgetter
from typing import Any

_HEADER = 4
"""CDR's encapsulation comes first, then the stamp; doubles are aligned from there."""
_STAMP = struct.Struct("<iI")


class CdrTemplates:
    """Serializes one class of signal by patching numbers into a template that `write` made once.

    So the message library stays the only code that knows CDR, at a tenth of the cost.
    """

    def __init__(self, kind: type, numeric: tuple[str, ...], write: Callable[[Any], bytes]) -> None:
        self._kind, self._numeric, self._write = kind, numeric, write
        self._texts = [f.name for f in fields(kind) if f.name not in ("stamp_ns", *numeric)]
        self._parts = attrgetter("stamp_ns", *self._texts, *numeric)
        self._split = 1 + len(self._texts)
        self._layout = lru_cache(maxsize=256)(self._make_template)

    def __call__(self, signal: Any) -> bytes:
        parts = self._parts(signal)
        groups = parts[self._split :]
        template, places = self._layout(parts[1 : self._split], *map(len, groups))
        data = bytearray(template)
        _STAMP.pack_into(data, _HEADER, *divmod(parts[0], 1_000_000_000))
        for (pack_into, offset), group in zip(places, groups, strict=True):
            pack_into(data, offset, *group)
        return bytes(data)

    def _make_template(self, texts: tuple[Any, ...], *sizes: int) -> tuple[bytes, list[Any]]:
        """Write a signal whose numbers are all different, and see where each one lands."""
        marks = count(1 / 3)
        groups = [tuple(next(marks) for _ in range(size)) for size in sizes]
        values = dict(zip((*self._texts, *self._numeric), (*texts, *groups), strict=True))
        template, places = self._write(self._kind(stamp_ns=0, **values)), []
        for group in groups:
            offsets = [template.rindex(struct.pack("<d", mark)) for mark in group]
            # Only the zeros of a diagonal matrix lie between a field's numbers.
            gaps = "".join(f"{after - before - 8}xd" for before, after in pairwise(offsets))
            form = struct.Struct(f"<d{gaps}" if group else "")
            places.append((form.pack_into, offsets[0] if group else 0))
        return template, places
