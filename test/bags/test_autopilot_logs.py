"""ArduSub's logs, against the counts and ranges that pymavlink gives for them."""

import csv
import json
import math
import random
import struct
import tracemalloc

import pytest

from moonpool import topics
from moonpool.bags.autopilot.log import AutopilotLog
from moonpool.devices.ardusub import codec
from moonpool.errors import InputError
from moonpool.frames import compass_from_yaw
from moonpool.reports.autopilot import LogTrack, report_log
from moonpool.reports.track import signals_in
from moonpool.runtime.replay.autopilot import LoggedDive

HOLDS = {
    "real.tlog": (35916, 4, "--++-++-", {"ATTITUDE": 5245, "GPS_INPUT": 1011, "PARAM_VALUE": 888}),
    "real.BIN": (7510, 0, "--+--+", {"FMT": 152, "ATT": 237, "IMU": 594, "BARO": 474, "MSG": 9}),
    "sitl.tlog": (4301, 0, "++++++++", {"ATTITUDE": 867, "RC_CHANNELS_OVERRIDE": 718}),
    "sitl.BIN": (15259, 0, "++++++++", {"ATT": 306, "IMU": 767, "PARM": 1335, "ARM": 3}),
}
RANGES = {
    "real.tlog": ((192.98, 241.13), (1015.4, 1018.0)),
    "real.BIN": ((213.85, 213.95), (977.7, 979.3)),
    "sitl.tlog": (None, (1024.88, 1394.22)),
    "sitl.BIN": (None, (1028.42, 1394.22)),
}


def made(path, seconds, start_us=1_700_000_000 * 10**6, jump=lambda step: 0, extra=b""):
    """A vehicle that sinks at 0.01 m/s, with no parameters in its log."""
    write = codec.Writer(1, 1)
    with path.open("wb") as file:
        for step in range(10 * seconds):
            stamp = struct.pack(">Q", start_us + step * 100_000 + jump(step))
            ms = {"time_boot_ms": 100 * step}
            file.write(stamp + write("SCALED_PRESSURE2", press_abs=1013.25 + step / 10, **ms))
            file.write(stamp + write("ATTITUDE", yaw=1, **ms) + (extra and stamp + extra))
    return path


@pytest.mark.parametrize("name", HOLDS)
def test_each_log_gives_its_counts_and_ranges(data, tmp_path, name):
    (records, bad, signs, counts), (headings, pressures) = HOLDS[name], RANGES[name]
    summary = report_log(LoggedDive.open(data / "ardusub" / name, {}), tmp_path)
    log = summary["log"]
    assert (log["records"], log["bad_crc"], log["unknown"], log["stray_bytes"]) == (
        records,
        bad,
        0,
        0,
    )
    assert counts.items() <= log["messages"].items() and not log["cut_end"]
    assert "".join("+-"[way < 0] for way in log["directions"]) == signs
    dive_m = (pressures[1] - pressures[0]) / 100.518
    assert summary["figures"]["dive_m"] == pytest.approx(dive_m, abs=0.001)
    with (tmp_path / "track.csv").open() as file:
        rows = list(csv.DictReader(file))
    if headings:
        seen = [compass_from_yaw(float(row["est_yaw_rad"])) for row in rows]
        assert (min(seen), max(seen)) == pytest.approx(headings, abs=0.011)
    else:  # ArduSub's own depth jumps to zero here, on disarming
        assert min(float(row["est_z_m"]) for row in rows) == pytest.approx(-3.79, abs=0.01)
        assert float(rows[-1]["est_z_m"]) < -2
    assert {row["mode"] for row in rows} == {"manual", "disarmed"}


@pytest.mark.parametrize("name", ["sitl.tlog", "real.BIN"])
def test_a_cut_end_and_damage_are_stepped_over_and_counted(data, tmp_path, name):
    whole, path = (data / "ardusub" / name).read_bytes(), tmp_path / name.swapcase()
    records, dice = HOLDS[name][0], random.Random(2)
    for lost in (1, 5, 13):
        path.write_bytes(whole[:-lost])
        tally = AutopilotLog(path).tally
        assert (tally.records, tally.cut_end, tally.stray_bytes) == (records - 1, True, 0)
    damaged, span_s = bytearray(whole), AutopilotLog(path).span_s
    for at in dice.sample(range(len(whole) // 2, len(whole) - 999), 20):
        damaged[at : at + 30] = dice.randbytes(dice.randrange(60))
    path.write_bytes(damaged)
    dive = LoggedDive.open(path, {})
    assert records - 60 < sum(dive.log.tally.messages.values()) < records
    assert dive.log.tally.stray_bytes and dive.log.span_s == pytest.approx(span_s, abs=2)
    report_log(dive, tmp_path)


def test_directions_that_a_log_does_not_state_are_inferred(data, tmp_path):
    path = tmp_path / "bare.tlog"
    path.write_bytes((data / "ardusub" / "real.tlog").read_bytes()[600_000:])
    log = AutopilotLog(path)
    assert not log.states_directions and log.directions == [-1, -1, 1, 1, -1, 1, 1, -1]


def test_the_frame_is_the_logs_or_the_given_vehicles_or_the_heavy(data, tmp_path):
    def thrusters(path, **overrides):
        return len(LoggedDive.open(path, overrides).scenario.vehicle.thrusters)

    bare = made(tmp_path / "bare.tlog", 2)
    assert thrusters(data / "ardusub" / "real.BIN") == 6
    assert (thrusters(bare), thrusters(bare, vehicle="bluerov2")) == (8, 6)
    assert "does not state" in " ".join(LoggedDive.open(bare, {}).notes())
    with pytest.raises(InputError, match="has 6 thrusters"):
        thrusters(data / "ardusub" / "real.BIN", vehicle="bluerov2-heavy")


@pytest.mark.parametrize(
    "jump",
    [lambda n: 10**15 * (n > 50), lambda n: -(10**8) * (n > 50), lambda n: 10**13 * (n == 50)],
)
def test_a_clock_that_jumps_is_closed_up(tmp_path, jump):
    log = AutopilotLog(made(tmp_path / "a.tlog", 10, jump=jump))
    assert log.span_s == pytest.approx(9.8, abs=0.21) and log.tally.clock_jumps


def test_unknown_messages_are_counted_and_a_dvl_gives_a_track(tmp_path):
    unknown = b"\xfd\x02\0\0\0\x01\x01\xff\xff\x0f\xfd\xfd\0\0"
    assert AutopilotLog(made(tmp_path / "a.tlog", 3, extra=unknown)).tally.unknown == 30
    moved = {"time_delta_usec": 100_000, "position_delta": [0.05, 0, 0], "confidence": 99}
    path = made(
        tmp_path / "b.tlog", 10, extra=codec.Writer(255, 0)("VISION_POSITION_DELTA", **moved)
    )
    dive = LoggedDive.open(path, {})
    (track := LogTrack(dive)).write(tmp_path / "track.csv")
    assert track.path[-1][1:] == pytest.approx((4.95 * math.sin(1), 4.95 * math.cos(1)))
    assert {topic for _, topic, _ in dive} == {topics.ATTITUDE, topics.DEPTH, topics.VELOCITY}


def test_memory_does_not_grow_with_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr("moonpool.reports.autopilot._MOST_BUCKETS", 100)
    monkeypatch.setattr("moonpool.bags.autopilot.tally._PIECE", 4096)
    scenario, peaks = LoggedDive.open(made(tmp_path / "a.tlog", 1), {}).scenario, []
    for seconds in (20, 100):
        path = made(tmp_path / "a.tlog", seconds)
        tracemalloc.start()
        LogTrack(LoggedDive(AutopilotLog(path), scenario)).write(tmp_path / "track.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 30_000


@pytest.mark.parametrize("content", [None, b"", b"\xa3\x95", random.Random(1).randbytes(9000)])
@pytest.mark.parametrize("name", ["a.tlog", "a.bin"])
def test_what_is_no_log_is_refused(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        AutopilotLog(tmp_path / name)


def test_replay_follows_the_dive_and_is_told_the_thrust(data, moonpool, tmp_path):
    result = moonpool("replay", data / "ardusub" / "sitl.tlog", "--out", "run")
    assert result.returncode == 0 and "4301 records" in result.stdout, result.stderr
    with (tmp_path / "run" / "track.csv").open() as file:
        depths = [-float(row["est_z_m"]) for row in csv.DictReader(file)]
    assert max(depths) == pytest.approx(3.79, abs=0.05)
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["log"]["records"] == 4301
    told = signals_in(tmp_path / "run" / "bag", [topics.recorded(topics.THRUST)])
    assert min(thrust.force_n[4] for _, _, thrust in told) < -10
