"""Terminal output that never blocks a node."""

import os
import queue
import threading
from contextlib import suppress
from functools import cache

OUT, ERROR = 1, 2
_BACKLOG = 16


def say(text: str, stream: int = OUT) -> None:
    """Queue text, or drop it: the terminal may be paused, gone, or a file on a full disk."""
    with suppress(queue.Full):
        _writer(stream).put_nowait(text)


@cache
def _writer(stream: int) -> "queue.Queue[str]":
    waiting: queue.Queue[str] = queue.Queue(_BACKLOG)

    def write() -> None:
        while True:
            with suppress(OSError):
                os.write(stream, waiting.get().encode(errors="replace"))

    threading.Thread(target=write, daemon=True).start()
    return waiting
