"""The recorder node. It hears only the journal, which carries every message with it."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from moonpool import topics
from moonpool.messages.codec import decode, encode, type_name
from moonpool.ros import transport
from moonpool.ros.shell import IDLE_S, Shell
from moonpool.runtime import journal
from moonpool.runtime.recording import Recording
from moonpool.signals import Bytes, Health, Level

_FLUSH_S = 0.75
_LINGER_S = 3.0
"""Other nodes send their last records as they stop. One that was killed is waited for this long."""
_SETTLE_S = 0.1
_BACKLOG = 5000


class Recorder(Shell):
    """A thread does the writing, so that a slow or full disk holds nothing up."""

    def __init__(self, name: str, wake: Callable[[], None]) -> None:
        super().__init__(name, wake)
        self._folder = Path(self.fixed("bag", str(self.config_path.parent / "bag")))
        self._batches: queue.Queue[bytes | None] = queue.Queue(_BACKLOG)
        self._problem = ""
        self._health = transport.advertise(self.node, topics.HEALTH)
        self._diagnostics = transport.advertise(
            self.node, "/diagnostics", type_name(Health), transport.RELIABLE
        )
        self._report_due_s = self._stop_s = self._taken_s = 0.0
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        self._journal = transport.listen(
            self.node, journal.TOPIC, self._take, transport.BYTES, transport.DEEP
        )

    def poll(self) -> float:
        if time.monotonic() >= self._report_due_s:
            self._report_due_s = time.monotonic() + 1.0
            level = Level.ERROR if self._problem else Level.OK
            report = Health(self.steady_ns(), self.name, level, self._problem or "recording")
            if self._problem or not self.simulated_time:
                self._health.publish(encode(report))
                named = replace(report, name=self.node.get_fully_qualified_name())
                self._diagnostics.publish(encode(named))
        return IDLE_S

    def stop(self) -> None:
        self._stop_s = time.monotonic()

    def lingers(self) -> bool:
        now_s = time.monotonic()
        awaited = self._journal.get_publisher_count() or now_s - self._taken_s < _SETTLE_S
        return bool(awaited) and now_s - self._stop_s < _LINGER_S

    def close(self) -> None:
        with suppress(queue.Full):
            self._batches.put(None, timeout=2)
        self._writer.join(timeout=10)

    def _take(self, data: bytes) -> None:
        self._taken_s = time.monotonic()
        try:
            self._batches.put_nowait(data)
        except queue.Full:
            self._problem = "the disk is too slow, and records are being lost"

    def _write(self) -> None:
        recording: Recording | None = None
        flush_due_s = 0.0
        while True:
            try:
                data = self._batches.get(timeout=IDLE_S)
            except queue.Empty:
                data = b""
            try:
                recording = recording or Recording(self._folder, self.scenario, self.mode)
                if data is None:
                    recording.bag.close()
                elif data:
                    recording.write(list(journal.unpack(decode(Bytes, data).data)))
                if data is not None and time.monotonic() >= flush_due_s:
                    flush_due_s = time.monotonic() + _FLUSH_S
                    recording.bag.flush()
                    self._problem = ""
            except OSError as error:
                self._problem = f"not recording: {error.strerror}"
            if data is None:
                return
