"""The options of a MoorDyn file: the water and the seabed, and those that move nothing."""

import re
from typing import NoReturn

from moonpool.config.cable import Water
from moonpool.config.schema import validate
from moonpool.tether.moordyn.sections import Row

_OPTIONS = {
    **dict.fromkeys(("g", "gravity"), "gravity_mps2"),
    **dict.fromkeys(("rho", "rhow", "wtrdnsty", "wtrdens"), "density_kg_per_m3"),
    **dict.fromkeys(("wtrdpth", "depth"), "depth_m"),
    **dict.fromkeys(("kbot", "kb"), "stiffness_pa_per_m"),
    **dict.fromkeys(("cbot", "cb"), "damping_pa_s_per_m"),
    "frictioncoefficient": "friction",
}
_PASSED_OVER = re.compile(
    "dtm?|cfl|tscheme|dtwave|unifycurrentgrid|fricdamp|cv|inertialf(_rampt)?|"
    "(dt|tmax|cdscale|thresh|gendynamic|file)ic|ic(dt|tmax|dfac|thresh|gendynamic|file)|"
    "echo|sumprint|writelog|writeunits|dtout|outswitch|disableout(put|time)"
)
"""These steer MoorDyn's own numerics and output."""
_SWITCHES = ("wavekin", "currents", "waterkin", "seafloorfile")
_OFF = re.compile(r"(0+\.?0*|none|null|false|unused)?", re.IGNORECASE)
_FRICTIONS = ("mu_kt", "mu_ka")
_STATIC_FRICTION = ("statdynfricscale", "mc")


def read_water(rows: list[Row], source: str) -> Water:
    """An option that would move the cable in a way that is not modelled is refused."""
    bed: dict[str, float] = {"friction": 0.0}
    later: dict[str, Row] = {}
    for row in rows:
        row.need("value name")
        value, name, key = row.words[0].strip("\"'"), row.words[1], row.words[1].lower()
        if value.lower() == "default" or _PASSED_OVER.fullmatch(key):
            continue
        if key in _OPTIONS:
            bed[_OPTIONS[key]] = row.number(0, name)
        elif key in _FRICTIONS or key in _STATIC_FRICTION:
            later[key] = row
        elif key not in _SWITCHES or not _OFF.fullmatch(value):
            _refuse(row)
    water = {key: bed.pop(key) for key in ("gravity_mps2", "density_kg_per_m3") if key in bed}
    if not bed.get("depth_m"):
        return validate(Water, {**water, "seabed": None}, source)
    bed["friction"] = _friction(later, bed["friction"])
    return validate(Water, {**water, "seabed": bed}, source)


def _friction(rows: dict[str, Row], friction: float) -> float:
    """The seabed has one coefficient: across and along the line, at rest and sliding."""
    across, along = (rows[key].number(0, key) if key in rows else 0.0 for key in _FRICTIONS)
    if across != along:
        row = rows.get("mu_ka") or rows["mu_kt"]
        row.refuse("mu_kT and mu_kA differ, which is not supported. Make them equal.")
    friction = across or friction
    for key in _STATIC_FRICTION:
        if friction and key in rows and rows[key].number(0, key) != 1:
            _refuse(rows[key])
    return friction


def _refuse(row: Row) -> NoReturn:
    row.refuse(f"the option {row.words[1]:.40} is not supported. Remove it, or use a YAML model.")
