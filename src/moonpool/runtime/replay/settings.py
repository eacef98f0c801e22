"""The settings with which a bag is replayed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moonpool import topics
from moonpool.bags.autopilot.log import is_log
from moonpool.bags.foreign import ForeignBag, measured
from moonpool.bags.reader import bag_metadata
from moonpool.config.loading import changed, read_scenario
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.runtime.recording import recorded_scenario
from moonpool.runtime.replay.autopilot import LoggedDive
from moonpool.signals import AXES, to_s

GENERIC: dict[str, Any] = {
    "vehicle": {
        "name": "a generic vehicle",
        "body": {
            "mass_kg": 50,
            "inertia_kg_m2": [2, 2, 2],
            "added_mass": [0] * 6,
            "quadratic_drag": [0] * 6,
            "linear_drag": [5, 5, 5, 1, 1, 1],
        },
        "thruster_models": {"idle": {"forward_n": 1250, "reverse_n": 1250, "rate": 1}},
        "thrusters": [
            {
                "name": f"idle_{axis + 1}{side}",
                "model": "idle",
                "position_m": [arm_m * (i == (axis + 1) % 3) for i in range(3)],
                "direction": [float(i == axis) for i in range(3)],
            }
            for axis in range(3)
            for side, arm_m in (("a", 0.01), ("b", -0.01))
        ],
        "axes": list(AXES),
        "sensors": {"transponders": [{"name": "head"}]},
    },
    "site": {"name": "an unknown site", "water": {"current_sigma_mps": 0}},
    "control.observer.agility": 4,
}
"""All assumed. Its thrusters never run: their size makes the observer expect about 1 m/s²."""


@dataclass(frozen=True)
class Setup:
    """A bag, and how to run it."""

    bag: Path
    scenario: Scenario
    overrides: Mapping[str, Any]
    topic_map: Mapping[str, str]
    """Empty for a bag that moonpool recorded."""
    metadata: Mapping[str, str]

    def unset(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Of the changes that were made while recording, those that no override replaces."""
        return {
            key: value
            for key, value in changes.items()
            if not any(f"{key}.".startswith(f"{given}.") for given in self.overrides)
        }


def set_up(
    bag: Path, overrides: Mapping[str, Any], topic_map: Mapping[str, str], name: str | None = None
) -> Setup:
    """`overrides` may name a `vehicle` and a `site`. `name` is a scenario, for a foreign bag."""
    for key in overrides:
        if key.split(".")[0] in ("plant", "seed"):
            raise InputError(
                f"{key}: a replay has no plant, and its motion is the recorded one. "
                "Use `moonpool sim` to try another."
            )
    if is_log(bag):
        if topic_map:
            raise InputError(f"{bag}: an autopilot's log has no topics. Remove the topic map.")
        scenario = LoggedDive.open(bag, overrides, name).scenario
        return Setup(bag, _with_gains(scenario), overrides, {}, {})
    metadata = bag_metadata(bag)
    if "config" not in metadata:
        return _foreign(bag, overrides, topic_map, name)
    if topic_map or name:
        raise InputError(
            f"{bag}: moonpool recorded it, so it has its own topics and settings. "
            f"Remove the {'topic map' if topic_map else 'scenario'}."
        )
    scenario = recorded_scenario(bag, metadata)
    if overrides:
        before, scenario = scenario, _with_gains(changed(scenario, _resolved(overrides)))
        if scenario.vehicle.thruster_names != before.vehicle.thruster_names:
            raise InputError(
                f"{bag}: its thrusters are {', '.join(before.vehicle.thruster_names) or 'none'}. "
                "Use a vehicle with those thrusters, in that order."
            )
    return Setup(bag, scenario, overrides, {}, metadata)


def _resolved(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """With the contents of a vehicle's or a site's file in place of its name."""
    files = {k: v for k in ("vehicle", "site") if isinstance(v := overrides.get(k), str)}
    found: dict[str, Any] = {}
    if "vehicle" in files:
        read = read_scenario(None, files)
        found = read.model_dump(mode="json", include={"control", "safety"}, exclude_unset=True)
        found |= read.model_dump(mode="json", include=set(files))
    elif files:
        read = read_scenario(None, {"vehicle": GENERIC["vehicle"], **files})
        found = read.model_dump(mode="json", include={"site"})
    return found | {key: value for key, value in overrides.items() if key not in files}


def _foreign(
    bag: Path, overrides: Mapping[str, Any], topic_map: Mapping[str, str], name: str | None
) -> Setup:
    generic = name is None and not isinstance(overrides.get("vehicle"), str)
    base = {**GENERIC, **{k: v for k, v in overrides.items() if not k.startswith("vehicle")}}
    scenario = read_scenario(name, base if generic else overrides)
    kinds = measured()
    fitted = [topic for topic, kind in kinds.items() if getattr(scenario.vehicle.sensors, kind.key)]
    wanted = set(kinds) - {topics.HEADING} if generic else fitted
    density = scenario.site.water.density_kg_m3
    theirs = ForeignBag(bag, density, topic_map, wanted, sources=scenario.topics)
    contents = theirs.contents
    counts = {topic.name: topic.count for topic in contents.topics}
    span_s = max(to_s(contents.end_ns - contents.start_ns), 1.0)
    added = {
        f"vehicle.sensors.{kinds[ours].key}": {
            "rate_hz": min(counts[topic] / span_s, 200),
            **kinds[ours].assumed,
        }
        for ours, topic in theirs.topic_map.items()
        if ours not in fitted
    }
    scenario = changed(scenario, {"name": bag.resolve().stem, **added})
    if generic:
        scenario = changed(scenario, {k: v for k, v in overrides.items() if k not in base})
    return Setup(bag, _with_gains(scenario), overrides, theirs.topic_map, {})


def _with_gains(scenario: Scenario) -> Scenario:
    from moonpool.scenarios import with_gains  # its design library takes seconds to load

    return with_gains(scenario)


def for_run(setup: Setup, span_s: float) -> Scenario:
    """The scenario for the replay's folder. What was expected of the dive is dropped."""
    duration_s = min(
        span_s, setup.scenario.duration_s if "duration_s" in setup.overrides else span_s
    )
    return setup.scenario.model_copy(update={"duration_s": duration_s, "expect": ()})
