"""What holds the ends during one advance, and the mean force on each.

A coupled end is a free node that also carries the body's inertia, so the body's answer to the
cable is inside Newton's system. The body's other forces enter as a constant acceleration.
"""

import math

from moonpool.tether.kernels.algebra import (
    ZERO,
    accumulate,
    add,
    apply,
    cross,
    diagonal,
    divide_mat,
    dot,
    factor,
    mat,
    mix,
    norm,
    put,
    put_mat,
    scale,
    sub,
    unit,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import COUPLED, DRIVEN, Record

DRIFT_GAIN = 0.1
"""The part of the gap between a body's tow point and the cable's end that a step closes."""
STEP_MEMORY = 0.95
"""A short step among long ones closes the gap at their speed: its own would jerk the cable."""


@kernel
def is_sound(end: Record) -> bool:
    """Whether the caller's numbers are finite, a mobility positive, and a clamp has two axes."""
    size, sound = norm(vec(end.push)), True
    if end.mode == DRIVEN:
        size += norm(vec(end.target))
    elif end.mode == COUPLED:
        size += norm(vec(end.position)) + norm(vec(end.velocity)) + norm(vec(end.acceleration))
        a, b, c = mat(end.mobility)
        size += norm(a) + norm(b) + norm(c)
        sound = a[0] > 0.0 and cross(a, b)[2] > 0.0 and dot(cross(a, b), c) > 0.0
    if end.clamped:
        spread = norm(cross(vec(end.direction), vec(end.across)))
        size, sound = size + spread, sound and spread > 1e-9
    return sound and math.isfinite(size)


@kernel
def _couple(end: Record, node: Record, duration: float) -> None:
    mobility = mat(end.mobility)
    force = lagged = vec(end.force0)
    if end.last_mode == COUPLED:
        force = apply(mat(end.inertia), vec(node.acc0))
        lagged = apply(mat(end.inertia), vec(node.aux0))
    else:
        put(node.v0, vec(end.velocity))
    put(node.acc0, apply(mobility, force))
    put(node.aux0, apply(mobility, lagged))
    put_mat(end.inertia, divide_mat(factor(mobility), diagonal(1.0, 1.0, 1.0)))
    gap = sub(vec(end.position), vec(node.x0))
    end.usual_step = max(duration, STEP_MEMORY * end.usual_step)
    catch_up = mix(1.0, sub(vec(end.velocity), vec(node.v0)), DRIFT_GAIN / end.usual_step, gap)
    put(node.bias, mix(1.0, vec(end.acceleration), 1.0 / duration, catch_up))
    # The mean force will be the momentum gained beyond this velocity.
    put(end.start, mix(1.0, vec(node.v0), duration, vec(node.bias)))


@kernel
def begin(end: Record, node: Record, duration: float) -> None:
    """Take up the caller's conditions."""
    if end.mode == COUPLED:
        _couple(end, node, duration)
    else:
        accumulate(node.acc0, 1.0, vec(node.bias))
        accumulate(node.aux0, 1.0, vec(node.bias))
        put(node.bias, ZERO)
        put(end.start, vec(node.x0))
    if end.clamped:
        direction, across = unit(vec(end.direction)), vec(end.across)
        put(end.direction, direction)
        put(end.across, unit(mix(1.0, across, -dot(across, direction), direction)))
    end.last_mode = end.mode
    put(end.mean_force, ZERO)
    put(end.mean_moment, ZERO)


@kernel
def tally(end: Record, part: float) -> None:
    """Count a step that was `part` of the advance."""
    accumulate(end.mean_force, 0.5 * part, add(vec(end.force), vec(end.force0)))
    accumulate(end.mean_moment, part, vec(end.moment))
    put(end.force0, vec(end.force))


@kernel
def finish(end: Record, node: Record, duration: float) -> None:
    """Make a coupled end's mean force exactly the one that gave it its velocity."""
    if end.mode == COUPLED:
        gained = scale(1.0 / duration, sub(vec(node.v0), vec(end.start)))
        put(end.mean_force, apply(mat(end.inertia), gained))
