"""Measurements from the standard messages that other people's drivers publish.

Frames follow REP 103, and sensors are taken to be aligned with the body. A frame whose name ends
in `ned`, `frd` or `fsd` is north-east-down or forward-right-down, and is converted. A `Source` may
state the axes instead.
"""

import math
import re
import struct
from typing import Any

import numpy as np
from rosbags.serde import SerdeError

from moonpool import signals as s
from moonpool import topics
from moonpool.config.sources import ATMOSPHERE_PA, Z_DOWN, Source
from moonpool.frames import GRAVITY_MPS2
from moonpool.messages.codec import decode
from moonpool.messages.store import deserialize, stamp_of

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
    "sensor_msgs/msg/Range": (topics.ALTITUDE,),
    "geometry_msgs/msg/Twist": (topics.VELOCITY,),
    "geometry_msgs/msg/TwistStamped": (topics.VELOCITY,),
    "geometry_msgs/msg/TwistWithCovariance": (topics.VELOCITY,),
    "geometry_msgs/msg/TwistWithCovarianceStamped": (topics.VELOCITY,),
}
"""The topics that each type can feed, the most usual first."""

Measurement = s.Fix | s.Depth | s.Attitude | s.Velocity | s.Altitude

_Z_DOWN = re.compile(r"(^|[_/])(ned|frd|fsd)$", re.IGNORECASE)
_ENU_FROM_NED = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_NO_COVARIANCE = np.zeros((6, 6))
_UNSTATED = Source(name="unstated")
_HIGHEST_M = 5.0
"""The thinnest air over a lake shows as less than this above the surface."""


def convert(
    topic: str,
    type_name: str,
    cdr_bytes: bytes,
    received_ns: int,
    density_kg_m3: float,
    surface_pa: float = ATMOSPHERE_PA,
    source: Source | None = None,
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
    source = source or _UNSTATED
    if topic == topics.ALTITUDE:
        return s.Altitude(stamp_ns, decode(s.Altitude, cdr_bytes).range_m)
    if hasattr(message, "fluid_pressure"):
        _require_finite(message.fluid_pressure)
        z_m = -source.pascals(message.fluid_pressure, surface_pa) / (density_kg_m3 * GRAVITY_MPS2)
        return s.Depth(stamp_ns, z_m)
    world, body = (source.axes == Z_DOWN,) * 2 if source.axes else _frames_are_z_down(message)
    if topic == topics.VELOCITY:
        return _velocity(message, stamp_ns, body)
    if topic in _ANGLES:
        return _attitude(message, stamp_ns, world, body)
    return _position(message, stamp_ns, topic, world)


def impossible(signal: s.Signal, type_name: str) -> str:
    """Why a depth from a pressure cannot be true, or nothing."""
    if isinstance(signal, s.Depth) and "Pressure" in type_name and signal.z_m > _HIGHEST_M:
        return (
            "its pressure is far under the atmosphere's. Set topics.depth.pressure: gauge, or "
            "topics.depth.pressure_unit: hPa."
        )
    return ""


def doubt(topic: str, type_name: str, cdr_bytes: bytes, source: Source | None) -> str:
    """A warning if a message that `convert` has read is a DVL's, and nothing states its axes."""
    if topic != topics.VELOCITY or (source and source.axes):
        return ""
    message = deserialize(cdr_bytes, type_name)
    frame = _frames(message)[1]
    if _Z_DOWN.search(frame) or "dvl" not in f"{frame} {source and source.name}".lower():
        return ""
    return (
        f"frame {frame!r:.40} is read as forward-left-up, but DVL drivers mostly send "
        "forward-right-down. Set topics.velocity.axes to frd or flu."
    )


def _require_finite(*values: float) -> None:
    if not all(map(math.isfinite, values)):
        raise ValueError("a value is not finite")


def _require_variances(*values: float) -> None:
    _require_finite(*values)
    if min(values) < 0:
        raise ValueError("a negative variance marks the value as absent")


def _frames(message: Any) -> tuple[str, str]:
    """Of the world and of the body. With only one name, both are taken to be alike."""
    frame = message.header.frame_id if hasattr(message, "header") else ""
    return frame, getattr(message, "child_frame_id", "") or frame


def _frames_are_z_down(message: Any) -> tuple[bool, bool]:
    frame, child = _frames(message)
    return bool(_Z_DOWN.search(frame)), bool(_Z_DOWN.search(child))


def _unwrap(message: Any, field: str) -> tuple[Any, Any]:
    """The innermost pose or twist, and the 6 by 6 covariance beside it."""
    covariance = _NO_COVARIANCE
    while hasattr(message, field):
        covariance = getattr(message, "covariance", covariance)
        message = getattr(message, field)
    return message, covariance.reshape(6, 6)


def _position(message: Any, stamp_ns: int, topic: str, z_down: bool) -> s.Fix | s.Depth:
    pose, covariance = _unwrap(message, "pose")
    point = pose.point if hasattr(pose, "point") else pose.position
    x, y, z, covariance = point.x, point.y, point.z, covariance[:3, :3]
    if z_down:
        x, y, z, covariance = y, x, -z, _ENU_FROM_NED @ covariance @ _ENU_FROM_NED
    if topic == topics.DEPTH:
        _require_finite(z)
        _require_variances(covariance[2, 2])
        return s.Depth(stamp_ns, z)
    _require_finite(x, y, z, *covariance.flat)
    _require_variances(*covariance.diagonal())
    return s.Fix(stamp_ns, "", (x, y, z), tuple(covariance.ravel().tolist()))


def _attitude(message: Any, stamp_ns: int, world: bool, body: bool) -> s.Attitude:
    pose, covariance = _unwrap(message, "pose")
    variance = getattr(pose, "orientation_covariance", covariance[3:, 3:].ravel())[::4].tolist()
    turn = pose.orientation
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    if variance[0] == -1:
        raise ValueError("it holds no orientation: a variance of -1 marks that as absent")
    _require_variances(*variance)
    length = math.hypot(x, y, z, w)
    if not abs(length - 1) < 0.1:
        raise ValueError("the orientation is not a unit quaternion")
    if world:  # Half a turn about the line between north and east.
        x, y, z, w, length = w + z, w - z, y - x, -x - y, length * math.sqrt(2)
    if body:  # Half a turn about the forward axis.
        x, y, z, w = w, z, -y, -x
    orientation = x / length, y / length, z / length, w / length
    return s.Attitude(stamp_ns, orientation, tuple(variance), *_gyros(message, body))


def _gyros(message: Any, z_down: bool) -> tuple[s.Vector | None, s.Vector]:
    """An Imu's rates and their variances. A driver with no gyros may leave all of them zero."""
    if not hasattr(message, "angular_velocity"):
        return None, s.ZERO
    rate, variance = message.angular_velocity, message.angular_velocity_covariance[::4].tolist()
    values = rate.x, rate.y, rate.z, *variance
    if min(variance) < 0 or not any(values) or not all(map(math.isfinite, values)):
        return None, s.ZERO
    sign = -1 if z_down else 1
    return (rate.x, sign * rate.y, sign * rate.z), tuple(variance)


def _velocity(message: Any, stamp_ns: int, z_down: bool) -> s.Velocity:
    twist, covariance = _unwrap(message, "twist")
    x, y, z = twist.linear.x, twist.linear.y, twist.linear.z
    variance = covariance.diagonal()[:3].tolist()
    _require_finite(x, y, z)
    _require_variances(*variance)
    velocity = (x, -y, -z) if z_down else (x, y, z)
    return s.Velocity(stamp_ns, velocity, tuple(variance))
