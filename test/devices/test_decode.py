"""`moonpool decode`, as a user runs it."""

import json

import pynmea2

from moonpool.devices.component import DecodeOptions
from moonpool.devices.tools.capture import Tally, measurements


def test_a_real_gyro_log_agrees_with_pynmea2(moonpool, data):
    (log,) = (data / "nmea").glob("*gyr1*")
    result = moonpool("decode", "heading", log, "--prefix")
    wanted = [
        {"heading_deg": float(pynmea2.parse(sentence).heading), "prefix": time}
        for time, sentence in map(str.split, log.read_text().splitlines())
    ]
    assert list(map(json.loads, result.stdout.splitlines())) == wanted
    assert "5000 accepted, 0 rejected" in result.stderr


def test_rejections_are_counted_with_reasons(moonpool):
    good = "$SNTTA,0.1234,0.2345,,0.3456,123456.78*48"
    result = moonpool("decode", "micromodem", "-", input=f"{good[:-1]}9\nhello\n{good}")
    assert result.returncode == 0
    assert json.loads(result.stdout)["travel_times_s"] == [0.1234, 0.2345, None, 0.3456]
    for count in ("1 accepted, 2 rejected", "1 bad checksum", "1 not a sentence"):
        assert count in result.stderr


def test_a_missing_file_is_bad_input(moonpool):
    result = moonpool("decode", "pips", "absent.log")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "absent.log" in result.stderr


def test_a_capture_saved_as_utf16_is_read():
    saved = "$PIPS,0001.00,M*78\r\n".encode("utf-16")
    assert list(measurements("pips", [saved], DecodeOptions(tare_m=0.25), Tally())) == [
        {"depth_m": 0.75}
    ]


def test_a_capture_with_no_measurement_is_no_success(moonpool):
    result = moonpool("decode", "nm3", "-", input="time_s,x_m\n1,2\n")
    assert (result.returncode, "no nm3 measurement" in result.stderr) == (1, True)
