"""`moonpool goto`."""

import math
from typing import Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait, request
from moonpool.errors import InputError

Offset = Annotated[float | None, typer.Option(metavar="M", help="From the site's origin.")]


def command(
    east: Offset = None,
    north: Offset = None,
    depth: Annotated[float | None, typer.Option(metavar="M", help="Below the surface.")] = None,
    altitude: Annotated[
        float | None, typer.Option(metavar="M", help="Over the bottom, in place of a depth.")
    ] = None,
    heading: Annotated[float | None, typer.Option(metavar="DEG", help="Compass degrees.")] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="M/S", help="If less than control.speed_mps.")
    ] = None,
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Give an armed vehicle a new set-point. What is left out stays as it is.

    Example: moonpool goto --depth 5 --heading 270
    """
    place = {
        "east_m": east,
        "north_m": north,
        "depth_m": depth,
        "altitude_m": altitude,
        "heading_deg": heading,
    }
    given = {name: value for name, value in place.items() if value is not None}
    if not given or not all(map(math.isfinite, given.values())):
        raise InputError("give a finite --east, --north, --depth, --altitude or --heading.")
    if altitude is not None and (depth is not None or altitude <= 0):
        raise InputError("give --depth, or an --altitude above zero.")
    if speed is not None:
        if not 0 < speed < math.inf:
            raise InputError(f"--speed {speed:g}: give a speed above zero.")
        given["speed_mps"] = speed
    words = " ".join(f"{name}={value:.12g}" for name, value in given.items())
    print(f"{request(f'goto {words}', namespace, peers, wait_s)}: going to {words}")
