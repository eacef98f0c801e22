"""The balance of forces at the end of a step, and Newton's method on it."""

import math

from moonpool.tether.kernels.algebra import (
    NIL,
    ZERO,
    accumulate,
    accumulate_mat,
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
from moonpool.tether.kernels.banded import factorise, substitute
from moonpool.tether.kernels.jit import entry, kernel
from moonpool.tether.kernels.layout import COUPLED, DRIVEN, FAR, FREE, TOP, Record, Records
from moonpool.tether.kernels.loads import (
    carry,
    convect,
    support,
    waterline_band,
)
from moonpool.tether.kernels.rod import bend, clamp
from moonpool.tether.kernels.segments import load_segments

MAX_ITERATIONS = 16
ROUNDING = 2e-15
"""What rounding leaves of a force, over stiffness times position."""
HIDDEN = 0.1
"""At the default tolerance a node may stay unbalanced by this share of the step's change in its
inertial force, which the step does not resolve. A float, clump or body is allowed a fifth of it."""


@kernel
def _unknown(line: Record, ends: Records) -> tuple[int, int]:
    """The first and last of the nodes that are not driven."""
    return int(ends[FAR].mode == DRIVEN), line.count - int(ends[TOP].mode == DRIVEN)


@kernel
def _close(line: Record, end: Record, node: Record) -> None:
    """Note the cable's force on an end, and add whatever holds the end."""
    end.tension = norm(vec(node.force))
    put(end.force, vec(node.force))
    if end.mode == COUPLED:
        accumulate(node.force, -1.0, apply(mat(end.inertia), vec(node.acc)))
        if line.linearise:
            accumulate_mat(node.diag, line.dacc_dx, mat(end.inertia))
    elif end.mode == FREE:
        accumulate(node.force, 1.0, vec(end.push))


@kernel
def _load_joints(line: Record, ends: Records, nodes: Records, segments: Records) -> None:
    n = line.count
    for i in range(n + 1 if line.linearise else 0):
        put_mat(nodes[i].lower2, NIL)
        put_mat(nodes[i].upper2, NIL)
    for i in range(1, n):
        bend(line, segments[i - 1], segments[i], nodes[i - 1], nodes[i], nodes[i + 1])
    for which in range(2):
        held, inner = (n, n - 1) if which == TOP else (0, 1)
        put(ends[which].moment, ZERO)
        if ends[which].clamped:
            segment = segments[min(held, inner)]
            clamp(line, ends[which], segment, nodes[held], nodes[inner], which == TOP)


@kernel
def _load_node(line: Record, node: Record, current: Records, carries: bool) -> None:
    if carries and node.height > 0.0:
        carry(line, node, current)
    support(line, node)
    if line.viscosity > 0.0:
        hold = line.viscosity * node.share
        accumulate(node.force, -hold, sub(vec(node.x), vec(node.x0)))
        if line.linearise:
            accumulate_mat(node.diag, hold, diagonal(1.0, 1.0, 1.0))


@kernel
def _correct(line: Record, nodes: Records, segments: Records, first: int, last: int) -> None:
    if first > 0:
        put(nodes[0].delta, ZERO)
    if last < line.count:
        put(nodes[line.count].delta, ZERO)
    for i in range(line.count):
        change = sub(vec(nodes[i + 1].delta), vec(nodes[i].delta))
        segments[i].dual = segments[i].raw + dot(vec(segments[i].gradient), change)
    dv_dx, dacc_dx, jolt = line.dv_dx, line.dacc_dx, 0.0
    for i in range(first, last + 1):
        node, segment = nodes[i], segments[min(i, line.count - 1)]
        delta, z = vec(node.delta), node.x[2]
        # Left alone, a floating node would hop between air and water, and miss the surface.
        if z * (z + delta[2]) < 0.0 and abs(z) > 0.5 * waterline_band(
            segment.diameter, segment.rest
        ):
            delta = delta[0], delta[1], -z
        accumulate(node.x, 1.0, delta)
        accumulate(node.v, dv_dx, delta)
        accumulate(node.acc, dacc_dx, delta)
        change = sub(vec(node.acc), vec(node.acc0))
        jolt += dot(change, change)
    line.jolt = math.sqrt(jolt / line.count)


@kernel
def _excess(line: Record, nodes: Records, segments: Records, first: int, last: int) -> float:
    """The largest unbalanced force or mistaken tension, less what the step's own error hides."""
    n, largest, excess, total = line.count, 0.0, 0.0, 0.0
    hidden = HIDDEN * min(100.0 * line.tolerance, 1.0) * line.jolt
    for i in range(n):
        segment = segments[i]
        largest = max(largest, abs(segment.tension))
        mistake = abs(segment.mistake) - hidden * segment.mass * segment.rest
        if mistake > excess:
            excess, line.worst = mistake, i
    for i in range(first, last + 1):
        node = nodes[i]
        mass = node.share * segments[min(i, n - 1)].mass + 0.2 * node.mass
        residual = norm(vec(node.force)) - hidden * mass
        total += residual
        if residual > excess:
            excess, line.worst = residual, min(i, n - 1)
    line.force_scale = largest + 0.01 * line.dry_weight
    return excess if math.isfinite(total) else math.inf


@kernel
def _rounding(line: Record, nodes: Records, segments: Records, first: int, last: int) -> float:
    noise = 0.0
    for i in range(first, last + 1):
        node, segment = nodes[i], segments[min(i, line.count - 1)]
        per_rest = 1.0 / segment.rest
        stiffness = (segment.ea + 16.0 * segment.ei * per_rest**2) * per_rest
        stiffness += line.viscosity * node.share
        noise = max(noise, stiffness * (abs(node.x[0]) + abs(node.x[1]) + abs(node.x[2])))
    return ROUNDING * noise


@kernel
def _assemble(
    line: Record, ends: Records, nodes: Records, segments: Records, current: Records
) -> None:
    """Sum the forces at the iterate."""
    n = line.count
    first, last = _unknown(line, ends)
    load_segments(line, nodes, segments, current, first, last)
    if line.rate != 0.0:
        convect(line, segments[n - 1], nodes[n - 1], nodes[n])
    if line.stiff:
        _load_joints(line, ends, nodes, segments)
    _close(line, ends[FAR], nodes[0])
    _close(line, ends[TOP], nodes[n])
    # What leaves the winch pushes back on it (Prabhakar 2005, 3.2).
    thrust = segments[n - 1].mass * line.rate**2
    accumulate(ends[TOP].force, thrust, unit(sub(vec(nodes[n].x), vec(nodes[n - 1].x))))
    for i in range(first, last + 1):
        _load_node(line, nodes[i], current, 0 < i < n or (i == 0 and ends[FAR].mode == FREE))


@kernel
def _may_reuse(line: Record, span: int) -> bool:
    """Whether to try the stored factors. Each failure in a row doubles the wait to try again."""
    line.rest_steps = max(line.rest_steps - 1, 0)
    alike = abs(line.dacc_dx - line.factored_dacc_dx) < 1e-3 * line.factored_dacc_dx
    return bool(alike and span == line.factored_span and not line.rest_steps)


@entry
def converge(
    lines: Records, ends: Records, nodes: Records, segments: Records, current: Records
) -> int:
    """Move the iterate until the forces balance. Returns the iterations taken, or 0 on failure."""
    line, iteration = lines[0], 0
    first, last = _unknown(line, ends)
    span, wide = 4 * line.count + 2 * first + line.count - last, line.stiff != 0
    # Tautness spreads by one segment an iteration, and in statics a shorter step is no cure.
    limit = MAX_ITERATIONS + (min(line.count, 60) if line.viscosity > 0.0 else 0)
    reused = _may_reuse(line, span)
    line.linearise, expected = not reused, 1 if reused else line.expected
    while iteration <= limit:
        _assemble(line, ends, nodes, segments, current)
        if iteration > 0:
            excess = _excess(line, nodes, segments, first, last) - line.precision * line.force_scale
            if not math.isfinite(excess):
                break
            if excess <= 0.0 or excess <= _rounding(line, nodes, segments, first, last):
                line.expected = max(iteration - reused, 1)
                if line.linearise:  # This pass overwrote the factors.
                    line.factored_dacc_dx = 0.0
                if reused:
                    line.failures = 0 if iteration == 1 else min(line.failures + 1, 6)
                    line.rest_steps = (1 << line.failures) - 1
                return iteration
        if line.linearise:
            factorise(nodes, first, last, wide)
            line.factored_dacc_dx, line.factored_span = line.dacc_dx, span
            line.iterations += 1
        moves = line.linearise or iteration == 0
        if moves:
            substitute(nodes, first, last, wide)
            _correct(line, nodes, segments, first, last)
            iteration += 1
        else:
            expected = iteration + 1
        # The pass that should only confirm the balance needs no Jacobian.
        line.linearise = iteration < expected
    line.factored_dacc_dx = 0.0
    return 0
