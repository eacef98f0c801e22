"""What came of a run, read from its bag."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from moonpool import __version__, topics
from moonpool.bags.reader import bag_contents, bag_metadata, read_bag
from moonpool.config.scenario import Scenario
from moonpool.messages.cdr_template import STAMP_END
from moonpool.messages.codec import decode
from moonpool.messages.supervision import NOT_YET_ARMED
from moonpool.reports.conditions import Conditions
from moonpool.reports.figures import Array, Event, Track, figures, judge
from moonpool.reports.survey_metrics import groundings, mission_figures
from moonpool.reports.track import (
    CABLE_TOPICS,
    CAUSED_BY_ESTIMATE,
    DISORDER_NS,
    CableLog,
    Message,
    TrackBuilder,
)
from moonpool.reports.verdict import (
    Check,
    Conduct,
    Ending,
    Failsafe,
    Flight,
    asked_columns,
    judge_failsafe,
    missed_waypoints,
    unexpected,
)
from moonpool.runtime.recording import recorded_scenario
from moonpool.signals import Health, Level, Mode, Orders, Reply, Status, to_s
from moonpool.tables.writer import write_columns

FORMAT = 1
MAX_EVENTS = 2000
_SHORT_BY_S = 2.0
_BATCH = 4000
_TOLD = topics.STATUS, topics.REPLY, topics.ORDERS, topics.HEALTH


@dataclass(frozen=True)
class Outcome:
    """A run's settings, track and events, and the verdict on them."""

    bag: Path
    scenario: Scenario
    mode: str
    track: Track
    events: list[Event]
    figures: dict[str, float]
    checks: list[tuple[bool, str]]
    cable: CableLog = field(default_factory=CableLog)
    ending: Ending = "completed"
    sensors: dict[str, dict[str, str]] = field(default_factory=dict)
    """By each sensor's key: the details of its last report, and its `worst` message."""
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def outcome(self) -> Ending:
        """How the run ended. One that ends in a failsafe that it expected can still pass."""
        return "missed" if self.ending == "completed" and self.misses else self.ending

    @property
    def misses(self) -> list[str]:
        """The checks that failed."""
        return [evidence for met, evidence in self.checks if not met]

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return {
            "format": FORMAT,
            "version": __version__,
            "scenario": self.scenario.name,
            "mode": self.mode,
            "seed": self.scenario.seed,
            "duration_s": float(self.track["time_s"].max(initial=0.0)),
            "passed": not self.misses,
            "outcome": self.outcome,
            "figures": self.figures,
            "sensors": self.sensors,
            "checks": [{"met": met, "evidence": evidence} for met, evidence in self.checks],
            "events": [asdict(event) for event in self.events],
        }


class Reading:
    """Takes a run's messages as they are recorded or read, and digests them in large batches."""

    def __init__(self, scenario: Scenario, mode: str) -> None:
        self.scenario, self.mode = scenario, mode
        self.events, self.cable = _Events(), CableLog()
        self._builder = TrackBuilder(scenario, simulated=mode in ("sim", "hil"))
        told = (*_TOLD, *(CABLE_TOPICS if scenario.tether else ()))
        self._kinds = {topic: topics.describe(topic).signal for topic in told}
        self.topics = {*self._builder.topics, *told}
        self._waiting: list[Message] = []
        self._due, self._status = _BATCH, b""

    def take(self, messages: Iterable[Message]) -> None:
        """Take some messages of any topics, in the order in which they were written."""
        wanted = self.topics
        self._waiting += [message for message in messages if message[0] in wanted]
        if len(self._waiting) >= self._due:
            self._digest(self._waiting[-1][1] - DISORDER_NS)
            self._due = len(self._waiting) + _BATCH

    def finish(self) -> dict[str, Array]:
        """Digest the rest, and give the track."""
        self._digest(math.inf)
        track, events = self._builder.finish(), self.events
        # Nodes stop in any order, and what they say of each other then is no part of the run.
        while events.found and events.found[-1].text.endswith(topics.LAST_WORDS):
            events.found.pop()
        ended = (track["mode"] == Mode.DISARMED.value) & (track["time_s"] >= events.ended_s)
        return {name: column[~ended] for name, column in track.items()}

    def _digest(self, before_ns: float) -> None:
        self._waiting.sort(key=lambda message: 2 * message[1] + (message[0] in CAUSED_BY_ESTIMATE))
        count = bisect_left(self._waiting, before_ns, key=itemgetter(1))
        ready, self._waiting = self._waiting[:count], self._waiting[count:]
        self._builder.take(ready)
        start_ns, kinds = self._builder.start_ns, self._kinds
        for topic, time_ns, data in [message for message in ready if message[0] in kinds]:
            time_s = to_s(time_ns - (time_ns if start_ns is None else start_ns))
            if topic in CABLE_TOPICS:
                self.cable.take(max(time_s, 0.0), decode(kinds[topic], data))
            elif start_ns is not None and time_s >= 0:
                self._tell(topic, time_s, data)

    def _tell(self, topic: str, time_s: float, data: bytes) -> None:
        self.events.last_s = time_s
        if topic == topics.STATUS:
            last, self._status = self._status, data[STAMP_END:]
            if last == self._status:
                return
        self.events.take(time_s, decode(self._kinds[topic], data))


def read_outcome(bag: Path, track_csv: Path, failure: str = "") -> Outcome:
    """Read a bag once, and write its track. `failure` is why the run broke off."""
    metadata = bag_metadata(bag)
    reading = Reading(recorded_scenario(bag, metadata), metadata["mode"])
    messages = ((topic[1:], at, data) for topic, _, at, data in read_bag(bag, reading.topics))
    while batch := list(islice(messages, _BATCH)):
        reading.take(batch)
    return outcome_of(reading, bag, track_csv, failure)


def outcome_of(reading: Reading, bag: Path, track_csv: Path, failure: str = "") -> Outcome:
    """As `read_outcome`, for a bag whose messages `reading` has taken."""
    scenario, mode, events, cable = reading.scenario, reading.mode, reading.events, reading.cable
    track = reading.finish()
    write_columns(track_csv, track)
    failsafes = events.conduct.failsafes
    track |= asked_columns(track, failsafes)
    gaps = [(False, failure)] if failure else _gaps(bag, scenario, mode, track, events)
    checks = gaps + [
        judge_failsafe(expected, failsafes)
        if expected.failsafe
        else judge(expected, track, events.found)
        for expected in scenario.expect
    ]
    ending: Ending = "failsafe" if any(f.to_s == math.inf for f in failsafes) else "completed"
    if mode != "replay":  # whose commands move nothing
        checks += unexpected(failsafes, scenario.expect)
        checks += groundings(track)
        checks += missed_waypoints(track, events.conduct.flight, scenario)
    warnings = [Event(at_s, "warning", kind, text) for kind, (at_s, text) in cable.warnings.items()]
    found = list(heapq.merge(events.found, sorted(warnings, key=_when), key=_when))
    numbered = figures(track, scenario) | mission_figures(track, scenario)
    ending = "incomplete" if gaps else ending
    told = events.sensors, events.conditions
    return Outcome(bag, scenario, mode, track, found, numbered, checks, cable, ending, *told)


def _gaps(bag: Path, scenario: Scenario, mode: str, track: Track, events: "_Events") -> list[Check]:
    """A failed check if the bag does not hold a whole run."""
    end_s = float(track["time_s"].max(initial=0.0))
    if torn := bag_contents(bag).torn:
        return [(False, f"the bag is cut short in {torn[-1].name}: {end_s:.0f} s could be read")]
    if not events.found or mode not in ("sim", "hil"):  # one side of a split run has no supervisor
        return []
    if scenario.mission.arm is not Mode.DISARMED and not events.armed:
        return [(False, f"the vehicle was never armed: {events.alarms_now or 'too short'}")]
    if mode == "sim" and not events.stopped and events.last_s < scenario.duration_s - _SHORT_BY_S:
        return [(False, f"the bag is cut short: it has {end_s:.0f} of {scenario.duration_s:g} s")]
    return []


def _when(event: Event) -> float:
    return event.time_s


class _Events:
    """The changes in the supervisor's status. Alarms count from the first arming."""

    def __init__(self) -> None:
        self.found: list[Event] = []
        self.armed = self.stopped = False
        self.last_s = 0.0
        self.conduct, self.conditions = Conduct(), Conditions()
        self.sensors: dict[str, dict[str, str]] = {}
        self._levels: dict[str, Level] = {}
        self._mode = ""
        self.ended_s = math.inf
        """When the nodes began to stop, unless the stack has started again."""
        self._alarms: dict[str, str] = {}

    @property
    def alarms_now(self) -> str:
        return "; ".join(dict.fromkeys(self._alarms.values()))

    def _take_health(self, health: Health) -> None:
        if health.name.startswith(topics.SENSOR):
            key = health.name.removeprefix(topics.SENSOR)
            worst = self.sensors.get(key, {}).get("worst", "")
            if self.armed and health.level > self._levels.get(key, Level.OK):
                self._levels[key], worst = health.level, health.message
            self.sensors[key] = {**dict(health.details), "worst": worst}

    def _take_orders(self, time_s: float, orders: Orders) -> None:
        conduct = self.conduct
        if orders.mode is Mode.MISSION and orders.route:
            conduct.flight = Flight(orders.route, time_s)
        elif conduct.flight:
            conduct.flight.to_s = min(conduct.flight.to_s, time_s)

    def _take_failsafe(self, time_s: float, status: Status) -> None:
        """A failsafe stands until the vehicle is armed again: to disarm does not make it good."""
        standing = [each for each in self.conduct.failsafes if each.to_s == math.inf]
        if status.cause in topics.LAST_WORDS:
            self.stopped = True
        elif status.cause == NOT_YET_ARMED and self._mode not in ("", Mode.DISARMED):
            restart = Failsafe("restart", "the supervisor restarted", time_s, status.mode)
            self.conduct.failsafes.append(restart)
        elif status.failsafe:
            if (status.failsafe, status.mode) not in [(f.name, f.mode) for f in standing[-1:]]:
                alarms = {alarm.name: alarm.text for alarm in status.alarms}
                cause = alarms.get(status.failsafe, status.cause)
                self.conduct.failsafes.append(Failsafe(status.failsafe, cause, time_s, status.mode))
        elif status.mode is not Mode.DISARMED:
            for each in standing:
                each.to_s = time_s

    def take(self, time_s: float, signal: Status | Reply | Orders | Health) -> None:
        room = len(self.found) < MAX_EVENTS
        self.conditions.take(time_s, signal)
        if isinstance(signal, Health):
            self._take_health(signal)
            return
        if isinstance(signal, Orders):
            self._take_orders(time_s, signal)
            return
        if isinstance(signal, Reply):
            if not signal.accepted and room:
                self.found.append(Event(time_s, "refusal", signal.tag, signal.message))
            return
        self._take_failsafe(time_s, signal)
        alarms = {alarm.name: alarm.text for alarm in signal.alarms}
        if self.armed and room:
            new = (name for name in alarms if name not in self._alarms)
            self.found += [Event(time_s, "alarm", name, alarms[name]) for name in new]
        if signal.mode != self._mode:
            self.found.append(Event(time_s, "mode", signal.mode.value, signal.cause))
            # A row is stamped a little before the news of its mode arrives.
            self.ended_s = time_s - 1.0 if signal.cause in topics.LAST_WORDS else math.inf
        self._mode, self._alarms = signal.mode, alarms
        self.armed |= signal.mode is not Mode.DISARMED
