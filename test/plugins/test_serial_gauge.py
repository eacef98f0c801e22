"""The example device, used as someone else's package would be."""

import json
import os
import shutil
from pathlib import Path

import pytest

from moonpool import topics
from moonpool.devices.links import nmea
from ros_run import RosRun, unhurried

EXAMPLE = Path(__file__).parents[2] / "docs/examples/serial_gauge.py"


def install(folder):
    """Lay the example out as pip would, and give the environment in which it is found."""
    info = folder / "acme_gauge-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-gauge\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[moonpool.components]\ngauge = acme_gauge\n")
    shutil.copy(EXAMPLE, folder / "acme_gauge.py")
    paths = filter(None, (str(folder), os.environ.get("PYTHONPATH")))
    return {"PYTHONPATH": os.pathsep.join(paths)}


def test_the_installed_gauge_closes_the_depth_loop_in_hil_and_replays(tmp_path, moonpool):
    options = unhurried() | {
        "devices.depth.kind": "example-gauge",
        "devices.depth.zero_kpa": 5,  # Half a metre, if the driver ignored it.
        "devices.thrusters.ready_s": 0.2,
        "mission.waypoints": [{"depth_m": 11}],
        "duration_s": 25,
    }
    installed = install(tmp_path / "site-packages")
    with RosRun(tmp_path, "hil", scenario="bluerov2-hold", environment=installed, **options) as run:
        assert run.wait() == 0, run.output
        replay = run.moonpool("replay", run.folder, "--verify")
    assert replay.returncode == 0, replay.stdout + replay.stderr

    truth = run.recorded(topics.TRUTH)
    settled_m = [-state.position_m[2] for at, state in truth if at > truth[-1][0] - 3 * 10**9]
    print(min(settled_m), max(settled_m))
    assert -truth[0][1].position_m[2] == pytest.approx(10, abs=0.05)
    assert settled_m == pytest.approx([11] * len(settled_m), abs=0.1)
    assert b"".join(got.data for _, got in run.recorded(topics.rx("depth"))).count(b"$PXDG") > 50

    refused = moonpool("replay", run.folder, "--verify")
    assert refused.returncode == 2
    assert "'example-gauge'" in refused.stderr and "--plugin" in refused.stderr


def test_decode_takes_its_protocol_from_a_plugin_file(moonpool):
    capture = (nmea.sentence("PXDG", "98.1", "A") + nmea.sentence("PXDG", "", "V")).decode()
    arguments = "decode", "example-gauge", "-", "--density", 1000
    result = moonpool(*arguments, "--plugin", EXAMPLE, input=capture)
    assert json.loads(result.stdout) == {"depth_m": pytest.approx(10, abs=0.01)}
    assert "1 accepted, 1 rejected" in result.stderr
    refused = moonpool(*arguments, input=capture)
    assert (refused.returncode, "'example-gauge'" in refused.stderr) == (2, True)
