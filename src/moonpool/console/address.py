"""Where the console listens, and the token that opens it."""

import secrets
import socket
from dataclasses import dataclass, field

from moonpool.errors import InputError

LOOPBACK, USUAL_PORT = "127.0.0.1", 8470
VARIABLE = "MOONPOOL_CONSOLE"
"""In which a launch gives its console the address and the namespace, as JSON."""


@dataclass(frozen=True)
class Address:
    """A console that restarts keeps its address, so that open pages find it again."""

    host: str
    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def url(self) -> str:
        """What to open in a browser on this computer."""
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/?token={self.token}"


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. `OSError` if the port is taken, or the address is another computer's."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, port), family=family)


def choose(host: str, port: int | None) -> Address:
    """A free address with a new token. Port 0 is any; no port is the usual one, or else any."""
    if not host:
        raise InputError(f"the console's host is empty. Give an address, such as {LOOPBACK}.")
    for wanted in (USUAL_PORT, 0) if port is None else (port,):
        try:
            with listen(host, wanted) as trial:
                return Address(host, trial.getsockname()[1])
        except (OSError, TypeError, UnicodeError) as error:
            problem = str(error).partition(" (while")[0]
    raise InputError(
        f"the console cannot listen on {host} port {wanted}: {problem}. Choose a free port, and an "
        "address of this computer."
    )
