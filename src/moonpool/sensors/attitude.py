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
_COMPASS_ERRORS = (
    SensorError(("compass_bias_rad",), math.radians(4.0), most=16.0),
    SensorError(("compass_cos_rad", "compass_sin_rad"), math.radians(2.5), most=16.0),
)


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
    """Each angle and each rate, directly.

    The compass's error is a + b cos(yaw) + c sin(yaw). It is estimated where something else shows
    the heading: a velocity log together with positions, or a pair of transponders.
    """

    axes: tuple[int, ...] = (3, 4, 5)

    def __init__(self, settings: AngleSensor, fitted: Sensors, site: Site) -> None:
        super().__init__(settings, fitted, site)
        heads = len(fitted.transponders) if site.net else 0
        self._checked = heads == 2 or bool(fitted.velocity and (heads or fitted.fix))
        self._variance = math.radians(settings.noise_deg) ** 2
        gyro_deg_s = getattr(settings, "gyro_noise_deg_s", None) or _GYRO_NOISE_DEG_S
        self._gyro_variance = math.radians(gyro_deg_s) ** 2
        self.errors = (*_COMPASS_ERRORS * self._checked, *[_GYRO_BIAS] * (3 in self.axes))

    def linearise(self, signal: Attitude, estimate: StateEstimate, rows: Rows) -> None:
        measured, x, first = angles(signal.orientation), estimate.mean.tolist(), self.first_error
        for axis in self.axes:
            if (variance := signal.variance[axis - 3]) < UNKNOWN:
                innovation, terms = measured[axis - 3] - x[axis], None
                if axis == at.YAW and self._checked:
                    terms = 1.0, math.cos(measured[2]), math.sin(measured[2])
                    innovation -= x[first] + terms[1] * x[first + 1] + terms[2] * x[first + 2]
                row = rows.append(AXES[axis], wrap(innovation), variance or self._variance)
                row[axis] = 1.0
                if terms:
                    row[first : first + 3] = terms
        # A driver with no gyros may leave the rates at zero.
        if 3 in self.axes and signal.rate_rad_s and any(signal.rate_rad_s):
            for i, rate in enumerate(signal.rate_rad_s):
                bias, variance = first + 3 * self._checked + i, signal.rate_variance[i]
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
