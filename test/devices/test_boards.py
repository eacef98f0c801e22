"""Thruster boards, judged at the emulated thruster."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.rig import MAESTRO, VESC, Rig, thrust
from moonpool import topics
from moonpool.devices import vesc
from moonpool.signals import Bytes, Level, Thrust

NEUTRAL, AHEAD = thrust(0, 0, 0), thrust(0.5, -0.25, 1)
BOARDS = pytest.mark.parametrize("entry", [MAESTRO, VESC], ids=["maestro", "vesc"])
TO_DEVICE = topics.sea(topics.tx("d"))


def running(entry, **more):
    rig = Rig(entry, **more)
    rig.fly(NEUTRAL, 0.5)
    rig.fly(AHEAD, 0.5)
    assert rig.throttle == pytest.approx(AHEAD.throttle, abs=1e-3)
    assert rig.health.level == Level.OK
    return rig


def assert_held_until_neutral(rig):
    first = len(rig.on(topics.sea(topics.THRUST))) - 1
    rig.fly(AHEAD, 3)
    assert not any(any(t.throttle) for t in rig.on(topics.sea(topics.THRUST))[first:])
    assert rig.health.level == Level.ERROR
    rig.fly(NEUTRAL, 0.125)
    assert rig.health.level == Level.OK
    rig.fly(AHEAD, 0.125)
    assert rig.throttle == pytest.approx(AHEAD.throttle, abs=1e-3)


@pytest.mark.parametrize(
    "entry",
    [
        MAESTRO | {"model": "mini", "reversed": ["lift"]},
        MAESTRO | {"skip_us": 25, "neutral_us": 1480},
        VESC | {"control": "current", "max_current_a": 20, "reversed": ["port"]},
        VESC | {"control": "rpm", "max_rpm": 3000, "pole_pairs": 7},
    ],
)
def test_a_command_is_written_in_the_same_call_and_is_clipped(entry):
    rig = running(entry)
    rig.give(topics.THRUST, thrust(-7, 0.3, 0))
    assert rig.throttle == pytest.approx((-1, 0.3, 0), abs=1e-3)


def test_reversal_changes_the_pulse():
    rig = running(MAESTRO | {"reversed": ["lift"]})
    rig.give(topics.THRUST, thrust(0, 0, 1))
    assert rig.written()[-1].hex(" ") == "84 02 70 2e 84 03 70 2e 84 05 30 22"


def test_the_speed_controllers_dead_zone_can_be_skipped():
    for skip_us, wanted in [(0, 0), (25, 0.05)]:
        rig = running(MAESTRO | {"skip_us": skip_us})
        rig.give(topics.THRUST, thrust(0.05, 0, 0))
        assert rig.throttle[0] == pytest.approx(wanted, abs=1e-3)


def test_not_ok_until_the_speed_controllers_are_ready():
    rig = Rig(MAESTRO | {"ready_s": 3})
    rig.fly(NEUTRAL, 2.875)
    assert rig.health.level == Level.WARN
    assert_held_until_neutral(rig)


@BOARDS
def test_a_driver_that_starts_under_a_running_command_does_not_obey_it(entry):
    assert_held_until_neutral(Rig(entry))


@BOARDS
def test_neutral_when_commands_stop(entry):
    rig = running(entry | {"emulated_watchdog_s": None})
    rig.run(0.27)
    assert any(rig.throttle)
    rig.run(0.01)
    assert (rig.throttle, rig.health.level) == ((0, 0, 0), Level.ERROR)
    assert_held_until_neutral(rig)


@BOARDS
def test_a_command_after_the_process_was_paused_is_not_obeyed(entry):
    rig = running(entry)
    rig.now_ns += 10**9
    outputs = rig.driver.handle(topics.THRUST, AHEAD, rig.now_ns)
    assert [s.data for _, s in outputs if isinstance(s, Bytes)] == [rig.driver.encode([0, 0, 0])]


@BOARDS
@pytest.mark.parametrize(
    "bad", [thrust(0.5, math.nan, 0), thrust(math.inf, 0, 0), Thrust(0, ("port",), (0,), (0.5,))]
)
def test_neutral_on_a_bad_command(entry, bad):
    rig = running(entry)
    rig.give(topics.THRUST, bad)
    assert_held_until_neutral(rig)


@BOARDS
def test_neutral_on_stop(entry):
    rig = running(entry)
    rig.give(*rig.driver.stop(rig.now_ns)[0])
    assert rig.throttle == (0, 0, 0)


@pytest.mark.parametrize(("entry", "watchdog_s"), [(MAESTRO, 0.4), (VESC, 1.0)])
@pytest.mark.parametrize("noticed", [True, False], ids=["unplugged", "cut"])
def test_the_watchdog_stops_a_cut_board_and_nothing_runs_on_its_return(entry, watchdog_s, noticed):
    rig = running(entry)
    rig.give(topics.THRUST, AHEAD)
    rig.cut = True
    if noticed:
        rig.link("gone")
    rig.fly(AHEAD, 0.5)
    assert rig.health.level == Level.ERROR
    rig.fly(AHEAD, 1)
    assert rig.times(topics.sea(topics.THRUST))[-1] == pytest.approx(1 + watchdog_s)
    rig.cut = False
    if noticed:
        rig.link()
    assert_held_until_neutral(rig)


@BOARDS
def test_with_its_watchdog_off_a_cut_board_runs_on(entry):
    rig = running(entry | {"emulated_watchdog_s": None})
    rig.cut = True
    rig.run(5)
    assert any(rig.throttle)


def test_a_maestro_error_is_named_and_holds_neutral():
    rig = running(MAESTRO)
    rig.give(TO_DEVICE, Bytes(b"\x84\x02"))
    rig.run(0.11)
    assert "protocol" in rig.health.message
    assert_held_until_neutral(rig)


def test_a_micro_does_not_know_set_multiple_targets():
    rig = Rig(MAESTRO | {"model": "mini"}, far_end=MAESTRO)
    rig.fly(NEUTRAL, 1)
    assert (rig.health.level, "protocol" in rig.health.message) == (Level.ERROR, True)


def test_a_vesc_missing_from_the_bus_is_named():
    rig = Rig(VESC, far_end=VESC | {"channels": {"port": "local", "starboard": 7, "lift": 10}})
    rig.fly(NEUTRAL, 1)
    assert "lift (9) is silent" in rig.health.message
    assert Level.OK not in {health.level for health in rig.on(topics.HEALTH)}


def test_a_vesc_fault_is_named_and_holds_neutral():
    rig = running(VESC)
    rig.hear(vesc.packet(b"\x04" + bytes(52) + b"\x02" + bytes(4) + b"\x07"))
    assert "starboard (7): fault 2, under-voltage" in rig.health.message
    assert_held_until_neutral(rig)


def test_alive_keeps_an_emulated_vesc_running():
    rig = running(VESC)
    rig.cut = True
    for _ in range(4):
        rig.give(TO_DEVICE, Bytes(bytes.fromhex("02 01 1E F3 FF 03")))
        rig.run(0.5)
    assert rig.throttle == (0.5, 0, 0)


def test_two_boards_share_the_thrusters_and_only_all_neutral_frees_one():
    second = VESC | {"channels": {"lift": "local"}}
    rig = Rig(MAESTRO | {"channels": {"port": 0, "starboard": 1}}, second=second)
    rig.fly(NEUTRAL, 0.5)
    rig.fly(AHEAD, 0.25)
    driven = {t.names: t.throttle for t in rig.on(topics.sea(topics.THRUST))}
    assert driven == {("port", "starboard"): (0.5, -0.25), ("lift",): (1,)}
    rig.link("gone")
    rig.link()
    rig.fly(thrust(0, 0, 1), 1)
    assert rig.health.level == Level.ERROR


@BOARDS
@given(noise=st.lists(st.binary(min_size=1, max_size=40), max_size=5))
def test_noise_from_the_board_never_starts_a_thruster_and_the_driver_recovers(entry, noise):
    rig = Rig(entry)
    for data in noise:
        rig.hear(data)
        rig.fly(NEUTRAL, 0.125)
    rig.fly(NEUTRAL, 1.5)
    assert [t.throttle for t in rig.on(topics.sea(topics.THRUST))] == [(0, 0, 0)]
    for data in noise:
        rig.give(TO_DEVICE, Bytes(data))
    rig.fly(NEUTRAL, 1.75)
    assert (rig.throttle, rig.health.level) == ((0, 0, 0), Level.OK)


@pytest.mark.parametrize(("mode", "level"), [("usb", 0), ("uart", 0), ("new-on-usb", 2)])
def test_a_new_maestro_is_woken_on_rx_and_named_on_usb(mode, level):
    rig = Rig(MAESTRO | {"emulated_serial_mode": mode})
    rig.fly(NEUTRAL, 1)
    assert (rig.health.level, "USB Dual Port" in rig.health.message) == (level, bool(level))


def test_a_resting_vesc_is_kept_on_and_a_running_one_gets_no_alive(monkeypatch):
    monkeypatch.setattr(vesc, "_POWER_OFF_NS", 15 * 10**9)
    rig = running(VESC)
    first = len(rig.written())
    rig.fly(thrust(0.5, 0, 0), 20)
    rig.fly(AHEAD, 0.25)
    assert rig.throttle == pytest.approx(AHEAD.throttle, abs=1e-3)
    payloads = vesc.Unpacker().feed(b"".join(rig.written()[first:]))
    assert {p for p in payloads if len(p) < 4 and p[-1] == 30} == {b"\x22\x07\x1e", b"\x22\x09\x1e"}


def test_rpm_under_the_floor_is_rounded_to_it_or_to_zero():
    rig = running(VESC | {"control": "rpm", "max_rpm": 10_000})
    rig.give(topics.THRUST, thrust(0.04, -0.05, 0.1))
    assert rig.throttle == pytest.approx((0, -0.09, 0.1))
