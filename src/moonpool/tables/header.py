"""Finding a table's header, under any titles and among a workbook's sheets."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, product

from moonpool.errors import InputError
from moonpool.tables.columns import EXACT, Column, Wanted, match, resembles
from moonpool.tables.sheets import Sheet, cells_in
from moonpool.tables.vocabulary import (
    Heading,
    heading_of,
)

WITHIN_LINES = 100
MAX_COLUMNS = 2000
LOG = logging.getLogger("moonpool.tables")
"""Gets a warning for each thing that is assumed or left out. By default, standard error does."""
NUMBER = re.compile(r"[-+]?[\d.,:]+")


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    delimiter: str
    cells: list[str]
    columns: list[Column] = field(default_factory=list)
    """The best column for each name, and any others that are as good."""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.sheet.name}:{self.line}: {problem}")

    def warn(self, remark: str) -> None:
        LOG.warning("Warning: %s:%d: %s", self.sheet.name, self.line, remark)

    def unused(self) -> list[Heading]:
        """The columns that were not taken, but for those that the user marked to leave out."""
        used = {column.place for column in self.columns}
        rest = (heading_of(cell) for place, cell in enumerate(self.cells) if place not in used)
        return [heading for heading in rest if heading.words and not heading.text.startswith("_")]

    def refuse_near_misses(self, missing: list[str]) -> None:
        for heading, name in product(self.unused(), missing):
            if resembles(heading, name):
                raise self.error(
                    f"the column {heading.text!r:.60} looks meant as {name}, but cannot be read as "
                    "that. Convert or rename it, or start its name with _ to leave it out."
                )

    def lacks(self, wanted: Wanted) -> list[str]:
        found = {column.name for column in self.columns}
        if wanted.spread and any(column.label for column in self.columns):
            found.add(wanted.spread.key)
        return [name for name in wanted.names if name not in found and name not in wanted.optional]


def find_header(sheets: list[Sheet], wanted: Wanted, source: str) -> Header:
    """The line above the data that names the most of the wanted columns, in the one such sheet."""
    best = [header for sheet in sheets if (header := _likeliest(sheet, wanted))]
    whole = [header for header in best if not header.lacks(wanted)]
    whole = [header for header in whole if _score(header)[0] == max(map(_score, whole))[0]]
    if len(whole) > 1:
        names = " and ".join(header.sheet.name for header in whole)
        raise InputError(f"{names}: each could be the table. Save the right sheet as CSV.")
    if whole:
        return whole[0]
    required = [name for name in wanted.names if name not in wanted.optional]
    needed = ",".join(required) if required else " or ".join(wanted.names)
    if not best:
        raise InputError(f"{source}: has no header row. Start it with a line that names {needed}.")
    header = max(best, key=_score)
    missing = header.lacks(wanted)
    header.refuse_near_misses(missing)
    raise header.error(
        f"no column {', '.join(missing)}. The header must name {needed}, and names "
        f"{', '.join(repr(cell) for cell in header.cells if cell):.200}."
    )


def _score(header: Header) -> tuple[int, int]:
    names = {(column.name, column.label) for column in header.columns}
    return len(names), sum(column.rank == EXACT for column in header.columns)


def _likeliest(sheet: Sheet, wanted: Wanted) -> Header | None:
    best = None
    for line, text in enumerate(islice(sheet.lines(), WITHIN_LINES), 1):
        if best and not best.lacks(wanted) and _is_data(best, text):
            break
        for header in _readings(sheet, line, text, wanted):
            if best is None or (not header.lacks(wanted), _score(header)) > (
                not best.lacks(wanted),
                _score(best),
            ):
                best = header
    return best


def _is_data(header: Header, text: str) -> bool:
    cells: list[str] = next(cells_in([text], header.delimiter), [])
    wide_enough = len(cells) > max(column.place for column in header.columns)
    numbers = (NUMBER.fullmatch(cells[column.place].strip()) for column in header.columns)
    return len(header.columns) > 1 and wide_enough and not text.startswith("#") and any(numbers)


def _readings(sheet: Sheet, line: int, text: str, wanted: Wanted) -> Iterator[Header]:
    bare = Sheet(sheet.name, text.lstrip("#% "))
    for delimiter in sheet.delimiters:
        # Spaces come last, for a header that has no other delimiter: a title is no header.
        if delimiter == " " and any(other in text for other in ",;|"):
            continue
        cells = [cell for _, row in islice(bare.rows(delimiter, 0), 1) for cell in row]
        if delimiter == " ":
            cells = _with_bracketed_units(cells)
        if len(cells) > MAX_COLUMNS:
            raise InputError(
                f"{sheet.name}:{line}: more than the limit of {MAX_COLUMNS:,} columns. Remove some."
            )
        if columns := match(cells, wanted):
            yield Header(sheet, line, delimiter, cells, columns)


def _with_bracketed_units(cells: list[str]) -> list[str]:
    """Between spaces, `Range (m)` is still one column."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell[:1] in ("(", "["):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
