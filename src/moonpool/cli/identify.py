"""`moonpool identify`."""

from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.numbers import number_option
from moonpool.cli.options import Plugins
from moonpool.errors import InputError


def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="INPUT",
            help="A dive's run, bag or ArduSub log. "
            "A free decay: a table of time_s, and z_m or another axis. "
            "A scenario with a tether, or a table of time_s, ship_x_m and x_m: models for the "
            "deep controller.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for values.yaml and fit.png; else INPUT-fit, here.")
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(
            help="The vehicle to update, by name or path. For a ship's track: the scenario."
        ),
    ] = None,
    axis: Annotated[
        list[str] | None, typer.Option(help="Else all of a dive, or what moves most in a decay.")
    ] = None,
    start: Annotated[
        float | None, number_option("--start", 0, 1e9, "S", "Fit from this far into the log.")
    ] = None,
    end: Annotated[
        float | None, number_option("--end", 0, 1e9, "S", "Fit until this far into the log.")
    ] = None,
    spring: Annotated[
        float | None, number_option("--spring", 1e-3, 1e9, "N/M", "A decay's spring.")
    ] = None,
    torsion: Annotated[
        float | None,
        number_option(
            "--torsion",
            1e-6,
            1e9,
            "NM/RAD",
            "A decay's torsion spring. Both: coupled sway and yaw.",
        ),
    ] = None,
    mission: Annotated[
        Path | None,
        typer.Option(
            metavar="YAML", help="Fit nothing: write an excitation mission for --vehicle."
        ),
    ] = None,
    site: Annotated[
        str | None,
        typer.Option(help="The site, by name or path; else the recorded one, or the vehicle's."),
    ] = None,
    topic_map: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="NAME=TOPIC", help="In another program's bag: thrust=/pwm, fix=/odom."
        ),
    ] = None,
    at: Annotated[
        tuple[float, float, float],
        typer.Option(metavar="EAST NORTH DEPTH", help="The middle of the mission, in m."),
    ] = (0.0, 0.0, 5.0),
    reach: Annotated[
        float, number_option("--reach", 0.1, 100, "M", "How far the mission goes from its middle.")
    ] = 1.5,
    plugins: Plugins = None,
) -> None:
    """Find a vehicle's coefficients from a log, with uncertainties and a plot of the fit.

    \b
    Examples:
      moonpool identify --mission excite.yaml --vehicle bluerov2-heavy --at 0 0 5
      moonpool identify runs/dive-3
      moonpool identify mangus-move
      moonpool identify decay.csv --spring 597.9 --vehicle hylas
    """
    if mission and vehicle and not source:
        from moonpool.analysis.identify.dive.mission import write_mission

        if not all(abs(value) < 1e7 for value in at):
            raise InputError("--at: not a place. Give metres east, north and down.")
        print(f"Wrote {mission}: {write_mission(mission, vehicle, site, at, reach):.0f} s long.")
        return
    if mission or not source:
        raise InputError("identify: give either an INPUT, or --mission with --vehicle.")

    from rich.console import Console

    from moonpool.analysis.identify.findings import PLOT, VALUES, Request, identify
    from moonpool.config.output import check_outputs

    folder = out or Path(f"{Path(source).resolve().stem}-fit")
    check_outputs([folder / VALUES, folder / PLOT], [Path(source), Path(vehicle or source)])
    with Console(stderr=True).status("Fitting"):
        findings = identify(
            Request(
                source,
                vehicle,
                tuple(axis or ()),
                start,
                end,
                spring,
                torsion,
                site,
                tuple(topic_map or ()),
            )
        )
        findings.write(folder)
    print(f"{findings.report()}\n\nWrote {folder / VALUES} and {folder / PLOT}")
