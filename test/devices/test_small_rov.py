"""The drivers of DVLs, altimeters, attitude sensors and USBLs, on frames with known answers."""

import json
import math

import pytest

from devices.rig import VEHICLE, Rig, devices, site
from devices.test_codecs import LOCATED, PING, RTH, WRZ, YMR, dvl_json
from devices.test_network import web_server
from devices.test_sensors import USBL, gga, ssb, when
from moonpool import frames, topics
from moonpool.devices.links import nmea
from moonpool.devices.tools import bench
from moonpool.signals import Altitude, Attitude, Depth, Fix, Level

END = b"\r\n"


def heard(entry, *lines, **more):
    rig = Rig(entry, emulated=False, **more)
    rig.hear(b"".join(line + END for line in lines))
    return rig


@pytest.mark.parametrize(
    "line", [WRZ, dvl_json(status=1), dvl_json(status=3, velocity_valid=False)]
)
def test_a_hot_dvl_warns_with_or_without_lock(line):
    rig = heard({"kind": "dvl-a50"}, line)
    assert (rig.health.level, "too hot" in rig.health.message) == (Level.WARN, True)
    rig.hear(dvl_json(status=2) + END)
    assert rig.health.level == Level.OK


def test_a_dvl_gives_altitude_unless_an_altimeter_does_and_can_be_told_the_sound_speed():
    assert heard({"kind": "dvl-a50"}, dvl_json()).on(topics.ALTITUDE)[0].range_m == 2.5
    assert not heard({"kind": "dvl-a50"}, dvl_json(), ping={"kind": "ping1d"}).on(topics.ALTITUDE)
    (command,) = heard({"kind": "dvl-a50", "set_sound_speed": True}).written()
    assert json.loads(command) == {"command": "set_config", "parameters": {"speed_of_sound": 1500}}


@pytest.mark.parametrize(("z", "up_mps"), [("down", 2), ("up", -2)])
def test_pd6_is_starboard_forward_up(z, up_mps):
    entry = {"kind": "pd6", "axes": ["forward", "starboard", z]}
    rig = heard(
        entry, b":BS,-420,+123,+2000,A", b":BD,0,0,0,5.25,0", b":BS,1,2,3,V", b":BD,0,0,0,9,0"
    )
    assert [v.velocity_mps for v in rig.on(topics.VELOCITY)] == [(0.123, 0.42, up_mps)]
    assert [a.range_m for a in rig.on(topics.ALTITUDE)] == [5.25]


def test_a_trackers_step_counts_once_at_its_middle_and_at_the_sites_sound_speed():
    step = 7_000_000, 200_000, 0, 0, 0, 0.1484, 0, 0.01484, 90
    lines = nmea.sentence("DVPDL", *step), nmea.sentence("DVPDX", *step, 1, 0, 0, 2.968)
    rig = heard({"kind": "tracker650", "port": "udp://127.0.0.1:27000"}, *lines)
    (velocity,), (altitude,) = rig.on(topics.VELOCITY), rig.on(topics.ALTITUDE)
    assert (*velocity.velocity_mps, altitude.range_m) == pytest.approx((0.75, 0, -0.075, 3))
    assert when(velocity) == pytest.approx(-0.1, abs=1e-3)


def test_a_ping1d_is_asked_at_its_rate_and_told_the_sound_speed_until_it_answers():
    rig = Rig({"kind": "ping1d"}, emulated=False)
    assert rig.written()[0][8:12] == (1_500_000).to_bytes(4, "little")
    rig.hear(PING)
    rig.run(0.9)
    assert rig.written()[1:] == [bytes.fromhex("42 52 02 00 06 00 00 00 BB 04 5B 01")] * 5
    assert rig.on(topics.ALTITUDE)[0].range_m == pytest.approx(7.515)


def test_a_ping1d_with_no_echo_warns_and_gives_nothing():
    rig = Rig({"kind": "ping1d"})
    rig.give(topics.sea(topics.ALTITUDE), Altitude(rig.now_ns, math.nan))
    rig.run(0.1)
    assert (rig.health.level, rig.on(topics.ALTITUDE)) == (Level.WARN, [])


@pytest.mark.parametrize(
    ("mounting", "angles_deg", "rates"),
    [
        ({}, (-9.419, -8.933, 90 + 95.878 - 360), (-1.012502, 0.23481, -0.247165)),
        ({"variation_deg": 10}, (-9.419, -8.933, 175.878), (-1.012502, 0.23481, -0.247165)),
        (
            {"axes": ["forward", "port", "up"]},
            (170.581, -8.933, -174.122),
            (-1.012502, -0.23481, 0.247165),
        ),
    ],
)
def test_a_vectornav_becomes_forward_left_up_in_east_north_up(mounting, angles_deg, rates):
    (got,) = heard({"kind": "vectornav"} | mounting, YMR).on(topics.ATTITUDE)
    assert list(map(math.degrees, frames.angles(got.orientation))) == pytest.approx(angles_deg)
    assert got.rate_rad_s == pytest.approx(rates)


def test_an_emulated_vectornav_has_rates_only_if_the_plant_gives_them():
    rig = Rig({"kind": "vectornav", "axes": ["starboard", "aft", "down"], "variation_deg": -20})
    turn = frames.quaternion(0.2, -0.1, 1.0)
    for rates in (None, (0.1, 0.2, -0.3)):
        rig.give(topics.sea(topics.ATTITUDE), Attitude(rig.now_ns, turn, rate_rad_s=rates))
        rig.run(0.1)
        got = rig.on(topics.ATTITUDE)[-1]
        assert (got.orientation, got.rate_rad_s) == (
            pytest.approx(turn, abs=1e-4),
            pytest.approx(rates),
        )


def test_a_magnetic_heading_takes_the_variation_and_yields_to_a_true_one():
    hdm, ths = nmea.sentence("HCHDM", 100, "M"), nmea.sentence("INTHS", 30, "A")
    rig = heard({"kind": "heading", "variation_deg": -10}, hdm, ths, hdm)
    yaws = [math.degrees(frames.angles(h.orientation)[2]) for h in rig.on(topics.HEADING)]
    assert yaws == pytest.approx([0, 60])


SIN, COS = math.sin(math.radians(10)), math.cos(math.radians(10))
ROLLED, PITCHED = (nmea.sentence("PSXN", 23, *tilt, 90, 0.5) for tilt in ((10, 0), (0, 10)))


# The ship heads east, so port is north. The fix is 30 m straight down its z axis, or straight down.
@pytest.mark.parametrize(
    ("entry", "lying", "wanted"),
    [
        ({}, ROLLED, (0, 0, -30)),
        ({"antenna_m": [0, 0, 20]}, ROLLED, (0, 20 * SIN, -30)),
        ({"antenna_m": [0, 0, 20]}, PITCHED, (20 * SIN, 0, -30)),
        ({"levelled": False}, ROLLED, (0, 30 * SIN, -30 * COS)),
        ({"levelled": False}, PITCHED, (30 * SIN, 0, -30 * COS)),
        ({"transducer_m": [10, 0, 0]}, PITCHED, (10 * COS, 0, 10 * SIN - 30)),
        ({"heave": "down"}, ROLLED, (0, 0, -30.5)),
        (
            {"levelled": False},
            b"$PSIMSNS,120000.10,M17,1,1,10,0,0,90,,a0,0,,M121\r\n" + PITCHED,
            (0, 30 * SIN, -30 * COS),
        ),
    ],
)
def test_a_fix_allows_for_the_ships_tilt_and_lever_arms(entry, lying, wanted):
    rig = heard(USBL | entry, gga("120000.00"), lying, ssb("C,H", 0, 0, "120000.10"))
    assert rig.on(topics.FIX)[0].position_m == pytest.approx(wanted, abs=1e-3)


def test_a_fix_that_needs_a_tilt_which_is_marked_invalid_is_a_fault():
    invalid = nmea.sentence("PSXN", 20, 0, 0, 0, 2)
    rig = heard(USBL | {"levelled": False}, gga("120000.00"), invalid, ROLLED, ssb("C,H", 0, 0))
    assert (rig.on(topics.FIX), "roll and pitch" in rig.health.message) == ([], True)


def test_a_fix_in_radians_and_a_gnss_fix_are_placed_on_the_site():
    # A tenth of a minute of latitude at 59.4° is 185.67 m on WGS 84.
    radians = math.radians(59.4 + 0.1 / 60), math.radians(10.5)
    for rig in (
        heard(USBL, ssb("R,N", *radians)),
        heard({"kind": "gnss"}, gga("120000.00", "5924.1000")),
    ):
        assert rig.on(topics.FIX)[0].position_m[:2] == pytest.approx((0, 185.67), abs=0.01)


def test_a_gnss_has_no_fix_under_water_or_on_the_far_side_of_the_earth():
    rig = Rig({"kind": "gnss"})
    rig.give(topics.sea(topics.FIX), Fix(rig.now_ns, "", (1.0, 2.0, -5.0)))
    rig.run(0.2)
    rig.hear(nmea.sentence("GPGGA", "", "5924.0", "S", "16930.0", "W", 1, 9, 1, 0))
    assert (rig.on(topics.FIX), "origin" in rig.health.message) == ([], True)


def test_a_rov_locators_bearing_runs_anticlockwise_from_east():
    rig = heard({"kind": "rovlocator", "moored": {"east_m": 100, "heading_deg": 77}}, RTH)
    assert rig.on(topics.FIX)[0].position_m == pytest.approx((186.23, 113.61, -6.98), abs=0.01)


def test_an_a1_locator_gives_no_position_until_it_is_sent_a_fresh_depth():
    rig = Rig({"kind": "ugps", "swap_xy": True})
    for second in range(8):
        rig.give(topics.sea(topics.FIX), Fix(rig.now_ns, "", (second, 5.0, -99.0)))
        if second == 2:
            assert (rig.on(topics.FIX), "no depth to send" in rig.health.message) == ([], True)
            rig.give(topics.DEPTH, Depth(rig.now_ns, -12.0))
        rig.run(1)
    assert rig.on(topics.FIX)[0].position_m == pytest.approx((2, 5, -12), abs=1e-3)
    assert sum(b"PUT" in request for request in rig.written()) == 2


def test_an_underwater_gps_is_polled_on_a_real_web_server():
    master = {"lat": 59.4, "lon": 10.5, "orientation": 90, "fix_quality": 1}
    pages = {"/api/v1/position/master": master, "/api/v1/position/acoustic/raw": LOCATED}
    with web_server(lambda _, path, __: (200, json.dumps(pages[path], indent=1).encode())) as url:
        fitted = devices(d={"kind": "ugps", "port": url})
        found = bench.listen("d", fitted, VEHICLE, site(), 0.8)
    assert found.ok, found.message
    assert found.measurements[0].position_m == pytest.approx((3, 4, -12), abs=1e-3)
