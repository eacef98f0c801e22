"""The state of a vehicle in flight, from its sensors and no model of its forces.

The default observer knows thrusters and drag, but neither lift nor a tow, which dominate here.
"""

import math
from collections.abc import Callable

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.vehicle import Vehicle
from moonpool.estimation.ekf import EkfSettings
from moonpool.estimation.gating import Gated, RejectionRun, test_ratio
from moonpool.estimation.validation import CLOCK_ERROR_NS, is_valid
from moonpool.frames import angles, cross, rotation, subtract, to_body, to_world, wrap
from moonpool.signals import (
    UNKNOWN,
    ZERO,
    Attitude,
    Depth,
    Fix,
    Signal,
    State,
    Values,
    Velocity,
    to_ns,
    to_s,
)

# All assumed.
WANDER_MPS = 0.2
"""How far the velocity may change in a second."""
START_SPEED_MPS = 10.0


class Track:
    """A Kalman filter of position and velocity along one axis."""

    def __init__(self, gate_sigmas: float) -> None:
        self._gate = gate_sigmas
        self.position_m = self.velocity_mps = 0.0
        self.variance, self._mixed, self._speed_variance = math.inf, 0.0, START_SPEED_MPS**2
        self._runs = {"position": RejectionRun(), "velocity": RejectionRun()}
        self._to_reset: set[str] = set()
        self.gated = Gated(0.0, "", 0.0, 0.0)
        """What the gate made of the last reading."""

    def predict(self, dt: float) -> None:
        """Advance the estimate by `dt` seconds."""
        noise = WANDER_MPS**2 * dt
        self.position_m += self.velocity_mps * dt
        self.variance += dt * (2 * self._mixed + dt * (self._speed_variance + noise / 3))
        self._mixed += dt * (self._speed_variance + noise / 2)
        self._speed_variance += noise

    def locate(self, position_m: float, variance: float, age_s: float) -> bool:
        """Take a position that was true `age_s` ago, and say whether it was accepted."""
        variance += WANDER_MPS**2 * age_s**3 / 3
        if self.variance == math.inf or "position" in self._to_reset:
            self.position_m = position_m + age_s * self.velocity_mps
            self._to_reset.discard("position")
            self._mixed, self.gated = age_s * self._speed_variance, Gated(0.0, "", 0.0, variance)
            self.variance = variance + age_s * self._mixed
            return True
        return self._fuse("position", 1.0, -age_s, position_m, variance)

    def correct_velocity(self, velocity_mps: float, variance: float, age_s: float) -> None:
        """Take a velocity."""
        if "velocity" in self._to_reset:
            self._to_reset.discard("velocity")
            self._speed_variance += (velocity_mps - self.velocity_mps) ** 2
        self._fuse("velocity", 0.0, 1.0, velocity_mps, variance + WANDER_MPS**2 * age_s)

    def _fuse(self, kind: str, a: float, b: float, measured: float, variance: float) -> bool:
        """The measurement is a · position + b · velocity."""
        of_position = (a * self.variance if a else 0.0) + b * self._mixed
        of_velocity = a * self._mixed + b * self._speed_variance
        spread = a * of_position + b * of_velocity + variance
        innovation = measured - a * self.position_m - b * self.velocity_mps
        self.gated = Gated(test_ratio(innovation, spread, self._gate), kind, innovation, spread)
        if self._runs[kind].note(self.gated.ratio <= 1, innovation, 0):
            self._to_reset.add(kind)
        if self.gated.ratio > 1:
            return False
        self.position_m += of_position * innovation / spread
        self.velocity_mps += of_velocity * innovation / spread
        self.variance -= of_position**2 / spread
        self._mixed -= of_position * of_velocity / spread
        self._speed_variance -= of_velocity**2 / spread
        return True


class Navigator(Block):
    """An attitude causes an estimate. `named` gives this vehicle's name for each topic."""

    INPUTS = (topics.FIX, topics.DEPTH, topics.ATTITUDE, topics.VELOCITY)

    def __init__(
        self, settings: EkfSettings, vehicle: Vehicle, rate_hz: float, named: Callable[[str], str]
    ) -> None:
        self._fitted, self._named = vehicle.sensors, named
        self._settings = settings
        self._period_ns = to_ns(1 / rate_hz)
        self._tracks = [Track(self._settings.gate_sigmas) for _ in range(3)]
        self._attitude: Attitude | None = None
        self._rate_rad_s = ZERO
        self._early: dict[str, Signal] = {}
        """The newest of each sensor, until there is an attitude to turn its lever arm."""
        self._inflation: dict[str, float] = {}
        self._status: dict[str, float] = {}
        self._heard_ns: dict[str, int] = {}
        self._time_ns = self._reported_ns = 0

    def inflate(self, topic: str, factor: float) -> None:
        """Multiply a sensor's standard deviation by `factor`."""
        self._inflation[topic] = factor**2

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        age_s = to_s(now_ns - signal.stamp_ns)
        if not isinstance(signal, Attitude | Depth | Fix | Velocity) or not is_valid(signal):
            return []
        if not -to_s(CLOCK_ERROR_NS) < age_s < self._settings.horizon_s:
            return []
        self._predict(now_ns)
        if isinstance(signal, Attitude):
            self._turn(signal)
            early, self._early = self._early, {}
            for name, waiting in early.items():
                self.handle(name, waiting, now_ns)
            return (
                self._report(now_ns) if now_ns - self._reported_ns > 0.6 * self._period_ns else []
            )
        if self._attitude is None:
            self._early[topic] = signal
        elif isinstance(signal, Velocity):
            self._take_velocity(signal, self._attitude, max(age_s, 0.0))
        else:
            self._locate(signal, self._attitude, max(age_s, 0.0))
        return []

    def tick(self, now_ns: int) -> Outputs:
        self.wake_ns = now_ns + self._period_ns
        self._predict(now_ns)
        return self._report(now_ns)

    def _predict(self, now_ns: int) -> None:
        if self._time_ns and now_ns > self._time_ns:
            for track in self._tracks:
                track.predict(to_s(now_ns - self._time_ns))
        self._time_ns = now_ns

    def _turn(self, attitude: Attitude) -> None:
        before = self._attitude
        if max(attitude.variance) >= UNKNOWN or (before and attitude.stamp_ns <= before.stamp_ns):
            return
        self._attitude, self._heard_ns["heading_age_s"] = attitude, attitude.stamp_ns
        if before:
            dt, now = to_s(attitude.stamp_ns - before.stamp_ns), angles(attitude.orientation)
            roll, pitch, yaw = (
                wrap(turn) / dt for turn in subtract(now, angles(before.orientation))
            )
            sin, cos, level = math.sin(now[0]), math.cos(now[0]), yaw * math.cos(now[1])
            self._rate_rad_s = (
                roll - yaw * math.sin(now[1]),
                pitch * cos + level * sin,
                level * cos - pitch * sin,
            )

    def _take_velocity(self, signal: Velocity, attitude: Attitude, age_s: float) -> None:
        if (sensor := self._fitted.velocity) is None:
            return
        if (variance := max(signal.variance) or sensor.noise_mps**2) >= UNKNOWN:
            return
        variance *= self._inflation.get(topics.VELOCITY, 1.0)
        centre = subtract(signal.velocity_mps, cross(self._rate_rad_s, sensor.position_m))
        world = to_world(rotation(attitude.orientation), centre)
        for track, velocity_mps in zip(self._tracks, world, strict=True):
            track.correct_velocity(velocity_mps, variance, age_s)
        self._note(topics.VELOCITY, self._tracks)

    def _note(self, topic: str, tracks: list[Track]) -> None:
        """Keep the gate's status of a sensor, under the same names as the default observer."""
        worst, status = max(track.gated for track in tracks), self._status
        status[f"{topic} innovation"], status[f"{topic} variance"] = (
            worst.innovation,
            worst.variance,
        )
        status[f"{topic} test_ratio"] = worst.ratio
        for count, counts in (("fused", worst.ratio <= 1), ("rejected", worst.ratio > 1)):
            status[f"{topic} {count}"] = status.get(f"{topic} {count}", 0) + counts

    def _locate(self, signal: Depth | Fix, attitude: Attitude, age_s: float) -> None:
        if isinstance(signal, Depth):
            name, sensor, given = "depth_age_s", self._fitted.depth, {2: (signal.z_m, 0.0)}
        elif signal.transponder in ("", "base_link"):
            name, sensor = "position_age_s", self._fitted.fix
            given = {i: (signal.position_m[i], signal.covariance[4 * i]) for i in (0, 1)}
        else:
            return
        if sensor is None:
            return
        arm = to_world(rotation(attitude.orientation), sensor.position_m)
        topic = topics.DEPTH if isinstance(signal, Depth) else topics.FIX
        scale = self._inflation.get(topic, 1.0)
        accepted = [
            variance < UNKNOWN
            and self._tracks[i].locate(
                value - arm[i], scale * (variance or sensor.noise_m**2), age_s
            )
            for i, (value, variance) in given.items()
        ]
        self._note(topic, [self._tracks[i] for i in given])
        if all(accepted):
            self._heard_ns[name] = signal.stamp_ns

    def _report(self, now_ns: int) -> Outputs:
        if self._attitude is None or self._fitted.attitude is None:
            return []
        self._reported_ns, self.wake_ns = now_ns, now_ns + self._period_ns * 5 // 4
        east, north, up = self._tracks
        orientation, covariance = self._attitude.orientation, [0.0] * 36
        covariance[::7] = [min(track.variance, UNKNOWN) for track in self._tracks] + [
            math.radians(self._fitted.attitude.noise_deg) ** 2
        ] * 3
        state = State(
            now_ns,
            (east.position_m, north.position_m, up.position_m),
            orientation,
            to_body(rotation(orientation), [track.velocity_mps for track in self._tracks]),
            self._rate_rad_s,
            tuple(covariance),
        )
        ages = {
            name: to_s(now_ns - self._heard_ns[name]) if name in self._heard_ns else math.inf
            for name in ("position_age_s", "depth_age_s", "heading_age_s")
        }
        return [
            (self._named(topics.OBSERVED), Values.of(now_ns, ages | self._status)),
            (self._named(topics.ESTIMATE), state),
        ]
