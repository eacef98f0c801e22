"""The rows of the wiring table, and how they are laid out on nodes and processes."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from moonpool import topics
from moonpool.block import Block

if TYPE_CHECKING:
    from moonpool.config.scenario import Scenario

PLANT_NODE, DRIVER_NODE = "plant", "thruster_driver"


@dataclass(frozen=True)
class Part:
    """A block, with its place in the graph."""

    name: str
    node: str
    """The ROS node that hosts it."""
    build: Callable[[], Block]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    device: str = ""
    """The device whose port it talks on."""
    recorded: tuple[str, ...] = ()
    """Inputs that no block publishes, and that this one therefore puts into the bag."""
    setup: Callable[["Scenario"], Any] = lambda scenario: None
    """Picks what the block is given from a scenario, for `Block.configure`."""

    @property
    def on_board(self) -> bool:
        """Whether it would run on the vehicle."""
        return self.node != PLANT_NODE


RECORDER_NODE, MONITOR_NODE = "recorder", "monitor"
PASSIVE = (RECORDER_NODE, MONITOR_NODE)
"""These only record and display, so their restart disarms nothing."""


def hosts(parts: Iterable[Part]) -> list[str]:
    """The nodes that host blocks, in the wiring's order."""
    return list(dict.fromkeys(part.node for part in parts))


def processes(nodes: Iterable[str], one_process: bool) -> dict[str, list[str]]:
    """Each process's nodes. The thruster driver, the plant and the tether estimator stay apart."""
    from moonpool.estimation.tether.block import NAME as TETHER_NODE  # too big for the launcher

    grouped: dict[str, list[str]] = {}
    for node in (*nodes, *PASSIVE):
        alone = not one_process or node in (DRIVER_NODE, PLANT_NODE, TETHER_NODE)
        grouped.setdefault(node if alone else "on_board", []).append(node)
    return grouped


def published(parts: Iterable[Part], node: str) -> list[str]:
    """The topics that leave a node."""
    return _shared(topic for part in parts if part.node == node for topic in part.outputs)


def subscribed(parts: Iterable[Part], node: str) -> list[str]:
    """The topics that enter a node. What it makes itself never goes round through ROS."""
    own = [part for part in parts if part.node == node]
    made = published(own, node)
    return [t for t in _shared(t for part in own for t in part.inputs) if t not in made]


def audiences(parts: Collection[Part], nodes: Collection[str]) -> Counter[str]:
    """How many of `nodes` subscribe to each topic."""
    return Counter(topic for node in nodes for topic in subscribed(parts, node))


def _shared(names: Iterable[str]) -> list[str]:
    local = topics.Delivery.LOCAL
    return [name for name in dict.fromkeys(names) if topics.describe(name).delivery is not local]
