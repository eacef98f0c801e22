"""The guides' `console` blocks, which need the reader's own files, devices or second computer.

Made-up files, pseudo-terminals and loopback stand in for those. test_docs.py runs the `sh` blocks.
"""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from typer.testing import CliRunner

from browser import addresses
from manual import DOCS, blocks, commands
from moonpool.bags.writer import BagWriter
from moonpool.cli.app import build
from moonpool.config.shipped import find
from moonpool.config.yaml_file import read_yaml
from moonpool.console.address import LOOPBACK, choose
from moonpool.messages.codec import encode, type_name
from moonpool.scenarios import load_scenario
from moonpool.signals import Fix, to_ns
from moonpool.simulation import simulate
from moonpool.tables.table import read_table, write_table
from ros_run import RosRun, cable

NET = np.array([[0, 0, -22], [60, 0, -25], [55, 50, -20], [-5, 45, -24]])


@pytest.fixture
def guide(tmp_path, monkeypatch):
    """A page's commands, in a folder whose vehicle files name no real port."""

    def local(text):
        text = re.sub(r"192\.168\.[\d.]+", LOOPBACK, text).replace("/dev/", f"{tmp_path}/")
        return text.replace("8470", str(choose(LOOPBACK, 0).port))

    monkeypatch.chdir(tmp_path)
    shutil.copytree(DOCS / "guide", tmp_path, dirs_exist_ok=True)
    shutil.copy("quarry.yaml", "surveyed.yaml")
    hylas = find("vehicle", "hylas")
    for name, source in ("my-rov.yaml", hylas), ("hylas", hylas), ("otter.yaml", "otter.yaml"):
        (tmp_path / name).write_text(local((tmp_path / source).read_text()))
    return lambda page: commands(local("".join(blocks(DOCS / page, "console"))))


def run(words, **options):
    result = CliRunner().invoke(build(), words, **options)
    assert result.exit_code == 0, f"{words}\n{result.output}\n{result.exception}"
    return result.output


def launched(folder, words, **more):
    program = [sys.executable, "-m", "moonpool", *words]
    return RosRun(folder, "", program=program, out=None, one_process=True, **more)


def comes_up(launch, words):
    launch.until(lambda: re.search(r" s  (disarmed|mission|running)", launch.output), "its mode")
    if "console:=true" in words:
        assert_serves(launch.until(lambda: addresses(launch), "the console")[0])


def assert_serves(url):
    with build_opener(ProxyHandler({})).open(url, timeout=60) as answer:
        assert b"STOP" in answer.read()


def test_logs(guide, tmp_path):
    time_s = np.arange(0.0, 120, 2)
    path = np.column_stack([25 + 20 * np.cos(time_s / 20), 25 + 20 * np.sin(time_s / 20)])
    noise = np.random.default_rng(0).normal(0, 0.02, (len(path), len(NET)))

    def ranges_m(places):
        return np.linalg.norm(places[:, None] - NET, axis=2) + noise

    write_table(tmp_path / "net.csv", ["id", "x_m", "y_m", "z_m"], zip("ABCD", *NET.T, strict=True))
    dive = np.column_stack([time_s, ranges_m(np.insert(path, 2, -12, axis=1))])
    write_table(tmp_path / "dive.csv", ["time_s", *"ABCD"], dive)
    boat = np.insert((path - 25) * (1 + time_s[:, None] / 30) + 25, 2, -1, axis=1)
    pings = zip(boat, ranges_m(boat), strict=True)
    legs = [(name, *at, r) for at, row in pings for name, r in zip("ABCD", row, strict=True)]
    write_table(tmp_path / "boat.csv", ["beacon", "x_m", "y_m", "z_m", "range_m"], legs)
    swing = zip(
        time_s / 2,
        0.1 * np.exp(-time_s / 60) * np.cos(0.3 * time_s) - 2 + noise[:, 0] / 50,
        strict=True,
    )
    write_table(tmp_path / "decay.csv", ["time_s", "z_m"], swing)

    said = [run(words) for words in guide("logs.md")]
    track = read_table(tmp_path / "track.csv", ["x_m", "y_m"])
    assert track.stack("x_m", "y_m") == pytest.approx(path, abs=0.1)
    for name in ("tank.yaml", "bay.yaml"):
        beacons = read_yaml(tmp_path / name)["net"]["beacons"]
        assert np.array([b["position_m"] for b in beacons]) == pytest.approx(NET, abs=1.0)
    assert "fits best" in said[-1]


def test_replay(guide, data, tmp_path):
    simulate(load_scenario("hylas-hover", {"duration_s": 4}), tmp_path / "runs/dive-3", html=False)
    with BagWriter(tmp_path / "survey.bag", {}) as bag:
        for at_ns in range(0, to_ns(3), to_ns(0.2)):
            bag.write("/odom", type_name(Fix), at_ns, encode(Fix(at_ns, "", (1.0, 2.0, -3.0))))
    shutil.copy(data / "ardusub" / "real.BIN", "00000042.BIN")
    verify, *replays, live = guide("replay.md")
    assert "reproduced exactly" in run(verify)
    for words in replays:
        run(words)
    with launched(tmp_path, live) as launch:
        assert launch.wait() == 0, launch.output
    assert len([*tmp_path.glob("runs/*/report.html")]) == 4


def test_the_console(guide, tmp_path):
    sim, beside, vehicle = guide("console.md")
    with launched(tmp_path, sim) as launch:
        comes_up(launch, sim)
        program = [sys.executable, "-m", "moonpool", *beside]
        with subprocess.Popen(program, env=launch.environment, stdout=subprocess.PIPE) as console:
            try:
                assert_serves(console.stdout.readline().split()[1].decode())
            finally:
                console.kill()
    with launched(tmp_path, vehicle) as launch:
        comes_up(launch, vehicle)
        assert f":{vehicle[-1].removeprefix('console_port:=')}/" in addresses(launch)[0]


def test_operating(guide, tmp_path):
    alone, sea, vehicle, with_peers, watch = guide("operating.md")
    with launched(tmp_path, alone) as launch:
        comes_up(launch, alone)
    with ExitStack() as stack:
        sea = [word.replace("/tty", "/far") for word in sea]
        for far, near in ("farUSB0", "ttyUSB0"), ("farUSB1", "ttyACM0"):
            cable(stack, tmp_path / far, tmp_path / near)
        stack.enter_context(launched(tmp_path / "sea", sea))
        launch = stack.enter_context(launched(tmp_path, vehicle))
        launch.until(lambda: re.search(r"disarmed .* depth 2\.\d\d m", launch.output), "a position")
    with launched(tmp_path, with_peers) as launch:
        comes_up(launch, with_peers)
        assert "DISARMED" in launch.moonpool(*watch, "--once", "--wait-s", 60).stdout


def test_the_first_dive_of_a_new_vehicle(guide, tmp_path):
    check, vehicle = guide("own-vehicle.md")
    ports = {
        name: fitted["port"]
        for name, fitted in read_yaml(tmp_path / "otter.yaml")["devices"].items()
    }
    far = {f"hil.ports.{name}": f"{port}-far" for name, port in ports.items()}
    with ExitStack() as stack:
        for port in ports.values():
            cable(stack, port, f"{port}-far")
        sea = ["launch", "hil", "scenario:=hold.yaml", "side:=plant", "namespace:=sea"]
        sea_run = stack.enter_context(launched(tmp_path, sea, **far))
        comes_up(sea_run, sea)
        check[check.index("--listen") + 1] = "1"
        for _ in range(3):  # a host that pauses makes a device look silent
            if not (result := sea_run.moonpool(*check, input="y\n" * 15)).returncode:
                break
        assert result.returncode == 0, result.stdout + result.stderr
    with launched(tmp_path, vehicle) as launch:
        comes_up(launch, vehicle)
