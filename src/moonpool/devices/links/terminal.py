"""The emulator's end of a serial line: a pseudo-terminal, behind a path that stays the same."""

import fcntl
import os
import select
import termios
import threading
import tty
from contextlib import suppress
from pathlib import Path

from moonpool.devices.links.port import OnBytes, OnLink
from moonpool.errors import InputError

_UNLOCK_S = 0.25


class Terminal:
    """Starts plugged in. A driver opens `path` as it would a real port.

    `on_bytes` runs on the terminal's own thread; `on_link` on that of whoever plugs or unplugs.
    """

    def __init__(self, path: str | Path, on_bytes: OnBytes, on_link: OnLink | None = None) -> None:
        self.path = Path(path)
        self._on_bytes, self._on_link = on_bytes, on_link
        self._lock = threading.Lock()
        self._ends: tuple[int, int] | None = None
        self._reader: tuple[threading.Thread, int] | None = None
        self.plug()

    def plug(self) -> None:
        """Make the device appear, with nothing queued."""
        with self._lock:
            if self._ends is not None:
                return
            if os.path.lexists(self.path) and not self._is_left_over():
                raise InputError(f"{self.path}: it exists. Choose another path for the emulator.")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.unlink(missing_ok=True)
            # The far end is held open too: otherwise reads fail whenever no driver has it.
            near, far = self._ends = os.openpty()
            tty.setraw(far)
            os.set_blocking(near, False)
            self.path.symlink_to(os.ttyname(far))
            stopped, stop = os.pipe()
            thread = threading.Thread(target=self._read, args=(near, far, stopped), daemon=True)
            self._reader = thread, stop
            thread.start()
        if self._on_link:
            self._on_link(True, "")

    def unplug(self) -> None:
        """Make the device vanish, as when a USB cable is pulled."""
        with self._lock:
            if self._reader is None:
                return
            (thread, stop), self._reader, self._ends = self._reader, None, None
            self.path.unlink(missing_ok=True)
            os.close(stop)
        if thread is not threading.current_thread():
            thread.join(timeout=1.0)
        if self._on_link:
            self._on_link(False, "unplugged")

    def write(self, data: bytes) -> None:
        """Send without blocking. Bytes that nobody reads are dropped."""
        with self._lock, suppress(OSError, termios.error):
            if self._ends is not None:
                try:
                    os.write(self._ends[0], data)
                except BlockingIOError:
                    termios.tcflush(self._ends[1], termios.TCIFLUSH)

    def close(self) -> None:
        """Remove the device."""
        self.unplug()

    def _is_left_over(self) -> bool:
        """Whether the path is a link that an emulator made, and not a real device's."""
        return self.path.is_symlink() and self.path.readlink().parent == Path("/dev/pts")

    def _read(self, near: int, far: int, stopped: int) -> None:
        try:
            while stopped not in select.select([near, stopped], [], [], _UNLOCK_S)[0]:
                # A real port loses its lock when its holder is killed; a pseudo-terminal does not.
                fcntl.ioctl(far, termios.TIOCNXCL)
                try:
                    data = os.read(near, 4096)
                except BlockingIOError:
                    continue
                self._on_bytes(data)
        finally:
            with self._lock:
                if self._ends == (near, far):
                    self._ends = None
                for descriptor in (near, far, stopped):
                    os.close(descriptor)
