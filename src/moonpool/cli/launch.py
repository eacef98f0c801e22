"""`moonpool launch`."""

from enum import Enum
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool import components
from moonpool.cli.showing import conclude
from moonpool.errors import InputError

if TYPE_CHECKING:
    from moonpool.ros.planned import Plan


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
    from moonpool.cli.child import in_child
    from moonpool.ros.environment import require_ros
    from moonpool.ros.launcher import launch

    given = {}
    for argument in arguments or ():
        name, assigned, value = argument.partition(":=")
        if not assigned or not name:
            raise InputError(f"{argument}: write it as NAME:=VALUE, such as scenario:=hylas-box.")
        given[name] = value
    require_ros()
    plan, plugins = in_child(lambda: _plan(mode, given))
    print(f"starting {', '.join(plan.processes)}; recording into {plan.folder}", flush=True)
    failure = launch(plan)
    in_child(lambda: _report(plan, plugins, failure))


def _plan(mode: Kind, given: dict[str, str]) -> tuple["Plan", dict[str, bytes]]:
    from moonpool.ros.plan import make_plan

    return make_plan(mode.value, given), components.plugin_files()


def _report(plan: "Plan", plugins: dict[str, bytes], failure: str) -> None:
    from moonpool.ros.launcher import wrap_up

    for plugin in plugins.items():
        components.load_source(*plugin)
    conclude(wrap_up(plan, failure), plan.folder)
