"""Codecs against frames that were logged at sea, or built from the vendors' documents."""

import random
import tracemalloc

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.rig import VESC, devices
from moonpool.devices import dvl, maestro, micromodem, vesc
from moonpool.devices.base import sentences
from moonpool.devices.component import DecodeOptions
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Splitter
from moonpool.devices.tools.capture import Tally, measurements

WRZ = b"wrz,0.120,-0.400,2.000,y,1.30,1.855,1e-07;0;1.4;0;1.2;0;0.2;0;1e+09,7,14,123.00,1*50"
SSB = b"$PSIMSSB,083733.386,M17,A,,C,N,F,46.649,1.632,24.829,1.414,T,0.033681,*54"
FRAMES = {
    "sharps": nmea.sentence("PMPTT", 12.5, 12.51, "fore", 0.002, "", 0.003).strip(),
    "micromodem": b"$SNTTA,0.1234,0.2345,,0.3456,123456.78*48",
    "nm3": b"#R007T02133",
    "psimssb": SSB,
    "heading": b"$HEHDT,218.53,T*12",
    "pips": b"$PIPS,0001.00,M*78",
    "dvl-a50": WRZ,
}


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
        ("dvl-a50", WRZ, {"velocity_mps": (0.12, -0.4, 2.0)}),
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
    assert vesc.packet(b"\x04").hex(" ") == "02 01 04 40 84 03"
    assert vesc.packet(b"\x1e").hex(" ") == "02 01 1e f3 ff 03"
    for settings, throttle, wanted in [
        ({"max_duty": 1}, 0.5, "02 05 05 00 00 c3 50 3a a5 03"),
        ({"control": "current", "max_current_a": 10}, -0.25, "02 05 06 ff ff f6 3c 07 fd 03"),
        ({"control": "rpm", "max_rpm": 1000, "pole_pairs": 3}, 1, "02 05 08 00 00 0b b8 f8 04 03"),
    ]:
        board = devices(d=VESC | settings)["d"]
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


@given(
    st.sampled_from(sorted(FRAMES)),
    st.binary(max_size=200),
    st.sampled_from([b"\r\n", b"\n", b"\r"]),
    st.sampled_from([b"", b"2014-08-01T00:00:00.183000Z ", b"[12:00:01] COM3> "]),
    st.randoms(use_true_random=False),
)
def test_frames_survive_noise_prefixes_and_any_cuts(protocol, noise, end, prefix, chance):
    frame = FRAMES[protocol]
    stream = b"x" + noise + b"\n" * 110 + frame[:6] + frame + end + (prefix + frame + end) * 2
    cuts = sorted(chance.randrange(len(stream)) for _ in range(12))
    chunks = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    assert read(protocol, *chunks)[0] == read(protocol, frame)[0] * 3


@pytest.mark.parametrize("protocol", sorted(set(FRAMES) - {"nm3"}))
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
    assert tally.rejected.total() > 0.9 * len(spoilt)


@given(st.binary(max_size=300), st.integers(1, 20))
def test_vesc_frames_are_found_behind_any_noise(noise, size):
    stream, unpacker = (
        noise + b"\x02\xff" + vesc.packet(b"\x05\x02\x03\x02\x03") * 2,
        vesc.Unpacker(),
    )
    got = [p for at in range(0, len(stream), size) for p in unpacker.feed(stream[at : at + size])]
    assert got == [b"\x05\x02\x03\x02\x03"] * 2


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
