"""Deciding which column of a header is which."""

import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from moonpool.tables.vocabulary import (
    CLOCK,
    TIME,
    UNITS,
    Heading,
    heading_of,
    key,
    other_names,
    parts,
)

EXACT, _SAME_STEM, _OTHER_NAME, _CONVERTED = range(4)
"""How well a column fits a name, best first."""
_UNUSABLE = {
    **dict.fromkeys("xy", ("latitude", "longitude", "lat", "lon", "long", "lng")),
    **dict.fromkeys(("z", "depth"), ("height",)),
}
"""Columns that stand for these stems, but lack the origin to be turned into them."""


@dataclass(frozen=True)
class Column:
    """Where a wanted name stands. `factor` is apart from the unit: -1 for depth in place of z."""

    name: str
    place: int
    heading: Heading
    rank: int = EXACT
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


def match(cells: list[str], wanted: Wanted) -> list[Column]:
    """Each cell goes to the name that it fits best, and each name keeps its best cells."""
    headings = [(place, heading_of(cell)) for place, cell in enumerate(cells) if cell]
    claims = [
        min(fits, key=lambda column: column.rank)
        for place, heading in headings
        if (fits := [c for name in wanted.names if (c := fit(name, place, heading))])
    ]
    spread = wanted.spread
    if spread and not any(column.name == spread.key for column in claims):
        exact = {column.place for column in claims if column.rank == EXACT}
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


def fit(name: str, place: int, heading: Heading) -> Column | None:
    """The column, if its heading can stand for the name."""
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
                if column := fit(value, place, rest):
                    return replace(column, heading=heading, label=label)
    return None


def resembles(heading: Heading, name: str) -> bool:
    """Whether a column that does not fit a name was surely meant to."""
    stem, unit = parts(name)
    if unit is None or heading.is_about_something_else:
        return False
    if heading.stem in _UNUSABLE.get(stem, ()):
        return True
    if heading.unit not in (None, *UNITS[unit]):
        return heading.stem == stem
    names = [stem, *(other for other in other_names(name) if len(other) > 3)]
    if len(stem) == 1 and stem in heading.words[1:] and not heading.unit:
        return False  # gyro_x
    if not set(names).isdisjoint(heading.words):
        return True
    long_names = [other for other in names if len(other) > 3]
    return bool(difflib.get_close_matches(heading.stem, long_names, 1, 0.8))
