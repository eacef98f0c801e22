"""The signals that pass between blocks.

Units are SI. The world frame is east-north-up with z = 0 at the surface, and the body frame is
forward-left-up at the centre of gravity. `stamp_ns` is the stack time at which a signal was true.
A signal holds exactly what its ROS message holds, so it is the same after any transport.
"""

import struct
from dataclasses import dataclass
from enum import Enum, IntEnum

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""x, y, z, w; turns body vectors into world vectors."""
Numbers = tuple[float, ...]

AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
UNKNOWN = 1e6
"""A variance of this or more means that the value carries no information."""
ZERO: Vector = (0.0, 0.0, 0.0)
NO_WRENCH: Numbers = (0.0,) * 6
NO_COVARIANCE: Numbers = (0.0,) * 36


def to_ns(duration_s: float) -> int:
    """Seconds as whole nanoseconds."""
    return round(duration_s * 1e9)


def to_s(duration_ns: int) -> float:
    """Nanoseconds as seconds. Subtract stamps first: a float cannot hold a whole stamp."""
    return duration_ns / 1e9


class Mode(str, Enum):
    """Who or what is flying the vehicle."""

    DISARMED = "disarmed"
    MANUAL = "manual"
    DEPTH_HEADING = "depth_heading"
    POSITION = "position"
    MISSION = "mission"
    SURFACE = "surface"


class Level(IntEnum):
    """As in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


@dataclass(frozen=True, slots=True)
class Ranges:
    """One ping: ranges from a transponder on the vehicle, NaN where a beacon was silent."""

    stamp_ns: int
    transponder: str
    beacons: tuple[str, ...]
    ranges_m: Numbers


@dataclass(frozen=True, slots=True)
class Fix:
    """The world position of a transponder, or of the body's origin if `transponder` is empty."""

    stamp_ns: int
    transponder: str
    position_m: Vector
    covariance: Numbers = (0.0,) * 9
    """3 by 3, row-major. All zero means the noise stated in the vehicle file."""


@dataclass(frozen=True, slots=True)
class Depth:
    """The world z of the depth sensor: negative under water."""

    stamp_ns: int
    z_m: float


@dataclass(frozen=True, slots=True)
class Altitude:
    """The range from its sensor to the bottom, down the body's z axis. NaN if there is no echo."""

    stamp_ns: int
    range_m: float

    def __post_init__(self) -> None:
        range_m = self.range_m if abs(self.range_m) < UNKNOWN else float("nan")
        # Its message holds single precision.
        object.__setattr__(self, "range_m", struct.unpack("f", struct.pack("f", range_m))[0])


@dataclass(frozen=True, slots=True)
class Attitude:
    """Orientation. A compass gives roll and pitch the variance `UNKNOWN`."""

    stamp_ns: int
    orientation: Quaternion
    variance: Vector = ZERO
    """Of roll, pitch and yaw. Zero means the noise stated in the vehicle file."""
    rate_rad_s: Vector | None = None
    """From gyros, about the body's axes, if there are any."""
    rate_variance: Vector = ZERO
    """Zero means the noise stated in the vehicle file."""


@dataclass(frozen=True, slots=True)
class Velocity:
    """The velocity sensor's speed over the ground, in the body frame."""

    stamp_ns: int
    velocity_mps: Vector
    variance: Vector = ZERO
    """Zero means the noise stated in the vehicle file."""


@dataclass(frozen=True, slots=True)
class State:
    """Pose in the world frame and velocity in the body frame: true, estimated or wanted."""

    stamp_ns: int
    position_m: Vector
    orientation: Quaternion
    velocity_mps: Vector = ZERO
    rate_rad_s: Vector = ZERO
    pose_covariance: Numbers = NO_COVARIANCE
    """6 by 6, row-major: x, y, z, roll, pitch, yaw."""
    twist_covariance: Numbers = NO_COVARIANCE


@dataclass(frozen=True, slots=True)
class Pose:
    """A set-point."""

    stamp_ns: int
    position_m: Vector
    orientation: Quaternion


@dataclass(frozen=True, slots=True)
class Wrench:
    """Force and moment in the body frame, in the order of `AXES`."""

    stamp_ns: int
    values: Numbers


@dataclass(frozen=True, slots=True)
class Thrust:
    """A command for each thruster. Zero is neutral."""

    stamp_ns: int
    names: tuple[str, ...]
    force_n: Numbers
    """Including what is added for deadband and lag."""
    throttle: Numbers
    """The same command through the thrust curve, from -1 to 1: what a board is sent."""


@dataclass(frozen=True, slots=True)
class Values:
    """Named numbers. Each topic documents its own."""

    stamp_ns: int
    names: tuple[str, ...]
    values: Numbers
    label: str = ""

    @classmethod
    def of(cls, stamp_ns: int, values: dict[str, float], label: str = "") -> "Values":
        """From a mapping."""
        return cls(stamp_ns, tuple(values), tuple(map(float, values.values())), label)

    def as_dict(self) -> dict[str, float]:
        """As a mapping."""
        return dict(zip(self.names, self.values, strict=False))


class Facing(IntEnum):
    """What sets the heading on the way to a waypoint."""

    YAW = 0
    PATH = 1
    POINT = 2


@dataclass(frozen=True, slots=True)
class Waypoint:
    """A place to fly to, and how long to stay."""

    position_m: Vector
    yaw_rad: float
    speed_mps: float = 0.0
    """Zero means the vehicle's speed limit."""
    dwell_s: float = 0.0
    altitude_m: float = 0.0
    """Above zero, the height to keep over the bottom. The position's z then means nothing."""
    pass_m: float = 0.0
    """Above zero, pass within this distance without stopping."""
    facing: Facing = Facing.YAW
    point_m: tuple[float, float] = (0.0, 0.0)
    """East and north of what `Facing.POINT` faces."""


@dataclass(frozen=True, slots=True)
class Orders:
    """The mode and route that the supervisor sets. With no route, the vehicle stops and holds."""

    stamp_ns: int
    mode: Mode
    route: tuple[Waypoint, ...] = ()
    by: Mode | None = None
    """In surface mode, the mode whose loops fly the ascent. By `manual` it is open loop."""


@dataclass(frozen=True, slots=True)
class Health:
    """A report on the condition of a device, a sensor or a node."""

    stamp_ns: int
    name: str
    level: Level
    message: str
    details: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Lease:
    """The supervisor's permission to move. It expires unless it is renewed."""

    stamp_ns: int
    armed: bool
    thrusters: tuple[tuple[str, bool], ...] = ()
    """Each thruster's name, and whether it is in service."""
    emergency_stop: bool = False
    tether_turns: float = 0.0


@dataclass(frozen=True, slots=True)
class Drive:
    """The thruster driver's state, and the share of the wrench that it gave on each axis."""

    stamp_ns: int
    state: str
    shares: Numbers = (1.0,) * 6
    """Under 1 if saturated, and NaN if the axis is not driven."""
    lease: Lease | None = None
    """While not armed, the last lease, without its stamp, for a supervisor that restarts."""


@dataclass(frozen=True, slots=True)
class Request:
    """An operator's request, in words. Its reply carries the same tag."""

    stamp_ns: int
    tag: str
    words: str


@dataclass(frozen=True, slots=True)
class Reply:
    """The mode that follows an accepted request, or the reason for a refusal."""

    stamp_ns: int
    tag: str
    accepted: bool
    message: str


@dataclass(frozen=True, slots=True)
class Alarm:
    """Something that is wrong, and what to tell the operator."""

    name: str
    text: str


@dataclass(frozen=True, slots=True)
class Status:
    """The supervisor's mode and its cause, the modes that could be armed now, and the alarms."""

    stamp_ns: int
    mode: Mode
    cause: str
    ready: tuple[Mode, ...] = ()
    tether_turns: float = 0.0
    alarms: tuple[Alarm, ...] = ()
    failsafe: str = ""
    """The fault whose failsafe has acted, until an operator takes over."""


@dataclass(frozen=True, slots=True)
class Joystick:
    """Sticks from -1 to 1, and buttons."""

    stamp_ns: int
    axes: Numbers
    buttons: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Battery:
    """NaN where not measured. The message holds these in single precision."""

    stamp_ns: int
    voltage_v: float
    fraction: float


@dataclass(frozen=True, slots=True)
class Flag:
    """A switch whose message has no stamp, such as a leak detector."""

    on: bool
    stamp_ns: int = 0


@dataclass(frozen=True, slots=True)
class Bytes:
    """Serial traffic. The message has no stamp: the time is that of delivery."""

    data: bytes
    stamp_ns: int = 0


@dataclass(frozen=True, slots=True)
class Shape:
    """A line of points in the world frame, such as a cable."""

    stamp_ns: int
    points_m: tuple[Vector, ...]


Signal = (
    Ranges
    | Fix
    | Depth
    | Altitude
    | Attitude
    | Velocity
    | State
    | Pose
    | Wrench
    | Thrust
    | Values
    | Orders
    | Health
    | Lease
    | Drive
    | Request
    | Reply
    | Status
    | Joystick
    | Battery
    | Flag
    | Bytes
    | Shape
)
