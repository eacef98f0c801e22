"""Acoustic heads on the vehicle, which range the beacons of the site's net."""

import math
from collections import defaultdict
from typing import Annotated, Any

from pydantic import AfterValidator, Field
from pydantic.fields import FieldInfo

from moonpool import topics
from moonpool.components import register
from moonpool.config.schema import Name, Settings, Triple, require_unique
from moonpool.config.site import Net, Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation import state as at
from moonpool.estimation.measurement import (
    ACOUSTIC_NOISE_RANGE,
    FIX_MEMORY_S,
    LeverArm,
    MeasurementModel,
    Rows,
    SensorError,
)
from moonpool.estimation.state import StateEstimate
from moonpool.estimation.validation import BEYOND_ANY_SEA
from moonpool.frames import (
    add,
    point_of,
)
from moonpool.physics.acoustics import predict_range
from moonpool.sensors.component import CorrelatedNoise, Instrument, Noise, Sea, Sensor
from moonpool.signals import Ranges, State, Vector
from moonpool.topics import Delivery, Topic

_BIAS_NOISES = 1.5
"""A beacon's expected bias, over the noise of a range. Assumed."""
_LINEAR_SHARE = 0.3
"""A range is nearly linear only while the position is known to this share of it. Assumed."""


class Transponder(Settings):
    """An acoustic head on the vehicle. Several are ranged in turn."""

    name: Name
    """As the ranging system reports it."""
    position_m: Triple = (0, 0, 0)
    """Its lever arm."""


def _are_apart(heads: tuple[Transponder, ...]) -> tuple[Transponder, ...]:
    require_unique(head.name for head in heads)
    if len(heads) == 2 and heads[0].position_m[:2] == heads[1].position_m[:2]:
        raise ValueError("two transponders on one vertical give no heading. Move one.")
    return heads


class RangeModel(MeasurementModel):
    """Each range on its own, so that one or two beacons still help.

    Each beacon has an error with a memory. With four or more, which can show one to be wrong, each
    also has a bias, which stands for an error of its survey too.
    """

    acoustic, queue, noise_range, long_only = True, 64, ACOUSTIC_NOISE_RANGE, True

    def __init__(self, settings: tuple[Transponder, ...], fitted: Sensors, site: Site) -> None:
        assert site.net is not None
        super().__init__(settings, fitted, site)
        paired = len(settings) == 2 and not (fitted.heading or fitted.attitude)
        self.axes = ((0, 1) if fitted.depth else (0, 1, 2)) + (at.YAW,) * paired
        self._beacons = {beacon.id: beacon.position_m for beacon in site.net.beacons}
        self._variance = site.net.noise_m**2
        self._levers = {"": settings[0].position_m} | {h.name: h.position_m for h in settings}
        count, noise_m = len(self._beacons), site.net.noise_m
        self._places = {beacon: i for i, beacon in enumerate(self._beacons)}
        self.errors = (SensorError(("",) * count, noise_m, FIX_MEMORY_S, 0.0, 2.0, True),)
        if count > 3:
            names = tuple(f"beacon {beacon} bias_m" for beacon in self._beacons)
            self.errors += (SensorError(names, _BIAS_NOISES * noise_m, most=200.0),)
        turns = len(settings) * (count if site.net.in_turn else 1)
        self.agreeing = min(turns + (3 if site.net.in_turn else 2), 10)

    def plausible(self, signal: Ranges) -> bool:
        return True  # a silent beacon is NaN, so each range is checked on its own

    def informs(self, signal: Ranges) -> bool:
        heard = zip(signal.beacons, signal.ranges_m, strict=True)
        usable = (beacon in self._beacons and 0 < r < BEYOND_ANY_SEA for beacon, r in heard)
        return signal.transponder in self._levers and any(usable)

    def linearise(self, signal: Ranges, estimate: StateEstimate, rows: Rows) -> None:
        if signal.transponder not in self._levers:
            return
        arm = LeverArm(self._levers[signal.transponder], estimate)
        head, scale = add(arm.x[at.POSITION], arm.world), arm.x[at.RANGE_SCALE]
        sigma_m = math.sqrt(max(estimate.covariance.diagonal()[at.POSITION].tolist()))
        for beacon, range_m in zip(signal.beacons, signal.ranges_m, strict=True):
            if beacon in self._beacons and sigma_m / _LINEAR_SHARE < range_m < BEYOND_ANY_SEA:
                predicted, slope = predict_range(head, self._beacons[beacon], scale)
                variance = self._variance + arm.variance + (sigma_m**2 / range_m) ** 2
                first, count = self.first_error + self._places[beacon], len(self._places)
                errors = slice(first, first + count * len(self.errors), count)
                innovation = range_m - predicted - sum(arm.x[errors])
                row = rows.append(f"beacon {beacon}", innovation, variance)
                row[errors] = 1.0
                row[:6] = *slope, *arm.gradient(slope)
                row[at.RANGE_SCALE] = predicted / scale


class AcousticNet:
    """Ranges with noise, dropouts and multipath. Transponders take turns, as in SHARPS."""

    def __init__(self, heads: tuple[Transponder, ...], net: Net, noise: Noise, sea: Sea) -> None:
        self._net, self._faults, self._dead = net, sea.acoustics, sea.dead_beacons
        self._heads = {head.name: head.position_m for head in heads}
        self._beacons = {beacon.id: beacon.position_m for beacon in net.beacons}
        for beacon, shift_m in zip(net.beacons, self._faults.beacon_shift_m, strict=False):
            self._beacons[beacon.id] = add(beacon.position_m, shift_m)
        self._biases_m = dict(zip(self._beacons, self._faults.beacon_bias_m, strict=False))
        self._errors: defaultdict[str, CorrelatedNoise] = defaultdict(
            lambda: CorrelatedNoise(noise, self._faults.correlation_s)
        )
        self._noise, self._pings = noise, 0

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
        ranges = tuple(self._range(head, beacon, state.stamp_ns) for beacon in beacons)
        return Ranges(state.stamp_ns, transponder, beacons, ranges)

    def _range(self, head: Vector, beacon: str, stamp_ns: int) -> float:
        noise, faults = self._noise, self._faults
        error = self._errors[beacon].draw(self._net.noise_m, stamp_ns)
        error += self._biases_m.get(beacon, 0.0)
        excess = noise.uniform(*faults.outlier_excess) * (noise.random() < faults.outliers)
        if noise.random() < faults.dropout or beacon in self._dead or beacon not in self._beacons:
            return math.nan
        return math.dist(head, self._beacons[beacon]) * faults.range_scale * (1 + excess) + error


def _simulate(heads: tuple[Transponder, ...], noise: Noise, sea: Sea) -> Instrument:
    net = sea.site.net
    assert net is not None
    water = AcousticNet(heads, net, noise, sea)
    return Instrument(
        net.period_s,
        water.next_ping,
        lambda: net.latency_s + sea.acoustic_delay_s(),
        lambda state, asked: water.ping(state, asked.transponder, asked.beacons),
    )


class _Transponders(Sensor):
    def entry(self) -> tuple[Any, FieldInfo]:
        heads = Annotated[tuple[Transponder, ...], Field(max_length=2), AfterValidator(_are_apart)]
        return heads, FieldInfo(default=(), description=self.summary)


_FIELDS = (
    "`frame_id` is the transponder, `name` the beacons, `position` the ranges in m; NaN if silent."
)
register(
    _Transponders(
        name="transponders",
        summary="For ranges to the site's net. Two also give heading.",
        settings=Transponder,
        topics=(Topic(topics.RANGES, Ranges, Delivery.MEASUREMENT, _FIELDS),),
        model=RangeModel,
        simulate=_simulate,
        order=0,
        needs_net=True,
    )
)
