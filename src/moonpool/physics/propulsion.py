"""All of a vehicle's thrusters: commands in, the wrench that they really give out."""

from collections.abc import Sequence

import numpy as np

from moonpool.config.vehicle import Vehicle, layout
from moonpool.physics.thruster import spin_up, steady_force, time_constant_s
from moonpool.signals import AXES

QUICK_S = 0.15
"""The longest time constant of a thruster that counts as quick. Assumed."""


class Propulsion:
    """Holds each thruster's spin. The scales multiply the vehicle file's values."""

    def __init__(self, vehicle: Vehicle, rate_scale: float = 1, deadband_scale: float = 1) -> None:
        self.layout = layout(vehicle.thrusters)
        self.rate_scale, self.deadband_scale = rate_scale, deadband_scale
        self._models = [(m.deadband_n, m.reverse_n, m.forward_n, m.rate) for m in vehicle.models]
        self.commands_n: Sequence[float] = [0.0] * len(self._models)
        self.spins = [0.0] * len(self._models)
        self.startup_s = 0.0
        """How long a speed controller gives nothing when it starts from rest or reverses."""
        self._held_s = [0.0] * len(self._models)
        """How long each command has kept its sign, with that sign."""

    def thrusts(self, dt: float) -> list[float]:
        """Hold the commands for `dt`; each thruster's mean thrust over that time."""
        means, spins, held, commands = [], self.spins, self._held_s, self.commands_n
        rate_scale, deadband_scale, startup_s = self.rate_scale, self.deadband_scale, self.startup_s
        for i, (deadband, reverse, forward, rate) in enumerate(self._models):
            command, rate = commands[i], rate * rate_scale
            force = steady_force(command, deadband * deadband_scale, reverse, forward)
            held_s = abs(held[i]) if command * held[i] > 0 else 0.0
            held[i] = held_s + dt if command > 0 else -held_s - dt if command else 0.0
            idle_s = startup_s - held_s
            if 1e-6 < idle_s < dt - 1e-6:
                spin, coasting = spin_up(spins[i], 0.0, rate, idle_s)
                spins[i], mean = spin_up(spin, force, rate, dt - idle_s)
                mean += (coasting - mean) * idle_s / dt
            else:
                spins[i], mean = spin_up(spins[i], 0.0 if idle_s > 1e-6 else force, rate, dt)
            means.append(mean)
        return means

    def wrench(self, dt: float) -> list[float]:
        """Hold the commands for `dt`; the mean wrench over that time."""
        mean: list[float] = self.layout.dot(self.thrusts(dt)).tolist()
        return mean


def lag_s(vehicle: Vehicle) -> float:
    """The time constant of the slowest thruster, at a tenth of full thrust."""
    return max(map(time_constant_s, vehicle.models), default=0.0)


def is_quick(vehicle: Vehicle) -> bool:
    """Whether the thrusters' lag is no longer than the delays that are usual before it."""
    return lag_s(vehicle) <= QUICK_S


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
