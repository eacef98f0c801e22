"""Reading an MCAP file, as far as it is whole."""

import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode

from moonpool.bags.mcap import (
    DAMAGE,
    DATA_END_SIZE,
    FOOTER,
    MAGIC,
    MAX_RECORD_BYTES,
    MESSAGE,
    METADATA_NAME,
    PREFIX,
)
from moonpool.bags.storage import Inventory, Stream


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
            for opcode, body in _records(file, summary_start or size, size - FOOTER.size):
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
            end = summary_start - DATA_END_SIZE if summary_start else size
            chosen: dict[int, Stream | None] = {}
            try:
                for opcode, body in _records(file, len(MAGIC), end):
                    if opcode == Opcode.CHUNK:
                        yield from self._walk(_unpack(body), chosen, wanted)
                    elif opcode != Opcode.MESSAGE_INDEX:
                        yield from self._walk(PREFIX.pack(opcode, len(body)) + body, chosen, wanted)
            except DAMAGE:
                if not self._torn:
                    raise

    def _find_summary(self, file: BinaryIO) -> tuple[int, int]:
        """Where the summary starts (0 if there is none), and the file's size."""
        size = file.seek(0, io.SEEK_END)
        file.seek(max(0, size - FOOTER.size))
        opcode, _, start, _, _, magic = FOOTER.unpack(file.read(FOOTER.size).ljust(FOOTER.size))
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
                opcode, length = PREFIX.unpack_from(data, at)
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
        opcode, length = PREFIX.unpack(file.read(9).ljust(9, b"\xff"))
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
