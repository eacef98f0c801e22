"""Calls blocks, passes their outputs on, and keeps the journal. Every runner is built on this."""

import json
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from moonpool.block import Outputs
from moonpool.config.scenario import Scenario
from moonpool.messages.codec import encode
from moonpool.runtime.journal import Call, Step
from moonpool.runtime.parts import Part
from moonpool.signals import Signal

Publish = Callable[[str, Signal, bytes], None]


class Dispatcher:
    """Hosts some parts in one thread. `publish` is told of each output before any block is."""

    def __init__(self, parts: Iterable[Part], publish: Publish | None = None) -> None:
        self.parts = list(parts)
        self.blocks = {part.name: part.build() for part in self.parts}
        self._publish = publish
        self._routes: dict[str, list[tuple[str, Call]]] = {}
        for part in self.parts:
            for topic in part.inputs:
                call = Call.HANDLE_OUTSIDE if topic in part.recorded else Call.HANDLE
                self._routes.setdefault(topic, []).append((part.name, call))
        self._calls = dict.fromkeys(self.blocks, 0)
        self._queue: deque[tuple[str, Signal, bytes]] = deque()
        self._steps: list[Step] = []

    @property
    def wake_ns(self) -> int | None:
        """When a block next wants a tick."""
        wakes = [block.wake_ns for block in self.blocks.values() if block.wake_ns is not None]
        return min(wakes) if wakes else None

    def start(self, now_ns: int) -> None:
        """Give each block its first tick."""
        for name, block in self.blocks.items():
            self._note(Call.TICK, name, now_ns, block.tick(now_ns))
        self._drain(now_ns)

    def tick(self, now_ns: int) -> None:
        """Tick the blocks that are due, in the wiring's order."""
        for name, block in self.blocks.items():
            if block.wake_ns is not None and block.wake_ns <= now_ns:
                self._note(Call.TICK, name, now_ns, block.tick(now_ns))
                self._drain(now_ns)

    def deliver(self, topic: str, signal: Signal, now_ns: int, data: bytes | None = None) -> None:
        """Hand over a signal from elsewhere. `data` is its message, if that is at hand."""
        self._queue.append((topic, signal, encode(signal) if data is None else data))
        self._drain(now_ns)

    def configure(self, scenario: Scenario, changes: Mapping[str, Any], now_ns: int) -> None:
        """Give each block the settings that result from `changes`."""
        for part in self.parts:
            self.blocks[part.name].configure(part.setup(scenario))
            self._note(Call.CONFIGURE, part.name, now_ns, [], "", json.dumps(changes).encode())

    def stop(self, now_ns: int) -> None:
        """Let each block give its last outputs."""
        for name, block in self.blocks.items():
            self._note(Call.STOP, name, now_ns, block.stop(now_ns))
            self._drain(now_ns)

    def take_steps(self) -> list[Step]:
        """The journal since this was last called."""
        steps, self._steps = self._steps, []
        return steps

    def _drain(self, now_ns: int) -> None:
        while self._queue:
            topic, signal, data = self._queue.popleft()
            for name, call in self._routes.get(topic, ()):
                outputs = self.blocks[name].handle(topic, signal, now_ns)
                self._note(call, name, now_ns, outputs, topic, data)

    def _note(
        self,
        call: Call,
        name: str,
        now_ns: int,
        outputs: Outputs,
        topic: str = "",
        data: bytes = b"",
    ) -> None:
        sent = []
        for out, signal in outputs:
            message = encode(signal)
            if self._publish:
                self._publish(out, signal, message)
            self._queue.append((out, signal, message))
            sent.append((out, message))
        self._steps.append(Step(call, self._calls[name], now_ns, name, topic, data, sent))
        self._calls[name] += 1
