"""`moonpool sweep`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.cli.options import Out, Overrides, Plugins, ScenarioName
from moonpool.cli.showing import progress_bar
from moonpool.errors import RunError

if TYPE_CHECKING:
    from moonpool.analysis.sweep.runs import Result

_SHOWN = ("settled_horizontal_rms_m", "settled_vertical_rms_m", "thrust_activity_percent")
_MOST_ROWS = 30


def command(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="A,B,C or FIRST:LAST:COUNT. May be repeated."),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each case, from seed 0.")] = 5,
    overrides: Overrides = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="At once. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")
    ] = None,
    out: Out = None,
    plugins: Plugins = None,
) -> None:
    """Run a scenario over seeds and ranges of its settings.

    Writes sweep.csv and worst.png. Exits with 1 if any run failed.

    Example: moonpool sweep hylas-hover --vary plant.scale.deadband=0.8:1.2:3 --seeds 2
    """
    from moonpool.analysis.sweep.report import write_sweep
    from moonpool.analysis.sweep.runs import combinations, parse_range, sweep
    from moonpool.config.loading import parse_overrides
    from moonpool.reports.run_folder import new_folder

    cases = combinations(dict(map(parse_range, vary or ())), seeds)
    running = sweep(scenario, parse_overrides(overrides or ()), cases, jobs or -1, scheduler)
    folder, results = new_folder(out, "sweep"), []
    try:
        with progress_bar(f"{len(cases)} runs", len(cases)) as progress:
            for result in running:
                results.append(result)
                progress(len(results))
    finally:  # an interrupted sweep keeps what it has
        if results:
            write_sweep(results, folder)
    _show(results)
    print(f"table: {folder / 'sweep.csv'}\nplot: {folder / 'worst.png'}")
    if failed := sum(bool(result.problem) for result in results):
        raise RunError(f"{failed} of {len(results)} runs failed")


def _show(results: Sequence["Result"]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from moonpool.analysis.sweep.report import label, worst_first
    from moonpool.reports.page import readable

    headings = ("worst first", "horizontal", "vertical", "activity", "")
    table = Table(*(Column(name, overflow="fold") for name in headings), box=None)
    table.caption = "RMS errors, once settled"
    for result in worst_first(results)[:_MOST_ROWS]:
        values = (readable(n, result.figures[n])[1] if n in result.figures else "" for n in _SHOWN)
        table.add_row(Text(label(result)), *values, Text(result.problem))
    Console().print(table)
