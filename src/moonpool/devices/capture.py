"""Read a captured serial log with a device's own codec."""

import codecs
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from moonpool.devices import dvl, heading, micromodem, nm3, pips, psimssb, sharps
from moonpool.devices.links.framing import Frame, Rejected, Splitter

Measurement = dict[str, object]
_MOST_REASONS = 30


@dataclass(frozen=True)
class Options:
    """What a capture does not say."""

    density_kg_m3: float = 1025.0
    tare_m: float = 0.0
    require_checksum: bool = True
    keep_prefix: bool = False


@dataclass
class Tally:
    """What became of each frame."""

    accepted: int = 0
    skipped: int = 0
    """Sound frames that are not measurements."""
    rejected: Counter[str] = field(default_factory=Counter)
    examples: dict[str, bytes] = field(default_factory=dict)

    def reject(self, reason: str, frame: Frame) -> None:
        """Count a frame under its reason."""
        if reason not in self.rejected and len(self.rejected) >= _MOST_REASONS:
            reason = "other reasons"
        self.rejected[reason] += 1
        self.examples.setdefault(reason, frame.data)


def _codec(protocol: str, options: Options) -> Callable[[bytes], Measurement | None]:
    checked = options.require_checksum
    known: dict[str, Callable[[bytes], Measurement | None]] = {
        "sharps": sharps.decode,
        "micromodem": micromodem.decode,
        "nm3": nm3.decode,
        "psimssb": psimssb.decode,
        "heading": partial(heading.decode, require_checksum=checked),
        "pips": lambda frame: pips.decode(frame, options.density_kg_m3, options.tare_m, checked),
        "dvl-a50": dvl.decode,
    }
    return known[protocol]


def measurements(
    protocol: str, chunks: Iterable[bytes], options: Options, tally: Tally
) -> Iterator[Measurement]:
    """Each accepted measurement, as soon as its chunk has been read."""
    decode = _codec(protocol, options)
    splitter = {"nm3": nm3.splitter, "dvl-a50": dvl.splitter}.get(protocol, Splitter)()
    frames = chain.from_iterable(map(splitter.feed, _as_sent(iter(chunks))))
    for frame in chain(frames, _rest(splitter)):
        try:
            measurement = decode(frame.data)
        except Rejected as reason:
            tally.reject(str(reason), frame)
            continue
        if measurement is None:
            tally.skipped += 1
            continue
        tally.accepted += 1
        if options.keep_prefix:
            measurement["prefix"] = frame.prefix.decode(errors="replace").strip()
        yield measurement


def _rest(splitter: Splitter) -> Iterator[Frame]:
    """The last line, which may have no end, even inside raw bytes."""
    yield from splitter.feed(b"\n" * 128)


def _as_sent(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Undo what an editor, or PowerShell's redirection, does to a capture."""
    first = next(chunks, b"")
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" in first[2:4]:
        for text in codecs.iterdecode(chain([first], chunks), "utf-16", errors="replace"):
            yield text.encode("latin-1", errors="replace")
    else:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
