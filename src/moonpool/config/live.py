"""The settings that may change while running, as flat keys."""

import difflib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError

_FIXED = (
    "control.preset",
    "control.rate_hz",
    "control.priorities",
    "control.gains",
    "control.morrison.pid",
    "control.morrison.controller_rad_s",
    "control.morrison.observer_rad_s",
    "control.morrison.damping",
    "control.morrison.integral_rad_s",
    "safety.fence",
    "safety.pilot.sticks",
)
"""These shape the graph or the design of the gains. Gains and the fence are added below."""


def live_settings(scenario: Scenario) -> dict[str, Any]:
    """Each key with its present value, which is None where it is not set."""
    found = dict(_leaves(scenario.model_dump(include={"control", "safety"}), ""))
    if scenario.control.preset == "default":
        found = {key: value for key, value in found.items() if ".morrison." not in key}
    for axis in scenario.vehicle.axes:
        names = (f"control.gains.{axis}.{name}" for name in ("kp", "kd", "ki"))
        found.update(zip(names, scenario.gains(axis), strict=True))
    for name in ("radius_m", "east_m", "north_m"):
        found[f"safety.fence.{name}"] = getattr(scenario.safety.fence, name, None)
    return found


def require_live(key: str, live: Collection[str]) -> None:
    """Refuse a parameter that is not one of these keys."""
    if key not in live:
        close = [] if key.startswith(_FIXED) else difflib.get_close_matches(key, live, n=1)
        fix = f"Did you mean '{close[0]}'?" if close else "Set it in the vehicle file."
        raise InputError(f"{key}: not a parameter that can change while running. {fix}")


def check_parameter_file(path: Path, scenario: Scenario) -> None:
    """Refuse a ROS parameter file whose gains or limits the nodes would refuse."""
    by_node: dict[str, dict[str, Any]] = {}
    for place, value in _leaves(read_yaml(path), ""):
        node, found, key = place.partition(".ros__parameters.")
        if not found:
            raise InputError(f"{path}: {place}: put it under `/**:` and then `ros__parameters:`.")
        if key.startswith(("control.", "safety.")):
            by_node.setdefault(node, {})[key] = value
    live = live_settings(scenario)
    try:
        for settings in by_node.values():
            for key in settings:
                require_live(key, live)
            changed(scenario, settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _leaves(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if f"{prefix}{name}" in _FIXED:
            continue
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
