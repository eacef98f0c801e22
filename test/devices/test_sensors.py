"""Sensor drivers: on literal frames, and against their emulators."""

import math

import pytest

from devices.rig import START_NS, Rig, site
from moonpool import frames, topics
from moonpool.devices.links import nmea
from moonpool.signals import UNKNOWN, Attitude, Bytes, Depth, Fix, Level, Ranges, Velocity, to_s

USBL = {"kind": "psimssb", "code": "M17"}
SENSORS = ["sharps", "micromodem", "nm3", "psimssb", "ship", "heading", "pips", "dvl-a50"]
SENSORS += ["pd6", "tracker650", "ping1d", "vectornav", "gnss", "rovlocator", "ugps"]


def when(signal):
    return to_s(signal.stamp_ns - START_NS)


def gga(time, latitude="5924.0000", longitude="01030.0000"):
    return nmea.sentence(
        "GPGGA", time, latitude, "N", longitude, "E", 1, 9, 1, 0, "M", 0, "M", "", ""
    )


def ssb(form, x, y, time="", code="M17"):
    return f"$PSIMSSB,{time},{code},A,,{form},M,{x},{y},30.0,0.0,N,,\r\n".encode()


@pytest.mark.parametrize("kind", SENSORS)
def test_silence_noise_and_a_lost_port_are_faults_that_name_the_port(kind):
    entry = USBL if kind == "psimssb" else {"kind": kind}
    others = {"usbl": USBL | {"ship": ["d"]}} if kind == "ship" else {}
    rig = Rig(entry, site(in_turn=True), emulated=False, **others)
    assert rig.health.level == Level.WARN
    rig.run(3.1)
    assert (rig.health.level, rig.health.message[:14]) == (Level.ERROR, "/dev/d: silent")
    rig.hear(b"\xfe\x80\x00\n")
    assert "baud" in rig.health.message
    rig.link("gone")
    written = len(rig.written())
    assert (rig.health.level, rig.health.message) == (Level.ERROR, "/dev/d: gone")
    rig.run(5)
    assert len(rig.written()) == written
    reports = [when(health) for health in rig.on(topics.HEALTH) if health.name == "d"]
    assert reports[-6:] == pytest.approx([3.1, 4.1, 5.1, 6.1, 7.1, 8.1])


def test_half_a_frame_does_not_outlive_its_connection():
    rig = Rig({"kind": "heading"}, emulated=False)
    rig.hear(b"$HEHDT,218")
    rig.link("gone")
    rig.link()
    rig.hear(b".53,T*12\r\n")
    assert not rig.on(topics.HEADING)


def test_compass_30_is_yaw_60_and_is_stamped_at_its_first_byte():
    rig = Rig({"kind": "heading", "offset_deg": -10}, emulated=False)
    rig.run(1)
    line = nmea.sentence("HEHDT", "40.00", "T")
    rig.hear(line + nmea.sentence("HCHDG", 99, "", "", "", "")[:9])
    rig.hear(nmea.sentence("HCHDG", 99, "", "", "", "")[9:])
    (got,) = rig.on(topics.HEADING)
    assert frames.angles(got.orientation)[2] == pytest.approx(math.radians(60))
    assert got.variance == (UNKNOWN, UNKNOWN, 0)
    assert when(got) == pytest.approx(1 - (len(line) + 9) / 480)


def test_depth_takes_the_tare_and_the_gauges_density():
    rig = Rig({"kind": "pips", "tare_m": 10, "gauge_density_kg_m3": 1000}, emulated=False)
    rig.hear(nmea.sentence("PIPS", "0041.00", "M"))
    assert rig.on(topics.DEPTH)[0].z_m == pytest.approx(-30)


@pytest.mark.parametrize(
    ("mounting", "wanted"), [({}, (0.12, 0.4, -2)), ({"offset_deg": 90}, (0.4, -0.12, -2))]
)
def test_dvl_axes_become_forward_left_up(mounting, wanted):
    rig = Rig({"kind": "dvl-a50"} | mounting, emulated=False)
    rig.hear(
        b"wrz,0.120,-0.400,2.000,y,1.30,1.855,1e-07;0;1.4;0;1.2;0;0.2;0;1e+09,7,14,123.00,1*50\r"
    )
    (got,) = rig.on(topics.VELOCITY)
    assert got.velocity_mps == pytest.approx(wanted)
    assert sorted(got.variance) == pytest.approx([1e-4, 1.2, UNKNOWN])


def test_streaming_sensors_come_through_their_emulators_with_their_true_time():
    yaw = frames.quaternion(0, 0, -2.0)
    for entry, topic, make, value, tolerance in [
        ({"kind": "pips", "tare_m": 10}, topics.DEPTH, Depth, -123.456, 1e-3),
        ({"kind": "heading", "offset_deg": 90}, topics.HEADING, Attitude, yaw, 1e-4),
        ({"kind": "vectornav", "offset_deg": 30}, topics.ATTITUDE, Attitude, yaw, 1e-4),
        *(
            (dvl | {"offset_deg": 45}, topics.VELOCITY, Velocity, (0.3, -0.2, 0.1), 1e-3)
            for dvl in (
                {"kind": "dvl-a50"},
                {"kind": "dvl-a50", "port": "tcp://127.0.0.1:16171"},
                {"kind": "pd6"},
                {"kind": "tracker650"},
            )
        ),
    ]:
        rig = Rig(entry | {"latency_s": 0.07})
        for _ in range(10):
            rig.give(topics.sea(topic), make(rig.now_ns, value))
            rig.run(0.2)
        got = rig.on(topic)
        assert [when(s) for s in got] == pytest.approx(
            [n * 0.2 for n in range(10)], abs=2e-3 if "tcp" in entry.get("port", "") else 1e-5
        )
        assert getattr(got[-1], make.__slots__[1]) == pytest.approx(value, abs=tolerance)
        assert rig.health.level == Level.OK


def test_a_dvl_without_bottom_lock_warns_and_gives_nothing():
    rig = Rig({"kind": "dvl-a50"})
    rig.give(topics.sea(topics.VELOCITY), Velocity(rig.now_ns, (math.nan,) * 3))
    rig.run(0.1)
    assert (rig.health.level, rig.on(topics.VELOCITY)) == (Level.WARN, [])


@pytest.mark.parametrize("delay_s", [0.0, 2.0])
def test_sharps_keeps_the_pings_time_however_late_the_report(delay_s):
    rig = Rig({"kind": "sharps"}, site(period_s=0.125))
    for count in range(16):
        ping_ns = rig.now_ns - round(delay_s * 1e9)
        head, beacons = ("fore", "aft")[count % 2], ("7", "200")
        rig.give(topics.sea(topics.RANGES), Ranges(ping_ns, head, beacons, (3.21234, math.nan)))
        rig.run(0.125)
        got = rig.on(topics.RANGES)[count]
        assert (got.transponder, got.beacons) == (head, beacons)
        assert got.ranges_m == pytest.approx((3.21234, math.nan), abs=1e-5, nan_ok=True)
        assert abs(got.stamp_ns - ping_ns) < 5000
    assert (rig.health.level, rig.health.message) == (
        Level.WARN,
        "/dev/d: no answer from beacon 200",
    )


def test_sharps_refuses_a_sentence_for_another_net():
    rig = Rig({"kind": "sharps"}, emulated=False)
    rig.hear(nmea.sentence("PMPTT", "", "", "fore", 0.1, 0.1))
    rig.run(1)
    assert dict(rig.health.details)["last_rejection"] == "2 travel times for 3 beacons"


def receding(beacon, time_s):
    return {"7": 100, "12": 250, "200": 400}[beacon] + 0.5 * time_s


@pytest.mark.parametrize(
    ("entry", "in_turn", "step_m"),
    [
        ({"kind": "nm3"}, True, 0.047),
        ({"kind": "micromodem"}, False, 0.15),
        ({"kind": "micromodem", "subtracts_turnaround": False}, True, 0.15),
        ({"kind": "micromodem", "transmit_hz": 9000, "reply_hz": [1e4, 2e4, 3e4]}, False, 0.15),
    ],
)
def test_modems_ping_on_schedule_and_stamp_the_middle_of_the_round_trip(entry, in_turn, step_m):
    rig = Rig(entry, site(in_turn=in_turn))
    rig.range_m = receding
    rig.run(11.99)
    assert rig.times(topics.tx("d")) == pytest.approx(list(range(12)))
    got = rig.on(topics.RANGES)
    assert [r.beacons[0] for r in got] == (["7", "12", "200"] * 4 if in_turn else ["7"] * 12)
    assert [when(r) for r in got[3:]] == pytest.approx(rig.times(topics.PING)[3:], abs=0.011)
    for ranges in got[3:]:
        wanted = [receding(beacon, when(ranges)) for beacon in ranges.beacons]
        assert ranges.ranges_m == pytest.approx(wanted, abs=step_m / 2 + 0.006)
    assert rig.health.level == Level.OK


def test_one_silent_beacon_delays_the_micromodems_report_but_not_its_stamp():
    rig = Rig({"kind": "micromodem", "timeout_s": 2.5})
    rig.range_m = lambda beacon, _: math.nan if beacon == "12" else 150.0
    rig.run(11)
    got = rig.on(topics.RANGES)[-1]
    assert got.ranges_m == pytest.approx((150, math.nan, 150), nan_ok=True)
    assert when(got) == pytest.approx(rig.times(topics.PING)[3], abs=0.011)
    assert rig.times(topics.RANGES)[-1] - when(got) > 2.3
    assert dict(rig.health.details)["rejected"] == "0"
    assert "beacon 12" in rig.health.message


def test_the_micromodem_is_set_up_again_after_a_reconnection_or_a_restart():
    rig = Rig({"kind": "micromodem"})
    rig.range_m = receding
    rig.run(1.9)
    rig.link("gone")
    rig.link()
    rig.run(1.9)
    rig.hear(nmea.sentence("CAREV", "000000", "INIT", "2.0"))
    rig.run(1)
    setups = [data.startswith(b"$CCCFG,TAT,50*") for data in rig.written()]
    assert setups == [True, False, True, False, True]
    rig.hear(nmea.sentence("CAERR", "000000", "NMEA", 12, "Unknown command"))
    assert (rig.health.level, "Unknown command" in rig.health.message) == (Level.WARN, True)


@pytest.mark.parametrize(("period_s", "reported_s"), [(1.0, 1.0), (5.0, 4.01)])
def test_a_silent_nm3_beacon_is_reported_at_the_next_ping_or_the_timeout(period_s, reported_s):
    rig = Rig({"kind": "nm3"}, site(in_turn=True, period_s=period_s))
    rig.run(period_s + 0.5)
    (got,) = rig.on(topics.RANGES)
    assert got.beacons == ("7",) and math.isnan(got.ranges_m[0])
    assert rig.times(topics.RANGES) == pytest.approx([reported_s], abs=0.01)
    assert rig.written() == [b"$P007", b"$P012"]


def test_nm3_replies_that_cannot_be_true_are_rejected():
    rig = Rig({"kind": "nm3"}, site(in_turn=True), emulated=False)
    rig.run(0.4)
    rig.hear(b"$P007\r\n#R012T02133\r\n#R007T92133\r\n#R007T02133\r\n#R007T02133\r\n")
    (got,) = rig.on(topics.RANGES)
    assert got.ranges_m == pytest.approx([99.98], abs=0.005)


def test_the_nm3_emulator_refuses_a_command_in_two_writes():
    rig = Rig({"kind": "nm3"}, site(in_turn=True))
    rig.give(topics.sea(topics.tx("d")), Bytes(b"$P0"))
    rig.run(0.1)
    assert rig.on(topics.rx("d"))[-1].data == b"E\r\n"


# A minute of latitude at 59.4° is 1856.7 m on WGS 84.
@pytest.mark.parametrize(
    ("fix", "antenna_m", "wanted"),
    [
        (("C,N", 10, 20), (0, 0), (20, 195.67)),
        (("C,E", 10, 20), (0, 0), (10, 205.67)),
        (("C,H", 10, 20), (0, 0), (20, 175.67)),
        (("P,H", 10, 270), (0, 0), (0, 195.67)),
        (("C,N", 10, 20), (5, 2), (15, 193.67)),
    ],
)
def test_fixes_are_placed_from_a_ship_that_heads_east(fix, antenna_m, wanted):
    rig = Rig(USBL | {"antenna_m": antenna_m}, emulated=False)
    rig.hear(gga("120000.00", "5924.1000") + nmea.sentence("HEHDT", 90, "T") + ssb(*fix))
    assert rig.on(topics.FIX)[0].position_m == pytest.approx((*wanted, -30), abs=0.02)


def test_utm_fixes_need_no_ship():
    # On a central meridian the northing is 0.9996 of the meridian's arc: 4,984,944.378 m to 45°.
    rig = Rig(USBL, site(origin=(45.0, 9.0)), emulated=False)
    rig.hear(ssb("U,E", 500_000 + 99.96, 0.9996 * (4_984_944.378 + 200)))
    assert rig.on(topics.FIX)[0].position_m == pytest.approx((100, 200, -30), abs=0.01)


def test_a_fix_with_no_recent_ship_is_a_fault_and_a_stranger_is_ignored():
    rig = Rig(USBL | {"silence_s": 20}, emulated=False)
    rig.hear(gga("120000.00") + ssb("C,H", 1, 1))
    assert (rig.health.level, "heading" in rig.health.message) == (Level.ERROR, True)
    rig.hear(ssb("C,N", 1, 1, code="B12"))
    rig.run(4)
    rig.hear(ssb("C,N", 1, 1))
    assert (rig.health.level, "GGA" in rig.health.message) == (Level.ERROR, True)
    assert not rig.on(topics.FIX)


def test_a_late_fix_uses_where_the_ship_was_even_across_midnight():
    rig = Rig(USBL | {"timed_by_gps": True, "baud": 1_000_000}, emulated=False)
    for second, time in enumerate(["235957", "235958", "235959", "000000", "000001"]):
        rig.hear(gga(time, f"5924.00{second}0"))
        rig.run(1)
    rig.hear(ssb("C,N", 0, 0, time="235958.50"))
    (got,) = rig.on(topics.FIX)
    assert when(got) == pytest.approx(1.5, abs=0.002)
    assert got.position_m[1] == pytest.approx(1.5 * 1.8567, abs=0.005)


@pytest.mark.parametrize(
    ("entry", "origin", "others"),
    [
        ({"antenna_m": [12, -3], "reference_depth_m": 4}, (-33.9, -70.7), {}),
        ({"ship": ["gps"], "timed_by_gps": True}, (59.4, 10.5), {"gps": {"kind": "ship"}}),
        ({"moored": {"east_m": 5, "heading_deg": 200}}, None, {}),
    ],
)
def test_fixes_come_through_the_emulator_by_name(entry, origin, others):
    rig = Rig(USBL | {"named": {"node": "M18"}} | entry, site(origin), **others)
    rig.run(1.5)
    for name in ("", "node") * 2:
        sent = Fix(rig.now_ns, name, (120.0, -45.0, -600.0))
        rig.give(topics.sea(topics.FIX), sent)
        rig.run(1)
        got = rig.on(topics.FIX)[-1]
        assert got.transponder == name
        assert got.position_m == pytest.approx(sent.position_m, abs=0.003)
        assert when(got) == pytest.approx(when(sent), abs=0.002)
    assert {h.level for h in rig.on(topics.HEALTH)[-3:]} == {Level.OK}
