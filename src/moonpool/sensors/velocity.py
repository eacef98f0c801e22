"""A Doppler velocity log."""

from moonpool import topics
from moonpool.components import register
from moonpool.config.schema import Positive, Settings, Triple
from moonpool.config.site import Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation import state as at
from moonpool.estimation.compass import COMPASS_ERRORS
from moonpool.estimation.measurement import UNIT, MeasurementModel, Rows, SensorError
from moonpool.estimation.state import StateEstimate
from moonpool.frames import (
    add,
    cross,
    quaternion,
    rotation,
    subtract,
    to_body,
    to_world,
    velocity_at,
)
from moonpool.sensors.component import Instrument, Noise, Rate, Sea, Sensor
from moonpool.signals import UNKNOWN, State, Velocity
from moonpool.topics import Delivery, Topic

BIAS = SensorError(("dvl_surge_bias_mps", "dvl_sway_bias_mps"), 0.003, most=4000.0)
"""Assumed. Were it left out, the drift of a slightly wrong DVL would be put down to the beacons."""


class VelocitySensor(Settings):
    """A Doppler velocity log, aligned with the body."""

    rate_hz: Rate
    """Measurements a second."""
    noise_mps: Positive
    """Standard deviation."""
    position_m: Triple = (0, 0, 0)
    """Its lever arm."""


class VelocityModel(MeasurementModel):
    """The velocity over the ground of the sensor's place on the body, in the body frame.

    Its bias and the compass's are states only where a position can reveal them.
    """

    axes, gives_velocity = (0, 1), True

    def __init__(self, settings: VelocitySensor, fitted: Sensors, site: Site) -> None:
        super().__init__(settings, fitted, site)
        placed = fitted.fix or (site.net and fitted.transponders)
        if placed:
            compass = COMPASS_ERRORS if fitted.attitude or fitted.heading else ()
            self.errors = BIAS, *compass

    def linearise(self, signal: Velocity, estimate: StateEstimate, rows: Rows) -> None:
        x, sensor = estimate.mean.tolist(), self.settings
        turn = rotation(quaternion(*x[at.ANGLES]))
        body = to_body(turn, x[at.VELOCITY])
        innovation = subtract(signal.velocity_mps, add(body, cross(x[at.RATE], sensor.position_m)))
        for i, name in enumerate("uvw"):
            if signal.variance[i] < UNKNOWN:
                bias = self.first_error + i if self.errors and i < 2 else None
                off_mps = innovation[i] if bias is None else innovation[i] - x[bias]
                row = rows.append(name, off_mps, signal.variance[i] or sensor.noise_mps**2)
                if bias is not None:
                    row[bias] = 1.0
                row[at.VELOCITY] = to_world(turn, UNIT[i])
                row[at.RATE] = cross(sensor.position_m, UNIT[i])
                row[at.YAW] = cross(body, turn[2])[i]


def _simulate(sensor: VelocitySensor, noise: Noise, _: Sea) -> Instrument:
    def read(state: State) -> Velocity:
        true_mps = velocity_at(state, sensor.position_m)
        return Velocity(state.stamp_ns, add(true_mps, noise.vector(sensor.noise_mps)))

    return Instrument(1 / sensor.rate_hz, read)


_FIELDS = "Body velocity over the ground, m/s."
register(
    Sensor(
        name="velocity",
        summary="Velocity over the ground.",
        settings=VelocitySensor,
        topics=(Topic(topics.VELOCITY, Velocity, Delivery.SENSOR, _FIELDS),),
        model=VelocityModel,
        simulate=_simulate,
        order=5,
        assumed={"noise_mps": 0.05},
    )
)
