"""What the vehicle's instruments would report of the true state."""

import math
import random
from collections.abc import Callable, Collection
from dataclasses import dataclass

from moonpool import topics
from moonpool.config.plant import Acoustics
from moonpool.config.scenario import Scenario
from moonpool.config.site import Net
from moonpool.config.vehicle import AngleSensor, LinearSensor, VelocitySensor
from moonpool.frames import add, angles, quaternion, subtract
from moonpool.plant.rigid_body import point_of, velocity_at
from moonpool.signals import (
    UNKNOWN,
    ZERO,
    Attitude,
    Depth,
    Fix,
    Ranges,
    Signal,
    State,
    Vector,
    Velocity,
)


@dataclass(frozen=True)
class Instrument:
    """A free-running sensor."""

    name: str
    """Its key under `sensors`."""
    topic: str
    period_s: float
    read: Callable[[State], Signal | None]
    latency_s: Callable[[], float] = float


class Noise(random.Random):
    """A stream of its own for each instrument, so that changing one leaves the others alone."""

    def __init__(self, seed: str) -> None:
        super().__init__(seed)

    def vector(self, sigma: float) -> Vector:
        """Three independent Gaussian errors."""
        return self.gauss(0, sigma), self.gauss(0, sigma), self.gauss(0, sigma)


class AcousticNet:
    """Ranges with noise, dropouts and multipath. Transponders take turns, as in SHARPS."""

    def __init__(self, scenario: Scenario, net: Net) -> None:
        self._net, self._faults = net, scenario.plant.acoustics
        self._heads = {t.name: t.position_m for t in scenario.vehicle.sensors.transponders}
        self._beacons = {beacon.id: beacon.position_m for beacon in net.beacons}
        self._noise = Noise(f"{scenario.seed} ranges")
        self._pings = 0
        self.dead: Collection[str] = ()

    def next_ping(self, state: State) -> Ranges:
        """The ranges of the next ping in the net's own order."""
        beacons, turn = tuple(self._beacons), self._pings
        self._pings += 1
        if self._net.in_turn:
            turn, which = divmod(turn, len(beacons))
            beacons = (beacons[which],)
        return self.ping(state, tuple(self._heads)[turn % len(self._heads)], beacons)

    def ping(self, state: State, transponder: str, beacons: tuple[str, ...]) -> Ranges:
        """The ranges from one transponder to some beacons."""
        head = point_of(state, self._heads[transponder])
        ranges = tuple(self._range(head, beacon) for beacon in beacons)
        return Ranges(state.stamp_ns, transponder, beacons, ranges)

    def _range(self, head: Vector, beacon: str) -> float:
        noise, faults = self._noise, self._faults
        error = noise.gauss(0, self._net.noise_m)
        excess = noise.uniform(*faults.outlier_excess) * (noise.random() < faults.outliers)
        if noise.random() < faults.dropout or beacon in self.dead or beacon not in self._beacons:
            return math.nan
        return math.dist(head, self._beacons[beacon]) * faults.range_scale * (1 + excess) + error


def instruments(scenario: Scenario, net: AcousticNet | None, stream: str = "") -> list[Instrument]:
    """The vehicle's free-running sensors. `net` is None where it waits to be pinged."""
    fitted = scenario.vehicle.sensors
    acoustic_delay_s = acoustic_delay(scenario.plant.acoustics, Noise(f"{scenario.seed} timing"))
    found = []
    for name, reader in _READERS.items():
        if sensor := getattr(fitted, name):
            read = reader(sensor, Noise(f"{scenario.seed} {stream}{name}"), scenario)
            late = acoustic_delay_s if name == "fix" else float
            found.append(Instrument(name, name, 1 / sensor.rate_hz, read, late))
    if net and (site := scenario.site.net):  # last, so that a ping's tick has all that is new
        found.append(
            Instrument(
                "transponders",
                topics.RANGES,
                site.period_s,
                net.next_ping,
                lambda: site.latency_s + acoustic_delay_s(),
            )
        )
    return found


def acoustic_delay(faults: Acoustics, timing: Noise) -> Callable[[], float]:
    """Draws how late each report is."""
    return lambda: faults.delay_s + faults.jitter_s * timing.random()


def acoustic_fix(
    point: Vector, seen_from: Vector, sigma_m: float, faults: Acoustics, noise: Noise
) -> Vector | None:
    """Where a point is reported, if at all. Multipath puts it too far away."""
    position = add(point, noise.vector(sigma_m))
    if noise.random() < faults.outliers:
        position = add(position, subtract(point, seen_from), noise.uniform(*faults.outlier_excess))
    return None if noise.random() < faults.dropout else position


_Read = Callable[[State], Signal | None]


def _depth(sensor: LinearSensor, noise: Noise, _: Scenario) -> _Read:
    return lambda state: Depth(
        state.stamp_ns, point_of(state, sensor.position_m)[2] + noise.gauss(0, sensor.noise_m)
    )


def _fix(sensor: LinearSensor, noise: Noise, scenario: Scenario) -> _Read:
    faults = scenario.plant.acoustics

    def read(state: State) -> Fix | None:
        point = point_of(state, sensor.position_m)
        position = acoustic_fix(point, ZERO, sensor.noise_m, faults, noise)
        return Fix(state.stamp_ns, "", position) if position else None

    return read


def _attitude(sensor: AngleSensor, noise: Noise, _: Scenario) -> _Read:
    sigma = math.radians(sensor.noise_deg)
    return lambda state: Attitude(
        state.stamp_ns, quaternion(*add(angles(state.orientation), noise.vector(sigma))), ZERO
    )


def _heading(sensor: AngleSensor, noise: Noise, _: Scenario) -> _Read:
    sigma = math.radians(sensor.noise_deg)
    return lambda state: Attitude(
        state.stamp_ns,
        quaternion(0.0, 0.0, angles(state.orientation)[2] + noise.gauss(0, sigma)),
        (UNKNOWN, UNKNOWN, 0.0),
    )


def _velocity(sensor: VelocitySensor, noise: Noise, _: Scenario) -> _Read:
    return lambda state: Velocity(
        state.stamp_ns, add(velocity_at(state, sensor.position_m), noise.vector(sensor.noise_mps))
    )


_READERS: dict[str, Callable[..., _Read]] = {
    topics.DEPTH: _depth,
    topics.HEADING: _heading,
    topics.ATTITUDE: _attitude,
    topics.VELOCITY: _velocity,
    topics.FIX: _fix,
}
