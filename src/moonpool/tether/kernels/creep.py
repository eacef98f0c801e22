"""Equilibrium: the cable creeps under a viscosity that is lowered to nothing."""

from moonpool.tether.kernels.algebra import ZERO, norm, put, sub, vec
from moonpool.tether.kernels.jit import entry
from moonpool.tether.kernels.layout import Records
from moonpool.tether.kernels.newton import converge

MOST_STEPS = 4000


@entry
def creep(
    lines: Records, ends: Records, nodes: Records, segments: Records, current: Records
) -> bool:
    """Move `x0` to equilibrium, with every node at its velocity `v0`. False if there is none."""
    line, unbalanced = lines[0], 1e-2
    viscosity = thickest = line.dry_weight / line.paid**2
    for step in range(MOST_STEPS):
        for i in range(line.count + 1):
            put(nodes[i].x, vec(nodes[i].x0))
            put(nodes[i].v, vec(nodes[i].v0))
            put(nodes[i].acc, ZERO)
        for i in range(line.count):
            segments[i].dual = segments[i].dual0
        line.viscosity = viscosity
        line.precision = min(max(0.1 * unbalanced / line.count, 1e-8), 1e-4)
        iterations = converge(lines, ends, nodes, segments, current)
        if not iterations:
            viscosity = min(4.0 * viscosity, 1e20 * thickest)
            continue
        unbalanced = 0.0
        for i in range(line.count + 1):
            moved = norm(sub(vec(nodes[i].x), vec(nodes[i].x0)))
            unbalanced += viscosity * nodes[i].share * moved / line.force_scale
            put(nodes[i].x0, vec(nodes[i].x))
        for i in range(line.count):
            segments[i].dual0 = segments[i].raw
        # The later, looser goals are for slack that lies nearly weightless, and creeps on for ever.
        goal = 1e-6 if step < 300 else 1e-4 if step < 1000 else 2e-3
        if max(unbalanced, line.precision) < goal and viscosity < 1e8 * thickest:
            return True
        viscosity *= 0.25 if iterations <= 6 else 0.7
    return False
