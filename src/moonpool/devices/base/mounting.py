"""How an instrument with three axes sits on the vehicle."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from moonpool.config.devices import SerialSensor

Direction = Literal["forward", "aft", "port", "starboard", "up", "down"]
_DIRECTIONS = {
    "forward": (1, 0, 0),
    "aft": (-1, 0, 0),
    "port": (0, 1, 0),
    "starboard": (0, -1, 0),
    "up": (0, 0, 1),
    "down": (0, 0, -1),
}


class Mounted(SerialSensor):
    """A device that measures along its own x, y and z."""

    axes: tuple[Direction, Direction, Direction] = ("forward", "starboard", "down")
    """Where its x, y and z point on the vehicle."""
    offset_deg: float = Field(0.0, ge=-360, le=360)
    """How far it is then turned to starboard."""

    @field_validator("axes")
    @classmethod
    def _span_the_body(cls, axes: tuple[Direction, ...]) -> object:
        if len({get_args(Direction).index(axis) // 2 for axis in axes}) < 3:
            raise ValueError("two lie on one line. Use such as [forward, starboard, down].")
        return axes

    def to_body(self) -> NDArray[np.float64]:
        """The matrix that turns the instrument's vectors into the body's."""
        sin, cos = math.sin(math.radians(self.offset_deg)), math.cos(math.radians(self.offset_deg))
        to_starboard = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
        return np.asarray(to_starboard @ np.transpose([_DIRECTIONS[axis] for axis in self.axes]))
