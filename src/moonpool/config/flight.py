"""What lets a vehicle fly through the water: hull lift, fins, a propeller and their autopilot."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field, model_validator

from moonpool.config.schema import Name, Settings
from moonpool.frames import cross

Role = Literal["depth", "roll", "pitch", "heading"]
ROLES: tuple[Role, ...] = ("depth", "roll", "pitch", "heading")
PROPELLER = "propeller"
"""Its name in a command, which no fin may have."""

Offset = Annotated[float, Field(ge=-100, le=100)]
Lever = tuple[Offset, Offset, Offset]
Gain = Annotated[float, Field(ge=0, le=1e4)]


class HullLift(Settings):
    """The side and vertical force on a hull that moves at an angle to the flow."""

    area_m2: float = Field(gt=0, le=1e3)
    """The reference area, such as the diameter squared."""
    slope_per_rad: float = Field(gt=0, le=20)
    """Lift coefficient for each radian."""
    position_m: Lever
    """Where it acts."""


class Fin(Settings):
    """A lifting surface whose chord lies fore and aft. Give each side of a wing its own."""

    name: Name
    """As in commands and `track.csv`."""
    position_m: Lever
    """Its centre of pressure."""
    lifts: tuple[Offset, Offset]
    """To port and up: the way that a positive angle pushes; any length."""
    area_m2: float = Field(gt=0, le=1e3)
    """In plan."""
    aspect_ratio: float = Field(ge=0.1, le=50)
    """Span squared over area; twice that for a fin with its root on a hull."""
    stall_deg: float = Field(20.0, ge=2, le=45)
    """The angle of attack of greatest lift. Assumed."""
    drag: float = Field(0.012, ge=0, le=2)
    """Drag coefficient at no lift. Assumed."""
    incidence_deg: float = Field(0.0, ge=-45, le=45)
    """Its angle at neutral."""
    controls: tuple[Role, ...] = ()
    """The autopilot's loops that turn it, each in the sense that its place gives. None: fixed."""
    limit_deg: float = Field(25.0, gt=0, le=60)
    """How far it turns from neutral. Assumed."""
    rate_deg_s: float = Field(20.0, gt=0, le=1e3)
    """How fast it turns. Assumed."""

    @property
    def normal(self) -> tuple[float, float, float]:
        """The unit vector of `lifts`."""
        length = math.hypot(*self.lifts)
        return 0.0, self.lifts[0] / length, self.lifts[1] / length

    @property
    def senses(self) -> dict[Role, float]:
        """For each of its loops, 1 if a positive angle lifts, or turns positively, and else -1."""
        return {role: math.copysign(1.0, self._effect(role)) for role in self.controls}

    def _effect(self, role: Role) -> float:
        return (self.normal[2], *cross(self.position_m, self.normal))[ROLES.index(role)]

    @model_validator(mode="after")
    def _can_act(self) -> "Fin":
        if self.name == PROPELLER:
            raise ValueError(f"'{PROPELLER}' is the propeller's name. Choose another.")
        if not any(self.lifts):
            raise ValueError("lifts has no length. Give a direction, such as [0, 1] for up.")
        for role in self.controls:
            if abs(self._effect(role)) < 1e-3:
                raise ValueError(f"it has no effect on {role}. Correct position_m or lifts.")
        return self


def most_deg(fins: Iterable[Fin], role: Role) -> float:
    """The most that a loop may ask: none of its fins is then past its limit or its stall."""
    return min(min(fin.limit_deg, fin.stall_deg) for fin in fins if role in fin.controls)


class Propeller(Settings):
    """It pushes forward, with no net torque, and with a thrust coefficient that falls linearly."""

    position_m: Lever
    """Where it pushes."""
    diameter_m: float = Field(gt=0, le=20)
    """Across its tips."""
    thrust_coefficient: float = Field(gt=0, le=5)
    """K_T at rest."""
    zero_thrust_advance: float = Field(ge=0.05, le=10)
    """The advance ratio, by the vehicle's speed, at which it gives no thrust."""
    max_rpm: float = Field(gt=0, le=1e5)
    """At a command of 1."""
    lag_s: float = Field(1.0, ge=0.01, le=100)
    """The time constant of its speed. Assumed."""


class Loop(Settings):
    """A PID. It gives degrees of fin for a metre or a degree, or throttle for a m/s."""

    kp: Gain = 0.0
    """On the error."""
    ki: Gain = 0.0
    """On its integral over seconds."""
    kd: Gain = 0.0
    """On its change in a second."""
    trim: float = Field(0.0, ge=-60, le=60)
    """Its output on arming, with no error."""


class Autopilot(Settings):
    """Flies on fins, in place of the thrusters' controller. Leave out a loop that it lacks."""

    depth: Loop | None = None
    """Positive output lifts."""
    roll: Loop | None = None
    """Holds it level."""
    pitch: Loop | None = None
    """Holds it level. Positive output puts the nose down."""
    heading: Loop | None = None
    """Follows the route. With no propeller there is none to follow, and `kd` alone damps yaw."""
    speed: Loop | None = None
    """Drives the propeller, from the speed over the ground."""
    climb_mps: float = Field(0.5, gt=0, le=20)
    """How fast its set-point of depth moves, either way. Assumed."""
    lookahead_m: float = Field(40.0, gt=0, le=1e4)
    """It steers for a point on its line this far ahead. Assumed."""

    @property
    def loops(self) -> dict[Role, Loop]:
        """Those that turn fins."""
        return {role: loop for role in ROLES if (loop := getattr(self, role))}
