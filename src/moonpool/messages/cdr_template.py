"""A quick way to write and read messages that differ only in their stamp and their numbers."""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

_STAMP_AT, STAMP_END = 4, 12
"""CDR's encapsulation comes first, then the stamp."""
_MOST_OF_A_SIZE = 4
_STAMP = struct.Struct("<iI")


class _Template:
    """A message, and where each of its groups of numbers lies."""

    def __init__(self, texts: Sequence[Any], data: bytes, marks: Sequence[Sequence[float]]) -> None:
        self.texts, self._data = texts, data
        self._offsets: list[int] = []
        self._groups: list[slice] = []
        form, fixed, at = "<4siI", [data[:_STAMP_AT]], STAMP_END
        for group in marks:
            offsets = [data.rindex(struct.pack("<d", mark)) for mark in group]
            fixed.append(data[at : offsets[0] if group else at])
            # Only the zeros of a diagonal matrix lie between a group's numbers.
            gaps = "".join(f"{after - before - 8}xd" for before, after in pairwise(offsets))
            form += f"{len(fixed[-1])}s" + f"d{gaps}" * bool(group)
            first = 2 + len(fixed) + len(self._offsets)
            self._groups.append(slice(first, first + len(group)))
            self._offsets += offsets
            at = offsets[-1] + 8 if group else at
        self._form = struct.Struct(f"{form}{len(data) - at}s")
        self.parts = self._form.pack, *fixed, data[at:]

    def groups(self, data: bytes) -> list[tuple[float, ...]] | None:
        """The numbers of a message of this size, unless it differs in anything else."""
        fields = self._form.unpack(data)
        fixed = fields[0], *(fields[group.start - 1] for group in self._groups), fields[-1]
        same = fixed == self.parts[1:] and self._form.pack(*fields) == data
        return [fields[group] for group in self._groups] if same else None

    def table(self, messages: Sequence[bytes]) -> tuple[NDArray[np.int64], NDArray[Any]] | None:
        """As `groups` for many messages: their stamps, and a row of numbers for each."""
        words = np.frombuffer(b"".join(messages), "<u4").reshape(len(messages), -1)
        numbers = np.add.outer(np.array(self._offsets, int) // 4, (0, 1)).ravel()
        fixed = np.delete(np.arange(words.shape[1]), [1, 2, *numbers])
        if (words[:, fixed] != np.frombuffer(self._data, "<u4")[fixed]).any():
            return None
        stamps_ns = words[:, 1].view("<i4").astype(np.int64) * 1_000_000_000 + words[:, 2]
        return stamps_ns, words.take(numbers, axis=1).view("<f8")


class CdrTemplates:
    """The templates of one class of signal, each made once by the message library's `write`.

    So that library stays the only code that knows CDR, at a small part of the cost. `make` builds
    a signal from its stamp, its texts, and its groups of numbers in the message's order.
    """

    def __init__(self, make: Callable[..., Any], write: Callable[[Any], bytes]) -> None:
        self._make, self._write = make, write
        self._by_size: dict[int, list[_Template]] = {}
        self.parts = lru_cache(maxsize=256)(self._parts)
        """For the texts and each group's size: `pack`, then the fixed bytes that it takes.

        The first precede the stamp's two numbers, one precedes each group, and the last ends it.
        """

    def read(self, data: bytes) -> Any:
        """The signal, if a template that is at hand writes exactly `data` for it; else None."""
        for template in self._by_size.get(len(data), ()):
            if groups := template.groups(data):
                seconds, nanoseconds = _STAMP.unpack_from(data, _STAMP_AT)
                return self._make(seconds * 1_000_000_000 + nanoseconds, *template.texts, *groups)
        return None

    def read_table(
        self, messages: Sequence[bytes]
    ) -> tuple[NDArray[np.int64], NDArray[Any]] | None:
        """The stamps and the numbers of messages, if one template fits them all; else None."""
        sizes = set(map(len, messages))
        templates = self._by_size.get(sizes.pop(), ()) if len(sizes) == 1 else ()
        fitting = (template for template in templates if template.groups(messages[0]))
        return next((template.table(messages) for template in fitting), None)

    def _parts(self, texts: tuple[Any, ...], *sizes: int) -> Any:
        """Write a signal whose numbers are all different, and see where each one lands."""
        numbers = count(1 / 3)
        marks = [tuple(next(numbers) for _ in range(size)) for size in sizes]
        data = self._write(self._make(0, *texts, *marks))
        template, alike = _Template(texts, data, marks), self._by_size.get(len(data), [])
        self._by_size[len(data)] = [template, *alike[: _MOST_OF_A_SIZE - 1]]
        return template.parts
