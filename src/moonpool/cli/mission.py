"""`moonpool mission`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.cli.operating import WAIT_S, Namespace, Peers, Wait
from moonpool.errors import RunError

if TYPE_CHECKING:
    from moonpool.ros.operator import Operator
    from moonpool.signals import Values

_VERBS = ("start", "pause", "resume", "status")


def command(
    what: Annotated[
        str, typer.Argument(metavar="FILE", help="A mission file; or start, pause, resume, status.")
    ],
    start: Annotated[
        bool, typer.Option(help="Fly the file at once, if a position is held.")
    ] = True,
    follow: Annotated[
        bool, typer.Option("--follow", help="Print the progress until it is done or paused.")
    ] = False,
    namespace: Namespace = "",
    peers: Peers = "",
    wait_s: Wait = WAIT_S,
) -> None:
    """Hand a mission to a running stack, or start, pause or resume it. This never arms.

    Example: moonpool mission reef.yaml --follow
    """
    from moonpool import topics
    from moonpool.guidance.mission_file import load_words, read_mission
    from moonpool.ros.operator import connect
    from moonpool.signals import Mode, Values

    stops = None if what in _VERBS else read_mission(Path(what)).waypoints
    with connect(namespace, peers, wait_s) as operator:
        heard: list[Values] = []
        operator.follow(topics.MISSION, heard.append)
        if stops is None:
            operator.ask("ping" if what == "status" else f"mission {what}")
        elif operator.ask(load_words(stops)) != Mode.POSITION.value:
            print("To fly it: moonpool arm mission")
        elif start:
            operator.ask("mission start")
        operator.spin(0.3)  # for reports from before the request
        _show(operator, heard, follow, wait_s)


def _show(operator: "Operator", heard: list["Values"], follow: bool, wait_s: float) -> None:
    shown = None
    while True:
        heard.clear()
        operator.spin(wait_s, lambda: heard)
        if not heard:
            raise RunError("no mission is loaded" if shown is None else "the stack has gone silent")
        state, told = heard[-1].label, heard[-1].as_dict()
        if shown != (state, told["reached"]):
            shown = state, told["reached"]
            print(
                f"{state}: {told['reached']:.0f} of {told['waypoints']:.0f} waypoints reached, "
                f"{told['left_m']:.0f} m to go",
                flush=True,
            )
        if follow and state == "paused":
            raise RunError("the mission was paused before its end")
        if not follow or state == "done":
            return
