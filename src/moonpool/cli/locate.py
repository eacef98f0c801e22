"""`moonpool locate`."""

import sys
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.numbers import RangeNoise, number_option
from moonpool.errors import InputError


def command(
    beacons: Annotated[Path, typer.Option(help="Table of id,x_m,y_m,z_m, or a site file.")],
    ranges: Annotated[
        Path, typer.Option(help="Table of time_s,beacon,range_m, and depth_m if it was logged.")
    ],
    out: Annotated[Path, typer.Option(help="The track, with its uncertainty, as CSV.")],
    depth: Annotated[
        float | None, number_option("--depth", -1e4, 12e3, "M", "The vehicle's constant depth.")
    ] = None,
    fit_scale: Annotated[
        bool, typer.Option("--fit-scale", help="Estimate the error of the sound speed.")
    ] = False,
    side: Annotated[
        str | None,
        typer.Option(
            help="Where the vehicle is, if the beacons lie in one plane or line: "
            "above, below, north, south, east or west."
        ),
    ] = None,
    sound_speed: Annotated[
        float | None,
        number_option("--sound-speed", 300, 2000, "M/S", "For travel times; else the site's."),
    ] = None,
    noise: RangeNoise = None,
    plot: Annotated[Path | None, typer.Option(help="A picture of the track and the fit.")] = None,
) -> None:
    """Make a smoothed track from logged ranges, in spite of outliers and gaps.

    \b
    Example:
      moonpool locate --beacons net.csv --ranges dive.csv --out track.csv --fit-scale
    """
    from rich.console import Console

    from moonpool.analysis import plots
    from moonpool.analysis.locate import track as locate
    from moonpool.config.output import check_outputs

    if side is not None and side not in locate.SIDES:
        raise InputError(f"--side {side}: not allowed. Use one of {', '.join(locate.SIDES)}.")
    check_outputs([out, plot], [beacons, ranges])
    plots.check_plot(plot)
    with Console(stderr=True).status("Reading") as status:
        ids, beacons_m = locate.read_beacons(beacons)
        if not sound_speed and (site := locate.read_site(beacons)):
            sound_speed = site.water.sound_speed_mps
        log, silent = locate.read_ranges(ranges, ids, beacons_m, depth, sound_speed)
        passes = count(1)
        try:
            track = locate.locate(
                log,
                fit_scale,
                side,
                noise,
                lambda: status.update(f"Smoothing, pass {next(passes)}"),
            )
        except InputError as error:
            raise InputError(f"{ranges}: {error}") from None
    locate.write_track(out, log, track)
    if plot:
        plots.save_plot(plot, locate.panels(ids, log, track))
    lines, warnings = locate.describe(ids, log, track, silent)
    print(*lines, f"Wrote {out}", sep="\n")
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
