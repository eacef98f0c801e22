"""Requests to a supervisor on this computer, without the second that it takes to join ROS.

They go by a Unix socket, in a folder that only this user can enter. Wherever that cannot be had,
they go by ROS. A request is the monotonic time of its sending, a space and its words. A reply is
`+` if accepted or `-` if refused, and then its message; it is `?` if the stack is not running.
"""

import os
import socket
import stat
import tempfile
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from moonpool.errors import RunError

if TYPE_CHECKING:
    from moonpool.signals import Reply

PATIENCE_S = 2.0
"""By then the supervisor would refuse the request as stale."""
_MOST_BYTES = 65_536


class Listener:
    """The supervisor's end. `ask` takes the words and their age in nanoseconds."""

    def __init__(self, namespace: str, ask: "Callable[[str, int], Reply | None]") -> None:
        self._ask = ask
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._path: Path | None = None
        with suppress(OSError):
            self._path = _folder() / f"{_stack(namespace)}-{os.getpid()}"
            self._path.unlink(missing_ok=True)
            self._socket.bind(str(self._path))

    def serve(self) -> None:
        """Answer one request, if one is waiting. This never blocks."""
        try:
            data, sender = self._socket.recvfrom(_MOST_BYTES)
            sent_ns, words = data.decode().split(" ", 1)
            now_ns = time.monotonic_ns()
            age_ns = now_ns - min(max(int(sent_ns), 0), now_ns)
        except (OSError, ValueError):
            return
        reply = self._ask(words, age_ns)
        text = "?" if reply is None else "-+"[reply.accepted] + reply.message
        with suppress(OSError, TypeError):  # the sender has gone, or has no address
            self._socket.sendto(text.encode(), sender)

    def close(self) -> None:
        """Take no more requests."""
        self._socket.close()
        with suppress(OSError):
            if self._path:
                self._path.unlink()


def ask_locally(words: str, namespace: str, wait_s: float) -> str | None:
    """The mode after a request, or None if it is to go by ROS. `RunError` if it is refused."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as own:
        own.settimeout(min(wait_s, PATIENCE_S))
        try:
            own.bind("")
            paths = _folder().glob(f"{_stack(namespace)}-*")
            listening = [path for path in paths if _connects(own, path)]
            if len(listening) != 1:  # by ROS, a request reaches every stack of that name
                return None
            own.send(f"{time.monotonic_ns()} {words}".encode())
            reply = own.recv(_MOST_BYTES).decode()
        except TimeoutError:
            if wait_s > PATIENCE_S:
                return None
            raise RunError(
                f"the stack did not reply within {wait_s:g} s, and may or may not have obeyed."
            ) from None
        except (OSError, UnicodeError):
            return None
    if reply.startswith("-"):
        raise RunError(reply[1:])
    return reply[1:] if reply.startswith("+") else None


def _connects(own: socket.socket, path: Path) -> bool:
    try:
        own.connect(str(path))
    except ConnectionRefusedError:
        path.unlink(missing_ok=True)  # a supervisor that was killed left it
        return False
    return True


def _folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"moonpool-requests-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder


def _stack(namespace: str) -> str:
    """A name for all that keeps stacks apart in ROS: the network, the domain and the namespace."""
    network, domain = Path("/proc/self/ns/net").stat().st_ino, os.environ.get("ROS_DOMAIN_ID") or 0
    return f"{domain}-{zlib.crc32(os.fsencode(f'{network} ' + namespace.removeprefix('/'))):08x}"
