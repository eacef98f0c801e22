"""Allocation through a board that mixes a few channels into its thrusters' throttles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from moonpool.actuation.allocation import Allocator, Array
from moonpool.config.vehicle import Axis, ThrusterModel, Vehicle
from moonpool.physics.thruster import Curve, dead_zone
from moonpool.signals import Numbers

_EDGE_N = 1e-4
"""The dead zone is given this much slope, so that each force has one throttle."""
_FAR = 100.0
"""The curves are continued to this throttle, so that any wrench has a solution to measure."""
_CLOSE_N = 0.01
_REFINEMENTS = 6
_HALVINGS = 8


@dataclass(frozen=True)
class Mixer:
    """The throttles t that a board can give, as rows with an entry for each thruster."""

    ties: tuple[Numbers, ...]
    """Each row c has c · t = 0. Its entries are -1, 0 or 1, and no thruster is in two."""
    bounds: tuple[Numbers, ...]
    """Each row a has |a · t| ≤ 1."""


class MixedAllocator(Allocator):
    """Gives a wrench exactly, with throttles that the mixer can make without clipping.

    A mixer ties throttles together, and thrust is not linear in throttle. So the least-squares
    forces are moved along each tie, which changes no wrench on a symmetric vehicle, until their
    throttles obey it. On any other vehicle, what is then missing is allocated again.
    """

    def __init__(self, vehicle: Vehicle, priorities: Sequence[Sequence[Axis]], mixer: Mixer):
        self._ties = np.reshape(mixer.ties, (-1, len(vehicle.thrusters)))
        self._bounds = np.array(mixer.bounds)
        self._tables = [_table(model) for model in vehicle.models]
        super().__init__(vehicle, priorities)

    def use(self, alive: Sequence[bool]) -> None:
        ties = self._ties * alive
        self._tied = [[(int(i), float(tie[i])) for i in np.flatnonzero(tie)] for tie in ties]
        super().use(alive)

    def allocate(self, wrench: Sequence[float]) -> tuple[list[float], list[float]]:
        shares = self._unsaturated.copy()
        forces = self._solve(np.asarray(wrench))
        if forces is None:
            given, forces = np.zeros(6), np.zeros(len(self.alive))
            for group in self._groups:
                rows = [row for row in group if row in self.rows]
                whole = self._add(given, forces, np.where(np.isin(range(6), rows), wrench, 0.0))
                for row in rows if whole < 1 else ():
                    rest = np.eye(6)[row] * wrench[row] * (1 - whole)
                    shares[row] = whole + (1 - whole) * self._add(given, forces, rest)
        return forces.tolist(), shares

    def fit(self, commands_n: list[float], steady_n: list[float]) -> tuple[Numbers, Numbers]:
        """Commands and throttles that the mixer can give, as near to `commands_n` as it allows.

        `steady_n` is what `allocate` gave, before anything was added for lag or deadband.
        """
        throttles = self._tie(np.multiply(commands_n, self.alive))[1]
        reach = self._bounds.dot(throttles)
        if (over := np.abs(reach) > 1).any():
            steady = self._tie(np.array(steady_n))[1]
            start = self._bounds.dot(steady)[over]
            share = np.min((np.sign(reach[over]) - start) / (reach[over] - start + 1e-12))
            throttles = steady + np.clip(share, 0, 1) * (throttles - steady)
        pairs = zip(throttles, self._tables, strict=True)
        forces = (float(np.interp(throttle, *table)) for throttle, table in pairs)
        return tuple(f if abs(f) > _EDGE_N else 0.0 for f in forces), tuple(throttles.tolist())

    def _usable(self, free: Sequence[bool]) -> Array:
        ties = self._ties * free
        loose = np.diag(np.array(free, dtype=float)) - np.linalg.pinv(ties) @ ties
        return np.asarray(self._layout @ loose)

    def _add(self, given: Array, forces: Array, demand: Array) -> float:
        """Add as much of a demand as fits, found by bisection, and return that share."""
        low, high, share = 0.0, 1.0, 1.0
        for halving in range(2 * _HALVINGS):
            found = self._solve(given + share * demand)
            if found is None:
                high = share
            else:
                low, forces[:] = share, found
            if high - low <= high / 2**_HALVINGS or (low and halving >= _HALVINGS):
                break
            share = (low + high) / 2
        given += low * demand
        return low

    def _solve(self, wrench: Array) -> Array | None:
        """The forces for a wrench, or None if the mixer cannot give them."""
        inverse = self._inverse(self.alive)[0]
        plain = inverse.dot(wrench)
        for _ in range(_REFINEMENTS):
            forces, throttles = self._tie(plain)
            missing = inverse.dot(wrench - self._layout.dot(forces))
            if np.abs(missing).max() < _CLOSE_N:
                break
            plain += missing
        return forces if np.abs(self._bounds.dot(throttles)).max() <= 1 else None

    def _tie(self, plain: Array) -> tuple[Array, Array]:
        """Forces moved along the ties until their throttles obey them, and those throttles."""
        forces, tables = plain.copy(), self._tables
        for tie in self._tied:
            if any(forces[i] for i, _ in tie):
                # The sum of the throttles rises with the move, and is straight between these.
                moves = np.sort(np.concatenate([c * (tables[i][1] - forces[i]) for i, c in tie]))
                sums = sum(c * np.interp(forces[i] + c * moves, *tables[i][::-1]) for i, c in tie)
                move = np.interp(0.0, sums, moves)
                for i, c in tie:
                    forces[i] += c * move
        forces[np.abs(forces) < 1e-11] = 0.0
        pairs = zip(forces, tables, strict=True)
        return forces, np.array([np.interp(force, *table[::-1]) for force, table in pairs])


def _table(model: ThrusterModel) -> tuple[Array, Array]:
    """Throttles, and the commands that they give. Both rise strictly."""
    curve, edges = Curve(model), dead_zone(model)
    throttles = np.unique([-1.0, 0.0, 1.0, *(throttle for throttle, _ in model.curve)])
    commands = np.array([curve.command(throttle) for throttle in throttles])
    commands += _EDGE_N * throttles / max(0.1, *map(abs, edges)) / 2
    return np.r_[-_FAR, throttles, _FAR], np.r_[_FAR * commands[0], commands, _FAR * commands[-1]]
