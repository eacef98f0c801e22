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


def request(words: str | list[str], namespace: str, peers: str, wait_s: float) -> str:
    """Make a request, or several in turn, and give the mode that follows."""
    from moonpool.ros.local_requests import ask_locally

    lines = [words] if isinstance(words, str) else list(words)
    while not peers and (mode := ask_locally(lines[0], namespace, wait_s)) is not None:
        del lines[0]
        if not lines:
            return mode
    from moonpool.ros.operator import connect

    with connect(namespace, peers, wait_s) as operator:
        return [operator.ask(line) for line in lines][-1]
