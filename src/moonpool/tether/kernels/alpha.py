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
TENSION_MEMORY = 0.999
"""What a step leaves of the largest tension so far. A cable that goes slack in each wave is then
judged against its peaks, and its ripples while slack are not resolved to a share of nothing."""


_Scheme = tuple[float, float, float, float, float]


@kernel
def _scheme(line: Record, h: float) -> _Scheme:
    """αm, αf, β, γ and the step's ratio, as values: the compiler would reread a record's fields."""
    return line.alpha_m, line.alpha_f, line.beta, line.gamma, min(h / line.last_step, 1.0)


@kernel
def _aux_before(node: Record, ratio: float) -> Vec:
    """aux0 lags acc0 by a part of a step, so it is moved when the step changes."""
    return mix(1.0 - ratio, vec(node.acc0), ratio, vec(node.aux0))


@kernel
def _aux_after(scheme: _Scheme, node: Record) -> Vec:
    alpha_m, alpha_f, _, _, ratio = scheme
    blend = mix(1.0 - alpha_f, vec(node.acc), alpha_f, vec(node.acc0))
    return scale(1.0 / (1.0 - alpha_m), mix(1.0, blend, -alpha_m, _aux_before(node, ratio)))


@kernel
def _coast(scheme: _Scheme, node: Record, h: float, extrapolate: float) -> None:
    """Newton's first guess: the velocity stays as it is, or keeps its trend."""
    alpha_m, alpha_f, beta, gamma, ratio = scheme
    before, bias, v0 = _aux_before(node, ratio), vec(node.bias), vec(node.v0)
    trend = scale(extrapolate, vec(node.trend0))
    after = mix(1.0 - 1.0 / gamma, before, 1.0 / gamma, sub(trend, bias))
    curve = mix(1.0, mix(0.5 - beta, before, beta, after), 0.5, bias)
    blend = mix(1.0, mix(1.0 - alpha_m, after, alpha_m, before), -alpha_f, vec(node.acc0))
    put(node.x, add(vec(node.x0), mix(h, v0, h * h, curve)))
    put(node.v, mix(1.0, v0, h, trend))
    put(node.acc, scale(1.0 / (1.0 - alpha_f), blend))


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
    scheme, extrapolate = _scheme(line, h), line.extrapolate
    for i in range(n + 1):
        _coast(scheme, nodes[i], h, extrapolate)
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
    scale_n = max(line.force_scale, line.recent_tension, 0.5 * line.dry_weight)
    tension = math.sqrt(surprise / line.paid) / scale_n
    return float(max(position, tension) / line.tolerance)


@kernel
def accept(line: Record, nodes: Records, segments: Records, h: float) -> None:
    """Make the iterate the state."""
    n, scheme, coasting, extrapolating = line.count, _scheme(line, h), 0.0, 0.0
    for i in range(n + 1):
        node = nodes[i]
        trend = scale(1.0 / h, sub(vec(node.v), vec(node.v0)))
        if i < n:
            missed = sub(trend, vec(node.trend0))
            coasting, extrapolating = (
                coasting + dot(trend, trend),
                extrapolating + dot(missed, missed),
            )
        put(node.trend0, trend)
        put(node.aux0, _aux_after(scheme, node))
        put(node.x0, vec(node.x))
        put(node.v0, vec(node.v))
        put(node.acc0, vec(node.acc))
    for i in range(line.count):
        segment = segments[i]
        segment.trend0 = (segment.tension - segment.tension0) / h
        segment.dual0, segment.tension0 = segment.raw, segment.tension
    line.extrapolate = 1.0 if extrapolating < 0.5 * coasting else 0.0
    line.recent_tension = max(line.force_scale, TENSION_MEMORY * line.recent_tension)
    line.spare = spare_after(line, segments[line.count - 1])
    line.rate_aux0 = _winch_aux(line, h)
    line.paid0, line.rate0, line.last_step = line.paid, line.rate, h
    line.steps += 1
