"""`moonpool launch`."""

from enum import Enum
from typing import Annotated

import typer

from moonpool.cli.showing import conclude
from moonpool.errors import InputError


class Kind(str, Enum):
    """The launch files."""

    SIM = "sim"
    HIL = "hil"
    VEHICLE = "vehicle"
    REPLAY = "replay"


def command(
    mode: Kind,
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[NAME:=VALUE]...")] = None,
) -> None:
    """Start real ROS 2 nodes, as `ros2 launch moonpool MODE.launch.py` does.

    NAME is scenario, vehicle, site, bag, map, duration_s, seed, out, namespace, rate,
    params_file, plugins, one_process, side, peers, subnet, console, console_host or console_port,
    or any dotted key of a scenario.

    Example: moonpool launch sim scenario:=hylas-box rate:=4
    """
    from moonpool.ros.environment import require_ros
    from moonpool.ros.launcher import launch, wrap_up
    from moonpool.ros.plan import make_plan

    given = {}
    for argument in arguments or ():
        name, assigned, value = argument.partition(":=")
        if not assigned or not name:
            raise InputError(f"{argument}: write it as NAME:=VALUE, such as scenario:=hylas-box.")
        given[name] = value
    require_ros()
    plan = make_plan(mode.value, given)
    print(f"starting {', '.join(plan.processes)}; recording into {plan.folder}", flush=True)
    conclude(wrap_up(plan, launch(plan)), plan.folder)
