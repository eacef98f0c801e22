"""What the readers of the three kinds of bag file share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol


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
    """What one file holds."""

    counts: dict[Stream, int] = field(default_factory=dict)
    span_ns: tuple[int, ...] = ()
    """The first and last log times; empty if there are no messages."""
    torn: bool = False
    metadata: dict[str, str] = field(default_factory=dict)


class Storage(Protocol):
    """One file of a bag."""

    def inventory(self) -> Inventory:
        """From the index, where the file has one."""

    def messages(self, wanted: Callable[[Stream], bool]) -> Iterator[tuple[Stream, int, bytes]]:
        """Each wanted message with its log time."""
