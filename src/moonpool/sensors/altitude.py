"""An altimeter, or a DVL's range to the bottom."""

import math

from pydantic import Field

from moonpool import topics
from moonpool.components import register
from moonpool.config.schema import Positive, Settings, Triple
from moonpool.config.seabed import Seabed
from moonpool.estimation.measurement import MeasurementModel, Rows
from moonpool.estimation.state import StateEstimate
from moonpool.frames import add, point_of, rotation, to_world
from moonpool.sensors.component import Instrument, Noise, Rate, Sea, Sensor
from moonpool.signals import Altitude, State, Vector
from moonpool.topics import Delivery, Topic

_STEPS = 16


class AltitudeSensor(Settings):
    """An echo sounder that looks down the body's z axis."""

    rate_hz: Rate
    """Measurements a second."""
    noise_m: Positive
    """Standard deviation."""
    position_m: Triple = (0, 0, 0)
    """Its lever arm."""
    max_range_m: float = Field(50.0, gt=0, le=12_000)
    """Beyond this it finds no bottom. Assumed."""


class AltitudeModel(MeasurementModel):
    """The bottom has a filter of its own, so that no echo can move the vehicle's estimate."""

    queue = 0

    def plausible(self, signal: Altitude) -> bool:
        return True  # no echo is a valid report

    def linearise(self, signal: Altitude, estimate: StateEstimate, rows: Rows) -> None:
        pass


def echo_m(seabed: Seabed, start: Vector, beam: Vector, most_m: float) -> float:
    """The distance along a beam to the bottom; NaN if that is over `most_m`."""

    def height_m(range_m: float) -> float:
        east, north, up = add(start, beam, range_m)
        return up + seabed.depth_at(east, north)

    near_m, above_m = 0.0, height_m(0.0)
    if above_m <= 0:
        return 0.0
    while near_m < most_m:
        far_m = min(near_m + max(1.1 * above_m, 0.05), most_m)
        if (below_m := height_m(far_m)) <= 0:
            for _ in range(_STEPS):  # false position
                range_m = near_m + (far_m - near_m) * above_m / (above_m - below_m)
                if abs(left_m := height_m(range_m)) < 1e-4:
                    break
                if left_m > 0:
                    near_m, above_m = range_m, left_m
                else:
                    far_m, below_m = range_m, left_m
            return range_m
        near_m, above_m = far_m, below_m
    return math.nan


def _simulate(sensor: AltitudeSensor, noise: Noise, sea: Sea) -> Instrument:
    seabed = sea.plant.seabed

    def read(state: State) -> Altitude:
        if seabed is None:
            return Altitude(state.stamp_ns, math.nan)
        beam = to_world(rotation(state.orientation), (0.0, 0.0, -1.0))
        range_m = echo_m(seabed, point_of(state, sensor.position_m), beam, sensor.max_range_m)
        false, share = noise.random() < seabed.false_echoes, noise.uniform(0, 2)
        range_m = range_m * (share if false else 1.0) + noise.gauss(0, sensor.noise_m)
        return Altitude(state.stamp_ns, max(range_m, 0.0))

    return Instrument(1 / sensor.rate_hz, read)


_FIELDS = "`range` from the sensor to the bottom, down the body's z axis. NaN or inf with no echo."
register(
    Sensor(
        name="altitude",
        summary="An altimeter, or a DVL's range to the bottom.",
        settings=AltitudeSensor,
        topics=(Topic(topics.ALTITUDE, Altitude, Delivery.SENSOR, _FIELDS),),
        model=AltitudeModel,
        simulate=_simulate,
        order=6,
        assumed={"noise_m": 0.05},
    )
)
