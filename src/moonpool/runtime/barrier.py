"""Simulated time that advances only when every node has caught up."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, field


def checksum(message: bytes) -> int:
    """Of a message without its encapsulation header, which a middleware may rewrite."""
    return zlib.crc32(message[4:])


@dataclass
class Progress:
    """A node's report. Messages are known by their checksums."""

    node: str
    ready: bool = False
    """Whether it has discovered all that it talks to."""
    now_ns: int = 0
    wake_ns: int | None = None
    sent: dict[str, int] = field(default_factory=dict)
    """The last message on each topic that it publishes."""
    taken: dict[str, int] = field(default_factory=dict)
    """The last message that it has acted on, for each topic that it subscribes to."""


class Barrier:
    """A node reports after each call, so a message in flight always shows as a mismatch."""

    def __init__(self, nodes: Collection[str]) -> None:
        self._nodes = nodes
        self._reports: dict[str, Progress] = {}
        self._lost: set[tuple[str, int]] = set()

    def report(self, progress: Progress) -> None:
        """Take a node's report."""
        if progress.node in self._nodes:
            self._reports[progress.node] = progress

    @property
    def absent(self) -> list[str]:
        """The nodes that are not ready to start."""
        return [n for n in self._nodes if n not in self._reports or not self._reports[n].ready]

    @property
    def wake_ns(self) -> int | None:
        """The next time at which anything happens."""
        return min((r.wake_ns for r in self._reports.values() if r.wake_ns), default=None)

    def behind(self, now_ns: int) -> list[str]:
        """The nodes that have not seen this time, or not yet done what is due at it."""
        return [
            node
            for node, report in self._reports.items()
            if report.now_ns < now_ns or (report.wake_ns is not None and report.wake_ns <= now_ns)
        ]

    def in_flight(self) -> set[tuple[str, int]]:
        """The messages that some subscriber has not yet acted on."""
        sent = {t: mark for report in self._reports.values() for t, mark in report.sent.items()}
        return {
            (topic, sent[topic])
            for report in self._reports.values()
            for topic, mark in report.taken.items()
            if sent.get(topic, mark) != mark
        } - self._lost

    def give_up(self) -> None:
        """Stop waiting for what is in flight: a best-effort message can be lost."""
        self._lost = self.in_flight() | set(sorted(self._lost)[:64])
