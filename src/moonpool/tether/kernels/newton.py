"""The balance of forces at the end of a step, and Newton's method on it."""

import math

from moonpool.tether.kernels.algebra import (
    NIL,
    ZERO,
    accumulate,
    accumulate_mat,
    add,
    apply,
    diagonal,
    dot,
    mat,
    norm,
    put,
    put_mat,
    sub,
    unit,
    vec,
)
from moonpool.tether.kernels.banded import solve
from moonpool.tether.kernels.jit import entry, kernel
from moonpool.tether.kernels.layout import COUPLED, DRIVEN, FAR, FREE, TOP, Record, Records
from moonpool.tether.kernels.loads import (
    carry,
    convect,
    immerse,
    sample_current,
    stretch,
    support,
    waterline_band,
)
from moonpool.tether.kernels.rod import bend, clamp

MAX_ITERATIONS = 16
ROUNDING = 2e-15
"""What rounding leaves of a force, over stiffness times position."""


@kernel
def _unknown(line: Record, ends: Records) -> tuple[int, int]:
    """The first and last of the nodes that are not driven."""
    return int(ends[FAR].mode == DRIVEN), line.count - int(ends[TOP].mode == DRIVEN)


@kernel
def _clear(line: Record, node: Record) -> None:
    node.share = node.bearing = 0.0
    put(node.force, ZERO)
    put(node.delta, ZERO)
    put(node.felt, add(vec(node.acc), vec(node.bias)))
    if line.linearise:
        put_mat(node.lower, NIL)
        put_mat(node.diag, NIL)
        put_mat(node.upper, NIL)
    if line.linearise and line.stiff:
        put_mat(node.lower2, NIL)
        put_mat(node.upper2, NIL)


@kernel
def _close(line: Record, end: Record, node: Record) -> None:
    """Note the cable's force on an end, and add whatever holds the end."""
    end.tension = norm(vec(node.force))
    put(end.force, vec(node.force))
    if end.mode == COUPLED:
        accumulate(node.force, -1.0, apply(mat(end.inertia), vec(node.acc)))
        accumulate_mat(node.diag, line.dacc_dx, mat(end.inertia))
    elif end.mode == FREE:
        accumulate(node.force, 1.0, vec(end.push))


@kernel
def _load_segments(line: Record, nodes: Records, segments: Records) -> float:
    """Returns the largest error in tension from mistaking taut for slack, or slack for taut."""
    mistake, largest = 0.0, 0.0
    for i in range(line.count):
        segment, a, b = segments[i], nodes[i], nodes[i + 1]
        payout = line.rate if i == line.count - 1 else 0.0
        wrong = stretch(line, segment, a, b, payout)
        if wrong > mistake:
            mistake, line.worst = wrong, i
        largest = max(largest, abs(segment.tension))
        chord = sub(vec(b.x), vec(a.x))
        immerse(line, segment, a, chord, -1.0, 0.0)
        immerse(line, segment, b, chord, 1.0, payout)
        if payout != 0.0:
            convect(line, segment, a, b)
    line.force_scale = largest + 0.01 * line.dry_weight
    return mistake


@kernel
def _load_joints(line: Record, ends: Records, nodes: Records, segments: Records) -> None:
    n = line.count
    for i in range(1, n):
        bend(line, segments[i - 1], segments[i], nodes[i - 1], nodes[i], nodes[i + 1])
    for which in range(2):
        held, inner = (n, n - 1) if which == TOP else (0, 1)
        put(ends[which].moment, ZERO)
        if ends[which].clamped:
            segment = segments[min(held, inner)]
            clamp(line.torque, ends[which], segment, nodes[held], nodes[inner], which == TOP)


@kernel
def _load_node(line: Record, node: Record, carries: bool) -> None:
    if carries and node.height > 0.0:
        carry(line, node)
    support(line, node)
    if line.viscosity > 0.0:
        hold = line.viscosity * node.share
        accumulate(node.force, -hold, sub(vec(node.x), vec(node.x0)))
        accumulate_mat(node.diag, hold, diagonal(1.0, 1.0, 1.0))


@kernel
def _correct(line: Record, nodes: Records, segments: Records, first: int, last: int) -> None:
    for i in range(line.count):
        change = sub(vec(nodes[i + 1].delta), vec(nodes[i].delta))
        segments[i].dual = segments[i].raw + dot(vec(segments[i].gradient), change)
    for i in range(first, last + 1):
        node = nodes[i]
        z, band = node.x[2], waterline_band(segments[min(i, line.count - 1)])
        # Left alone, a floating node would hop between air and water, and miss the surface.
        if z * (z + node.delta[2]) < 0.0 and abs(z) > 0.5 * band:
            node.delta[2] = -z
        accumulate(node.x, 1.0, vec(node.delta))
        accumulate(node.v, line.dv_dx, vec(node.delta))
        accumulate(node.acc, line.dacc_dx, vec(node.delta))


@kernel
def _load_nodes(
    line: Record, ends: Records, nodes: Records, segments: Records, excess: float
) -> float:
    """Returns the largest unbalanced force, or `excess` if larger, less what rounding explains."""
    n, noise = line.count, 0.0
    first, last = _unknown(line, ends)
    for i in range(first, last + 1):
        node, segment = nodes[i], segments[min(i, n - 1)]
        _load_node(line, node, 0 < i < n or (i == 0 and ends[FAR].mode == FREE))
        residual = norm(vec(node.force))
        if not residual <= excess:
            excess, line.worst = residual, min(i, n - 1)
            if not math.isfinite(residual):
                return math.inf
        per_rest = 1.0 / segment.rest
        stiffness = (segment.ea + 16.0 * segment.ei * per_rest**2) * per_rest
        stiffness += line.viscosity * node.share
        noise = max(noise, stiffness * (abs(node.x[0]) + abs(node.x[1]) + abs(node.x[2])))
    return excess - ROUNDING * noise


@kernel
def _assemble(
    line: Record, ends: Records, nodes: Records, segments: Records, current: Records
) -> float:
    """Sum the forces at the iterate. Returns how far they are from balance."""
    n = line.count
    first, last = _unknown(line, ends)
    for i in range(n + 1):
        _clear(line, nodes[i])
        sample_current(nodes[i], current)
        if not first <= i <= last:
            # A track's corners are not real accelerations, so a driven node has no inertia.
            put(nodes[i].felt, ZERO)
    mistake = _load_segments(line, nodes, segments)
    if line.stiff:
        _load_joints(line, ends, nodes, segments)
    _close(line, ends[FAR], nodes[0])
    _close(line, ends[TOP], nodes[n])
    # What leaves the winch pushes back on it (Prabhakar 2005, 3.2).
    thrust = segments[n - 1].mass * line.rate**2
    accumulate(ends[TOP].force, thrust, unit(sub(vec(nodes[n].x), vec(nodes[n - 1].x))))
    return _load_nodes(line, ends, nodes, segments, mistake)


@entry
def converge(
    lines: Records, ends: Records, nodes: Records, segments: Records, current: Records
) -> int:
    """Move the iterate until the forces balance. Returns the iterations taken, or 0 on failure."""
    line, iteration = lines[0], 0
    first, last = _unknown(line, ends)
    # Tautness spreads by one segment an iteration, and in statics a shorter step is no cure.
    limit = MAX_ITERATIONS + (min(line.count, 60) if line.viscosity > 0.0 else 0)
    line.linearise = 1
    while iteration <= limit:
        excess = _assemble(line, ends, nodes, segments, current)
        if not math.isfinite(excess):
            break
        if iteration > 0 and excess <= line.precision * line.force_scale:
            line.expected = iteration
            return iteration
        if line.linearise:
            solve(nodes, first, last, line.stiff != 0)
            _correct(line, nodes, segments, first, last)
            iteration += 1
            line.iterations += 1
        # The pass that should only confirm the balance needs no Jacobian.
        line.linearise = iteration != line.expected or not line.linearise
    return 0
