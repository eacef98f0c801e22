"""`moonpool sim`."""

from typing import Annotated

import typer

from moonpool.cli.options import Out, Overrides, Plugins, ScenarioName, warn_of_ignored
from moonpool.cli.showing import conclude, progress_bar


def command(
    scenario: ScenarioName,
    overrides: Overrides = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same result.")] = None,
    out: Out = None,
    plugins: Plugins = None,
) -> None:
    """Simulate a scenario in lockstep, with no ROS.

    Example: moonpool sim hylas-hover --set control.preset=morrison-full
    """
    from moonpool.config.loading import parse_overrides
    from moonpool.reports.run_folder import new_folder
    from moonpool.scenarios import load_scenario
    from moonpool.simulation import simulate

    changes = parse_overrides(overrides or ())
    loaded = load_scenario(scenario, changes if seed is None else {**changes, "seed": seed})
    warn_of_ignored(loaded)
    folder = new_folder(out, loaded.name)
    with progress_bar(loaded.name, loaded.duration_s) as progress:
        outcome = simulate(loaded, folder, progress)
    conclude(outcome, folder)
