"""Equilibrium, at rest or in steady tow.

The cable creeps from a first guess as if through a syrup that gets thinner with every step that
converges. That finds a stable shape even where plain Newton iterations have no stiffness to work
with, as on a slack or neutral line, and ends as plain Newton iterations.
"""

import numpy as np

from moonpool.errors import RunError
from moonpool.tether.kernels.newton import converge
from moonpool.tether.mesh import Array, Mesh

MAX_STEPS = 5000
STATIC_PRECISION = 1e-7
DYNAMIC_PRECISION = 1e-5
"""The force left unbalanced at a node, over the largest tension."""


def settle(mesh: Mesh, guess: Array, tow: Array) -> None:
    """Leave the mesh in equilibrium, with every node moving at `tow`."""
    line, count = mesh.lines[0], len(guess) - 1
    nodes, segments = mesh.nodes[: count + 1], mesh.segments[:count]
    nodes["x0"], nodes["v"], nodes["v0"] = guess, tow, tow
    viscosity = thickest = line["dry_weight"] / line["paid"] ** 2
    line["precision"] = STATIC_PRECISION
    for _ in range(MAX_STEPS):
        nodes["x"], segments["dual"], line["viscosity"] = nodes["x0"], segments["dual0"], viscosity
        iterations = converge(*mesh)
        if not iterations:
            viscosity *= 4.0
            if viscosity > 1e30 * thickest:
                break
            continue
        creep = np.linalg.norm(nodes["x"] - nodes["x0"], axis=1)
        nodes["x0"], segments["dual0"] = nodes["x"], segments["raw"]
        unbalanced = viscosity * np.sum(nodes["share"] * creep)
        if unbalanced < 10 * STATIC_PRECISION * line["force_scale"] and viscosity <= thickest:
            segments["tension0"] = segments["tension"]
            mesh.ends["force0"] = mesh.ends["mean_force"] = mesh.ends["force"]
            mesh.ends["mean_moment"] = mesh.ends["moment"]
            line["viscosity"], line["precision"] = 0.0, DYNAMIC_PRECISION
            return
        viscosity *= 0.25 if iterations <= 6 else 0.7
    raise RunError(
        f"the cable found no equilibrium at t = 0 s, worst at segment {line['worst'] + 1} of "
        f"{count} from the far end. Check its weight and stiffness there, or use more segments."
    )
