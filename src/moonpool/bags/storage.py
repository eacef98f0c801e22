"""The interface to one file of a bag, and its readers for rosbag2's SQLite and for ROS 1."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from rosbags import rosbag1
from rosbags.interfaces import Connection

from moonpool.errors import InputError


@dataclass(frozen=True)
class Stream:
    """A topic as one file declares it."""

    topic: str
    type_name: str
    encoding: str
    """`cdr`, `ros1`, or something that cannot be read."""
    definition: str = ""
    """The text of a ROS 1 type."""


@dataclass
class Inventory:
    counts: dict[Stream, int] = field(default_factory=dict)
    span_ns: tuple[int, ...] = ()
    """The first and last log times; empty if there are no messages."""
    torn: bool = False
    metadata: dict[str, str] = field(default_factory=dict)


class Storage(Protocol):
    """One file of a bag."""

    def inventory(self) -> Inventory:
        """What the file holds, from its index if it has one."""

    def messages(self, wanted: Callable[[Stream], bool]) -> Iterator[tuple[Stream, int, bytes]]:
        """Each wanted message with its log time."""


class SqliteStorage:
    """A rosbag2 `.db3` file. Messages come in the order of their log times."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def inventory(self) -> Inventory:
        with self._open() as (database, streams):
            counts = dict.fromkeys(streams.values(), 0)
            query = "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
            for number, count in database.execute(query):
                if number in streams:
                    counts[streams[number]] += count
            span = database.execute(
                "SELECT min(timestamp), max(timestamp) FROM messages"
            ).fetchone()
        return Inventory(counts, () if span[0] is None else span)

    def messages(self, wanted: Callable[[Stream], bool]) -> Iterator[tuple[Stream, int, bytes]]:
        with self._open() as (database, streams):
            numbers = [number for number, stream in streams.items() if wanted(stream)]
            query = (
                "SELECT topic_id, timestamp, data FROM messages "
                f"WHERE topic_id IN ({','.join('?' * len(numbers))}) ORDER BY timestamp, id"
            )
            for number, time_ns, data in database.execute(query, numbers):
                yield streams[number], time_ns, data

    @contextmanager
    def _open(self) -> Iterator[tuple[sqlite3.Connection, dict[int, Stream]]]:
        # Immutable leaves no files beside the bag, but would miss a crashed recorder's journal.
        journal = self._path.with_name(f"{self._path.name}-wal").exists()
        address = f"{self._path.resolve().as_uri()}?{'mode=ro' if journal else 'immutable=1'}"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
                yield database, {number: Stream(*rest) for number, *rest in rows}
        except sqlite3.Error as error:
            raise ValueError(error) from None


class Ros1Storage:
    """A ROS 1 `.bag` file. Messages come in the order of their log times."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def inventory(self) -> Inventory:
        with self._open() as reader:
            counts = {_stream(connection): 0 for connection in reader.connections}
            for connection in reader.connections:
                counts[_stream(connection)] += connection.msgcount
            span = (reader.start_time, reader.end_time - 1) if reader.message_count else ()
        return Inventory(counts, span)

    def messages(self, wanted: Callable[[Stream], bool]) -> Iterator[tuple[Stream, int, bytes]]:
        with self._open() as reader:
            streams = {connection.id: _stream(connection) for connection in reader.connections}
            chosen = [c for c in reader.connections if wanted(streams[c.id])]
            for connection, time_ns, data in reader.messages(chosen) if chosen else ():
                yield streams[connection.id], time_ns, data

    @contextmanager
    def _open(self) -> Iterator[rosbag1.Reader]:
        try:
            with rosbag1.Reader(self._path) as reader:
                yield reader
        except rosbag1.ReaderError as error:
            raise InputError(f"{self._path}: {error} Mend it with `rosbag reindex`.") from None


def _stream(connection: Connection) -> Stream:
    return Stream(connection.topic, connection.msgtype, "ros1", connection.msgdef.data)
