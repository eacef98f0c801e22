"""Position from a velocity log alone, and the errors that no filter can see in its own data."""

import numpy as np

from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.estimation import state as at
from moonpool.estimation.gate_record import GateRecord
from moonpool.estimation.state import StateEstimate
from moonpool.frames import quaternion, rotation
from moonpool.signals import UNKNOWN, State, to_ns

# All assumed.
PATIENCE_S = 10.0
"""Acoustics that are fitted must be silent for this long before the vehicle does without."""
ORIGIN_SIGMA_M = 0.01
SCALE_SIGMA = 0.01
"""Of the distance that a velocity log gives."""
HIGHEST_TIDE_M = 1.0
_IDENTITY = np.eye(6)


class Origin:
    """With no acoustic position, x = y = 0 is where the thrusters first turn: the arming place."""

    def __init__(self, vehicle: Vehicle, site: Site, now_ns: int) -> None:
        fitted = vehicle.sensors
        periods_s = [site.net.round_s] if site.net and fitted.transponders else []
        periods_s += [1 / fitted.fix.rate_hz] if fitted.fix else []
        self._patience_ns = to_ns(max(PATIENCE_S, 3 * max(periods_s))) if periods_s else 0
        self._acoustics_ns = now_ns
        self._placed = self._idle = self._driven = self._lost = False
        self._shift_m = [0.0, 0.0]

    def note_thrust(self, any_thrust: bool) -> None:
        """Take a command to the thrusters."""
        self._idle = not any_thrust
        self._driven |= any_thrust and self._placed

    def note_acoustics(self, stamp_ns: int) -> None:
        """An acoustic reading has come, so a position in the site's frame may follow."""
        self._acoustics_ns = stamp_ns

    def lose(self) -> None:
        """The filter has begun again. A new origin would move every waypoint, so there is none."""
        self._lost, self._placed = self._driven, False

    def is_here(self, record: GateRecord, now_ns: int) -> bool:
        """Whether the vehicle is now at the origin, by definition."""
        if self._placed:
            return self._idle and not self._driven
        waited = now_ns - self._acoustics_ns >= self._patience_ns or not self._patience_ns
        self._placed = waited and not self._lost and record.heard(0) and record.heard(at.YAW)
        return self._placed

    @staticmethod
    def place(estimate: StateEstimate) -> None:
        """Put an estimate at the origin."""
        if not estimate.located:
            estimate.mean[:2] = 0.0
            estimate.forget([0, 1], [ORIGIN_SIGMA_M**2] * 2)

    def note_move(self, before: StateEstimate, after: StateEstimate) -> None:
        """Acoustics have moved the estimate. If it was reckoned, its origin is now known."""
        if self._placed and not before.located:
            self._shift_m = (after.mean[:2] - before.mean[:2]).tolist()

    def values(self, estimate: StateEstimate) -> dict[str, float]:
        """Its part of `observed`."""
        east, north = self._shift_m
        reckoned = self._placed and not estimate.located
        return {"dead_reckoning": reckoned, "origin_east_m": east, "origin_north_m": north}


def published(
    estimate: StateEstimate,
    now_ns: int,
    tilts: bool,
    compass: tuple[float, float],
    unseen_rad: float,
    tide_m: float,
) -> State:
    """An estimate as a signal. `compass` is that sensor's error, and its variance.

    `unseen_rad` and `tide_m` are the standard deviations of errors that have no state.
    """
    x = estimate.mean[:12].tolist()
    orientation = quaternion(*x[at.ANGLES])
    to_body = _IDENTITY.copy()
    to_body.T[:3, :3] = rotation(orientation)
    u, v, w, p, q, r = to_body.dot(x[6:]).tolist()
    pose = estimate.covariance[:6, :6].ravel().tolist()
    twist = to_body.dot(estimate.covariance[6:12, 6:12]).dot(to_body.T).ravel().tolist()
    east, north, up = x[at.POSITION]
    if not estimate.located:  # the whole track turns and stretches about the origin
        across, along = unseen_rad**2, SCALE_SIGMA**2
        pose[0] += across * north**2 + along * east**2
        pose[7] += across * east**2 + along * north**2
        pose[1] = pose[6] = pose[1] + (along - across) * east * north
    pose[14] += min(tide_m, HIGHEST_TIDE_M) ** 2
    pose[35] += compass[1]
    if compass[0]:
        orientation = quaternion(x[3], x[4], x[at.YAW] - compass[0])
    if not tilts:
        pose[21] = pose[28] = twist[21] = twist[28] = UNKNOWN
    place = east, north, up
    return State(now_ns, place, orientation, (u, v, w), (p, q, r), tuple(pose), tuple(twist))
