"""Compensation of the thrusters' lag and deadband, from the commands alone."""

import math

from moonpool.config.vehicle import Vehicle
from moonpool.frames import clip
from moonpool.physics.propulsion import Propulsion

IDLE_SHARE = 0.1
"""A force under this share of the deadband is not worth crossing it for. Assumed."""


class LagCompensator:
    """Runs the thrusters' model in place of the shaft sensor that Morrison (1994) lacked.

    For dw/dt = k (u − w|w|), the command u = w|w| + g (w_wanted − w) / (k T) closes the share g of
    the gap in each period T. A thruster that is quicker than that by itself is left alone.
    """

    def __init__(self, vehicle: Vehicle, period_s: float) -> None:
        self.model = Propulsion(vehicle)
        self._thrusters, self._period_s = vehicle.models, period_s

    def commands(self, wanted_n: list[float], share: float) -> list[float]:
        """The commands that bring the thrusters to the wanted forces."""
        commands = []
        for wanted, spin, thruster in zip(wanted_n, self.model.spins, self._thrusters, strict=True):
            now = spin * abs(spin)
            gap = math.copysign(math.sqrt(abs(wanted)), wanted) - spin
            boost = share * gap / (thruster.rate * self.model.rate_scale * self._period_s)
            force = now + max(boost, wanted - now, key=abs)
            force = clip(force, -thruster.reverse_n, thruster.forward_n)
            deadband_n = thruster.deadband_n * self.model.deadband_scale
            idle = abs(force) <= IDLE_SHARE * deadband_n
            commands.append(0.0 if idle else past_deadband(force, deadband_n))
        return commands


def past_deadband(force_n: float, deadband_n: float) -> float:
    """The command that gives a steady force (Morrison 1994, section 3.3.2)."""
    return force_n + math.copysign(deadband_n, force_n) if abs(force_n) > 1e-9 else 0.0
