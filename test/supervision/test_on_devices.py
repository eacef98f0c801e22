"""The stack on its drivers, judged at the emulated thruster."""

import math

import pytest

from dive import QUICK, Dive
from moonpool import topics
from moonpool.config.loading import read_scenario

_NAMES = read_scenario("bluerov2-hold", {}).vehicle.thruster_names
VESC = {
    "kind": "vesc",
    "port": "v",
    "channels": dict(zip(_NAMES, ("local", *range(7)), strict=True)),
}
USBL = {
    "site.origin": {"latitude_deg": 59.4, "longitude_deg": 10.5},
    "devices.usbl": {"kind": "psimssb", "port": "u", "code": "M17", "ship": ["bridge"]},
    "devices.bridge": {"kind": "ship", "port": "b"},
}
FITS = {
    "usbl and gyro": {
        **QUICK,
        **USBL,
        "vehicle.sensors.attitude": None,
        "vehicle.axes": ["surge", "sway", "heave", "yaw"],
        "control.speed_mps": 0.2,
        "vehicle.sensors.heading": {"rate_hz": 10, "noise_deg": 0.3},
        "devices.gyro": {"kind": "heading", "port": "g"},
    },
    "micromodem, dvl and vesc": {
        "mission": QUICK["mission"],
        "site.net.in_turn": False,
        "devices.modem": None,
        "devices.whoi": {"kind": "micromodem", "port": "m"},
        "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.005},
        "devices.dvl": {"kind": "dvl-a50", "port": "d"},
        "devices.thrusters": None,
        "devices.motors": VESC,
    },
    "nm3, pips and maestro": {"mission": QUICK["mission"]},
}


@pytest.mark.parametrize("fit", FITS)
def test_every_driver_closes_the_loop(fit):
    dive = Dive(mode="hil", base=FITS[fit]).arm(then_s=10)
    assert dive.ask("goto east_m=2 north_m=-1 depth_m=9 heading_deg=45") == ""
    dive.run(30)
    assert dive.mode == "position" and not any(key.startswith("alarm") for key in dive.status)
    assert dive.position == pytest.approx((2, -1, -9), abs=0.4)
    assert dive.heading == pytest.approx(45, abs=4)
    assert len(dive.log[topics.sea(topics.THRUST)]) > 100


def test_hylas_holds_within_a_centimetre_on_sharps_and_maestro():
    dive = Dive(name="hylas-hover", mode="hil", base={})
    dive.run(50)
    errors = [math.dist(state.position_m, (0, 0, -2.3)) for state in dive.since(topics.TRUTH, 20)]
    assert max(errors) < 0.01


@pytest.mark.parametrize("node", ["observer", "controller", "supervisor"])
def test_a_frozen_node_gives_neutral_and_its_return_moves_nothing(node):
    dive = Dive(mode="hil").arm()
    thaw = dive.freeze(node)
    dive.run(0.4)
    assert not dive.thrusting
    dive.run(1)
    thaw()
    assert dive.run(2, lambda: dive.thrusting) == math.inf
    assert dive.mode == "disarmed"
    assert dive.arm().thrusting


@pytest.mark.parametrize(("board", "watchdog_s"), [("thrusters", 0.4), ("motors", 1.0)])
def test_without_its_driver_a_board_stops_by_its_own_watchdog(board, watchdog_s):
    fit = {"devices.thrusters": None, "devices.motors": VESC} if board == "motors" else {}
    dive = Dive(fit, mode="hil").arm()
    dive.freeze("thruster_driver", f"driver {board}")
    assert watchdog_s - 0.15 < dive.run(2, lambda: not dive.thrusting) <= watchdog_s + 0.05


def test_a_driver_that_restarts_under_an_armed_lease_stays_neutral():
    dive = Dive(mode="hil").arm()
    dive.restart("thruster_driver")
    dive.run(0.2)
    assert dive.run(2, lambda: dive.thrusting) == math.inf
    assert dive.mode == "disarmed"


@pytest.mark.parametrize("fit", FITS)
def test_each_device_can_be_unplugged_and_comes_back(fit):
    dive = Dive(mode="hil", base=FITS[fit]).arm()
    for name, device in dive.scenario.devices.items():
        dive.plug(name, False)
        dive.run(1.2)
        assert device.port in dive.status[f"alarm {name}"]
        if device.kind in ("maestro", "vesc"):
            assert dive.mode == "disarmed" and not dive.thrusting
            assert device.port in dive.ask("arm")
        dive.plug(name, True)
        assert dive.run(15, lambda name=name: f"alarm {name}" not in dive.status) < 15
        if dive.mode == "disarmed":
            assert dive.run(1, lambda: dive.thrusting) == math.inf
        assert dive.arm().thrusting


def test_a_driver_that_stops_reporting_raises_an_alarm():
    dive = Dive(mode="hil").arm()
    dive.freeze("driver depth")
    dive.run(4)
    assert dive.status["alarm depth"] == "depth has stopped reporting"


@pytest.mark.parametrize(
    ("kind", "target"), [("frozen", "depth"), ("bias", "depth"), ("zero", "transponders")]
)
def test_a_sensor_lies_through_its_emulated_device(kind, target):
    lie = {"at_s": 9, "kind": f"sensor_{kind}", "target": target, "size": -4}
    dive = Dive({"plant.faults": [lie]}, mode="hil", base=FITS["nm3, pips and maestro"]).arm()
    dive.run(19 - dive.time_s, lambda: dive.mode != "position")
    assert f"alarm sensor {target}" in dive.status and dive.depth < 11
