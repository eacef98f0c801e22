"""Forces on single nodes and their derivatives: the winch's flux, floats and the seabed.

Each function adds to `force` and, if `line.linearise`, to the rows of the Jacobian, which is
−∂force/∂x with velocity and acceleration following position as the integrator makes them.
"""

import math

from moonpool.tether.kernels.algebra import (
    UP,
    ZERO,
    Vec,
    accumulate,
    accumulate_mat,
    add,
    apply,
    diagonal,
    dot,
    mix,
    norm,
    plus_outer,
    put,
    scale,
    sub,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import Record, Records

CREEP_MPS = 2e-3
"""Friction reaches Coulomb's value at about this speed."""


@kernel
def sample_current(z: float, current: Records) -> tuple[Vec, Vec]:
    """The flow at a height, and its change with z. `current` has rows of depth and velocity."""
    depth, low, high = -z, 0, len(current) - 1
    if high == 0 or depth <= current[0, 0]:
        return (current[0, 1], current[0, 2], current[0, 3]), ZERO
    if depth >= current[high, 0]:
        return (current[high, 1], current[high, 2], current[high, 3]), ZERO
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if current[middle, 0] <= depth else (low, middle)
    above = current[low, 1], current[low, 2], current[low, 3]
    below = current[high, 1], current[high, 2], current[high, 3]
    shear = scale(1.0 / (current[high, 0] - current[low, 0]), sub(above, below))
    return mix(1.0, above, current[low, 0] - depth, shear), shear


@kernel
def waterline_band(diameter: float, rest: float) -> float:
    """The height over which a level segment leaves the water."""
    return max(diameter, 0.02 * rest)


@kernel
def wetness(z: float, height: float) -> tuple[float, float]:
    """The submerged part of something centred at z, and its derivative."""
    slope = -1.0 / height
    wet = 0.5 + z * slope
    return min(max(wet, 0.0), 1.0), slope if abs(z) < 0.5 * height else 0.0


@kernel
def convect(line: Record, segment: Record, a: Record, b: Record) -> None:
    """The momentum that cable from the winch brings to the last node (Prabhakar 2005, 3.6)."""
    flux = 0.25 * segment.mass * line.rate
    feed = line.rate / segment.rest
    entering = mix(1.0, vec(b.v), -feed, sub(vec(b.x), vec(a.x)))
    accumulate(a.force, flux, sub(entering, vec(a.v)))
    if line.linearise:
        gain = flux * (line.dv_dx - feed)
        accumulate_mat(a.diag, gain, diagonal(1.0, 1.0, 1.0))
        accumulate_mat(a.upper, -gain, diagonal(1.0, 1.0, 1.0))


@kernel
def carry(line: Record, node: Record, current: Records) -> None:
    """Weight, inertia and drag of a float, a clump or the body on the end."""
    stream, shear = sample_current(node.x[2], current)
    flow, acc = sub(stream, vec(node.v)), add(vec(node.acc), vec(node.bias))
    speed, drag = norm(flow), vec(node.drag)
    pull = (drag[0] * flow[0], drag[1] * flow[1], drag[2] * flow[2])
    water = mix(1.0, mix(speed, pull, -node.added_mass, acc), node.buoyancy, UP)
    wet, wet_slope = wetness(node.x[2], node.height)
    dry = mix(-node.mass, acc, -node.weight - node.buoyancy, UP)
    accumulate(node.force, 1.0, mix(1.0, dry, wet, water))
    node.bearing += node.footprint
    if not line.linearise:
        return

    by_flow = diagonal(speed * drag[0], speed * drag[1], speed * drag[2])
    by_flow = plus_outer(by_flow, pull, scale(1.0 / speed, flow))
    inertia = line.dacc_dx * (node.mass + wet * node.added_mass)
    by_z = mix(-wet, apply(by_flow, shear), -wet_slope, water)
    accumulate_mat(node.diag, 1.0, plus_outer(diagonal(inertia, inertia, inertia), by_z, UP))
    accumulate_mat(node.diag, wet * line.dv_dx, by_flow)


@kernel
def support(line: Record, node: Record) -> None:
    """The seabed's reaction, which never pulls, and its friction."""
    pressure = line.bed_stiffness * (line.bed_z - node.x[2]) - line.bed_damping * node.v[2]
    if pressure <= 0.0:
        return
    sliding = (node.v[0], node.v[1], 0.0)
    speed = math.sqrt(dot(sliding, sliding) + CREEP_MPS**2)
    slip = scale(1.0 / speed, sliding)
    reaction, direction = node.bearing * pressure, mix(1.0, UP, -line.friction, slip)
    accumulate(node.force, reaction, direction)

    # Newton's tangent overshoots where sliding reverses; there it gives way to the secant.
    steady = max(0.0, dot(slip, vec(node.slip)))
    put(node.slip, slip)
    if not line.linearise:
        return
    grip = line.friction * reaction * line.dv_dx / speed
    firmness = node.bearing * (line.bed_stiffness + line.bed_damping * line.dv_dx)
    rubbing = plus_outer(diagonal(grip, grip, 0.0), scale(-grip * steady, slip), slip)
    accumulate_mat(node.diag, 1.0, plus_outer(rubbing, scale(firmness, direction), UP))
