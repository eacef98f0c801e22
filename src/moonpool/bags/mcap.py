"""The MCAP file format (mcap.dev/spec): a file that grows a chunk at a time, and its reader."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream, RecordBuilder
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from moonpool import __version__
from moonpool.bags.storage import Inventory, Stream

MAGIC = b"\x89MCAP0\r\n"
METADATA_NAME = "moonpool"
MESSAGE = struct.Struct("<BQHIQQ")
"""Opcode, length, channel, sequence, log time and publish time. The data follows."""
MESSAGE_FIELDS_SIZE = MESSAGE.size - 9
MAX_RECORD_BYTES = 1_000_000_000
DAMAGE = (ValueError, RuntimeError, struct.error, zstandard.ZstdError, McapError)
"""The exceptions that damaged bytes raise."""
_PREFIX = struct.Struct("<BQ")
_FOOTER = struct.Struct("<BQQQI8s")
_DATA_END_SIZE = 13


def encode(*parts: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for part in parts:
        part.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class Tally:
    """The message counts and time span of a chunk, a file or a bag."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    start_ns: int = 0
    end_ns: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        if not self.counts or not other.counts:
            return self if self.counts else other
        start_ns, end_ns = min(self.start_ns, other.start_ns), max(self.end_ns, other.end_ns)
        return Tally(self.counts + other.counts, start_ns, end_ns)


@dataclass(frozen=True)
class Channel:
    """A topic with its records, and the log time and offset of each message in the open chunk."""

    id: int
    key: tuple[str, str]
    schema_id: int
    schema: bytes
    record: bytes
    index: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """What a file holds. Growing it gives a new layout, so a failed write changes nothing."""

    size: int
    """The size of the data section, which is only ever appended to."""
    metadata_index: bytes
    channels: tuple[Channel, ...] = ()
    chunk_indexes: bytes = b""
    chunks: int = 0
    tally: Tally = field(default_factory=Tally)

    @classmethod
    def begin(cls, metadata: dict[str, str]) -> tuple["Layout", bytes]:
        """A file with no messages, and its data section."""
        head = MAGIC + encode(records.Header("ros2", f"moonpool {__version__}"))
        notes = encode(records.Metadata(METADATA_NAME, metadata))
        index = encode(records.MetadataIndex(len(head), len(notes), METADATA_NAME))
        return cls(len(head + notes), index), head + notes

    def grow(self, channels: tuple[Channel, ...], messages: bytes) -> tuple["Layout", bytes]:
        """The layout with one more chunk, and the bytes to append. Known `channels` come first."""
        new = channels[len(self.channels) :]
        schemas = _schemas(channels)[len(_schemas(self.channels)) :]
        data = b"".join([*schemas, *(channel.record for channel in new)])
        used = [channel for channel in channels if channel.index]
        tally = Tally(
            Counter({channel.key: len(channel.index) // 2 for channel in used}),
            min(min(channel.index[::2]) for channel in used),
            max(max(channel.index[::2]) for channel in used),
        )
        chunk, index = _chunk(self.size + len(data), used, messages, tally)
        grown = replace(
            self,
            size=self.size + len(data) + len(chunk),
            channels=channels,
            chunk_indexes=self.chunk_indexes + index,
            chunks=self.chunks + 1,
            tally=self.tally + tally,
        )
        return grown, data + chunk

    def tail(self) -> bytes:
        """All that follows the data section: summary, footer and magic."""
        data_end = encode(records.DataEnd(0))
        start = self.size + len(data_end)
        summary, offsets = b"", b""
        for opcode, group in (
            (Opcode.SCHEMA, b"".join(_schemas(self.channels))),
            (Opcode.CHANNEL, b"".join(channel.record for channel in self.channels)),
            (Opcode.STATISTICS, encode(self._statistics())),
            (Opcode.CHUNK_INDEX, self.chunk_indexes),
            (Opcode.METADATA_INDEX, self.metadata_index),
        ):
            if group:
                offsets += encode(records.SummaryOffset(opcode, start + len(summary), len(group)))
                summary += group
        footer = struct.pack("<BQQQ", Opcode.FOOTER, 20, start, start + len(summary))
        checked = summary + offsets + footer
        return data_end + checked + struct.pack("<I", zlib.crc32(checked)) + MAGIC

    def _statistics(self) -> records.Statistics:
        return records.Statistics(
            attachment_count=0,
            channel_count=len(self.channels),
            channel_message_counts={c.id: self.tally.counts[c.key] for c in self.channels},
            chunk_count=self.chunks,
            message_count=self.tally.counts.total(),
            message_end_time=self.tally.end_ns,
            message_start_time=self.tally.start_ns,
            metadata_count=1,
            schema_count=len(_schemas(self.channels)),
        )


def _schemas(channels: tuple[Channel, ...]) -> list[bytes]:
    return list({channel.schema_id: channel.schema for channel in channels}.values())


def _chunk(offset: int, used: list[Channel], messages: bytes, tally: Tally) -> tuple[bytes, bytes]:
    """A chunk with its message indexes, and its entry in the summary."""
    packed = zstandard.compress(messages, 1)
    chunk = encode(
        records.Chunk(
            compression="zstd",
            data=packed,
            message_end_time=tally.end_ns,
            message_start_time=tally.start_ns,
            uncompressed_crc=zlib.crc32(messages),
            uncompressed_size=len(messages),
        )
    )
    indexes, offsets = bytearray(), {}
    for channel in used:
        offsets[channel.id] = offset + len(chunk) + len(indexes)
        size = 8 * len(channel.index)
        form = f"<BQHI{len(channel.index)}Q"
        indexes += struct.pack(
            form, Opcode.MESSAGE_INDEX, 6 + size, channel.id, size, *channel.index
        )
    entry = records.ChunkIndex(
        chunk_length=len(chunk),
        chunk_start_offset=offset,
        compression="zstd",
        compressed_size=len(packed),
        message_end_time=tally.end_ns,
        message_index_length=len(indexes),
        message_index_offsets=offsets,
        message_start_time=tally.start_ns,
        uncompressed_size=len(messages),
    )
    return chunk + indexes, encode(entry)


class McapStorage:
    """Reads a file from front to back, in written order, with or without its end."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._types: dict[int, tuple[str, str]] = {}
        self._streams: dict[int, Stream] = {}
        self._statistics: records.Statistics | None = None
        self._metadata: dict[str, str] = {}
        self._torn = False

    def inventory(self) -> Inventory:
        """Read the summary, or count every message if the summary is missing or inconsistent."""
        with self._path.open("rb") as file:
            summary_start, size = self._find_summary(file)
            # This project's metadata is the second record.
            for opcode, body in _records(file, len(MAGIC), size, limit=2, lenient=True):
                self._take(opcode, body)
            for opcode, body in _records(file, summary_start or size, size - _FOOTER.size):
                self._take(opcode, body)
        totals = self._statistics
        counts = dict.fromkeys(self._streams.values(), 0)
        if totals and totals.channel_message_counts.keys() <= self._streams.keys():
            for number, count in totals.channel_message_counts.items():
                counts[self._streams[number]] += count
            if sum(counts.values()) == totals.message_count:
                span = totals.message_start_time, totals.message_end_time
                return Inventory(
                    counts, span if totals.message_count else (), False, self._metadata
                )
        found = Inventory(metadata=self._metadata)
        for stream, time_ns, _ in self.messages(lambda _: True):
            found.counts[stream] = found.counts.get(stream, 0) + 1
            found.span_ns = min((time_ns, *found.span_ns)), max((time_ns, *found.span_ns))
        found.torn = self._torn
        return found

    def messages(self, wanted: Callable[[Stream], bool]) -> Iterator[tuple[Stream, int, bytes]]:
        """A truncated file gives the messages before its first incomplete record."""
        with self._path.open("rb") as file:
            summary_start, size = self._find_summary(file)
            end = summary_start - _DATA_END_SIZE if summary_start else size
            chosen: dict[int, Stream | None] = {}
            try:
                for opcode, body in _records(file, len(MAGIC), end):
                    if opcode == Opcode.CHUNK:
                        yield from self._walk(_unpack(body), chosen, wanted)
                    elif opcode != Opcode.MESSAGE_INDEX:
                        yield from self._walk(
                            _PREFIX.pack(opcode, len(body)) + body, chosen, wanted
                        )
            except DAMAGE:
                if not self._torn:
                    raise

    def _find_summary(self, file: BinaryIO) -> tuple[int, int]:
        """Where the summary starts (0 if there is none), and the file's size."""
        size = file.seek(0, io.SEEK_END)
        file.seek(max(0, size - _FOOTER.size))
        opcode, _, start, _, _, magic = _FOOTER.unpack(file.read(_FOOTER.size).ljust(_FOOTER.size))
        self._torn = opcode != Opcode.FOOTER or magic != MAGIC or start > size
        return 0 if self._torn else start, size

    def _walk(
        self, data: bytes, chosen: dict[int, Stream | None], wanted: Callable[[Stream], bool]
    ) -> Iterator[tuple[Stream, int, bytes]]:
        at, end, unpack, head = 0, len(data), MESSAGE.unpack_from, MESSAGE.size
        while at < end:
            if data[at] == 5:
                _, length, channel, _, time_ns, _ = unpack(data, at)
                if channel not in chosen:
                    if channel not in self._streams:
                        raise ValueError(f"a message on the undeclared channel {channel}")
                    declared = self._streams[channel]
                    chosen[channel] = declared if wanted(declared) else None
                if stream := chosen[channel]:
                    yield stream, time_ns, data[at + head : at + 9 + length]
            else:
                opcode, length = _PREFIX.unpack_from(data, at)
                self._take(opcode, data[at + 9 : at + 9 + length])
            at += 9 + length

    def _take(self, opcode: int, body: bytes) -> None:
        source = ReadDataStream(io.BytesIO(body))
        if opcode == Opcode.SCHEMA:
            schema = records.Schema.read(source)
            text = schema.data.decode(errors="replace") if schema.encoding == "ros1msg" else ""
            self._types[schema.id] = schema.name, text
        elif opcode == Opcode.CHANNEL:
            channel = records.Channel.read(source)
            name, text = self._types.get(channel.schema_id, ("", ""))
            self._streams[channel.id] = Stream(channel.topic, name, channel.message_encoding, text)
        elif opcode == Opcode.STATISTICS:
            self._statistics = records.Statistics.read(source)
        elif opcode == Opcode.METADATA:
            notes = records.Metadata.read(source)
            if notes.name == METADATA_NAME:
                self._metadata.update(notes.metadata)


def _records(
    file: BinaryIO, at: int, end: int, limit: int = -1, lenient: bool = False
) -> Iterator[tuple[int, bytes]]:
    file.seek(at)
    while at < end and limit:
        opcode, length = _PREFIX.unpack(file.read(9).ljust(9, b"\xff"))
        if opcode in (Opcode.DATA_END, Opcode.FOOTER):
            return
        if not opcode or at + 9 + length > end or length > MAX_RECORD_BYTES:
            if lenient:
                return
            raise ValueError(f"a broken record at byte {at}")
        yield opcode, file.read(length)
        at, limit = at + 9 + length, limit - 1


def _unpack(body: bytes) -> bytes:
    chunk = records.Chunk.read(ReadDataStream(io.BytesIO(body)))
    data, size = bytes(chunk.data), chunk.uncompressed_size
    if size > MAX_RECORD_BYTES:
        raise ValueError(f"a chunk beyond the limit of {MAX_RECORD_BYTES:,} bytes")
    if chunk.compression == "zstd":
        data = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True).read(size)
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, max_length=size)
    elif chunk.compression:
        raise ValueError(f"the unknown compression {chunk.compression!r:.20}")
    if len(data) != size or chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("a chunk that fails its checksum")
    return data
