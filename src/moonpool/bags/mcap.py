"""The MCAP file format (mcap.dev/spec), and a file that grows a chunk at a time."""

import struct
import zlib
from collections import Counter
from dataclasses import dataclass, field, replace

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from moonpool import __version__

MAGIC = b"\x89MCAP0\r\n"
METADATA_NAME = "moonpool"
MESSAGE = struct.Struct("<BQHIQQ")
"""Opcode, length, channel, sequence, log time and publish time. The data follows."""
MESSAGE_FIELDS_SIZE = MESSAGE.size - 9
MAX_RECORD_BYTES = 1_000_000_000
DAMAGE = (ValueError, RuntimeError, struct.error, zstandard.ZstdError, McapError)
"""The exceptions that damaged bytes raise."""
PREFIX = struct.Struct("<BQ")
FOOTER = struct.Struct("<BQQQI8s")
DATA_END_SIZE = 13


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
