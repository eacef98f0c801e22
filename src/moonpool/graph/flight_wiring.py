"""The rows of the wiring table for vehicles that fly on fins."""

from collections.abc import Callable
from functools import partial

from moonpool import topics as t
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Vehicle
from moonpool.flight.autopilot import Autopilot
from moonpool.flight.navigator import Navigator
from moonpool.graph.part import Part

FLIGHT_SENSED = (t.FIX, t.DEPTH, t.ATTITUDE, t.VELOCITY)


def flight_parts(scenario: Scenario, vehicle: Vehicle | None, is_drone: bool) -> list[Part]:
    """A navigator and an autopilot. The vehicle's stand in for its observer and its controller."""
    if vehicle is None or vehicle.autopilot is None:
        return []
    named: Callable[[str], str] = t.drone if is_drone else str
    known = named(t.OBSERVED), named(t.ESTIMATE)
    return [
        Part(
            "drone navigator" if is_drone else "observer",
            "drone" if is_drone else "observer",
            partial(Navigator, scenario, vehicle, named),
            tuple(named(x) for x in FLIGHT_SENSED if getattr(vehicle.sensors, x)),
            known,
        ),
        Part(
            "drone autopilot" if is_drone else "controller",
            "drone" if is_drone else "controller",
            partial(Autopilot, scenario, vehicle, vehicle.autopilot, is_drone),
            (t.ORDERS, t.LEASE, *known),
            (named(t.FINS), named(t.REFERENCE), t.HEALTH, *(() if is_drone else (t.WRENCH,))),
        ),
    ]
