"""One step of generalized-α (Chung and Hulbert 1993), with the forces balanced at its end.

    (1 − αm)·aux + αm·aux0 = (1 − αf)·acc + αf·acc0
    x = x0 + h·v0 + h²·((½ − β)·aux0 + β·aux)
    v = v0 + h·((1 − γ)·aux0 + γ·aux)

Driven ends and the winch get their velocities from the same formulas, so that moving the whole
cable strains no damper.
"""

import math

from moonpool.tether.kernels.algebra import (
    Vec,
    accumulate,
    add,
    dot,
    mix,
    put,
    scale,
    sub,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import DRIVEN, FAR, TOP, Record, Records
from moonpool.tether.kernels.winch import spare_after

POSITION_TOLERANCE = 2e-3
"""The error allowed in position, over tolerance times length."""


@kernel
def _aux_before(line: Record, node: Record, h: float) -> Vec:
    """aux0 lags acc0 by a part of a step, so it is moved when the step changes."""
    ratio = min(h / line.last_step, 1.0)
    return mix(1.0 - ratio, vec(node.acc0), ratio, vec(node.aux0))


@kernel
def _aux_after(line: Record, node: Record, before: Vec) -> Vec:
    blend = mix(1.0 - line.alpha_f, vec(node.acc), line.alpha_f, vec(node.acc0))
    return scale(1.0 / (1.0 - line.alpha_m), mix(1.0, blend, -line.alpha_m, before))


@kernel
def _coast(line: Record, node: Record, h: float) -> None:
    """Newton's first guess: the velocity stays as it is."""
    before, bias = _aux_before(line, node, h), vec(node.bias)
    after = mix(1.0 - 1.0 / line.gamma, before, -1.0 / line.gamma, bias)
    curve = mix(1.0, mix(0.5 - line.beta, before, line.beta, after), 0.5, bias)
    blend = mix(1.0 - line.alpha_m, after, line.alpha_m, before)
    put(node.x, add(vec(node.x0), mix(h, vec(node.v0), h * h, curve)))
    put(node.v, vec(node.v0))
    put(node.acc, scale(1.0 / (1.0 - line.alpha_f), mix(1.0, blend, -line.alpha_f, vec(node.acc0))))


@kernel
def _drive(line: Record, end: Record, node: Record, part: float) -> None:
    if end.mode == DRIVEN:
        place = mix(1.0, vec(end.start), part, sub(vec(end.target), vec(end.start)))
        shift = sub(place, vec(node.x))
        put(node.x, place)
        accumulate(node.v, line.dv_dx, shift)
        accumulate(node.acc, line.dacc_dx, shift)


@kernel
def _winch_aux(line: Record, h: float) -> float:
    coasting = line.paid0 + h * line.rate0 + h * h * (0.5 - line.beta) * line.rate_aux0
    return float((line.paid - coasting) / (line.beta * h * h))


@kernel
def predict(
    line: Record, ends: Records, nodes: Records, segments: Records, h: float, part: float
) -> None:
    """Set up a step of h that takes the driven ends `part` of their way, and pays out to `paid`."""
    n = line.count
    line.dv_dx = line.gamma / (line.beta * h)
    line.dacc_dx = (1.0 - line.alpha_m) / ((1.0 - line.alpha_f) * line.beta * h * h)
    for i in range(n + 1):
        _coast(line, nodes[i], h)
    for i in range(n):
        segments[i].dual = segments[i].dual0
    _drive(line, ends[FAR], nodes[0], part)
    _drive(line, ends[TOP], nodes[n], part)
    gain = (1.0 - line.gamma) * line.rate_aux0 + line.gamma * _winch_aux(line, h)
    line.rate = line.rate0 + h * gain
    segments[n - 1].rest = line.paid - nodes[n - 1].arc + spare_after(line, segments[n - 1])


@kernel
def error(line: Record, nodes: Records, segments: Records, h: float) -> float:
    """The step's error in position or in tension, whichever is worse, over what is allowed."""
    jerk = surprise = 0.0
    for i in range(line.count):
        segment = segments[i]
        change = sub(vec(nodes[i].acc), vec(nodes[i].acc0))
        jerk += nodes[i].share * dot(change, change)
        surprise += segment.rest * (segment.tension - segment.tension0 - h * segment.trend0) ** 2
    position = h * h / 6.0 * math.sqrt(jerk / line.paid) / (POSITION_TOLERANCE * line.paid)
    tension = math.sqrt(surprise / line.paid) / max(line.force_scale, 0.5 * line.dry_weight)
    return float(max(position, tension) / line.tolerance)


@kernel
def accept(line: Record, nodes: Records, segments: Records, h: float) -> None:
    """Make the iterate the state."""
    for i in range(line.count + 1):
        node = nodes[i]
        put(node.aux0, _aux_after(line, node, _aux_before(line, node, h)))
        put(node.x0, vec(node.x))
        put(node.v0, vec(node.v))
        put(node.acc0, vec(node.acc))
    for i in range(line.count):
        segment = segments[i]
        segment.trend0 = (segment.tension - segment.tension0) / h
        segment.dual0, segment.tension0 = segment.raw, segment.tension
    line.spare = spare_after(line, segments[line.count - 1])
    line.rate_aux0 = _winch_aux(line, h)
    line.paid0, line.rate0, line.last_step = line.paid, line.rate, h
    line.steps += 1
