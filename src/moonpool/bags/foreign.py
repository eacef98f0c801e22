"""Someone else's bag as this stack's measurements."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from moonpool import topics
from moonpool.bags.reader import BagTopic, bag_contents, read_bag
from moonpool.config.sources import ATMOSPHERE_PA, Source
from moonpool.devices.links.clock import DeviceClock
from moonpool.errors import InputError
from moonpool.messages.standard import FEEDS, Measurement, convert, doubt, impossible
from moonpool.sensors.component import Sensor
from moonpool.signals import to_ns, to_s

MAX_STAMP_SKEW_S = 60.0
"""A stamp further than this from its log time is on another clock, and is replaced by it."""

_NOT_MEASURED = re.compile(
    r"(^|[/_])(cmd|command|goal|set_?point|target|desired|ref|reference|initialpose|clicked)([/_]|$)"
)


def measured() -> dict[str, Sensor]:
    """The sensors that another program's bag can feed, by their topics."""
    kinds = sorted(Sensor.all(), key=lambda sensor: sensor.order)
    return {sensor.topic.name: sensor for sensor in kinds if sensor.assumed}


def parse_topic_map(assignments: Iterable[str]) -> dict[str, str]:
    """`OURS=THEIRS` texts, as `--map` takes them. `OURS=` leaves that topic out."""
    topic_map: dict[str, str] = {}
    for assignment in assignments:
        ours, equals, theirs = (
            part.strip() for part in assignment.replace(":=", "=").partition("=")
        )
        if not equals or ours not in measured():
            raise InputError(
                f"--map {assignment}: write it as NAME=TOPIC, such as fix=/odom. "
                f"NAME is one of {', '.join(measured())}."
            )
        if topic_map.setdefault(ours, theirs) != theirs:
            raise InputError(f"--map {assignment}: {ours} is given twice. Remove one.")
    return topic_map


class ForeignBag:
    """Iterates over (log time in ns, our topic, signal), with log times that never step back.

    `topic_map` gives the bag's topic for each of ours. Those of `wanted` that it leaves out are
    guessed where the bag has one candidate; several are an error. `sources` are a vehicle
    file's `topics`: each gives the axes, pressure and clock of the topic that it names.
    """

    def __init__(
        self,
        path: Path,
        density_kg_m3: float,
        topic_map: Mapping[str, str] | None = None,
        wanted: Collection[str] | None = None,
        surface_pa: float = ATMOSPHERE_PA,
        sources: Mapping[str, Source] | None = None,
    ) -> None:
        self._path, self._water = path, (density_kg_m3, surface_pa)
        self.contents = bag_contents(path)
        wanted, sources = measured() if wanted is None else wanted, sources or {}
        held = {topic.name.lstrip("/") for topic in self.contents.topics if topic.count}
        listed = {
            k: v.name for k, v in sources.items() if k in wanted and v.name.lstrip("/") in held
        }
        self.topic_map = self._choose(listed | dict(topic_map or {}), wanted)
        self._sources = {
            ours: source
            for ours, source in sources.items()
            if f"/{self.topic_map.get(ours)}".endswith(f"/{source.name.lstrip('/')}")
        }
        self.used: Counter[str] = Counter()
        """The signals given so far, by our topic."""
        self._remarks: Counter[str] = Counter()

    def __iter__(self) -> Iterator[tuple[int, str, Measurement]]:
        self.used.clear()
        self._remarks.clear()
        now_ns, clocks = 0, defaultdict[str, DeviceClock](DeviceClock)
        for theirs, type_name, log_ns, data in read_bag(self._path, set(self.topic_map.values())):
            now_ns = max(now_ns, log_ns)
            for ours in (ours for ours, name in self.topic_map.items() if name == theirs):
                source = self._sources.get(ours)
                try:
                    signal = convert(ours, type_name, data, log_ns, *self._water, source)
                except ValueError as error:
                    self._remarks[f"{ours}: rejected, because {error}"] += 1
                    continue
                first = "" if self.used[ours] else doubt(ours, type_name, data, source)
                if remark := impossible(signal, type_name) or first:
                    self._remarks[f"{ours}: {remark}"] += 1
                if source and source.clock != "computer":
                    own_s = to_s(signal.stamp_ns) if source.clock == "device" else None
                    stamp_ns = clocks[ours].place(own_s, log_ns - to_ns(source.latency_s))
                    signal = replace(signal, stamp_ns=stamp_ns)
                elif abs(signal.stamp_ns - log_ns) > to_ns(MAX_STAMP_SKEW_S):
                    self._remarks[f"{ours}: stamped on another clock, so given its log time"] += 1
                    signal = replace(signal, stamp_ns=log_ns)
                self.used[ours] += 1
                yield now_ns, ours, signal
        if not self.used:
            raise InputError(
                f"{self._path}: none of its messages could be used. Choose other topics with "
                f"--map.\n{self.report()}"
            )

    def report(self) -> str:
        """For people, after reading: what was used, rejected and skipped."""
        mapped = self.topic_map.items()
        lines = [f"{ours}: {self.used[ours]} from {theirs!r}" for ours, theirs in mapped]
        lines += [f"{remark} ({count} times)" for remark, count in self._remarks.items()]
        lines += [f"{file}: has lost its end" for file in self.contents.torn]
        rest = tuple(t for t in self.contents.topics if t.name not in self.topic_map.values())
        if rest:
            lines.append(f"Not used:\n{replace(self.contents, topics=rest).listing()}")
        return "\n".join(lines)

    def _choose(self, given: dict[str, str], wanted: Collection[str]) -> dict[str, str]:
        usable = [t for t in self.contents.topics if t.known and t.count and t.type_name in FEEDS]
        chosen = {}
        for ours, theirs in given.items():
            named = [t for t in usable if t.name.lstrip("/") == theirs.lstrip("/")]
            able = [t.name for t in named if ours in FEEDS[t.type_name]]
            if theirs and not able:
                raise self._error(f"has no topic {theirs!r} that holds {ours}. Correct --map.")
            if theirs:
                chosen[ours] = able[0]
        free = [t for t in usable if t.name not in chosen.values()]
        for ours in (ours for ours in measured() if ours in wanted and ours not in given):
            names = sorted({t.name for t in free if _usual_use(t, wanted) == ours})
            if len(names) > 1:
                raise self._error(
                    f"{ours} could come from {' or '.join(map(repr, names))}. "
                    f"Choose with --map {ours}=TOPIC, or leave it out with --map {ours}=."
                )
            if names:
                chosen[ours] = names[0]
        if not chosen:
            raise self._error(
                "nothing in it is a measurement that the vehicle takes. Odometry, pose, Imu, "
                "FluidPressure and twist topics can be used: name one with --map NAME=TOPIC."
            )
        return chosen

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._path}: {problem} It holds:\n{self.contents.listing()}")


def _usual_use(topic: BagTopic, wanted: Collection[str]) -> str | None:
    """What a topic is taken for when no one says. A bare Twist is nearly always a command."""
    if _NOT_MEASURED.search(topic.name.lower()) or topic.type_name.endswith("/Twist"):
        return None
    feeds = FEEDS[topic.type_name]
    if topics.DEPTH in feeds and "depth" in topic.name.lower():
        return topics.DEPTH
    if feeds[0] == topics.ATTITUDE and topics.ATTITUDE not in wanted:
        return topics.HEADING
    return feeds[0]
