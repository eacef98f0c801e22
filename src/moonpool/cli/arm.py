"""`moonpool arm`."""

from typing import Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait, request
from moonpool.errors import InputError


def command(
    mode: Annotated[
        str, typer.Argument(help="manual, depth_heading, position, mission or surface.")
    ] = "position",
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Let the thrusters run in a mode, or change mode. A refusal says what is missing.

    Example: moonpool arm depth_heading
    """
    from moonpool.supervision.requests import Refusal, parse_mode

    try:
        chosen = parse_mode([mode])
    except Refusal as refusal:
        raise InputError(f"{refusal}.") from None
    print(f"armed: {request(f'arm {chosen.value}', namespace, peers, wait_s)}")
