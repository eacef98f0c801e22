"""Model files: this project's YAML, or MoorDyn v2 input.

A MoorDyn file must have lines in series, from one coupled point to a free or a fixed end.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from moonpool.config.cable import Attachment, PointMass, Section, TetherModel, Water
from moonpool.config.schema import Model, validate
from moonpool.config.text import read_text
from moonpool.config.yaml_file import MAX_BYTES, read_yaml
from moonpool.errors import InputError
from moonpool.tether.line import Tether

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
_KINDS = {
    **dict.fromkeys(("fixed", "fix", "anchor"), "fixed"),
    **dict.fromkeys(("coupled", "cpld", "vessel", "ves", "fairlead"), "coupled"),
    **dict.fromkeys(("free", "point", "connect", "con"), "free"),
}
_OPTIONS = {
    **dict.fromkeys(("g", "gravity"), "gravity_mps2"),
    **dict.fromkeys(("rho", "rhow", "wtrdnsty"), "density_kg_per_m3"),
    **dict.fromkeys(("wtrdpth", "depth"), "depth_m"),
    **dict.fromkeys(("kbot", "kb"), "stiffness_pa_per_m"),
    **dict.fromkeys(("cbot", "cb"), "damping_pa_s_per_m"),
    "frictioncoefficient": "friction",
}
_SOLVER_OPTIONS = re.compile(
    "dtm?|cfl|tscheme|writelog|writeunits|dtout|disableout(put|time)|dtwave|unifycurrentgrid|"
    "(dt|tmax|cdscale|thresh|gendynamic|file)ic|ic(dt|tmax|dfac|thresh|gendynamic|file)|fricdamp"
)
"""These steer MoorDyn's own numerics and output, and are passed over."""
_ONLY_VALUE = {"wavekin": 0.0, "currents": 0.0, "statdynfricscale": 1.0}


def read_model(path: Path | str) -> TetherModel:
    """The model in a file. Its content, not its name, says which format it has."""
    path = Path(path)
    text = read_text(path, MAX_BYTES)
    if is_moordyn(text):
        return parse_moordyn(text, str(path))
    return validate(TetherModel, read_yaml(path), str(path))


def start(model: TetherModel, top_m: ArrayLike) -> Tether:
    """A model's cable, at rest in equilibrium below `top_m`."""
    far = model.end_body if model.anchor_m is None else model.anchor_m
    return Tether(model.cable, top_m, far, water=model.water, solver=model.solver)


@dataclass(frozen=True)
class _Row:
    where: str
    words: list[str]

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.where}: {problem}")

    def need(self, columns: str) -> None:
        if len(self.words) < len(columns.split()):
            self.refuse(f"too few columns. MoorDyn v2 has: {columns}.")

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


def parse_moordyn(text: str, source: str) -> TetherModel:
    """The model in a MoorDyn text; `source` names it in messages."""
    tables = _tables(text, source)
    water = _water(tables["options"], source)
    types = _by_name(tables["types"], "TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx")
    points = _by_name(tables["points"], "ID Type X Y Z Mass Volume CdA Ca")
    lines = _by_name(tables["lines"], "ID LineType AttachA AttachB UnstrLen NumSegs")
    chain = _chain(points, list(lines.values()), source)[::-1]

    sections: list[Section] = []
    attachments = []
    for line, point in chain:
        if sections:
            place = sum(section.length_m for section in sections)
            attachments.append(point.build(Attachment, from_end_m=place, **_mass(point, water)))
        if line.words[1] not in types:
            line.refuse(f"no line type is called '{line.words[1]}'. Add it to LINE TYPES.")
        sections.append(_section(types[line.words[1]], line))
    end = chain[0][1]
    model = {"cable": {"sections": sections, "attachments": attachments}, "water": water}
    if _kind(end) == "free":
        body = end.build(PointMass, **_mass(end, water))
        return validate(TetherModel, {**model, "end_body": body}, source)
    return validate(TetherModel, {**model, "anchor_m": _anchor(end, water)}, source)


def _heading(line: str) -> str | None:
    title = " ".join(["", *line.split("#")[0].upper().replace("-", " ").split()])
    found = (key for key, names in _HEADINGS.items() if any(f" {n}" in title for n in names))
    return None if "INPUT FILE" in title else next(found, None)


def _tables(text: str, source: str) -> dict[str, list[_Row]]:
    tables: dict[str, list[_Row]] = {key: [] for key in _HEADINGS}
    table, titles = None, 0
    for number, line in enumerate(text.split("\n"), 1):
        row = _Row(f"{source}:{number}", line.split("#")[0].split())
        if line.lstrip().startswith("---"):
            table = _heading(line)
            titles = 0 if table in ("options", "outputs") else 2
        elif titles and line.strip():
            titles -= 1
            if table and any(re.fullmatch(r"[-+]?[\d.]+", word) for word in row.words):
                row.refuse(
                    "data where a title should be. Put a line of names and one of units first."
                )
        elif table and row.words:
            if table not in _UNDERSTOOD:
                row.refuse(f"{table} are not supported. Keep only lines and points.")
            tables[table].append(row)
    for key in ("types", "points", "lines"):
        if not tables[key]:
            raise InputError(f"{source}: has no {_HEADINGS[key][0]} table, or it is empty. Add it.")
    return tables


def _by_name(rows: list[_Row], columns: str) -> dict[str, _Row]:
    named: dict[str, _Row] = {}
    for row in rows:
        row.need(columns)
        if named.setdefault(row.words[0], row) is not row:
            row.refuse(f"'{row.words[0]}' is defined twice. Rename or remove one.")
    return named


def _water(rows: list[_Row], source: str) -> Water:
    bed: dict[str, float] = {"friction": 0.0}
    for row in rows:
        row.need("value name")
        name, key = row.words[1], row.words[1].lower()
        if key in _OPTIONS:
            bed[_OPTIONS[key]] = row.number(0, name)
        elif not _SOLVER_OPTIONS.fullmatch(key) and (
            key not in _ONLY_VALUE or row.number(0, name) != _ONLY_VALUE[key]
        ):
            row.refuse(f"the option {name} is not supported. Remove it, or use a YAML model.")
    water = {key: bed.pop(key) for key in ("gravity_mps2", "density_kg_per_m3") if key in bed}
    return validate(Water, {**water, "seabed": bed if bed.get("depth_m") else None}, source)


def _kind(point: _Row) -> str:
    if point.words[1].lower() not in _KINDS:
        point.refuse(
            f"a point of type {point.words[1]} is not supported. Use Coupled, Free or Fixed."
        )
    return _KINDS[point.words[1].lower()]


def _chain(points: dict[str, _Row], lines: list[_Row], source: str) -> list[tuple[_Row, _Row]]:
    """Each line with the point at its far end, from the top down."""
    meeting: dict[str, list[_Row]] = {name: [] for name in points}
    for line in lines:
        for name in line.words[2:4]:
            if name not in points:
                line.refuse(f"'{name}' is not a point; rods are not supported. Give a point's ID.")
            meeting[name].append(line)
    tops = [name for name, point in points.items() if _kind(point) == "coupled"]
    if len(tops) != 1:
        raise InputError(
            f"{source}: has {len(tops)} coupled points. Make only the top end Coupled."
        )
    chain: list[tuple[_Row, _Row]] = []
    here, came = tops[0], None
    while onward := [line for line in meeting[here] if line is not came]:
        if len(onward) > 1:
            points[here].refuse(
                f"lines branch at point {here}. Only lines in series are supported."
            )
        if _kind(points[here]) == "fixed":
            points[here].refuse("a fixed point between lines is not supported. Make it Free.")
        came = onward[0]
        here = came.words[3] if came.words[2] == here else came.words[2]
        chain.append((came, points[here]))
    joined = {line.where for line, _ in chain}
    for line in lines:
        if line.where not in joined:
            line.refuse("this line does not lead to the coupled point. Join it, or remove it.")
    return chain


def _section(kind: _Row, line: _Row) -> Section:
    names = ("Diam", "Mass/m", "EA", "BA", "EI", "Cd", "Ca", "CdAx", "CaAx")
    diameter, mass, ea, damping, ei, cd, ca, cd_axial, ca_axial = (
        kind.number(column, name) for column, name in enumerate(names, 1)
    )
    if len(kind.words) > 10 and kind.number(10, "Cl"):
        kind.refuse("vortex-induced vibration (Cl) is not supported. Set it to 0.")
    length, count = line.number(4, "UnstrLen"), line.number(5, "NumSegs")
    if damping < 0:  # A damping ratio, of one segment.
        damping *= -abs(length) / max(count, 1) * math.sqrt(abs(ea * mass))
    both = _Row(f"{kind.where} and line {line.where.rpartition(':')[2]}", [])
    return both.build(
        Section,
        length_m=length,
        segments=count,
        diameter_m=diameter,
        mass_kg_per_m=mass,
        axial_stiffness_n=ea,
        axial_damping_ns=damping,
        bending_stiffness_nm2=ei,
        normal_drag=cd,
        tangential_drag=cd_axial,
        normal_added_mass=ca,
        tangential_added_mass=ca_axial,
    )


def _mass(point: _Row, water: Water) -> dict[str, float]:
    if len(point.words) > 9 and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", point.words[9]):
        point.refuse("forces on a point (FX, FY, FZ) are not supported. Remove those columns.")
    mass, displaced = point.number(5, "Mass"), point.number(6, "Volume") * water.density_kg_per_m3
    if displaced < 0:
        point.refuse("Volume is negative. Give 0 or more.")
    return {
        "mass_kg": mass,
        "weight_n": (mass - displaced) * water.gravity_mps2,
        "added_mass_kg": displaced * point.number(8, "Ca"),
        "drag_area_m2": point.number(7, "CdA"),
    }


def _anchor(point: _Row, water: Water) -> tuple[float, float, float]:
    on_bed = water.seabed is not None and point.words[4].lower() in ("seabed", "depth")
    z = -water.seabed.depth_m if water.seabed and on_bed else point.number(4, "Z")
    if water.seabed is not None and z < -water.seabed.depth_m:
        point.refuse(f"the anchor is below the seabed. Raise it, or set WtrDpth to {-z:g}.")
    return point.number(2, "X"), point.number(3, "Y"), z
