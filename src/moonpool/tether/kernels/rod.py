"""Bending and torsion.

A joint stores the energy EI·|g₂ − g₁|² / (l₁ + l₂), where g is a chord over its rest length. That
is quadratic in the positions, so it has no singular shape. As in Prabhakar (2005, chapter 2) the
cable has no rotary inertia, which makes the torque the same all along it.
"""

import math

from moonpool.tether.kernels.algebra import (
    Vec,
    accumulate,
    accumulate_mat,
    add,
    cross,
    dot,
    mix,
    mix_mat,
    put,
    scale,
    spin,
    sub,
    unit,
    vec,
)
from moonpool.tether.kernels.jit import entry, kernel
from moonpool.tether.kernels.layout import FAR, TOP, Record, Records


@kernel
def bend(line: Record, below: Record, above: Record, a: Record, b: Record, c: Record) -> None:
    """The forces of the joint at node b, between the segments `below` and `above`."""
    torque, p, q = line.torque, 1.0 / below.rest, 1.0 / above.rest
    g, h = scale(p, sub(vec(b.x), vec(a.x))), scale(q, sub(vec(c.x), vec(b.x)))
    k = 2.0 * below.ei * above.ei / (below.rest * above.ei + above.rest * below.ei + 1e-300)
    kink, wring = scale(k, sub(h, g)), scale(0.5 * torque, cross(g, h))
    lower, upper = scale(p, sub(wring, kink)), scale(q, add(wring, kink))
    accumulate(a.force, 1.0, lower)
    accumulate(b.force, 1.0, sub(upper, lower))
    accumulate(c.force, -1.0, upper)
    if not line.linearise:
        return

    by_g, by_h = scale(-0.5 * torque, h), scale(0.5 * torque, g)
    lower_g, lower_h = spin(k, by_g), spin(-k, by_h)
    upper_g, upper_h = spin(-k, by_g), spin(k, by_h)
    lower_b, upper_b = mix_mat(p, lower_g, -q, lower_h), mix_mat(p, upper_g, -q, upper_h)
    accumulate_mat(a.diag, p * p, lower_g)
    accumulate_mat(a.upper, -p, lower_b)
    accumulate_mat(a.upper2, -p * q, lower_h)
    accumulate_mat(b.lower, p, mix_mat(q, upper_g, -p, lower_g))
    accumulate_mat(b.diag, 1.0, mix_mat(p, lower_b, -q, upper_b))
    accumulate_mat(b.upper, q, mix_mat(p, lower_h, -q, upper_h))
    accumulate_mat(c.lower2, -p * q, upper_g)
    accumulate_mat(c.lower, q, upper_b)
    accumulate_mat(c.diag, q * q, upper_h)


@kernel
def clamp(
    line: Record, end: Record, segment: Record, held: Record, inner: Record, top: bool
) -> None:
    """The joint between an end's clamp and its segment, and the moment on the clamp."""
    torque, p, direction = line.torque, 1.0 / segment.rest, vec(end.direction)
    k, g = 2.0 * segment.ei * p, scale(p, sub(vec(inner.x), vec(held.x)))
    turn = cross(direction, g)
    pull = scale(p, mix(k, sub(g, direction), 0.5 * torque, turn))
    accumulate(held.force, 1.0, pull)
    accumulate(inner.force, -1.0, pull)
    put(end.moment, mix(k, turn, 0.5 * torque, add(direction, unit(g))))
    if not line.linearise:
        return

    stiffness = spin(k, scale(0.5 * torque, direction))
    accumulate_mat(held.diag, p * p, stiffness)
    accumulate_mat(inner.diag, p * p, stiffness)
    accumulate_mat(held.lower if top else held.upper, -p * p, stiffness)
    accumulate_mat(inner.upper if top else inner.lower, -p * p, stiffness)


@kernel
def _transport(mark: Vec, old: Vec, new: Vec) -> Vec:
    """Carry a vector that is normal to one tangent to the next, without turning it about either."""
    return mix(1.0, mark, -dot(mark, new) / max(1.0 + dot(old, new), 1e-9), add(old, new))


@entry
def wind(lines: Records, ends: Records, nodes: Records, segments: Records) -> None:
    """Find the torque from the turn between two clamps, less what the cable's writhe takes up."""
    line, far, top = lines[0], ends[FAR], ends[TOP]
    if not (far.clamped and top.clamped):
        line.twisted, line.torque = 0, 0.0
        return
    mark, tangent, compliance = vec(far.across), vec(far.direction), 0.0
    for i in range(line.count):
        following = unit(sub(vec(nodes[i + 1].x), vec(nodes[i].x)))
        mark, tangent = _transport(mark, tangent, following), following
        compliance += segments[i].rest / (segments[i].gj + 1e-100)
    axis = scale(-1.0, vec(top.direction))
    mark = _transport(mark, tangent, axis)
    angle = math.atan2(dot(cross(mark, vec(top.across)), axis), dot(mark, vec(top.across)))
    if not line.twisted:
        line.twisted, line.twist, line.twist_zero = 1, angle, angle
    line.twist = angle + math.tau * math.floor((line.twist - angle) / math.tau + 0.5)
    line.torque = (line.twist - line.twist_zero) / compliance
