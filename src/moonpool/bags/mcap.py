"""The MCAP file format (mcap.dev/spec), and a file that grows a chunk at a time."""

import struct
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from numpy.typing import NDArray

from moonpool import __version__

MAGIC = b"\x89MCAP0\r\n"
METADATA_NAME = "moonpool"
MESSAGE = struct.Struct("<BQHIQQ")
"""Opcode, length, channel, sequence, log time and publish time. The data follows."""
_MESSAGES = np.dtype("u1, <u8, <u2, <u4, <u8, <u8")
"""The same, for many at once."""
MAX_RECORD_BYTES = 1_000_000_000
DAMAGE = (ValueError, RuntimeError, struct.error, zstandard.ZstdError, McapError)
"""The exceptions that damaged bytes raise."""
PREFIX = struct.Struct("<BQ")
FOOTER = struct.Struct("<BQQQI8s")
DATA_END_SIZE = 13
_ZSTD_LEVEL = -2
"""Doubles hardly compress. This takes two thirds of the time of level 1, for 9 % more size."""

Batch = tuple[list[int], list[int], list[bytes]]
"""The channel, the log time and the data of each of some messages."""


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
    """A topic with its records."""

    id: int
    key: tuple[str, str]
    schema_id: int
    schema: bytes
    record: bytes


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

    def grow(
        self, channels: tuple[Channel, ...], batches: Sequence[Batch]
    ) -> tuple["Layout", bytes]:
        """The layout with one more chunk, and the bytes to append. Known `channels` come first."""
        new = channels[len(self.channels) :]
        schemas = _schemas(channels)[len(_schemas(self.channels)) :]
        data = b"".join([*schemas, *(channel.record for channel in new)])
        messages, indexes = _messages(batches)
        times_ns = np.concatenate([index[:, 0] for index in indexes.values()])
        counts = Counter({c.key: len(indexes[c.id]) for c in channels if c.id in indexes})
        tally = Tally(counts, int(times_ns.min()), int(times_ns.max()))
        chunk, index = _chunk(self.size + len(data), indexes, messages, tally)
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


def _messages(batches: Sequence[Batch]) -> tuple[bytes, dict[int, NDArray[np.uint64]]]:
    """The messages' records, and by channel the log time and the offset of each."""
    channels, times_ns, data = (list(chain(*column)) for column in zip(*batches, strict=True))
    heads = np.zeros(len(data), _MESSAGES)
    opcode, length, channel, _, log_time, publish_time = (heads[f"f{i}"] for i in range(6))
    sizes = np.fromiter(map(len, data), np.uint64, len(data)) + np.uint64(MESSAGE.size)
    opcode[:], length[:], channel[:] = Opcode.MESSAGE, sizes - np.uint64(PREFIX.size), channels
    log_time[:] = publish_time[:] = np.array(times_ns, np.uint64)
    parts = [b""] * (2 * len(data))
    parts[::2], parts[1::2] = heads.view(f"V{MESSAGE.size}").tolist(), data
    index = np.column_stack((log_time, np.cumsum(sizes) - sizes)).astype("<u8")
    numbers = channel.copy()
    used = np.flatnonzero(np.bincount(numbers)).tolist()
    return b"".join(parts), {number: index[numbers == number] for number in used}


def _chunk(
    offset: int, used: dict[int, NDArray[np.uint64]], messages: bytes, tally: Tally
) -> tuple[bytes, bytes]:
    """A chunk with its message indexes, and its entry in the summary."""
    packed = zstandard.compress(messages, _ZSTD_LEVEL)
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
    for channel, index in used.items():
        offsets[channel] = offset + len(chunk) + len(indexes)
        size = index.nbytes
        indexes += struct.pack("<BQHI", Opcode.MESSAGE_INDEX, 6 + size, channel, size)
        indexes += index.tobytes()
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
