"""Each device closes a loop, through its emulator and its driver, judged on the truth."""

import math

import pytest

from dive import Dive
from moonpool import topics

BARE = {
    "mission.arm": "disarmed",
    "mission.waypoints": [],
    "plant.current_mps": [0.1, 0.1, 0],
    "plant.seabed": {"depth_m": 13},
    "site.net": None,
    "site.origin": {"latitude_deg": 59.4, "longitude_deg": 10.5},
    "devices.modem": None,
    "devices.thrusters.ready_s": 0.2,
}
FIX = {"vehicle.sensors.fix": {"rate_hz": 2, "noise_m": 0.05}}
DVL = {
    "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.01},
    "vehicle.sensors.altitude": {"rate_hz": 5, "noise_m": 0.02},
}
AFLOAT = {"plant.start.depth_m": 0.3, "vehicle.sensors.fix.position_m": [0, 0, 0.6]}


def fitted(**entries):
    return {f"devices.{name}": {"port": f"/dev/{name}"} | entry for name, entry in entries.items()}


SETS = {
    "json dvl, vectornav": DVL
    | fitted(dvl={"kind": "dvl-a50", "port": "tcp://127.0.0.1:16171"}, imu={"kind": "vectornav"}),
    "pd6, ping1d": DVL | fitted(dvl={"kind": "pd6", "offset_deg": 45}, ping={"kind": "ping1d"}),
    "tracker650": DVL | fitted(dvl={"kind": "tracker650", "port": "udp://127.0.0.1:27000"}),
    "ugps": FIX | fitted(usbl={"kind": "ugps", "port": "http://127.0.0.1"}),
    "rovlocator": FIX | fitted(usbl={"kind": "rovlocator"}),
    "gnss": FIX | AFLOAT | fitted(gnss={"kind": "gnss"}),
}


@pytest.mark.parametrize("name", SETS)
def test_the_vehicle_goes_where_it_is_sent(name):
    dive = Dive(SETS[name], mode="hil", base=BARE).arm(then_s=2)
    has_dvl = "vehicle.sensors.velocity" in SETS[name]
    # A DVL alone knows only how far it has come.
    true, estimated = dive.position, dive.log[topics.ESTIMATE][-1].position_m
    east, north = (true[i] - estimated[i] if has_dvl else 0 for i in (0, 1))
    assert dive.ask("goto east_m=1.5 north_m=-1" + " altitude_m=2" * has_dvl) == ""
    dive.run(14)
    assert dive.mode == "position", dive.status
    assert math.dist(dive.position[:2], (1.5 + east, north - 1)) < 0.3
    assert not has_dvl or dive.depth == pytest.approx(11, abs=0.15)
    reports = {health.name: health for health in dive.log[topics.HEALTH]}
    for device in dive.scenario.devices:
        assert (reports[device].level, dict(reports[device].details)["rejected"]) == (0, "0")


def test_a_towfish_flies_on_fins_through_a_maestro_which_centres_them_if_cut():
    dive = Dive(name="dolphin-uturn", mode="hil", base={})
    dive.run(8)
    assert (dive.mode, dive.depth) == ("mission", pytest.approx(100, abs=0.3))
    told, felt = dive.log[topics.FINS][-1], dive.log[topics.sea(topics.FINS)][-1]
    assert felt.as_dict() == pytest.approx(told.as_dict(), abs=0.005)
    dive.plug("servos", False)
    dive.run(0.7)
    assert (dive.mode, any(dive.log[topics.sea(topics.FINS)][-1].values)) == ("disarmed", False)
