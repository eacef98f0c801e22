"""From names, files and `--set` to one validated scenario."""

import copy
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from moonpool.config.cable import TetherModel
from moonpool.config.scenario import Operation, Scenario, SiteFile, VehicleFile
from moonpool.config.schema import Key, dotted, validate
from moonpool.config.shipped import find
from moonpool.config.yaml_file import dump_yaml, parse_yaml, read_yaml
from moonpool.errors import InputError


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts, where each value is YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as duration_s=60.")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def read_scenario(name: str | Path | None, overrides: Mapping[str, Any]) -> Scenario:
    """A scenario with no gains yet. With no name, `overrides` must give the vehicle."""
    path = scenario_path = None if name is None else find("scenario", name)
    data = {} if path is None else read_yaml(path)
    data.pop("designed", None)
    overrides = copy.deepcopy(dict(overrides))
    own = {key: data.pop(key) for key in list(data) if "." in str(key)}
    beside: dict[str, Path | None] = dict.fromkeys(("vehicle", "site"), path)
    for kind in beside:
        if kind in overrides:
            data[kind], beside[kind] = overrides.pop(kind), None
    if isinstance(data.get("vehicle"), str | Path):
        vehicle_path = find("vehicle", data.pop("vehicle"), beside["vehicle"])
        if "site" not in data:
            beside["site"] = vehicle_path
        data = _merged(_read_vehicle(vehicle_path), data)
        path = path or vehicle_path
    if isinstance(data.get("site"), str | Path):
        site_path = find("site", data["site"], beside["site"])
        site = validate(SiteFile, read_yaml(site_path), str(site_path))
        data["site"] = site.model_dump(mode="json", exclude={"format"})
    for holder, origin in ((data, scenario_path), (overrides, None)):
        if isinstance(holder.get("drone"), str | Path):
            data["drone"] = _read_vehicle(find("vehicle", holder.pop("drone"), origin))["vehicle"]
    _name_cables(own, scenario_path)
    _name_cables(data, scenario_path)
    _name_cables(overrides, None)
    for key, value in own.items():  # a file's dotted keys reach into what it names
        data = _assigned(data, str(key).split("."), value, f"{path}: {key}")
    data.setdefault("name", path.stem if path else "run")
    return _validated(data, overrides, str(path))


def changed(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A scenario with some values replaced, validated again. Its gains are not designed again."""
    return _validated(scenario.model_dump(mode="json"), overrides, scenario.name)


def to_text(scenario: Scenario) -> str:
    """The contents of `config.yaml`."""
    return dump_yaml(scenario.model_dump(mode="json"))


def from_text(text: str, source: str) -> Scenario:
    """A stored scenario, exactly as it ran."""
    return validate(Scenario, parse_yaml(text, source), source)


def _read_vehicle(path: Path) -> dict[str, Any]:
    vehicle = read_yaml(path)
    if isinstance(vehicle.get("site"), dict):
        raise InputError(
            f"{path}: site: a vehicle's site goes in its own file. Move these lines to one, such "
            "as pond.yaml, and write `site: pond.yaml` here."
        )
    validate(VehicleFile, vehicle, str(path))
    lifted = {k: vehicle.pop(k) for k in (*Operation.model_fields, "site") if k in vehicle}
    return {**{k: v for k, v in lifted.items() if v is not None}, "vehicle": vehicle}


def _name_cables(data: dict[str, Any], beside: Path | None) -> None:
    """Replace a tether model's name or path by its cable."""
    for holder, key in ((data.get("tether"), "cable"), (data, "tether.cable")):
        if isinstance(holder, dict) and isinstance(holder.get(key), str | Path):
            path = find("tether", holder[key], beside)
            model = validate(TetherModel, read_yaml(path), str(path))
            holder[key] = model.cable.model_dump(mode="json")


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = _merged(base[key], value) if both else value
    return result


def _validated(data: dict[str, Any], overrides: Mapping[str, Any], origin: str) -> Scenario:
    for key, value in overrides.items():
        data = _assigned(data, key.split("."), value, f"--set {key}")
    if isinstance(data.get("devices"), dict):  # `null` removes one of the vehicle's devices
        data["devices"] = {k: v for k, v in data["devices"].items() if v is not None}

    def source(wrong: Key) -> str:
        place = dotted(wrong) + "."
        ours = (k for k in overrides if place.startswith(k + ".") or k.startswith(place))
        return next((f"{origin} with --set {key}" for key in ours), origin)

    return validate(Scenario, data, source)


def _assigned(node: Any, parts: list[str], value: Any, origin: str) -> Any:
    """A copy of `node` with one value replaced; YAML aliases of the old one keep theirs."""
    if not parts:
        both = isinstance(node, dict) and isinstance(value, dict) and value
        return _merged(node, value) if both else value
    node = {} if node is None else copy.copy(node)
    first, *rest = parts
    if isinstance(node, dict):
        node[first] = _assigned(node.get(first), rest, value, origin)
    elif isinstance(node, list) and first.isdecimal() and int(first) < len(node):
        node[int(first)] = _assigned(node[int(first)], rest, value, origin)
    else:
        raise InputError(f"{origin}: there is no '{first}' there. Set the whole value instead.")
    return node
