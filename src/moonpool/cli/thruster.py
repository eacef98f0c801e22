"""`moonpool thruster`."""

from enum import Enum
from typing import Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait, request


class Service(str, Enum):
    """Whether a thruster is used."""

    DEAD = "dead"
    ALIVE = "alive"


def command(
    name: Annotated[str, typer.Argument(help="Its name, or its number from 1.")],
    state: Service,
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Take a thruster out of service, or put it back. The others share its work.

    Example: moonpool thruster aft_port dead
    """
    request(f"thruster {name} {state.value}", namespace, peers, wait_s)
    print(f"thruster {name} is {state.value}; `moonpool watch` names any axis that is lost")
