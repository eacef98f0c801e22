"""Read a captured serial log with a device's own codec."""

import codecs
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from moonpool.components import HINT
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.errors import InputError

_MOST_REASONS = 30


@dataclass
class Tally:
    """Counts of the accepted, skipped and rejected frames."""

    accepted: int = 0
    skipped: int = 0
    """Valid frames that are not measurements."""
    empty: int = 0
    """Of the rejected, those in which the device says that it has no measurement."""
    rejected: Counter[str] = field(default_factory=Counter)
    examples: dict[str, bytes] = field(default_factory=dict)

    def reject(self, reason: str, frame: Frame) -> None:
        """Count a frame under its reason."""
        if reason not in self.rejected and len(self.rejected) >= _MOST_REASONS:
            reason = "other reasons"
        self.rejected[reason] += 1
        self.examples.setdefault(reason, frame.data)


def measurements(
    protocol: str, chunks: Iterable[bytes], options: DecodeOptions, tally: Tally
) -> Iterator[Measurement]:
    """Each accepted measurement, as soon as its chunk has been read."""
    known = {
        device.name: (device.decode, device.splitter) for device in Device.all() if device.decode
    }
    if protocol not in known:
        raise InputError(
            f"there is no protocol '{protocol}'. Use one of: {', '.join(known)}. {HINT}"
        )
    decode, splitter = known[protocol]
    options = replace(options, memory={})
    for frame in _frames(splitter(), _as_sent(iter(chunks))):
        try:
            measurement = decode(frame.data, options)
        except Rejected as reason:
            tally.reject(str(reason), frame)
            tally.empty += isinstance(reason, NoMeasurement)
            continue
        if measurement is None:
            tally.skipped += 1
            continue
        tally.accepted += 1
        if options.keep_prefix:
            measurement["prefix"] = frame.prefix.decode(errors="replace").strip()
        yield measurement


def _frames(splitter: Splitter, chunks: Iterable[bytes]) -> Iterator[Frame]:
    for chunk in chunks:
        yield from splitter.feed(chunk)
    yield from splitter.finish()


def _as_sent(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Undo the byte-order mark or UTF-16 that an editor or PowerShell gives a saved capture."""
    first = b""
    while len(first) < 4 and (more := next(chunks, None)) is not None:
        first += more
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" in first[2:4]:
        for text in codecs.iterdecode(chain([first], chunks), "utf-16", errors="replace"):
            yield text.encode("latin-1", errors="replace")
    else:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
