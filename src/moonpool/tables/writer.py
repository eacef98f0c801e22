"""Writing tables in which a user's text stays text."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from moonpool.config.output import replacing

_FORMULA = re.compile(r"'*\s*[-=+@\t\r＝＋－＠]")
_ROWS_AT_ONCE = 2000


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with table_writer(path, columns) as write_row:
        for row in rows:
            write_row(row)


@contextmanager
def table_writer(
    path: Path, columns: Sequence[str]
) -> Iterator[Callable[[Iterable[object]], object]]:
    """A function that writes one row. The file appears when the block ends without an error.

    Floats are exact, and None and NaN are empty. Text that a spreadsheet would run as a formula
    gets a leading apostrophe, which `read_table` takes off again.
    """
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        yield lambda row: writer.writerow(
            [x if type(x) is float and x == x else _cell(x) for x in row]  # NaN is not itself
        )


def write_columns(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    """As `write_table` for two or more arrays of floats or of text, and several times quicker."""
    groups = [list(group) for _, group in groupby(columns.values(), lambda x: x.dtype.kind)]
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(b",".join(map(_text, columns)) + b"\n")
        for start in range(0, len(groups[0][0]), _ROWS_AT_ONCE):
            blocks = (np.array([x[start : start + _ROWS_AT_ONCE] for x in g]).T for g in groups)
            file.write(b"\n".join(map(b",".join, zip(*map(_lines, blocks), strict=True))) + b"\n")


def _lines(block: NDArray[Any]) -> list[bytes]:
    if block.dtype.kind == "U":
        return [b",".join(map(_text, row)) for row in block.tolist()]
    # Pydantic's JSON writer gives a float's shortest exact digits, in a fifth of Python's time.
    text = to_json(block.tolist())[2:-2]
    if not np.isfinite(block).all():
        text = text.replace(b"NaN", b"").replace(b"Infinity", b"inf")
    return text.split(b"],[")


@lru_cache(maxsize=256)
def _text(value: str) -> bytes:
    cell = str(_cell(value))
    return ('"' + cell.replace('"', '""') + '"' if re.search('[,"\n]', cell) else cell).encode()


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, str):
        value = value.replace("\r", "\n")  # Python before 3.13 leaves a lone CR unquoted.
        return "'" + value if _FORMULA.match(value) else value
    return value


def unguard(cell: str) -> str:
    """The text that was written."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
