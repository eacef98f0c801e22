"""A wrench to thruster forces, within each thruster's limits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moonpool.config.vehicle import Axis, Vehicle, layout
from moonpool.signals import AXES

Array = NDArray[np.float64]


class Allocator:
    """Least squares while nothing saturates. Otherwise, the redistributed pseudo-inverse.

    Groups of axes are served in order of priority. A group is first scaled as a whole, which keeps
    its direction, and what is left goes to each of its axes. A later group never disturbs an
    earlier one. With `headroom`, limits include the deadband, for commands that do not add it.
    """

    def __init__(
        self, vehicle: Vehicle, priorities: Sequence[Sequence[Axis]], headroom: bool = False
    ) -> None:
        self._layout = layout(vehicle.thrusters)
        extra = np.array([model.deadband_n * headroom for model in vehicle.models])
        self._low = -np.array([model.reverse_n for model in vehicle.models]) - extra
        self._high = np.array([model.forward_n for model in vehicle.models]) + extra
        unserved = list(vehicle.axes)
        self._groups = [
            [AXES.index(unserved.pop(unserved.index(axis))) for axis in group if axis in unserved]
            for group in (*priorities, vehicle.axes)
        ]
        self.use([True] * len(vehicle.thrusters))

    def use(self, alive: Sequence[bool]) -> None:
        """Work with these thrusters. Where too few remain, the axes of lowest priority go.

        Roll or pitch goes too if it could be held only by pushing the vehicle off its place.
        """
        self.alive = tuple(alive)
        self.rows: list[int] = []
        working = self._usable(self.alive)
        ordered = [row for group in self._groups for row in group]

        def rank(rows: list[int]) -> int:
            return int(np.linalg.matrix_rank(working[rows], tol=1e-3)) if rows else 0

        for row in ordered:
            held = self.rows + [force for force in ordered if force < 3 and row in (3, 4)]
            if rank([*held, row]) > rank(held):
                self.rows.append(row)
        self._unsaturated = [1.0 if row in self.rows else np.nan for row in range(6)]
        self._inverses: dict[tuple[bool, ...], tuple[Array, Array]] = {}

    def allocate(self, wrench: Sequence[float]) -> tuple[list[float], list[float]]:
        """Each thruster's force, and each axis's share of its demand (NaN if not driven)."""
        shares = self._unsaturated.copy()
        forces = self._inverse(self.alive)[0].dot(wrench)
        if np.count_nonzero((forces < self._low) | (forces > self._high)):
            forces = np.zeros(len(self.alive))
            for group in self._groups:
                rows = [row for row in group if row in self.rows]
                whole = self._push(forces, np.where(np.isin(range(6), rows), wrench, 0.0))
                for row in rows if whole < 1 else ():
                    rest = np.eye(6)[row] * wrench[row] * (1 - whole)
                    shares[row] = whole + (1 - whole) * self._push(forces, rest)
        return forces.tolist(), shares

    def _usable(self, free: Sequence[bool]) -> Array:
        """The layout, less what these thrusters cannot be made to do."""
        return self._layout * free

    def _push(self, forces: Array, demand: Array) -> float:
        """Add as much of a demand as can be met exactly, and return that share."""
        free, done = list(self.alive), 0.0
        while True:
            inverse, unreachable = self._inverse(tuple(free))
            if np.abs(unreachable.dot(demand)).max() > 1e-9 * np.abs(demand).max():
                return done
            direction = inverse.dot(demand)
            moving = np.abs(direction) > 1e-12
            room = np.where(direction > 0, self._high, self._low) - forces
            reach = np.divide(room, direction, out=np.full(len(free), np.inf), where=moving)
            first = int(reach.argmin())
            step = max(min(float(reach[first]), 1 - done), 0.0)
            np.clip(forces + step * direction, self._low, self._high, out=forces)
            if reach[first] >= 1 - done:
                return 1.0
            done, free[first] = done + step, False

    def _inverse(self, free: tuple[bool, ...]) -> tuple[Array, Array]:
        """The pseudo-inverse with some thrusters only, and what of a wrench it fails to give."""
        if free not in self._inverses:
            if len(self._inverses) > 1024:
                self._inverses.clear()
            wanted = np.eye(6)[self.rows]
            driven = wanted @ self._usable(free)
            inverse = np.linalg.pinv(driven, rcond=1e-6) @ wanted * np.array(free)[:, None]
            self._inverses[free] = inverse, wanted.T @ (driven @ inverse - wanted)
        return self._inverses[free]
