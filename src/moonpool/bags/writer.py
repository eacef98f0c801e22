"""A rosbag2 MCAP folder that is complete and indexed at every moment.

MCAP's summary lies at the end of the file, so appending in place would leave it invalid for a
while. Instead the newest file has a hidden twin, one flush behind. A flush brings the twin up to
date, syncs it, and renames it over the visible file, which then becomes the twin. No reader, and
no crash, ever finds a half-written file under a visible name.
"""

import fcntl
import json
import os
import re
import struct
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path

from mcap import records
from mcap.exceptions import McapError

from moonpool.bags.mcap import MESSAGE, Batch, Channel, Layout, Tally, encode
from moonpool.messages.store import typestore

MAX_PENDING_BYTES = 4_000_000
"""`write` flushes by itself when more than this is pending."""
MAX_FILE_BYTES = 256_000_000
MAX_FILE_CHUNKS = 900
"""A quarter of an hour at one flush a second. Each flush rewrites the index of its file."""

_TWIN, _HELD, _DESCRIPTION = ".twin", ".held", ".metadata"


class BagWriter:
    """Records into `folder`, after any files that are already there. For use by one thread."""

    def __init__(self, folder: Path, metadata: dict[str, str]) -> None:
        typestore()  # Slow to load, so not left to the first `write`.
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._metadata = folder, dict(metadata)
        self._channels: dict[tuple[str, str], Channel] = {}
        self._pending: list[Batch] = []
        self._pending_bytes = 0
        self._failure: OSError | None = None
        self._twin_size = 0
        self._directory = _lock(folder)
        try:
            self._remove_hidden()
            self._tallies, self._number = _existing_files(folder)
            self._layout, data = Layout.begin(self._metadata)
            self._publish(self._number, self._layout, data)
            _sync_folder(folder.resolve().parent)
        except BaseException:
            os.close(self._directory)
            raise

    def write(self, topic: str, type_name: str, log_time_ns: int, cdr_bytes: bytes) -> None:
        """Add a message, such as a `nav_msgs/msg/Odometry`. It is safe after the next `flush`."""
        self.write_all([self.channel(topic, type_name)], [log_time_ns], [cdr_bytes])

    def write_all(self, channels: list[int], log_times_ns: list[int], data: list[bytes]) -> None:
        """Add several messages, or none of them."""
        if self._pending_bytes > MAX_PENDING_BYTES or self._directory < 0:
            self._make_room()
        self._pending_bytes += sum(map(len, data)) + MESSAGE.size * len(data)
        if data:
            self._pending.append((channels, log_times_ns, data))

    def channel(self, topic: str, type_name: str) -> int:
        """The number by which `write_all` knows a topic."""
        return (self._channels.get((topic, type_name)) or self._add_channel(topic, type_name)).id

    def flush(self) -> None:
        """Put all that was written on the disk. After an `OSError` it may be tried again."""
        if not self._pending:
            return
        number, layout, head = self._number, self._layout, b""
        if layout.chunks >= MAX_FILE_CHUNKS or layout.size >= MAX_FILE_BYTES:
            number, self._twin_size = number + 1, 0
            layout, head = Layout.begin(self._metadata)
        layout, data = layout.grow(tuple(self._channels.values()), self._pending)
        try:
            self._publish(number, layout, head + data)
        except OSError as error:
            self._failure = OSError(error.errno, error.strerror, str(self._folder))
            raise self._failure from None
        self._failure = None

    def close(self) -> None:
        """Flush, and release the folder even if that fails."""
        if self._directory < 0:
            return
        try:
            self.flush()
        finally:
            self._pending.clear()
            with suppress(OSError):
                self._remove_hidden()
            os.close(self._directory)
            self._directory = -1

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _make_room(self) -> None:
        if self._directory < 0:
            raise ValueError(f"{self._folder}: the bag is closed")
        if self._failure:
            # While the disk is full, refusing a message must be as quick as taking one.
            raise OSError(self._failure.errno, self._failure.strerror, str(self._folder))
        self.flush()

    def _add_channel(self, topic: str, type_name: str) -> Channel:
        number = len(self._channels) + 1
        alike = (c.schema_id for c in self._channels.values() if c.key[1] == type_name)
        schema_id = next(alike, number)
        definition = typestore().generate_msgdef(type_name, ros_version=2)[0].encode()
        notes = {"offered_qos_profiles": "", "topic_type_hash": _type_hash(type_name)}
        schema = records.Schema(id=schema_id, data=definition, encoding="ros2msg", name=type_name)
        record = records.Channel(number, topic, "cdr", notes, schema_id)
        channel = Channel(number, (topic, type_name), schema_id, encode(schema), encode(record))
        self._channels[channel.key] = channel
        return channel

    def _publish(self, number: int, layout: Layout, data: bytes) -> None:
        """Make file `number` hold `layout`, whose data section ends with the new `data`."""
        visible = self._folder / f"bag_{number}.mcap"
        twin, held = self._folder / _TWIN, self._folder / _HELD
        kept = layout.size - len(data)
        tallies = self._tallies | {visible.name: layout.tally}
        _write_synced(
            twin, self._twin_size, _read(visible, self._twin_size, kept), data, layout.tail()
        )
        _write_synced(self._folder / _DESCRIPTION, 0, _describe(tallies).encode())
        held.unlink(missing_ok=True)
        # Where there are no hard links (FAT), the next flush builds its twin from the start.
        with suppress(OSError):
            os.link(visible, held)
        twin.replace(visible)
        self._number, self._layout, self._tallies, self._twin_size = number, layout, tallies, 0
        self._pending, self._pending_bytes = [], 0
        if not kept:
            os.fsync(self._directory)  # A new file must exist before metadata.yaml names it.
        (self._folder / _DESCRIPTION).replace(self._folder / "metadata.yaml")
        with suppress(FileNotFoundError):
            held.replace(twin)
            self._twin_size = kept
        os.fsync(self._directory)

    def _remove_hidden(self) -> None:
        for name in (_TWIN, _HELD, _DESCRIPTION):
            (self._folder / name).unlink(missing_ok=True)


def _lock(folder: Path) -> int:
    directory = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(directory, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        os.close(directory)
        raise OSError(error.errno, "another recorder is writing here", str(folder)) from None
    except OSError:
        pass  # Some network file systems have no locks.
    return directory


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):
        directory = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _read(path: Path, start: int, end: int) -> bytes:
    if end <= start:
        return b""
    with path.open("rb") as file:
        file.seek(start)
        return file.read(end - start)


def _write_synced(path: Path, offset: int, *parts: bytes) -> None:
    if not offset:
        path.unlink(missing_ok=True)  # A reader may still have the old contents open.
    with path.open("r+b" if offset else "wb") as file:
        file.seek(offset)
        file.writelines(parts)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())


def _existing_files(folder: Path) -> tuple[dict[str, Tally], int]:
    """What earlier recorders left, from the files themselves, and the next file's number."""
    from mcap.reader import SeekingReader

    found = (re.fullmatch(r"bag_(\d+)\.mcap", path.name) for path in folder.iterdir())
    numbered = sorted((int(match[1]), match[0]) for match in found if match)
    tallies = {}
    for _, name in numbered:
        # A damaged file stays, but unlisted: other readers would refuse the whole bag.
        with (
            suppress(McapError, OSError, ValueError, struct.error),
            (folder / name).open("rb") as f,
        ):
            summary = SeekingReader(f).get_summary()
            if summary and (totals := summary.statistics):
                counts: Counter[tuple[str, str]] = Counter()
                for channel in summary.channels.values():
                    key = channel.topic, summary.schemas[channel.schema_id].name
                    counts[key] += totals.channel_message_counts.get(channel.id, 0)
                tallies[name] = Tally(+counts, totals.message_start_time, totals.message_end_time)
    return tallies, numbered[-1][0] + 1 if numbered else 0


@cache
def _type_hash(type_name: str) -> str:
    return typestore().hash_rihs01(type_name)


def _describe(tallies: dict[str, Tally]) -> str:
    """metadata.yaml, version 9. A YAML library would take longer than the rest of a flush."""

    def span(tally: Tally, indent: str) -> str:
        return (
            f"{indent}duration:\n{indent}  nanoseconds: {tally.end_ns - tally.start_ns}\n"
            f"{indent}starting_time:\n{indent}  nanoseconds_since_epoch: {tally.start_ns}\n"
            f"{indent}message_count: {tally.counts.total()}\n"
        )

    total = sum(tallies.values(), Tally())
    topics = "".join(
        f"\n    - topic_metadata:\n        name: {json.dumps(topic)}\n        type: {type_name}\n"
        "        serialization_format: cdr\n        offered_qos_profiles: []\n"
        f"        type_description_hash: {_type_hash(type_name)}\n      message_count: {count}"
        for (topic, type_name), count in total.counts.items()
    )
    return (
        "rosbag2_bagfile_information:\n  version: 9\n  storage_identifier: mcap\n"
        + span(total, "  ")
        + f"  topics_with_message_count:{topics or ' []'}\n"
        + '  compression_format: ""\n  compression_mode: ""\n  relative_file_paths:\n'
        + "".join(f"    - {name}\n" for name in tallies)
        + "  files:\n"
        + "".join(f"    - path: {name}\n{span(tally, ' ' * 6)}" for name, tally in tallies.items())
        + "  custom_data: ~\n  ros_distro: jazzy\n"
    )
