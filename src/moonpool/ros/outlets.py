"""What leaves a block's node: its signals, its journal and its diagnostics."""

import math
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from rclpy.duration import Duration

from moonpool import topics
from moonpool.messages.codec import encode, type_name
from moonpool.messages.supervision import status_report
from moonpool.ros import transport
from moonpool.ros.shell import Shell
from moonpool.runtime import journal
from moonpool.runtime import parts as layout
from moonpool.runtime.barrier import checksum
from moonpool.signals import Bytes, Health, Level, Signal, Status

_KEPT_BATCHES = 240
"""A minute of journal waits for a recorder that is starting, or restarting."""
_HEARTBEAT_S = 1.0


class Outlets:
    """Publishes, and remembers the last message of each topic for the simulated clock."""

    def __init__(self, shell: Shell) -> None:
        node, names = shell.node, layout.published(shell.parts, shell.name)
        self._publishers = {name: transport.advertise(node, name) for name in names}
        if topics.HEALTH not in names:
            self._publishers[topics.HEALTH] = transport.advertise(node, topics.HEALTH)
        self._diagnostics = transport.advertise(
            node, "/diagnostics", type_name(Health), transport.RELIABLE
        )
        self._journal = transport.advertise(node, journal.TOPIC, transport.BYTES, transport.DEEP)
        self._prefix = node.get_namespace().rstrip("/") + "/"
        self._audiences = layout.audiences(shell.parts, shell.hosts)
        self._batches: deque[bytes] = deque(maxlen=_KEPT_BATCHES)
        self._diagnosed: dict[str, tuple[float, str]] = {}
        self._shell, self._beat_due_s = shell, math.inf if shell.simulated_time else 0.0
        self.sent: dict[str, int] = {}

    def publish(self, topic: str, signal: Signal, data: bytes) -> None:
        """Send a signal, if its topic leaves the node."""
        if publisher := self._publishers.get(topic):
            publisher.publish(data)
            if topic != topics.HEALTH:  # it has many publishers, and no control depends on it
                self.sent[topic] = checksum(data)
        if isinstance(signal, Status):
            signal, topic = status_report(signal), topics.HEALTH
        if isinstance(signal, Health) and topic == topics.HEALTH:
            at, said = self._diagnosed.get(signal.name, (0.0, ""))
            if signal.message != said or time.monotonic() - at > 0.9:
                self._diagnosed[signal.name] = time.monotonic(), signal.message
                self._diagnostics.publish(encode(replace(signal, name=self._prefix + signal.name)))

    def record(self, steps: Iterable[journal.Step]) -> None:
        """Hand the journal to the recorder, or keep it until there is one. Beat, if it is time."""
        if time.monotonic() >= self._beat_due_s:
            self._beat_due_s, shell = time.monotonic() + _HEARTBEAT_S, self._shell
            beat = Health(shell.steady_ns(), topics.HEARTBEAT + shell.name, Level.OK, "running")
            self.publish(topics.HEALTH, beat, encode(beat))
        batch = journal.pack(steps)
        if len(batch) > 1:
            self._batches.append(encode(Bytes(batch)))
        while self._batches and self._journal.get_subscription_count():
            self._journal.publish(self._batches.popleft())

    @property
    def delivered(self) -> bool:
        """Whether the recorder has all of the journal that it was sent."""
        return bool(self._journal.wait_for_all_acked(Duration()))

    def heard(self, names: Iterable[str] = ()) -> bool:
        """Whether the nodes that listen to some topics, or by default to all, are discovered."""
        return bool(names or self._journal.get_subscription_count()) and all(
            self._publishers[name].get_subscription_count() >= self._audiences[name]
            for name in names or self._publishers
        )
