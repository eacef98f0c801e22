"""`init` and `check`."""

import math
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from devices.rig import emulated
from moonpool.analysis.envelope import envelope, lost_without
from moonpool.analysis.margins import sampled_loop
from moonpool.cli.app import build
from moonpool.config.loading import read_scenario
from moonpool.config.shipped import shipped_names
from moonpool.errors import InputError, RunError


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The program in this process, to spare the start-up."""
    monkeypatch.chdir(tmp_path)
    return lambda *words, **options: CliRunner().invoke(build(), list(words), **options)


@pytest.mark.parametrize("example", shipped_names("vehicle"))
def test_a_new_file_passes_and_is_never_overwritten(run, tmp_path, example):
    assert run("init", "my rov/a: b.yaml", "--from", example).exit_code == 0
    result = run("check", "my rov/a: b.yaml", "--no-fly")
    assert result.exit_code == 0 and "all checks passed" in result.output, result.exception
    (made := tmp_path / "my rov/a: b.yaml").write_text("edited")
    assert isinstance(run("init", str(made)).exception, InputError)
    assert made.read_text() == "edited"


def test_the_new_vehicle_uses_its_own_site(run, tmp_path):
    run("init")
    site = tmp_path / "vehicle-site.yaml"
    site.write_text(site.read_text().replace("a harbour", "our quay"))
    assert "in our quay" in run("check", "vehicle.yaml").output


def test_a_vehicle_with_no_site_is_given_one_to_edit(run, tmp_path):
    run("init", "rov.yaml", "--from", "bluerov2-heavy-ardusub")
    shipped, made = (
        read_scenario(None, {"vehicle": v}) for v in ("bluerov2-heavy-ardusub", "rov.yaml")
    )
    assert made.site == shipped.site
    site = tmp_path / "rov-site.yaml"
    site.write_text(site.read_text().replace("\n# ", "\n"))
    edited = read_scenario(None, {"vehicle": "rov.yaml"}).site
    assert edited.origin and edited.water.density_kg_m3 == 1000


@pytest.mark.parametrize(
    ("words", "bars"),
    [
        (("check", "hylas-hover"), ("typical", "light")),
        (("check", "bluerov2-tethered", "--no-fly"), ("tether",)),
        (("reach", "bluerov2-tethered", "--places", "20"), ("reach",)),
    ],
)
def test_long_commands_show_progress_on_a_terminal(run, monkeypatch, words, bars):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    result = run(*words)
    assert result.exit_code == 0, result.exception
    for bar in bars:
        assert re.search(rf"{bar} [^\n]*(9\d|100)%", result.stderr)


@pytest.mark.parametrize(
    ("setting", "kind", "said"),
    [
        ("control.gains.heave.kp=50", RunError, "heave loop is unstable"),
        ("vehicle.body.net_buoyancy_n=500", RunError, "trim the vehicle"),
        ("vehicle.body.mass_kg=-1", InputError, "mass_kg"),
    ],
)
def test_a_vehicle_that_cannot_work_fails(run, setting, kind, said):
    error = run("check", "hylas-hover", "--set", setting).exception
    assert isinstance(error, kind) and said in str(error)


def test_margins_and_poles_match_the_closed_form():
    kp, kd, lag_s = 2.0, 3.0, 1e-3
    found = sampled_loop(kp, kd, 0.0, lag_s, period_s=2e-3)
    crossover = math.sqrt((kd**2 + math.sqrt(kd**4 + 4 * kp**2)) / 2)
    phase = math.atan(kd * crossover / kp) - crossover * 2e-3  # the lag, and half a period
    assert found.phase_deg == pytest.approx(math.degrees(phase), abs=0.1)
    assert found.delay_s == pytest.approx(phase / crossover, rel=0.01)
    assert found.poles[:2] == pytest.approx([-1, -2], rel=0.02)


@pytest.mark.parametrize("ki", [0.0, 0.3])
def test_the_gain_margin_is_where_the_loop_goes_unstable(ki):
    gains = np.array([1.0, 1.5, ki])
    factor = 10 ** (sampled_loop(*gains, 0.2, 0.1).gain_db / 20)

    def bears(change):
        return all(sampled_loop(*gains * k, 0.2, 0.1).stable for k in (change, 1 / change))

    assert bears(0.98 * factor) and not bears(1.02 * factor)


def test_the_envelope_of_hylas_is_that_of_its_thruster_pairs():
    scenario = read_scenario("hylas-hover", {})
    heave = envelope(scenario.vehicle)["heave"]
    assert (heave.forward, heave.backward) == pytest.approx((2 * 92.5, 2 * 86))
    assert heave.speed == pytest.approx(math.sqrt(2 * 86 / 734))
    assert lost_without(read_scenario("bluerov2-hold", {}), "fore_port") == []
    surge_only = {"vehicle.axes": ["surge", "yaw"], "vehicle.thrusters.2.position_m": [0, 0, 0]}
    surge_only["vehicle.thrusters.3.position_m"] = [0, 0, 0]
    assert lost_without(read_scenario("hylas-hover", surge_only), "port") == ["surge"]


@pytest.fixture
def on_the_bench(run, tmp_path):
    """`check` of Hylas, whose only device is an emulated board."""

    def check(*words, answers="", watchdog_s=0.4):
        board = {"port": str(tmp_path / "board"), "ready_s": 0.1, "emulated_watchdog_s": watchdog_s}
        scenario = read_scenario("hylas-hover", {"devices.thrusters": board})
        settings = ["devices.sharps=null", f"devices.thrusters={board}".replace("None", "null")]
        with emulated({"d": scenario.devices["thrusters"]}, scenario.site) as throttles:
            sets = [f"--set={setting}" for setting in settings]
            return run("check", "hylas", *sets, *words, input=answers), throttles

    return check


def test_it_listens_and_proves_the_watchdog_with_no_thrust(on_the_bench):
    result, throttles = on_the_bench("--listen=1", "--watchdog")
    assert result.exit_code == 0 and result.output.count("ok     thrusters") == 2
    assert not any(map(any, throttles))
    result, _ = on_the_bench("--watchdog", watchdog_s=None)
    assert "watchdog of thrusters is not proven" in str(result.exception)


@pytest.mark.parametrize("answers", ["", "\n", "n\n"])
def test_nothing_is_pulsed_without_a_yes(on_the_bench, answers):
    result, throttles = on_the_bench("--pulse=bow", answers=answers)
    assert result.exit_code == 1 and not any(map(any, throttles))


def test_a_pulse_runs_one_thruster_and_reports_wrong_wiring(on_the_bench):
    result, throttles = on_the_bench("--pulse=3", answers="y\ny\nn\n")
    assert "push the vehicle to port?" in result.output
    assert "bow runs backwards" in str(result.exception)
    assert {i for row in throttles for i, value in enumerate(row) if value} == {2}
    assert not any(throttles[-1])
