"""A position from outside, such as a ship's ultra-short baseline."""

import math
from collections.abc import Sequence

from moonpool import topics
from moonpool.components import register
from moonpool.config.plant import Acoustics
from moonpool.config.site import Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation.measurement import (
    ACOUSTIC_NOISE_RANGE,
    FIX_MEMORY_S,
    LeverArm,
    MeasurementModel,
    Rows,
    SensorError,
)
from moonpool.estimation.state import StateEstimate
from moonpool.frames import (
    add,
    point_of,
    subtract,
)
from moonpool.sensors.component import (
    CorrelatedNoise,
    Instrument,
    LinearSensor,
    Noise,
    Sea,
    Sensor,
)
from moonpool.signals import UNKNOWN, ZERO, Fix, State, Vector
from moonpool.topics import Delivery, Topic


class FixModel(MeasurementModel):
    """The world position of the sensor, or of the transponder that the fix names."""

    acoustic, queue, noise_range, agreeing = True, 8, ACOUSTIC_NOISE_RANGE, 3

    def __init__(self, settings: LinearSensor, fitted: Sensors, site: Site) -> None:
        super().__init__(settings, fitted, site)
        self.axes = (0, 1) if fitted.depth else (0, 1, 2)  # two depths would fight over offsets
        self._levers = dict.fromkeys(("", "base_link"), settings.position_m)
        self._levers.update((head.name, head.position_m) for head in fitted.transponders)
        # In units of each fix's own standard deviation.
        names = ("",) * len(self.axes)
        self.errors = (SensorError(names, 1.0, FIX_MEMORY_S, most=2.0, shares_noise=True),)

    def informs(self, signal: Fix) -> bool:
        return signal.transponder in self._levers and signal.covariance[0] < UNKNOWN

    def guess(self, signal: Fix) -> Vector | None:
        return signal.position_m

    def linearise(self, signal: Fix, estimate: StateEstimate, rows: Rows) -> None:
        if signal.transponder in self._levers:  # any other is of a point on the cable
            arm = LeverArm(self._levers[signal.transponder], estimate)
            for i in self.axes:
                variance = signal.covariance[4 * i] or self.settings.noise_m**2
                if variance < UNKNOWN:
                    sigma_m, error = math.sqrt(variance), self.first_error + i
                    arm.observe(rows, i, signal.position_m[i] - sigma_m * arm.x[error], variance)
                    rows.gradients[-1][error] = sigma_m


def acoustic_fix(
    point: Vector, seen_from: Vector, sigma_m: float, faults: Acoustics, noise: Noise
) -> Vector | None:
    """Where a point is reported, if at all. Multipath puts it too far away."""
    return _reported(point, noise.vector(sigma_m), seen_from, faults, noise)


def _reported(
    point: Vector, error: Sequence[float], seen_from: Vector, faults: Acoustics, noise: Noise
) -> Vector | None:
    position = add(point, error)
    if noise.random() < faults.outliers:
        position = add(position, subtract(point, seen_from), noise.uniform(*faults.outlier_excess))
    return None if noise.random() < faults.dropout else position


def _simulate(sensor: LinearSensor, noise: Noise, sea: Sea) -> Instrument:
    axes = [CorrelatedNoise(noise, sea.acoustics.correlation_s) for _ in range(3)]

    def read(state: State) -> Fix | None:
        error = [axis.draw(sensor.noise_m, state.stamp_ns) for axis in axes]
        point = point_of(state, sensor.position_m)
        position = _reported(point, error, ZERO, sea.acoustics, noise)
        return Fix(state.stamp_ns, "", position) if position else None

    return Instrument(1 / sensor.rate_hz, read, sea.acoustic_delay_s)


_FIELDS = (
    "World position of the transponder named in `child_frame_id`, or else of the `fix` sensor."
)
register(
    Sensor(
        name="fix",
        summary="Position from outside, such as a ship's ultra-short baseline.",
        settings=LinearSensor,
        topics=(Topic(topics.FIX, Fix, Delivery.SENSOR, _FIELDS),),
        model=FixModel,
        simulate=_simulate,
        order=1,
        assumed={"noise_m": 0.3},
    )
)
