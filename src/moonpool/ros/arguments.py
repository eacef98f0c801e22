"""The arguments of the launch files and of `moonpool launch`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from moonpool.config.loading import parse_overrides
from moonpool.config.schema import NonNegative, Positive, Settings, validate
from moonpool.console.address import LOOPBACK
from moonpool.errors import InputError


class Arguments(Settings):
    """Any dotted key of a scenario is an argument too, as in `control.preset:=morrison-full`."""

    scenario: str | None = None
    """A shipped name or a path. Default: hylas-box in sim, hylas-hover in hil."""
    vehicle: str | None = None
    """A shipped name or a path, in place of the scenario's."""
    site: str | None = None
    """A shipped name or a path, in place of the scenario's or the vehicle's."""
    bag: Path | None = None
    """For replay: a run's folder or a bag."""
    map: str = ""
    """For replay of another program's bag: NAME=TOPIC pairs, separated by commas."""
    duration_s: Positive | None = None
    """Default: the scenario's or the bag's; on the vehicle, until stopped."""
    seed: int | None = None
    """Of the plant."""
    out: Path | None = None
    """A new or empty folder. Default: a dated one under runs/."""
    namespace: str = Field("", pattern=r"^/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?$")
    """For every node and topic. Default: none, but `replay` in a replay."""
    rate: NonNegative = 1.0
    """In sim and replay, the most seconds to run in a second; 0 for no limit."""
    use_sim_time: bool | None = None
    """Default: true in sim and replay. hil and vehicle refuse it."""
    params_file: Path | None = None
    """A ROS parameter file of gains and limits."""
    plugins: str = ""
    """Python files that register components, separated by commas."""
    one_process: bool = False
    """Put the on-board nodes, except the thruster driver, in one process."""
    side: Literal["both", "plant"] = "both"
    """In hil, `plant` runs only the plant and emulators, for a vehicle computer on cables."""
    peers: str = ""
    """Other computers that may join, such as a topside one, separated by commas."""
    subnet: bool = False
    """Let any computer on the subnet join."""
    console: bool = False
    """Serve the web console, and print its address."""
    console_host: str = LOOPBACK
    """The address on which it listens. Default: this computer only."""
    console_port: int | None = Field(None, ge=0, le=65535)
    """Default: 8470 if that is free, and else any."""


_SCENARIO_KEYS = ("vehicle", "site", "duration_s", "seed")


def is_override(name: str) -> bool:
    """Whether an argument's name is a key of the scenario."""
    return "." in name or name == "expect"


def parse_arguments(given: Mapping[str, str]) -> tuple[Arguments, dict[str, Any]]:
    """The launch's own arguments, and the scenario's overrides. An empty value is not given."""
    given = {name: value for name, value in given.items() if value != ""}
    dotted = list(filter(is_override, given))
    own = {name: value for name, value in given.items() if name not in dotted}
    arguments = validate(Arguments, own, "launch argument")
    if arguments.params_file and not arguments.params_file.is_file():
        raise InputError(f"launch argument: params_file: no file {arguments.params_file}.")
    overrides = {k: v for k in _SCENARIO_KEYS if (v := getattr(arguments, k)) is not None}
    return arguments, {**overrides, **parse_overrides(f"{k}={given[k]}" for k in dotted)}
