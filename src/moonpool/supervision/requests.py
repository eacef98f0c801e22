"""The words of an operator's requests."""

import math
from dataclasses import dataclass

from moonpool.frames import angles, is_rotation, yaw_from_compass
from moonpool.signals import Mode, Pose, Waypoint

USAGE = (
    "arm [MODE], disarm, stop, reset, thruster NAME dead|alive, "
    "mission load JSON|start|pause|resume, or "
    "goto [east_m=X] [north_m=X] [depth_m=X|altitude_m=X] [heading_deg=X] [speed_mps=X]"
)


class Refusal(ValueError):
    """A request that cannot be carried out; the message says why."""


@dataclass(frozen=True)
class Target:
    """A set-point, of which any part may be left as it is."""

    east_m: float | None = None
    north_m: float | None = None
    depth_m: float | None = None
    heading_deg: float | None = None
    speed_mps: float = 0.0
    altitude_m: float | None = None

    @classmethod
    def parse(cls, words: list[str]) -> "Target":
        """From `name=number` words."""
        try:
            values = {name: float(text) for name, text in (word.split("=") for word in words)}
            target = cls(**values)
        except (TypeError, ValueError):
            raise Refusal(f"not understood. Say {USAGE}") from None
        if not values or not all(map(math.isfinite, values.values())) or target.speed_mps < 0:
            raise Refusal("goto needs finite numbers, and a speed above zero")
        if target.altitude_m is not None and (target.altitude_m <= 0 or "depth_m" in values):
            raise Refusal("goto takes a depth, or an altitude above zero")
        return target

    @property
    def is_horizontal(self) -> bool:
        """Whether it names a place."""
        return self.east_m is not None or self.north_m is not None

    def completed(self, rest: Waypoint) -> Waypoint:
        """With the missing parts taken from `rest`."""
        east, north, up = rest.position_m
        position = (
            east if self.east_m is None else self.east_m,
            north if self.north_m is None else self.north_m,
            up if self.depth_m is None else -self.depth_m,
        )
        yaw = rest.yaw_rad if self.heading_deg is None else yaw_from_compass(self.heading_deg)
        altitude_m = self.altitude_m or (rest.altitude_m if self.depth_m is None else 0.0)
        return Waypoint(position, yaw, self.speed_mps, altitude_m=altitude_m)


def parse_mode(words: list[str]) -> Mode:
    """The mode of an `arm` request: position hold unless it names another."""
    modes = [mode.value for mode in Mode if mode is not Mode.DISARMED]
    name = "_".join(words).replace("-", "_") or Mode.POSITION.value
    if name not in modes:
        raise Refusal(f"there is no mode '{name}'. Use one of {', '.join(modes)}")
    return Mode(name)


def waypoint_of(pose: Pose) -> Waypoint:
    """A `PoseStamped` set-point. Only the yaw of its orientation counts."""
    if not is_rotation(pose.orientation):
        raise Refusal("the set-point's orientation is not a unit quaternion")
    return Waypoint(pose.position_m, angles(pose.orientation)[2])
