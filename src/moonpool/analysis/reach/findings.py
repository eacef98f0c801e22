"""Sentences on whether a mission's places can be held, for `check` and `plan`."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from moonpool.config.mission import Place, Stop
from moonpool.config.scenario import Scenario

if TYPE_CHECKING:
    from moonpool.analysis.reach.holding import Hold

MOST_FRACTION = 0.9
"""The rest of the thrust is kept for control."""
MOST_PLACES = 50
"""Of a long route, this many of the farthest places are judged, and as many of the others."""


def out_of_reach(scenario: Scenario, places: Sequence[Place | Stop]) -> list[str]:
    """A sentence for each place that cannot be held with the length paid out, farthest first."""
    return [_sentence(hold) for hold in _holds(scenario, places) if not _held(hold)]


def reach_findings(
    scenario: Scenario, progress: Callable[[float], None] | None = None
) -> list[tuple[bool, str]]:
    """Each place of the mission that cannot be held, or else the hardest. True if it is held.

    `progress` is told the share that is done.
    """
    holds = _holds(scenario, scenario.mission.waypoints or [scenario.plant.start], progress)
    missed = [(False, _sentence(hold)) for hold in holds if not _held(hold)]
    if missed or not holds:
        return missed
    return [(True, _sentence(max(holds, key=lambda hold: hold.thrust_fraction)))]


def _holds(
    scenario: Scenario,
    places: Sequence[Place | Stop],
    progress: Callable[[float], None] | None = None,
) -> list["Hold"]:
    """None are judged where the stack moves the ship or the winch, since the top then follows."""
    moored = scenario.deep.controller == "none" and not scenario.drone
    if not (scenario.tether and scenario.vehicle.axes and moored):
        return []
    from moonpool.analysis.reach.holding import Holding  # Only a tether needs numba.

    holding, seabed = Holding(scenario), scenario.plant.seabed
    flat_m = scenario.tether.seabed.depth_m if scenario.tether.seabed else None

    def placed(stop: Place | Stop) -> Place:
        depth_m = stop.depth_m
        bottom_m = seabed.depth_at(stop.east_m, stop.north_m) if seabed else flat_m
        if isinstance(stop, Stop) and stop.altitude_m and bottom_m:
            depth_m = max(bottom_m - stop.altitude_m, 0.0)
        return Place(
            east_m=stop.east_m,
            north_m=stop.north_m,
            depth_m=scenario.plant.start.depth_m if depth_m is None else depth_m,
            heading_deg=stop.heading_deg,
        )

    distinct = list(dict.fromkeys(map(placed, places)))
    distinct.sort(key=lambda place: -math.dist(place.position_m, holding.top_m))
    stride = 1 + len(distinct) // MOST_PLACES
    judged, holds = distinct[:MOST_PLACES] + distinct[MOST_PLACES::stride], []
    for place in judged:
        holds.append(holding(place))
        if progress:
            progress(len(holds) / len(judged))
    return holds


def _held(hold: "Hold") -> bool:
    return hold.thrust_fraction <= MOST_FRACTION


def _sentence(hold: "Hold") -> str:
    where = f"east {hold.east_m:.0f} m, north {hold.north_m:.0f} m, depth {hold.depth_m:.0f} m"
    text = f"holding at {where} against the tether and the current takes "
    text += (
        f"{hold.thrust_fraction:.0%} of the thrust"
        if hold.thrust_fraction < 3
        else "more thrust than there is"
    )
    if _held(hold):
        return text
    if hold.best_thrust_fraction > MOST_FRACTION:
        return f"{text}, whatever is paid out. Move the ship, or wait for less current"
    best = f"{math.ceil(hold.best_length_m)} m paid out it takes {hold.best_thrust_fraction:.0%}"
    return f"{text}. With {best}"
