"""Reading any bag: a run's folder, a bag's folder or a bare file; MCAP, SQLite or ROS 1."""

import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import zstandard
from rosbags.serde import SerdeError
from rosbags.typesys import TypesysError, get_types_from_msg

from moonpool.bags.mcap import DAMAGE, MAGIC, MAX_RECORD_BYTES
from moonpool.bags.mcap_reader import McapStorage
from moonpool.bags.storage import Ros1Storage, SqliteStorage, Storage, Stream
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError
from moonpool.messages.store import typestore

_SUFFIXES = (".mcap", ".db3", ".bag")
_ZSTD = b"\x28\xb5\x2f\xfd"


@dataclass(frozen=True)
class BagTopic:
    name: str
    type_name: str
    count: int
    known: bool
    """Whether its type is a standard one. `read_bag` skips the others."""


@dataclass(frozen=True)
class Contents:
    topics: tuple[BagTopic, ...]
    start_ns: int
    end_ns: int
    torn: tuple[Path, ...]
    """Truncated files. Their complete records are still read."""

    def listing(self) -> str:
        lines = [
            f"  {_printable(t.name)}: {t.count} of {_printable(t.type_name)}"
            + ("" if t.known else " (unknown type, skipped)")
            for t in self.topics
        ]
        return "\n".join(lines) or "  no topics"


def read_bag(
    path: Path, topics: Collection[str] | None = None
) -> Iterator[tuple[str, str, int, bytes]]:
    """Topic, type, log time in ns and CDR bytes of each message of a known type.

    MCAP comes in written order, in which log times may step back. `topics` are matched with or
    without their leading slash.
    """
    names = None if topics is None else {topic.lstrip("/") for topic in topics}

    def wanted(stream: Stream) -> bool:
        return (names is None or stream.topic.lstrip("/") in names) and _is_known(stream)

    for file in bag_files(path):
        with _open(file) as storage:
            for stream, time_ns, data in storage.messages(wanted):
                if stream.encoding == "ros1":
                    type_name = _ros2_name(stream)
                    data = bytes(typestore().ros1_to_cdr(data, type_name))
                    yield stream.topic, type_name, time_ns, data
                    continue
                if data.startswith(_ZSTD):  # rosbag2 can compress each message.
                    data = zstandard.decompress(data, MAX_RECORD_BYTES)
                yield stream.topic, stream.type_name, time_ns, data


def bag_metadata(path: Path) -> dict[str, str]:
    """The metadata given to the first `BagWriter`. Empty for a bag that another program wrote."""
    first, *rest = bag_files(path)
    with _open(first) as storage:
        if isinstance(storage, Ros1Storage):
            return {}
        inventory = storage.inventory()
    if not (inventory.metadata or inventory.span_ns or (rest and bag_contents(path).end_ns)):
        raise InputError(f"{path}: the bag is empty: nothing was recorded in it. Name another.")
    return inventory.metadata


def bag_contents(path: Path) -> Contents:
    """The topics and the span of log times, from the files themselves."""
    counts: Counter[tuple[str, str, bool]] = Counter()
    times: list[int] = []
    torn = []
    for file in bag_files(path):
        with _open(file) as storage:
            inventory = storage.inventory()
        for stream, count in inventory.counts.items():
            counts[stream.topic, _ros2_name(stream), _is_known(stream)] += count
        times += inventory.span_ns
        torn += [file] if inventory.torn else []
    topics = (BagTopic(name, kind, n, known) for (name, kind, known), n in sorted(counts.items()))
    return Contents(tuple(topics), min(times, default=0), max(times, default=0), tuple(torn))


def bag_files(path: Path) -> list[Path]:
    """The files that hold a bag's messages, in order."""
    if not path.exists():
        raise InputError(f"{path}: no such bag. Check the path.")
    if not path.is_dir():
        return bag_files(path.parent) if path.name == "metadata.yaml" else [path]
    folder = path / "bag" if (path / "bag").is_dir() else path
    names = {
        file.name
        for file in folder.iterdir()
        if file.name.removesuffix(".zstd").endswith(_SUFFIXES) and not file.name.startswith(".")
    }
    names -= {f"{name}.zstd" for name in names}
    for name in _listed(folder):
        if name not in names and name.removesuffix(".zstd") not in names:
            raise InputError(
                f"{folder}: {_printable(name)} is listed in metadata.yaml, but missing. "
                "Restore it, or name one of the other files."
            )
    if not names:
        raise InputError(f"{path}: holds no .mcap, .db3 or .bag file. Name a run, or a bag.")
    padded = {re.sub(r"\d+", lambda digits: digits[0].zfill(20), n) + n: n for n in names}
    return [folder / padded[key] for key in sorted(padded)]


def _listed(folder: Path) -> list[str]:
    """The files that metadata.yaml names. A crashed recorder leaves none, or half of one."""
    try:
        description = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        return [Path(name).name for name in description["relative_file_paths"]]
    except (InputError, KeyError, TypeError):
        return []


@contextmanager
def _open(path: Path) -> Iterator[Storage]:
    try:
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(_ZSTD):
            with path.open("rb") as file, tempfile.NamedTemporaryFile() as plain:
                zstandard.ZstdDecompressor().copy_stream(file, plain)
                plain.flush()
                plain.seek(0)
                yield _storage(Path(plain.name), plain.read(16), path)
        else:
            yield _storage(path, start, path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the file.") from None
    except (*DAMAGE, SerdeError) as error:
        raise InputError(f"{path}: is damaged ({error}). Copy it again from its source.") from None


def _storage(path: Path, start: bytes, shown: Path) -> Storage:
    # A recorder that is killed just after it starts a file leaves that file empty.
    if start.startswith(MAGIC) or (MAGIC.startswith(start) and path.suffix == ".mcap"):
        return McapStorage(path)
    if not start:
        raise InputError(f"{shown}: the bag is empty: nothing was recorded in it. Name another.")
    if start.startswith(b"SQLite format 3"):
        return SqliteStorage(path)
    if start.startswith(b"#ROSBAG V"):
        return Ros1Storage(path)
    raise InputError(f"{shown}: is not an MCAP, SQLite or ROS 1 bag. Name a run, or a bag.")


def _ros2_name(stream: Stream) -> str:
    package, _, name = stream.type_name.partition("/")
    short = stream.encoding == "ros1" and "/" not in name
    return f"{package}/msg/{name}" if short else stream.type_name


@lru_cache(maxsize=1024)
def _is_known(stream: Stream) -> bool:
    type_name = _ros2_name(stream)
    if type_name not in typestore().fielddefs:
        return False
    if stream.encoding == "ros1":
        return not stream.definition or _kept_its_fields(type_name, stream.definition)
    return stream.encoding == "cdr"


def _kept_its_fields(type_name: str, ros1_definition: str) -> bool:
    """Some types kept their name in ROS 2, but not their layout. The header is converted."""
    try:
        theirs = get_types_from_msg(ros1_definition, type_name)
    except TypesysError:
        return False
    ours = typestore().fielddefs
    return all(
        name in ours and [kind for _, kind in fields] == [kind for _, kind in ours[name][1]]
        for name, (_, fields) in theirs.items()
        if name != "std_msgs/msg/Header"
    )


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
