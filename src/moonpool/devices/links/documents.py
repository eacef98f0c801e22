"""JSON objects, one to a line."""

import json
import re
from itertools import islice
from typing import Any

from moonpool.devices.links.framing import Rejected

LONGEST_DOCUMENT = 8192
_OPENING = re.compile(rb'\{\s*"')
_MOST_OPENINGS = 32


def document(frame: bytes) -> dict[str, Any]:
    """The object that ends a line. A logger's prefix or a broken object may come before it."""
    for opening in islice(_OPENING.finditer(frame), _MOST_OPENINGS):
        try:
            return dict(json.loads(frame[opening.start() :].decode()))
        except (ValueError, RecursionError):
            continue
    raise Rejected("too long" if len(frame) >= LONGEST_DOCUMENT else "not JSON")


def number(value: object, what: str, low: float, high: float) -> float:
    """A JSON number within bounds."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise Rejected(f"{what} is {'missing' if value is None else 'not a number'}")
    if not low <= value <= high:
        raise Rejected(f"{what} is out of range")
    return float(value)


def line(content: dict[str, Any]) -> bytes:
    """An object, with its line end."""
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"
