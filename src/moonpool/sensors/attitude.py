"""An attitude and heading reference: roll, pitch and yaw."""

import math

from moonpool import topics
from moonpool.components import register
from moonpool.config.schema import Positive, Settings
from moonpool.estimation import state as at
from moonpool.estimation.measurement import MeasurementModel, Rows
from moonpool.estimation.state import StateEstimate
from moonpool.frames import (
    add,
    angles,
    quaternion,
    wrap,
)
from moonpool.sensors.component import Instrument, Noise, Rate, Sea, Sensor
from moonpool.signals import UNKNOWN, Attitude, State
from moonpool.topics import Delivery, Topic


class AngleSensor(Settings):
    """A sensor of heading or attitude."""

    rate_hz: Rate
    """Measurements a second."""
    noise_deg: Positive
    """Standard deviation."""


class AttitudeModel(MeasurementModel):
    """Each angle, directly."""

    axes: tuple[int, ...] = (3, 4, 5)

    def linearise(self, signal: Attitude, estimate: StateEstimate, rows: Rows) -> None:
        measured, x = angles(signal.orientation), estimate.mean[at.ANGLES].tolist()
        for i, name in enumerate(("roll", "pitch", "yaw")):
            if 3 + i in self.axes and signal.variance[i] < UNKNOWN:
                variance = signal.variance[i] or math.radians(self.settings.noise_deg) ** 2
                rows.append(name, wrap(measured[i] - x[i]), variance)[3 + i] = 1.0


def _simulate(sensor: AngleSensor, noise: Noise, _: Sea) -> Instrument:
    def read(state: State) -> Attitude:
        error = noise.vector(math.radians(sensor.noise_deg))
        return Attitude(state.stamp_ns, quaternion(*add(angles(state.orientation), error)))

    return Instrument(1 / sensor.rate_hz, read)


_FIELDS = "Orientation. A variance of 1e6 marks an unknown angle."
register(
    Sensor(
        name="attitude",
        summary="Roll, pitch and yaw.",
        settings=AngleSensor,
        topics=(Topic(topics.ATTITUDE, Attitude, Delivery.SENSOR, _FIELDS),),
        model=AttitudeModel,
        simulate=_simulate,
        order=4,
        assumed={"noise_deg": 2},
    )
)
