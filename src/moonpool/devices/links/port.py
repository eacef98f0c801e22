"""A port that keeps itself open."""

import errno
import os
import threading
from collections.abc import Callable
from contextlib import suppress

from moonpool.devices.links.network import Datagrams, Requests
from moonpool.devices.links.serial_line import SerialLine

OnBytes = Callable[[bytes], None]
OnLink = Callable[[bool, str], None]
"""A callback that is told whether the port is open and, if not, why."""
Line = SerialLine | Datagrams | Requests

_RETRY_S = 0.25
_LOOK_S = 0.1
_IN_USE = "another program has the port open. Close it."
_FIXES = {
    errno.ENOENT: "there is no such port. Plug the device in, or correct the path.",
    errno.EACCES: "permission denied. Add this user to the port's group, often dialout.",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
    errno.EADDRINUSE: _IN_USE,
    errno.EADDRNOTAVAIL: "this computer has no such address. Listen on udp://0.0.0.0:PORT, or "
    "speak first with udpout://HOST:PORT.",
}


def open_line(url: str, baud: int, wake_with_break: bool = False) -> Line:
    """Open a path or a URL once. `explain` puts whatever it raises into words."""
    scheme = url.partition("://")[0].lower() if "://" in url else ""
    if scheme in ("udp", "udpout"):
        return Datagrams(url)
    return Requests(url) if scheme == "http" else SerialLine(url, baud, wake_with_break)


class Port:
    """Opens `url` in the background, and again whenever it is lost, until `close`.

    The callbacks run on the port's own thread, and may call `write`.
    """

    def __init__(
        self, url: str, baud: int, on_bytes: OnBytes, on_link: OnLink, wake_with_break: bool = False
    ) -> None:
        self._address = url, baud, wake_with_break
        self._on_bytes, self._on_link = on_bytes, on_link
        self._line: Line | None = None
        self._write_fault = ""
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"port {url}", daemon=True)
        self._thread.start()

    def write(self, data: bytes) -> None:
        """Send without queueing. A line that does not keep up counts as lost, and is emptied."""
        with self._lock:
            if self._line is None or self._write_fault:
                return
            try:
                if not self._line.send(data):
                    self._write_fault = "it does not take data fast enough. Check baud and cable."
            except Exception as error:
                self._write_fault = explain(error)

    def close(self) -> None:
        """Let what was written reach the wire, then close."""
        with self._lock:
            with suppress(Exception):
                if self._line:
                    self._line.drain()
            self._closing.set()
            self._line = None
        if threading.current_thread() is not self._thread:
            self._thread.join(timeout=1.0)

    def _run(self) -> None:
        told = ""
        while not self._closing.is_set():
            try:
                line = open_line(*self._address)
            except Exception as error:  # pyserial also lets other errors out, such as termios's.
                fault = explain(error)
            else:
                fault, told = self._serve(line), ""
            if fault != told and not self._closing.is_set():
                told = fault
                self._on_link(False, fault)
            self._closing.wait(_RETRY_S)

    def _serve(self, line: Line) -> str:
        """Pass bytes on until the line fails, and say why it did."""
        with self._lock:
            if not self._closing.is_set():
                self._line, self._write_fault = line, ""
        fault = ""
        try:
            if not self._closing.is_set():
                self._on_link(True, "")
            while not (fault or self._closing.is_set()):
                try:
                    data = line.receive(_LOOK_S)
                except Exception as error:
                    fault = f"lost: {explain(error)}"
                    break
                if data and not self._closing.is_set():
                    self._on_bytes(data)
                fault = self._write_fault
        finally:
            with self._lock:
                self._line = None
            line.release(abandon=bool(fault))
        return fault


def explain(error: BaseException) -> str:
    """Why a line failed, and the fix."""
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    number = getattr(cause, "errno", None)
    if isinstance(number, int) and number > 0:
        return _FIXES.get(number, os.strerror(number).lower())
    return "the device went away" if "disconnected" in str(error) else f"{cause!s:.200}"
