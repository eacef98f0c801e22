"""The boundary segment, whose length varies, and the nodes that come and go at the winch.

Nodes are points of the material. One appears when enough cable has run out behind it, and goes
when it nears the winch; the gap between the two lengths stops it from flickering.
"""

import math

from moonpool.tether.kernels.algebra import (
    ZERO,
    Vec,
    add,
    dot,
    mix,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import NOMINAL_GRAVITY, Record, Records

APPEARS, GOES, STRIDE = 0.3, 0.2, 0.1
"""As parts of the top segment's full length. STRIDE is the most that one step may wind."""


@kernel
def _move_end(source: Record, target: Record) -> None:
    put(target.x, vec(source.x))
    put(target.x0, vec(source.x0))
    put(target.v0, vec(source.v0))
    put(target.acc0, vec(source.acc0))
    put(target.aux0, vec(source.aux0))
    put(target.trend0, vec(source.trend0))
    put(target.bias, vec(source.bias))


@kernel
def _fit(line: Record, segment: Record, a: Record, b: Record, tension: float) -> None:
    """Give the new top segment this elastic tension, by lending it a little rest length."""
    nominal = line.paid0 - a.arc
    wanted = norm(sub(vec(b.x0), vec(a.x0))) / (1.0 + tension / segment.ea) - nominal
    limit = 0.02 * segment.full
    line.spare = min(max(wanted, -limit), limit)
    segment.rest = nominal + line.spare


@kernel
def _elastic_tension(segment: Record, a: Record, b: Record) -> float:
    return float(segment.ea * (norm(sub(vec(b.x0), vec(a.x0))) / segment.rest - 1.0))


@kernel
def _sag(segment: Record, chord: Vec, pull: Vec, tension: float) -> Vec:
    """How far off the chord the new node belongs. Across the chord, `pull` is half its load."""
    tangent, stub = unit(chord), segment.rest - segment.full
    load = mix(1.0, pull, -dot(pull, tangent), tangent)
    firmness = tension + 12.0 * segment.ei / (stub * segment.full) + 4.0 * norm(load)
    return scale(stub * segment.full / (segment.rest * firmness), load) if tension > 0.0 else ZERO


@kernel
def _split(line: Record, pull: Vec, nodes: Records, segments: Records) -> None:
    n = line.count
    lower, upper, a, new, top = segments[n - 1], segments[n], nodes[n - 1], nodes[n], nodes[n + 1]
    _move_end(new, top)
    chord, tension = sub(vec(top.x0), vec(a.x0)), _elastic_tension(lower, a, top)
    # Each part takes the tension at its own middle.
    slope = lower.weight * unit(chord)[2] if tension > 0.0 else 0.0
    less, more = 0.5 * slope * (lower.rest - lower.full), 0.5 * slope * lower.full
    sag, reach = _sag(lower, chord, pull, tension), lower.full * (1.0 + (tension - less) / lower.ea)
    part = math.sqrt(reach**2 - dot(sag, sag)) / norm(chord)
    entering = mix(1.0, vec(top.v0), -line.rate0 / lower.rest, chord)
    put(new.x0, add(mix(1.0, vec(a.x0), part, chord), sag))
    put(new.x, vec(new.x0))
    put(new.v0, mix(1.0 - part, vec(a.v0), part, entering))
    put(new.acc0, vec(a.acc0))
    put(new.aux0, vec(a.aux0))
    put(new.trend0, vec(a.trend0))
    put(new.bias, ZERO)
    upper.dual0, upper.tension0 = lower.dual0 + more, lower.tension0 + more
    lower.dual0, lower.tension0 = lower.dual0 - less, lower.tension0 - less
    upper.trend0, lower.rest = lower.trend0, lower.full
    _fit(line, upper, new, top, tension + more if tension > 0.0 else tension * upper.ea / lower.ea)
    line.dry_weight += NOMINAL_GRAVITY * upper.mass * upper.full
    line.count = n + 1


@kernel
def _merge(line: Record, nodes: Records, segments: Records) -> None:
    n = line.count
    lower, upper, a, old = segments[n - 2], segments[n - 1], nodes[n - 2], nodes[n - 1]
    tension = _elastic_tension(lower, a, old)
    rise = unit(sub(vec(old.x0), vec(a.x0)))[2]
    more = 0.5 * lower.weight * rise * upper.rest if tension > 0.0 else 0.0
    lower.dual0, lower.tension0 = lower.dual0 + more, lower.tension0 + more
    _move_end(nodes[n], old)
    _fit(line, lower, a, old, tension + more)
    line.dry_weight -= NOMINAL_GRAVITY * upper.mass * upper.full
    line.count = n - 1


@kernel
def spare_after(line: Record, segment: Record) -> float:
    """What remains lent at the end of the step: it is repaid as the winch turns."""
    return float(line.spare * (1.0 - 3.0 * min(abs(line.paid - line.paid0) / segment.full, STRIDE)))


@kernel
def remesh(line: Record, top: Record, nodes: Records, segments: Records) -> None:
    """Add or remove nodes at the top, keeping the tension as it is."""
    while (
        line.count < len(segments)
        and line.paid0 - nodes[line.count].arc > APPEARS * segments[line.count].full
    ):
        _split(line, vec(top.force), nodes, segments)
    while (
        line.count > 1
        and line.paid0 - nodes[line.count - 1].arc < GOES * segments[line.count - 1].full
    ):
        _merge(line, nodes, segments)
