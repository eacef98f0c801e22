"""A serial port that keeps itself open."""

import errno
import os
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import serial

OnBytes = Callable[[bytes], None]
OnLink = Callable[[bool, str], None]
"""A callback that is told whether the port is open and, if not, why."""

_RETRY_S = 0.25
_SETTLE_S = 0.05
"""A serial server's backlog is assumed to arrive within this time of connecting."""
_LOOK_S = 0.1
_WRITE_S = 0.02
_BACKLOG_S = 0.25
_DRAIN_S = 0.5
_UNACKNOWLEDGED_MS = 500
_WITHOUT_DESCRIPTOR = ("rfc2217://", "loop://", "cp2110://")
_FIXES = {
    errno.ENOENT: "there is no such port. Plug the device in, or correct the path.",
    errno.EACCES: "permission denied. Add this user to the port's group, often dialout.",
    errno.EAGAIN: "another program has the port open. Close it.",
    errno.EBUSY: "another program has the port open. Close it.",
}


class Port:
    """Opens `url` in the background, and again whenever it is lost, until `close`.

    The callbacks run on the port's own thread, and may call `write`.
    """

    def __init__(self, url: str, baud: int, on_bytes: OnBytes, on_link: OnLink) -> None:
        self._url, self._baud = url, baud
        self._on_bytes, self._on_link = on_bytes, on_link
        self._selectable = not url.lower().startswith(_WITHOUT_DESCRIPTOR)
        self._longest_backlog = max(256, int(baud / 10 * _BACKLOG_S))
        self._line: serial.Serial | None = None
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
                # On a full line, pyserial's non-blocking write would spin for ever.
                is_full = self._selectable and not select.select([], [self._line], [], 0)[1]
                if is_full or _unsent(self._line) > self._longest_backlog:
                    raise serial.SerialTimeoutException
                if self._line.write(data) != len(data):
                    raise serial.SerialTimeoutException
            except serial.SerialTimeoutException:
                self._write_fault = "it does not take data fast enough. Check baud and cable."
            except Exception as error:
                self._write_fault = _explain(error)

    def close(self) -> None:
        """Let what was written reach the wire, then close."""
        with self._lock:
            line, deadline = self._line, time.monotonic() + _DRAIN_S
            with suppress(Exception):
                while line and _unsent(line) and time.monotonic() < deadline:
                    time.sleep(0.002)
            self._closing.set()
            self._line = None
        if threading.current_thread() is not self._thread:
            self._thread.join(timeout=1.0)

    def _run(self) -> None:
        told = ""
        while not self._closing.is_set():
            try:
                line = self._open()
            except Exception as error:  # pyserial also lets other errors out, such as termios's.
                fault = _explain(error)
            else:
                fault, told = self._serve(line), ""
            if fault != told and not self._closing.is_set():
                told = fault
                self._on_link(False, fault)
            self._closing.wait(_RETRY_S)

    def _open(self) -> serial.Serial:
        # pyserial's write time-out also fires if the operating system pauses this process.
        write_s = 0.0 if self._selectable else _WRITE_S
        line = serial.serial_for_url(
            self._url,
            self._baud,
            timeout=0 if self._selectable else _LOOK_S,
            write_timeout=None if self._url.lower().startswith("rfc2217") else write_s,
            exclusive=True,
        )
        try:
            _reduce_latency(line)
            self._closing.wait(_SETTLE_S)
            line.reset_input_buffer()
        except Exception:
            line.close()
            raise
        return line

    def _serve(self, line: serial.Serial) -> str:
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
                    data = self._read(line)
                except Exception as error:
                    fault = f"lost: {_explain(error)}"
                    break
                if data and not self._closing.is_set():
                    self._on_bytes(data)
                fault = self._write_fault
        finally:
            with self._lock:
                self._line = None
            _release(line, abandon=bool(fault))
        return fault

    def _read(self, line: serial.Serial) -> bytes:
        if self._selectable:
            return line.read(4096) if select.select([line], [], [], _LOOK_S)[0] else b""
        data = line.read(1)
        return data + line.read(line.in_waiting)


def _unsent(line: serial.Serial) -> int:
    return getattr(line, "out_waiting", 0)


def _socket(line: serial.Serial) -> socket.socket | None:
    return getattr(line, "_socket", None)


def _reduce_latency(line: serial.Serial) -> None:
    """Turn off batching, and set TCP time-outs so that a dead network is noticed quickly."""
    with suppress(AttributeError, ValueError, NotImplementedError):
        line.set_low_latency_mode(True)
    if connection := _socket(line):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        options = {"TCP_NODELAY": 1, "TCP_KEEPIDLE": 1, "TCP_KEEPINTVL": 1}
        for name, value in (options | {"TCP_USER_TIMEOUT": _UNACKNOWLEDGED_MS}).items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _release(line: serial.Serial, abandon: bool) -> None:
    """Close the line. Unsent bytes are discarded, so that a stale command cannot run later."""
    connection = _socket(line)
    with suppress(Exception):
        if abandon and connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            connection.close()
        elif abandon or _unsent(line):
            line.reset_output_buffer()
    # pyserial sleeps after closing a socket, which must not delay the report of its loss.
    closer = threading.Thread(target=_close, args=(line,), daemon=True)
    closer.start()
    closer.join(_SETTLE_S)


def _close(line: serial.Serial) -> None:
    with suppress(Exception):
        line.close()


def _explain(error: BaseException) -> str:
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    number = getattr(cause, "errno", None)
    if isinstance(number, int) and number > 0:
        return _FIXES.get(number, os.strerror(number).lower())
    return "the device went away" if "disconnected" in str(error) else str(cause)
