"""Measurements from the standard messages that other people's drivers publish.

Frames follow REP 103, and sensors are taken to be aligned with the body. A frame whose name ends
in `ned`, `frd` or `fsd` is north-east-down or forward-right-down, and is converted.
"""

import math
import re
import struct
from typing import Any

import numpy as np
from rosbags.serde import SerdeError

from moonpool import signals as s
from moonpool import topics
from moonpool.frames import GRAVITY_MPS2
from moonpool.messages.store import deserialize, stamp_of

ATMOSPHERE_PA = 101_325.0

_ANGLES = (topics.ATTITUDE, topics.HEADING)
_POSE = (topics.FIX, topics.DEPTH, *_ANGLES)
FEEDS: dict[str, tuple[str, ...]] = {
    "nav_msgs/msg/Odometry": (*_POSE, topics.VELOCITY),
    "geometry_msgs/msg/Pose": _POSE,
    "geometry_msgs/msg/PoseStamped": _POSE,
    "geometry_msgs/msg/PoseWithCovariance": _POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped": _POSE,
    "geometry_msgs/msg/PointStamped": (topics.FIX, topics.DEPTH),
    "sensor_msgs/msg/Imu": _ANGLES,
    "sensor_msgs/msg/FluidPressure": (topics.DEPTH,),
    "geometry_msgs/msg/Twist": (topics.VELOCITY,),
    "geometry_msgs/msg/TwistStamped": (topics.VELOCITY,),
    "geometry_msgs/msg/TwistWithCovariance": (topics.VELOCITY,),
    "geometry_msgs/msg/TwistWithCovarianceStamped": (topics.VELOCITY,),
}
"""The topics that each type can feed, the most usual first."""

Measurement = s.Fix | s.Depth | s.Attitude | s.Velocity

_Z_DOWN = re.compile(r"(^|[_/])(ned|frd|fsd)$", re.IGNORECASE)
_ENU_FROM_NED = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_NO_COVARIANCE = np.zeros((6, 6))


def convert(
    topic: str,
    type_name: str,
    cdr_bytes: bytes,
    received_ns: int,
    density_kg_m3: float,
    surface_pa: float = ATMOSPHERE_PA,
) -> Measurement:
    """The signal for `topic` in a message. `ValueError`, with the reason, if it holds none.

    A message with no stamp, or a zero one, is stamped `received_ns`.
    """
    if topic not in FEEDS.get(type_name, ()):
        raise ValueError(f"{type_name} holds no {topic}")
    try:
        message: Any = deserialize(cdr_bytes, type_name)
    except (SerdeError, struct.error, AssertionError, IndexError, ValueError):
        raise ValueError(f"the bytes are not a {type_name}") from None
    stamp_ns = (stamp_of(message) if hasattr(message, "header") else 0) or received_ns
    if hasattr(message, "fluid_pressure"):
        _require_finite(message.fluid_pressure)
        z_m = (surface_pa - message.fluid_pressure) / (density_kg_m3 * GRAVITY_MPS2)
        return s.Depth(stamp_ns, z_m)
    if topic == topics.VELOCITY:
        return _velocity(message, stamp_ns)
    if topic in _ANGLES:
        return _attitude(message, stamp_ns)
    return _position(message, stamp_ns, topic)


def _require_finite(*values: float) -> None:
    if not all(map(math.isfinite, values)):
        raise ValueError("a value is not finite")


def _require_variances(*values: float) -> None:
    _require_finite(*values)
    if min(values) < 0:
        raise ValueError("a negative variance marks the value as absent")


def _frames_are_z_down(message: Any) -> tuple[bool, bool]:
    """Of the world and of the body. With only one name, both are taken to be alike."""
    frame = message.header.frame_id if hasattr(message, "header") else ""
    child = getattr(message, "child_frame_id", "") or frame
    return bool(_Z_DOWN.search(frame)), bool(_Z_DOWN.search(child))


def _unwrap(message: Any, field: str) -> tuple[Any, Any]:
    """The innermost pose or twist, and the 6 by 6 covariance beside it."""
    covariance = _NO_COVARIANCE
    while hasattr(message, field):
        covariance = getattr(message, "covariance", covariance)
        message = getattr(message, field)
    return message, covariance.reshape(6, 6)


def _position(message: Any, stamp_ns: int, topic: str) -> s.Fix | s.Depth:
    pose, covariance = _unwrap(message, "pose")
    point = pose.point if hasattr(pose, "point") else pose.position
    x, y, z, covariance = point.x, point.y, point.z, covariance[:3, :3]
    if _frames_are_z_down(message)[0]:
        x, y, z, covariance = y, x, -z, _ENU_FROM_NED @ covariance @ _ENU_FROM_NED
    if topic == topics.DEPTH:
        _require_finite(z)
        _require_variances(covariance[2, 2])
        return s.Depth(stamp_ns, z)
    _require_finite(x, y, z, *covariance.flat)
    _require_variances(*covariance.diagonal())
    return s.Fix(stamp_ns, "", (x, y, z), tuple(covariance.ravel().tolist()))


def _attitude(message: Any, stamp_ns: int) -> s.Attitude:
    pose, covariance = _unwrap(message, "pose")
    variance = getattr(pose, "orientation_covariance", covariance[3:, 3:].ravel())[::4].tolist()
    turn = pose.orientation
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    _require_variances(*variance)
    length = math.hypot(x, y, z, w)
    if not abs(length - 1) < 0.1:
        raise ValueError("the orientation is not a unit quaternion")
    world, body = _frames_are_z_down(message)
    if world:  # Half a turn about the line between north and east.
        x, y, z, w, length = w + z, w - z, y - x, -x - y, length * math.sqrt(2)
    if body:  # Half a turn about the forward axis.
        x, y, z, w = w, z, -y, -x
    return s.Attitude(stamp_ns, (x / length, y / length, z / length, w / length), tuple(variance))


def _velocity(message: Any, stamp_ns: int) -> s.Velocity:
    twist, covariance = _unwrap(message, "twist")
    x, y, z = twist.linear.x, twist.linear.y, twist.linear.z
    variance = covariance.diagonal()[:3].tolist()
    _require_finite(x, y, z)
    _require_variances(*variance)
    velocity = (x, -y, -z) if _frames_are_z_down(message)[1] else (x, y, z)
    return s.Velocity(stamp_ns, velocity, tuple(variance))
