"""A cable's description as the few nodes and segments of the on-board model."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonpool.config.cable import Cable
from moonpool.frames import GRAVITY_MPS2

Array = NDArray[np.float64]

SEGMENTS = 20
"""Of a plain cable. One with floats or clumps has half as many more."""


class Mesh(NamedTuple):
    """A row for each cable of a batch. Node 0 is the vehicle. Drags are force over speed²."""

    arcs_m: Array
    rest_m: Array
    """Of each segment, as are the next three."""
    compliance_m_per_n: Array
    normal_drag: Array
    tangential_drag: Array
    weight_n: Array
    """In water, of each node, as are the next two."""
    dry_weight_n: Array
    point_drag: Array
    """Of floats and clumps."""


class Mesher:
    """`give_m_per_n` is a spring at the vehicle: a taut cable is then no stiffer than that."""

    def __init__(self, cable: Cable, density_kg_m3: float, give_m_per_n: float = 0.0) -> None:
        rows = []
        for s in cable.sections:
            displaced = density_kg_m3 * math.pi * s.diameter_m**2 / 4
            weight = s.weight_n_per_m
            weight = (s.mass_kg_per_m - displaced) * GRAVITY_MPS2 if weight is None else weight
            pressure = 0.5 * density_kg_m3 * s.diameter_m
            drags = pressure * s.normal_drag, pressure * math.pi * s.tangential_drag
            per_m = 1.0, 1 / s.axial_stiffness_n, *drags, weight, s.mass_kg_per_m * GRAVITY_MPS2
            rows.append(np.multiply(per_m, s.length_m))
        # The last row continues the top section, for a counter that reads past the cable's end.
        self._ends_m, *self._totals = np.cumsum([np.zeros(6), *rows, 1e3 * rows[-1]], axis=0).T
        self._points = [
            (a.from_end_m, a.weight_n, 0.5 * density_kg_m3 * float(np.mean(a.drag_area_m2)))
            for a in cable.attachments
        ]
        self._give = give_m_per_n

    def __call__(self, lengths_m: Array) -> Mesh:
        """The meshes for some lengths paid out."""
        arcs = self._arcs(lengths_m[:, None])
        rest = np.diff(arcs)
        compliance, normal, tangential, weight, dry = (
            np.diff(np.interp(arcs, self._ends_m, total)) for total in self._totals
        )
        compliance[:, 0] += self._give
        weight, point_drag = _to_nodes(weight), np.zeros_like(arcs)
        for from_end_m, weight_n, drag in self._points:
            passed = np.clip((from_end_m - arcs[:, :-1]) / rest, 0.0, 1.0)
            share = -np.diff(passed, prepend=1.0, append=0.0) * (from_end_m < arcs[:, -1:])
            weight += share * weight_n
            point_drag += share * drag
        return Mesh(arcs, rest, compliance, normal, tangential, weight, _to_nodes(dry), point_drag)

    def _arcs(self, lengths_m: Array) -> Array:
        if not self._points:
            return np.asarray(lengths_m * np.linspace(0.0, 1.0, SEGMENTS + 1))
        # Half of the segments lie between the vehicle and the last attachment.
        even = np.linspace(0.0, 1.0, 3 * SEGMENTS // 4 + 1)
        last_m = np.minimum(max(point[0] for point in self._points), 0.9 * lengths_m)
        return np.hstack([last_m * even[:-1], last_m + (lengths_m - last_m) * even**1.5])


def _to_nodes(of_segments: Array) -> Array:
    of_nodes = np.zeros((len(of_segments), of_segments.shape[1] + 1))
    of_nodes[:, 1:] = 0.5 * of_segments
    of_nodes[:, :-1] += 0.5 * of_segments
    return of_nodes
