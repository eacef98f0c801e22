import os
import random
import shutil
import subprocess
import sys
import time

import pytest
import yaml
import zstandard
from mcap.reader import NonSeekingReader, make_reader
from mcap.writer import CompressionType, Writer
from rosbags.highlevel import AnyReader

from moonpool.bags import writer as bag_writer
from moonpool.bags.reader import bag_contents, bag_metadata, read_bag
from moonpool.bags.writer import BagWriter
from moonpool.errors import InputError
from moonpool.messages.store import typestore

INT = "std_msgs/msg/Int64"


def cdr(number):
    return b"\0\1\0\0" + number.to_bytes(8, "little")


def record(folder, numbers, every=10):
    with BagWriter(folder, {"config": "é: 1"}) as writer:
        for number in numbers:
            writer.write(f"/t{number % 3}", INT, number, cdr(number))
            if number % every == every - 1:
                writer.flush()


def ours(path):
    return [int.from_bytes(data[4:], "little") for *_, data in read_bag(path)]


def by_rosbags(folder):
    with AnyReader([folder]) as reader:
        return [reader.deserialize(data, c.msgtype).data for c, _, data in reader.messages()]


def by_mcap(folder):
    indexed, streamed = [], []
    for path in folder.glob("*.mcap"):
        with path.open("rb") as file:
            indexed += [m.log_time for *_, m in make_reader(file, True).iter_messages()]
            file.seek(0)
            streamed += [m.log_time for *_, m in NonSeekingReader(file, True).iter_messages()]
    assert indexed == streamed
    return sorted(indexed)


def test_three_readers_agree_across_files_and_restarts(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_writer, "MAX_FILE_CHUNKS", 2)
    bag = tmp_path / "bag"
    record(bag, range(150))
    record(bag, [])
    record(bag, range(150, 255))
    assert ours(tmp_path) == by_rosbags(bag) == by_mcap(bag) == list(range(255))
    assert len(list(bag.glob("*.mcap"))) > 11
    assert not list(bag.glob(".*"))
    assert bag_metadata(tmp_path) == bag_metadata(bag / "bag_3.mcap") == {"config": "é: 1"}
    contents = bag_contents(bag)
    assert [(t.name, t.count) for t in contents.topics] == [("/t0", 85), ("/t1", 85), ("/t2", 85)]
    assert (contents.start_ns, contents.end_ns, contents.torn) == (0, 254, ())
    described = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (described["message_count"], described["duration"]) == (255, {"nanoseconds": 254})
    assert [time_ns for _, _, time_ns, _ in read_bag(bag, ["t1"])] == list(range(1, 255, 3))


def test_written_order_is_kept(tmp_path):
    numbers = random.Random(1).sample(range(100), 100)
    record(tmp_path, numbers)
    assert ours(tmp_path) == numbers
    assert by_rosbags(tmp_path) == sorted(numbers)


def test_metadata_has_the_keys_of_a_real_bag(tmp_path, data):
    def keys(node):
        if isinstance(node, dict):
            return {key: keys(value) for key, value in node.items()}
        return keys(node[0]) if node and isinstance(node, list) else None

    record(tmp_path, range(5))
    mine, real = (
        keys(yaml.safe_load((folder / "metadata.yaml").read_text()))["rosbag2_bagfile_information"]
        for folder in (tmp_path, data / "bags/cdr_test_mcap")
    )
    assert mine == real | {"ros_distro": None}


@pytest.mark.parametrize("links", [True, False])
def test_the_bag_opens_between_any_two_steps_of_a_flush(tmp_path, monkeypatch, links):
    monkeypatch.setattr(bag_writer, "MAX_FILE_CHUNKS", 3)
    writer, flushed, looks = BagWriter(tmp_path, {}), 0, []

    def checked(step):
        def run(*arguments):
            looks.append(step)
            for reader in (ours, by_mcap, by_rosbags):
                assert reader(tmp_path) in (list(range(flushed)), list(range(flushed + 1)))
            if step is link and not links:
                raise PermissionError
            return step(*arguments)

        return run

    link = os.link
    for name in ("fsync", "link", "replace"):
        monkeypatch.setattr(os, name, checked(getattr(os, name)))
    for flushed in range(5):
        writer.write(f"/t{flushed}", INT, flushed, cdr(flushed))
        writer.flush()
    assert len(looks) >= 20
    assert by_rosbags(tmp_path) == list(range(5))


RECORDER = """
import itertools, os, resource, sys
from pathlib import Path
from moonpool.bags import writer as bag_writer
bag_writer.MAX_FILE_CHUNKS = 20
writer = bag_writer.BagWriter(Path(sys.argv[1]), {})
def write(n):
    writer.write("/n", "std_msgs/msg/Int64", n, b"\\0\\1\\0\\0" + n.to_bytes(8, "little"))
"""


def test_sigkill_loses_nothing_that_was_flushed(tmp_path):
    script = RECORDER + (
        "for n in itertools.count(int(sys.argv[2])):\n"
        "    write(n)\n"
        "    if n % 7 == 0: writer.flush(); print(n, flush=True)\n"
    )
    count = 0
    for delay_s in (0.0, 0.003, 0.011, 0.027, 0.05):
        command = [sys.executable, "-c", script, tmp_path, str(count)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            lines = [child.stdout.readline()]
            time.sleep(delay_s)
            child.kill()
            flushed = int((lines + child.stdout.readlines())[-1])
        for reader in (by_rosbags, by_mcap, ours):
            numbers = reader(tmp_path)
            count = len(numbers)
            assert count > flushed
            assert numbers == list(range(count))


def test_a_full_disk_raises_and_recording_goes_on_when_there_is_room(tmp_path):
    script = RECORDER + (
        "hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (8000, hard))\n"
        "try:\n"
        "    for n in itertools.count():\n"
        "        write(n)\n"
        "        if n % 100 == 99: writer.flush()\n"
        "except OSError: print(n + 1, flush=True)\n"
        "input()\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))\n"
        "writer.close()\n"
    )
    command = [sys.executable, "-c", script, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        written = int(child.stdout.readline())
        assert by_rosbags(tmp_path) == by_mcap(tmp_path) == list(range(written - 100)) != []
        with pytest.raises(OSError, match="another recorder"):
            BagWriter(tmp_path, {})
        child.communicate(b"\n")
    assert by_rosbags(tmp_path) == list(range(written))


def test_a_torn_file_gives_its_whole_chunks_and_a_damaged_one_says_so(tmp_path):
    record(tmp_path / "bag", range(50))
    whole, torn, counts = (tmp_path / "bag/bag_0.mcap").read_bytes(), tmp_path / "t.mcap", set()
    for size in range(0, len(whole), 37):
        torn.write_bytes(whole[:size])
        numbers = ours(torn)
        assert numbers == list(range(len(numbers)))
        assert bag_contents(torn).torn == (torn,)
        counts.add(len(numbers))
    assert counts == {0, 10, 20, 30, 40, 50}
    at = whole.index(b"zstd") + 40
    torn.write_bytes(whole[:at] + b"\xff\xff" + whole[at + 2 :])
    with pytest.raises(InputError, match="is damaged"):
        ours(torn)


@pytest.mark.parametrize(
    "options",
    [{"compression": CompressionType.LZ4}, {"use_chunking": False, "use_statistics": False}],
)
def test_files_of_the_mcap_package(tmp_path, options):
    with (tmp_path / "x.mcap").open("wb") as file:
        writer = Writer(file, **options)
        writer.start()
        for topic, name, encoding, payload in (
            ("/a", INT, "cdr", cdr(1)),
            ("/b", "std_msgs/Int64", "ros1", cdr(2)[4:]),
            ("/c", INT, "cdr", zstandard.compress(cdr(3))),
            ("/\x1b", "Thing", "json", b"{}"),
        ):
            channel = writer.register_channel(
                topic, encoding, writer.register_schema(name, "", b"")
            )
            writer.add_message(channel, 5, payload, 5)
        writer.finish()
    packed = tmp_path / "x.mcap.zstd"
    packed.write_bytes(zstandard.compress((tmp_path / "x.mcap").read_bytes()))
    assert ours(tmp_path) == ours(packed) == [1, 2, 3]
    assert "'/\\x1b': 1 of Thing (unknown type, skipped)" in bag_contents(tmp_path).listing()


@pytest.mark.parametrize("name", ["talker_mcap", "talker_sqlite3", "talker_sqlite3/talker.db3"])
def test_bags_of_rosbag2(data, name):
    messages = list(read_bag(data / "bags" / name))
    assert len(messages) == sum(t.count for t in bag_contents(data / "bags" / name).topics) == 20
    said = [typestore().deserialize_cdr(m[3], m[1]).data for m in messages if m[0] == "/topic"]
    assert said == [f"Hello, world! {n}" for n in range(10)]
    assert bag_metadata(data / "bags" / name) == {}


@pytest.mark.parametrize("name", ["cdr_test_mcap", "cdr_test_sqlite3"])
def test_unknown_types_are_skipped_and_listed(data, name):
    assert not list(read_bag(data / "bags" / name))
    topics = bag_contents(data / "bags" / name).topics
    assert [(t.count, t.known) for t in topics] == [(4, False), (3, False)]


def test_ros1_messages_become_cdr(data):
    path = data / "bags/ros1_robot_localization_test1.bag"
    with AnyReader([path]) as reader:
        theirs = [(t, reader.deserialize(raw, c.msgtype)) for c, t, raw in reader.messages()]
    mine = [(t, typestore().deserialize_cdr(raw, kind)) for _, kind, t, raw in read_bag(path)]
    assert len(mine) == len(theirs) > 1000
    for (time_ns, message), (their_ns, their) in zip(mine, theirs, strict=True):
        assert (time_ns, message.header.frame_id) == (their_ns, their.header.frame_id)
        if hasattr(their, "orientation"):
            assert message.orientation.z == their.orientation.z


def test_what_is_no_bag_gets_a_message(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    (tmp_path / "cut").write_bytes(b"SQLite format 3\0" + b"x" * 200)
    (tmp_path / "old").write_bytes(b"#ROSBAG V2.0\n")
    record(tmp_path / "lost", range(3))
    shutil.move(tmp_path / "lost/bag_0.mcap", tmp_path / "moved")
    for name, message in (
        ("absent", "no such bag"),
        (".", "holds no"),
        ("notes.txt", "is not an MCAP"),
        ("cut", "is damaged"),
        ("old", "rosbag reindex"),
        ("lost", "but missing"),
    ):
        with pytest.raises(InputError, match=message):
            bag_contents(tmp_path / name)


@pytest.mark.parametrize("name", ["bag_0.mcap", "bag_0.db3"])
def test_an_empty_bag_is_called_so(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match="the bag is empty"):
        bag_metadata(tmp_path)
