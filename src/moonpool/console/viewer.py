"""One browser's connection."""

import asyncio
import json
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

_UNSEEN_FRAMES = 5
"""A page that has not drawn this many is sent no more until it has, so nothing piles up."""
_RATE_HZ, _BURST = 80.0, 200.0
_MOST_NOTES = 20


class Viewer:
    """It is written to by a task of its own, so a stalled browser holds up no other."""

    def __init__(self, send: Callable[[str], Awaitable[None]]) -> None:
        self._send = send
        self.seen = 0
        """The number of the last frame that it has drawn."""
        self.wish: object = None
        self.draft: tuple[Any, ...] = ()
        """The waypoints that came of its last wish for a plan."""
        self._notes: deque[dict[str, Any]] = deque(maxlen=_MOST_NOTES)
        self._frame: dict[str, Any] | None = None
        self._facts: dict[str, Any] = {}
        self._told: dict[str, Any] = {}
        self._unseen: deque[int] = deque()
        self._news = asyncio.Event()
        self._allowance, self._counted_s = _BURST, time.monotonic()

    def note(self, **news: Any) -> None:
        """Send something once."""
        self._notes.append(news)
        self._news.set()

    def show(self, frame: dict[str, Any], facts: dict[str, Any]) -> None:
        """Replace any frame that still waits. Each fact is sent only when it is a new object."""
        while self._unseen and self._unseen[0] <= self.seen:
            self._unseen.popleft()
        if len(self._unseen) < _UNSEEN_FRAMES:
            self._frame, self._facts = frame, facts
            self._news.set()

    def admits(self, size: int) -> bool:
        """Whether one more message is within the rate. A long one counts as several."""
        now_s = time.monotonic()
        earned = _RATE_HZ * (now_s - self._counted_s)
        self._allowance = min(self._allowance + earned, _BURST) - 1 - size / 8192
        self._counted_s = now_s
        return self._allowance >= 0

    async def write(self) -> None:
        """Send until the connection ends."""
        while await self._news.wait():
            self._news.clear()
            while self._notes:
                await self._send(json.dumps(self._notes.popleft()))
            frame, self._frame = self._frame, None
            if frame:
                new = {k: v for k, v in self._facts.items() if self._told.get(k) is not v}
                self._told = self._facts
                self._unseen.append(frame["number"])
                await self._send(json.dumps({**new, "frame": frame}))
