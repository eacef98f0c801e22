"""The settings that may change while running, as flat keys."""

from collections.abc import Iterator
from typing import Any

from moonpool.config.scenario import Scenario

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


def _leaves(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if prefix + name in _FIXED:
            continue
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
