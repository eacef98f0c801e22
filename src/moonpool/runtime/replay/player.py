"""The block that plays a recording."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.runtime.replay.feed import CHANGES, Event
from moonpool.signals import Mode, Request, Signal, Status


class Player(Block):
    """With `two_turns`, a late event waits for a second tick at the same time.

    Other settings can make the stack ready later than it was. So an arming that was granted in the
    recording is asked for again, once, when the live stack is ready for it.
    """

    def __init__(self, events: Iterable[Event], two_turns: bool = False) -> None:
        self._events, self._two_turns = iter(events), two_turns
        self._next = next(self._events, None)
        self._turn_ns: int | None = None
        self._asked: Request | None = None
        self._granted = ""
        self.changes: list[dict[str, Any]] = []
        """Settings that were changed while recording, and are now due."""

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if not isinstance(signal, Status) or not self._granted:
            return []
        mode, ready = self._granted, signal.ready
        if signal.mode is not Mode.DISARMED:
            self._granted = ""
        elif mode in ready:
            self._granted = ""
            return [(topics.CUE, Request(now_ns, f"arm {mode}", f"arm {mode}"))]
        return []

    def tick(self, now_ns: int) -> Outputs:
        outputs: Outputs = []
        patient, self._turn_ns = self._two_turns and self._turn_ns != now_ns, now_ns
        while (event := self._next) and event.time_ns <= now_ns and not (patient and event.late):
            outputs += self._play(event.topic, event.content, now_ns)
            self._next = next(self._events, None)
        self.wake_ns = max(event.time_ns, now_ns) if event else None
        return outputs

    def _play(self, topic: str, content: Any, now_ns: int) -> Outputs:
        if topic == CHANGES:
            self.changes.append(content)
        elif topic == topics.ORDERS:
            self._granted = "" if content.mode is Mode.DISARMED else self._granted
        elif topic == topics.REPLY:
            if self._asked and content.tag == self._asked.tag and content.accepted:
                self._granted, self._asked = content.message, None
        else:
            if topic == topics.CUE and content.words.split()[:1] == ["arm"]:
                self._asked = content
            # A stamp from a clock that runs ahead would carry the nodes' time with it.
            ahead = content.stamp_ns > now_ns
            return [(topic, replace(content, stamp_ns=now_ns) if ahead else content)]
        return []
