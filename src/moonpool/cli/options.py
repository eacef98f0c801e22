"""Arguments that several commands take, and warnings about them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.components import load_plugins

if TYPE_CHECKING:
    from moonpool.config.scenario import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A shipped name, such as hylas-hover, or a path.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a setting; the value is YAML."),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new or empty folder. Default: a dated one under runs/."),
]


def _load(files: list[Path] | None) -> None:
    load_plugins(files or ())


Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", callback=_load, help="Load components from a file."
    ),
]


def warn_of_ignored(scenario: "Scenario") -> None:
    """Print a warning for each setting that has no effect."""
    from moonpool.config.ignored import ignored_settings

    for warning in ignored_settings(scenario):
        print(f"moonpool: warning: {warning}", file=sys.stderr, flush=True)
