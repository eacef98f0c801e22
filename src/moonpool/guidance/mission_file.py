"""Mission files, their waypoints on the site's plane, and the request that loads them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field

from moonpool.config.geodesy import to_globe, to_site
from moonpool.config.mission import MOST_WAYPOINTS, Point, Stop
from moonpool.config.schema import Positive, Settings, validate
from moonpool.config.site import Origin
from moonpool.config.yaml_file import dump_yaml, read_yaml
from moonpool.errors import InputError

_Placed = TypeVar("_Placed", bound=Point)


class MissionFile(Settings):
    """What `plan` writes, and what `mission` and `mission.file` read."""

    format: Literal[1] = 1
    """The version of the file's format."""
    name: str = ""
    """For people."""
    swath_m: Positive | None = None
    """As `mission.swath_m`."""
    waypoints: tuple[Stop, ...] = Field(min_length=1)
    """As `mission.waypoints`."""


def mission_of(data: Any, source: str) -> MissionFile:
    """Validate the contents of a mission file."""
    listed = data.get("waypoints") if isinstance(data, dict) else None
    if isinstance(listed, list) and not 0 < len(listed) <= MOST_WAYPOINTS:
        raise InputError(f"{source}: has {len(listed):,} waypoints. Give 1 to {MOST_WAYPOINTS:,}.")
    if isinstance(data, dict) and "type" in data:
        raise InputError(f"{source}: is a map, not a mission. Make one with `moonpool plan`.")
    return validate(MissionFile, data, source)


def read_mission(path: Path) -> MissionFile:
    """A mission file."""
    return mission_of(read_yaml(path), str(path))


def mission_text(mission: MissionFile, origin: Origin) -> str:
    """A mission in metres as a file, by latitude and longitude so that it suits any origin."""
    data = mission.model_dump(mode="json", exclude_defaults=True)
    stops = mission.waypoints
    places = to_globe([stop.east_m for stop in stops], [stop.north_m for stop in stops], origin)
    data["waypoints"] = [
        {"latitude_deg": round(float(north), 8), "longitude_deg": round(float(east), 8)}
        | {key: value for key, value in row.items() if key not in ("east_m", "north_m")}
        for row, north, east in zip(data["waypoints"], *places, strict=True)
    ]
    return dump_yaml({"format": mission.format, **data})


def placed(stops: Sequence[Stop], origin: Origin | None) -> tuple[Stop, ...]:
    """The same waypoints, with every latitude and longitude turned into east and north."""
    faced = iter(_in_metres([stop.face_point for stop in stops if stop.face_point], origin))
    return tuple(
        stop.model_copy(update={"face_point": next(faced)}) if stop.face_point else stop
        for stop in _in_metres(stops, origin)
    )


def load_words(stops: Sequence[Stop]) -> str:
    """The request that hands waypoints to the supervisor."""
    rows = [stop.model_dump(mode="json", exclude_defaults=True) for stop in stops]
    return f"mission load {json.dumps(rows, separators=(',', ':'))}"


def _in_metres(points: Sequence[_Placed], origin: Origin | None) -> list[_Placed]:
    found = list(points)
    mapped = [i for i, point in enumerate(points) if point.latitude_deg is not None]
    if mapped:
        angles = [(points[i].latitude_deg or 0.0, points[i].longitude_deg or 0.0) for i in mapped]
        places = to_site([a[0] for a in angles], [a[1] for a in angles], origin).round(3) + 0.0
        unset = dict.fromkeys(("latitude_deg", "longitude_deg"))
        for i, (east, north) in zip(mapped, places.tolist(), strict=True):
            found[i] = points[i].model_copy(update={"east_m": east, "north_m": north, **unset})
    return found
