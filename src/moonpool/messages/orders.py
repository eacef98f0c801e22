"""`Orders` as a JointTrajectory: the modes are its frame's name, and each waypoint is a point."""

from collections.abc import Sequence

from moonpool import signals as s
from moonpool.messages.cdr_direct import Rows

_ROUTE_FIELDS = ["x_m", "y_m", "z_m", "yaw_rad", "speed_mps", "dwell_s"]
_PATH_FIELDS = ["altitude_m", "pass_m", "facing", "point_x_m", "point_y_m"]
"""These follow only in a route that uses one of them."""


def tabulate(x: s.Orders) -> tuple[int, str, list[str], Rows]:
    """The stamp, the frame, the joints' names and the points' positions."""
    extras = [(w.altitude_m, w.pass_m, w.facing, *w.point_m) for w in x.route]
    names = _ROUTE_FIELDS + _PATH_FIELDS * any(map(any, extras))
    rows = [
        (*w.position_m, w.yaw_rad, w.speed_mps, w.dwell_s, *extra)[: len(names)]
        for w, extra in zip(x.route, extras, strict=True)
    ]
    return x.stamp_ns, f"{x.mode.value} {x.by.value}" if x.by else x.mode.value, names, rows


def from_table(stamp_ns: int, frame: str, rows: Rows) -> s.Orders:
    """The orders that `tabulate` was given."""
    route, (mode, _, by) = tuple(map(_read_waypoint, rows)), frame.partition(" ")
    return s.Orders(stamp_ns, s.Mode(mode), route, s.Mode(by) if by else None)


def _read_waypoint(row: Sequence[float]) -> s.Waypoint:
    x, y, z, yaw, speed, dwell, altitude, within, facing, east, north = (*row, *[0.0] * 7)[:11]
    faces = s.Facing(facing), (east, north)  # type: ignore[arg-type]
    return s.Waypoint((x, y, z), yaw, speed, dwell, altitude, within, *faces)
