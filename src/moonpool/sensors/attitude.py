"""An attitude and heading reference: roll, pitch and yaw."""

import math

from moonpool import topics
from moonpool.components import register
from moonpool.config.plant import SensorErrors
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
from moonpool.signals import UNKNOWN, Attitude, State, to_ns
from moonpool.topics import Delivery, Topic


class AngleSensor(Settings):
    """A sensor of heading or attitude."""

    rate_hz: Rate
    """Measurements a second."""
    noise_deg: Positive
    """Standard deviation."""


class AttitudeSensor(AngleSensor):
    """An attitude and heading reference."""

    gyro_noise_deg_s: Positive | None = None
    """Standard deviation of its rates. Left out, a simulated one gives none. The observer uses
    the rates of any message that has them."""


class AttitudeModel(MeasurementModel):
    """Each angle, directly."""

    axes: tuple[int, ...] = (3, 4, 5)

    def linearise(self, signal: Attitude, estimate: StateEstimate, rows: Rows) -> None:
        measured, x = angles(signal.orientation), estimate.mean[at.ANGLES].tolist()
        for i, name in enumerate(("roll", "pitch", "yaw")):
            if 3 + i in self.axes and signal.variance[i] < UNKNOWN:
                variance = signal.variance[i] or math.radians(self.settings.noise_deg) ** 2
                rows.append(name, wrap(measured[i] - x[i]), variance)[3 + i] = 1.0


def compass_error_rad(yaw: float, errors: SensorErrors) -> float:
    """What a simulated compass adds to a yaw. Heading is clockwise from north."""
    return -math.radians(errors.compass_bias_deg + errors.compass_deviation_deg * math.cos(yaw))


def _simulate(sensor: AttitudeSensor, noise: Noise, sea: Sea) -> Instrument:
    errors = sea.plant.sensors

    def read(state: State) -> Attitude:
        true = angles(state.orientation)
        roll, pitch, yaw = add(true, noise.vector(math.radians(sensor.noise_deg)))
        orientation = quaternion(roll, pitch, yaw + compass_error_rad(true[2], errors))
        rates = None
        if sensor.gyro_noise_deg_s:
            rates = add(state.rate_rad_s, noise.vector(math.radians(sensor.gyro_noise_deg_s)))
        stamp_ns = state.stamp_ns + to_ns(errors.attitude_delay_s)
        return Attitude(stamp_ns, orientation, rate_rad_s=rates)

    return Instrument(1 / sensor.rate_hz, read, lambda: errors.attitude_delay_s)


_FIELDS = "Orientation, and any gyro rates. A variance of 1e6 marks an unknown angle."
register(
    Sensor(
        name="attitude",
        summary="Roll, pitch and yaw.",
        settings=AttitudeSensor,
        topics=(Topic(topics.ATTITUDE, Attitude, Delivery.SENSOR, _FIELDS),),
        model=AttitudeModel,
        simulate=_simulate,
        order=4,
        assumed={"noise_deg": 2},
    )
)
