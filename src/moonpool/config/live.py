"""The settings that may change while running, as flat keys."""

import difflib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.config.schema import Settings, fields_of, models_in
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError


def live_settings(scenario: Scenario) -> dict[str, Any]:
    """Each key with its present value, which is None where it is not set."""
    found = dict((*_live(scenario.control, "control."), *_live(scenario.safety, "safety.")))
    for axis in scenario.vehicle.axes:
        names = (f"control.gains.{axis}.{name}" for name in ("kp", "kd", "ki"))
        found.update(zip(names, scenario.gains(axis), strict=True))
    for name in ("radius_m", "east_m", "north_m"):
        found[f"safety.fence.{name}"] = getattr(scenario.safety.fence, name, None)
    return found


def require_live(key: str, live: Collection[str]) -> None:
    """Refuse a parameter that is not one of these keys."""
    if key not in live:
        close = [] if _is_fixed(key) else difflib.get_close_matches(key, live, n=1)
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


def _live(settings: Settings, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in (pair for pair in settings if pair[0] not in settings.fixed):
        if isinstance(value, Settings):
            yield from _live(value, f"{prefix}{name}.")
        elif not isinstance(value, dict):
            yield f"{prefix}{name}", value


def _is_fixed(key: str) -> bool:
    models: list[type[Settings]] = [Scenario]
    for name in key.split("."):
        if any(name in model.fixed for model in models):
            return True
        fields = (fields_of(model)[name] for model in models if name in fields_of(model))
        models = [inner for field in fields for inner in models_in(field.annotation)]
    return False


def _leaves(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
