"""Where the controlled point should be, from the supervisor's orders."""

import math
from collections import deque

from moonpool.control.ship.setup import ShipSetup
from moonpool.frames import add, rotation, subtract, to_world
from moonpool.signals import ZERO, Orders, State, Vector, Waypoint, to_ns, to_s


class Goal:
    """A towed vehicle is taken along the route. One that flies the route itself is accompanied."""

    def __init__(self, setup: ShipSetup) -> None:
        self._deep, self._highest_m = setup.deep, -setup.safety.min_depth_m
        self.towed = setup.point.towed
        self._way_mps = (*setup.ship.way_mps, 0.0)
        self.ordered = not self.towed
        """Whether a route has been ordered, or the vehicle has a reference of its own."""
        self.reference: State | None = None
        self._route: deque[Waypoint] = deque()
        self._offset_m: Vector | None = None
        self._held: tuple[int, Vector] | None = None
        self._leave_ns: int | None = None

    def follow(self, orders: Orders) -> None:
        """Replace the route. With none, the point is held where it is, or kept in tow."""
        self._route, self._held, self._leave_ns = deque(orders.route), None, None
        self.ordered |= bool(orders.route)

    def release(self) -> None:
        """Forget the controlled point's offset from the vehicle."""
        self._offset_m = None

    @property
    def speed_mps(self) -> float:
        """The route's speed limit for the ship."""
        return (self._route[0].speed_mps if self.towed and self._route else 0.0) or math.inf

    def place(self, point_m: Vector, is_node: bool, lead_s: float, now_ns: int) -> Vector | None:
        """The goal `lead_s` from now, for a point that is now at `point_m`."""
        if self.towed and not self._route:
            since_ns, held_m = self._held = self._held or (now_ns, point_m)
            return add(held_m, self._way_mps, to_s(now_ns - since_ns) + lead_s)
        offset_m = self._offset(point_m, is_node)
        if offset_m is None or (self.reference is None and not self.towed):
            return None
        if self.towed or self.reference is None:
            self._move_on(subtract(point_m, offset_m), now_ns)
            vehicle_m = self._route[0].position_m
        else:
            vehicle_m = self._ahead(self.reference, lead_s)
        east, north, up = add(vehicle_m, offset_m)
        return east, north, min(up, self._highest_m)

    def _offset(self, point_m: Vector, is_node: bool) -> Vector | None:
        if self.towed and not is_node:
            return ZERO
        if is_node and self._deep.offset_m:
            return self._deep.offset_m
        if self._offset_m is None and self.reference:
            self._offset_m = subtract(point_m, self.reference.position_m)
        return self._offset_m

    def _move_on(self, vehicle_m: Vector, now_ns: int) -> None:
        stop, near_m = self._route[0], self._deep.arrival_m
        east, north, up = subtract(stop.position_m, vehicle_m)
        at_depth = self._deep.controller == "none" or abs(up) < near_m
        if self._leave_ns is None and math.hypot(east, north) < near_m and at_depth:
            self._leave_ns = now_ns + to_ns(stop.dwell_s)
        if self._leave_ns is not None and now_ns >= self._leave_ns and len(self._route) > 1:
            self._route.popleft()
            self._leave_ns = None

    def _ahead(self, reference: State, lead_s: float) -> Vector:
        """Horizontally, where the reference will be; but not past a waypoint, where it stops."""
        here = reference.position_m
        east, north, _ = to_world(rotation(reference.orientation), reference.velocity_mps)
        velocity = complex(east, north)
        if abs(velocity) > 1e-6:
            for stop in self._route:
                time_s = complex(*subtract(stop.position_m, here)[:2]) / velocity
                if time_s.real >= 0 and abs(time_s.imag * velocity) < self._deep.arrival_m:
                    lead_s = min(lead_s, time_s.real)
        return add(here, (east, north, 0.0), lead_s)
