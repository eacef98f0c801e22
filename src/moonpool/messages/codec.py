"""Each signal to its message and back. Nodes, bags and replay all use these same bytes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonpool import signals as s
from moonpool.messages import cdr_direct, orders
from moonpool.messages.cdr_template import CdrTemplates
from moonpool.messages.store import deserialize, header, msg, serialize, stamp_of
from moonpool.messages.supervision import CARRIED

WORLD, BODY = "map", "base_link"
_NONE = np.empty(0)


def _floats(values: Any) -> NDArray[np.float64]:
    return np.array(values, dtype=np.float64)


def _xyz(vector: Any) -> s.Vector:
    return vector.x, vector.y, vector.z


def _xyzw(turn: Any) -> s.Quaternion:
    return turn.x, turn.y, turn.z, turn.w


def _pose(position: s.Vector, orientation: s.Quaternion = (0.0, 0.0, 0.0, 1.0)) -> Any:
    return msg.Pose(msg.Point(*position), msg.Quaternion(*orientation))


def _twist(linear: s.Vector, angular: s.Vector, covariance: Any) -> Any:
    twist = msg.Twist(msg.Vector3(*linear), msg.Vector3(*angular))
    return msg.TwistWithCovariance(twist, _floats(covariance))


def _joints(stamp_ns: int, label: str, names: Any, position: Any, effort: Any = _NONE) -> Any:
    return msg.JointState(header(stamp_ns, label), list(names), _floats(position), _NONE, effort)


def _column(message: Any, field: str = "position") -> s.Numbers:
    values = tuple(getattr(message, field).tolist())
    if len(values) != len(message.name):
        raise ValueError(f"`name` and `{field}` differ in length")
    return values


def _write_state(x: s.State, child: str = BODY) -> Any:
    pose = msg.PoseWithCovariance(_pose(x.position_m, x.orientation), _floats(x.pose_covariance))
    twist = _twist(x.velocity_mps, x.rate_rad_s, x.twist_covariance)
    return msg.Odometry(header(x.stamp_ns, WORLD), child, pose, twist)


def _read_state(m: Any) -> s.State:
    return s.State(
        stamp_of(m),
        _xyz(m.pose.pose.position),
        _xyzw(m.pose.pose.orientation),
        _xyz(m.twist.twist.linear),
        _xyz(m.twist.twist.angular),
        tuple(m.pose.covariance.tolist()),
        tuple(m.twist.covariance.tolist()),
    )


def _write_fix(x: s.Fix) -> Any:
    unknown = np.eye(6) * s.UNKNOWN
    covariance = unknown.copy()
    covariance[:3, :3] = np.reshape(x.covariance, (3, 3))
    pose, twist = tuple(covariance.flat), tuple(unknown.flat)
    state = s.State(x.stamp_ns, x.position_m, (0.0, 0.0, 0.0, 1.0), s.ZERO, s.ZERO, pose, twist)
    return _write_state(state, x.transponder)


def _read_fix(m: Any) -> s.Fix:
    covariance = tuple(m.pose.covariance.reshape(6, 6)[:3, :3].ravel().tolist())
    return s.Fix(stamp_of(m), m.child_frame_id, _xyz(m.pose.pose.position), covariance)


def _write_attitude(x: s.Attitude) -> Any:
    zero, absent = msg.Vector3(*s.ZERO), _floats([-1] + [0] * 8)
    turn, covariance = msg.Quaternion(*x.orientation), np.diag(_floats(x.variance)).ravel()
    gyros = zero, absent
    if x.rate_rad_s is not None:
        gyros = msg.Vector3(*x.rate_rad_s), np.diag(_floats(x.rate_variance)).ravel()
    return msg.Imu(header(x.stamp_ns, BODY), turn, covariance, *gyros, zero, absent)


def _read_attitude(m: Any) -> s.Attitude:
    if m.orientation_covariance[0] == -1:
        raise ValueError("the Imu message holds no orientation")
    variance = tuple(m.orientation_covariance[::4].tolist())
    if m.angular_velocity_covariance[0] == -1:
        return s.Attitude(stamp_of(m), _xyzw(m.orientation), variance)
    gyros = _xyz(m.angular_velocity), tuple(m.angular_velocity_covariance[::4].tolist())
    return s.Attitude(stamp_of(m), _xyzw(m.orientation), variance, *gyros)


def _write_velocity(x: s.Velocity) -> Any:
    covariance = np.diag([*x.variance, s.UNKNOWN, s.UNKNOWN, s.UNKNOWN]).ravel()
    twist = _twist(x.velocity_mps, s.ZERO, covariance)
    return msg.TwistWithCovarianceStamped(header(x.stamp_ns, BODY), twist)


def _read_velocity(m: Any) -> s.Velocity:
    variance = tuple(m.twist.covariance[:15:7].tolist())
    return s.Velocity(stamp_of(m), _xyz(m.twist.twist.linear), variance)


def _read_pose(m: Any) -> s.Pose:
    if m.header.frame_id.rpartition("/")[2] not in ("", WORLD):
        raise ValueError(f"the frame is '{m.header.frame_id}', not '{WORLD}'")
    return s.Pose(stamp_of(m), _xyz(m.pose.position), _xyzw(m.pose.orientation))


def _write_wrench(x: s.Wrench) -> Any:
    wrench = msg.Wrench(msg.Vector3(*x.values[:3]), msg.Vector3(*x.values[3:]))
    return msg.WrenchStamped(header(x.stamp_ns, BODY), wrench)


def _write_orders(x: s.Orders) -> Any:
    stamp_ns, frame, names, rows = orders.tabulate(x)
    rest = _NONE, _NONE, _NONE, msg.Duration(0, 0)
    points = [msg.JointTrajectoryPoint(_floats(row), *rest) for row in rows]
    return msg.JointTrajectory(header(stamp_ns, frame), names, points)


def _read_orders(m: Any) -> s.Orders:
    rows = [point.positions.tolist() for point in m.points]
    return orders.from_table(stamp_of(m), m.header.frame_id, rows)


def _write_health(x: s.Health) -> Any:
    details = [msg.KeyValue(*pair) for pair in x.details]
    status = msg.DiagnosticStatus(int(x.level), x.name, x.message, "", details)
    return msg.DiagnosticArray(header(x.stamp_ns), [status])


def _read_health(m: Any) -> s.Health:
    (status,) = m.status
    details = tuple((pair.key, pair.value) for pair in status.values)
    return s.Health(stamp_of(m), status.name, s.Level(status.level), status.message, details)


def _write_joystick(x: s.Joystick) -> Any:
    return msg.Joy(header(x.stamp_ns), np.array(x.axes, np.float32), np.array(x.buttons, np.int32))


def _write_battery(x: s.Battery) -> Any:
    unmeasured, cells = [math.nan] * 5, np.empty(0, np.float32)
    return msg.BatteryState(
        header(x.stamp_ns),
        x.voltage_v,
        *unmeasured,
        x.fraction,
        0,
        0,
        0,
        True,
        cells,
        cells,
        "",
        "",
    )


def _write_altitude(x: s.Altitude) -> Any:
    return msg.Range(header(x.stamp_ns, BODY), 0, 0.0, 0.0, 0.0, x.range_m, 0.0)


def _read_altitude(m: Any) -> s.Altitude:
    """A range outside the message's limits, where it states any, is no echo."""
    outside = m.max_range > m.min_range and not m.min_range <= m.range <= m.max_range
    return s.Altitude(stamp_of(m), math.nan if outside else m.range)


def _write_bytes(x: s.Bytes) -> Any:
    return msg.UInt8MultiArray(msg.MultiArrayLayout([], 0), np.frombuffer(x.data, np.uint8))


def _write_shape(x: s.Shape) -> Any:
    head = header(x.stamp_ns, WORLD)
    return msg.Path(head, [msg.PoseStamped(head, _pose(point)) for point in x.points_m])


@dataclass(frozen=True)
class _Form:
    type_name: str
    write: Callable[[Any], Any]
    read: Callable[[Any], s.Signal]


_FORMS: dict[type, _Form] = {
    s.Ranges: _Form(
        "sensor_msgs/msg/JointState",
        lambda x: _joints(x.stamp_ns, x.transponder, x.beacons, x.ranges_m),
        lambda m: s.Ranges(stamp_of(m), m.header.frame_id, tuple(m.name), _column(m)),
    ),
    s.Values: _Form(
        "sensor_msgs/msg/JointState",
        lambda x: _joints(x.stamp_ns, x.label, x.names, x.values),
        lambda m: s.Values(stamp_of(m), tuple(m.name), _column(m), m.header.frame_id),
    ),
    s.Thrust: _Form(
        "sensor_msgs/msg/JointState",
        lambda x: _joints(x.stamp_ns, "", x.names, x.throttle, _floats(x.force_n)),
        lambda m: s.Thrust(stamp_of(m), tuple(m.name), _column(m, "effort"), _column(m)),
    ),
    s.Depth: _Form(
        "geometry_msgs/msg/PointStamped",
        lambda x: msg.PointStamped(header(x.stamp_ns, WORLD), msg.Point(0.0, 0.0, x.z_m)),
        lambda m: s.Depth(stamp_of(m), m.point.z),
    ),
    s.Pose: _Form(
        "geometry_msgs/msg/PoseStamped",
        lambda x: msg.PoseStamped(header(x.stamp_ns, WORLD), _pose(x.position_m, x.orientation)),
        _read_pose,
    ),
    s.Wrench: _Form(
        "geometry_msgs/msg/WrenchStamped",
        _write_wrench,
        lambda m: s.Wrench(stamp_of(m), _xyz(m.wrench.force) + _xyz(m.wrench.torque)),
    ),
    s.Joystick: _Form(
        "sensor_msgs/msg/Joy",
        _write_joystick,
        lambda m: s.Joystick(stamp_of(m), tuple(m.axes.tolist()), tuple(m.buttons.tolist())),
    ),
    s.Battery: _Form(
        "sensor_msgs/msg/BatteryState",
        _write_battery,
        lambda m: s.Battery(stamp_of(m), m.voltage, m.percentage),
    ),
    s.Shape: _Form(
        "nav_msgs/msg/Path",
        _write_shape,
        lambda m: s.Shape(stamp_of(m), tuple(_xyz(p.pose.position) for p in m.poses)),
    ),
    s.Flag: _Form("std_msgs/msg/Bool", lambda x: msg.Bool(x.on), lambda m: s.Flag(bool(m.data))),
    s.Bytes: _Form("std_msgs/msg/UInt8MultiArray", _write_bytes, lambda m: s.Bytes(bytes(m.data))),
    s.State: _Form("nav_msgs/msg/Odometry", _write_state, _read_state),
    s.Altitude: _Form("sensor_msgs/msg/Range", _write_altitude, _read_altitude),
    s.Fix: _Form("nav_msgs/msg/Odometry", _write_fix, _read_fix),
    s.Attitude: _Form("sensor_msgs/msg/Imu", _write_attitude, _read_attitude),
    s.Velocity: _Form(
        "geometry_msgs/msg/TwistWithCovarianceStamped", _write_velocity, _read_velocity
    ),
    s.Orders: _Form("trajectory_msgs/msg/JointTrajectory", _write_orders, _read_orders),
    s.Health: _Form("diagnostic_msgs/msg/DiagnosticArray", _write_health, _read_health),
}


def type_name(kind: type) -> str:
    """The message type that carries a class of signal."""
    return _FORMS[CARRIED[kind][0] if kind in CARRIED else kind].type_name


def _carrier(signal: s.Signal) -> s.Signal:
    return CARRIED[type(signal)][1](signal) if type(signal) in CARRIED else signal


def write_out(signal: s.Signal) -> bytes:
    """The same bytes as `encode`, always through the message library."""
    signal = _carrier(signal)
    return serialize(_FORMS[type(signal)].write(signal))


_STATES = CdrTemplates(lambda t, p, q, pose, v, w, c: s.State(t, p, q, v, w, pose, c), write_out)
_VALUES = CdrTemplates(lambda t, names, label, x: s.Values(t, names, x, label), write_out)
_THRUSTS = CdrTemplates(lambda t, names, u, force: s.Thrust(t, names, force, u), write_out)
_DEPTHS = CdrTemplates(lambda t, z: s.Depth(t, *z), write_out)
_RANGES, _WRENCHES, _ATTITUDES, _VELOCITIES = (
    CdrTemplates(kind, write_out) for kind in (s.Ranges, s.Wrench, s.Attitude, s.Velocity)
)
_SECOND, _MOST_LEARNT_BYTES = 1_000_000_000, 4096

# Each of these fills a template in one call, which is most of the cost of recording a signal.


def _quick_state(x: s.State) -> Any:
    pack, head, a, b, c, d, e, f, end = _STATES.parts((), 3, 4, 36, 3, 3, 36)
    return pack(
        head, *divmod(x.stamp_ns, _SECOND),
        a, *x.position_m, b, *x.orientation, c, *x.pose_covariance,
        d, *x.velocity_mps, e, *x.rate_rad_s, f, *x.twist_covariance, end,
    )  # fmt: skip


def _quick_values(x: s.Values) -> Any:
    pack, head, a, end = _VALUES.parts((x.names, x.label), len(x.values))
    return pack(head, *divmod(x.stamp_ns, _SECOND), a, *x.values, end)


def _quick_thrust(x: s.Thrust) -> Any:
    pack, head, a, b, end = _THRUSTS.parts((x.names,), len(x.throttle), len(x.force_n))
    return pack(head, *divmod(x.stamp_ns, _SECOND), a, *x.throttle, b, *x.force_n, end)


def _quick_depth(x: s.Depth) -> Any:
    pack, head, a, end = _DEPTHS.parts((), 1)
    return pack(head, *divmod(x.stamp_ns, _SECOND), a, x.z_m, end)


def _quick_ranges(x: s.Ranges) -> Any:
    pack, head, a, end = _RANGES.parts((x.transponder, x.beacons), len(x.ranges_m))
    return pack(head, *divmod(x.stamp_ns, _SECOND), a, *x.ranges_m, end)


def _quick_wrench(x: s.Wrench) -> Any:
    pack, head, a, end = _WRENCHES.parts((), 6)
    return pack(head, *divmod(x.stamp_ns, _SECOND), a, *x.values, end)


def _quick_attitude(x: s.Attitude) -> Any:
    stamp = divmod(x.stamp_ns, _SECOND)
    if x.rate_rad_s is None:
        pack, head, a, b, end = _ATTITUDES.parts((), 4, 3)
        return pack(head, *stamp, a, *x.orientation, b, *x.variance, end)
    pack, head, a, b, c, d, end = _ATTITUDES.parts((), 4, 3, 3, 3)
    gyros = c, *x.rate_rad_s, d, *x.rate_variance
    return pack(head, *stamp, a, *x.orientation, b, *x.variance, *gyros, end)


def _quick_velocity(x: s.Velocity) -> Any:
    pack, head, a, b, end = _VELOCITIES.parts((), 3, 3)
    return pack(head, *divmod(x.stamp_ns, _SECOND), a, *x.velocity_mps, b, *x.variance, end)


def _quick_carried(x: s.Signal) -> bytes:
    return encode(CARRIED[type(x)][1](x))


_QUICK: dict[type, Callable[[Any], bytes]] = {
    s.State: _quick_state,
    s.Values: _quick_values,
    s.Thrust: _quick_thrust,
    s.Depth: _quick_depth,
    s.Ranges: _quick_ranges,
    s.Wrench: _quick_wrench,
    s.Attitude: _quick_attitude,
    s.Velocity: _quick_velocity,
    s.Health: cdr_direct.write_health,
    s.Orders: lambda x: cdr_direct.write_trajectory(*orders.tabulate(x)),
    **dict.fromkeys(CARRIED, _quick_carried),
}
_QUICK_READ: dict[type, Callable[[bytes], s.Signal | None]] = {
    s.Health: cdr_direct.read_health,
    s.Orders: lambda data: (
        (table := cdr_direct.read_trajectory(data)) and orders.from_table(*table)
    ),
    s.State: _STATES.read,
    s.Values: _VALUES.read,
    s.Thrust: _THRUSTS.read,
    s.Depth: _DEPTHS.read,
    s.Ranges: _RANGES.read,
    s.Wrench: _WRENCHES.read,
    s.Velocity: _VELOCITIES.read,
}


def encode(signal: s.Signal) -> bytes:
    """A signal as the CDR bytes of its message."""
    return _QUICK.get(type(signal), write_out)(signal)


def decode(kind: type, data: bytes) -> Any:
    """The signal of class `kind` in a message. `ValueError` if the message cannot be one."""
    if kind in CARRIED:
        carrier, _, unpack = CARRIED[kind]
        return unpack(decode(carrier, data))
    if kind in _QUICK_READ and (signal := _QUICK_READ[kind](data)):
        return signal
    signal = read_out(kind, data)
    if kind in _QUICK_READ and len(data) <= _MOST_LEARNT_BYTES:
        encode(signal)  # Makes a template, by which the next message like this is read.
    return signal


def state_table(messages: Sequence[bytes]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The stamps of many `State` messages, and a row of numbers for each.

    A row has position, orientation, the pose's covariance, velocity, rate and their covariance.
    """
    _quick_state(s.State(0, s.ZERO, (0.0, 0.0, 0.0, 1.0)))  # Makes the template.
    table = _STATES.read_table(messages)
    table = table or _STATES.read_table([encode(read_out(s.State, data)) for data in messages])
    return table or (np.empty(0, np.int64), np.empty((0, 85)))


def force_table(messages: Sequence[bytes], names: Sequence[str]) -> NDArray[np.float64]:
    """The force of each named thruster in many `Thrust` messages, and NaN where it is absent."""
    named = messages and decode(s.Thrust, messages[0]).names == tuple(names)
    if named and (table := _THRUSTS.read_table(messages)):
        return table[1][:, len(names) :]
    thrusts = (decode(s.Thrust, data) for data in messages)
    forces = (dict(zip(x.names, x.force_n, strict=True)) for x in thrusts)
    rows = [[force.get(name, math.nan) for name in names] for force in forces]
    return _floats(rows).reshape(len(messages), len(names))


def read_out(kind: type, data: bytes) -> Any:
    """As `decode` for a class that no other carries, always through the message library."""
    form = _FORMS[kind]
    return form.read(deserialize(data, form.type_name))
