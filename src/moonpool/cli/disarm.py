"""`moonpool disarm`."""

from typing import Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait, request
from moonpool.errors import InputError


def command(
    emergency: Annotated[
        bool, typer.Option("--emergency", help="Also refuse to arm until --reset.")
    ] = False,
    reset: Annotated[
        bool, typer.Option("--reset", help="Release the emergency stop. It arms nothing.")
    ] = False,
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Put every thruster in neutral.

    Example: moonpool disarm --emergency
    """
    if emergency and reset:
        raise InputError("--emergency and --reset undo each other. Give one of them.")
    if reset:
        mode = request(["disarm", "reset"], namespace, peers, wait_s)
        print(f"{mode}; the emergency stop is released")
    elif emergency:
        mode = request("stop", namespace, peers, wait_s)
        print(f"{mode}; the emergency stop is latched until `moonpool disarm --reset`")
    else:
        print(request("disarm", namespace, peers, wait_s))
