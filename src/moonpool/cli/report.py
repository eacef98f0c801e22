"""`moonpool report`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from moonpool.cli.options import Out, Overrides, Plugins
from moonpool.cli.showing import conclude, progress_bar
from moonpool.errors import InputError


def command(
    run: Annotated[
        Path,
        typer.Argument(
            metavar="RUN_OR_BAG", help="A run's folder or its bag; or ArduSub's .tlog or .BIN."
        ),
    ],
    out: Out = None,
    against: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Another run, to lay over this one's plots.")
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(help="For a log: a name or path. Default: its frame's, or else the Heavy."),
    ] = None,
    site: Annotated[str | None, typer.Option(help="For a log: a name or path.")] = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
) -> None:
    """Make the report, track and summary from a bag, as after a power cut, or from a log.

    They go into the run's own folder if it has no report yet, and otherwise into a new one.
    A run that did not pass, or a bag that is cut short, exits with 1.

    \b
    Examples:
      moonpool report runs/dive-3
      moonpool report 00000042.BIN
    """
    from moonpool.bags.autopilot.log import is_log
    from moonpool.config.loading import parse_overrides

    files = {key: name for key, name in (("vehicle", vehicle), ("site", site)) if name}
    changes = files | parse_overrides(overrides or ())
    if against and (is_log(run) or is_log(against)):
        raise InputError("--against: it takes two runs. Make a run of a log with `replay` first.")
    if is_log(run):
        _report_log(run, changes, out)
    elif changes:
        raise InputError(f"{run}: a run has its own settings. Use `replay` to change them.")
    else:
        _report_run(run, against, out)


def _report_run(run: Path, against: Path | None, out: Path | None) -> None:
    from moonpool.bags.reader import bag_metadata
    from moonpool.reports.outcome import read_outcome
    from moonpool.reports.page import report
    from moonpool.reports.run_folder import finish, new_folder
    from moonpool.runtime.recording import recorded_scenario

    scenario = recorded_scenario(run, bag_metadata(run))
    with TemporaryDirectory() as scratch:
        other = read_outcome(against, Path(scratch, "track.csv")) if against else None
    unfinished = (run / "bag").is_dir() and not (run / "report.html").exists()
    folder = run if unfinished and out is None else new_folder(out, scenario.name)
    outcome = finish(folder, run, html=other is None)
    if other:
        (folder / "report.html").write_text(report(outcome, other), encoding="utf-8")
    conclude(outcome, folder)


def _report_log(log: Path, changes: dict[str, str], out: Path | None) -> None:
    from moonpool.reports.autopilot import report_log
    from moonpool.reports.page import readable
    from moonpool.reports.run_folder import new_folder, store_config
    from moonpool.runtime.replay.autopilot import LoggedDive

    dive = LoggedDive.open(log, changes)
    folder = new_folder(out, dive.scenario.name)
    store_config(folder, dive.scenario)
    with progress_bar("reading", dive.log.span_s) as progress:
        summary = report_log(dive, folder, progress)
    print("\n".join(dive.notes()))
    for item in summary["figures"].items():
        print("  {:<32}{:>10}".format(*readable(*item)))
    print(f"report: {folder / 'report.html'}", flush=True)
