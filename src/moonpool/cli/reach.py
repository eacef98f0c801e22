"""`moonpool reach`."""

import math
from typing import Annotated

import typer

from moonpool.cli.options import Out, Overrides, Plugins, ScenarioName
from moonpool.cli.showing import progress_bar
from moonpool.errors import InputError


def command(
    scenario: ScenarioName,
    overrides: Overrides = None,
    depth: Annotated[
        list[float] | None,
        typer.Option(metavar="M", help="A map for each. Default: that of plant.start."),
    ] = None,
    heading: Annotated[
        float | None, typer.Option(metavar="DEG", help="Default: that of plant.start.")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="M", help="From the top. Default: past the length out.")
    ] = None,
    places: Annotated[
        int, typer.Option(min=20, max=100_000, metavar="N", help="About this many on each map.")
    ] = 1000,
    out: Out = None,
    plugins: Plugins = None,
) -> None:
    """Map where the vehicle can hold against its tether and the scenario's current.

    Example: moonpool reach bluerov2-tethered --set 'plant.current_mps=[0, 0.4, 0]'
    """
    from moonpool.analysis.reach import chart
    from moonpool.analysis.reach.holding import Hold, Holding
    from moonpool.config.loading import parse_overrides, read_scenario
    from moonpool.reports.run_folder import new_folder

    loaded = read_scenario(scenario, parse_overrides(overrides or ()))
    holding, start = Holding(loaded), loaded.plant.start
    seabed = loaded.tether.seabed if loaded.tether else None
    depths_m = list(dict.fromkeys(depth or [start.depth_m]))
    deepest_m = seabed.depth_m if seabed else 12_000.0
    if not all(0 <= depth_m <= deepest_m for depth_m in depths_m) or len(depths_m) > 20:
        raise InputError(f"--depth: give at most 20 depths, each from 0 to {deepest_m:g} m.")
    heading_deg = start.heading_deg if heading is None else heading
    if not (math.isfinite(heading_deg) and (radius is None or 0.1 <= radius <= 1e5)):
        raise InputError("give a finite --heading, and a --radius from 0.1 to 100000 m.")
    grids = [chart.grid(holding, depth_m, heading_deg, places, radius) for depth_m in depths_m]
    folder = new_folder(out, f"{loaded.name}-reach")
    maps: list[list[Hold]] = []
    with progress_bar("reach", sum(map(len, grids))) as progress:
        for grid in grids:
            maps.append([])
            for place in grid:
                maps[-1].append(holding(place))
                progress(sum(map(len, maps)))
    chart.save_table(folder / "reach.csv", maps)
    chart.save_picture(folder / "reach.png", maps, holding)
    for holds in maps:
        now = sum(hold.thrust_fraction <= 1 for hold in holds)
        at_best = sum(hold.best_thrust_fraction <= 1 for hold in holds)
        print(
            f"{holds[0].depth_m:g} m deep, heading {heading_deg:g}°: {now} of {len(holds)} places "
            f"can be held with {holding.length_m:g} m paid out, and {at_best} with the best length"
        )
    print(f"wrote {folder / 'reach.csv'} and {folder / 'reach.png'}")
