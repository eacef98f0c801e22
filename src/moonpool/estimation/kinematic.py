"""A model-free estimator: the default filter, with white acceleration in place of the dynamics.

This is the nearly constant velocity model of Bar-Shalom, Li and Kirubarajan (2001). It needs no
mass, drag or thrust to be right, but it lags behind the thrusters, so the gains are lower.
"""

from functools import partial

import numpy as np

from moonpool import topics
from moonpool.components import register
from moonpool.config.site import Water
from moonpool.config.vehicle import Vehicle
from moonpool.estimation import state as at
from moonpool.estimation.component import Estimator
from moonpool.estimation.ekf import Ekf, EkfSettings
from moonpool.estimation.process_model import Forcing, ProcessModel, euler_rates, turned
from moonpool.estimation.sensor_errors import SensorErrors
from moonpool.estimation.state import Array, StateEstimate
from moonpool.frames import add
from moonpool.signals import ZERO

WANDER = (0.1, 0.1, 0.1, 0.4, 0.4, 0.4)
"""How far each speed and rate of a 15 kg vehicle wanders in a second, before adaptation. It is less
for a heavier one, by the root of the mass. Assumed."""


class KinematicModel(ProcessModel):
    """Velocity over the ground and body rates are random walks."""

    def __init__(self, vehicle: Vehicle, water: Water, errors: SensorErrors, now_ns: int) -> None:
        super().__init__(vehicle, water, errors, now_ns)
        self._wander[6:12] = np.square(WANDER) * 15 / vehicle.body.mass_kg

    def forcing(self, estimate: StateEstimate, scale: Array, dt: float, now_ns: int) -> Forcing:
        noise = self._wander.copy()
        noise[:6] = self._slip(estimate.mean.tolist())
        noise *= scale * self._live
        noise[6:12] *= estimate.covariance.diagonal()[6:12] < 4.0  # no vehicle is faster
        return Forcing(None, noise)

    def predict(self, estimate: StateEstimate, forcing: Forcing, dt: float) -> StateEstimate:
        x = estimate.mean.tolist()
        euler = euler_rates(x[3], x[4])
        place = add(x[at.POSITION], x[at.VELOCITY], dt)
        motion = (*place, *turned(x[at.ANGLES], euler, add(ZERO, x[at.RATE], dt)), *x[6:12])
        jacobian = self._transition(dt).copy()
        jacobian[at.ANGLES, at.RATE] = np.multiply(euler, dt)
        return self._carried(estimate, motion, jacobian, forcing.process_noise * dt, ZERO)

    def learnt(self, estimate: StateEstimate, now_ns: int) -> dict[str, float]:
        return {"range_scale": estimate.mean[at.RANGE_SCALE]}


register(
    Estimator(
        name="kinematic",
        summary="The default filter with no model of the vehicle: nearly constant velocity.",
        settings=EkfSettings,
        section="observer",
        build=partial(Ekf, model=KinematicModel),
        inputs=(topics.THRUST, topics.NET_POSE),
        model_free=True,
    )
)
