"""The trials of `check`, against emulators on pseudo-terminals."""

import signal

import pytest

from devices.rig import MAESTRO, VEHICLE, VESC, devices, emulated, site, until
from moonpool import topics
from moonpool.devices import maestro
from moonpool.devices.tools import bench
from moonpool.errors import InputError, RunError
from moonpool.signals import Depth

BOARDS = pytest.mark.parametrize("entry", [MAESTRO, VESC], ids=["maestro", "vesc"])


@pytest.fixture
def fit(tmp_path):
    return lambda entry: devices(d=entry | {"port": str(tmp_path / "d")})


def test_listening_reports_what_a_sensor_gives(fit):
    fitted = fit({"kind": "pips"})
    with emulated(fitted, site(), lambda now: (topics.sea(topics.DEPTH), Depth(now, -2.5))):
        found = bench.listen("d", fitted, VEHICLE, site(), 0.4)
        wrong = bench.listen("d", fit({"kind": "heading"}), VEHICLE, site(), 0.2)
    assert found.ok and "depth 2.500 m" in found.message
    assert not wrong.ok


def test_listening_pings_a_modem(fit):
    fitted, where = fit({"kind": "nm3"}), site(in_turn=True, period_s=0.6)
    with emulated(fitted, where):
        found = bench.listen("d", fitted, VEHICLE, where, 0.55)
    assert found.ok and "beacon 7 15.000 m" in found.message


def test_a_missing_port_is_named_by_every_trial(fit):
    fitted = fit(MAESTRO)
    for found in (
        bench.listen("d", fitted, VEHICLE, site()),
        bench.prove_watchdog("d", fitted),
        bench.pulse("lift", fitted, VEHICLE, site()),
    ):
        assert not found.ok
        assert found.message.startswith(f"{fitted['d'].port}: there is no such port")


@BOARDS
@pytest.mark.parametrize("watchdog_s", [0.3, None])
def test_the_watchdog_is_proved_on_or_off_with_no_thrust(fit, entry, watchdog_s):
    fitted = fit(entry | {"emulated_watchdog_s": watchdog_s})
    with emulated(fitted, site()) as throttles:
        found = bench.prove_watchdog("d", fitted, 0.45)
    assert found.ok == (watchdog_s is not None)
    assert ("is off" in found.message) != found.ok
    assert throttles == [(0, 0, 0)]


@pytest.mark.parametrize("position", [6001, 7000], ids=["ignore", "wrong home"])
def test_a_maestro_that_times_out_to_anything_but_neutral_fails(position):
    answers = iter([b"", bytes(2), b"", position.to_bytes(2, "little") + b"\x20\x00"])
    device = devices(d=MAESTRO | {"channels": {"lift": 4}})["d"]
    with pytest.raises(RunError, match="channel 4 is left at"):
        maestro.prove_watchdog(device, lambda *_: next(answers), 1.0)


@BOARDS
def test_a_pulse_runs_one_thruster_and_ends_in_neutral(fit, entry):
    fitted = fit(entry | {"emulated_watchdog_s": None})
    with emulated(fitted, site()) as throttles:
        assert bench.pulse("starboard", fitted, VEHICLE, site(), -0.15, 0.15).ok
        until(lambda: len(throttles) == 3)
    assert throttles == [(0, 0, 0), (0, -0.15, 0), (0, 0, 0)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_pulse_ends_in_neutral(fit, monkeypatch, request, number):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    fitted, clock = fit(VESC | {"emulated_watchdog_s": None}), bench.monotonic
    with emulated(fitted, site()) as throttles:

        def interrupt_once_running():
            if len(throttles) > 1:
                signal.raise_signal(number)
            return clock()

        monkeypatch.setattr(bench, "monotonic", interrupt_once_running)
        with pytest.raises((KeyboardInterrupt, SystemExit)):
            bench.pulse("lift", fitted, VEHICLE, site())
        until(lambda: len(throttles) == 3)
    assert throttles[-1] == (0, 0, 0)


@pytest.mark.parametrize(("throttle", "seconds"), [(0.9, 1), (0.1, 60), (float("nan"), 1)])
def test_a_pulse_that_is_not_gentle_is_refused(fit, throttle, seconds):
    with pytest.raises(InputError, match="at most"):
        bench.pulse("lift", fit(MAESTRO), VEHICLE, site(), throttle, seconds)
