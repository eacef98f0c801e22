"""A node's serial lines: the ports of its drivers, and the terminals of its emulators."""

from collections.abc import Callable, Iterable
from functools import partial

from moonpool import topics
from moonpool.config.scenario import Scenario
from moonpool.devices.links.port import Port
from moonpool.devices.links.terminal import Terminal
from moonpool.runtime.parts import Part
from moonpool.signals import Bytes, Health, Level, Signal

Deliver = Callable[[str, Callable[[int], Signal]], None]
"""Takes a topic, and makes its signal once the time is known. Called on each line's thread."""


class Lines:
    """Joins `serial/…` topics to real ports."""

    def __init__(self, scenario: Scenario, deliver: Deliver) -> None:
        self._scenario, self._deliver = scenario, deliver
        self._by_topic: dict[str, Port | Terminal] = {}
        self._terminals: dict[str, Terminal] = {}
        self._faults = [f for f in scenario.plant.faults if f.kind == "unplug"]

    def open(self, parts: Iterable[Part]) -> None:
        """Open a line for each part that has a device."""
        for part in parts:
            if not part.device:
                continue
            name, device = part.device, self._scenario.devices[part.device]
            if part.on_board:
                heard, told = partial(self._read, topics.rx(name)), partial(self._linked, name)
                port = Port(device.port, device.baud, heard, told, device.wakes_with_break)
                self._by_topic[topics.tx(name)] = port
                continue
            heard = partial(self._read, topics.sea(topics.tx(name)))
            line: Port | Terminal
            if far_end := self._scenario.hil.ports.get(name):
                line = Port(far_end, device.baud, heard, lambda *_: None)
            else:
                line = self._terminals[name] = Terminal(device.port, heard)
            self._by_topic[topics.sea(topics.rx(name))] = line

    def write(self, topic: str, signal: Signal) -> None:
        """Send a block's bytes, if its topic is a line's."""
        if isinstance(signal, Bytes) and (line := self._by_topic.get(topic)):
            line.write(signal.data)

    def pull_plugs(self, time_s: float) -> None:
        """Carry out the scenario's `unplug` faults."""
        out = {self._scenario.fault_target(f) for f in self._faults if f.active(time_s)}
        for name, terminal in self._terminals.items() if self._faults else ():
            if name in out:
                terminal.unplug()
            else:
                terminal.plug()

    def close(self) -> None:
        """Let what was written reach the wire."""
        for line in self._by_topic.values():
            line.close()

    def _read(self, topic: str, data: bytes) -> None:
        self._deliver(topic, lambda _: Bytes(data))

    def _linked(self, name: str, is_open: bool, why: str) -> None:
        level = Level.OK if is_open else Level.ERROR
        self._deliver(topics.link(name), lambda now_ns: Health(now_ns, name, level, why))
