"""The tether filter's main measurement: forces and yaw moments on the vehicle add to zero."""

import numpy as np

from moonpool.estimation.tether import state as at
from moonpool.estimation.tether.intervals import Interval
from moonpool.estimation.tether.mesh import Array
from moonpool.estimation.tether.state import Prior, TetherSetup
from moonpool.physics.body import Hydrodynamics


class Balance:
    """The hull's drag and Munk moment are as in Fossen (2011)."""

    def __init__(self, setup: TetherSetup, prior: Prior) -> None:
        self._vehicle, self._full_n, self._prior = setup.vehicle, setup.full_n, prior
        self._hull = Hydrodynamics(setup.vehicle.body)

    def __call__(
        self, interval: Interval, means: Array, pull_n: Array, pull_by_state: Array
    ) -> tuple[Array, Array, Array]:
        """For each filter: the four innovations, their derivatives and their variances."""
        turn, vehicle = interval.turn, self._vehicle
        mass, quadratic = (np.array(x[:3]) for x in self._hull.translation)
        linear, scales = np.array(self._hull.linear[:3]), np.exp(means[:, at.HULL])
        to_flow = turn.T[:, :2] @ self._prior.to_current(interval.end_m[2])
        flow = means[:, at.CURRENT] @ to_flow.T - interval.velocity_mps @ turn
        drag = scales * (linear + quadratic * np.abs(flow)) * flow
        damping = scales * (linear + 2 * quadratic * np.hypot(flow, 0.02))
        munk = mass[0] - mass[1]

        x, y, _ = vehicle.tow_point.position_m
        from_pull = np.vstack([np.eye(3), x * turn[:, 1] - y * turn[:, 0]])
        from_drag = np.zeros((len(means), 4, 3))
        from_drag[:, :3], from_drag[:, 3, :2] = turn, means[:, at.CENTRE]
        total = interval.thrust + interval.other + pull_n @ from_pull.T
        total += (from_drag @ drag[..., None])[..., 0]
        total[:, :3] += means[:, at.BIAS]
        total[:, 3] += munk * flow[:, 0] * flow[:, 1]

        by_flow = from_drag * damping[:, None]
        by_flow[:, 3, :2] += munk * flow[:, 1::-1]
        rows = from_pull @ pull_by_state
        rows[..., at.CURRENT] += by_flow @ to_flow
        rows[..., at.HULL] += from_drag * drag[:, None]
        rows[:, :3, at.BIAS] += np.eye(3)
        rows[:, 3, at.CENTRE] += drag[:, :2]

        # The noise is assumed: thrust that the model gets wrong, and error in the velocity.
        dt, size = interval.duration_s, vehicle.body.height_m
        usual = 0.003 * self._full_n + 0.03 * np.linalg.norm(interval.thrust[:3])
        moving = interval.sigma_mps * np.hypot(damping, mass / (2 * dt)).max(axis=1)
        sigma = np.empty((len(means), 4))
        sigma[:, :3] = np.hypot(moving, usual)[:, None]
        sigma[:, 3] = np.hypot(0.6 * size * usual, 0.06 * size * moving) + 0.3 * abs(
            interval.other[3]
        )
        if interval.end_m[2] > -2 * size:  # It may be afloat.
            sigma[:, 2] += 10 * vehicle.body.mass_kg
        return -total, rows, sigma**2
