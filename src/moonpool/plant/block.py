"""The plant as a block: thrust in; measurements and the truth out."""

import heapq
import itertools
import math
from collections.abc import Collection, Sequence

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.scenario import Scenario
from moonpool.plant.motion import Motion
from moonpool.plant.sensors import AcousticNet, Instrument, instruments
from moonpool.signals import Battery, Flag, Ranges, Signal, State, Thrust, Values, to_ns, to_s


class Plant(Block):
    """`emulated` topics go to an emulator. With `pinged`, the net answers only when asked."""

    def __init__(
        self,
        scenario: Scenario,
        emulated: Collection[str] = (),
        pinged: bool = False,
        motion: Motion | None = None,
        extra: Sequence[Instrument] = (),
    ) -> None:
        self._emulated = emulated
        self._motion = motion or Motion(scenario)
        ranged = scenario.site.net if scenario.vehicle.sensors.transponders else None
        self._net = AcousticNet(scenario, ranged) if ranged else None
        self._instruments = [*extra, *instruments(scenario, None if pinged else self._net)]
        self._due_ns = [0] * len(self._instruments)
        self._faults = [(fault, scenario.fault_target(fault)) for fault in scenario.plant.faults]
        self._broken: dict[str, set[str]] = {}
        self._truth_period_ns = to_ns(1 / scenario.control.rate_hz)
        self._truth_due_ns = 0
        self._in_flight: list[tuple[int, int, str, Signal]] = []
        self._order = itertools.count()
        self._start_ns: int | None = None

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            self._motion.command(signal, self._elapsed_ns(now_ns))
        elif isinstance(signal, Values) and topic == topics.FINS and self._motion.servos:
            self._advance(now_ns)
            self._motion.servos.command(signal, to_s(now_ns - (signal.stamp_ns or now_ns)))
        elif isinstance(signal, Ranges) and self._net:
            ranges = self._net.ping(self._advance(now_ns), signal.transponder, signal.beacons)
            if "transponders" not in self._broken.get("sensor_dead", ()):
                return [(topics.sea(topics.RANGES), ranges)]
        return []

    def tick(self, now_ns: int) -> Outputs:
        state, elapsed_ns = self._advance(now_ns), self._elapsed_ns(now_ns)
        outputs: Outputs = []
        if elapsed_ns >= self._truth_due_ns:
            self._truth_due_ns = _next(elapsed_ns, self._truth_period_ns)
            outputs += [*self._truth(state), *self._housekeeping(now_ns)]
        self._measure(state, elapsed_ns)
        while self._in_flight and self._in_flight[0][0] <= elapsed_ns:
            _, _, topic, signal = heapq.heappop(self._in_flight)
            outputs.append((topics.sea(topic) if topic in self._emulated else topic, signal))
        arrival = [self._in_flight[0][0]] if self._in_flight else []
        self.wake_ns = now_ns - elapsed_ns + min([self._truth_due_ns, *self._due_ns, *arrival])
        return outputs

    def _truth(self, state: State) -> Outputs:
        return [(topics.TRUTH, state)]

    def _elapsed_ns(self, now_ns: int) -> int:
        if self._start_ns is None:
            self._start_ns = now_ns
        return now_ns - self._start_ns

    def _advance(self, now_ns: int) -> State:
        elapsed_ns = self._elapsed_ns(now_ns)
        self._motion.advance(elapsed_ns)
        self._broken = {fault.kind: set() for fault, _ in self._faults}
        for fault, target in self._faults:
            if fault.active(to_s(elapsed_ns)):
                self._broken[fault.kind].add(target)
        self._motion.dead = self._broken.get("thruster_dead", ())
        if self._net:
            self._net.dead = self._broken.get("beacon_dead", ())
        return self._motion.body.state(now_ns)

    def _measure(self, state: State, elapsed_ns: int) -> None:
        for i, instrument in enumerate(self._instruments):
            if elapsed_ns < self._due_ns[i]:
                continue
            self._due_ns[i] = _next(elapsed_ns, to_ns(instrument.period_s))
            signal = instrument.read(state)
            if signal and instrument.name not in self._broken.get("sensor_dead", ()):
                arrival_ns = elapsed_ns + to_ns(instrument.latency_s())
                entry = (arrival_ns, next(self._order), instrument.topic, signal)
                heapq.heappush(self._in_flight, entry)

    def _housekeeping(self, now_ns: int) -> Outputs:
        """A leak detector and a battery exist only where the scenario breaks them."""
        outputs: Outputs = []
        if "leak" in self._broken:
            outputs.append((topics.LEAK, Flag(bool(self._broken["leak"]))))
        if "low_battery" in self._broken:
            fraction = 0.0 if self._broken["low_battery"] else 1.0
            outputs.append((topics.BATTERY, Battery(now_ns, math.nan, fraction)))
        return outputs


def _next(elapsed_ns: int, period_ns: int) -> int:
    return (elapsed_ns // period_ns + 1) * period_ns
