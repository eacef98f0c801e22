"""The table of commands, and the exit status.

A command's module imports what is heavy inside the command, so that `--help` stays quick.
"""

import importlib
import sys
from typing import Annotated

import typer

from moonpool import __version__
from moonpool.errors import InputError, RunError

COMMANDS: tuple[str, ...] = (
    "demo",
    "sim",
    "launch",
    "arm",
    "disarm",
    "goto",
    "payout",
    "plan",
    "mission",
    "thruster",
    "watch",
    "console",
    "init",
    "check",
    "replay",
    "report",
    "export",
    "sweep",
    "locate",
    "survey",
    "identify",
    "tether",
    "reach",
    "decode",
    "components",
)
"""Each is a module of this package with a function `command`, or a group `command`."""


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"moonpool {__version__}")
        raise typer.Exit


_Version = Annotated[
    bool, typer.Option("--version", callback=_print_version, help="Print the version, and exit.")
]


def build() -> typer.Typer:
    """The program with all its commands."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def moonpool(version: _Version = False) -> None:
        """Navigate, control and simulate tethered underwater vehicles."""

    for name in COMMANDS:
        command = importlib.import_module(f"moonpool.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    """Exit 0 on success, 1 when a run or a check fails, and 2 on bad input."""
    try:
        build()(prog_name="moonpool")
    except (InputError, RunError, OSError) as error:
        print(f"moonpool: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
