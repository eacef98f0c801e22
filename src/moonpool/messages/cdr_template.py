"""A quick way to write and read messages that differ only in their stamp and their numbers."""

import struct
from collections.abc import Callable, Sequence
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
        self._readers: dict[int, tuple[tuple[Any, ...], bytes, list[Any]]] = {}
        self._layout = lru_cache(maxsize=256)(self._make_template)

    def __call__(self, signal: Any) -> bytes:
        parts = self._parts(signal)
        groups = parts[self._split :]
        template, places = self._layout(parts[1 : self._split], *map(len, groups))
        return _patched(template, places, parts[0], groups)

    def read(self, data: bytes) -> Any:
        """The signal, if the last template of this size writes exactly `data` for it; else None."""
        if len(data) not in self._readers:
            return None
        texts, template, places = self._readers[len(data)]
        seconds, nanoseconds = _STAMP.unpack_from(data, _HEADER)
        stamp_ns = seconds * 1_000_000_000 + nanoseconds
        groups = [form.unpack_from(data, offset) for form, offset in places]
        if nanoseconds >= 1_000_000_000 or _patched(template, places, stamp_ns, groups) != data:
            return None
        return self._signal(stamp_ns, texts, groups)

    def _signal(self, stamp_ns: int, texts: Sequence[Any], groups: Sequence[Any]) -> Any:
        values = dict(zip((*self._texts, *self._numeric), (*texts, *groups), strict=True))
        return self._kind(stamp_ns=stamp_ns, **values)

    def _make_template(self, texts: tuple[Any, ...], *sizes: int) -> tuple[bytes, list[Any]]:
        """Write a signal whose numbers are all different, and see where each one lands."""
        marks = count(1 / 3)
        groups = [tuple(next(marks) for _ in range(size)) for size in sizes]
        template, places = self._write(self._signal(0, texts, groups)), []
        for group in groups:
            offsets = [template.rindex(struct.pack("<d", mark)) for mark in group]
            # Only the zeros of a diagonal matrix lie between a field's numbers.
            gaps = "".join(f"{after - before - 8}xd" for before, after in pairwise(offsets))
            form = struct.Struct(f"<d{gaps}" if group else "")
            places.append((form, offsets[0] if group else 0))
        self._readers[len(template)] = texts, template, places
        return template, places


def _patched(template: bytes, places: list[Any], stamp_ns: int, groups: Sequence[Any]) -> bytes:
    data = bytearray(template)
    _STAMP.pack_into(data, _HEADER, *divmod(stamp_ns, 1_000_000_000))
    for (form, offset), group in zip(places, groups, strict=True):
        form.pack_into(data, offset, *group)
    return bytes(data)
