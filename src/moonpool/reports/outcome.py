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
from moonpool.bags.reader import bag_metadata
from moonpool.config.scenario import Scenario
from moonpool.reports.figures import Event, Track, figures, judge
from moonpool.reports.survey_metrics import survey_figures
from moonpool.reports.track import (
    CABLE_TOPICS,
    TRACKED,
    CableLog,
    Row,
    TrackBuilder,
    columns,
    signals_in,
    tether_topics,
)
from moonpool.runtime.recording import recorded_scenario
from moonpool.signals import Mode, Reply, Status, to_s
from moonpool.tables.table import table_writer

FORMAT = 1
MAX_EVENTS = 2000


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
            "figures": self.figures,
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
            write(row.get(name) for name in header)
            modes.append(row["mode"])
            for name, column in numbers.items():
                column.append(float(row.get(name, math.nan)))
    track = {"mode": np.array(modes, dtype=str), **{n: np.asarray(c) for n, c in numbers.items()}}
    checks = [(False, failure)] if failure else []
    supervised = bool(events.found)  # the plant's side of a split run has no supervisor
    if simulated and supervised and scenario.mission.arm is not Mode.DISARMED and not events.armed:
        checks.append((False, f"the vehicle was never armed: {events.alarms_now or 'too short'}"))
    checks += [judge(expected, track, events.found) for expected in scenario.expect]
    warnings = [Event(at_s, "warning", kind, text) for kind, (at_s, text) in cable.warnings.items()]
    found = list(heapq.merge(events.found, sorted(warnings, key=_when), key=_when))
    numbered = figures(track, scenario) | survey_figures(track, scenario.mission.survey)
    return Outcome(bag, scenario, mode, track, found, numbered, checks, cable)


def _when(event: Event) -> float:
    return event.time_s


def _rows(bag: Path, simulated: bool, events: "_Events", cable: CableLog | None) -> Iterator[Row]:
    builder, late = TrackBuilder(simulated), []
    of_tether = (*tether_topics(simulated), *CABLE_TOPICS) if cable else ()
    wanted = (*TRACKED, *of_tether, topics.FINS, topics.STATUS, topics.REPLY)
    for time_ns, topic, signal in signals_in(bag, wanted):
        for row in builder.take(time_ns, topic, signal):
            if events.ended_before(row):
                late.append(row)
            else:
                yield from (*late, row)
                late.clear()
        if cable and topic in CABLE_TOPICS:
            cable.take(to_s(time_ns - (builder.start_ns or time_ns)), signal)
        elif isinstance(signal, Status | Reply) and builder.start_ns is not None:
            events.take(to_s(time_ns - builder.start_ns), signal)
    yield from (row for row in (*late, *builder.finish()) if not events.ended_before(row))
    # Nodes stop in any order, and what they say of each other then is no event of the run.
    while events.found and events.found[-1].text in topics.LAST_WORDS:
        events.found.pop()


class _Events:
    """The changes in the supervisor's status. Alarms count from the first arming."""

    def __init__(self) -> None:
        self.found: list[Event] = []
        self.armed = False
        self._mode = ""
        self._ended_s = math.inf
        self._alarms: dict[str, str] = {}

    @property
    def alarms_now(self) -> str:
        return "; ".join(dict.fromkeys(self._alarms.values()))

    def ended_before(self, row: Row) -> bool:
        """Whether a row is only of nodes that were stopping, unless the stack is armed again."""
        return row["mode"] == Mode.DISARMED.value and float(row["time_s"]) >= self._ended_s

    def take(self, time_s: float, signal: Status | Reply) -> None:
        room = len(self.found) < MAX_EVENTS
        if isinstance(signal, Reply):
            if not signal.accepted and room:
                self.found.append(Event(time_s, "refusal", signal.tag, signal.message))
            return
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
