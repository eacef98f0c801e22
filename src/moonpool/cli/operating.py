"""What the commands that operate a running stack share."""

from typing import Annotated

import typer

Namespace = Annotated[str, typer.Option(metavar="NAME", help="The one given to `launch`.")]
Peers = Annotated[
    str,
    typer.Option(
        "--peers", "--peer", metavar="ADDRESS", help="The vehicle's computer, if not this one."
    ),
]
Wait = Annotated[
    float, typer.Option(min=0.1, max=3600, metavar="S", help="How long to wait for an answer.")
]
WAIT_S = 8.0


def request(words: str, namespace: str, peers: str, wait_s: float) -> str:
    """Make one request, and give the mode that follows."""
    from moonpool.ros.operator import connect

    with connect(namespace, peers, wait_s) as operator:
        return operator.ask(words)
