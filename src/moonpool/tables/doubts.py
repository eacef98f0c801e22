"""What is doubtful in a header is refused, and what is assumed or left out is reported."""

from dataclasses import replace

from moonpool.tables.columns import Column, Wanted, fit
from moonpool.tables.header import NUMBER, Header
from moonpool.tables.vocabulary import (
    CLOCK,
    TIME,
    UNITS,
    Heading,
    key,
    parts,
    unit_in,
)

_LISTED = 8
_ASSUMED = {"m": "metres", "s": "seconds", "deg": "degrees"}
_NEEDS_UNIT = ("traveltime", "roll", "pitch", "yaw")
"""Each has two usual units, so neither is assumed."""


def settle(header: Header, wanted: Wanted, below: list[str]) -> tuple[Header, bool]:
    """Refuse or report all that is doubtful. Also says whether `below` is a row of units."""
    units = [unit_in(cell) for cell in below]
    has_units = any(units) and not any(NUMBER.fullmatch(cell) for cell in below)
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
    missing = [name for name in wanted.names if parts(name)[0] not in stems]
    header.refuse_near_misses(missing)
    _report_unused(header, found, missing)
    return header, has_units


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


def _report_unused(header: Header, found: set[str], missing: list[str]) -> None:
    """Warn of each column that could have been meant."""
    spread, perhaps = any(column.label for column in header.columns), []
    for heading in (heading for heading in header.unused() if heading.stem != "date"):
        if rivals := [name for name in found if parts(name)[1] and fit(name, 0, heading)]:
            header.warn(
                f"the column {heading.text!r:.60} is not used: another gives {min(rivals)}."
            )
        elif spread or any(_could_be(heading, name) for name in missing):
            perhaps.append(f"{heading.text!r:.60}")
    if perhaps:
        more = f" and {len(perhaps) - _LISTED} more" * (len(perhaps) > _LISTED)
        header.warn(f"these columns are not used: {', '.join(perhaps[:_LISTED])}{more}.")


def _could_be(heading: Heading, name: str) -> bool:
    stem, unit = parts(name)
    words = {stem, "pressure"} if stem == "depth" else {stem}
    return bool(unit) and (heading.unit in UNITS[unit or ""] or not words.isdisjoint(heading.words))
