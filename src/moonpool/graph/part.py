"""A row of the wiring table."""

from collections.abc import Callable
from dataclasses import dataclass

from moonpool.block import Block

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

    @property
    def on_board(self) -> bool:
        """Whether it would run on the vehicle."""
        return self.node != PLANT_NODE
