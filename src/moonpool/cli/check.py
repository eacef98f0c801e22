"""`moonpool check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.cli.options import Overrides, Plugins, warn_of_ignored
from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    from moonpool.config.scenario import Scenario


def command(
    file: Annotated[
        str | None, typer.Argument(help="A vehicle or a scenario: a shipped name or a path.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="In place of the file's site.")] = None,
    overrides: Overrides = None,
    listen: Annotated[
        float,
        typer.Option(
            min=0, max=600, metavar="S", help="Listen this long on each port, and to topics."
        ),
    ] = 0.0,
    watchdog: Annotated[
        bool, typer.Option("--watchdog", help="Prove that each thruster board stops by itself.")
    ] = False,
    pulse: Annotated[
        list[str] | None,
        typer.Option(metavar="THRUSTER", help="After confirmation, run this one, or `all`."),
    ] = None,
    throttle: Annotated[float, typer.Option(min=0.01, max=0.3, help="Of each pulse.")] = 0.15,
    fly: Annotated[
        bool, typer.Option(help="Simulate a hold and a step, unless a port is being tried.")
    ] = True,
    port: Annotated[
        str | None,
        typer.Option(help="In place of a file: find what is on this port, only by listening."),
    ] = None,
    namespace: Annotated[str, typer.Option(help="Of the topics to listen to.")] = "",
    peers: Annotated[str, typer.Option(help="Other computers that publish them.")] = "",
    plugins: Plugins = None,
) -> None:
    """Validate a vehicle file; show its margins and thrust; fly it in imperfect water.

    The options that use the ports need the stack to be stopped.

    Example: moonpool check bluerov2-heavy
    """
    from moonpool.cli import design_sheet, port_trials

    if file and not port and port_trials.is_port(file):
        file, port = None, file
    if port and not (watchdog or pulse):
        port_trials.find_device(port, listen)
        return
    if port or not file:
        raise InputError("give a vehicle or a scenario, or else only --port PORT.")
    scenario = _load(file, site, overrides or [])
    warn_of_ignored(scenario)
    thrusters = port_trials.chosen_thrusters(scenario, pulse or [])
    if (watchdog or pulse or (listen and not scenario.topics)) and not scenario.devices:
        raise InputError(f"{file}: devices: there are none to try. Add them.")
    failures = design_sheet.show(scenario)
    if fly and not (failures or listen or watchdog or pulse):
        failures += design_sheet.show_flights(scenario)
    if listen:
        failures += port_trials.listen(scenario, listen, namespace, peers)
    if watchdog:
        failures += port_trials.prove_watchdogs(scenario)
    if thrusters:
        failures += port_trials.pulse(scenario, thrusters, throttle)
    if failures:
        raise RunError("; ".join(failures))
    print(f"\n{file}: all checks passed")


def _load(file: str, site: str | None, assignments: list[str]) -> "Scenario":
    from pathlib import Path

    from moonpool.config.loading import parse_overrides
    from moonpool.config.shipped import shipped_names
    from moonpool.config.yaml_file import read_yaml
    from moonpool.scenarios import load_scenario

    overrides = {**({"site": site} if site else {}), **parse_overrides(assignments)}
    path = Path(file)
    if "vehicle" in read_yaml(path) if path.is_file() else file in shipped_names("scenario"):
        return load_scenario(file, overrides)
    return load_scenario(None, {"vehicle": file, **overrides})
