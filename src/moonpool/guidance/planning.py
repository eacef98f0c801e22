"""Lanes that cover areas, by boustrophedon cells (Choset 2000). No on-board node imports this."""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Polygon, affinity

from moonpool.config.mission import MOST_WAYPOINTS, Stop
from moonpool.config.schema import validate
from moonpool.config.site import Origin
from moonpool.config.yaml_file import parse_yaml
from moonpool.errors import InputError
from moonpool.guidance.areas import Area, Line, parse_shapes
from moonpool.guidance.mission_file import mission_of, placed

XY = tuple[float, float]
_Lane = tuple[XY, XY]
_Turn = tuple[XY, float]
"""A place, and how near to pass it."""

# Shares of the spacing, all assumed.
MARGIN = 0.1
"""The route keeps this far inside the area, up to `MOST_MARGIN_M`."""
ROUNDING = 0.2
"""A turn passes this near to the end of a lane, up to `MOST_ROUNDING_M`."""
GAP = 0.7
"""What lies further than this from the route gets a lane of its own."""
MOST_MARGIN_M, MOST_ROUNDING_M = 0.5, 2.0
MOST_CORNERS = 2000


def plan(
    shapes: Sequence[Area | Line],
    spacing_m: float | None,
    depth_m: float | None = None,
    altitude_m: float | None = None,
    bearing_deg: float | None = None,
    speed_mps: float | None = None,
) -> tuple[Stop, ...]:
    """Waypoints that cover each area and follow each line. Only the first and last are stops."""
    if (depth_m is None) == (altitude_m is None):
        raise InputError("give a depth or an altitude, and not both.")
    level = {"depth_m": depth_m, "altitude_m": altitude_m, "speed_mps": speed_mps}
    first = validate(Stop, {**level, "face_path": True}, "")
    if spacing_m is None and any(isinstance(shape, Area) for shape in shapes):
        raise InputError("an area needs a spacing of lanes. Give one.")
    if spacing_m is not None and not 0 < spacing_m < 1e6:
        raise InputError(f"the spacing is {spacing_m:g} m. Give one above zero.")
    if not math.isfinite(bearing_deg or 0.0):
        raise InputError("the bearing is not a number. Give compass degrees.")
    turns = _route(shapes, spacing_m or 2.5, bearing_deg)
    stops = (0, len(turns) - 1)
    return tuple(
        first.model_copy(
            update={
                "east_m": round(east, 3) + 0.0,
                "north_m": round(north, 3) + 0.0,
                "pass_m": 0.0 if i in stops else round(within, 3),
            }
        )
        for i, ((east, north), within) in enumerate(turns)
    )


def from_text(text: str, origin: Origin | None, source: str, **how: Any) -> tuple[Stop, ...]:
    """Waypoints in metres from a mission file's text, or from a map's by `plan(..., **how)`."""
    start = text.lstrip("\ufeff \t\r\n")
    if start.startswith("<") or (start.startswith("{") and '"type"' in start):
        return plan(parse_shapes(text, origin, source), **{"spacing_m": None, **how})
    return placed(mission_of(parse_yaml(text, source), source).waypoints, origin)


def polygon_of(area: Area) -> Polygon:
    """Refuses an area that has no clear inside."""
    name = f"the area '{area.name}'" if area.name else "the area"
    rings = [np.asarray(ring, float) for ring in (area.outline, *area.holes)]
    if not all(len(np.unique(ring, axis=0)) >= 3 and (abs(ring) < 1e7).all() for ring in rings):
        raise InputError(f"{name} has a ring without three finite corners. Draw it again.")
    polygon = Polygon(rings[0], rings[1:])
    if not polygon.is_valid:
        reason, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
        east, north = map(float, place.split()[:2])
        fault = "crosses itself" if "intersection" in reason else "is not a simple polygon"
        raise InputError(
            f"{name} {fault} ({reason.lower()}) at {east:.1f} m east and {north:.1f} m north of "
            "the origin. Draw it again, with its corners in order and its holes inside it."
        )
    if polygon.area < 1e-3 * polygon.length:
        raise InputError(f"{name} has no width. Draw it again, or draw a line.")
    return polygon


def _route(shapes: Sequence[Area | Line], spacing_m: float, bearing: float | None) -> list[_Turn]:
    polygons = {i: polygon_of(shape) for i, shape in enumerate(shapes) if isinstance(shape, Area)}
    holes = shapely.union_all([Polygon(h) for p in polygons.values() for h in p.interiors])
    margin_m = min(MARGIN * spacing_m, MOST_MARGIN_M)
    outside = _Router(shapely.box(-1e7, -1e7, 1e7, 1e7).difference(holes.simplify(margin_m / 4)))
    turns: list[_Turn] = []
    for i, shape in enumerate(shapes):
        if isinstance(shape, Line):
            within_m = min(ROUNDING * spacing_m, MOST_ROUNDING_M)
            part = [((float(p[0]), float(p[1])), within_m) for p in shape.points]
            if len({place for place, _ in part}) < 2 or not (np.abs(shape.points) < 1e7).all():
                raise InputError("a line needs two finite points. Draw it again.")
        else:
            part = _cover(polygons[i], spacing_m, bearing, turns[-1][0] if turns else (0.0, 0.0))
        if turns:
            turns += [(place, margin_m / 2) for place in outside.via(turns[-1][0], part[0][0])]
        for turn in part:
            if not turns or math.dist(turn[0], turns[-1][0]) > 2e-3:
                turns.append(turn)
        _require_few(len(turns))
    if not turns:
        raise InputError("there is nothing to plan. Draw an area or a line.")
    return turns


def _require_few(count: float) -> None:
    if count > MOST_WAYPOINTS:
        raise InputError(
            f"the plan needs at least {count:,.0f} waypoints, and the limit is {MOST_WAYPOINTS:,}. "
            "Widen the spacing, or simplify or split the shape."
        )


def _cover(polygon: Polygon, spacing_m: float, bearing: float | None, start: XY) -> list[_Turn]:
    """The work is done in a frame that is turned so that the lanes run along x."""
    if bearing is None:
        with np.errstate(all="ignore"):  # GEOS divides by zero for a side along an axis
            corners = shapely.get_coordinates(polygon.minimum_rotated_rectangle)
        east, north = max(np.diff(corners, axis=0)[:2], key=lambda side: math.hypot(*side))
        bearing = math.degrees(math.atan2(east, north))
    spin = complex(math.sin(math.radians(bearing)), math.cos(math.radians(bearing)))
    area = affinity.rotate(polygon, bearing - 90, origin=(0, 0))
    _require_few(2 * (area.bounds[3] - area.bounds[1]) / spacing_m - 2)
    inner, margin_m = _inset(area, min(MARGIN * spacing_m, MOST_MARGIN_M))
    router, here = _Router(inner), complex(*start) / spin
    within_m = min(ROUNDING * spacing_m, MOST_ROUNDING_M)
    cells = _cells(inner, spacing_m)
    for _ in range(4):
        _require_few(2 * sum(map(len, cells)))
        turns: list[_Turn] = []
        for place in _in_order(cells, (here.real, here.imag)):
            if turns:
                turns += [(corner, margin_m / 2) for corner in router.via(turns[-1][0], place)]
            turns.append((place, within_m))
        _require_few(len(turns))
        ends = np.array([place for place, _ in turns])
        legs = shapely.linestrings(np.stack([ends[:-1], ends[1:]], axis=1))
        missed = area.difference(
            shapely.union_all(shapely.buffer(legs, GAP * spacing_m, quad_segs=4))
        )
        if missed.area < 0.008 * area.area:
            break
        for gap in shapely.get_parts(missed):
            if gap.area > min(0.05 * spacing_m**2, 0.002 * area.area):
                near = gap.buffer(2 * margin_m).intersection(inner)
                cells += _cells(near, spacing_m) if near.area else []
    found = [(complex(*place) * spin, within) for place, within in turns]
    return [((place.real, place.imag), within) for place, within in found]


def _inset(area: Polygon, margin_m: float) -> tuple[Polygon, float]:
    """The area less a margin, which narrows until no part is cut off or lost."""
    for _ in range(3):
        inner = area.buffer(-margin_m, join_style="mitre").simplify(margin_m / 4)
        if isinstance(inner, Polygon) and not inner.is_empty:
            lost = area.difference(inner.buffer(2 * margin_m, join_style="mitre"))
            if lost.area < 0.002 * area.area:
                return inner, margin_m
        margin_m /= 4
    return area, margin_m


def _cells(part: Any, spacing_m: float) -> list[list[_Lane]]:
    """Lanes over a region, in runs that no hole or bay divides."""
    left, bottom, right, top = part.bounds
    count = max(math.ceil((top - bottom) / spacing_m - 1e-3), 1)
    cells: list[list[_Lane]] = []
    before: list[list[_Lane]] = []
    for row in range(count):
        y = (bottom + top) / 2 + (row - (count - 1) / 2) * spacing_m
        cut = shapely.get_parts(part.intersection(LineString([(left - 1, y), (right + 1, y)])))
        lanes = sorted(((p.bounds[0], y), (p.bounds[2], y)) for p in cut if p.length > 0)
        now = []
        for lane in lanes:
            beside = [cell for cell in before if _overlap(cell[-1], lane)]
            alone = len(beside) == 1 and sum(_overlap(beside[0][-1], x) for x in lanes) == 1
            if not alone:
                cells.append([])
            now.append(beside[0] if alone else cells[-1])
        for cell, lane in zip(now, lanes, strict=True):
            cell.append(lane)
        before = now
        _require_few(2 * sum(map(len, cells)))
    return cells


def _overlap(a: _Lane, b: _Lane) -> bool:
    return a[0][0] < b[1][0] and b[0][0] < a[1][0]


def _in_order(cells: list[list[_Lane]], here: XY) -> Iterator[XY]:
    """The ends of the lanes, to and fro. Each cell is entered by the nearest corner left."""
    doors = np.array([[*cell[0], *cell[-1]] for cell in cells])
    for _ in cells:
        away = np.linalg.norm(doors - here, axis=2)
        number, door = divmod(int(away.argmin()), 4)
        doors[number] = np.inf
        for row, lane in enumerate(cells[number][:: 1 if door < 2 else -1]):
            here = lane[(door + row + 1) % 2]
            yield from (lane[(door + row) % 2], here)


class _Router:
    """Shortest ways within a region, by A* over its corners."""

    def __init__(self, region: Any) -> None:
        self._region = region.buffer(1e-4, join_style="mitre")
        shapely.prepare(self._region)
        self._corners = np.unique(shapely.get_coordinates(region), axis=0)
        self._seen: dict[XY, list[XY]] = {}

    def via(self, start: XY, end: XY) -> list[XY]:
        """The corners to go round. There are none if the way is clear, or if there is no way."""
        queue: list[tuple[float, float, XY, tuple[XY, ...]]] = [(0.0, 0.0, start, ())]
        best = {start: 0.0}
        while queue:
            _, gone_m, here, way = heapq.heappop(queue)
            if gone_m > best[here]:
                continue
            if here == end or self._region.covers(LineString([here, end])):
                return list(way)
            for corner in self._visible(here):
                if (far_m := gone_m + math.dist(here, corner)) < best.get(corner, math.inf) - 1e-9:
                    best[corner] = far_m
                    entry = far_m + math.dist(corner, end), far_m, corner, (*way, corner)
                    heapq.heappush(queue, entry)
        return []

    def _visible(self, here: XY) -> list[XY]:
        if len(self._corners) > MOST_CORNERS:
            raise InputError(f"the area has over {MOST_CORNERS:,} corners. Simplify it.")
        if here not in self._seen:
            pairs = np.stack([np.broadcast_to(here, self._corners.shape), self._corners], axis=1)
            clear = shapely.covers(self._region, shapely.linestrings(pairs))
            self._seen[here] = [(x, y) for x, y in self._corners[clear].tolist()]
        return self._seen[here]
