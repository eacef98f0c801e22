"""A pressure sensor, read as depth."""

import math

from moonpool import topics
from moonpool.components import register
from moonpool.config.site import Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation.measurement import LeverArm, MeasurementModel, Rows, SensorError
from moonpool.estimation.state import StateEstimate
from moonpool.frames import (
    point_of,
)
from moonpool.sensors.component import Instrument, LinearSensor, Noise, Sea, Sensor
from moonpool.signals import Depth, State, to_s
from moonpool.topics import Delivery, Topic

# The waves that the filter allows for. All assumed.
_WAVE_RAD_S, _WAVE_MEMORY_S, _HIGHEST_WAVE_M = 1.0, 5.0, 0.3
_WAVES = 8
"""The sines that make up the simulated pressure of waves."""


class DepthModel(MeasurementModel):
    """The world z of the sensor's place on the body, and the pressure of waves (Fossen 2011)."""

    axes = (2,)

    def __init__(self, settings: LinearSensor, fitted: Sensors, site: Site) -> None:
        super().__init__(settings, fitted, site)
        most = max((_HIGHEST_WAVE_M / settings.noise_m) ** 2, 1.0)
        self.errors = (SensorError(("", ""), settings.noise_m, _WAVE_MEMORY_S, _WAVE_RAD_S, most),)

    def linearise(self, signal: Depth, estimate: StateEstimate, rows: Rows) -> None:
        arm = LeverArm(self.settings.position_m, estimate)
        arm.observe(rows, 2, signal.z_m - arm.x[self.first_error], self.settings.noise_m**2)
        if rows.gradients:
            rows.gradients[-1][self.first_error] = 1.0


def _simulate(sensor: LinearSensor, noise: Noise, sea: Sea) -> Instrument:
    errors, started_ns = sea.plant.sensors, list[int]()
    waves = [
        (math.tau / errors.wave_period_s * noise.uniform(0.75, 1.25), noise.uniform(0, math.tau))
        for _ in range(_WAVES if errors.wave_pressure_m else 0)
    ]
    amplitude_m = errors.wave_pressure_m * math.sqrt(2 / _WAVES)

    def read(state: State) -> Depth:
        if not started_ns:
            started_ns.append(state.stamp_ns)
        time_s = to_s(state.stamp_ns - started_ns[0])
        z_m = point_of(state, sensor.position_m)[2] - errors.tide_m_h * time_s / 3600
        z_m += amplitude_m * sum(math.sin(rad_s * time_s + phase) for rad_s, phase in waves)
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
