"""`moonpool console`."""

import os
from typing import Annotated

import typer

from moonpool.cli.operating import Namespace, Peers
from moonpool.console.address import LOOPBACK, USUAL_PORT, choose

_PORT_HELP = f"Default: {USUAL_PORT} if that is free, and else any. 0 is any."


def command(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help=_PORT_HELP)
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Default: this computer only.")
    ] = LOOPBACK,
    namespace: Namespace = "",
    peers: Peers = "",
) -> None:
    """Serve the web console for a running stack, and print its address.

    Whoever has that address, with its token, can fly the vehicle. Ctrl-C ends the console, and
    leaves a vehicle that is holding as it is.

    Example: moonpool console --peers 192.168.2.2
    """
    from moonpool.ros.console import run
    from moonpool.ros.environment import discovery

    os.environ.update(discovery(peers))
    run(choose(host, port), namespace)
