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
def _clear(node: Record, wide: bool) -> None:
    node.share = node.bearing = 0.0
    put(node.force, ZERO)
    put(node.delta, ZERO)
    put(node.felt, add(vec(node.acc), vec(node.bias)))
    put_mat(node.lower, NIL)
    put_mat(node.diag, NIL)
    put_mat(node.upper, NIL)
    if wide:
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
        bend(line.torque, segments[i - 1], segments[i], nodes[i - 1], nodes[i], nodes[i + 1])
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


@entry
def converge(
    lines: Records, ends: Records, nodes: Records, segments: Records, current: Records
) -> int:
    """Move the iterate until the forces balance. Returns the iterations taken, or 0 on failure."""
    line = lines[0]
    n, wide = line.count, line.stiff != 0
    first = 1 if ends[FAR].mode == DRIVEN else 0
    last = n - 1 if ends[TOP].mode == DRIVEN else n
    # Tautness spreads by one segment an iteration, and in statics a shorter step is no cure.
    for iteration in range(MAX_ITERATIONS + 1 + (min(n, 60) if line.viscosity > 0.0 else 0)):
        for i in range(n + 1):
            _clear(nodes[i], wide)
            sample_current(nodes[i], current)
            if not first <= i <= last:
                # A track's corners are not real accelerations, so a driven node has no inertia.
                put(nodes[i].felt, ZERO)
        excess = _load_segments(line, nodes, segments)
        if wide:
            _load_joints(line, ends, nodes, segments)
        _close(line, ends[FAR], nodes[0])
        _close(line, ends[TOP], nodes[n])
        noise = 0.0
        for i in range(first, last + 1):
            node = nodes[i]
            _load_node(line, node, 0 < i < n or (i == 0 and ends[FAR].mode == FREE))
            residual = norm(vec(node.force))
            if not math.isfinite(residual):
                line.worst = min(i, n - 1)
                return 0
            if residual > excess:
                excess, line.worst = residual, min(i, n - 1)
            segment = segments[min(i, n - 1)]
            stiffness = (segment.ea + 16.0 * segment.ei / segment.rest**2) / segment.rest
            noise = max(noise, stiffness * (abs(node.x[0]) + abs(node.x[1]) + abs(node.x[2])))
        if iteration > 0 and excess <= line.precision * line.force_scale + ROUNDING * noise:
            # What leaves the winch pushes back on it (Prabhakar 2005, 3.2).
            thrust = segments[n - 1].mass * line.rate**2
            accumulate(ends[TOP].force, thrust, unit(sub(vec(nodes[n].x), vec(nodes[n - 1].x))))
            return iteration
        line.iterations += 1
        solve(nodes, first, last, wide)
        _correct(line, nodes, segments, first, last)
    return 0
