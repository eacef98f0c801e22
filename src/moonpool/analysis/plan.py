"""What a planned mission will take, where it breaks a limit, and its picture."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from moonpool.analysis.plots import Curve, Panel
from moonpool.analysis.reach import out_of_reach
from moonpool.config.loading import read_scenario
from moonpool.config.mission import Place, Stop
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.guidance.areas import Area, Line
from moonpool.guidance.path import Limits, duration_s
from moonpool.guidance.upright import upright
from moonpool.supervision.limits import objection_to, outside_fence

USUAL_VEHICLE = "bluerov2-heavy"
_DIRECTIONS = 12


def setting_of(
    site: str | None, vehicle: str | None, scenario: str | None, overrides: dict[str, Any]
) -> Scenario:
    """The site, vehicle and limits to plan for."""
    if not (site or vehicle or scenario):
        raise InputError("a plan needs a site with an origin. Give --site.")
    named = {"site": site, "vehicle": vehicle or (None if scenario else USUAL_VEHICLE)}
    return read_scenario(scenario, {k: v for k, v in named.items() if v} | overrides)


def timing(stops: Sequence[Stop], setting: Scenario) -> tuple[float, float]:
    """The time from the first waypoint to the last in still water, and the top speed."""
    control, most = setting.control, upright(setting.vehicle, setting.safety.max_tilt_deg)
    limits = Limits(
        min(control.speed_mps, most.speed_mps, stops[0].speed_mps or math.inf),
        min(control.acceleration_mps2, most.acceleration_mps2),
        math.radians(control.turn_rate_deg_s),
    )
    return duration_s([stop.waypoint for stop in stops], limits), limits.speed_mps


def warnings(stops: Sequence[Stop], setting: Scenario, named_vehicle: bool) -> list[str]:
    """What the supervisor would refuse, and where the tether does not reach."""
    refused, safety = defaultdict(list), setting.safety
    for number, stop in enumerate(stops, 1):
        if outside_fence(stop.position_m, safety):
            refused["the plan leaves safety.fence"].append(number)
        elif named_vehicle and (problem := objection_to(stop.waypoint, safety, setting.vehicle)):
            refused[problem].append(number)
    found = []
    for problem, numbers in refused.items():
        east, north, _ = stops[numbers[0] - 1].position_m
        found.append(
            f"{problem}: {len(numbers)} of the waypoints, from number {numbers[0]} at "
            f"{east:.0f} m east and {north:.0f} m north."
        )
    return found + (out_of_reach(setting, _outermost(stops, setting)) if setting.tether else [])


def picture(
    name: str, shapes: Sequence[Area | Line], stops: Sequence[Stop], setting: Scenario
) -> Panel:
    """The route over what was drawn."""
    rings = [r for area in shapes if isinstance(area, Area) for r in (area.outline, *area.holes)]
    outlines = [point for ring in rings for point in (*ring, ring[0], (math.nan, math.nan))]
    route = np.array([stop.position_m[:2] for stop in stops])
    curves = [Curve("area", [p[0] for p in outlines], [p[1] for p in outlines], "k-")] * bool(rings)
    curves.append(Curve("route", route[:, 0], route[:, 1], "C0.-"))
    if fence := setting.safety.fence:
        circle = fence.radius_m * np.exp(1j * np.linspace(0, math.tau, 181))
        curves.append(
            Curve("fence", fence.east_m + circle.real, fence.north_m + circle.imag, "r--")
        )
    marks = [("start", *stops[0].position_m[:2]), ("end", *stops[-1].position_m[:2])]
    if setting.tether:
        marks.append(("ship", setting.plant.ship.east_m, setting.plant.ship.north_m))
    title = "".join(filter(str.isprintable, name))[:60]
    return Panel(title, "east (m)", "north (m)", curves, to_scale=True, marks=marks)


def _outermost(stops: Sequence[Stop], setting: Scenario) -> list[Place]:
    """The farthest waypoint in each of a few directions. An altitude needs a guess of its depth."""
    places = np.array([complex(stop.east_m, stop.north_m) for stop in stops])
    turns = np.exp(1j * math.tau * np.arange(_DIRECTIONS) / _DIRECTIONS)
    seabed, found = setting.plant.seabed, []
    for stop in (stops[i] for i in sorted({int((places * turn).real.argmax()) for turn in turns})):
        depth_m = setting.plant.start.depth_m if stop.depth_m is None else stop.depth_m
        if seabed and stop.altitude_m:
            depth_m = max(seabed.depth_at(stop.east_m, stop.north_m) - stop.altitude_m, 0.0)
        found.append(Place(east_m=stop.east_m, north_m=stop.north_m, depth_m=depth_m))
    return found
