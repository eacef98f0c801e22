"""`moonpool replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.cli.options import Out, Overrides, Plugins
from moonpool.cli.showing import progress_bar
from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    from moonpool.runtime.replay.settings import Setup


def command(
    bag: Annotated[
        Path,
        typer.Argument(
            metavar="BAG",
            help="A run's folder; any MCAP, SQLite or ROS 1 bag; ArduSub's .tlog or .BIN.",
        ),
    ],
    overrides: Overrides = None,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Reproduce every message, or name the first that differs."),
    ] = False,
    out: Out = None,
    topic_map: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="NAME=TOPIC", help="In another program's bag: fix=/odom."),
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(
            help="A name or path. Default: the recorded one, the log's frame, or a generic one."
        ),
    ] = None,
    site: Annotated[str | None, typer.Option(help="A name or path, likewise.")] = None,
    plugins: Plugins = None,
) -> None:
    """Run the stack again on a recording, with no ROS, and report old against new.

    \b
    Examples:
      moonpool replay runs/dive-3 --verify
      moonpool replay runs/dive-3 --set control.gains.heave.kp=0.8
    """
    from moonpool.bags.autopilot.log import is_log
    from moonpool.bags.foreign import parse_topic_map
    from moonpool.bags.reader import bag_contents, bag_metadata
    from moonpool.config.loading import parse_overrides
    from moonpool.runtime.replay.settings import set_up

    files = {key: name for key, name in (("vehicle", vehicle), ("site", site)) if name}
    changes = files | parse_overrides(overrides or ())
    if verify and is_log(bag):
        raise InputError(f"{bag}: an autopilot's log has no journal to verify. Leave out --verify.")
    if verify and "config" not in bag_metadata(bag):
        raise InputError(
            f"{bag}: moonpool did not record it, so it has no journal to verify. "
            f"Leave out --verify. It holds:\n{bag_contents(bag).listing()}"
        )
    setup = set_up(bag, changes, parse_topic_map(topic_map or ()))
    if verify:
        _verify(setup, out)
    else:
        _rerun(setup, out)


def _verify(setup: "Setup", out: Path | None) -> None:
    from moonpool.bags.reader import bag_contents
    from moonpool.runtime.replay.verify import verify

    contents = bag_contents(setup.bag)
    with progress_bar("verifying", (contents.end_ns - contents.start_ns) / 1e9) as progress:
        if out:
            from moonpool.rerun import verify_into  # matplotlib is slow to load

            verdict = verify_into(out, setup, progress)
        else:
            verdict = verify(setup, progress)
    for line in verdict.lines():
        print(line, flush=True)
    if out:
        print(f"report: {out / 'report.html'}", flush=True)
    if verdict.failure:
        raise RunError(verdict.failure)


def _rerun(setup: "Setup", out: Path | None) -> None:
    from moonpool.reports.run_folder import new_folder
    from moonpool.rerun import rerun
    from moonpool.runtime.replay.feed import Feed

    feed = Feed(setup.bag, setup.scenario, setup.topic_map)
    folder = new_folder(out, f"{setup.scenario.name}-replay")
    with progress_bar("replaying", feed.span_s) as progress:
        outcome, comparison = rerun(setup, feed, folder, progress)
    estimates, scenario = outcome.track["time_s"].size, outcome.scenario
    print(f"{estimates} estimates in {scenario.duration_s:.1f} s, for {scenario.vehicle.name}")
    print("\n".join(comparison.lines()))
    print(f"report: {folder / 'report.html'}", flush=True)
    if outcome.misses:
        raise RunError("; ".join(outcome.misses))
