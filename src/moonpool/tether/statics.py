"""Equilibrium, at rest or in steady tow.

The cable creeps from a first guess as if through a syrup that gets thinner with every step that
converges. That finds a stable shape even where plain Newton iterations have no stiffness to work
with, as on a slack or neutral line, and ends as plain Newton iterations.
"""

import numpy as np

from moonpool.errors import RunError
from moonpool.tether.kernels.newton import converge
from moonpool.tether.kernels.rod import wind
from moonpool.tether.mesh import Array, Mesh

DYNAMIC_PRECISION = 1e-3
"""The force that a step leaves unbalanced at a node, over tolerance times the largest tension."""
GOALS = ((300, 1e-6), (1000, 1e-4), (4000, 2e-3))
"""Up to so many steps, the sum of all unbalanced forces to reach, over the largest tension.

The later ones are for slack that lies nearly weightless, and would creep on for ever.
"""


def settle(mesh: Mesh, guess: Array, tow: Array) -> None:
    """Leave the mesh in equilibrium, with every node moving at `tow`."""
    line, count = mesh.lines[0], len(guess) - 1
    nodes, segments = mesh.nodes[: count + 1], mesh.segments[:count]
    nodes["x0"], nodes["v0"] = guess, tow
    strain = np.linalg.norm(np.diff(guess, axis=0), axis=1) / segments["rest"] - 1
    segments["dual0"] = np.where(strain < -1e-3, segments["ea"] * strain, 0.0)
    if not _creep(mesh, count, tow):
        raise RunError(
            f"the cable found no equilibrium at t = 0 s, worst at segment {line['worst'] + 1} of "
            f"{count} from the far end. Check its weight and stiffness there, or use more segments."
        )
    segments["tension0"] = segments["tension"]
    mesh.ends["force0"] = mesh.ends["mean_force"] = mesh.ends["force"]
    mesh.ends["mean_moment"] = mesh.ends["moment"]
    line["viscosity"], line["precision"] = 0.0, DYNAMIC_PRECISION * min(line["tolerance"], 0.01)
    wind(mesh.lines, mesh.ends, mesh.nodes, mesh.segments)


def _creep(mesh: Mesh, count: int, tow: Array) -> bool:
    line, nodes, segments = mesh.lines[0], mesh.nodes[: count + 1], mesh.segments[:count]
    viscosity = thickest = line["dry_weight"] / line["paid"] ** 2
    unbalanced = 1e-2
    for step in range(GOALS[-1][0]):
        nodes["x"], nodes["v"], nodes["acc"] = nodes["x0"], tow, 0.0
        segments["dual"], line["viscosity"] = segments["dual0"], viscosity
        line["precision"] = min(max(0.1 * unbalanced / count, 1e-8), 1e-4)
        iterations = converge(*mesh)
        if not iterations:
            viscosity = min(4.0 * viscosity, 1e20 * thickest)
            continue
        creep = np.linalg.norm(nodes["x"] - nodes["x0"], axis=1)
        nodes["x0"], segments["dual0"] = nodes["x"], segments["raw"]
        unbalanced = viscosity * (nodes["share"] @ creep) / line["force_scale"]
        goal = next(goal for steps, goal in GOALS if step < steps)
        if max(unbalanced, line["precision"]) < goal and viscosity < 1e8 * thickest:
            return True
        viscosity *= 0.25 if iterations <= 6 else 0.7
    return False
