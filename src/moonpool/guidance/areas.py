"""Areas and lines drawn on a map: GeoJSON (RFC 7946) and KML, placed on the site's plane."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from moonpool.config.geodesy import require_origin, to_site
from moonpool.config.site import Origin
from moonpool.errors import InputError

MOST_BYTES = 20_000_000
MOST_POINTS = 50_000

Points = Sequence[Sequence[float]]
"""East and north, in metres."""
_Drawn = tuple[str, bool, list[Any]]
"""A name, whether it is an area, and its rings or its line as longitudes and latitudes."""


@dataclass(frozen=True)
class Area:
    """A polygon to cover."""

    name: str
    outline: Points
    holes: Sequence[Points] = ()


@dataclass(frozen=True)
class Line:
    """A route to follow."""

    name: str
    points: Points


def read_shapes(path: Path, origin: Origin | None) -> list[Area | Line]:
    """The polygons and lines of a GeoJSON, KML or KMZ file, in its order."""
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
                with archive.open(names[0]) as member:
                    data = member.read(MOST_BYTES + 1)
        else:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path.") from None
    except (IndexError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: holds no KML that can be read. Save it as KML.") from None
    return parse_shapes(data, origin, str(path))


def parse_shapes(data: bytes | str, origin: Origin | None, source: str) -> list[Area | Line]:
    """The same from a file's contents; `source` names it in messages."""
    require_origin(origin)
    try:
        if len(data) > MOST_BYTES:
            raise InputError(f"larger than the limit of {MOST_BYTES:,} bytes. Simplify it.")
        start = data[:200] if isinstance(data, str) else data[:200].decode("ascii", "ignore")
        is_kml = start.lstrip("\ufeff\0 \t\r\n").startswith("<")
        drawn = list(_kml(data) if is_kml else _geojson(_json(data), ""))
        if (count := sum(len(part) for _, _, parts in drawn for part in parts)) > MOST_POINTS:
            raise InputError(f"has {count:,} points; the limit is {MOST_POINTS:,}. Simplify it.")
        if not drawn:
            raise InputError("holds no polygon and no line. Draw one.")
        return [_placed(shape, origin) for shape in drawn]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(
            f"{source}: a geometry is malformed. Each point needs a longitude and a latitude, in "
            "that order, and a polygon is a list of rings."
        ) from None


def _placed(drawn: _Drawn, origin: Origin | None) -> Area | Line:
    name, is_area, parts = drawn
    if not all(parts) or any(isinstance(point, str) for part in parts for point in part):
        raise ValueError
    first, *holes = (
        to_site([float(p[1]) for p in part], [float(p[0]) for p in part], origin).tolist()
        for part in parts
    )
    return Area(name, first, holes) if is_area else Line(name, first)


def _json(data: bytes | str) -> Any:
    try:
        return json.loads(data.lstrip("\ufeff") if isinstance(data, str) else data)
    except ValueError as error:
        raise InputError(f"is not GeoJSON or KML ({error}). Export it as one, in UTF-8.") from None


def _geojson(node: Any, name: str) -> Iterator[_Drawn]:
    kind = node["type"] if node else ""
    if kind == "Feature":
        own = node.get("properties") or {}
        yield from _geojson(node["geometry"], str(own.get("name") or own.get("Name") or ""))
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in node["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _geojson(member, name)
    elif (single := kind.removeprefix("Multi")) in ("Polygon", "LineString"):
        for part in [node["coordinates"]] if single == kind else node["coordinates"]:
            yield (name, True, part) if single == "Polygon" else (name, False, [part])
    elif node and single != "Point":
        raise InputError(f"{kind!r:.40} is no type of GeoJSON. Correct it.")


class _NoEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, public: str, system: str) -> None:
        raise InputError("has a DOCTYPE, which KML does not use. Remove it.")


def _kml(data: bytes | str) -> Iterator[_Drawn]:
    try:
        root = ElementTree.fromstring(data, ElementTree.XMLParser(target=_NoEntities()))
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid KML ({error}). Export it again.") from None
    for mark in root.iterfind(".//{*}Placemark"):
        name = (mark.findtext("{*}name") or "").strip()
        for shape in mark.iter():
            kind = shape.tag.rpartition("}")[2]
            if kind == "Polygon":
                (outline,) = _rings(shape, "{*}outerBoundaryIs//")
                yield name, True, [outline, *_rings(shape, "{*}innerBoundaryIs//")]
            elif kind == "LineString":
                yield name, False, _rings(shape, "")


def _rings(shape: ElementTree.Element, under: str) -> list[Any]:
    texts = (found.text or "" for found in shape.iterfind(under + "{*}coordinates"))
    return [[word.split(",") for word in re.sub(r",\s+", ",", text).split()] for text in texts]
