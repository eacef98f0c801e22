"""Mistakes in a vehicle file's `devices`."""

from dataclasses import replace
from typing import get_args

import pytest

from devices.rig import MAESTRO, VEHICLE, VESC, File, devices, site
from moonpool import components, topics
from moonpool.components import HINT
from moonpool.config.devices import check_devices
from moonpool.config.vehicle import Sensors
from moonpool.devices.component import Device, driver_topics, emulator_topics
from moonpool.errors import InputError


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"kind": "headng"}, f"d.kind: unknown kind 'headng'. Did you mean 'heading'. {HINT}"),
        ({}, "d.kind: missing. Use one of: .*dvl-a50, .*heading, .*, sharps, ship"),
        ({"kind": "pips", "tare": 1}, "d.tare: unknown key for kind pips. Did you mean 'tare_m'?"),
        ({"kind": "pips", "baud": 3}, "d.baud: 3 is not allowed"),
        ({"kind": "pips", "port": "socket://server"}, "d.port: .* has no port number"),
        ({"kind": "psimssb"}, "d: it follows no transponder"),
        ({"kind": "dvl-a50", "axes": ["up", "down", "aft"]}, "d.axes: two lie on one line"),
        (MAESTRO | {"channels": {"a": 1, "b": 1}}, "d: 'channel 1' is used twice"),
        (MAESTRO | {"channels": {"a": 6}}, "d: a Micro has channels 0 to 5"),
        (MAESTRO | {"reversed": ["aft"]}, "d: 'aft' is reversed but has no channel"),
        (VESC | {"channels": {"a": "can"}}, "d.channels.a: 'can' is not allowed. Use local"),
        (VESC | {"control": "rpm"}, "d: .* Add max_rpm"),
    ],
)
def test_a_bad_entry_names_its_key_and_the_fix(entry, message):
    with pytest.raises(InputError, match=f"^vehicle.yaml: devices.{message}"):
        devices(d=entry)


NAMED = [{"id": "north", "position_m": [0, 0, 0]}]
FIVE = [{"id": n, "position_m": [0, 0, 0]} for n in range(5)]


@pytest.mark.parametrize(
    ("entries", "where", "message"),
    [
        ({"d": MAESTRO | {"channels": {"port": 0}}}, {}, "no channel drives starboard, lift"),
        ({"d": MAESTRO | {"channels": {"bow": 0}}}, {}, "no thruster 'bow'"),
        ({"d": MAESTRO, "e": VESC}, {}, "'port' is also on 'd'"),
        ({"d": {"kind": "pips"}, "e": {"kind": "heading", "port": "/dev/d"}}, {}, "own port"),
        ({"d": {"kind": "pips", "baud": 1200}}, {}, "cannot carry 8 reports"),
        ({"d": {"kind": "nm3"}}, {}, "in_turn"),
        ({"d": {"kind": "ship"}}, {}, "nothing uses it"),
        ({"d": {"kind": "nm3"}}, {"beacons": NAMED}, "'north' is no NM3 address"),
        ({"d": {"kind": "nm3"}}, {"period_s": 0.125}, "cannot ping every"),
        ({"d": {"kind": "nm3", "transponder": "top"}}, {}, "no transponder 'top'"),
        ({"d": {"kind": "micromodem"}}, {"beacons": FIVE}, "4 beacons at most"),
        ({"d": {"kind": "micromodem"}, "e": {"kind": "sharps"}}, {}, "Keep one"),
        ({"d": {"kind": "psimssb", "code": "M17"}}, {"origin": None}, "no origin"),
        ({"d": {"kind": "psimssb", "code": "M17", "ship": ["gps"]}}, {}, "kind ship"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(entries, where, message):
    with pytest.raises(ValueError, match=message):
        check_devices(devices(**entries), VEHICLE, site(**where))


def test_a_device_needs_its_sensor():
    blind = VEHICLE.model_copy(update={"sensors": Sensors()})
    with pytest.raises(ValueError, match=r"devices\.d: the vehicle has no sensors\.depth"):
        check_devices(devices(d={"kind": "pips"}), blind, site())


def test_resolved_settings_load_again():
    file = File(devices=devices(a=MAESTRO, b=VESC, c={"kind": "psimssb", "code": "M17"}))
    assert File.model_validate(file.model_dump(mode="json")) == file


def test_every_kind_has_settings_and_a_row():
    assert len(Device.all()) >= 10
    for device in Device.all():
        assert get_args(device.settings.model_fields["kind"].annotation) == (device.name,)
        assert all(field.description for field in device.settings.model_fields.values())


def test_a_board_may_measure_and_its_settings_choose_what(monkeypatch):
    def measures(board):
        return (topics.BATTERY,) if board.control == "duty" else ()

    measuring = replace(Device.named("vesc"), measures=measures)
    monkeypatch.setitem(components._components, ("device", "vesc"), measuring)
    fitted = devices(a=VESC, b=VESC | {"control": "rpm", "max_rpm": 3000})
    assert topics.THRUST in driver_topics("a", fitted).inputs
    assert topics.BATTERY in driver_topics("a", fitted).outputs
    assert topics.sea(topics.BATTERY) in emulator_topics("a", fitted).inputs
    assert topics.BATTERY not in driver_topics("b", fitted).outputs
