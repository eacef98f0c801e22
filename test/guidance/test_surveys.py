"""From a map to a GIS, as the manual has it."""

import csv
import json
import re
import shlex
import shutil
from datetime import datetime, timezone
from pathlib import Path

import gpxpy
import numpy as np
import pytest
import shapely
from fastkml import KML, Placemark
from fastkml.utils import find_all
from pyproj import Transformer
from typer.testing import CliRunner

from flying import fly
from moonpool.cli.app import build
from moonpool.errors import InputError
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate
from moonpool.tables.table import read_table
from ros_run import RosRun

DOCS = Path(__file__).parents[2] / "docs"
START_S = datetime(2025, 1, 1, tzinfo=timezone.utc).timestamp()


def run(*words):
    result = CliRunner().invoke(build(), list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def projection(latitude, longitude):
    plane = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
    return Transformer.from_crs("EPSG:4326", plane, always_xy=True).transform


def test_the_manual_plans_flies_and_exports_a_concave_area(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "surveys", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    (commands,) = re.findall(
        r"^```sh\n(.*?)^```", (DOCS / "surveys.md").read_text("utf-8"), re.S | re.M
    )
    said = [run(*shlex.split(command)[1:]) for command in commands.splitlines()]
    assert re.search(r"\d+ m long: about \d+ s", said[0]) and (tmp_path / "reef.png").is_file()
    track = read_table(Path("runs/reef/track.csv"), ["true_x_m", "true_y_m", "true_altitude_m"])
    area = shapely.from_geojson(Path("reef.geojson").read_text())
    area = shapely.transform(area, lambda p: np.column_stack(projection(43.07, 5.92)(*p.T)))
    swept = shapely.LineString(track.stack("true_x_m", "true_y_m")[::5]).buffer(0.75 * 4)
    assert area.intersection(swept).area > 0.97 * area.area
    assert np.sqrt(np.mean((track["true_altitude_m"] - 2) ** 2)) < 0.15
    page = Path("runs/reef/report.html").read_text("utf-8")
    assert "Coverage" in page and "along the path (m)" in page
    assert (
        json.loads(Path("runs/reef/summary.json").read_text())["figures"]["coverage_percent"] > 95
    )
    limits = ("--set", "safety.fence.radius_m=20", "--set", "tether.cable.paid_out_m=75")
    again = shlex.split("plan reef.geojson --spacing 4 --depth 10 --site bay --out b.yaml")
    warnings = run(*again, "--scenario", "bluerov2-tethered", *limits)
    assert "leaves safety.fence" in warnings and "tether" in warnings.split("fence")[1]


def test_other_libraries_read_each_export_of_a_track_across_180(tmp_path):
    name, home = '=<b>Récif</b> & "l\'épave"', (-16.8, 179.99998)
    changes = {
        "name": name,
        "duration_s": 32,
        "expect": [],
        "site.origin": {"latitude_deg": home[0], "longitude_deg": home[1]},
        "mission.waypoints": [
            {"latitude_deg": -16.80002, "longitude_deg": -179.99997, "altitude_m": 2}
        ],
    }
    track = simulate(load_scenario("bluerov2-survey", changes), tmp_path / "run", html=False).track
    out = {kind: tmp_path / f"track.{kind}" for kind in ("csv", "geojson", "gpx", "kml")}
    for path in out.values():
        run("export", tmp_path / "run", "--out", path)
    rows = list(csv.DictReader(out["csv"].read_text("utf-8-sig").splitlines()))
    places = np.array(
        [[float(r[k]) for k in ("longitude_deg", "latitude_deg", "depth_m")] for r in rows]
    )
    times = [datetime.fromisoformat(row["time_utc"].replace("Z", "+00:00")) for row in rows]
    time_s = [time.timestamp() - START_S for time in times]
    truth = [np.interp(time_s, track["time_s"], track[f"true_{axis}_m"]) for axis in "xyz"]
    east, north = projection(*home)(*places.T[:2])
    assert np.hypot(east - truth[0], north - truth[1]).max() < 1 and east[-1] > 5
    assert places[:, 2] == pytest.approx(-truth[2], abs=0.05)
    assert float(rows[-1]["altitude_m"]) == pytest.approx(2, abs=0.1)
    assert 0 < float(rows[-1]["horizontal_sigma_m"]) < 0.5
    places[:, 2] *= -1

    (gpx,) = gpxpy.parse(out["gpx"].read_text("utf-8")).tracks
    points = gpx.segments[0].points
    assert np.array([(p.longitude, p.latitude, p.elevation) for p in points]) == pytest.approx(
        places
    )
    assert [point.time for point in points] == times and gpx.name == name

    text = out["geojson"].read_text("utf-8")
    west, east_of_it, *points = shapely.from_geojson(text).geoms
    assert shapely.get_coordinates(points) == pytest.approx(places[:, :2])
    assert west.bounds[0] > 179 and east_of_it.bounds[2] < -179
    assert json.loads(text)["features"][0]["properties"]["name"] == name

    found = list(find_all(KML.parse(out["kml"]), of_type=Placemark))
    marks = [mark for mark in found if mark.geometry.geom_type == "Point"]
    line, _ = (mark for mark in found if mark.geometry.geom_type == "LineString")
    assert np.array([mark.geometry.coords[0] for mark in marks]) == pytest.approx(places)
    assert line.name == name and marks[-1].times.timestamp.dt == times[-1]


def test_a_run_with_no_origin_is_exported_only_with_a_site_that_has_one(tmp_path):
    simulate(load_scenario("bluerov2-hold", {"duration_s": 8}), tmp_path / "run", html=False)
    with pytest.raises(InputError, match="no origin"):
        run("export", tmp_path / "run", "--out", tmp_path / "a.gpx")
    run("export", tmp_path / "run", "--out", tmp_path / "a.gpx", "--site", "bay")
    assert 'lat="43.0' in (tmp_path / "a.gpx").read_text()


def test_a_run_that_goes_through_the_bottom_fails():
    blind = {"plant.seabed.depth_m": 10.5, "mission.waypoints": [{"depth_m": 11}]}
    assert any(
        "hit the bottom" in miss for miss in fly("bluerov2-hold", blind, duration_s=20).misses
    )


def test_a_running_stack_takes_a_mission_file_and_flies_it_to_its_end(tmp_path):
    file = tmp_path / "short.yaml"
    file.write_text("waypoints: [{latitude_deg: 43.07001, longitude_deg: 5.92, altitude_m: 2}]")
    changes = {"mission.waypoints": [], "mission.arm": "position", "expect": [], "duration_s": 900}
    with RosRun(tmp_path, "sim", scenario="bluerov2-survey", one_process=True, **changes) as stack:
        stack.probe().await_mode("position")
        result = stack.moonpool("mission", file, "--follow", "--wait-s", "60")
        assert result.returncode == 0, result.stderr
        assert "done: 1 of 1 waypoints reached" in result.stdout
        stack.interrupt()
