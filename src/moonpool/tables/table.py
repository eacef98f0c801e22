"""The one reader and writer of tables. It takes CSV as people and spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonpool.config.output import replacing
from moonpool.config.text import read_text
from moonpool.errors import InputError

MAX_BYTES = 200_000_000
MAX_VALUE = 1e15
TIME = "time_s"
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 100
_FORMULA = re.compile(r"'*\s*[-=+@\t\r]")
_Row = tuple[int, list[str]]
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


@dataclass(frozen=True)
class Table:
    """Columns by the names that were asked for. `table[name]` is a column of numbers."""

    path: Path
    numbers: dict[str, NDArray[np.float64]]
    text: dict[str, list[str]]
    lines: list[int]
    """Each row's line in the file, from 1."""

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.numbers[name]

    def __contains__(self, name: str) -> bool:
        return name in self.numbers or name in self.text

    def __len__(self) -> int:
        return len(self.lines)

    def stack(self, *names: str) -> NDArray[np.float64]:
        return np.column_stack([self.numbers[name] for name in names])

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}:{self.lines[row]}: {message}")


def read_table(
    path: Path,
    numbers: Sequence[str] = (),
    text: Sequence[str] = (),
    optional: Collection[str] = (),
    may_be_empty: Collection[str] = (),
) -> Table:
    """The named columns of a file, with at least one row. Other columns are ignored.

    Those also named in `optional` may be absent. Those in `may_be_empty` may have empty cells,
    which become NaN or ''; every other number is finite. If `time_s` is among the numbers it may
    hold ISO 8601 times, which become seconds since 1970, and the rows are sorted by it.
    """
    content = read_text(path, MAX_BYTES)
    wanted = [*numbers, *text]
    delimiter, header = _find_header(path, content, wanted, optional)
    places = _places(path, header, wanted)
    lines, columns = _columns(path, _rows(path, content, delimiter, header[0]), header, places)
    present = [name for name in numbers if name in places]
    try:
        pairs = (pair for name in present for pair in zip(lines, columns[name], strict=True))
        mark = _decimal_mark(pairs, delimiter)
    except ValueError as error:
        raise InputError(f"{path}:{error.args[0]}: {error.args[1]}") from None
    table = Table(path, {}, {}, lines)
    for name in places:
        if name in numbers:
            table.numbers[name] = _numbers(table, name, columns[name], mark, name in may_be_empty)
        elif name in may_be_empty or all(columns[name]):
            table.text[name] = [_unguard(cell) for cell in columns[name]]
        else:
            raise table.error(columns[name].index(""), f"{name} is empty. Fill it in.")
    return _in_time_order(table) if TIME in table.numbers else table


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
        yield lambda row: writer.writerow(map(_cell, row))


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, str):
        value = value.replace("\r", "\n")  # Python before 3.13 leaves a lone CR unquoted.
        return "'" + value if _FORMULA.match(value) else value
    return value


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _key(name: str) -> str:
    """A column name without case or punctuation, so that `time_s` matches `Time (s)`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _rows(path: Path, content: str, delimiter: str, after_line: int) -> Iterator[_Row]:
    source = islice(io.StringIO(content), after_line, None)
    lines = ("\n" if line.startswith("# ") else line for line in source)
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = after_line + 1
    try:
        for row in reader:
            yield line, [cell.strip().strip("\ufeff\u200b\x1a") for cell in row]
            line = after_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{line}: {error}. Look for an unclosed quotation mark.") from None


def _find_header(
    path: Path, content: str, wanted: Sequence[str], optional: Collection[str]
) -> tuple[str, _Row]:
    """The first line, and its delimiter, that names every required column."""
    required = [name for name in wanted if name not in optional]
    nearest: tuple[int, list[str]] = (0, [])
    lines = content.split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES]
    for line, text in enumerate(lines, 1):
        readings = []
        for delimiter in _DELIMITERS:
            # Spaces come last, for a header that has no other delimiter: a title is no header.
            if delimiter == " " and any(other in text for other in ",;|"):
                continue
            _, row = next(_rows(path, text.lstrip("# ")[:100_000], delimiter, 0), (0, []))
            keys = set(map(_key, row))
            readings.append(([name for name in wanted if _key(name) in keys], delimiter, row))
        found, delimiter, row = max(readings, key=lambda reading: len(reading[0]))
        if found and set(required) <= set(found):
            return delimiter, (line, row)
        if len(found) > len(nearest[1]):
            nearest = line, found
    line, found = nearest
    needed = ",".join(required) if required else " or ".join(wanted)
    if not found:
        raise InputError(f"{path}: has no header row. Start it with a line that names {needed}.")
    missing = ", ".join(name for name in required if name not in found)
    raise InputError(f"{path}:{line}: no column {missing}. The header must name {needed}.")


def _places(path: Path, header: _Row, wanted: Sequence[str]) -> dict[str, int]:
    keys = [_key(cell) for cell in header[1]]
    for name in wanted:
        if keys.count(_key(name)) > 1:
            raise InputError(f"{path}:{header[0]}: two columns are named {name}. Remove one.")
    return {name: keys.index(_key(name)) for name in wanted if _key(name) in keys}


def _columns(
    path: Path, rows: Iterable[_Row], header: _Row, places: dict[str, int]
) -> tuple[list[int], dict[str, list[str]]]:
    width, reach = len(header[1]), max(places.values())
    lines: list[int] = []
    columns: dict[str, list[str]] = {name: [] for name in places}
    for line, row in rows:
        comment = len(row) == 1 and row[0].startswith("#")
        if comment or not any(row) or row == header[1]:
            continue
        if len(row) <= reach or any(row[width:]):
            fix = (
                "Use decimal points, or quote the cell."
                if row[width:]
                else "Complete or remove it."
            )
            raise InputError(
                f"{path}:{line}: the row has {len(row)} cells and the header {width}. {fix}"
            )
        lines.append(line)
        for name, place in places.items():
            columns[name].append(row[place])
    if not lines:
        raise InputError(f"{path}: has no rows under its header. Add some.")
    return lines, columns


def _numbers(
    table: Table, name: str, column: list[str], mark: str, may_be_empty: bool
) -> NDArray[np.float64]:
    if name == TIME and _iso_time(column[0]):
        return _iso_times(table, column)
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column):
        value = _number(cell, mark)
        if value is not None and abs(value) <= MAX_VALUE:
            values[row] = value
        elif value is not None:
            problem = f"{name} {cell:.40} is beyond the limit of {MAX_VALUE:g}. Check its unit."
            raise table.error(row, problem)
        elif not _is_empty(cell):
            fix = "Write a plain number."
            if name == TIME:
                fix = "Use seconds in every row, or times like 2024-03-01T12:00:00Z in every row."
            raise table.error(row, f"{name} {cell!r:.40} is not a number. {fix}")
        elif not may_be_empty:
            raise table.error(row, f"{name} has no value. Fill it in, or remove the row.")
    return values


def _iso_times(table: Table, column: list[str]) -> NDArray[np.float64]:
    times: list[tuple[float, bool]] = []
    for row, cell in enumerate(column):
        time = _iso_time(cell)
        if time is None:
            raise table.error(row, f"{cell!r:.40} is not a time like {column[0]}. Correct it.")
        if times and time[1] != times[0][1]:
            raise table.error(row, "only some of the times name a zone. Give it in all, or none.")
        times.append(time)
    return np.array([seconds for seconds, _ in times])


def _in_time_order(table: Table) -> Table:
    order = np.argsort(table[TIME], kind="stable")
    return Table(
        table.path,
        {name: column[order] for name, column in table.numbers.items()},
        {name: [column[row] for row in order] for name, column in table.text.items()},
        [table.lines[row] for row in order],
    )


def _is_empty(cell: str) -> bool:
    return cell.lower() in _EMPTY


def _number(cell: str, mark: str) -> float | None:
    """The value of a cell, or None if it is no number with this decimal mark."""
    if mark == ",":
        cell = cell.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_SPELLING).strip()
    if _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return float(cell.replace(",", "").replace(" ", ""))
    return None


def _decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of a file, from its (line, cell) pairs. `ValueError(line, why)` if unclear.

    One cell such as 0,5 or 1,234.5 settles it, while 1,234 could be read either way.
    """
    cells = list(cells)
    if not any("," in cell for _, cell in cells):
        return "."
    sure: dict[str, tuple[int, str]] = {}
    unsure: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        fits = [mark for mark in ".," if _number(cell, mark) is not None]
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


def _iso_time(cell: str) -> tuple[float, bool] | None:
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
