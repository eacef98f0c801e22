"""The sections of a MoorDyn file, as rows whose columns are in the order of version 2."""

import math
import re
from dataclasses import dataclass
from typing import Any, NoReturn

from moonpool.config.schema import Model, validate
from moonpool.errors import InputError

_HEADINGS = {
    "types": ("LINE TYPES", "LINE DICTIONARY"),
    "rod types": ("ROD TYPES", "ROD DICTIONARY"),
    "bodies": ("BODIES", "BODY LIST", "BODY PROPERTIES"),
    "rods": ("RODS", "ROD LIST", "ROD PROPERTIES"),
    "points": (
        "POINTS",
        "POINT LIST",
        "POINT PROPERTIES",
        "CONNECTION PROPERTIES",
        "NODE PROPERTIES",
    ),
    "lines": ("LINES", "LINE LIST", "LINE PROPERTIES"),
    "failures": ("FAILURE",),
    "control channels": ("CONTROL",),
    "external loads": ("EXTERNAL LOADS",),
    "Syrope initial conditions": ("SYROPE",),
    "options": ("OPTIONS",),
    "outputs": ("OUTPUT",),
}
_UNDERSTOOD = {"types", "points", "lines", "options", "outputs", "rod types"}
MAX_ROWS = 5000
_COUNT = re.compile(r"\d+ N[a-z]+( .*)?", re.IGNORECASE)
"""Version 1 may begin a table with its length, as in `3 NLines`."""
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    where: str
    words: list[str]

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.where}: {problem}")

    def need(self, columns: str, version: int = 2) -> None:
        if len(self.words) < len(columns.split()):
            self.refuse(f"too few columns. MoorDyn version {version} has: {columns:.200}.")

    def number(self, column: int, name: str) -> float:
        word = self.words[column]
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            self.refuse(
                f"{name} is '{word:.40}'. Give one plain number: tables, nonlinear and "
                "viscoelastic properties are not supported."
            )
        return value

    def build(self, model: type[Model], **values: Any) -> Model:
        return validate(model, values, self.where)


def is_moordyn(text: str) -> bool:
    dashed = (line for line in text.split("\n") if line.lstrip().startswith("---"))
    return any(map(_heading, dashed))


def _heading(line: str) -> str | None:
    title = " ".join(["", *line.split("#")[0].upper().replace("-", " ").split()])
    found = (key for key, names in _HEADINGS.items() if any(f" {n}" in title for n in names))
    return None if "INPUT FILE" in title else next(found, None)


def read_sections(text: str, source: str) -> dict[str, list[Row]]:
    """The rows of each section. A table's titles say which version's columns it has."""
    tables: dict[str, list[Row]] = {key: [] for key in _HEADINGS}
    table, titles = None, list[list[str]]()
    for number, line in enumerate(text.split("\n"), 1):
        row = Row(f"{source}:{number}", re.split("[#!]", line, maxsplit=1)[0].split())
        if line.lstrip().startswith("---"):
            table, titles = _heading(line), []
        elif not table or table == "outputs" or not line.strip():
            continue
        elif table != "options" and len(titles) < 2:
            if not titles and _COUNT.fullmatch(" ".join(row.words)):
                continue
            if any(map(_NUMBER.fullmatch, row.words)):
                row.refuse(
                    "data where a title should be. Put a line of names and one of units first."
                )
            titles.append(line.lower().split())
        elif row.words:
            if table not in _UNDERSTOOD:
                row.refuse(f"{table} are not supported. Keep only lines and points.")
            if len(tables[table]) == MAX_ROWS:
                row.refuse(f"more than the limit of {MAX_ROWS:,} rows in a section. Remove some.")
            tables[table].append(_as_version_2(table, titles[0], row) if titles else row)
    for key in ("types", "points", "lines"):
        if not tables[key]:
            raise InputError(f"{source}: has no {_HEADINGS[key][0]} table, or it is empty. Add it.")
    return tables


def _as_version_2(table: str, titles: list[str], row: Row) -> Row:
    words = row.words
    if table == "types" and {"can", "cat", "cdn", "cdt"} <= set(titles):
        places = [titles.index(name) for name in ("cdn", "can", "cdt", "cat")]
        row.need(" ".join(titles[: max(5, max(places) + 1)]), 1)
        bending = words[titles.index("ei")] if "ei" in titles[: len(words)] else "0"
        words = [*words[:5], bending, *(words[place] for place in places)]
    elif table == "points" and len(words) >= 12 and all(map(_NUMBER.fullmatch, words[7:12])):
        if any(row.number(column, "a force") for column in (7, 8, 9)):
            row.refuse("forces on a point (FX, FY, FZ) are not supported. Set them to 0.")
        words = [*words[:7], *words[10:12]]
    elif table == "lines" and "len" in "".join(titles[2:3]):
        row.need("Line LineType UnstrLen NumSegs NodeAnch NodeFair", 1)
        words = [words[column] for column in (0, 1, 4, 5, 2, 3)]
    return Row(row.where, words)
