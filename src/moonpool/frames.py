"""Rotations, and the edge between compass degrees and yaw. Plain floats: these run every tick."""

import math
from collections.abc import Sequence

from moonpool.signals import Quaternion, State, Vector

Rotation = tuple[Vector, Vector, Vector]
"""Rows of the matrix that turns body vectors into world vectors."""

GRAVITY_MPS2 = 9.80665


def wrap(angle_rad: float) -> float:
    """The same direction, from -π to π."""
    return math.remainder(angle_rad, math.tau)


def yaw_from_compass(heading_deg: float) -> float:
    """Compass degrees (clockwise from north) as yaw (counter-clockwise from east)."""
    return wrap(math.radians(90.0 - heading_deg))


def compass_from_yaw(yaw_rad: float) -> float:
    """Yaw as compass degrees, from 0 up to 360."""
    return (90.0 - math.degrees(yaw_rad)) % 360.0 % 360.0


def quaternion(roll: float, pitch: float, yaw: float) -> Quaternion:
    """From angles about the fixed x, y and z axes (REP 103)."""
    sr, cr = math.sin(roll / 2), math.cos(roll / 2)
    sp, cp = math.sin(pitch / 2), math.cos(pitch / 2)
    sy, cy = math.sin(yaw / 2), math.cos(yaw / 2)
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )


def is_rotation(orientation: Sequence[float]) -> bool:
    """Whether a quaternion is near enough to unit length to be meant as one."""
    return 0.5 < math.hypot(*orientation) < 2


def rotation(orientation: Sequence[float]) -> Rotation:
    """The matrix of a quaternion, which need not have unit length."""
    x, y, z, w = orientation
    s = 2.0 / (x * x + y * y + z * z + w * w)
    return (
        (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)),
    )


def angles(orientation: Sequence[float]) -> Vector:
    """Roll, pitch and yaw of a quaternion."""
    x, y, z, w = orientation
    s = 2.0 / (x * x + y * y + z * z + w * w)
    left, up = s * (y * z + x * w), 1 - s * (x * x + y * y)
    pitch = math.atan2(-(s * (x * z - y * w)), math.hypot(left, up))
    return math.atan2(left, up), pitch, math.atan2(s * (x * y + z * w), 1 - s * (y * y + z * z))


def to_world(turn: Rotation, body: Sequence[float]) -> Vector:
    """A body vector in the world frame."""
    (a, b, c), (d, e, f), (g, h, i) = turn
    x, y, z = body
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def to_body(turn: Rotation, world: Sequence[float]) -> Vector:
    """A world vector in the body frame."""
    (a, b, c), (d, e, f), (g, h, i) = turn
    x, y, z = world
    return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z


def add(a: Sequence[float], b: Sequence[float], times: float = 1.0) -> Vector:
    """a + times · b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def subtract(a: Sequence[float], b: Sequence[float]) -> Vector:
    """a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scale(a: Sequence[float], times: float) -> Vector:
    """times · a."""
    return times * a[0], times * a[1], times * a[2]


def cross(a: Sequence[float], b: Sequence[float]) -> Vector:
    """a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def clip(value: float, low: float, high: float) -> float:
    """The nearest value from `low` to `high`."""
    return low if value < low else high if value > high else value


def point_of(state: State, lever_m: Vector) -> Vector:
    """The world position of a point on the body."""
    return add(state.position_m, to_world(rotation(state.orientation), lever_m))


def velocity_at(state: State, lever_m: Vector) -> Vector:
    """The velocity of a point on the body, in the body frame."""
    return add(state.velocity_mps, cross(state.rate_rad_s, lever_m))
