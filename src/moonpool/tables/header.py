"""Finding a table's header, and deciding which of its columns is which."""

import difflib
import logging
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from moonpool.errors import InputError
from moonpool.tables.sheets import Sheet, cells_in
from moonpool.tables.vocabulary import (
    CLOCK,
    TIME,
    UNITS,
    Heading,
    heading_of,
    key,
    other_names,
    parts,
    unit_in,
)

WITHIN_LINES = 100
MAX_COLUMNS = 2000
LOG = logging.getLogger("moonpool.tables")
"""Gets a warning for each thing that is assumed or left out. By default, standard error does."""
_EXACT, _SAME_STEM, _OTHER_NAME, _CONVERTED = range(4)
_NUMBER = re.compile(r"[-+]?[\d.,:]+")
_ASSUMED = {"m": "metres", "s": "seconds", "deg": "degrees"}
_NEEDS_UNIT = ("traveltime", "roll", "pitch", "yaw")
"""Each has two usual units, so neither is assumed."""


@dataclass(frozen=True)
class Column:
    """Where a wanted name stands. `factor` is apart from the unit: -1 for depth in place of z."""

    name: str
    place: int
    heading: Heading
    rank: int = _EXACT
    factor: float = 1.0
    label: str = ""
    """In a table with a column for each of several things: this column's."""

    @property
    def scale(self) -> float:
        """From the cells to the wanted unit."""
        units = UNITS.get(parts(self.name)[1] or "", {})
        return self.factor * units.get(self.heading.unit or "", 1.0)


@dataclass(frozen=True)
class Spread:
    """A table may have a column for each of `labels`, in place of the text column `key`.

    They hold the first of `values`, unless they name another.
    """

    key: str
    labels: Sequence[str]
    values: Sequence[str]


@dataclass(frozen=True)
class Wanted:
    names: Sequence[str]
    optional: Collection[str] = ()
    spread: Spread | None = None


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
    _refuse_near_misses(header, missing)
    raise header.error(
        f"no column {', '.join(missing)}. The header must name {needed}, and names "
        f"{', '.join(repr(cell) for cell in header.cells if cell):.200}."
    )


def settle(header: Header, wanted: Wanted, below: list[str]) -> tuple[Header, bool]:
    """Refuse or report all that is doubtful. Also says whether `below` is a row of units."""
    units = [unit_in(cell) for cell in below]
    has_units = any(units) and not any(_NUMBER.fullmatch(cell) for cell in below)
    if has_units:
        header = replace(header, columns=[_with_unit(header, c, below) for c in header.columns])
    seen: dict[tuple[str, str], Column] = {}
    for column in header.columns:
        if (first := seen.setdefault((column.name, column.label), column)) is not column:
            raise header.error(
                f"two columns could be {column.label or column.name}: {first.heading.text!r:.60} "
                f"and {column.heading.text!r:.60}. Remove one, or start its name with _."
            )
    _check_units(header)
    found = {column.name for column in header.columns}
    stems = {parts(name)[0] for name in found}
    stems |= {"z", "depth"} if stems & {"z", "depth"} else set()
    _refuse_near_misses(header, [name for name in wanted.names if parts(name)[0] not in stems])
    _report_unused(header, found)
    return header, has_units


def _score(header: Header) -> tuple[int, int]:
    names = {(column.name, column.label) for column in header.columns}
    return len(names), sum(column.rank == _EXACT for column in header.columns)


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
    cells = next(cells_in([text], header.delimiter), [])
    wide_enough = len(cells) > max(column.place for column in header.columns)
    numbers = (_NUMBER.fullmatch(cells[column.place].strip()) for column in header.columns)
    return len(header.columns) > 1 and wide_enough and not text.startswith("#") and any(numbers)


def _readings(sheet: Sheet, line: int, text: str, wanted: Wanted) -> Iterator[Header]:
    bare = Sheet(sheet.name, text.lstrip("#% "))
    for delimiter in sheet.delimiters:
        # Spaces come last, for a header that has no other delimiter: a title is no header.
        if delimiter == " " and any(other in text for other in ",;|"):
            continue
        _, cells = next(bare.rows(delimiter, 0), (0, []))
        if delimiter == " ":
            cells = _with_bracketed_units(cells)
        if len(cells) > MAX_COLUMNS:
            raise InputError(
                f"{sheet.name}:{line}: more than the limit of {MAX_COLUMNS:,} columns. Remove some."
            )
        if columns := _match(cells, wanted):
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


def _match(cells: list[str], wanted: Wanted) -> list[Column]:
    """Each cell goes to the name that it fits best, and each name keeps its best cells."""
    headings = [(place, heading_of(cell)) for place, cell in enumerate(cells) if cell]
    claims = [
        min(fits, key=lambda column: column.rank)
        for place, heading in headings
        if (fits := [c for name in wanted.names if (c := _fit(name, place, heading))])
    ]
    spread = wanted.spread
    if spread and not any(column.name == spread.key for column in claims):
        exact = {column.place for column in claims if column.rank == _EXACT}
        labelled = [c for p, h in headings if p not in exact and (c := _labelled(spread, p, h))]
        if len({column.label for column in labelled}) > 1:
            taken = {column.place for column in labelled}
            kept = [c for c in claims if c.place not in taken and c.name not in spread.values]
            return _best(kept) + labelled
    return _best(claims)


def _best(claims: list[Column]) -> list[Column]:
    # A date is the time only where nothing else is.
    ranks = [(c.rank + (c.heading.stem == "date"), c) for c in claims]
    least = {c.name: rank for rank, c in sorted(ranks, key=lambda pair: -pair[0])}
    return [column for rank, column in ranks if rank == least[column.name]]


def _fit(name: str, place: int, heading: Heading) -> Column | None:
    stem, unit = parts(name)
    if key(heading.text) == key(name) and not heading.text.startswith("_"):
        return Column(name, place, replace(heading, unit=unit))
    allowed = (None, *UNITS.get(unit or "", ()), *[CLOCK] * (name == TIME))
    if heading.text.startswith("_") or heading.unit not in allowed:
        return None
    if heading.stem == stem:
        return Column(name, place, heading, _SAME_STEM)
    if factor := other_names(name).get(heading.stem):
        return Column(name, place, heading, _OTHER_NAME if factor == 1 else _CONVERTED, factor)
    return None


def _labelled(spread: Spread, place: int, heading: Heading) -> Column | None:
    """A column such as `A`, `range_A_ft`, `Beacon 7` or `r7`."""
    whole = "".join(heading.words)
    for label in sorted(spread.labels, key=len, reverse=True):
        if key(heading.text) == key(label):
            return Column(spread.values[0], place, replace(heading, unit=None), label=label)
        name = re.escape(key(label).lstrip("0") or "0")
        for pattern in (rf"(.*?)(?:{spread.key}|b|to)?0*{name}", rf"(?:{spread.key})?0*{name}(.*)"):
            if not (found := re.fullmatch(pattern, whole)):
                continue
            rest = replace(heading, words=(found[1],), text="")
            for value in spread.values:
                if found[1] in ("", "r") and heading.unit in (None, *UNITS[value.split("_")[-1]]):
                    return Column(value, place, heading, label=label)
                if column := _fit(value, place, rest):
                    return replace(column, heading=heading, label=label)
    return None


def _with_unit(header: Header, column: Column, below: list[str]) -> Column:
    cell, ours = below[column.place] if column.place < len(below) else "", parts(column.name)[1]
    unit, stated = unit_in(cell), column.heading.unit
    if not ours or not key(cell) or (column.name == TIME and unit in (None, CLOCK)):
        return replace(column, heading=replace(column.heading, unit=stated or unit))
    if unit not in UNITS[ours] or (stated and UNITS[ours].get(stated) != UNITS[ours][unit]):
        raise header.error(
            f"the next row gives {column.heading.text!r:.60} in {cell!r:.20}. Use {stated or ours}."
        )
    return replace(column, heading=replace(column.heading, unit=unit))


def _check_units(header: Header) -> None:
    bare: dict[str, list[str]] = {}
    for column in header.columns:
        stem, unit = parts(column.name)
        if not unit or column.heading.unit or column.name == TIME:
            continue
        units = UNITS[unit]
        odd = [c.heading for c in header.columns if c.name != TIME]
        odd = [heading for heading in odd if units.get(heading.unit or "", 1.0) != 1.0]
        if stem in _NEEDS_UNIT or odd:
            example = odd[0].unit if odd else "ms" if unit == "s" else "deg"
            text = column.heading.text
            raise header.error(
                f"the column {text!r:.60} names no unit. Add it, as in {text:.60}_{example}."
            )
        bare.setdefault(_ASSUMED.get(unit, unit), []).append(repr(column.heading.text))
    for word, texts in bare.items():
        if word != "degrees":
            header.warn(f"no unit is named for {', '.join(texts)}, so {word} are assumed.")


def _unused(header: Header) -> list[Heading]:
    used = {column.place for column in header.columns}
    headings = (heading_of(cell) for place, cell in enumerate(header.cells) if place not in used)
    return [h for h in headings if h.words and not h.is_about_something_else]


def _refuse_near_misses(header: Header, missing: list[str]) -> None:
    for heading in _unused(header):
        for name in missing:
            if _resembles(heading, name):
                raise header.error(
                    f"the column {heading.text!r:.60} looks meant as {name}, but cannot be read as "
                    f"that. Convert or rename it, or start its name with _ to leave it out."
                )


def _resembles(heading: Heading, name: str) -> bool:
    stem, unit = parts(name)
    if unit is None:
        return False
    if stem in ("x", "y") and heading.stem in (
        "latitude",
        "longitude",
        "lat",
        "lon",
        "long",
        "lng",
    ):
        return True
    if stem in ("z", "depth") and heading.stem in ("height", "pressure"):
        return heading.stem == "height"
    if heading.unit not in (None, *UNITS[unit]):
        return heading.stem == stem
    names = [stem, *(other for other in other_names(name) if len(other) > 3)]
    if len(stem) == 1 and stem in heading.words[1:] and not heading.unit:
        return False  # gyro_x
    if not set(names).isdisjoint(heading.words):
        return True
    long_names = [other for other in names if len(other) > 3]
    return bool(difflib.get_close_matches(heading.stem, long_names, 1, 0.8))


def _report_unused(header: Header, found: set[str]) -> None:
    """Warn of a column that lost to a better one, and of any beside columns with labels."""
    spread = any(column.label for column in header.columns)
    for heading in _unused(header):
        rivals = [name for name in found if parts(name)[1] and _fit(name, 0, heading)]
        if heading.stem != "date" and (rivals or spread):
            reason = f"another gives {min(rivals)}" if rivals else "it names nothing known"
            header.warn(f"the column {heading.text!r:.60} is not used, since {reason}.")
