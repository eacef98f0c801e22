"""What was released keeps working: stored runs and files, and all that users script against."""

import csv
import json
import subprocess
import tarfile
from pathlib import Path

import pytest

from moonpool.config.loading import read_scenario
from moonpool.config.yaml_file import read_yaml
from moonpool.rerun import rerun
from moonpool.runtime.replay.feed import Feed
from moonpool.runtime.replay.settings import set_up
from moonpool.scenarios import load_scenario
from released.interface import interface

COMMIT = "9abcaab"
RUNS = (
    "bluerov2-hil",
    "bluerov2-tethered",
    "dolphin-uturn",
    "hylas-hover",
    "hylas-morrison",
    "ropos-hold",
)


@pytest.fixture(params=RUNS)
def run(request, data):
    """A run that version 0.1.0 stored."""
    return data.parent / "released" / request.param


def columns(path):
    with path.open(encoding="utf-8", newline="") as file:
        return {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}


def holds(found, stored):
    """Whether every stored value is still there; new keys may stand beside them."""
    if isinstance(stored, dict):
        return all(holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


def test_a_stored_run_is_reproduced_or_its_version_is_named(moonpool, run):
    result = moonpool("replay", run, "--verify")
    if result.returncode:
        assert result.returncode == 1 and "recorded by moonpool 0.1.0" in result.stderr
    else:
        assert "reproduced" in result.stdout


def test_a_stored_run_is_replayed(run, tmp_path):
    setup = set_up(run, {}, {})
    outcome, comparison = rerun(setup, Feed(setup.bag, setup.scenario, {}), tmp_path)
    assert not outcome.misses
    assert outcome.track["time_s"].size >= 0.9 * len(columns(run / "track.csv")["time_s"])
    assert comparison.change["estimate_change_rms_m"] < 0.5


def test_a_stored_run_gives_its_stored_track_and_events(moonpool, run, tmp_path):
    assert moonpool("report", run, "--out", "again").returncode == 0
    again, stored = columns(tmp_path / "again" / "track.csv"), columns(run / "track.csv")
    assert list(again)[: len(stored)] == list(stored)
    assert again.pop("mode") == stored.pop("mode")
    for name, column in stored.items():
        wanted, found = ([float(cell or "nan") for cell in each] for each in (column, again[name]))
        assert found == pytest.approx(wanted, rel=1e-9, abs=1e-12, nan_ok=True), name
    old, new = (json.loads((f / "summary.json").read_text()) for f in (run, tmp_path / "again"))
    assert new.keys() >= old.keys()
    assert new["figures"].keys() >= old["figures"].keys()
    assert holds(new["events"], old["events"])


def test_stored_settings_load_whole(run):
    stored = read_yaml(run / "config.yaml")
    del stored["designed"]
    assert holds(load_scenario(run / "config.yaml").model_dump(mode="json"), stored)


def test_the_released_vehicles_sites_and_scenarios_load(tmp_path):
    archive = tmp_path / "config.tar"
    git = ["git", "archive", "--output", archive, COMMIT, "config"]
    if subprocess.run(git, cwd=Path(__file__).parents[2], timeout=60).returncode:
        pytest.skip(f"this checkout lacks commit {COMMIT}")
    with tarfile.open(archive) as files:
        for member in (member for member in files if member.isfile()):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(files.extractfile(member).read())
    config = tmp_path / "config"
    loaded = [load_scenario(path) for path in config.glob("scenarios/*.yaml")]
    loaded += (read_scenario(None, {"vehicle": path}) for path in config.glob("vehicles/*.yaml"))
    loaded += (read_scenario("hylas-hover", {"site": p}) for p in config.glob("sites/hylas*.yaml"))
    assert len(loaded) == 13 + 8 + 2


def test_nothing_that_users_script_against_has_gone():
    released = Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - set(interface())) == []
