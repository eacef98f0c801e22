"""Which thrusters are in service."""

from collections.abc import Iterable

import numpy as np

from moonpool.config.vehicle import Vehicle, layout
from moonpool.signals import AXES
from moonpool.supervision.requests import Refusal


class Service:
    """An operator may declare any thruster dead or alive."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.alive = dict.fromkeys(vehicle.thruster_names, True)
        self._considered: set[str] = set()

    @property
    def dead(self) -> list[str]:
        """Those that are out of service."""
        return [name for name, alive in self.alive.items() if not alive]

    def declare(self, name_or_number: str, alive: bool) -> None:
        """Take an operator's word."""
        try:
            index = self._vehicle.thruster_index(name_or_number)
        except ValueError as error:
            raise Refusal(str(error)) from None
        self.alive[self._vehicle.thruster_names[index]] = alive

    def remove(self, names: Iterable[str]) -> None:
        """Take thrusters out of service. A name that is unknown is passed over."""
        self.alive.update((name, False) for name in names if name in self.alive)

    def spare(self, names: Iterable[str]) -> None:
        """Take a thruster out once, if it is the only one out and the others drive every axis.

        The loops then stop counting on it, which keeps them stable. To disarm would be worse: a
        thruster that is stuck would have nothing to oppose it.
        """
        for name in names:
            if name not in self._considered and not self.dead:
                self._considered.add(name)
                rows = layout(self._vehicle.thrusters)[[AXES.index(a) for a in self._vehicle.axes]]
                others = rows[:, [other != name for other in self.alive]]
                if others.size and np.linalg.matrix_rank(others, tol=1e-3) == len(rows):
                    self.remove([name])
