"""A MoorDyn file as a cable: lines in series, from one coupled point to a free or a fixed end."""

import math
import re

from moonpool.config.cable import Attachment, PointMass, Section, TetherModel, Water
from moonpool.config.schema import validate
from moonpool.errors import InputError
from moonpool.tether.moordyn.options import read_water
from moonpool.tether.moordyn.sections import Row, read_sections

_KINDS = {
    **dict.fromkeys(("fixed", "fix", "anchor"), "fixed"),
    **dict.fromkeys(("coupled", "cpld", "vessel", "ves", "fairlead"), "coupled"),
    **dict.fromkeys(("free", "point", "connect", "con"), "free"),
}


def parse_moordyn(text: str, source: str) -> TetherModel:
    """The model in a MoorDyn text; `source` names it in messages."""
    tables = read_sections(text, source)
    water = read_water(tables["options"], source)
    types = _by_name(tables["types"], "TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx")
    points = _by_name(tables["points"], "ID Type X Y Z Mass Volume CdA Ca")
    lines = _by_name(tables["lines"], "ID LineType AttachA AttachB UnstrLen NumSegs")
    chain = _chain(points, list(lines.values()), source)[::-1]

    sections: list[Section] = []
    attachments, place = [], 0.0
    for line, point in chain:
        if sections:
            place += sections[-1].length_m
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


def _by_name(rows: list[Row], columns: str) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        row.need(columns)
        if named.setdefault(row.words[0], row) is not row:
            row.refuse(f"'{row.words[0]}' is defined twice. Rename or remove one.")
    return named


def _kind(point: Row) -> str:
    if point.words[1].lower() not in _KINDS:
        point.refuse(
            f"a point of type {point.words[1]} is not supported. Use Coupled, Free or Fixed."
        )
    return _KINDS[point.words[1].lower()]


def _chain(points: dict[str, Row], lines: list[Row], source: str) -> list[tuple[Row, Row]]:
    """Each line with the point at its far end, from the top down."""
    meeting: dict[str, list[Row]] = {name: [] for name in points}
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
    chain: list[tuple[Row, Row]] = []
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


def _section(kind: Row, line: Row) -> Section:
    names = ("Diam", "Mass/m", "EA", "BA", "EI", "Cd", "Ca", "CdAx", "CaAx")
    diameter, mass, ea, damping, ei, cd, ca, cd_axial, ca_axial = (
        kind.number(column, name) for column, name in enumerate(names, 1)
    )
    if len(kind.words) > 10 and kind.number(10, "Cl"):
        kind.refuse("vortex-induced vibration (Cl) is not supported. Set it to 0.")
    length, count = line.number(4, "UnstrLen"), line.number(5, "NumSegs")
    if damping < 0:  # A damping ratio, of one segment.
        damping *= -abs(length) / max(count, 1) * math.sqrt(abs(ea * mass))
    both = Row(f"{kind.where} and line {line.where.rpartition(':')[2]}", [])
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


def _mass(point: Row, water: Water) -> dict[str, float]:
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


def _anchor(point: Row, water: Water) -> tuple[float, float, float]:
    on_bed = water.seabed is not None and point.words[4].lower() in ("seabed", "depth")
    z = -water.seabed.depth_m if water.seabed and on_bed else point.number(4, "Z")
    if water.seabed is not None and z < -water.seabed.depth_m:
        point.refuse(f"the anchor is below the seabed. Raise it, or set WtrDpth to {-z:g}.")
    return point.number(2, "X"), point.number(3, "Y"), z
