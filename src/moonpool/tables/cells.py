"""Numbers and times in a table's cells, as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

_SPELLING = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " "}
)
_PLAIN = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([ ,][0-9]{3})+(\.[0-9]*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?"
    r" ?(Z|UTC|([-+])(\d\d)(?::?(\d\d))?)?",
    re.IGNORECASE,
)
_EMPTY = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-"})


def is_empty(cell: str) -> bool:
    """Whether a number's cell says that there is no value."""
    return cell.lower() in _EMPTY


def number(cell: str, decimal_mark: str) -> float | None:
    """The value of a cell, or None if it is no number with this decimal mark."""
    if decimal_mark == ",":
        cell = cell.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_SPELLING).strip()
    if _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return float(cell.replace(",", "").replace(" ", ""))
    return None


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of a file, from its (line, cell) pairs. `ValueError(line, why)` if unclear.

    One cell such as 0,5 or 1,234.5 settles it, while 1,234 could be read either way.
    """
    cells = list(cells)
    if not any("," in cell for _, cell in cells):
        return "."
    sure: dict[str, tuple[int, str]] = {}
    unsure: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        fits = [mark for mark in ".," if number(cell, mark) is not None]
        if len(fits) == 1:
            sure.setdefault(fits[0], (line, cell))
        elif fits and ("," in cell or "." in cell):
            unsure.setdefault("," if "," in cell else ".", (line, cell))
    if len(sure) == 2:
        (first_line, first), (line, cell) = sorted(sure.values())
        why = f"'{cell}' has another decimal mark than '{first}' on line {first_line}. Use one."
        raise ValueError(line, why)
    if sure or "," not in unsure:
        return next(iter(sure), ".")
    if delimiter == ";" and "." not in unsure:
        return ","
    line, cell = unsure[","]
    raise ValueError(
        line,
        f"'{cell}' could be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
        "Save the file with decimal points and no thousands separator.",
    )


def iso_time(cell: str) -> tuple[float, bool] | None:
    """Seconds since 1970, and whether the cell names its zone (if not, UTC). None if no time."""
    match = _ISO.fullmatch(cell)
    if not match:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    fraction, zone, sign, zone_hours, zone_minutes = match.groups()[6:]
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    try:
        place = timezone(-offset if sign == "-" else offset)
        whole = datetime(year, month, day, hour, minute, second, tzinfo=place).timestamp()
    except ValueError:
        return None
    return whole + float(f"0.{fraction or 0}"), zone is not None
