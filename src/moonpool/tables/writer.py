"""Writing tables in which a user's text stays text."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from moonpool.config.output import replacing

_FORMULA = re.compile(r"'*\s*[-=+@\t\r＝＋－＠]")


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
