"""The wiring of a replay: the stack, and a player in place of the sea and the devices."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.scenario import Scenario
from moonpool.runtime.parts import PLANT_NODE, Part
from moonpool.runtime.wiring import RunMode, wiring
from moonpool.signals import Signal

PLAYER = "player"


def parts_of(scenario: Scenario, mode: RunMode, player: Callable[[], Block] = Block) -> list[Part]:
    """The blocks of any mode. `player` builds a replay's source, and is called only on its node."""
    parts = wiring(scenario, mode)
    if mode != "replay":
        return parts
    fed_back = commands_fed_back(parts)
    outputs = (*played(parts), *map(topics.recorded, fed_back))
    result = [Part(PLAYER, PLANT_NODE, player, (topics.STATUS,), outputs)]
    for part in parts:
        if {topics.ESTIMATE, topics.TETHER_ESTIMATE} & set(part.outputs):
            inputs = tuple(topics.recorded(x) if x in fed_back else x for x in part.inputs)
            build = partial(_OnRecordedCommands, part.build, fed_back)
            part = replace(part, inputs=inputs, build=build)
        result.append(replace(part, recorded=tuple(x for x in part.recorded if x not in outputs)))
    return result


def commands_fed_back(stack: list[Part]) -> list[str]:
    """The observer's inputs that come from further down the wiring: what moved the vehicle."""
    return [
        topic
        for place, part in enumerate(stack)
        if topics.ESTIMATE in part.outputs
        for topic in part.inputs
        if any(topic in later.outputs for later in stack[place + 1 :])
    ]


def played(stack: list[Part]) -> list[str]:
    """What the stack takes from outside. `request` is left to whoever watches the replay."""
    outside = (topic for part in stack for topic in part.recorded if topic != topics.REQUEST)
    return list(dict.fromkeys((*outside, topics.HEALTH)))


class _OnRecordedCommands(Block):
    """An observer that hears the recorded commands under the names of the live ones."""

    def __init__(self, build: Callable[[], Block], fed_back: list[str]) -> None:
        self._block = build()
        self._names = {topics.recorded(topic): topic for topic in fed_back}

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        return self._after(self._block.handle(self._names.get(topic, topic), signal, now_ns))

    def tick(self, now_ns: int) -> Outputs:
        return self._after(self._block.tick(now_ns))

    def configure(self, setup: Any) -> None:
        self._block.configure(setup)
        self._after([])

    def stop(self, now_ns: int) -> Outputs:
        return self._block.stop(now_ns)

    def _after(self, outputs: Outputs) -> Outputs:
        self.wake_ns = self._block.wake_ns
        return outputs
