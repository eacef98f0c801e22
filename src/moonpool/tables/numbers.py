"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

MAX_VALUE = 1e15
_SPELLING = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " "}
)
_PLAIN = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([ ,][0-9]{3})+(\.[0-9]*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_EMPTY = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-"})
_SIMPLE = re.compile(r"[-+.0-9eE]*")
_LONGEST = 400


class CellError(ValueError):
    """What is wrong in a row of a column. The reader adds the file and the line."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def parse_numbers(
    name: str, cells: Sequence[str], mark: str, most: float = MAX_VALUE
) -> NDArray[np.float64]:
    """An empty cell becomes NaN."""
    values = _all_plain(cells) if mark == "." else None
    if values is None:
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if (value := number(cell, mark)) is not None:
                values[row] = value
            elif cell.lower() not in _EMPTY:
                raise CellError(row, f"{name} {cell!r:.40} is not a number. Write a plain number.")
    if (beyond := np.abs(values) > most).any():
        row = int(beyond.argmax())
        raise CellError(
            row, f"{name} {cells[row]:.40} is beyond the limit of {most:g}. Check its unit."
        )
    return values


def _all_plain(cells: Sequence[str]) -> NDArray[np.float64] | None:
    try:
        return np.array(list(map(float, cells))) if _SIMPLE.fullmatch("".join(cells)) else None
    except ValueError:
        return None


def number(cell: str, mark: str) -> float | None:
    """The value of a cell, or None if it is no number with this decimal mark."""
    if len(cell) > _LONGEST:
        return None
    if mark == ",":
        cell = cell.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_SPELLING).strip()
    if _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return float(cell.replace(",", "").replace(" ", ""))
    return None


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of a file, from its (row, cell) pairs. `CellError` if it is unclear.

    One cell such as 0,5 or 1,234.5 settles it, while 1,234 could be read either way.
    """
    sure: dict[str, tuple[int, str]] = {}
    unsure: dict[str, tuple[int, str]] = {}
    for row, cell in cells:
        fits = [mark for mark in ".," if number(cell, mark) is not None]
        if len(fits) == 1:
            sure.setdefault(fits[0], (row, cell))
        elif fits and ("," in cell or "." in cell):
            unsure.setdefault("," if "," in cell else ".", (row, cell))
    if len(sure) == 2:
        (_, first), (row, cell) = sorted(sure.values())
        why = f"'{cell}' has another decimal mark than '{first}'. Use one."
        raise CellError(row, why)
    if sure or "," not in unsure:
        return next(iter(sure), ".")
    if delimiter == ";" and "." not in unsure:
        return ","
    row, cell = unsure[","]
    raise CellError(
        row,
        f"'{cell}' could be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
        "Save the file with decimal points and no thousands separator.",
    )
