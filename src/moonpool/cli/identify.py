"""`moonpool identify`."""

from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.numbers import number_option


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="INPUT", help="A free decay: a table of time_s, and z_m or another axis."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="Folder for values.yaml and fit.png; else INPUT-fit, here.")
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(help="The vehicle, by name or path, whose values are to be updated."),
    ] = None,
    axis: Annotated[
        list[str] | None, typer.Option(help="The axis to fit; else the one that moves most.")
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
) -> None:
    """Find a vehicle's coefficients from a log, with uncertainties and a plot of the fit.

    \b
    Example:
      moonpool identify decay.csv --spring 597.9 --vehicle hylas
    """
    from rich.console import Console

    from moonpool.analysis.findings import PLOT, VALUES, Request
    from moonpool.analysis.identify import identify
    from moonpool.config.output import check_outputs

    folder = out or Path(f"{Path(source).resolve().stem}-fit")
    check_outputs([folder / VALUES, folder / PLOT], [Path(source), Path(vehicle or source)])
    with Console(stderr=True).status("Fitting"):
        findings = identify(
            Request(source, vehicle, tuple(axis or ()), start, end, spring, torsion)
        )
        findings.write(folder)
    print(f"{findings.report()}\n\nWrote {folder / VALUES} and {folder / PLOT}")
