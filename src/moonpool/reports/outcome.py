"""What came of a run, read from its bag."""

import heapq
import math
from array import array
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from moonpool import __version__, topics
from moonpool.bags.reader import bag_contents, bag_metadata
from moonpool.config.scenario import Scenario
from moonpool.messages.supervision import NOT_YET_ARMED
from moonpool.reports.conditions import Conditions
from moonpool.reports.figures import Event, Track, figures, judge
from moonpool.reports.survey_metrics import groundings, mission_figures
from moonpool.reports.track import (
    CABLE_TOPICS,
    TRACKED,
    CableLog,
    Row,
    TrackBuilder,
    add_true_altitude,
    columns,
    signals_in,
    tether_topics,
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
from moonpool.tables.table import table_writer

FORMAT = 1
MAX_EVENTS = 2000
_SHORT_BY_S = 2.0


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


def read_outcome(bag: Path, track_csv: Path, failure: str = "") -> Outcome:
    """Read a bag once, writing its track on the way. `failure` is why the run broke off."""
    metadata = bag_metadata(bag)
    scenario, mode = recorded_scenario(bag, metadata), metadata["mode"]
    simulated = mode in ("sim", "hil")
    header = columns(scenario, simulated)
    numbers = {name: array("d") for name in header if name != "mode"}
    modes, events, cable = [], _Events(), CableLog()
    with table_writer(track_csv, header) as write:
        for row in _rows(bag, simulated, events, cable if scenario.tether else None):
            add_true_altitude(row, scenario)
            write(map(row.get, header))
            modes.append(row["mode"])
            for name, column in numbers.items():
                column.append(float(row.get(name, math.nan)))
    track = {"mode": np.array(modes, dtype=str), **{n: np.asarray(c) for n, c in numbers.items()}}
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


def _rows(bag: Path, simulated: bool, events: "_Events", cable: CableLog | None) -> Iterator[Row]:
    builder, late = TrackBuilder(simulated), []
    of_tether = (*tether_topics(simulated), *CABLE_TOPICS) if cable else ()
    wanted = (*TRACKED, *of_tether, topics.FINS, topics.STATUS, topics.REPLY, topics.HEALTH)
    for time_ns, topic, signal in signals_in(bag, wanted):
        for row in builder.take(time_ns, topic, signal):
            if events.ended_before(row):
                late.append(row)
            else:
                yield from (*late, row)
                late.clear()
        if cable and topic in CABLE_TOPICS:
            cable.take(to_s(time_ns - (builder.start_ns or time_ns)), signal)
        elif isinstance(signal, Status | Reply | Orders | Health) and builder.start_ns is not None:
            events.take(to_s(time_ns - builder.start_ns), signal)
    yield from (row for row in (*late, *builder.finish()) if not events.ended_before(row))
    # Nodes stop in any order, and what they say of each other then is no event of the run.
    while events.found and events.found[-1].text.endswith(topics.LAST_WORDS):
        events.found.pop()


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
        self._ended_s = math.inf
        self._alarms: dict[str, str] = {}

    @property
    def alarms_now(self) -> str:
        return "; ".join(dict.fromkeys(self._alarms.values()))

    def ended_before(self, row: Row) -> bool:
        """Whether a row is only of nodes that were stopping, unless the stack is armed again."""
        return row["mode"] == Mode.DISARMED.value and float(row["time_s"]) >= self._ended_s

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
        self.last_s = time_s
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
            self._ended_s = time_s - 1.0 if signal.cause in topics.LAST_WORDS else math.inf
        self._mode, self._alarms = signal.mode, alarms
        self.armed |= signal.mode is not Mode.DISARMED
