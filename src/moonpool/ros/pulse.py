"""How a launcher tells a process that hangs from one that works.

Each process counts the turns of its main loop in a few bytes of shared memory. That needs neither
ROS nor the disk, either of which may be why the process hangs.
"""

import mmap
import os
import shutil
import signal
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from moonpool.ros.screen import ERROR, say

PULSE = "MOONPOOL_PULSE"
"""This variable names a process's file."""
HUNG_S, BUSY_S = 5.0, 120.0
"""The second is for a process that is computing, or waiting for a core: it may be compiling."""
_LOOK_S = 0.25
_SHARED = Path("/dev/shm")
_PID, _COUNT = slice(0, 8), slice(8, 16)


class Pulse:
    """The process's side. With no launcher watching, it does nothing."""

    def __init__(self) -> None:
        self._memory: mmap.mmap | None = None
        self._count = 0
        with suppress(KeyError, OSError, ValueError), Path(os.environ[PULSE]).open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), _COUNT.stop)
            self._memory[_PID] = os.getpid().to_bytes(8, "little")

    def beat(self) -> None:
        """Count a turn of the loop."""
        if self._memory:
            self._count += 1
            self._memory[_COUNT] = self._count.to_bytes(8, "little")


class Watchdog:
    """The launcher's side. It kills a process that hangs, which is then restarted as if it died."""

    def __init__(self) -> None:
        shared = _SHARED if os.access(_SHARED, os.W_OK) else None
        self._folder = Path(tempfile.mkdtemp(prefix="moonpool-", dir=shared))
        self._watched: dict[str, tuple[Path, bytes, float]] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def watch(self, name: str) -> dict[str, str]:
        """The environment for a process that is about to start. It is watched once it beats."""
        path = self._folder / name
        with self._lock, suppress(OSError):
            path.write_bytes(bytes(_COUNT.stop))
            self._watched[name] = path, b"", 0.0
        return {PULSE: str(path)}

    def release(self, name: str) -> None:
        """Stop watching a process that has ended, since its number may be given to another."""
        with self._lock:
            self._watched.pop(name, None)

    def close(self) -> None:
        """Stop watching all."""
        self._closed.set()
        with self._lock:
            self._watched.clear()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _run(self) -> None:
        # Looks are counted, not seconds, so that a pause of the whole computer kills nothing.
        while not self._closed.wait(_LOOK_S):
            with self._lock:
                for name in list(self._watched):
                    with suppress(OSError):
                        self._look(name)

    def _look(self, name: str) -> None:
        path, before, spent = self._watched[name]
        now = path.read_bytes()
        pid = int.from_bytes(now[_PID], "little")
        if pid and now == before and any(now[_COUNT]):
            spent += _LOOK_S / (BUSY_S if _is_running(pid) else HUNG_S)
        else:
            spent = 0.0
        self._watched[name] = path, now, spent
        if spent >= 1:
            del self._watched[name]
            os.kill(pid, signal.SIGKILL)
            say(f"\nmoonpool: node {name} has hung; ending it\n", ERROR)


def _is_running(pid: int) -> bool:
    """Whether a process's main thread is on a core or waits for one, where Linux can say."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"R")
    return False
