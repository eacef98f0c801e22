"""Load a scenario that is ready to run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moonpool.config.loading import read_scenario
from moonpool.config.scenario import Scenario
from moonpool.config.shipped import find
from moonpool.control.hover.design import design
from moonpool.control.ship.design import design_law
from moonpool.control.ship.setup import ControlledPoint
from moonpool.control.ship.steering import ShipLaw
from moonpool.errors import InputError
from moonpool.guidance.mission_file import placed, read_mission
from moonpool.supervision.limits import objection_to


def load_scenario(name: str | Path | None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped name or a path, with dotted keys replaced, validated and with gains designed.

    With no name, `overrides` gives `vehicle`, and perhaps `site`.
    """
    scenario = read_scenario(name, overrides or {})
    scenario = _with_route(scenario, name, overrides or {})
    for number, stop in enumerate(scenario.mission.waypoints):
        if problem := objection_to(stop.waypoint, scenario.safety, scenario.vehicle):
            raise InputError(f"{name}: mission.waypoints.{number}: {problem}. Change one of them.")
    if missing := _ship_law_lacks(scenario):
        raise InputError(f"{name}: deep.controller: `{scenario.deep.controller}` needs {missing}")
    return with_gains(scenario)


def with_gains(scenario: Scenario) -> Scenario:
    """The same scenario, with its gains designed anew."""
    designed, deep = design(scenario.vehicle, scenario.site, scenario.control), scenario.deep
    if deep.model:
        law = design_law(deep.model, deep.period_s, deep.lambda_s, deep.order)
        designed = designed.model_copy(update={"deep": law})
    return scenario.model_copy(update={"designed": designed})


def _with_route(scenario: Scenario, name: str | Path | None, given: Mapping[str, Any]) -> Scenario:
    """With `mission.file` read in and every waypoint in metres, so that nodes need neither."""
    mission, source = scenario.mission, f"{name}: mission.waypoints"
    stops, swath_m = mission.waypoints, mission.swath_m
    if mission.file is not None:
        if mission.survey:
            raise InputError(f"{name}: mission.file does not go with mission.survey. Remove one.")
        typed = name is None or "mission.file" in given or "file" in (given.get("mission") or ())
        folder = Path() if typed or name is None else find("scenario", name).parent
        path = folder / Path(mission.file).expanduser()
        read, source = read_mission(path), str(path)
        stops, swath_m = read.waypoints, read.swath_m or swath_m
    try:
        route = {"waypoints": placed(stops, scenario.site.origin), "swath_m": swath_m, "file": None}
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return scenario.model_copy(update={"mission": mission.model_copy(update=route)})


def _ship_law_lacks(scenario: Scenario) -> str:
    """What `deep.controller` needs and the scenario does not have, with the fix."""
    deep, point = scenario.deep, ControlledPoint.of(scenario.vehicle, scenario.tether)
    if deep.controller == "none":
        return ""
    if scenario.tether is None:
        return "a ship. Add `tether`, or use `none`."
    if point.transponder is None:
        return "fixes. Add vehicle.sensors.fix or tether.node." if point.towed else ""
    if (key := ShipLaw.named(deep.controller).needs) and getattr(deep, key) is None:
        return f"deep.{key}. Run `moonpool identify` on this scenario, and copy in what it writes."
    return ""
