"""Hover's spectral model (1989, chapter 2): a cable's motion as sines about its static shape.

The deflection is his 2.32, for each of east, north and up. Projecting the weak form keeps the term
T′q′ that his 2.22 drops. Sines along the cable replace his uniform dynamic tension, so the cable's
own mass is in the axial frequencies. Stiffness is linear about the static shape; drag is not.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from moonpool.analysis.robust import Array
from moonpool.config.cable import PointMass, TetherModel
from moonpool.errors import InputError
from moonpool.tether import Tether

_POINTS_EACH_SINE = 6


class Spectral:
    """A cable with a body on its free end, hanging from the surface or in steady tow."""

    def __init__(self, model: TetherModel, tow_mps: ArrayLike = (0, 0, 0), sines: int = 10) -> None:
        if model.anchor_m is not None or model.water.current:
            raise InputError("the spectral model needs a free end and still water. Tow it instead.")
        body, density = model.end_body or PointMass(), model.water.density_kg_per_m3
        self._tow = np.array(tow_mps, dtype=float)
        static = Tether(
            model.cable, (0, 0, 0), body, water=model.water, solver=model.solver, tow_mps=tow_mps
        )
        self.end_m, self.length_m, arcs = static.shape_m[0], static.length_m, static.arcs_m
        roots, weights = np.polynomial.legendre.leggauss(_POINTS_EACH_SINE * (sines + 1))
        along, spans = (roots + 1) * self.length_m / 2, weights * self.length_m / 2
        middles, chords = (arcs[1:] + arcs[:-1]) / 2, np.diff(static.shape_m, axis=0)
        chords /= np.linalg.norm(chords, axis=1, keepdims=True)
        self._tangents = np.column_stack([np.interp(along, middles, part) for part in chords.T])
        self._tangents /= np.linalg.norm(self._tangents, axis=1, keepdims=True)
        end_n = np.linalg.norm(static.far_force_n)
        tensions = np.r_[end_n, static.tensions_n, static.top_tension_n]
        tension = np.interp(along, np.r_[0, middles, self.length_m], tensions)
        ends = np.cumsum([section.length_m for section in model.cable.sections])

        def of(name: str) -> Array:
            values = np.array([getattr(section, name) for section in model.cable.sections])
            return np.asarray(values[np.searchsorted(ends, along)])

        bodies = [(0.0, body), *((a.from_end_m, a) for a in model.cable.attachments)]
        bodies = [(place, b) for place, b in bodies if place < self.length_m]
        self._shapes, self._slopes = self._basis(along, sines)
        self._at_bodies = self._basis(np.array([place for place, _ in bodies]), sines)[0]
        diameter, mass = of("diameter_m"), of("mass_kg_per_m")
        displaced = density * math.pi * diameter**2 / 4
        self._normal_drag = spans * density * of("normal_drag") * diameter / 2
        self._axial_drag = spans * density * of("tangential_drag") * math.pi * diameter / 2
        self._body_drag = np.array([np.full(3, b.drag_area_m2) * density / 2 for _, b in bodies])
        masses = np.array([b.mass_kg + b.added_mass_kg for _, b in bodies])
        self._mass = self._projected(
            self._shapes,
            spans * (mass + displaced * of("tangential_added_mass")),
            spans * (mass + displaced * of("normal_added_mass")),
        ) + np.kron(self._at_bodies.T * masses @ self._at_bodies, np.eye(3))
        self._stiffness = self._projected(
            self._slopes, spans * of("axial_stiffness_n"), spans * tension
        )
        self._stretching = self._projected(self._slopes, spans * of("axial_stiffness_n"), 0 * spans)
        self.transit_s = float(spans @ np.sqrt((mass + displaced) / np.maximum(tension, 1e-3)))
        """The time that a transverse wave takes down the cable (Hover 1989, 4.1)."""
        quarters = np.interp([self.length_m / 8, 7 * self.length_m / 8], along, tension)
        self.taper = float(quarters[1] / quarters[0])
        """The tension in the top quarter, over that in the lowest."""

    def natural_rad_s(self) -> tuple[Array, Array]:
        """The transverse frequencies, and the axial ones, in rising order."""
        stiffness = self._stiffness[3:, 3:]
        squares, modes = linalg.eigh(stiffness, self._mass[3:, 3:])
        stretch = np.einsum("im,ij,jm->m", modes, self._stretching[3:, 3:], modes) / squares
        return np.sqrt(squares[stretch < 0.5]), np.sqrt(squares[stretch >= 0.5])

    def heave_gain(self, rad_s: float, amplitude_m: float = 1.0) -> float:
        """The end's heave over the ship's, with drag linearised at that amplitude."""
        motion = np.zeros(len(self._mass), dtype=complex)
        motion[2] = amplitude_m
        for _ in range(30):
            # Of a sine's speed, 8/3π gives a linear drag that takes the same energy.
            damping = self._damping(rad_s * motion.reshape(-1, 3), 8 / (3 * math.pi))
            dynamic = self._stiffness - rad_s**2 * self._mass + 1j * rad_s * damping
            wanted = np.linalg.solve(dynamic[3:, 3:], -dynamic[3:, 2] * amplitude_m)
            motion[3:] += 0.5 * (wanted - motion[3:])
        return float(abs(motion[5])) / amplitude_m

    def run(self, step_s: float, top_m: ArrayLike) -> Array:
        """The end's deflection for each row of the top's, which starts from zero."""
        tops = np.asarray(top_m, dtype=float)
        place, speed, before = np.zeros((3, len(self._mass)))
        steady, ends = self._drag(place, speed), np.zeros_like(tops)
        # Backward differences of second order, with drag linearised at the last velocity.
        share = 2 * step_s / 3
        inertia, earlier = self._mass / share + share * self._stiffness, speed
        for row in range(1, len(tops)):
            base, trend = (4 * place - before) / 3, (4 * speed - earlier) / 3
            damping = self._damping(speed.reshape(-1, 3), 2.0)
            load = self._drag(place, speed) - steady + damping @ speed
            load += self._mass @ trend / share - self._stiffness @ base
            matrix, new = inertia + damping, np.empty_like(speed)
            new[:3] = (tops[row] - base[:3]) / share
            new[3:] = np.linalg.solve(matrix[3:, 3:], load[3:] - matrix[3:, :3] @ new[:3])
            before, place, earlier, speed = place, base + share * new, speed, new
            ends[row] = place[3:6]
        return ends

    def _basis(self, along_m: Array, sines: int) -> tuple[Array, Array]:
        """Values and slopes at some points, of the top's share, the end's, and each sine."""
        x, waves = along_m[:, None] / self.length_m, math.pi * np.arange(1, sines + 1)
        slopes = np.hstack([np.ones_like(x), -np.ones_like(x), waves * np.cos(waves * x)])
        return np.hstack([x, 1 - x, np.sin(waves * x)]), slopes / self.length_m

    def _projected(self, basis: Array, axial: Array, normal: Array) -> Array:
        along = (basis[:, :, None] * self._tangents[:, None, :]).reshape(len(basis), -1)
        everywhere = np.kron(basis.T * normal @ basis, np.eye(3))
        return np.asarray(everywhere + along.T * (axial - normal) @ along)

    def _drag(self, place: Array, speed: Array) -> Array:
        tangents = self._tangents + self._slopes @ place.reshape(-1, 3)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        along, across = _resolved(self._shapes @ speed.reshape(-1, 3) + self._tow, tangents)
        cable = (self._normal_drag * _size(across))[:, None] * across
        cable += (self._axial_drag * _size(along))[:, None] * along
        flow = self._at_bodies @ speed.reshape(-1, 3) + self._tow
        bodies = self._body_drag * _size(flow)[:, None] * flow
        return np.asarray(-(self._shapes.T @ cable + self._at_bodies.T @ bodies).ravel())

    def _damping(self, speed: Array, factor: float) -> Array:
        """The linearised drag matrix, taken at `factor` times the speed of the flow."""
        along, across = _resolved(self._shapes @ speed + self._tow, self._tangents)
        cable = self._projected(
            self._shapes, self._axial_drag * _size(along), self._normal_drag * _size(across)
        )
        bodies = self._body_drag * _size(self._at_bodies @ speed + self._tow)[:, None]
        for axis in range(3):
            cable[axis::3, axis::3] += self._at_bodies.T * bodies[:, axis] @ self._at_bodies
        return factor * cable


def _resolved(flow: Array, tangents: Array) -> tuple[Array, Array]:
    along = (flow * tangents).sum(axis=1, keepdims=True) * tangents
    return along, flow - along


def _size(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))
