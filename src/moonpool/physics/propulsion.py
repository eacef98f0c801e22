"""All of a vehicle's thrusters: commands in, the wrench that they really give out."""

from collections.abc import Sequence

import numpy as np

from moonpool.config.vehicle import Vehicle, layout
from moonpool.physics.thruster import spin_up, steady_force
from moonpool.signals import AXES


class Propulsion:
    """Holds each thruster's spin. The scales multiply the vehicle file's values."""

    def __init__(self, vehicle: Vehicle, rate_scale: float = 1, deadband_scale: float = 1) -> None:
        self.layout = layout(vehicle.thrusters)
        self.rate_scale, self.deadband_scale = rate_scale, deadband_scale
        self._models = [(m.deadband_n, m.reverse_n, m.forward_n, m.rate) for m in vehicle.models]
        self.commands_n: Sequence[float] = [0.0] * len(self._models)
        self.spins = [0.0] * len(self._models)

    def thrusts(self, dt: float) -> list[float]:
        """Hold the commands for `dt`; each thruster's mean thrust over that time."""
        means = []
        for i, (deadband, reverse, forward, rate) in enumerate(self._models):
            force = steady_force(
                self.commands_n[i], deadband * self.deadband_scale, reverse, forward
            )
            self.spins[i], mean = spin_up(self.spins[i], force, rate * self.rate_scale, dt)
            means.append(mean)
        return means

    def wrench(self, dt: float) -> list[float]:
        """Hold the commands for `dt`; the mean wrench over that time."""
        mean: list[float] = self.layout.dot(self.thrusts(dt)).tolist()
        return mean


def authority(vehicle: Vehicle) -> list[float]:
    """The force or moment on each of six axes that is available both ways; zero if uncontrolled."""
    rows = [AXES.index(axis) for axis in vehicle.axes]
    full = [0.0] * 6
    if rows:
        weakest = np.array([min(model.forward_n, model.reverse_n) for model in vehicle.models])
        shares = np.abs(np.linalg.pinv(layout(vehicle.thrusters)[rows])) / weakest[:, None]
        for row, share in zip(rows, shares.max(axis=0).tolist(), strict=True):
            full[row] = 1 / share
    return full
