"""`moonpool survey`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.numbers import RangeNoise, number_option
from moonpool.errors import InputError


def command(
    ranges: Annotated[
        Path,
        typer.Option(
            help="Table of from,to,range_m between beacons, or of beacon,x_m,y_m,z_m,range_m from "
            "a boat. One-way travel_time_s may stand for range_m."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The site file to write.")],
    beacons: Annotated[
        Path | None,
        typer.Option(help="Table of id,depth_m, and rough x_m,y_m if known. A boat needs none."),
    ] = None,
    sound_speed: Annotated[
        float | None,
        number_option(
            "--sound-speed",
            300,
            2000,
            "M/S",
            "For travel times, or that the ranges were made with.",
        ),
    ] = None,
    fit_scale: Annotated[
        bool, typer.Option("--fit-scale", help="From a boat: correct the sound speed too.")
    ] = False,
    mirror: Annotated[
        bool, typer.Option("--mirror", help="The first three beacons run clockwise from above.")
    ] = False,
    noise: RangeNoise = None,
    site: Annotated[
        str | None, typer.Option(help="A site, by name or path, whose other settings are kept.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="A picture of the net and residuals.")] = None,
) -> None:
    """Find the beacons' positions, and write a site file.

    \b
    Examples:
      moonpool survey --ranges legs.csv --beacons depths.csv --sound-speed 1482 --out tank.yaml
      moonpool survey --ranges boat.csv --fit-scale --out bay.yaml
    """
    from rich.console import Console

    from moonpool.analysis import plots
    from moonpool.analysis.survey import files as survey_files
    from moonpool.analysis.survey.beacons import survey
    from moonpool.analysis.survey.inputs import read_measurements
    from moonpool.config.output import check_outputs
    from moonpool.config.scenario import SiteFile
    from moonpool.config.schema import validate
    from moonpool.config.shipped import find
    from moonpool.config.site import Water
    from moonpool.config.yaml_file import read_yaml

    base_path = None if site is None else find("site", site)
    check_outputs([out, plot], [ranges, beacons, base_path])
    plots.check_plot(plot)
    base = validate(SiteFile, read_yaml(base_path), str(base_path)) if base_path else None
    speed_mps = sound_speed or (base.water if base else Water()).sound_speed_mps
    measured = read_measurements(ranges, beacons, speed_mps, base.origin if base else None)
    try:
        with Console(stderr=True).status("Solving"):
            result = survey(measured, noise, fit_scale, mirror)
    except InputError as error:
        raise InputError(f"{ranges}: {error}") from None
    if not (sound_speed or base or fit_scale):
        result.warnings.append(f"the sound speed {speed_mps:g} m/s is assumed. Give --sound-speed.")
    survey_files.write_site(out, result, base, speed_mps)
    if plot:
        plots.save_plot(plot, survey_files.panels(result))
    print(*survey_files.describe(result), f"Wrote {out}", sep="\n")
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
