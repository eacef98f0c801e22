"""A run's bag: the journal, each message on its own topic, and what is needed to replay it."""

import platform
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
from rosbags.serde import SerdeError

from moonpool import __version__, topics
from moonpool.bags.reader import read_bag
from moonpool.bags.writer import BagWriter
from moonpool.config.loading import from_text, to_text
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.messages.codec import decode, encode, type_name
from moonpool.runtime import journal
from moonpool.runtime.journal import Call, Step
from moonpool.signals import Bytes

FORMAT = "1"
Listener = Callable[[Iterable[tuple[str, int, bytes]]], None]
"""Takes the topic, the log time and the data of each of some messages."""


def fingerprint() -> str:
    """All that can change the last bit of a result."""
    return (
        f"moonpool {__version__}, Python {platform.python_version()}, numpy {np.__version__}, "
        f"{platform.system()} {platform.machine()}, {' '.join(platform.libc_ver())}, "
        f"arithmetic {_arithmetic()}"
    )


def _arithmetic() -> str:
    """A digest of matrix products, which differ with the kernels that a processor selects."""
    square = np.sin(np.arange(23.0 * 23)).reshape(23, 23)
    results = square @ square.T, square.dot(square[0]), np.linalg.inv(square[:3, :3] + np.eye(3))
    return f"{zlib.crc32(b''.join(part.tobytes() for part in results)):08x}"


class Recording:
    """Topics are stored as `/NAME`, without the run's namespace.

    `listener` is told of all that is written, which saves reading it back.
    """

    def __init__(
        self, folder: Path, scenario: Scenario, mode: str, listener: Listener | None = None
    ) -> None:
        about = {"format": FORMAT, "mode": mode, "fingerprint": fingerprint()}
        self.bag = BagWriter(folder, {**about, "config": to_text(scenario)})
        self._listener = listener
        self._channel = cache(self._open)

    def write(self, steps: list[Step]) -> None:
        """Add a batch of steps."""
        if not steps:
            return
        sent: list[tuple[str, bytes]] = []
        times_ns: list[int] = []
        outside = Call.HANDLE_OUTSIDE
        for call, _, now_ns, _, topic, data, outputs in steps:
            if call is outside:
                outputs = [(topic, data), *outputs]
            for output in outputs:
                sent.append(output)
                times_ns.append(now_ns)
        sent.append((journal.TOPIC, encode(Bytes(journal.pack(steps, with_messages=False)))))
        times_ns.append(now_ns)
        names, messages = [name for name, _ in sent], [message for _, message in sent]
        self.bag.write_all(list(map(self._channel, names)), times_ns, messages)
        if self._listener:
            self._listener(zip(names, times_ns, messages, strict=True))

    def _open(self, topic: str) -> int:
        kind = Bytes if topic == journal.TOPIC else topics.describe(topic).signal
        return self.bag.channel(f"/{topic}", type_name(kind))


def recorded_scenario(path: Path, metadata: dict[str, str]) -> Scenario:
    """The settings stored in a bag, from its `bag_metadata`."""
    if "config" not in metadata:
        raise InputError(f"{path}: not recorded by moonpool. Make a run of it with `replay` first.")
    if metadata.get("format") != FORMAT:
        raise InputError(f"{path}: the bag's format is not {FORMAT}. Upgrade moonpool.")
    return from_text(metadata["config"], str(path))


def read_journal(path: Path) -> Iterator[list[Step]]:
    """Each batch of steps, with the messages that are on the bag's topics as their outputs.

    A recorder that dies can leave messages with no batch after them. These are passed over.
    """
    written: list[tuple[str, bytes]] = []
    for topic, _, _, data in read_bag(path):
        if topic[1:] != journal.TOPIC:
            written.append((topic[1:], data))
            continue
        try:
            steps = list(journal.unpack(decode(Bytes, data).data))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (ValueError, IndexError, struct.error, SerdeError):
            raise InputError(f"{path}: its journal is damaged. Copy the bag again.") from None
        if not _fill(steps, written):
            raise InputError(
                f"{path}: its messages are not those that its journal lists, as after filtering "
                "or sorting. Use the bag as it was recorded."
            )
        written.clear()
        yield steps


def _fill(steps: list[Step], written: list[tuple[str, bytes]]) -> bool:
    """Give the steps their messages, from the end. False if they do not belong together."""
    for step in reversed(steps):
        outputs = step.outputs
        for i in reversed(range(len(outputs))):
            if not written or written[-1][0] != outputs[i][0]:
                return False
            outputs[i] = written.pop()
        outside = step.call is Call.HANDLE_OUTSIDE
        if outside and (not written or written.pop() != (step.topic, step.data)):
            return False
    return True
