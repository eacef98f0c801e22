"""A pressure sensor, read as depth."""

from moonpool import topics
from moonpool.components import register
from moonpool.estimation.measurement import LeverArm, MeasurementModel, Rows
from moonpool.estimation.state import StateEstimate
from moonpool.frames import (
    point_of,
)
from moonpool.sensors.component import Instrument, LinearSensor, Noise, Sea, Sensor
from moonpool.signals import Depth, State
from moonpool.topics import Delivery, Topic


class DepthModel(MeasurementModel):
    """The world z of the sensor's place on the body."""

    axes = (2,)

    def linearise(self, signal: Depth, estimate: StateEstimate, rows: Rows) -> None:
        arm = LeverArm(self.settings.position_m, estimate)
        arm.observe(rows, 2, signal.z_m, self.settings.noise_m**2)


def _simulate(sensor: LinearSensor, noise: Noise, _: Sea) -> Instrument:
    def read(state: State) -> Depth:
        z_m = point_of(state, sensor.position_m)[2]
        return Depth(state.stamp_ns, z_m + noise.gauss(0, sensor.noise_m))

    return Instrument(1 / sensor.rate_hz, read)


_FIELDS = "`point.z` of the sensor, negative under water."
register(
    Sensor(
        name="depth",
        summary="A pressure sensor.",
        settings=LinearSensor,
        topics=(Topic(topics.DEPTH, Depth, Delivery.SENSOR, _FIELDS),),
        model=DepthModel,
        simulate=_simulate,
        order=2,
        assumed={"noise_m": 0.03},
    )
)
