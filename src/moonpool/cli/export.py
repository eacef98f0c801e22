"""`moonpool export`."""

from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.options import Plugins
from moonpool.errors import InputError


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder, or its bag.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .geojson, .kml, .gpx or .csv.")],
    every: Annotated[
        float, typer.Option(metavar="S", help="The time between points; 0 for every tick.")
    ] = 1.0,
    site: Annotated[
        str | None,
        typer.Option("--site", metavar="SITE", help="For its origin, if the run had none."),
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Write the estimated track for a GIS, on WGS 84 and UTC, with depth, altitude and uncertainty.

    Example: moonpool export runs/dive-3 --out dive-3.geojson
    """
    from moonpool.bags.reader import bag_metadata
    from moonpool.config.output import check_outputs
    from moonpool.config.scenario import SiteFile
    from moonpool.config.schema import validate
    from moonpool.config.shipped import find
    from moonpool.config.yaml_file import read_yaml
    from moonpool.reports.export import WRITERS, read_fixes
    from moonpool.runtime.recording import recorded_scenario

    if out.suffix.lower() not in WRITERS:
        raise InputError(f"{out}: unknown kind of file. End it in {', '.join(WRITERS)}.")
    if not 0 <= every < 1e6:
        raise InputError(f"--every {every:g}: give a time in seconds, or 0.")
    check_outputs([out], [run, run / "track.csv"])
    scenario = recorded_scenario(run, bag_metadata(run))
    origin = scenario.site.origin
    if site:
        origin = validate(SiteFile, read_yaml(path := find("site", site)), str(path)).origin
    if origin is None:
        raise InputError(
            f"{site or run}: the site has no origin, so the track cannot be placed on a map. Give "
            "--site with a site that has `origin: {latitude_deg: ..., longitude_deg: ...}`."
        )
    stretches = read_fixes(run, origin, scenario.safety.position_sigma_m, every)
    WRITERS[out.suffix.lower()](out, scenario.name, stretches)
    first, last = stretches[0][0], stretches[-1][-1]
    print(f"{sum(map(len, stretches))} points, from {first.time_utc} to {last.time_utc}: {out}")
