"""Sentences and fields in the style of NMEA 0183."""

import re
from collections.abc import Sequence

from pynmea2 import NMEASentence

from moonpool.devices.links.framing import LONGEST_FRAME, Rejected

DAY_S = 86_400
_SENTENCE = re.compile(r"\$([^*]*)(?:\*([0-9A-Fa-f]{2}))?")
_NUMBER = re.compile(r" *[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? *")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")


def text(frame: bytes) -> str:
    """A frame that must be printable ASCII."""
    if len(frame) >= LONGEST_FRAME:
        raise Rejected("too long")
    line = frame.strip().decode("latin-1")
    if not (line.isascii() and line.isprintable()):
        raise Rejected("not text")
    return line


def fields(frame: bytes, require_checksum: bool = True) -> list[str]:
    """A sentence's fields, its name first."""
    line = text(frame)
    match = _SENTENCE.fullmatch(line)
    if match is None:
        raise Rejected("bad checksum" if line.startswith("$") else "not a sentence")
    body, checksum = match.groups()
    if checksum is None and require_checksum:
        raise Rejected("no checksum")
    if checksum is not None and int(checksum, 16) != NMEASentence.checksum(body):
        raise Rejected("bad checksum")
    return body.split(",")


def expect(parts: Sequence[str], least: int, most: int | None = None) -> None:
    """Reject a sentence that has too few fields after its name, or too many."""
    if not least <= len(parts) - 1 <= (most or least):
        raise Rejected("wrong number of fields")


def number(field: str, what: str, low: float, high: float) -> float:
    """A decimal number within bounds."""
    if not _NUMBER.fullmatch(field):
        raise Rejected(f"{what} is {'not a number' if field else 'empty'}")
    if not low <= float(field) <= high:
        raise Rejected(f"{what} is out of range")
    return float(field)


def time_of_day(field: str) -> float | None:
    """Seconds since midnight from hhmmss.ss, or None if the field is empty."""
    if not field:
        return None
    match = _TIME.fullmatch(field)
    if match is None:
        raise Rejected("time is not hhmmss")
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])


def hhmmss(time_ns: int, decimals: int) -> str:
    """The time of day, as a field."""
    seconds, fraction = divmod(time_ns // 10 ** (9 - decimals), 10**decimals)
    minutes, seconds = divmod(seconds % DAY_S, 60)
    return f"{minutes // 60:02}{minutes % 60:02}{seconds:02}.{fraction:0{decimals}}"


def sentence(*parts: object) -> bytes:
    """A whole sentence, with checksum and line end."""
    body = ",".join(map(str, parts))
    return f"${body}*{NMEASentence.checksum(body):02X}\r\n".encode()
