"""Where a cable has gone beyond its working load or its bend radius."""

import numpy as np

from moonpool.tether.mesh import Mesh


def breaches(mesh: Mesh) -> list[str]:
    """One sentence for the worst breach of each kind."""
    segments, arcs, found = mesh.segments, mesh.nodes["arc"], []
    load = segments["peak"] / segments["load_limit"]
    if load.max() > 1:
        i = int(np.argmax(load))
        found.append(
            f"tension reached {segments['peak'][i]:.5g} N at t = {segments['peak_time'][i]:.6g} s, "
            f"{arcs[i]:.4g} m from the far end; the working load is {segments['load_limit'][i]:g} N"
        )
    bend = segments["curvature"] * segments["bend_limit"]
    if bend.max() > 1:
        i = int(np.argmax(bend))
        found.append(
            f"the cable bent to a radius of {1 / segments['curvature'][i]:.3g} m at "
            f"t = {segments['curvature_time'][i]:.6g} s, {arcs[i]:.4g} m from the far end; "
            f"the least allowed is {segments['bend_limit'][i]:g} m"
        )
    return found
