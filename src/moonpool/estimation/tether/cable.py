"""The on-board cable model: tension, weight and drag in balance, with no inertia.

Drag acts on the cable's own motion through the water, so a slack cable lags its ends by minutes,
as a real one does. A step is backward Euler, solved by Newton's method with tension as a second
unknown. Arrays hold a batch of cables, since numpy takes little longer over several than over one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moonpool.config.cable import Seabed
from moonpool.estimation.tether.mesh import Array, Mesh

CREEP_MPS = 0.01
"""Below this speed drag is linear, so that a cable in still water still resists being moved."""
SLACK = 5e-5
"""A segment shortens by this share of the cable's weight in air, over its tension. That takes it
smoothly from taut to slack, and it never pushes."""
_EYE = np.eye(3)


class Response(NamedTuple):
    """How the last step's result changes with each input.

    Rows are three for each node: the position of an inner node, and the force on an end.
    """

    flow: Array
    """Three columns for the current at each node."""
    end: Array
    """Three columns for the vehicle's end."""
    scales: Array
    """Columns for a relative change of drag, of weight (over that in air) and of length."""


def _outer(a: Array, b: Array) -> Array:
    return a[..., :, None] * b[..., None, :]


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("...i,...i", a, b))


class Cables:
    """`nodes_m` is indexed by cable, node from the vehicle up, and axis."""

    def __init__(self, seabed: Seabed | None) -> None:
        self._seabed = seabed
        self.nodes_m: Array = np.empty(0)
        self.tensions_n: Array = np.empty(0)
        self.forces_n: Array = np.empty(0)
        """The forces are those left on each node: at the ends, the cable's pull."""

    @property
    def grounded(self) -> NDArray[np.bool_]:
        """Whether each node touches the seabed, or all but."""
        bottom_m = self._seabed.depth_m if self._seabed else np.inf
        return np.asarray(self.nodes_m[..., 2] < 0.02 * self._mesh.rest_m.mean() - bottom_m)

    def keep(self, which: NDArray[np.bool_]) -> None:
        """Drop all but some cables of the batch."""
        self.nodes_m, self.tensions_n = self.nodes_m[which], self.tensions_n[which]
        self.forces_n = self.forces_n[which]

    def settle(
        self, mesh: Mesh, end_m: Array, top_m: Array, current: Callable[[Array], Array]
    ) -> NDArray[np.bool_]:
        """Find equilibrium, and say which cables did. `current` gives the flow at some heights."""
        self._guess(mesh, end_m, top_m, current)
        dt = 0.02 * float(mesh.arcs_m[:, -1].mean())
        for turn in range(40):
            flow = current(self.nodes_m[..., 2])
            converged = self.step(mesh, end_m, top_m, flow, dt, 2 if turn < 20 else 5)
            # A long step that does not converge makes the next one worse.
            dt *= 1.4 if turn < 20 else 0.6
            if turn >= 20 and converged.all():
                break
        return converged

    def step(
        self, mesh: Mesh, end_m: Array, top_m: Array, flow: Array, dt: float, iterations: int = 8
    ) -> NDArray[np.bool_]:
        """Move the ends to new places in `dt`, and say which cables converged."""
        self._mesh, self._flow, self._dt, self._before = mesh, flow, dt, self.nodes_m
        self.nodes_m = nodes = self.nodes_m.copy()
        nodes[:, 0], nodes[:, -1] = end_m, top_m
        change = np.zeros_like(nodes)
        for _ in range(iterations):
            self._assemble()
            count, size, _ = self._stiffness.shape
            residual = self.forces_n.reshape(count, size, 1)[:, 3:-3]
            solved = np.linalg.solve(self._stiffness[:, 3:-3, 3:-3], residual)
            change[:, 1:-1] = solved.reshape(count, -1, 3)
            self.forces_n -= (self._stiffness[:, :, 3:-3] @ solved).reshape(nodes.shape)
            chords = change[:, 1:] - change[:, :-1]
            tensions = self._loaded_n + self._axial * _dot(self._tangents, chords)
            turn = np.sqrt((_dot(chords, chords) / mesh.rest_m**2).max(axis=1))
            nodes += change / np.maximum(turn / 0.4, 1.0)[:, None, None]
            jump = np.abs(tensions - self.tensions_n).max(axis=1) / self.tensions_n.max(axis=1)
            self.tensions_n = np.maximum(tensions, 0.1 * self.tensions_n)
            converged = (turn < 5e-3) & (jump < 0.05)
            if converged.all():
                break
        return np.asarray(converged)

    def response(self) -> Response:
        """The derivatives of the last step."""
        mesh, stiffness = self._mesh, self._stiffness
        count, nodes, _ = self.nodes_m.shape
        loads = np.zeros((count, nodes, 3, 3 * nodes + 6))
        every = np.arange(nodes)
        loads[..., :-6].reshape(count, nodes, 3, nodes, 3)[:, every, :, every] = (
            self._by_flow.swapaxes(0, 1)
        )
        loads[..., -3] = self._drag_n
        loads[:, :, 2, -2] = -mesh.dry_weight_n
        easing = (self._axial * mesh.rest_m)[..., None] * self._tangents
        loads[:, :-1, :, -1] -= easing
        loads[:, 1:, :, -1] += easing
        rows = loads.reshape(count, 3 * nodes, -1)
        rows[..., -6:-3] = -stiffness[..., :3]
        moved = np.linalg.solve(stiffness[:, 3:-3, 3:-3], rows[:, 3:-3])
        rows[:, :3] -= stiffness[:, :3, 3:-3] @ moved
        rows[:, -3:] -= stiffness[:, -3:, 3:-3] @ moved
        rows[:, 3:-3] = moved
        return Response(rows[..., :-6], rows[..., -6:-3], rows[..., -3:])

    def shift(self, change_m: Array) -> None:
        """Move the nodes by a linear correction, less the false stretch of turning a segment."""
        chords, moved = np.diff(self.nodes_m, axis=1), np.diff(change_m, axis=1)
        lengths = np.sqrt(_dot(chords, chords) + 1e-12)
        wanted = np.maximum(lengths + _dot(chords, moved) / lengths, 0.5 * lengths)
        self.nodes_m = nodes = self.nodes_m + change_m
        n = lengths.shape[1]
        joins = np.eye(n, n + 1, 1)[:, 1:-1] - np.eye(n, n + 1)[:, 1:-1]
        for _ in range(4):
            chords = np.diff(nodes, axis=1)
            lengths = np.sqrt(_dot(chords, chords) + 1e-12)
            if np.abs(lengths / wanted - 1).max() < 1e-5:
                break
            tangents = chords / lengths[..., None]
            normal = (joins @ joins.T) * (tangents @ tangents.swapaxes(1, 2)) + 1e-4 * np.eye(n)
            pulls = np.linalg.solve(normal, (wanted - lengths)[..., None])
            nodes[:, 1:-1] += joins.T @ (pulls * tangents)

    def _assemble(self) -> None:
        """The forces on the nodes, and minus their derivative with respect to the positions."""
        mesh, nodes, tensions = self._mesh, self.nodes_m, self.tensions_n
        chords = nodes[:, 1:] - nodes[:, :-1]
        lengths = np.sqrt(_dot(chords, chords) + (0.01 * mesh.rest_m) ** 2)
        self._tangents = tangents = chords / lengths[..., None]
        along = _outer(tangents, tangents)

        # Tension times slack is a small constant, as in an interior-point method.
        stretch = mesh.compliance_m_per_n * tensions
        slack = mesh.rest_m + stretch - lengths
        product = SLACK * mesh.dry_weight_n.sum(axis=1, keepdims=True) * mesh.rest_m
        softness = np.maximum(slack, 0.0) + stretch
        self._axial = tensions / softness
        self._loaded_n = tensions + (product - tensions * slack) / softness
        pull = self._loaded_n[..., None] * tangents
        sideways = (tensions / lengths)[..., None, None]
        spring = sideways * _EYE + (self._axial[..., None, None] - sideways) * along

        velocity = (nodes - self._before) / self._dt
        lower, upper = self._drag(self._flow - velocity, tangents, along, lengths)
        lower, upper = spring + lower, upper - spring
        self.forces_n = forces = self._drag_n.copy()
        forces[:, :-1] += pull
        forces[:, 1:] -= pull
        forces[..., 2] -= mesh.weight_n
        diagonal = self._by_flow / self._dt
        diagonal[:, :-1] += lower
        diagonal[:, 1:] -= upper
        self._bound(velocity, diagonal)

        count, size, _ = nodes.shape
        matrix, i = np.zeros((count, size, 3, size, 3)), np.arange(size)
        matrix[:, i, :, i] = diagonal.swapaxes(0, 1)
        matrix[:, i[:-1], :, i[1:]] = -lower.swapaxes(0, 1)
        matrix[:, i[1:], :, i[:-1]] = upper.swapaxes(0, 1)
        self._stiffness = matrix.reshape(count, 3 * size, 3 * size)

    def _drag(self, flow: Array, tangents: Array, along: Array, lengths: Array) -> Array:
        """Morison's drag on each half segment. Returns its derivative with respect to the chord."""
        mesh, halves = self._mesh, np.stack([flow[:, :-1], flow[:, 1:]])
        slide = _dot(halves, tangents)
        across = halves - slide[..., None] * tangents
        speed = np.sqrt(_dot(across, across) + CREEP_MPS**2)
        normal = 0.5 * mesh.normal_drag * speed
        skin = 0.5 * mesh.tangential_drag * np.hypot(slide, CREEP_MPS)
        force = normal[..., None] * across + (skin * slide)[..., None] * tangents
        plane = _EYE - along
        bulge = _outer((normal / speed**2)[..., None] * across, across)
        by_flow = normal[..., None, None] * plane + bulge + 2 * skin[..., None, None] * along
        by_turn = _outer((2 * skin - normal)[..., None] * tangents, across)
        by_turn += slide[..., None, None] * ((skin - normal)[..., None, None] * plane - bulge)

        speed = np.sqrt(_dot(flow, flow) + CREEP_MPS**2)
        self._drag_n = (mesh.point_drag * speed)[..., None] * flow
        self._by_flow = (1.5 * mesh.point_drag * speed)[..., None, None] * _EYE
        for half, part in enumerate((slice(0, -1), slice(1, None))):
            self._drag_n[:, part] += force[half]
            self._by_flow[:, part] += by_flow[half]
        return np.asarray(by_turn / lengths[..., None, None])

    def _bound(self, velocity: Array, diagonal: Array) -> None:
        """Buoyancy fades above the surface, and the seabed bears with friction."""
        mesh, z = self._mesh, self.nodes_m[..., 2]
        band_m = 0.01 * mesh.rest_m.mean(axis=1, keepdims=True)
        if z[:, 1:-1].max() > 0:
            buoyancy = np.maximum(mesh.dry_weight_n - mesh.weight_n, 0.0)
            firmness = (z > 0) * buoyancy / np.hypot(z, band_m)
            self.forces_n[..., 2] -= firmness * z
            diagonal[..., 2, 2] += firmness
        if self._seabed and z[:, 1:-1].min() < -self._seabed.depth_m:
            sunk_m = -self._seabed.depth_m - z
            sunk_m[:, 0] = sunk_m[:, -1] = 0.0
            firmness = (sunk_m > 0) * (mesh.dry_weight_n + np.abs(mesh.weight_n)) / band_m
            sliding = np.sqrt(velocity[..., 0] ** 2 + velocity[..., 1] ** 2 + CREEP_MPS**2)
            grip = self._seabed.friction * np.maximum(mesh.weight_n, 0.0) * (sunk_m > 0) / sliding
            self.forces_n[..., 2] += firmness * sunk_m
            self.forces_n[..., :2] -= grip[..., None] * velocity[..., :2]
            diagonal[..., 2, 2] += firmness
            diagonal[..., 0, 0] += grip / self._dt
            diagonal[..., 1, 1] += grip / self._dt

    def _guess(
        self, mesh: Mesh, end_m: Array, top_m: Array, current: Callable[[Array], Array]
    ) -> None:
        """A parabola of the right length that bellies along the load."""
        length_m, chord = mesh.rest_m.sum(axis=1), top_m - end_m
        flow = current(np.full_like(mesh.rest_m, 0.5 * (top_m[2] + end_m[2])))[:, 0]
        load = flow * (0.5 * np.sqrt(_dot(flow, flow)) * mesh.normal_drag.sum(axis=1))[:, None]
        load[:, 2] -= mesh.weight_n.sum(axis=1)
        size = np.sqrt(_dot(load, load)) + 10 * SLACK * mesh.dry_weight_n.sum(axis=1)
        aside = np.array([-chord[1], chord[0] + 1e-6, 0.0])
        aside /= np.linalg.norm(aside)
        belly = load / size[:, None] + np.copysign(0.1, load @ aside)[:, None] * aside
        belly /= np.sqrt(_dot(belly, belly))[:, None]
        floor = min(-self._seabed.depth_m if self._seabed else -np.inf, end_m[2])
        u = np.linspace(0.0, 1.0, 65)[:, None]
        sag, stride = length_m.copy(), length_m.copy()
        for _ in range(12):
            curve = end_m + u * chord + 4 * u * (1 - u) * (sag[:, None] * belly)[:, None]
            curve[..., 2] = np.clip(curve[..., 2], floor, max(top_m[2], 0.0))
            steps = np.diff(curve, axis=1, prepend=curve[:, :1])
            arcs = np.sqrt(_dot(steps, steps)).cumsum(axis=1)
            stride *= 0.5
            sag += np.copysign(stride, length_m - arcs[:, -1])
        self.nodes_m = np.array(
            [
                np.column_stack([np.interp(at * s[-1] / at[-1], s, axis) for axis in points.T])
                for at, s, points in zip(
                    np.broadcast_to(mesh.arcs_m, (len(arcs), mesh.arcs_m.shape[1])),
                    arcs,
                    curve,
                    strict=True,
                )
            ]
        )
        self.tensions_n = 0.5 * size[:, None] * np.ones_like(mesh.rest_m)
