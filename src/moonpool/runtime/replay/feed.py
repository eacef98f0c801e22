"""A bag as what came to the stack from outside, in order of time."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from moonpool import topics
from moonpool.bags.autopilot.log import AutopilotLog, is_log
from moonpool.bags.foreign import ForeignBag
from moonpool.bags.ordering import in_order
from moonpool.bags.reader import bag_contents, bag_metadata
from moonpool.config.scenario import Scenario
from moonpool.devices.component import measured_topics
from moonpool.errors import InputError
from moonpool.messages.codec import decode
from moonpool.runtime.journal import Call, Step
from moonpool.runtime.recording import read_journal, recorded_scenario
from moonpool.runtime.replay.autopilot import LoggedDive
from moonpool.runtime.replay.wiring import commands_fed_back, played
from moonpool.runtime.wiring import wiring
from moonpool.signals import Health, Level, to_ns, to_s

LONGEST_S = 1e6
CHANGES = "settings"
"""Not a topic: the event holds the settings that were changed while running."""
_DISORDER_NS = to_ns(70.0)
"""A node keeps a minute of its journal for a recorder that is starting."""
_APPLIED = topics.recorded(topics.THRUST)


class Event(NamedTuple):
    """Something to play."""

    time_ns: int
    late: bool
    """Whether it came after the stack's own ticks of that time."""
    topic: str
    content: Any


class Feed:
    """For the stack of `scenario`. A `topic_map` marks the bag as someone else's."""

    def __init__(self, bag: Path, scenario: Scenario, topic_map: Mapping[str, str]) -> None:
        self.bag, self._scenario = bag, scenario
        self.foreign: ForeignBag | None = None
        self.dive: LoggedDive | None = None
        if is_log(bag):
            self.dive = LoggedDive(AutopilotLog(bag), scenario)
            self.start_ns, self.span_s = self.dive.log.start_ns, self.dive.log.span_s
        else:
            self._open_bag(topic_map)
        if self.span_s > LONGEST_S:
            raise InputError(
                f"{bag}: spans {self.span_s:.3g} s, and the limit is {LONGEST_S:g}. Its clock "
                "must have jumped: cut the bag there."
            )
        self.counts: Counter[str] = Counter()
        """The events given so far, by topic."""

    def __iter__(self) -> Iterator[Event]:
        theirs = self.dive or self.foreign
        for event in self._theirs(theirs) if theirs else self._ours():
            self.counts[event.topic] += 1
            yield event

    def _open_bag(self, topic_map: Mapping[str, str]) -> None:
        bag, density = self.bag, self._scenario.site.water.density_kg_m3
        if topic_map:
            self.foreign = ForeignBag(bag, density, topic_map, (), sources=self._scenario.topics)
            contents, first_ns = self.foreign.contents, next(iter(self.foreign))[0]
        else:
            contents = bag_contents(bag)
            first_ns = contents.start_ns
        self.start_ns = max(first_ns, 1)  # a clock at zero has not started
        self.span_s = to_s(contents.end_ns - self.start_ns)
        if self.span_s <= 0:
            raise InputError(f"{bag}: it has no length. It holds:\n{contents.listing()}")

    def _theirs(self, source: ForeignBag | LoggedDive) -> Iterator[Event]:
        for time_ns, topic, signal in source:
            yield Event(time_ns, False, _APPLIED if topic == topics.MOTORS else topic, signal)

    def _ours(self) -> Iterator[Event]:
        selector = _Selector(self.bag, self._scenario)
        events = (e for batch in read_journal(self.bag) for s in batch for e in selector.events(s))
        return in_order(((event.time_ns, 0, event) for event in events), _DISORDER_NS)


class _Selector:
    """Picks from a journal what the stack did not make, and the commands that were applied."""

    def __init__(self, bag: Path, scenario: Scenario) -> None:
        metadata, stack = bag_metadata(bag), wiring(scenario, "replay")
        flown = recorded_scenario(bag, metadata)
        recorded = wiring(flown, "replay")
        self._nodes = {part.name: part.node for part in recorded}
        told = {topic: topics.recorded(topic) for topic in commands_fed_back(stack)}
        self._outside = {topic: topic for topic in (*played(stack), *told.values())}
        self._outside[topics.REQUEST] = topics.CUE
        # The commands in a replay's own bag never moved anything.
        self._inside = {} if metadata["mode"] == "replay" else dict(told)
        reported = any(topics.MOTORS in measured_topics(d) for d in flown.devices.values())
        if reported and metadata["mode"] in ("hil", "vehicle") and topics.THRUST in told:
            self._outside[topics.MOTORS] = self._inside.pop(topics.THRUST)
        self._inside |= {topics.REPLY: topics.REPLY, topics.ORDERS: topics.ORDERS}
        self._started: set[str] = set()
        self._ticked_ns = 0
        self._settings: dict[str, Any] = {}

    def events(self, step: Step) -> Iterator[Event]:
        inside = step.block in self._nodes
        if inside and step.call is Call.TICK:
            self._ticked_ns = step.now_ns
        late = step.now_ns == self._ticked_ns
        if not step.number and inside:
            yield from self._start(step)
        if step.call is Call.CONFIGURE:
            changes = json.loads(step.data).items()
            if news := {k: v for k, v in changes if (k, v) not in self._settings.items()}:
                self._settings |= news
                yield Event(step.now_ns, late, CHANGES, news)
        elif step.call is Call.HANDLE_OUTSIDE and step.topic in self._outside:
            yield _event(step, late, self._outside[step.topic], step.data)
        names = self._inside if inside else self._outside
        for topic, data in step.outputs:
            if topic in names:
                yield _event(step, late, names[topic], data)

    def _start(self, step: Step) -> Iterator[Event]:
        """Replay the restart of a node, which disarmed the vehicle."""
        if step.block in self._started:
            news = Health(step.now_ns, self._nodes[step.block], Level.OK, topics.NODE_STARTED)
            yield Event(step.now_ns, False, topics.HEALTH, news)
        self._started.add(step.block)


def _event(step: Step, late: bool, topic: str, data: bytes) -> Event:
    return Event(step.now_ns, late, topic, decode(topics.describe(topic).signal, data))
