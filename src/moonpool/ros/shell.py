"""What every node has: the run's parameters, its settings and its clock."""

import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, cast, get_args

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from moonpool import components
from moonpool.block import Block
from moonpool.config.loading import from_text
from moonpool.config.scenario import Scenario
from moonpool.config.text import read_text
from moonpool.config.yaml_file import MAX_BYTES
from moonpool.errors import InputError
from moonpool.messages.store import typestore
from moonpool.runtime.parts import hosts
from moonpool.runtime.replay.wiring import parts_of
from moonpool.runtime.wiring import RunMode

IDLE_S = 0.25
"""No node sleeps longer than this."""


class Shell:
    """A node, polled by its process after every callback and whenever it asks."""

    finished = False
    """Set to end the process, and with it the run."""

    def __init__(self, name: str, wake: Callable[[], None]) -> None:
        typestore()  # slow to load, so not left to the first message
        self.name, self.wake = name, wake
        self.node = Node(name, enable_rosout=False)
        self.config_path = Path(self.fixed("config", ""))
        mode = self.fixed("mode", "vehicle")
        if not self.config_path.name or mode not in get_args(RunMode):
            raise InputError(
                f"{name}: give the parameters `config`, a run's config.yaml, and `mode`, one of "
                f"{', '.join(get_args(RunMode))}."
            )
        self.mode = cast(RunMode, mode)
        self.simulated_time: bool = self.node.get_parameter("use_sim_time").value
        if self.simulated_time and self.mode in ("hil", "vehicle"):
            raise InputError(f"{name}: {mode} runs in real time. Remove use_sim_time.")
        components.load_plugins(filter(None, self.fixed("plugins", "").split(",")))
        self.scenario = _load(self.config_path)
        self.parts = parts_of(self.scenario, self.mode, self._player)
        self.hosts: list[str] = self.fixed("hosts", " ".join(hosts(self.parts))).split()
        self._epoch_ns: int = self.fixed("epoch_offset_ns", time.time_ns() - time.monotonic_ns())

    def fixed(self, name: str, default: Any) -> Any:
        """Declare a read-only parameter, and give its value."""
        fixed = ParameterDescriptor(read_only=True, dynamic_typing=isinstance(default, float))
        return self.node.declare_parameter(name, default, fixed).value

    def _player(self) -> Block:
        from moonpool.bags.foreign import parse_topic_map  # only the player's node needs these
        from moonpool.runtime.replay.feed import Feed
        from moonpool.runtime.replay.player import Player

        topic_map = parse_topic_map(self.fixed("played_map", "").split())
        return Player(Feed(Path(self.fixed("played_bag", "")), self.scenario, topic_map))

    def steady_ns(self) -> int:
        """Stack time outside simulation: stepping the computer's clock does not move it."""
        return time.monotonic_ns() + self._epoch_ns

    def poll(self) -> float:
        """Do what is due, and say how many seconds may pass before the next poll."""
        return IDLE_S

    def stop(self) -> None:
        """Do what is urgent when the process ends, such as sending neutral."""

    def lingers(self) -> bool:
        """Whether it still has work to do after `stop`."""
        return False

    def close(self) -> None:
        """Release everything."""


@cache
def _load(path: Path) -> Scenario:
    scenario = from_text(read_text(path, MAX_BYTES), str(path))
    if scenario.designed is None:
        raise InputError(f"{path}: has no designed gains. Use the config.yaml of a run.")
    return scenario
