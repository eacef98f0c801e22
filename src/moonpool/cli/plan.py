"""`moonpool plan`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from moonpool.cli.options import Overrides, Plugins


def command(
    area: Annotated[Path, typer.Argument(metavar="AREA", help="A GeoJSON, KML or KMZ file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The mission, as YAML.")],
    spacing: Annotated[
        float | None, typer.Option(metavar="M", help="From one lane to the next.")
    ] = None,
    depth: Annotated[float | None, typer.Option(metavar="M", help="Below the surface.")] = None,
    altitude: Annotated[float | None, typer.Option(metavar="M", help="Over the bottom.")] = None,
    site: Annotated[
        str | None, typer.Option("--site", metavar="SITE", help="A site that has an origin.")
    ] = None,
    bearing: Annotated[
        float | None, typer.Option(metavar="DEG", help="Of the lanes. Default: the long side.")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="M/S", help="If less than control.speed_mps.")
    ] = None,
    vehicle: Annotated[
        str | None, typer.Option(metavar="NAME", help="For its speed and its fence.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="For its vehicle, site, fence and tether.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The picture. Default: --out, as .png.")
    ] = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
) -> None:
    """Make a mission from a map: lanes over each polygon, and a route along each line.

    Example: moonpool plan reef.kml --spacing 2 --altitude 1.5 --site bay --out reef.yaml
    """
    from moonpool.analysis import plan as review
    from moonpool.analysis.plots import check_plot, save_plot
    from moonpool.config.geodesy import require_origin
    from moonpool.config.loading import parse_overrides
    from moonpool.config.output import check_outputs, replacing
    from moonpool.config.shipped import find
    from moonpool.guidance.areas import read_shapes
    from moonpool.guidance.mission_file import MissionFile, mission_text
    from moonpool.guidance.path import length_m
    from moonpool.guidance.planning import plan

    check_outputs([out])
    plot = plot or out.with_suffix(".png")
    check_plot(plot)
    named = {"site": site, "vehicle": vehicle, "scenario": scenario}
    check_outputs([out, plot], [area, *(find(kind, name) for kind, name in named.items() if name)])
    setting = review.setting_of(site, vehicle, scenario, parse_overrides(overrides or ()))
    origin = require_origin(setting.site.origin)
    shapes = read_shapes(area, origin)
    stops = plan(shapes, spacing, depth, altitude, bearing, speed)
    name = ", ".join(dict.fromkeys(shape.name for shape in shapes if shape.name))[:200] or area.stem
    with replacing(out) as partial:
        text = mission_text(MissionFile(name=name, swath_m=spacing, waypoints=stops), origin)
        partial.write_text(text, encoding="utf-8")
    save_plot(plot, [review.picture(name, shapes, stops, setting)])
    time_s, speed_mps = review.timing(stops, setting)
    print(
        f"{len(stops)} waypoints, {length_m(stop.waypoint for stop in stops):.0f} m long: "
        f"about {math.ceil(time_s)} s ({time_s / 60:.1f} min) at {speed_mps:.2g} m/s "
        f"for {setting.vehicle.name}"
    )
    for warning in review.warnings(stops, setting, named_vehicle=bool(vehicle or scenario)):
        print(f"warning: {warning}")
    print(f"mission: {out}\nplot: {plot}")
