"""Codecs against frames that were logged at sea, or built from the vendors' documents."""

import binascii
import json
import math
import random
import struct
import tracemalloc

import pynmea2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.rig import VESC, devices
from moonpool.devices import dvl, maestro, micromodem, ping1d, vesc
from moonpool.devices.base import sentences
from moonpool.devices.component import DecodeOptions, Device
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Splitter
from moonpool.devices.tools.capture import Tally, measurements

WRZ = b"wrz,0.120,-0.400,2.000,y,1.30,1.855,1e-07;0;1.4;0;1.2;0;0.2;0;1e+09,7,14,123.00,1*50"
SSB = b"$PSIMSSB,083733.386,M17,A,,C,N,F,46.649,1.632,24.829,1.414,T,0.033681,*54"
YMR = (
    b"$VNYMR,-095.878,+008.933,-009.419,+00.1785,+00.1474,+00.5479,+00.252,-03.706,-03.874,"
    b"-01.012502,-00.234810,+00.247165*66"
)
RTH = b"$USRTH,358.5,1.5,2.8,142.8,52.8,37.2,2.8,-0.6,1.9,178.1,271.9,16*49"
SNS = b"$PSIMSNS,075617.446,,1,1,-1.27,-1.13,-0.04,250.87,,a0,0.000,,M121*59"
GGA = b"$GPGGA,184353.07,1929.045,S,02410.506,E,1,04,2.6,100.00,M,-33.9,M,,0000*6D"
PING = bytes.fromhex("42 52 05 00 BB 04 00 00 5B 1D 00 00 64 34 02")
REPORT = {"vx": 0.1, "vy": -0.2, "vz": 0.3, "altitude": 2.5, "beams": [{"id": 0}, {"id": 1}]}
LOCATED = {"x": 3, "y": -4, "z": 12, "std": 0.4, "position_valid": True}


def dvl_json(**changes):
    return json.dumps(REPORT | {"velocity_valid": True} | changes).encode()


def cos(degrees):
    return math.cos(math.radians(degrees))


def with_crc(body):
    return b"$%s*%04X" % (body, binascii.crc_hqx(body, 0))


FRAMES = {
    "sharps": nmea.sentence("PMPTT", 12.5, 12.51, "fore", 0.002, "", 0.003).strip(),
    "micromodem": b"$SNTTA,0.1234,0.2345,,0.3456,123456.78*48",
    "nm3": b"#R007T02133",
    "psimssb": SSB,
    "heading": b"$HEHDT,218.53,T*12",
    "pips": b"$PIPS,0001.00,M*78",
    "dvl-a50": WRZ,
    "vectornav": YMR,
    "rovlocator": RTH,
    "gnss": GGA,
    "ship": SNS,
    "tracker650": nmea.sentence("DVPDL", 7_000_000, 200_000, 0, 0, 0, 0.1, -0.02, 0.04, 90).strip(),
    "ping1d": PING,
    "pd6": b":BS,  -420,  +123, +2000,A",
    "ugps": json.dumps(LOCATED).encode(),
}
UNCHECKED = {"nm3", "pd6", "ugps"}
"""These have no checksum."""
FORMS = [*FRAMES.items(), ("dvl-a50", dvl_json()), ("pips", b"0009.996,d,0.000")]


def read(protocol, *chunks, **options):
    tally = Tally()
    return list(measurements(protocol, chunks, DecodeOptions(**options), tally)), tally


def ssb(coordinates, orientation, x, y):
    return f"$PSIMSSB,,B01,A,,{coordinates},{orientation},M,{x},{y},25.0,0.0,N,,".encode()


@pytest.mark.parametrize(
    ("protocol", "frame", "wanted"),
    [
        ("sharps", FRAMES["sharps"], {"travel_times_s": (0.002, None, 0.003)}),
        ("micromodem", FRAMES["micromodem"], {"travel_times_s": (0.1234, 0.2345, None, 0.3456)}),
        ("micromodem", FRAMES["micromodem"], {"time_s": 12 * 3600 + 34 * 60 + 56.78}),
        (
            "micromodem",
            nmea.sentence("SNTTA", "0.0000", "-0.0100", "0.5", "", ""),
            {"travel_times_s": (None, None, 0.5, None)},
        ),
        ("nm3", FRAMES["nm3"], {"address": 7, "travel_times_s": [99.984375 / 1500]}),
        ("nm3", b"#TO", {"travel_times_s": [None]}),
        ("psimssb", SSB, {"north_m": 46.649, "east_m": 1.632, "depth_m": 24.829}),
        ("psimssb", ssb("C", "E", 3, 4), {"east_m": 3, "north_m": 4}),
        ("psimssb", ssb("U", "N", 6.6e6, 5e5), {"east_m": 5e5, "north_m": 6.6e6}),
        ("psimssb", ssb("C", "H", 3, 4), {"starboard_m": 3, "forward_m": 4}),
        ("psimssb", ssb("P", "H", 10, 150), {"starboard_m": 5, "forward_m": -8.660254}),
        ("heading", FRAMES["heading"], {"heading_deg": 218.53}),
        ("heading", b"$HEHDT,218.19,T*1c", {"heading_deg": 218.19}),
        ("heading", b"$HCHDG,98.3,0.0,E,12.6,W*57", {"heading_deg": 85.7}),
        ("heading", nmea.sentence("HCHDG", 359, 1.5, "E", "", ""), {"heading_deg": 0.5}),
        ("pips", FRAMES["pips"], {"depth_m": 1}),
        ("pips", nmea.sentence("PIPS", 10, "f"), {"depth_m": 3.048}),
        ("pips", nmea.sentence("PIPS", 1000, "m"), {"depth_m": 9.948451}),
        ("pips", nmea.sentence("PIPS", 10, "d"), {"depth_m": 9.948451}),
        ("pips", nmea.sentence("PIPS", 1, "B"), {"depth_m": 9.948451}),
        ("pips", nmea.sentence("PIPS", 14.503774, "P"), {"depth_m": 9.948451}),
        ("pips", b"0009.996,d,0.000", {"depth_m": 99960 / 1025 / 9.80665}),
        ("pips", b"12:00:01 -000.012,M,0.001", {"depth_m": -0.012}),
        ("dvl-a50", WRZ, {"velocity_mps": (0.12, -0.4, 2.0)}),
        ("dvl-a50", dvl_json(), {"velocity_mps": (0.1, -0.2, 0.3), "altitude_m": 2.5}),
        *(
            ("psimssb", ssb("C", "N", 3, 4).replace(b",A,,", b",A,%s," % code), {"north_m": 3})
            for code in (b"ExD", b"Mi2", b"Mi3")
        ),
        ("psimssb", ssb("C", "H", 3, 4).replace(b",0.0,", b","), {"forward_m": 4, "depth_m": 25}),
        ("psimssb", ssb("R", "N", 1, -2), {"latitude_deg": 57.29578, "longitude_deg": -114.591559}),
        ("heading", b"$INTHS,123.456,A*20", {"heading_deg": 123.456}),
        ("heading", nmea.sentence("HCHDM", 238.5, "M"), {"heading_deg": 238.5}),
        ("heading", SNS, {"heading_deg": 250.87, "roll_deg": -1.27, "pitch_deg": -1.13}),
        ("gnss", GGA, {"latitude_deg": -19 - 29.045 / 60, "longitude_deg": 24 + 10.506 / 60}),
        ("vectornav", YMR, {"heading_deg": 264.122, "pitch_deg": 8.933, "roll_deg": -9.419}),
        ("vectornav", with_crc(YMR[1:-3]), {"rate_rad_s": (-1.012502, -0.23481, 0.247165)}),
        (
            "vectornav",
            nmea.sentence("VNQMR", 0, 0, math.sin(0.5), math.cos(0.5), *[0] * 9),
            {"heading_deg": math.degrees(1), "roll_deg": 0},
        ),
        ("rovlocator", RTH, {"east_m": 142.8 * cos(2.8) * cos(52.8), "depth_m": 142.8 * cos(87.2)}),
        ("rovlocator", RTH, {"north_m": 142.8 * cos(2.8) * cos(37.2)}),
        ("tracker650", FRAMES["tracker650"], {"velocity_mps": (0.5, -0.1, 0.2)}),
        ("ping1d", PING, {"altitude_m": 7.515, "confidence": 100}),
        ("ping1d", ping1d.message(1212, struct.pack("<IH18x", 900, 80)), {"altitude_m": 0.9}),
        (
            "ping1d",
            ping1d.message(1300, struct.pack("<IH18xH", 900, 80, 200) + b"BR\n\x00" * 50),
            {"altitude_m": 0.9},
        ),
        ("pd6", FRAMES["pd6"], {"velocity_mps": (0.123, -0.42, -2)}),
        (
            "pd6",
            FRAMES["pd6"] + b"\r\n:BE, +0, +0, +0,V\r\n:BD, +0.00, +0.00, +0.00,  5.32,  0.00",
            {"velocity_mps": (0.123, -0.42, -2), "altitude_m": 5.32},
        ),
        ("ugps", FRAMES["ugps"], {"forward_m": 3, "starboard_m": -4, "depth_m": 12}),
    ],
)
def test_frames_decode(protocol, frame, wanted):
    (got,), _ = read(protocol, frame)
    for key, value in wanted.items():
        assert got[key] == pytest.approx(value, abs=1e-6)


def wr(body):
    return b"%s*%02x" % (body, dvl.crc8(body))


@pytest.mark.parametrize(
    ("protocol", "frame", "reason"),
    [
        ("psimssb", b"$PSIMSSB,094532.523,M17,V,NRy,C,N,M,,,,,T,0.002245,*25", "NRy"),
        (
            "psimssb",
            b"$PSIMSSB,083733.036,M17,A,NRy,C,N,F,0.000,0.000,0.000,20.000,T,0.003731,*08",
            "NRy",
        ),
        ("psimssb", ssb("C", "N", 1, 2).replace(b",M,", b",P,"), "predicted"),
        ("psimssb", ssb("C", "N", "nan", 2), "not a number"),
        ("psimssb", ssb("X", "N", 1, 2), "coordinates"),
        ("heading", b"$HEHDT,218.54,T*12", "bad checksum"),
        ("heading", b"$HEHDT,218.53,T", "no checksum"),
        ("heading", nmea.sentence("HEHDT", 400, "T"), "out of range"),
        ("heading", nmea.sentence("HEHDT", "", "T"), "no heading"),
        ("pips", nmea.sentence("PIPS", 1, "x"), "unit"),
        ("psimssb", ssb("R", "N", 59, 10), "radians"),
        ("psimssb", ssb("C", "N", 1, 2).replace(b",A,,", b",V,ExD,"), "invalid"),
        ("psimssb", ssb("C", "N", 1, 2).replace(b",A,,", b",A,Rej,"), "Rej"),
        ("psimssb", ssb("C", "N", 1, 2).replace(b",A,,", b",A,Pre,"), "Pre"),
        *(("heading", nmea.sentence("INTHS", 10, mode), "its heading is") for mode in "VEMS"),
        (
            "heading",
            nmea.sentence("PSXN", 20, 0, 0, 2, 2) + nmea.sentence("PSXN", 23, 1, 2, 3, 4),
            "no valid",
        ),
        *(
            ("gnss", nmea.sentence(GGA[1:-3].decode().replace("E,1", f"E,{q}")), "no fix")
            for q in "06"
        ),
        ("pips", b"9.996,d,0.000", "not a sentence"),
        ("pips", b"0009.996,d", "not a sentence"),
        ("dvl-a50", dvl_json(velocity_valid=False), "bottom lock"),
        ("dvl-a50", dvl_json(vx=math.nan), "out of range"),
        ("dvl-a50", dvl_json(vx=10**400), "out of range"),
        ("dvl-a50", dvl_json(vx=True), "not a number"),
        ("dvl-a50", dvl_json(covariance=[1, 2, 3]), "3 by 3"),
        ("dvl-a50", b'{"a":' + b"[" * 4000 + b"]" * 4000 + b"}", "not JSON"),
        ("dvl-a50", dvl_json(padding="x" * 9000, beams=0), "too long"),
        ("pd6", b":BS,-32768,-32768,-32768,V\n:BD,0,0,0,5.32,0", "bottom lock"),
        ("pd6", b":BS,-32768,-32768,-32768,A", "out of range"),
        ("ping1d", ping1d.message(1211, struct.pack("<IB", 900, 49)), "no confident echo"),
        ("ping1d", ping1d.message(1212, struct.pack("<IH18x", 900, 356)), "out of range"),
        ("rovlocator", nmea.sentence("USRTH", *[""] * 7, 1, 2, 3, 4, 16), "no lock"),
        ("rovlocator", nmea.sentence("USRTH", 1, 2, 3, 40, "", "", "", 1, 2, 3, 4, 16), "IMU"),
        ("tracker650", nmea.sentence("DVPDL", 7, 200_000, 0, 0, 0, 0.1, 0, 0, 0), "bottom lock"),
        ("tracker650", nmea.sentence("DVPDL", 7, 0, 0, 0, 0, 0.1, 0, 0, 90), "out of range"),
        ("vectornav", YMR[:-2] + b"XX", "bad checksum"),
        ("ugps", json.dumps(LOCATED | {"position_valid": False}).encode(), "no position"),
        ("nm3", b"#R007T0213", "not a reply"),
        ("nm3", b"12:00:01 E", "refused"),
        ("dvl-a50", wr(WRZ[:-3].replace(b",y,", b",n,")), "bottom lock"),
        ("micromodem", nmea.sentence("CAERR", 163553, "NMEA", 12, "Unknown command"), "Unknown"),
    ],
)
def test_frames_that_are_no_measurement_are_rejected_with_a_reason(protocol, frame, reason):
    got, tally = read(protocol, frame)
    assert not got
    assert [reason in given for given in tally.rejected] == [True]


def test_other_traffic_is_skipped_and_not_rejected():
    lines = [nmea.sentence(name, 1) for name in ("CAREV", "CAMSG", "CACST", "CAXST", "SNMFD")]
    assert read("micromodem", *lines) == ([], Tally(skipped=5))
    assert read("dvl-a50", wr(b"wru,0,0.07,1.10,-40,-95") + b"\r") == ([], Tally(skipped=1))
    others = [dvl_json(type=name) + b"\n" for name in ("position_local", "velocity_water")]
    assert read("dvl-a50", *others) == ([], Tally(skipped=2))
    assert read("pd6", b":BI,+1,+2,+3,+0,A\n:WS,+1,+2,+3,A\n") == ([], Tally(skipped=2))


def test_a_reply_inside_another_modems_message_is_not_a_range():
    stream = b"#B00115\r\n#R009T00001\r\n\r\n#U02\r\n\r\n#R007T02133\r\n"
    got, tally = read("nm3", *(bytes([byte]) for byte in stream))
    assert [m["address"] for m in got] == [7]
    assert (tally.skipped, tally.rejected) == (2, {})


def test_commands_are_the_documented_bytes():
    digital = devices(d={"kind": "micromodem"})["d"]
    tones = {"transmit_hz": 9000, "reply_hz": [10000, 10500, 11000]}
    narrow = devices(d={"kind": "micromodem"} | tones)["d"]
    ping = micromodem.ping_command
    assert ping(digital, [True] * 4, 2.5) == b"$CCPDT,1,1,0,0,2500,1,1,1,1*6B\r\n"
    assert ping(narrow, [True] * 3, 2.5) == b"$CCPNT,9000,10,10,2500,10000,10500,11000,0,1*5C\r\n"
    assert maestro.set_targets({2: 1500}, True).hex(" ") == "84 02 70 2e"
    several = maestro.set_targets({3: 0, 4: 1500, 9: 1500}, True)
    assert several.hex(" ") == "9f 02 03 00 00 70 2e 84 09 70 2e"
    assert ping1d.message(6, b"\xbb\x04").hex(" ") == "42 52 02 00 06 00 00 00 bb 04 5b 01"
    assert vesc.packet(b"\x04").hex(" ") == "02 01 04 40 84 03"
    assert vesc.packet(b"\x1e").hex(" ") == "02 01 1e f3 ff 03"
    for entry, throttle, wanted in [
        ({"max_duty": 1}, 0.5, "02 05 05 00 00 c3 50 3a a5 03"),
        ({"control": "current", "max_current_a": 10}, -0.25, "02 05 06 ff ff f6 3c 07 fd 03"),
        ({"control": "rpm", "max_rpm": 1000, "pole_pairs": 3}, 1, "02 05 08 00 00 0b b8 f8 04 03"),
    ]:
        board = devices(d=VESC | entry)["d"]
        assert vesc.set_command(board, "local", throttle).hex(" ") == wanted
    assert vesc.packet(b"\x04", 7)[2:5] == bytes([34, 7, 4])


def test_vesc_values_are_read_at_the_firmwares_offsets():
    payload = bytes.fromhex(
        "04 0141 00c8 000004d2" + "00" * 12 + "01f4 fffff448 009b" + "00" * 24 + "02"
    )
    assert vesc.parse_values(payload) == vesc.Values(32.1, 12.34, -3000, 15.5, 2, None, None)


def test_gga_agrees_with_pynmea2():
    line = "$GPGGA,184353.07,1929.045,S,02410.506,E,1,04,2.6,100.00,M,-33.9,M,,0000*6D"
    ours, theirs = sentences.position(nmea.fields(line.encode())), pynmea2.parse(line)
    assert (ours.latitude_deg, ours.longitude_deg) == (theirs.latitude, theirs.longitude)
    assert ours.time_s == pytest.approx(18 * 3600 + 43 * 60 + 53.07)


def cut(stream, chance):
    cuts = sorted(chance.randrange(len(stream)) for _ in range(12))
    return [stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]


def test_every_protocol_has_a_frame_here():
    assert {kind.name for kind in Device.all() if kind.decode} - {"ardusub"} == set(FRAMES)


@pytest.mark.parametrize(("protocol", "frame"), FORMS)
def test_any_split_of_any_bytes_gives_the_same_result(protocol, frame):
    chance = random.Random(1)
    for _ in range(20):
        pieces = frame, frame, b"\r\n", b"\n", frame[:9], b"x" * 1100, b"y" * 4200, b"BR\x20\x00"
        stream = b"".join(chance.choice((*pieces, chance.randbytes(9))) for _ in range(16))
        assert read(protocol, *cut(stream, chance)) == read(protocol, stream)


@pytest.mark.parametrize(("protocol", "frame"), FORMS)
@settings(max_examples=15)
@given(
    noise=st.binary(max_size=200),
    end=st.sampled_from([b"\r\n", b"\n", b"\r"]),
    prefix=st.sampled_from([b"", b"2014-08-01T00:00:00.183000Z ", b"[12:00:01] COM3> "]),
    chance=st.randoms(use_true_random=False),
)
def test_frames_survive_noise_prefixes_and_any_cuts(protocol, frame, noise, end, prefix, chance):
    stream = b"x" + noise + b"\n" * 110 + frame[:6] + b" " + (frame + end + prefix) * 3
    assert read(protocol, *cut(stream, chance))[0] == read(protocol, frame)[0] * 3


@pytest.mark.parametrize("protocol", sorted(set(FRAMES) - UNCHECKED))
def test_no_flipped_bit_or_cut_gives_a_wrong_measurement(protocol):
    frame = FRAMES[protocol]
    (right,), _ = read(protocol, frame)
    spoilt = [frame[:at] for at in range(len(frame))] + [
        frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :]
        for at in range(len(frame))
        for bit in range(8)
    ]
    got, tally = read(protocol, b"\n".join(spoilt))
    assert all(measurement == right for measurement in got)
    assert tally.rejected.total() > (0.6 if protocol == "ping1d" else 0.9) * len(
        spoilt
    )  # or unseen


@given(st.binary(max_size=300), st.integers(1, 20))
def test_vesc_frames_are_found_behind_any_noise(noise, size):
    stream, unpacker = (
        noise + b"\x02\xff" + vesc.packet(b"\x05\x02\x03\x02\x03") * 2,
        vesc.Unpacker(),
    )
    got = [p for at in range(0, len(stream), size) for p in unpacker.feed(stream[at : at + size])]
    assert got == [b"\x05\x02\x03\x02\x03"] * 2


@pytest.mark.parametrize("protocol", sorted(FRAMES))
def test_endless_junk_takes_no_memory_and_loses_no_frame(protocol):
    splitter = Device.named(protocol).splitter()
    tracemalloc.start()
    for _ in range(30):
        splitter.feed(b"BR\x00\x08" + b"A" * 4096)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 30_000
    got, _ = read(protocol, *[b"A" * 4096] * 5, FRAMES[protocol])
    assert len(got) == 1


def test_an_endless_line_takes_no_memory():
    splitter, unpacker = Splitter(), vesc.Unpacker()
    tracemalloc.start()
    for _ in range(50):
        splitter.feed(b"A" * 4096)
        unpacker.feed(b"\x02\xff" + b"A" * 4096)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 20_000
    assert splitter.feed(b"$A\n")[-1].data == b"$A"


def test_a_device_clock_removes_jitter_and_follows_drift_and_steps():
    clock, chance, errors = DeviceClock(), random.Random(1), []
    for count in range(2400):
        true_s = count / 8
        device_s = (86_300 + true_s * 1.0001 + (500 if true_s > 200 else 0)) % 86_400
        placed_ns = clock.place(device_s, round((true_s + chance.uniform(0, 0.03)) * 1e9))
        if true_s % 100 > 10:
            errors.append(abs(placed_ns / 1e9 - true_s))
    assert max(errors) < 0.003
