"""`moonpool report`."""

from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.options import Out, Plugins
from moonpool.cli.showing import conclude


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN_OR_BAG", help="A run's folder, or its bag.")],
    out: Out = None,
    plugins: Plugins = None,
) -> None:
    """Make the report, track and summary from a bag, as after a power cut.

    They go into the run's own folder if it has no report yet, and otherwise into a new one.
    A run that did not pass, or a bag that is cut short, exits with 1.

    Example: moonpool report runs/dive-3
    """
    from moonpool.bags.reader import bag_metadata
    from moonpool.reports.run_folder import finish, new_folder
    from moonpool.runtime.recording import recorded_scenario

    scenario = recorded_scenario(run, bag_metadata(run))
    unfinished = (run / "bag").is_dir() and not (run / "report.html").exists()
    folder = run if unfinished and out is None else new_folder(out, scenario.name)
    conclude(finish(folder, run), folder)
