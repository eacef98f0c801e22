import csv
import json
import os
import subprocess
import sys

import pytest

from moonpool.cli.app import COMMANDS, build

SHORT = ("sim", "hylas-box", "--set", "duration_s=12")


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_run_folder_is_whole_repeatable_and_never_overwritten(moonpool, tmp_path):
    hostile = ("--set", "name=<script>alert(1)</script>", "--set", "site.net.beacons.0.id=$\\x$")
    first = moonpool(*SHORT, *hostile, "--out", "a")
    assert first.returncode == 0, first.stderr
    assert "report: a/report.html" in first.stdout
    run = tmp_path / "a"
    names = {"bag", "config.yaml", "summary.json", "report.html", "track.csv"}
    assert {path.name for path in run.iterdir()} == names
    track = rows(run / "track.csv")
    assert len(track) == pytest.approx(12 * 8, abs=2)
    assert {"time_s", "mode", "true_vz_mps", "ref_yaw_rad", "thrust_bow_n"} <= set(track[0])
    assert all(all(row.values()) for row in track)
    assert json.loads((run / "summary.json").read_text())["passed"]
    report = (run / "report.html").read_text()
    assert all(words in report for words in ("Plan view", "Thruster commands", "plotly.js"))
    assert "<script>" not in report

    before = (run / "track.csv").read_bytes()
    refused = moonpool(*SHORT, "--seed", 1, "--out", "a")
    assert (refused.returncode, "never overwritten" in refused.stderr) == (2, True)
    assert moonpool("sim", run / "config.yaml", "--out", "b").returncode == 0
    assert moonpool("report", run / "bag", "--out", "c").returncode == 0
    assert moonpool(*SHORT, "--seed", 1, "--out", "d").returncode == 0
    same = [(tmp_path / name / "track.csv").read_bytes() == before for name in "abcd"]
    assert same == [True, True, True, False]


def test_bad_input_gets_one_line_and_starts_nothing(moonpool, tmp_path):
    result = moonpool("sim", "hylas-hover", "--set", "vehicle.body.mass_kg=-1")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "hylas-hover.yaml with --set vehicle.body.mass_kg" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_missed_expectation_fails_the_run(moonpool):
    expect = "expect=[{mode: mission, by_s: 3}, {error: vertical_m, rms: 0.00001, from_s: 5}]"
    result = moonpool(*SHORT, "--set", expect)
    assert result.returncode == 1
    assert "met: mode mission" in result.stdout
    assert "vertical_m from 5 s: rms" in result.stderr


def test_without_ros_the_demo_says_so_and_runs_in_lockstep(tmp_path):
    program = "import sys; sys.modules['rclpy'] = None; from moonpool.cli.app import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", program, "demo"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert result.returncode == 0, result.stderr
    assert "ROS 2 is not available" in result.stdout
    (summary,) = tmp_path.glob("runs/hylas-box-*/summary.json")
    assert json.loads(summary.read_text())["figures"]["horizontal_peak_m"] < 0.05


def test_help_loads_nothing_heavy():
    program = "import sys; from moonpool.cli.app import build; build(); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", program], text=True, env=os.environ
    ).split()
    assert not {"numpy", "pydantic", "matplotlib", "rclpy", "yaml"} & set(loaded)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example(name):
    from typer.testing import CliRunner

    result = CliRunner().invoke(build(), [name, "--help"])
    assert f"moonpool {name}" in " ".join(result.output.split("Example", 1)[1].split())
