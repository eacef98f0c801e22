"""Equilibrium, at rest or in steady tow.

The cable relaxes from a rough first shape under an artificial viscosity, which is lowered after
every step that converges (pseudo-transient continuation). That finds a stable shape even where
Newton's method has no stiffness to work with, as on a slack or neutral line.
"""

import math

import numpy as np

from moonpool.errors import InputError, RunError
from moonpool.tether.kernels.creep import creep
from moonpool.tether.kernels.rod import wind
from moonpool.tether.mesh import Array, Mesh

DYNAMIC_PRECISION = 1e-3
"""The force that a step leaves unbalanced at a node, over tolerance times the largest tension."""
MAX_STRETCH = 2.0
_DOWN = np.array([0.0, 0.0, -1.0])
_EAST = np.array([1.0, 0.0, 0.0])


def settle(mesh: Mesh, guess: Array, tow: Array) -> None:
    """Leave the mesh in equilibrium, with every node moving at `tow`."""
    line, count = mesh.lines[0], len(guess) - 1
    nodes, segments = mesh.nodes[: count + 1], mesh.segments[:count]
    nodes["x0"], nodes["v0"] = guess, tow
    strain = np.linalg.norm(np.diff(guess, axis=0), axis=1) / segments["rest"] - 1
    segments["dual0"] = np.where(strain < -1e-3, segments["ea"] * strain, 0.0)
    if not creep(*mesh):
        raise RunError(
            f"the cable found no equilibrium at t = 0 s, worst at segment {line['worst'] + 1} of "
            f"{count} from the far end. Check its weight and stiffness there, or use more segments."
        )
    segments["tension0"] = segments["tension"]
    mesh.ends["force0"] = mesh.ends["mean_force"] = mesh.ends["force"]
    mesh.ends["mean_moment"] = mesh.ends["moment"]
    line["viscosity"], line["precision"] = 0.0, DYNAMIC_PRECISION * min(line["tolerance"], 0.01)
    wind(mesh.lines, mesh.ends, mesh.nodes, mesh.segments)


def hanging(mesh: Mesh, top: Array, tow: Array) -> Array:
    """A first shape for a free end: each segment lies along the sum of the loads beyond it."""
    line = mesh.lines[0]
    rest = mesh.segments["rest"][: line["count"]]
    pulls = np.cumsum(_loads(mesh, top[2] - 0.5 * line["paid"], tow), axis=0)
    pulls += mesh.ends["push"][0]
    floor, ceiling = _bounds(mesh, top[2])
    shape = [top]
    for pull, length in zip(pulls[::-1], rest[::-1], strict=True):
        direction = _unit(pull, _DOWN)
        rise = np.clip(shape[-1][2] + length * direction[2], floor, ceiling) - shape[-1][2]
        run = math.sqrt(max(length**2 - rise**2, 0.0))
        shape.append(shape[-1] + run * _unit(direction * (1, 1, 0), _EAST) - rise * _DOWN)
    return np.array(shape[::-1])


def spanning(mesh: Mesh, top: Array, far: Array, tow: Array) -> Array:
    """A first shape for a held end: a parabola along the load, clipped to seabed and surface."""
    line = mesh.lines[0]
    length, chord = line["paid"], top - far
    if np.linalg.norm(chord) > MAX_STRETCH * length:
        raise InputError(
            f"the cable's ends are {np.linalg.norm(chord):.6g} m apart, over {MAX_STRETCH:g} times "
            f"its length of {length:.6g} m. Give both in the same axes, with z up."
        )
    along = _unit(chord, -_DOWN)
    load = _loads(mesh, 0.5 * (top[2] + far[2]), tow)[1:].sum(axis=0)
    size = np.linalg.norm(load)
    belly = load / size if size > 1e-4 * line["dry_weight"] else np.zeros(3)
    if np.linalg.norm(np.cross(belly, along)) < 0.05:
        belly = belly + 0.05 * _unit(np.cross(along, _DOWN), _EAST)
    belly = _unit(belly, _DOWN)
    floor, ceiling = _bounds(mesh, top[2], far[2])
    u = np.linspace(0.0, 1.0, 8 * line["count"] + 1)[:, None]
    low, high = 0.0, 2.0 * length
    for _ in range(40):
        sag = 0.5 * (low + high)
        curve = far + u * chord + 4 * sag * u * (1 - u) * belly
        curve[:, 2] = np.clip(curve[:, 2], floor, ceiling)
        arcs = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1))]
        low, high = (sag, high) if arcs[-1] < length else (low, sag)
    places = np.r_[mesh.nodes["arc"][: line["count"]], length] * arcs[-1] / length
    shape = np.column_stack([np.interp(places, arcs, curve[:, axis]) for axis in range(3)])
    shape[0], shape[-1] = far, top
    return shape


def _loads(mesh: Mesh, z: float, tow: Array) -> Array:
    """Weight and a rough drag at each node but the top, in the current at height z."""
    count = mesh.lines[0]["count"]
    nodes, segments = mesh.nodes[:count], mesh.segments[:count]
    flow = np.array([np.interp(-z, mesh.current[:, 0], c) for c in mesh.current.T[1:]]) - tow
    drag = nodes["drag"] + (0.5 * segments["drag_normal"] * segments["rest"])[:, None]
    weight = nodes["weight"] + segments["weight"] * segments["rest"]
    return np.asarray(drag * flow * np.linalg.norm(flow) + weight[:, None] * _DOWN)


def _bounds(mesh: Mesh, *held_z: float) -> tuple[float, float]:
    line = mesh.lines[0]
    floor = line["bed_z"] if line["bed_stiffness"] else -math.inf
    return min(floor, *held_z), max(0.0, *held_z)


def _unit(vector: Array, otherwise: Array) -> Array:
    size = np.linalg.norm(vector)
    return vector / size if size > 1e-12 else otherwise
