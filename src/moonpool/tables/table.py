"""The one reader of tables. It takes them as people, loggers and spreadsheets save them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonpool.errors import InputError
from moonpool.tables.columns import Column, Spread, Wanted
from moonpool.tables.doubts import settle
from moonpool.tables.header import LOG, Header, find_header
from moonpool.tables.numbers import CellError, decimal_mark, parse_numbers
from moonpool.tables.sheets import MAX_LINES, Row, read_sheets
from moonpool.tables.times import parse_times
from moonpool.tables.totals import is_summary, sums_the_rest
from moonpool.tables.vocabulary import TIME, heading_of, key
from moonpool.tables.writer import table_writer, unguard, write_table

__all__ = ["Spread", "Table", "has_column", "read_table", "table_writer", "write_table"]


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

    def warn(self, remark: str) -> None:
        """Tell the user of something that is assumed or left out."""
        LOG.warning("Warning: %s: %s", self.path, remark)

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}:{self.lines[row]}: {message}")


def read_table(
    path: Path,
    numbers: Sequence[str] = (),
    text: Sequence[str] = (),
    optional: Collection[str] = (),
    may_be_empty: Collection[str] = (),
    spread: Spread | None = None,
    most_rows: int = MAX_LINES,
) -> Table:
    """The named columns of a file, in the units that their names end in, with at least one row.

    Those also named in `optional` may be absent. Those in `may_be_empty` may have empty cells,
    which become NaN or ''; every other number is finite. If `time_s` is among the numbers it may
    hold clock times and dates, and the rows are sorted by it. A table with a column for each label
    of `spread` comes back with a row for each of those cells.
    """
    wanted = Wanted([*numbers, *text], optional, spread)
    header = find_header(read_sheets(path), wanted, str(path))
    rows = (row for row in header.sheet.rows(header.delimiter, header.line) if any(row[1]))
    below = next(rows, (0, []))
    header, has_units = settle(header, wanted, below[1])
    named = [column for column in header.columns if column.name in text]
    lines, cells = _cells(header, chain([below][has_units:], rows), named, most_rows)
    try:
        values = _numbers(header, cells, [c for c in header.columns if c.name in numbers])
        _check(header, cells, values, named, may_be_empty)
    except CellError as error:
        raise InputError(f"{header.sheet.name}:{lines[error.row]}: {error}") from None
    table = Table(
        path,
        {column.name: found for column, found in values.items() if not column.label},
        {column.name: [unguard(cell) for cell in cells[column.place]] for column in named},
        lines,
    )
    if spread and (labelled := {c: found for c, found in values.items() if c.label}):
        table = _gathered(header, table, spread.key, labelled)
    return _taken(table, np.argsort(table[TIME], kind="stable")) if TIME in table.numbers else table


def has_column(path: Path, name: str) -> bool:
    """Whether a file is a table with that column, in any spelling."""
    try:
        return bool(find_header(read_sheets(path), Wanted([name]), str(path)))
    except InputError:
        return False


def _date_place(header: Header) -> int | None:
    used = {column.place for column in header.columns}
    dates = (i for i, cell in enumerate(header.cells) if heading_of(cell).stem == "date")
    return next((place for place in dates if place not in used), None)


def _cells(
    header: Header, rows: Iterable[Row], named: list[Column], most_rows: int
) -> tuple[list[int], dict[int, list[str]]]:
    """The line of each row of data, and the cells of each column that is used, by its place."""
    width, reach = len(header.cells), max(column.place for column in header.columns)
    cells: dict[int, list[str]] = {column.place: [] for column in header.columns}
    if (date := _date_place(header)) is not None:
        cells[date] = []
    lines: list[int] = []
    labels = [c.place for c in header.columns if c in named or c.name == TIME]
    source, last_key, summary = header.sheet.name, header.cells[reach].casefold(), False
    for line, row in rows:
        if not row or (row[0].startswith("#") and not any(row[1:])):
            continue
        worded = len(row) > reach and row[reach].casefold() == last_key
        if worded and list(map(key, row[:width])) == list(map(key, header.cells)):
            continue
        if summary := is_summary(row, labels, after_one=summary):
            LOG.warning(
                "Warning: %s:%d: this row sums up the others, and is left out.", source, line
            )
            continue
        if len(row) <= reach or any(row[width:]):
            fix = (
                "Use decimal points, or quote the cell."
                if row[width:]
                else "Complete or remove it."
            )
            raise InputError(
                f"{source}:{line}: the row has {len(row)} cells and the header {width}. {fix}"
            )
        if len(lines) == most_rows:
            raise InputError(f"{source}: more than the limit of {most_rows:,} rows. Split it.")
        lines.append(line)
        for place, column in cells.items():
            column.append(row[place] if place < len(row) else "")
    if not lines:
        raise InputError(f"{source}: has no rows under its header. Add some.")
    return lines, cells


def _numbers(
    header: Header, cells: dict[int, list[str]], columns: list[Column]
) -> dict[Column, NDArray[np.float64]]:
    mark, values, date = ".", {}, _date_place(header)
    if any("," in cell for column in columns for cell in cells[column.place]):
        pairs = (pair for column in columns for pair in enumerate(cells[column.place]))
        mark = decimal_mark(pairs, header.delimiter)
    for column in columns:
        own = cells[column.place]
        if column.name == TIME:
            dates = None if date is None else cells[date]
            values[column], remark = parse_times(own, dates, mark, column.heading)
            if remark:
                header.warn(f"the column {column.heading.text!r:.60} {remark}")
        else:
            found = parse_numbers(column.heading.text[:60], own, mark)
            values[column] = found if column.scale == 1 else found * column.scale + 0.0
    return values


def _check(
    header: Header,
    cells: dict[int, list[str]],
    values: dict[Column, NDArray[np.float64]],
    named: list[Column],
    may_be_empty: Collection[str],
) -> None:
    if sums_the_rest(list(values.values()), [cells[column.place] for column in named]):
        raise CellError(-1, "this row is the sum of those above it. Remove it, or move it up.")
    for column, found in values.items():
        empty = np.isnan(found)
        if empty.any() and column.name not in may_be_empty:
            problem = f"{column.heading.text:.60} has no value. Fill it in, or remove the row."
            raise CellError(int(empty.argmax()), problem)
        if empty.all():
            header.warn(f"the column {column.heading.text!r:.60} has no values.")
    for column in named:
        if column.name not in may_be_empty and not all(own := cells[column.place]):
            raise CellError(own.index(""), f"{column.heading.text:.60} is empty. Fill it in.")


def _gathered(
    header: Header, table: Table, name: str, labelled: dict[Column, NDArray[np.float64]]
) -> Table:
    """A row for each cell of the labelled columns, with its label in the column `name`."""
    first, *rest = labelled
    for column in rest:
        if column.name != first.name:
            raise header.error(
                f"{first.heading.text!r:.60} is {first.name}, but {column.heading.text!r:.60} is "
                f"{column.name}. Use one kind."
            )
    long = _taken(table, np.repeat(np.arange(len(table)), len(labelled)))
    long.numbers[first.name] = np.column_stack(list(labelled.values())).ravel()
    long.text[name] = [column.label for column in labelled] * len(table)
    return long


def _taken(table: Table, rows: NDArray[np.intp]) -> Table:
    order = rows.tolist()
    return Table(
        table.path,
        {name: column[rows] for name, column in table.numbers.items()},
        {name: [column[row] for row in order] for name, column in table.text.items()},
        [table.lines[row] for row in order],
    )
