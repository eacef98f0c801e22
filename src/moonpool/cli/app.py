"""The table of commands, and the exit status.

A command's module imports what is heavy inside the command, so that `--help` stays quick.
"""

import gc
import importlib
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from moonpool import __version__
from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    import typer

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
_URGENT = ("arm", "disarm", "goto")
_RUNNING = ("sim", "launch", "demo", "replay", "sweep")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"moonpool {__version__}")
        sys.exit(0)


def build(names: Iterable[str] = COMMANDS) -> "typer.Typer":
    """The program with these commands."""
    import typer

    option = typer.Option("--version", callback=_print_version, help="Print the version, and exit.")
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def moonpool(version: Annotated[bool, option] = False) -> None:
        """Navigate, control and simulate tethered underwater vehicles."""

    for name in names:
        command = importlib.import_module(f"moonpool.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    """Exit 0 on success, 1 when a run or a check fails, and 2 on bad input."""
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    try:
        _run(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
    except (InputError, RunError, OSError) as error:
        print(f"moonpool: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # or Python would search it all for garbage on its way out


def _run(first: str = "", *rest: str) -> None:
    """Load no more than the command that is named."""
    _print_version(first == "--version")
    if first in _URGENT:
        from moonpool.cli.plain import plain_arguments

        command = importlib.import_module(f"moonpool.cli.{first}").command
        if (arguments := plain_arguments(command, rest)) is not None:
            command(**arguments)
            return
    if first in _RUNNING and "--help" not in rest:
        from moonpool.config.schema import skip_descriptions

        skip_descriptions()
    build([first] if first in COMMANDS else COMMANDS)(prog_name="moonpool")
