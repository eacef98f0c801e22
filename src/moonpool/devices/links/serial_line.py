"""A serial port or a TCP connection, as a line that a `Port` can keep open."""

import fcntl
import select
import socket
import struct
import termios
import threading
import time
from contextlib import suppress

import serial

_SETTLE_S = 0.05
"""A serial server's backlog is assumed to arrive within this time of connecting."""
_LOOK_S = 0.1
_WRITE_S = 0.02
_BACKLOG_S = 0.25
_DRAIN_S = 0.5
_UNACKNOWLEDGED_MS = 500
_WITHOUT_DESCRIPTOR = ("rfc2217://", "loop://", "cp2110://")


class SerialLine:
    """Whatever pyserial opens. `tcp://` is its `socket://`, with no backlog to drop."""

    def __init__(self, url: str, baud: int, wake_with_break: bool = False) -> None:
        is_tcp = url.lower().startswith("tcp://")
        self._selectable = not url.lower().startswith(_WITHOUT_DESCRIPTOR)
        self._longest_backlog = max(256, int(baud / 10 * _BACKLOG_S))
        # pyserial's write time-out also fires if the operating system pauses this process.
        write_s = 0.0 if self._selectable else _WRITE_S
        self._line = line = serial.serial_for_url(
            "socket" + url[3:] if is_tcp else url,
            baud,
            timeout=0 if self._selectable else _LOOK_S,
            write_timeout=None if url.lower().startswith("rfc2217") else write_s,
            exclusive=True,
        )
        self._socket: socket.socket | None = getattr(line, "_socket", None)
        try:
            self._lock(termios.TIOCEXCL)
            self._reduce_latency()
            if wake_with_break and not self._socket:
                with suppress(OSError, termios.error):  # Not every adapter can send one.
                    line.send_break(0.01)
                line.write(b"U")
            if not is_tcp:
                time.sleep(_SETTLE_S)
                line.reset_input_buffer()
        except Exception:
            self.release(abandon=True)
            raise

    def receive(self, wait_s: float) -> bytes:
        """What has arrived, or arrives within about `wait_s`."""
        line = self._line
        if self._selectable:
            return line.read(4096) if select.select([line], [], [], wait_s)[0] else b""
        data = line.read(1)
        return data + line.read(line.in_waiting)

    def send(self, data: bytes) -> bool:
        """Whether the line took it all at once."""
        # On a full line, pyserial's non-blocking write would spin for ever.
        is_full = self._selectable and not select.select([], [self._line], [], 0)[1]
        if is_full or self._unsent() > self._longest_backlog:
            return False
        try:
            return self._line.write(data) == len(data)
        except serial.SerialTimeoutException:
            return False

    def drain(self) -> None:
        """Let what was written reach the wire."""
        deadline = time.monotonic() + _DRAIN_S
        while self._unsent() and time.monotonic() < deadline:
            time.sleep(0.002)

    def release(self, abandon: bool) -> None:
        """Close the line. Unsent bytes are discarded, so that a stale command cannot run later."""
        with suppress(Exception):
            if abandon and self._socket:
                linger = struct.pack("ii", 1, 0)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
                self._socket.close()
            elif abandon or self._unsent():
                self._line.reset_output_buffer()
        self._lock(termios.TIOCNXCL)
        # pyserial sleeps after closing a socket, which must not delay the report of its loss.
        closer = threading.Thread(target=self._close, daemon=True)
        closer.start()
        closer.join(_SETTLE_S)

    def _close(self) -> None:
        with suppress(Exception):
            self._line.close()

    def _unsent(self) -> int:
        return getattr(self._line, "out_waiting", 0)

    def _lock(self, request: int) -> None:
        """pyserial's `exclusive` is only advice; this makes the system refuse all but root."""
        if (descriptor := getattr(self._line, "fd", None)) is not None:
            with suppress(OSError):
                fcntl.ioctl(descriptor, request)

    def _reduce_latency(self) -> None:
        """Turn off batching, and set TCP time-outs so that a dead network is noticed quickly."""
        with suppress(AttributeError, ValueError, NotImplementedError):
            self._line.set_low_latency_mode(True)
        if self._socket:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            options = {"TCP_NODELAY": 1, "TCP_KEEPIDLE": 1, "TCP_KEEPINTVL": 1}
            for name, value in (options | {"TCP_USER_TIMEOUT": _UNACKNOWLEDGED_MS}).items():
                if hasattr(socket, name):
                    self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
