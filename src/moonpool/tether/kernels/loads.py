"""Forces on the nodes and their derivatives: stretch, weight, water and seabed.

Each function adds to `force` and to the rows of the Jacobian, which is −∂force/∂x with velocity
and acceleration following position as the integrator makes them.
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
def sample_current(node: Record, current: Records) -> None:
    """`current` has rows of depth and velocity."""
    depth, low, high = -node.x[2], 0, len(current) - 1
    if depth <= current[low, 0]:
        high = low
    elif depth >= current[high, 0]:
        low = high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if current[middle, 0] <= depth else (low, middle)
    per_depth = 1.0 / (current[high, 0] - current[low, 0]) if high > low else 0.0
    for axis in range(3):
        slope = (current[high, axis + 1] - current[low, axis + 1]) * per_depth
        node.flow[axis] = current[low, axis + 1] + slope * (depth - current[low, 0])
        node.shear[axis] = -slope


@kernel
def waterline_band(segment: Record) -> float:
    """The height over which a level segment leaves the water."""
    return float(max(segment.diameter, 0.02 * segment.rest))


@kernel
def wetness(z: float, height: float) -> tuple[float, float]:
    """The submerged part of something centred at z, and its derivative."""
    if z <= -0.5 * height:
        return 1.0, 0.0
    if z >= 0.5 * height:
        return 0.0, 0.0
    return 0.5 - z / height, -1.0 / height


@kernel
def stretch(line: Record, segment: Record, a: Record, b: Record, payout: float) -> float:
    """Kelvin-Voigt tension. Returns how far `dual` was wrong about the segment being taut.

    Whether it is taut, and its stiffness sideways, come from `dual` and not from the strain: a
    mixed Newton method, which the false stretch of a linearised rotation does not upset. A
    segment can push only with its Euler load, beyond which it would buckle between its nodes.
    """
    chord, closing = sub(vec(b.x), vec(a.x)), sub(vec(b.v), vec(a.v))
    length, per_rest = norm(chord), 1.0 / segment.rest
    tangent, ratio = scale(1.0 / length, chord), length * per_rest
    along, viscous = dot(tangent, closing), segment.damping * per_rest
    segment.raw = segment.ea * (ratio - 1.0) + viscous * (along - ratio * payout)
    axial = segment.ea * per_rest + viscous * (line.dv_dx - payout * per_rest)
    gradient = mix(axial - viscous * along / length, tangent, viscous / length, closing)
    put(segment.gradient, gradient)

    euler = min(math.pi**2 * segment.ei * per_rest**2, 0.01 * segment.ea)
    least = -euler * ratio
    if segment.dual >= least:
        segment.tension, sideways = segment.raw, segment.dual / length
        lengthwise = mix(1.0, gradient, -sideways, tangent)
    else:
        segment.tension, sideways, lengthwise = least, -euler * per_rest, ZERO
    accumulate(a.force, segment.tension, tangent)
    accumulate(b.force, -segment.tension, tangent)
    if line.linearise:
        stiffness = plus_outer(diagonal(sideways, sideways, sideways), tangent, lengthwise)
        accumulate_mat(a.diag, 1.0, stiffness)
        accumulate_mat(a.upper, -1.0, stiffness)
        accumulate_mat(b.diag, 1.0, stiffness)
        accumulate_mat(b.lower, -1.0, stiffness)
    return float(abs(segment.tension - max(segment.raw, least)))


@kernel
def immerse(
    line: Record, segment: Record, node: Record, chord: Vec, side: float, payout: float
) -> None:
    """Weight, inertia and Morison's loads on the half of a segment that is next to `node`.

    `side` is +1 at the segment's upper node and −1 at its lower. The cable runs past the node at
    `payout`.
    """
    half = 0.5 * segment.rest
    # A heap of slack has no direction, so the tangent fades as the chord collapses.
    per_length = 1.0 / max(norm(chord), half)
    t = scale(per_length, chord)
    flow = mix(1.0, sub(vec(node.flow), vec(node.v)), payout, t)
    along, acc = dot(flow, t), vec(node.felt)
    across, acc_along = mix(1.0, flow, -along, t), dot(acc, t)
    speed = norm(across)
    normal, tangential = segment.drag_normal * speed, segment.drag_tangent * abs(along)
    excess = segment.added_normal - segment.added_tangent
    lengthwise = tangential * along + excess * acc_along
    water = add(mix(normal, across, lengthwise, t), scale(-segment.added_normal, acc))
    water = mix(1.0, water, segment.buoyancy, UP)

    band = waterline_band(segment)
    centre, height = node.x[2] - 0.25 * side * chord[2], max(0.5 * abs(chord[2]), band)
    wet, wet_slope = wetness(centre, height)
    dry = mix(-segment.mass, acc, -segment.weight - segment.buoyancy, UP)
    accumulate(node.force, half, mix(1.0, dry, wet, water))
    node.share += half
    node.bearing += half * segment.diameter
    if not line.linearise:
        return

    wetted = half * wet
    bulge = scale(segment.drag_normal / speed, across)
    by_flow = plus_outer(diagonal(normal, normal, normal), bulge, across)
    by_flow = plus_outer(by_flow, scale(2.0 * tangential - normal, t), t)
    inertia = line.dacc_dx * (half * segment.mass + wetted * segment.added_normal)
    own = plus_outer(
        diagonal(inertia, inertia, inertia), scale(-line.dacc_dx * wetted * excess, t), t
    )
    by_z = mix(wetted, apply(by_flow, vec(node.shear)), half * wet_slope, water)
    accumulate_mat(node.diag, 1.0, plus_outer(own, scale(-1.0, by_z), UP))
    accumulate_mat(node.diag, wetted * line.dv_dx, by_flow)

    turn = wetted * per_length
    swing = turn * (lengthwise - normal * along)
    lead = mix(2.0 * tangential - normal, across, excess, mix(1.0, acc, -acc_along, t))
    by_chord = plus_outer(diagonal(swing, swing, swing), t, mix(turn, lead, -swing, t))
    by_chord = plus_outer(by_chord, scale(-turn * along, bulge), across)
    if wet_slope != 0.0:
        taller = math.copysign(0.5, chord[2]) if height > band else 0.0
        rise = -half * wet_slope * (0.25 * side + taller * centre / height)
        by_chord = plus_outer(by_chord, scale(rise, water), UP)
    accumulate_mat(node.diag, -side, by_chord)
    accumulate_mat(node.lower if side > 0.0 else node.upper, side, by_chord)


@kernel
def convect(line: Record, segment: Record, a: Record, b: Record) -> None:
    """The momentum that cable from the winch brings to the last node (Prabhakar 2005, 3.6)."""
    flux = 0.25 * segment.mass * line.rate
    feed = line.rate / segment.rest
    entering = mix(1.0, vec(b.v), -feed, sub(vec(b.x), vec(a.x)))
    accumulate(a.force, flux, sub(entering, vec(a.v)))
    gain = flux * (line.dv_dx - feed)
    accumulate_mat(a.diag, gain, diagonal(1.0, 1.0, 1.0))
    accumulate_mat(a.upper, -gain, diagonal(1.0, 1.0, 1.0))


@kernel
def carry(line: Record, node: Record) -> None:
    """Weight, inertia and drag of a float, a clump or the body on the end."""
    flow, acc = sub(vec(node.flow), vec(node.v)), vec(node.felt)
    speed, drag = norm(flow), vec(node.drag)
    pull = (drag[0] * flow[0], drag[1] * flow[1], drag[2] * flow[2])
    water = mix(1.0, mix(speed, pull, -node.added_mass, acc), node.buoyancy, UP)
    wet, wet_slope = wetness(node.x[2], node.height)
    dry = mix(-node.mass, acc, -node.weight - node.buoyancy, UP)
    accumulate(node.force, 1.0, mix(1.0, dry, wet, water))
    node.bearing += node.footprint

    by_flow = diagonal(speed * drag[0], speed * drag[1], speed * drag[2])
    by_flow = plus_outer(by_flow, pull, scale(1.0 / speed, flow))
    inertia = line.dacc_dx * (node.mass + wet * node.added_mass)
    by_z = mix(-wet, apply(by_flow, vec(node.shear)), -wet_slope, water)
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
    grip = line.friction * reaction * line.dv_dx / speed
    firmness = node.bearing * (line.bed_stiffness + line.bed_damping * line.dv_dx)
    rubbing = plus_outer(diagonal(grip, grip, 0.0), scale(-grip * steady, slip), slip)
    accumulate_mat(node.diag, 1.0, plus_outer(rubbing, scale(firmness, direction), UP))
