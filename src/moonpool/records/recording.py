"""A run's bag: the journal, each message on its own topic, and what is needed to replay it."""

import platform
import zlib
from functools import cache
from pathlib import Path

import numpy as np

from moonpool import __version__, topics
from moonpool.config.loading import from_text, to_text
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.messages.codec import encode, type_name
from moonpool.records import journal
from moonpool.records.bag_writer import BagWriter
from moonpool.records.journal import Call, Step
from moonpool.signals import Bytes

FORMAT = "1"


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
    """Topics are stored as `/NAME`, without the run's namespace."""

    def __init__(self, folder: Path, scenario: Scenario, mode: str) -> None:
        about = {"format": FORMAT, "mode": mode, "fingerprint": fingerprint()}
        self.bag = BagWriter(folder, {**about, "config": to_text(scenario)})

    def write(self, steps: list[Step]) -> None:
        """Add a batch of steps."""
        if not steps:
            return
        write = self.bag.write
        for step in steps:
            if step.call is Call.HANDLE_OUTSIDE:
                write(*_stream(step.topic), step.now_ns, step.data)
            for topic, data in step.outputs:
                write(*_stream(topic), step.now_ns, data)
        batch = Bytes(journal.pack(steps, with_messages=False))
        write(f"/{journal.TOPIC}", type_name(Bytes), steps[-1].now_ns, encode(batch))


def recorded_scenario(path: Path, metadata: dict[str, str]) -> Scenario:
    """The settings stored in a bag, from its `bag_metadata`."""
    if "config" not in metadata:
        raise InputError(f"{path}: not recorded by moonpool. Make a run of it with `replay` first.")
    if metadata.get("format") != FORMAT:
        raise InputError(f"{path}: the bag's format is not {FORMAT}. Upgrade moonpool.")
    return from_text(metadata["config"], str(path))


@cache
def _stream(topic: str) -> tuple[str, str]:
    return f"/{topic}", type_name(topics.describe(topic).signal)
