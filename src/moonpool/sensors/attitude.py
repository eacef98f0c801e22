"""An attitude and heading reference: roll, pitch and yaw."""

import math

from moonpool import topics
from moonpool.components import register
from moonpool.config.plant import SensorErrors
from moonpool.config.schema import Positive, Settings
from moonpool.config.site import Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation import state as at
from moonpool.estimation.measurement import MeasurementModel, Rows, SensorError
from moonpool.estimation.state import StateEstimate
from moonpool.frames import (
    add,
    angles,
    quaternion,
    wrap,
)
from moonpool.sensors.component import Instrument, Noise, Rate, Sea, Sensor
from moonpool.signals import AXES, UNKNOWN, Attitude, State, to_ns
from moonpool.topics import Delivery, Topic

# All assumed.
_GYRO_NOISE_DEG_S = 1.0
_FASTEST_RAD_S = 35.0
_GYRO_BIAS = SensorError(("", "", ""), math.radians(0.5))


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
    """Each angle directly, and each rate with its gyro's bias."""

    axes: tuple[int, ...] = (3, 4, 5)

    def __init__(self, settings: AngleSensor, fitted: Sensors, site: Site) -> None:
        super().__init__(settings, fitted, site)
        self._variance = math.radians(settings.noise_deg) ** 2
        gyro_deg_s = getattr(settings, "gyro_noise_deg_s", None) or _GYRO_NOISE_DEG_S
        self._gyro_variance = math.radians(gyro_deg_s) ** 2
        self.errors = (_GYRO_BIAS,) if 3 in self.axes else ()

    def linearise(self, signal: Attitude, estimate: StateEstimate, rows: Rows) -> None:
        measured, x = angles(signal.orientation), estimate.mean.tolist()
        for axis in self.axes:
            if (variance := signal.variance[axis - 3]) < UNKNOWN:
                innovation = wrap(measured[axis - 3] - x[axis])
                rows.append(AXES[axis], innovation, variance or self._variance)[axis] = 1.0
        # A driver with no gyros may leave the rates at zero.
        if self.errors and signal.rate_rad_s and any(signal.rate_rad_s):
            for i, rate in enumerate(signal.rate_rad_s):
                bias, variance = self.first_error + i, signal.rate_variance[i]
                if 0 <= variance < UNKNOWN and abs(rate) < _FASTEST_RAD_S:
                    innovation = rate - x[at.RATE.start + i] - x[bias]
                    row = rows.append("pqr"[i], innovation, variance or self._gyro_variance)
                    row[at.RATE.start + i] = row[bias] = 1.0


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
