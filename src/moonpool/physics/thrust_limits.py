"""How much of its thrusters' force a vehicle needs for a wrench."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moonpool.config.vehicle import Vehicle, layout
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import AXES, Vector

Array = NDArray[np.float64]


class ThrustLimits:
    """The wrenches that thrusters can give form a zonotope, held here as its faces (Durham 1994).

    Axes that the vehicle does not control are left out: it settles in them as it will.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._hull = vehicle, Hydrodynamics(vehicle.body)
        rows = [AXES.index(axis) for axis in vehicle.axes]
        columns = layout(vehicle.thrusters)[rows].T
        # Thrusters that act alike span the same faces.
        distinct = np.unique(columns.round(12), axis=0)
        normals = np.ones((1, 1))
        if len(rows) > 1:
            _, sizes, bases = np.linalg.svd(np.array(list(combinations(distinct, len(rows) - 1))))
            normals = bases[sizes[:, -1] > 1e-9, -1]
        normals = np.vstack([normals, -normals])
        each = normals @ columns.T
        forward, reverse = np.array([(m.forward_n, m.reverse_n) for m in vehicle.models]).T
        most = np.maximum(each * forward, -each * reverse).sum(axis=1)
        self._faces = np.zeros((6, len(normals)))
        self._faces[rows] = normals.T / np.maximum(most, 1e-12)

    def fraction(self, wrench: ArrayLike) -> Array:
        """The busiest thruster's share of its limit, at best, for each wrench along a last axis."""
        return np.asarray((np.asarray(wrench) @ self._faces).max(axis=-1))

    def to_hold(self, pull_n: Array, flow_mps: Vector, turn: Array, drag_scale: float = 1) -> Array:
        """The wrench that keeps the vehicle still in a current, for each pull on its tow point."""
        mass, drag = self._hull.translation
        u, v, w = -np.asarray(flow_mps) @ turn
        up = turn[2, 0], turn[2, 1], turn[2, 2]
        own = np.array(self._hull.forces(mass, drag, (u, v, w, 0, 0, 0), up, -1.0))
        still = np.array(self._hull.forces(mass, drag, (0,) * 6, up, -1.0))
        own[:3] += (drag_scale - 1) * (own - still)[:3]
        pull = pull_n @ turn
        moment = np.cross(self._vehicle.tow_point.position_m, pull)
        return np.asarray(-own - np.concatenate([pull, moment], axis=-1))
