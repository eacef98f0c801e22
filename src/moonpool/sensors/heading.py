"""A compass or a gyro: yaw alone."""

import math

from moonpool import topics
from moonpool.components import register
from moonpool.frames import (
    angles,
    quaternion,
)
from moonpool.sensors.attitude import AngleSensor, AttitudeModel, compass_error_rad
from moonpool.sensors.component import Instrument, Noise, Sea, Sensor
from moonpool.signals import UNKNOWN, Attitude, State, to_ns
from moonpool.topics import Delivery, Topic


class HeadingModel(AttitudeModel):
    """Roll and pitch are ignored, even where the message has them."""

    axes = (5,)


def _simulate(sensor: AngleSensor, noise: Noise, sea: Sea) -> Instrument:
    errors = sea.plant.sensors

    def read(state: State) -> Attitude:
        yaw = angles(state.orientation)[2]
        yaw += compass_error_rad(yaw, errors) + noise.gauss(0, math.radians(sensor.noise_deg))
        stamp_ns = state.stamp_ns + to_ns(errors.attitude_delay_s)
        return Attitude(stamp_ns, quaternion(0.0, 0.0, yaw), (UNKNOWN, UNKNOWN, 0.0))

    return Instrument(1 / sensor.rate_hz, read, lambda: errors.attitude_delay_s)


_FIELDS = "Orientation, of which only yaw is used."
register(
    Sensor(
        name="heading",
        summary="A compass or gyro.",
        settings=AngleSensor,
        topics=(Topic(topics.HEADING, Attitude, Delivery.SENSOR, _FIELDS),),
        model=HeadingModel,
        simulate=_simulate,
        order=3,
        assumed={"noise_deg": 2},
    )
)
