"""The plant as a block: thrust in; measurements and the truth out."""

import heapq
import itertools
import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Sensors
from moonpool.plant.faults import Faults
from moonpool.plant.motion import Motion
from moonpool.plant.trainer import obey
from moonpool.sensors.component import Instrument, Noise, Sea, in_use
from moonpool.signals import (
    Battery,
    Flag,
    Ranges,
    Request,
    Signal,
    State,
    Thrust,
    Values,
    to_ns,
    to_s,
)

_FINS = topics.FINS, topics.sea(topics.FINS)


class Mounted(NamedTuple):
    """An instrument, with the name by which a fault finds it, and its topic."""

    name: str
    topic: str
    instrument: Instrument


def mounted(fitted: Sensors, sea: Sea, seed: str) -> list[Mounted]:
    """A vehicle's simulated sensors."""
    return [
        Mounted(kind.key, kind.topic.name, kind.simulate(own, Noise(seed + kind.topic.name), sea))
        for kind, own in in_use(fitted, sea.site)
    ]


class Plant(Block):
    """`emulated` topics go to an emulator. With `pinged`, the net answers only when asked."""

    def __init__(
        self,
        scenario: Scenario,
        emulated: Collection[str] = (),
        pinged: bool = False,
        motion: Motion | None = None,
        extra: Iterable[Mounted] = (),
    ) -> None:
        self._scenario, self._emulated = scenario, emulated
        self._motion = motion or Motion(scenario)
        timing = Noise(f"{scenario.seed} timing")
        self._sea = Sea(scenario.site, scenario.plant.acoustics, timing, plant=scenario.plant)
        own = mounted(scenario.vehicle.sensors, self._sea, f"{scenario.seed} ")
        self._pinged = [sensor for sensor in own if pinged and sensor.instrument.answer]
        self._instruments = [*extra, *(sensor for sensor in own if sensor not in self._pinged)]
        self._due_ns = [0] * len(self._instruments)
        self._faults = Faults(scenario)
        self._fitted: set[str] = set()
        self._truth_period_ns = to_ns(1 / scenario.control.rate_hz)
        self._truth_due_ns = 0
        self._in_flight: list[tuple[int, int, str, Signal]] = []
        self._order = itertools.count()
        self._start_ns: int | None = None

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            self._motion.command(self._faults.thrust(signal), self._elapsed_ns(now_ns))
        elif isinstance(signal, Values) and topic in _FINS and self._motion.servos:
            self._advance(now_ns)
            self._motion.servos.command(signal, to_s(now_ns - (signal.stamp_ns or now_ns)))
        elif isinstance(signal, Ranges):
            return self._answer(signal, now_ns)
        elif isinstance(signal, Request):
            self._advance(now_ns)
            time_s = to_s(self._elapsed_ns(now_ns))
            obey(signal.words, self._scenario, time_s, self._faults, self._motion)
        return []

    def _answer(self, ping: Ranges, now_ns: int) -> Outputs:
        name, heard_on, instrument = self._pinged[0] if self._pinged else ("", "", None)
        if not (answer := instrument and instrument.answer):
            return []
        ranges = self._faults.reading(name, lambda at: answer(at, ping), self._advance(now_ns))
        if ranges and (late_ns := to_ns(self._faults.lateness_s(name))):
            self._send(heard_on, ranges, self._elapsed_ns(now_ns) + late_ns)
            return []
        return [(topics.sea(heard_on), ranges)] if ranges else []

    def tick(self, now_ns: int) -> Outputs:
        state, elapsed_ns = self._advance(now_ns), self._elapsed_ns(now_ns)
        outputs: Outputs = []
        if elapsed_ns >= self._truth_due_ns:
            self._truth_due_ns = _next(elapsed_ns, self._truth_period_ns)
            outputs += self._truth(state)
            outputs += [(self._routed(topic), said) for topic, said in self._housekeeping(now_ns)]
        self._measure(state, elapsed_ns)
        while self._in_flight and self._in_flight[0][0] <= elapsed_ns:
            _, _, topic, signal = heapq.heappop(self._in_flight)
            outputs.append((self._routed(topic), signal))
        arrival = [self._in_flight[0][0]] if self._in_flight else []
        self.wake_ns = now_ns - elapsed_ns + min([self._truth_due_ns, *self._due_ns, *arrival])
        return outputs

    def _routed(self, topic: str) -> str:
        return topics.sea(topic) if topic in self._emulated else topic

    def _truth(self, state: State) -> Outputs:
        return [(topics.TRUTH, state)]

    def _elapsed_ns(self, now_ns: int) -> int:
        if self._start_ns is None:
            self._start_ns = now_ns
        return now_ns - self._start_ns

    def _advance(self, now_ns: int) -> State:
        elapsed_ns = self._elapsed_ns(now_ns)
        self._motion.advance(elapsed_ns)
        self._faults.advance(to_s(elapsed_ns))
        self._motion.dead = self._faults.targets("thruster_dead")
        self._sea.dead_beacons.clear()
        self._sea.dead_beacons.update(self._faults.targets("beacon_dead"))
        return self._motion.body.state(now_ns)

    def _measure(self, state: State, elapsed_ns: int) -> None:
        for i, (name, topic, instrument) in enumerate(self._instruments):
            if elapsed_ns < self._due_ns[i]:
                continue
            self._due_ns[i] = _next(elapsed_ns, to_ns(instrument.period_s))
            if signal := self._faults.reading(name, instrument.read, state):
                late_s = instrument.latency_s() + self._faults.lateness_s(name)
                self._send(topic, signal, elapsed_ns + to_ns(late_s))

    def _send(self, topic: str, signal: Signal, arrival_ns: int) -> None:
        heapq.heappush(self._in_flight, (arrival_ns, next(self._order), topic, signal))

    def _housekeeping(self, now_ns: int) -> Outputs:
        """A leak detector and a battery exist only where the scenario breaks them."""
        outputs: Outputs = []
        self._fitted.update(fault.kind for fault, _ in self._faults.listed)
        if "leak" in self._fitted:
            outputs.append((topics.LEAK, Flag(bool(self._faults.targets("leak")))))
        if "low_battery" in self._fitted:
            fraction = 0.0 if self._faults.targets("low_battery") else 1.0
            outputs.append((topics.BATTERY, Battery(now_ns, math.nan, fraction)))
        return outputs


def _next(elapsed_ns: int, period_ns: int) -> int:
    return (elapsed_ns // period_ns + 1) * period_ns
