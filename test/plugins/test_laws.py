"""Laws, estimators and sensors from outside work everywhere, with no edit under src/."""

import csv
import json
from pathlib import Path

import pytest

from flying import fly, settled
from ros_run import own_domain

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "sliding_mode.py"
MINE = ("--set", "control.law=my-law")
SENSOR = """
from moonpool.frames import point_of
from moonpool.plugin import *
from moonpool.signals import Values

class Wire(Settings):
    noise_m: float

class WireModel(MeasurementModel):
    axes = (2,)

    def plausible(self, signal):
        return True

    def linearise(self, signal, estimate, rows):
        LeverArm((0, 0, 0), estimate).observe(rows, 2, -signal.values[0], self.settings.noise_m**2)

def simulate(own, noise, sea):
    length = lambda state: noise.gauss(-state.position_m[2], own.noise_m)
    return Instrument(0.125, lambda state: Values.of(state.stamp_ns, {"length_m": length(state)}))

topic = topics.Topic("wire", Values, topics.Delivery.SENSOR, "A taut wire to the surface.")
register(Sensor(name="wire", settings=Wire, topics=(topic,), model=WireModel, simulate=simulate))
"""


@pytest.fixture
def plugin(tmp_path):
    """The example, copied elsewhere and renamed."""
    source = EXAMPLE.read_text("utf-8").replace('NAME = "sliding-mode"', 'NAME = "my-law"')
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    return "--plugin", "mine.py"


def figures(folder):
    return json.loads((folder / "summary.json").read_text())["figures"]


def test_the_example_law_holds_and_replays_exactly_but_only_with_its_file(
    moonpool, plugin, tmp_path
):
    rough = "--set", "plant.steady_force_n=[10, 0, -10]", "--set", "control.my_law.switching=0.4"
    flown = moonpool("sim", "hylas-hover", *plugin, *MINE, *rough, "--out", "run")
    assert flown.returncode == 0, flown.stderr
    held = figures(tmp_path / "run")
    assert max(held["horizontal_rms_m"], held["vertical_rms_m"]) < 0.02
    again = moonpool("replay", "run", "--verify", *plugin)
    assert again.returncode == 0 and "reproduced exactly" in again.stdout
    for command in (("replay", "run", "--verify"), ("replay", "run"), ("sim", "run/config.yaml")):
        refused = moonpool(*command)
        assert refused.returncode == 2 and "no law 'my-law'" in refused.stderr


def test_a_law_is_listed_checked_and_swept_on_workers(moonpool, plugin, tmp_path):
    listed = [line.split() for line in moonpool("components", *plugin).stdout.splitlines()]
    rows = {tuple(row[:3]) for row in listed}
    assert {("law", "tracking", "shipped"), ("law", "my-law", str(tmp_path / "mine.py"))} <= rows
    assert "law my-law" in moonpool("check", "hylas", *plugin, *MINE).stdout
    vary = "--vary", "control.law=tracking,my-law", "--set", "duration_s=20", "--seeds", 1
    assert (
        moonpool("sweep", "hylas-hover", *plugin, *vary, "--jobs", 2, "--out", "s").returncode == 0
    )
    with (tmp_path / "s" / "sweep.csv").open(encoding="utf-8") as file:
        assert len({row["vertical_rms_m"] for row in csv.DictReader(file)}) == 2


def test_a_law_flies_on_ros_nodes(moonpool, plugin, tmp_path, monkeypatch):
    given = "scenario:=hylas-hover", "plugins:=mine.py", "control.law:=my-law", "duration_s:=20"
    with own_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        flown = moonpool("launch", "sim", *given, "rate:=0", "out:=run")
    assert flown.returncode == 0, flown.stderr
    assert figures(tmp_path / "run")["settled_vertical_rms_m"] < 0.02
    assert "reproduced exactly" in moonpool("replay", "run", "--verify", *plugin).stdout


def test_a_sensor_with_a_topic_of_its_own_is_simulated_fused_and_replayed(moonpool, tmp_path):
    (tmp_path / "wire.py").write_text(SENSOR)
    short = "sim", "hylas-hover", "--set", "duration_s=20", "--set", "site.net.noise_m=0.02"
    wire = "--set", "vehicle.sensors.wire={noise_m: 0.001}"
    assert "vehicle.sensors.wire: unknown key" in moonpool(*short, *wire).stderr
    sigmas = []
    for name, fitted in (("without", ()), ("with", wire)):
        assert moonpool(*short, *fitted, "--plugin", "wire.py", "--out", name).returncode == 0
        with (tmp_path / name / "track.csv").open() as file:
            sigmas.append(float(list(csv.DictReader(file))[-1]["est_sigma_z_m"]))
    assert sigmas[1] < 0.001 < sigmas[0]
    assert moonpool("replay", "with", "--verify", "--plugin", "wire.py").returncode == 0
    assert moonpool("replay", "without", "--verify").returncode == 0


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (
            EXAMPLE.read_text("utf-8").replace('= "sliding-mode"', '= "tracking"'),
            "'tracking' is taken twice",
        ),
        ("import moonpool\n1 / 0", "bad.py:2: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("", "registers nothing"),
        (None, "No such file"),
    ],
    ids=["taken", "raises", "syntax", "empty", "absent"],
)
def test_a_bad_plugin_is_refused_with_its_cause(moonpool, tmp_path, source, said):
    if source is not None:
        (tmp_path / "bad.py").write_text(source, encoding="utf-8")
    refused = moonpool("components", "--plugin", "bad.py")
    assert refused.returncode == 2 and said in refused.stderr


def test_a_settings_file_causes_no_import(moonpool, tmp_path):
    (tmp_path / "trap.py").write_text("open('imported', 'w')")
    for name in ("trap", "trap.py", "trap:Law"):
        refused = moonpool("sim", "hylas-hover", "--set", f"control.law='{name}'")
        assert refused.returncode == 2 and f"no law '{name}'" in refused.stderr
    assert not (tmp_path / "imported").exists()


@pytest.mark.parametrize("key", ["law", "estimator"])
def test_law_and_estimator_are_chosen_apart(key):
    run = fly("hylas-hover", {f"control.{key}": "morrison"}, duration_s=60)
    chosen = {kind: run.scenario.control.chosen(kind).name for kind in ("law", "estimator")}
    assert chosen == {"law": "tracking", "estimator": "ekf", key: "morrison"}
    assert max(settled(run, 30)) < 0.1


def test_the_version_is_printed(moonpool):
    from moonpool import __version__

    assert moonpool("--version").stdout == f"moonpool {__version__}\n"
