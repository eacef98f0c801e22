"""The ranging block: pings to a pose of the vehicle, from the net alone."""

import math
from itertools import chain

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.site import Net, Water
from moonpool.config.vehicle import Sensors
from moonpool.estimation.multilateration import NoFix, Solution, solve
from moonpool.estimation.validation import BEYOND_ANY_SEA, is_valid
from moonpool.frames import add, angles, quaternion, rotation, scale, subtract, to_world
from moonpool.signals import (
    UNKNOWN,
    ZERO,
    Attitude,
    Depth,
    Health,
    Level,
    Ranges,
    Signal,
    State,
    Vector,
    to_ns,
    to_s,
)

_REPORT_NS = to_ns(1.0)
_NOTHING_KNOWN = tuple(0.0 if i % 7 else UNKNOWN for i in range(36))


def share_at_rest(net: Net | None, speed_mps: float) -> float:
    """Of the pose's standard deviation, what is not due to motion while the beacons take turns."""
    if net is None or not net.in_turn:
        return 1.0
    return net.noise_m / math.hypot(net.noise_m, speed_mps * net.round_s / math.sqrt(12))


class Ranging(Block):
    """Heading comes from a compass if there is one, or else from two transponders.

    Two transponders are ranged on alternate cycles, so their pose is half a cycle old, and is
    stamped so (Morrison 1994, section 3.3.4).
    """

    INPUTS = (topics.ATTITUDE, topics.HEADING, topics.DEPTH, topics.RANGES)

    def __init__(
        self, sensors: Sensors, net: Net, water: Water, speed_mps: float, timeout_s: float
    ) -> None:
        self._net, self._sensors = net, sensors
        self._beacons = {beacon.id: beacon.position_m for beacon in net.beacons}
        self._levers = {head.name: head.position_m for head in sensors.transponders}
        self._speed_mps = speed_mps + water.current_sigma_mps
        self._scale_sigma = water.sound_speed_sigma_mps / water.sound_speed_mps
        self._fresh_ns = to_ns(timeout_s)
        self._latest: dict[str, dict[str, tuple[int, float]]] = {name: {} for name in self._levers}
        self._heads: dict[str, tuple[int, Solution]] = {}
        self._depth: Depth | None = None
        self._attitude: Attitude | None = None
        self._problem = "no ping has been heard"
        self._fixed_ns: int | None = None

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Depth) and is_valid(signal):
            self._depth = signal
        elif isinstance(signal, Attitude) and is_valid(signal) and signal.variance[2] < UNKNOWN:
            self._attitude = signal
        elif isinstance(signal, Ranges):
            try:
                pose = self._pose(signal, now_ns)
            except NoFix as problem:
                self._problem = str(problem)
            else:
                if self._fixed_ns is None:
                    self.wake_ns = now_ns  # to withdraw the first report's warning
                self._fixed_ns, self._problem = now_ns, "the net has gone silent"
                return [(topics.NET_POSE, pose)]
        return []

    def tick(self, now_ns: int) -> Outputs:
        self.wake_ns = now_ns + _REPORT_NS
        patience_ns = max(_REPORT_NS, to_ns(3 * self._net.round_s))
        if self._fixed_ns is not None and now_ns - self._fixed_ns <= patience_ns:
            return [(topics.HEALTH, Health(now_ns, "ranging", Level.OK, "fixing"))]
        return [(topics.HEALTH, Health(now_ns, "ranging", Level.WARN, self._problem))]

    def _pose(self, ping: Ranges, now_ns: int) -> State:
        name = ping.transponder or next(iter(self._levers))
        if name not in self._levers:
            raise NoFix(f"transponder '{name}' is not in the vehicle file")
        attitude = self._attitude
        if attitude and now_ns - attitude.stamp_ns > self._fresh_ns:
            attitude = None
        tilt = angles(attitude.orientation) if attitude else ZERO
        stamp_ns, head = self._heads[name] = self._fix_head(name, ping, tilt, now_ns)
        if attitude is None and len(self._levers) == 2:
            return self._pose_from_pair()
        lever, spread = self._levers[name], list(chain(*head.covariance))
        if attitude is None:  # the body is somewhere on a circle about the transponder
            for i in (0, 4):
                spread[i] += (lever[0] ** 2 + lever[1] ** 2) / 2
            lever = (0.0, 0.0, lever[2])
        compass = self._sensors.attitude or self._sensors.heading
        yaw_variance = math.radians(compass.noise_deg) ** 2 if attitude and compass else UNKNOWN
        return _state(stamp_ns, head.position_m, lever, tilt, spread, yaw_variance)

    def _fix_head(self, name: str, ping: Ranges, tilt: Vector, now_ns: int) -> tuple[int, Solution]:
        latest = self._latest[name]
        for beacon, range_m in zip(ping.beacons, ping.ranges_m, strict=True):
            if beacon in self._beacons and 0 < range_m < BEYOND_ANY_SEA:
                latest[beacon] = ping.stamp_ns, range_m
        # Where beacons take turns, a fix needs a whole round, during which the vehicle moves.
        span_s = 1.5 * self._net.round_s * len(self._levers) if self._net.in_turn else 0.0
        recent = {
            beacon: heard
            for beacon, heard in sorted(latest.items())
            if abs(ping.stamp_ns - heard[0]) <= to_ns(span_s + self._net.period_s / 2)
        }
        stamp_ns = sum(stamp for stamp, _ in recent.values()) // max(len(recent), 1)
        sigmas = tuple(
            math.hypot(
                self._net.noise_m, self._scale_sigma * r, self._speed_mps * to_s(stamp - stamp_ns)
            )
            for stamp, r in recent.values()
        )
        beacons = tuple(self._beacons[beacon] for beacon in recent)
        ranges = tuple(range_m for _, range_m in recent.values())
        z_m = self._head_z(name, tilt, stamp_ns, now_ns)
        return stamp_ns, solve(beacons, ranges, sigmas, z_m, self._net.side)

    def _head_z(
        self, name: str, tilt: Vector, stamp_ns: int, now_ns: int
    ) -> tuple[float, float] | None:
        depth, sensor = self._depth, self._sensors.depth
        if not depth or not sensor or now_ns - depth.stamp_ns > self._fresh_ns:
            return None
        between = subtract(self._levers[name], sensor.position_m)
        moved_m = self._speed_mps * to_s(depth.stamp_ns - stamp_ns)
        z_m = depth.z_m + to_world(rotation(quaternion(*tilt)), between)[2]
        return z_m, math.hypot(sensor.noise_m, moved_m)

    def _pose_from_pair(self) -> State:
        if len(self._heads) < 2:
            raise NoFix("only one transponder has a fix")
        (fore_ns, fore), (aft_ns, aft) = (self._heads[name] for name in self._levers)
        gap_s = abs(to_s(fore_ns - aft_ns))
        if gap_s > 1.5 * self._net.round_s:
            raise NoFix("only one transponder has a fix")
        fore_lever, aft_lever = self._levers.values()
        built = subtract(fore_lever, aft_lever)
        seen = subtract(fore.position_m, aft.position_m)
        covariance = [v for rows in map(add, fore.covariance, aft.covariance) for v in rows]
        yaw = math.atan2(seen[1], seen[0]) - math.atan2(built[1], built[0])
        error_m = math.dist(seen, to_world(rotation(quaternion(0.0, 0.0, yaw)), built))
        if error_m > 5 * math.sqrt(sum(covariance[::4])) + 2 * self._speed_mps * gap_s:
            raise NoFix("the transponders' fixes do not match their spacing on the vehicle")
        across = (covariance[0] + covariance[4]) / 2 + (self._speed_mps * gap_s / 2) ** 2
        return _state(
            (fore_ns + aft_ns) // 2,
            scale(add(fore.position_m, aft.position_m), 0.5),
            scale(add(fore_lever, aft_lever), 0.5),
            (0.0, 0.0, yaw),
            [v / 4 for v in covariance],
            across / (built[0] ** 2 + built[1] ** 2),
        )


def _state(
    stamp_ns: int,
    point: Vector,
    lever: Vector,
    tilt: Vector,
    spread: list[float],
    yaw_variance: float,
) -> State:
    orientation = quaternion(*tilt)
    origin = subtract(point, to_world(rotation(orientation), lever))
    pose = [*spread[:3], *ZERO, *spread[3:6], *ZERO, *spread[6:], *ZERO, *_NOTHING_KNOWN[18:35]]
    return State(stamp_ns, origin, orientation, ZERO, ZERO, (*pose, yaw_variance), _NOTHING_KNOWN)
