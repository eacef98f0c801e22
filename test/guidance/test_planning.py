import json
import math
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from moonpool.config.geodesy import to_globe, to_site
from moonpool.config.loading import from_text as stored
from moonpool.config.loading import to_text
from moonpool.config.site import Origin
from moonpool.errors import InputError
from moonpool.guidance.areas import Area, Line, parse_shapes, read_shapes
from moonpool.guidance.mission_file import MissionFile, mission_text
from moonpool.guidance.planning import from_text, plan
from moonpool.scenarios import load_scenario

BAY = Origin(latitude_deg=43.07, longitude_deg=5.92)
ELL = [(0, 0), (40, 0), (40, 12), (14, 12), (14, 30), (0, 30)]
HOLE = [(4, 4), (9, 4), (9, 16), (4, 16)]


def on_map(points, origin=BAY):
    """Longitudes and latitudes, by geodesics from the origin."""
    home = origin.longitude_deg, origin.latitude_deg
    ways = ((math.degrees(math.atan2(e, n)), math.hypot(e, n)) for e, n in points)
    return [list(Geod(ellps="WGS84").fwd(*home, *way)[:2]) for way in ways]


def geojson(*rings, origin=BAY):
    closed = [on_map([*ring, ring[0]], origin) for ring in rings]
    return json.dumps({"type": "Polygon", "coordinates": closed})


def route_of(stops):
    return shapely.LineString([stop.position_m[:2] for stop in stops])


def covered(polygon, stops, spacing_m):
    return polygon.intersection(route_of(stops).buffer(0.7 * spacing_m)).area / polygon.area


@pytest.mark.parametrize("home", [(60, 5), (-36, 174.8), (-16.8, 179.9999), (78, -179.9999)])
def test_the_plane_agrees_with_pyproj_in_any_hemisphere_and_across_180(home):
    origin, points = Origin(latitude_deg=home[0], longitude_deg=home[1]), [(30, 5), (-4000, 3000)]
    longitude, latitude = np.transpose(on_map(points, origin))
    assert to_site(latitude, longitude, origin) == pytest.approx(np.array(points), abs=0.005)
    back = to_globe(*np.transpose(points), origin)
    assert max(Geod(ellps="WGS84").inv(back[1], back[0], longitude, latitude)[2]) < 0.005
    stops = from_text(geojson(ELL[::-1], HOLE, origin=origin), origin, "x", spacing_m=2, depth_m=5)
    assert covered(shapely.Polygon(ELL, [HOLE]), stops, 2) > 0.99


@settings(max_examples=25)
@given(st.lists(st.floats(4, 25), min_size=5, max_size=14), st.floats(1.5, 6), st.floats(0, 180))
def test_any_star_with_a_hole_is_covered_without_leaving_it(radii, spacing_m, bearing_deg):
    turns = np.linspace(0, math.tau, len(radii), endpoint=False)
    outline = np.column_stack([radii * np.cos(turns), radii * np.sin(turns)]).tolist()
    hole = [(-2, -1), (2, -1), (0, 2)]
    stops = plan([Area("", outline, [hole])], spacing_m, depth_m=5, bearing_deg=bearing_deg)
    polygon = shapely.Polygon(outline, [hole])
    assert covered(polygon, stops, spacing_m) > 0.985
    assert polygon.buffer(0.002).covers(route_of(stops))


@pytest.mark.parametrize(("bearing_deg", "way", "lanes"), [(None, 30, 4), (120, 120, 13)])
def test_lanes_run_along_the_long_side_or_a_bearing_at_the_spacing(bearing_deg, way, lanes):
    box = shapely.affinity.rotate(shapely.box(0, 0, 12, 39), -30, origin=(0, 0))
    stops = plan([Area("", box.exterior.coords)], 3, altitude_m=2, bearing_deg=bearing_deg)
    turned = shapely.affinity.rotate(route_of(stops), way, origin=(0, 0))
    across = shapely.get_coordinates(turned)[:, 0].reshape(lanes, 2)
    assert across[:, 0] == pytest.approx(across[:, 1], abs=0.002)
    assert np.abs(np.diff(across[:, 0])) == pytest.approx(3, abs=0.002)
    assert [bool(stop.pass_m) for stop in stops] == [False, *[True] * (2 * lanes - 2), False]


def test_a_kmz_of_two_areas_and_a_line_is_planned_in_its_order(tmp_path):
    def ring(points):
        words = "\n".join(f"{x},{y},0" for x, y in on_map([*points, points[0]]))
        return f"<LinearRing><coordinates>{words}</coordinates></LinearRing>"

    far, line = [(e - 50, n) for e, n in ELL], [(-20, -5), (0, -9)]
    kml = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
    <kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><name>Récif &lt;"A"&gt;</name>
    <MultiGeometry><Polygon><outerBoundaryIs>{ring(ELL)}</outerBoundaryIs>
    <innerBoundaryIs>{ring(HOLE)}</innerBoundaryIs></Polygon>
    <Polygon><outerBoundaryIs>{ring(far)}</outerBoundaryIs></Polygon></MultiGeometry></Placemark>
    <Placemark><LineString><coordinates>{" ".join(f"{x}, {y}" for x, y in on_map(line))}
    </coordinates></LineString></Placemark></Folder></kml>"""
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml.encode("latin-1"))
    shapes = read_shapes(tmp_path / "a.kmz", BAY)
    stops = plan(shapes, 3, depth_m=5)
    assert [shape.name for shape in shapes] == ['Récif <"A">', 'Récif <"A">', ""]
    assert min(covered(shapely.Polygon(*p), stops, 3) for p in ((ELL, [HOLE]), (far,))) > 0.99
    assert not route_of(stops).intersects(shapely.Polygon(HOLE).buffer(-0.1))
    assert shapely.get_coordinates(route_of(stops))[-2:] == pytest.approx(np.array(line), abs=0.002)


SWAPPED = json.dumps({"type": "LineString", "coordinates": [p[::-1] for p in on_map(ELL)]})


@pytest.mark.parametrize(
    ("text", "origin", "spacing_m", "message"),
    [
        (geojson(ELL), None, 2, "no origin"),
        (SWAPPED, BAY, 2, "swapped"),
        (geojson(ELL), Origin(latitude_deg=-43.07, longitude_deg=5.92), 2, "km from the site"),
        ('{"type": "LineString", "coordinates": [[5e5, 48e5], [5e5, 49e5]]}', BAY, 2, "WGS 84"),
        (geojson([(0, 0), (20, 20), (20, 0), (0, 20)]), BAY, 2, "crosses itself .* 10.0 m east"),
        (geojson(ELL, [(e + 99, n) for e, n in HOLE]), BAY, 2, "hole lies outside"),
        (geojson([(0, 0), (9000, 0), (0, 9000)]), BAY, 0.01, "limit is 5,000"),
        (geojson(ELL), BAY, 0, "above zero"),
        (geojson(ELL), BAY, math.nan, "above zero"),
        ('{"type": "Point", "coordinates": [5.92, 43.07]}', BAY, 2, "no polygon"),
        ('{"type": "Polygon", "coordinates": [[5.92, 43.07]]}', BAY, 2, "malformed"),
        ('{"type": "Polygon", "coordinates": [[[NaN, 43]]]}', BAY, 2, "not on the globe"),
        ('<!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>', BAY, 2, "DOCTYPE"),
        ("<kml><Placemark>", BAY, 2, "not valid KML"),
        ("east,north", BAY, 2, "not GeoJSON or KML"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_map_gets_a_clear_error(text, origin, spacing_m, message):
    with pytest.raises(InputError, match=message):
        plan(parse_shapes(text, origin, "map"), spacing_m, depth_m=5)


def test_a_mission_file_is_found_beside_its_scenario_and_stored_in_metres(tmp_path):
    stops = plan([Line("", ELL)], None, altitude_m=2)
    mission = MissionFile(name='<é> "x": #', waypoints=stops)
    (tmp_path / "route.yaml").write_text(mission_text(mission, BAY), encoding="utf-8")
    scenario = tmp_path / "dive.yaml"
    scenario.write_text("vehicle: bluerov2\nsite: bay\nmission: {file: route.yaml}\n")
    with pytest.raises(InputError, match="an altitude needs"):
        load_scenario(scenario)
    with pytest.raises(InputError, match="no origin"):
        load_scenario(scenario, {"site": "harbour"})
    loaded = load_scenario(scenario, {"vehicle.sensors.altitude": {"rate_hz": 5, "noise_m": 0.1}})
    route = stored(to_text(loaded), "config").mission.waypoints
    assert route == loaded.mission.waypoints
    assert shapely.get_coordinates(route_of(route)) == pytest.approx(np.array(ELL), abs=0.002)
