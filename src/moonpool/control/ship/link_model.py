"""Hover's reduced models of a cable (1989, 6.3 to 6.6): masses in a row, on springs, with drag.

One link is his second-order form, and without mass his first-order one. Four links are his eighth-
and fourth-order forms. Rows are nodes from the ship down, and columns are cases run side by side.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moonpool.config.deep import Links

Nodes = NDArray[Any]
"""Real along one line, or complex in the plane."""

Place = Nodes | complex

_LEAST_INERTIA = 0.55
"""A node of at least half its springs' stiffness times the step squared is stable."""


class Chain:
    """Each argument has a row for each node; a spring joins its node to the one above."""

    def __init__(
        self,
        step_s: float,
        springs: ArrayLike,
        masses: ArrayLike,
        quadratic_drag: ArrayLike,
        linear_drag: ArrayLike = 0.0,
    ) -> None:
        self.step_s, self._springs = step_s, np.asarray(springs, dtype=float)
        stiffness = self._springs.copy()
        stiffness[:-1] += self._springs[1:]
        inertia = np.maximum(np.asarray(masses) / step_s, _LEAST_INERTIA * stiffness * step_s)
        self._momentum = np.where(np.asarray(masses) > 0, inertia, 0.0)
        self._half = (inertia + np.asarray(linear_drag)) / 2
        self._quadratic = np.asarray(quadratic_drag, dtype=float)

    @classmethod
    def of(cls, links: Links, step_s: float, drag_scale: ArrayLike = 1.0) -> "Chain":
        """The model that the settings describe."""
        masses, drags = lumped(links)
        springs = np.array(links.stiffness)[:, None]
        return cls(step_s, springs, masses[:, None], drags[:, None] * np.asarray(drag_scale))

    def step(self, position: Nodes, flow: Nodes, ship: Place, current: Place = 0.0) -> None:
        """Advance in place. `flow` is velocity through the water; `ship` is at the step's start.

        Drag is implicit, and so a node needs no mass. Velocities are the means over the step.
        """
        pull = -position
        pull[0] += ship
        pull[1:] += position[:-1]
        pull *= self._springs
        push = pull + self._momentum * flow
        push[:-1] -= pull[1:]
        flow[:] = push / (self._half + np.sqrt(self._half**2 + self._quadratic * abs(push)))
        position += self.step_s * (flow + current)


def lumped(links: Links) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each node's mass, and its quadratic drag."""
    inner = len(links.stiffness) - 1
    return (
        np.array([links.node_mass_s2] * inner + [links.end_mass_s2]),
        np.array([links.node_drag_s2_per_m] * inner + [links.end_drag_s2_per_m]),
    )


def trail(links: Links) -> NDArray[np.float64]:
    """How far each node lies downstream of the ship, for each (m/s)² of steady flow."""
    drag_below = np.cumsum(lumped(links)[1][::-1])[::-1]
    return np.asarray(np.cumsum(drag_below / np.array(links.stiffness)))


def swing_s(links: Links) -> float:
    """The period of the slowest swing, by Dunkerley's sum."""
    compliance = np.cumsum(1 / np.array(links.stiffness))
    return float(2 * np.pi * np.sqrt(compliance @ lumped(links)[0]))
