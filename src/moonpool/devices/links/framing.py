"""Cut a stream of bytes into frames of text, and say when each began."""

import re
from collections.abc import Callable
from dataclasses import dataclass

LONGEST_FRAME = 1024
_LONGEST_MARKER = 16
_BITS_PER_BYTE = 10


class Rejected(ValueError):
    """A frame that cannot be used. The message is the reason."""


class NoMeasurement(Rejected):
    """A valid frame in which the device says that it has no measurement."""


def line_ns(count: int, baud: int) -> int:
    """The time that `count` bytes take on the line."""
    return count * _BITS_PER_BYTE * 1_000_000_000 // baud


@dataclass(frozen=True, slots=True)
class Frame:
    """A frame without its line end."""

    data: bytes
    start_ns: int
    """The latest time at which its first byte can have left the device."""
    prefix: bytes = b""
    """What came before it on its line."""


class Splitter:
    """A frame ends at a line end or the next marker, so a truncated one does not spoil the next.

    What precedes a marker on its line, such as a logger's time stamp, is set aside. A line with
    no marker is passed on, for the codec to judge. Of one that is too long, only the end is.
    """

    def __init__(
        self,
        baud: int = 9600,
        marker: bytes = rb"\$",
        raw_length: Callable[[bytes], int] = lambda head: 0,
        longest: int = LONGEST_FRAME,
    ) -> None:
        """`raw_length` gives, from a frame's first bytes, how many are binary and never cut."""
        self._baud, self._longest = baud, longest
        self._marker = re.compile(marker)
        self._boundary = re.compile(rb"[\r\n]|(?=" + marker + rb")")
        self._raw_length = raw_length
        self.reset()

    def reset(self) -> None:
        """Forget an unfinished frame."""
        self._held = self._prefix = b""
        self._held_since_ns = 0

    def feed(self, data: bytes, now_ns: int = 0) -> list[Frame]:
        """The frames that end in `data`, whose last byte arrived at `now_ns`."""
        stream, at, frames = self._held + data, 0, []
        while True:
            start_ns = now_ns - line_ns(len(stream) - at, self._baud)
            if at == 0 and self._held:
                start_ns = min(start_ns, self._held_since_ns)
            marked = self._marker.match(stream, at)
            opaque = max(1, self._raw_length(stream[at : at + 8])) if marked else 0
            end = self._boundary.search(stream, at + opaque)
            if end is None:
                break
            text = stream[at : end.start()]
            is_prefix = not (marked or end.group())
            if len(text) >= self._longest:
                frames.append(Frame(text[-self._longest :], start_ns))
            elif not is_prefix and text.strip():
                frames.append(Frame(text, start_ns, self._prefix))
            self._prefix = text[-LONGEST_FRAME:] if is_prefix else b""
            at = end.end()
        self._held, self._held_since_ns = stream[at:], start_ns
        if len(self._held) > self._longest + _LONGEST_MARKER:
            self._held = self._held[-self._longest - _LONGEST_MARKER :]
            self._held_since_ns = now_ns
        return frames

    def finish(self) -> list[Frame]:
        """At the end of a capture: a last frame that has no line end, even inside raw bytes."""
        return self.feed(b"\n" * 128)
