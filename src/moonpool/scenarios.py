"""Load a scenario that is ready to run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moonpool.config.loading import read_scenario
from moonpool.config.scenario import Scenario
from moonpool.control.hover.design import design
from moonpool.control.ship.controlled_point import lack
from moonpool.control.ship.design import design_law
from moonpool.errors import InputError
from moonpool.supervision.limits import objection


def load_scenario(name: str | Path | None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped name or a path, with dotted keys replaced, validated and with gains designed.

    With no name, `overrides` gives `vehicle`, and perhaps `site`.
    """
    scenario = read_scenario(name, overrides or {})
    for number, stop in enumerate(scenario.mission.waypoints):
        if problem := objection(stop.position_m, scenario.safety):
            raise InputError(f"{name}: mission.waypoints.{number}: {problem}. Change one of them.")
    if missing := lack(scenario):
        raise InputError(f"{name}: deep.controller: `{scenario.deep.controller}` needs {missing}")
    return with_gains(scenario)


def with_gains(scenario: Scenario) -> Scenario:
    """The same scenario, with its gains designed anew."""
    designed, deep = design(scenario), scenario.deep
    if deep.model:
        law = design_law(deep.model, deep.period_s, deep.lambda_s, deep.order)
        designed = designed.model_copy(update={"deep": law})
    return scenario.model_copy(update={"designed": designed})
