"""A run's estimated track as GeoJSON (RFC 7946), KML 2.2, GPX 1.1 or CSV."""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain, dropwhile, pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from moonpool import __version__, topics
from moonpool.config.geodesy import to_globe
from moonpool.config.output import replacing
from moonpool.config.site import Origin
from moonpool.errors import InputError
from moonpool.frames import angles, compass_from_yaw
from moonpool.reports.track import signals_in
from moonpool.signals import Mode, Orders, State, Values, to_ns
from moonpool.tables.table import write_table

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SETTLED_M = 0.3
_GAP_NS = to_ns(5.0)
_BOTTOM_NS = to_ns(0.5)


class TrackPoint(NamedTuple):
    """Its fields are the names in every format."""

    time_utc: str
    latitude_deg: float
    longitude_deg: float
    depth_m: float
    altitude_m: float | None
    heading_deg: float
    horizontal_sigma_m: float
    """The root of the summed variances east and north."""
    depth_sigma_m: float
    mode: str


Stretches = Sequence[Sequence[TrackPoint]]
"""A track breaks wherever the position was not known."""


class _Sample(NamedTuple):
    state: State
    altitude_m: float
    mode: Mode


def read_fixes(bag: Path, origin: Origin, most_sigma_m: float, every_s: float) -> Stretches:
    """From the first arming if there was one, and from when the estimate has settled."""
    stretches: list[list[_Sample]] = [[]]
    armed, every_ns, last = False, to_ns(every_s), None
    for sample in _samples(bag):
        state = sample.state
        if not armed and sample.mode is not Mode.DISARMED:
            stretches, armed, last = [[]], True, None
        known = max(state.pose_covariance[:15:7]) <= most_sigma_m**2
        if not (known and math.isfinite(sum(state.position_m))):
            continue
        if last and state.stamp_ns - last.state.stamp_ns > _GAP_NS:
            stretches[-1] += [last] * (stretches[-1][-1] is not last)
            stretches.append([])
        kept, last = stretches[-1], sample
        if not kept or state.stamp_ns - kept[-1].state.stamp_ns >= max(every_ns, 1_000_000):
            kept.append(sample)
    if last is None:
        raise InputError(f"{bag}: the position was never known, so there is no track.")
    if last.state.stamp_ns - stretches[-1][-1].state.stamp_ns >= 1_000_000:
        stretches[-1].append(last)
    found = [list(_points(stretch, origin)) for stretch in stretches]
    settled_m = max(_SETTLED_M, 2 * median(point.horizontal_sigma_m for point in found[0]))
    found[0] = list(dropwhile(lambda point: point.horizontal_sigma_m > settled_m, found[0]))
    return found


def _samples(bag: Path) -> Iterator[_Sample]:
    mode, bottom = Mode.DISARMED, Values(0, (), ())
    for _, _, signal in signals_in(bag, (topics.ESTIMATE, topics.BOTTOM, topics.ORDERS)):
        if isinstance(signal, Orders):
            mode = signal.mode
        elif isinstance(signal, Values):
            bottom = signal
        elif isinstance(signal, State):
            fresh = abs(signal.stamp_ns - bottom.stamp_ns) < _BOTTOM_NS
            depth_m = bottom.as_dict().get("depth_m", math.nan) if fresh else math.nan
            yield _Sample(signal, depth_m + signal.position_m[2], mode)


def _points(samples: list[_Sample], origin: Origin) -> Iterator[TrackPoint]:
    east, north = ([sample.state.position_m[i] for sample in samples] for i in (0, 1))
    for (state, altitude_m, mode), *place in zip(
        samples, *to_globe(east, north, origin), strict=True
    ):
        time = datetime(1970, 1, 1) + timedelta(milliseconds=state.stamp_ns // 1_000_000)
        variances, longitude = state.pose_covariance[:15:7], round(float(place[1]), 8)
        yield TrackPoint(
            time.isoformat(timespec="milliseconds") + "Z",
            round(float(place[0]), 8),
            -180.0 if longitude == 180 else longitude,
            round(-state.position_m[2], 3),
            round(altitude_m, 3) if math.isfinite(altitude_m) else None,
            round(compass_from_yaw(angles(state.orientation)[2]), 1) % 360,
            round(math.sqrt(abs(variances[0] + variances[1])), 3),
            round(math.sqrt(abs(variances[2])), 3),
            mode.value,
        )


def _place(point: TrackPoint) -> tuple[float, float, float]:
    return point.longitude_deg, point.latitude_deg, -point.depth_m


def _lines(stretches: Stretches) -> list[list[tuple[float, float, float]]]:
    """Cut at 180°, as RFC 7946 asks, so that no map draws a line around the world."""
    lines = []
    for stretch in stretches:
        lines.append([_place(stretch[0])])
        for a, b in pairwise(map(_place, stretch)):
            if abs(b[0] - a[0]) > 180:
                edge = math.copysign(180.0, a[0])
                share = (edge - a[0]) / ((b[0] + 2 * edge - a[0]) or 1.0)
                latitude, up = (round(a[i] + share * (b[i] - a[i]), 8) for i in (1, 2))
                lines[-1].append((edge, latitude, up))
                lines.append([(-edge, latitude, up)])
            lines[-1].append(b)
    return [line for line in lines if len(line) > 1]


def _geojson(path: Path, name: str, stretches: Stretches) -> None:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> str:
        geometry = {"type": kind, "coordinates": coordinates}
        return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})

    span = {"start_utc": stretches[0][0].time_utc, "end_utc": stretches[-1][-1].time_utc}
    features = [feature("LineString", line, {"name": name, **span}) for line in _lines(stretches)]
    features += (feature("Point", _place(p), p._asdict()) for p in chain(*stretches))
    head = f'{{"type": "FeatureCollection", "name": {json.dumps(name)}, "features": [\n'
    with replacing(path) as partial:
        partial.write_text(head + ",\n".join(features) + "\n]}\n", encoding="utf-8")


def _add(parent: Element, tag: str, text: object = None, /, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    if isinstance(text, float):
        element.text = f"{text:.8f}".rstrip("0").rstrip(".")  # XML's decimals have no exponent
    elif text is not None:
        element.text = _NOT_XML.sub("", str(text))
    return element


def _extras(point: TrackPoint) -> list[tuple[str, object]]:
    return [pair for pair in list(point._asdict().items())[3:] if pair[1] is not None]


def _write_xml(path: Path, root: Element) -> None:
    indent(root)
    with replacing(path) as partial:
        ElementTree(root).write(partial, "UTF-8", xml_declaration=True)


def _kml(path: Path, name: str, stretches: Stretches) -> None:
    def shape(mark: Element, kind: str, places: Sequence[tuple[float, float, float]]) -> None:
        geometry = _add(mark, kind)
        _add(geometry, "altitudeMode", "absolute")
        _add(geometry, "coordinates", " ".join(f"{x:.8f},{y:.8f},{z:.3f}" for x, y, z in places))

    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", name)
    for line in _lines(stretches):
        mark = _add(document, "Placemark")
        _add(mark, "name", name)
        shape(mark, "LineString", line)
    folder = _add(document, "Folder")
    _add(folder, "name", "points")
    for point in chain(*stretches):
        mark = _add(folder, "Placemark")
        _add(_add(mark, "TimeStamp"), "when", point.time_utc)
        data = _add(mark, "ExtendedData")
        for key, value in _extras(point):
            _add(_add(data, "Data", name=key), "value", value)
        shape(mark, "Point", [_place(point)])
    _write_xml(path, root)


def _gpx(path: Path, name: str, stretches: Stretches) -> None:
    spaces = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:moonpool": "urn:moonpool:track"}
    root = Element("gpx", spaces, version="1.1", creator=f"moonpool {__version__}")
    track = _add(root, "trk")
    _add(track, "name", name)
    for stretch in stretches:
        segment = _add(track, "trkseg")
        for point in stretch:
            place = {"lat": f"{point.latitude_deg:.8f}", "lon": f"{point.longitude_deg:.8f}"}
            element = _add(segment, "trkpt", **place)
            _add(element, "ele", -point.depth_m)
            _add(element, "time", point.time_utc)
            extensions = _add(element, "extensions")
            for key, value in _extras(point):
                _add(extensions, f"moonpool:{key}", value)
    _write_xml(path, root)


def _csv(path: Path, name: str, stretches: Stretches) -> None:
    write_table(path, TrackPoint._fields, chain(*stretches))


WRITERS: dict[str, Callable[[Path, str, Stretches], None]] = {
    ".geojson": _geojson,
    ".kml": _kml,
    ".gpx": _gpx,
    ".csv": _csv,
}
"""By the file's ending. Each takes the path, the track's name and the track."""
