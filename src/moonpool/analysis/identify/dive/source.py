"""The vehicle and the signals of a dive, from whichever program recorded it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from moonpool import topics
from moonpool.analysis.identify.dive.channels import TOPICS
from moonpool.analysis.identify.findings import Request
from moonpool.bags.autopilot.log import is_log
from moonpool.bags.foreign import ForeignBag, measured, parse_topic_map
from moonpool.bags.reader import bag_contents, bag_metadata
from moonpool.bags.thrust import ForeignThrust, thrust_topic, thruster_names
from moonpool.config.loading import changed, read_scenario
from moonpool.config.scenario import Scenario
from moonpool.config.shipped import shipped_names
from moonpool.errors import InputError
from moonpool.reports.track import signals_in
from moonpool.runtime.recording import recorded_scenario
from moonpool.runtime.replay.autopilot import LoggedDive
from moonpool.signals import Signal, to_s


@dataclass(frozen=True)
class Source:
    scenario: Scenario
    start_ns: int
    signals: Iterator[tuple[str, Signal]]
    """Topic and signal of each command, measurement and estimate."""
    remarks: list[str] = field(default_factory=list)
    """What was taken from where. Complete once the signals have been read."""


def open_source(request: Request) -> Source:
    bag = Path(request.source)
    if is_log(bag):
        return _autopilots(request, bag)
    metadata = bag_metadata(bag)
    return _recorded(request, bag, metadata) if "config" in metadata else _foreign(request, bag)


def _files(request: Request) -> dict[str, str]:
    return {k: name for k, name in (("vehicle", request.vehicle), ("site", request.site)) if name}


def _autopilots(request: Request, path: Path) -> Source:
    if request.topic_map:
        raise InputError(f"{path}: an autopilot's log has no topics. Remove --map.")
    dive, remarks = LoggedDive.open(path, _files(request)), []
    if not dive.knows_thrust:
        notes = "\n".join(dive.notes())
        raise InputError(f"{path}: has no thruster commands that suit the vehicle.\n{notes}")

    def signals() -> Iterator[tuple[str, Signal]]:
        yield from (row[1:] for row in dive if row[1] in (topics.MOTORS, *TOPICS))
        remarks.extend(dive.notes())

    return Source(dive.scenario, dive.log.start_ns, signals(), remarks)


def _recorded(request: Request, bag: Path, metadata: dict[str, str]) -> Source:
    if metadata.get("mode") == "replay":
        raise InputError(f"{bag}: is a replay, whose commands moved nothing. Give the dive's bag.")
    if request.topic_map:
        raise InputError(f"{bag}: moonpool recorded it, so it has its own topics. Remove --map.")
    scenario = recorded_scenario(bag, metadata)
    if request.vehicle:
        other = read_scenario(None, {"vehicle": request.vehicle}).vehicle
        if other.thruster_names != (names := scenario.vehicle.thruster_names):
            raise InputError(
                f"--vehicle: the bag's thrusters are {', '.join(names)}. Use its vehicle."
            )
        # A sensor that only the scenario added still made its measurements.
        lacking = {
            kind.key: own
            for kind, own in scenario.vehicle.sensors.fitted()
            if not getattr(other.sensors, kind.key)
        }
        other = other.model_copy(update={"sensors": other.sensors.model_copy(update=lacking)})
        scenario = scenario.model_copy(update={"vehicle": other})
    if request.site:
        site = read_scenario(None, {"vehicle": scenario.vehicle.model_dump(), "site": request.site})
        scenario = scenario.model_copy(update={"site": site.site})
    contents = bag_contents(bag)
    # Where a board reports what its motors got, that is what moved the vehicle.
    reported = any(t.count and t.name == f"/{topics.MOTORS}" for t in contents.topics)
    commands = topics.MOTORS if reported else topics.THRUST
    signals = signals_in(bag, (commands, topics.ESTIMATE, *TOPICS))
    remarks = [f"{file}: has lost its end" for file in contents.torn]
    return Source(scenario, contents.start_ns, (row[1:] for row in signals), remarks)


def _foreign(request: Request, bag: Path) -> Source:
    contents, kinds = bag_contents(bag), measured()
    pairs = [text.replace(":=", "=").partition("=") for text in request.topic_map]
    given = next((name.strip() for ours, _, name in pairs if ours.strip() == topics.THRUST), None)
    topic = thrust_topic(bag, contents, given)
    vehicle = request.vehicle or _shipped_vehicle(bag, topic)
    scenario = read_scenario(None, _files(request) | {"vehicle": vehicle})
    topic_map = {t.name[1:]: t.name for t in contents.topics if t.name[1:] in kinds and t.count}
    topic_map = {ours: name for ours, name in topic_map.items() if _can_feed(bag, ours, name)}
    topic_map |= parse_topic_map("".join(p) for p in pairs if p[0].strip() != topics.THRUST)
    wanted = {name for name in kinds if name in TOPICS} - {topics.HEADING}
    theirs = ForeignBag(
        bag, scenario.site.water.density_kg_m3, topic_map, wanted, sources=scenario.topics
    )
    counts = {t.name: t.count for t in contents.topics}
    span_s = max(to_s(contents.end_ns - contents.start_ns), 1.0)
    added = {
        f"vehicle.sensors.{kinds[ours].key}": {
            "rate_hz": min(counts[name] / span_s, 200),
            **kinds[ours].assumed,
        }
        for ours, name in theirs.topic_map.items()
        if not getattr(scenario.vehicle.sensors, kinds[ours].key)
    }
    thrust, remarks = ForeignThrust(bag, topic, scenario.vehicle), []
    if not request.vehicle:
        remarks.append(f"Its thrusters' names are those of {vehicle}. Else give --vehicle.")

    def signals() -> Iterator[tuple[str, Signal]]:
        yield from ((topics.THRUST, command) for command in thrust)
        yield from (row[1:] for row in theirs)
        lines = [thrust.report(), *theirs.report().splitlines()]
        remarks.extend(line for line in lines if not line.startswith(f"  {topic}:"))

    return Source(changed(scenario, added), contents.start_ns, signals(), remarks)


def _can_feed(bag: Path, ours: str, name: str) -> bool:
    """Whether a topic that has one of our names can feed it. It then wins over any other."""
    try:
        ForeignBag(bag, 1000.0, {ours: name}, ())
    except InputError:
        return False
    return True


def _shipped_vehicle(bag: Path, topic: str) -> str:
    """The shipped vehicle with the shortest name, of those whose thrusters the topic names."""
    if names := set(thruster_names(bag, topic)):
        for name in sorted(shipped_names("vehicle"), key=len):
            if set(read_scenario(None, {"vehicle": name}).vehicle.thruster_names) == names:
                return name
    raise InputError(
        f"{bag}: another program recorded it, so it does not describe its vehicle. Give --vehicle."
    )
