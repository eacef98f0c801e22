"""What every emulator does: schedule actions, and delay bytes by their time on the line."""

import heapq
from collections.abc import Callable
from typing import Generic

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.devices import SerialSensor, Setup
from moonpool.devices.base.driver import AnyDevice
from moonpool.devices.links.framing import line_ns
from moonpool.signals import Bytes, Signal, to_ns

Action = Callable[[int], Outputs]
"""A scheduled call. Its argument is the time for which it was scheduled."""

_LONGEST_BACKLOG_NS = to_ns(1.0)


class Emulator(Block, Generic[AnyDevice]):
    """The device's side of one port."""

    def __init__(self, device: AnyDevice, setup: Setup) -> None:
        self.device, self.setup, self.water = device, setup, setup.site.water
        self.latency_ns = to_ns(device.latency_s) if isinstance(device, SerialSensor) else 0
        self._from_host = topics.sea(topics.tx(setup.name))
        self._to_host = topics.sea(topics.rx(setup.name))
        self._agenda: list[tuple[int, int, Action]] = []
        self._count = 0
        self._line_free_ns = 0
        self._started = False

    def start(self, now_ns: int) -> Outputs:
        """Switch on."""
        return []

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        """Take bytes from the host."""
        return []

    def sense(self, signal: Signal, now_ns: int) -> None:
        """Take a measurement from the plant."""

    def at(self, when_ns: int, action: Action) -> None:
        """Schedule an action."""
        self._count += 1
        heapq.heappush(self._agenda, (when_ns, self._count, action))

    def send(self, data: bytes, now_ns: int) -> Outputs:
        """Put bytes on the line. They reach the host when the last has been sent."""
        if self._line_free_ns - now_ns < _LONGEST_BACKLOG_NS:
            self._line_free_ns = max(self._line_free_ns, now_ns) + line_ns(
                len(data), self.device.baud
            )
            self.at(self._line_free_ns + self.latency_ns, lambda _: [(self._to_host, Bytes(data))])
        return []

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        outputs = self.tick(now_ns)
        if topic == self._from_host and isinstance(signal, Bytes):
            outputs += self.receive(signal.data, now_ns)
        else:
            self.sense(signal, now_ns)
        return outputs + self.tick(now_ns)

    def tick(self, now_ns: int) -> Outputs:
        outputs = [] if self._started else self.start(now_ns)
        self._started = True
        while self._agenda and self._agenda[0][0] <= now_ns:
            when_ns, _, action = heapq.heappop(self._agenda)
            outputs += action(when_ns)
        self.wake_ns = self._agenda[0][0] if self._agenda else None
        return outputs
