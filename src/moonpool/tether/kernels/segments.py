"""The forces of each segment on its two nodes, and their derivatives: stretch, weight and water.

This is most of the solver's work. So segments are copied, a batch at a time, into arrays that hold
one quantity each, and the compiler then does several with each instruction. For that, `_stretch`
and `_immerse` must stay free of loops, calls and stores.
"""

import math

from moonpool.tether.kernels.algebra import (
    NIL,
    ZERO,
    Mat,
    Vec,
    add,
    apply,
    diagonal,
    dot,
    lane,
    lane_mat,
    mat,
    mix,
    mix_mat,
    norm,
    plus_outer,
    plus_upward,
    put,
    put_lane,
    put_lane_mat,
    put_mat,
    scale,
    sub,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import LANES, Record, Records
from moonpool.tether.kernels.loads import sample_current, waterline_band, wetness


@kernel
def _stretch(
    line: Record, j: int, chord: Vec, length: float
) -> tuple[float, float, float, Vec, Mat]:
    """Kelvin-Voigt tension: raw, as applied and its least, with its gradient and the stiffness.

    Whether it is taut, and its stiffness sideways, come from `dual` and not from the strain: a
    mixed Newton method, which the false stretch of a linearised rotation does not upset. A
    segment can push only with its Euler load, beyond which it would buckle between its nodes.
    """
    batch = line.batch
    closing, payout, dual = (
        sub(lane(batch.v, j + 1), lane(batch.v, j)),
        batch.payout[j],
        batch.dual[j],
    )
    ea, per_rest, per_length = batch.ea[j], 1.0 / batch.rest[j], 1.0 / length
    tangent, ratio = scale(per_length, chord), length * per_rest
    along, viscous = dot(tangent, closing), batch.damping[j] * per_rest
    raw = ea * (ratio - 1.0) + viscous * (along - ratio * payout)
    axial = ea * per_rest + viscous * (line.dv_dx - payout * per_rest)
    gradient = mix(axial - viscous * along * per_length, tangent, viscous * per_length, closing)

    euler = min(math.pi**2 * batch.ei[j] * per_rest * per_rest, 0.01 * ea)
    least = -euler * ratio
    taut = 1.0 if dual >= least else 0.0
    sideways = max(dual, least) * per_length
    lengthwise = mix(taut, gradient, -taut * sideways, tangent)
    stiffness = plus_outer(diagonal(sideways, sideways, sideways), tangent, lengthwise)
    return raw, raw if dual >= least else least, least, gradient, stiffness


@kernel
def _immerse(
    line: Record, j: int, i: int, chord: Vec, length: float, side: float, payout: float
) -> tuple[Vec, Mat, Mat]:
    """Weight, inertia and Morison's loads on the half of segment j that is next to node i.

    `side` is +1 at the segment's upper node and −1 at its lower. The cable runs past the node at
    `payout`. Returns the force, and its derivatives by the node's own motion and by the chord.
    """
    batch = line.batch
    half, mass, buoyancy = 0.5 * batch.rest[j], batch.mass[j], batch.buoyancy[j]
    drag_normal, added_normal = batch.drag_normal[j], batch.added_normal[j]
    # A heap of slack has no direction, so the tangent fades as the chord collapses.
    per_length = 1.0 / max(length, half)
    t = scale(per_length, chord)
    flow = mix(1.0, sub(lane(batch.flow, i), lane(batch.v, i)), payout, t)
    along, acc = dot(flow, t), lane(batch.felt, i)
    across, acc_along = mix(1.0, flow, -along, t), dot(acc, t)
    speed = norm(across)
    normal, tangential = drag_normal * speed, batch.drag_tangent[j] * abs(along)
    excess = added_normal - batch.added_tangent[j]
    lengthwise = tangential * along + excess * acc_along
    water = add(mix(normal, across, lengthwise, t), scale(-added_normal, acc))
    water = water[0], water[1], water[2] + buoyancy

    band = waterline_band(batch.diameter[j], batch.rest[j])
    centre, height = batch.x[2, i] - 0.25 * side * chord[2], max(0.5 * abs(chord[2]), band)
    wet, wet_slope = wetness(centre, height)
    wetted = half * wet
    force = mix(-half * mass, acc, wetted, water)
    force = force[0], force[1], force[2] - half * (batch.weight[j] + buoyancy)

    bulge = scale(drag_normal / speed, across)
    by_flow = plus_outer(diagonal(normal, normal, normal), bulge, across)
    by_flow = plus_outer(by_flow, scale(2.0 * tangential - normal, t), t)
    inertia = line.dacc_dx * (half * mass + wetted * added_normal)
    own = plus_outer(
        diagonal(inertia, inertia, inertia), scale(-line.dacc_dx * wetted * excess, t), t
    )
    by_z = mix(-wetted, apply(by_flow, lane(batch.shear, i)), -half * wet_slope, water)
    own = mix_mat(1.0, plus_upward(own, by_z), wetted * line.dv_dx, by_flow)

    turn = wetted * per_length
    swing = turn * (lengthwise - normal * along)
    lead = mix(2.0 * tangential - normal, across, excess, mix(1.0, acc, -acc_along, t))
    by_chord = plus_outer(diagonal(swing, swing, swing), t, mix(turn, lead, -swing, t))
    by_chord = plus_outer(by_chord, scale(-turn * along, bulge), across)
    taller = math.copysign(0.5, chord[2]) if height > band else 0.0
    rise = -half * wet_slope * (0.25 * side + taller * centre / height)
    return force, own, plus_upward(by_chord, scale(rise, water))


@kernel
def _load_batch(line: Record, size: int, linearise: bool) -> None:
    """The compiler drops the derivatives from the copy of this in which they are not stored."""
    batch = line.batch
    for j in range(min(size + 3, LANES) & ~3):
        chord = sub(lane(batch.x, j + 1), lane(batch.x, j))
        length = norm(chord)
        raw, tension, least, gradient, stiffness = _stretch(line, j, chord, length)
        low, low_own, low_chord = _immerse(line, j, j, chord, length, -1.0, 0.0)
        high, high_own, high_chord = _immerse(line, j, j + 1, chord, length, 1.0, batch.payout[j])
        batch.raw[j], batch.tension[j], batch.mistake[j] = raw, tension, tension - max(raw, least)
        put_lane(batch.low_force, j, mix(1.0, low, tension / length, chord))
        put_lane(batch.high_force, j, mix(1.0, high, -tension / length, chord))
        if linearise:
            upper = mix_mat(-1.0, stiffness, -1.0, low_chord)
            lower = mix_mat(-1.0, stiffness, 1.0, high_chord)
            put_lane(batch.gradient, j, gradient)
            put_lane_mat(batch.upper, j, upper)
            put_lane_mat(batch.lower, j, lower)
            put_lane_mat(batch.low_diag, j, mix_mat(1.0, low_own, -1.0, upper))
            put_lane_mat(batch.high_diag, j, mix_mat(1.0, high_own, -1.0, lower))


@kernel
def _gather_properties(line: Record, segments: Records, start: int, size: int) -> None:
    """Most batches are all of one section, and find its properties there already."""
    batch, section = line.batch, segments[start].section
    plain = section == segments[start + size - 1].section
    if plain and section == line.batch_section:
        return
    line.batch_section = section if plain else 0
    for j in range(LANES):
        s = segments[start + min(j, size - 1)]
        batch.ea[j], batch.damping[j], batch.ei[j] = s.ea, s.damping, s.ei
        batch.mass[j], batch.weight[j], batch.buoyancy[j] = s.mass, s.weight, s.buoyancy
        batch.drag_normal[j], batch.drag_tangent[j] = s.drag_normal, s.drag_tangent
        batch.added_normal[j], batch.added_tangent[j] = s.added_normal, s.added_tangent
        batch.diameter[j] = s.diameter


@kernel
def _gather(
    line: Record, nodes: Records, segments: Records, current: Records, start: int, size: int
) -> None:
    batch = line.batch
    _gather_properties(line, segments, start, size)
    for j in range(size + 1):
        node = nodes[start + j]
        put_lane(batch.x, j, vec(node.x))
        put_lane(batch.v, j, vec(node.v))
        put_lane(batch.felt, j, add(vec(node.acc), vec(node.bias)))
    for j in range(size):
        batch.rest[j], batch.dual[j] = segments[start + j].rest, segments[start + j].dual
    if len(current) > 1:
        for j in range(size + 1):
            flow, shear = sample_current(batch.x[2, j], current)
            put_lane(batch.flow, j, flow)
            put_lane(batch.shear, j, shear)
    elif start == 0:
        flow, shear = sample_current(0.0, current)
        for j in range(LANES + 1):
            put_lane(batch.flow, j, flow)
            put_lane(batch.shear, j, shear)


@kernel
def _scatter(line: Record, nodes: Records, segments: Records, start: int, size: int) -> None:
    """Add to the lower node of each segment, and begin the upper one."""
    batch = line.batch
    low = nodes[start]
    share, bearing, force = low.share, low.bearing, vec(low.force)
    for j in range(size):
        segment, node = segments[start + j], nodes[start + j]
        segment.raw, segment.tension = batch.raw[j], batch.tension[j]
        segment.mistake, half = batch.mistake[j], 0.5 * batch.rest[j]
        node.share, node.bearing = share + half, bearing + half * batch.diameter[j]
        put(node.force, add(force, lane(batch.low_force, j)))
        share, bearing, force = half, half * batch.diameter[j], lane(batch.high_force, j)
    high = nodes[start + size]
    high.share, high.bearing = share, bearing
    put(high.force, force)
    if line.linearise:
        diag = mat(nodes[start].diag)
        for j in range(size):
            put(segments[start + j].gradient, lane(batch.gradient, j))
            put_mat(nodes[start + j].diag, mix_mat(1.0, diag, 1.0, lane_mat(batch.low_diag, j)))
            put_mat(nodes[start + j].upper, lane_mat(batch.upper, j))
            put_mat(nodes[start + j + 1].lower, lane_mat(batch.lower, j))
            diag = lane_mat(batch.high_diag, j)
        put_mat(nodes[start + size].diag, diag)


@kernel
def load_segments(
    line: Record, nodes: Records, segments: Records, current: Records, first: int, last: int
) -> None:
    """Begin each node's force and row of the Jacobian. Nodes `first` to `last` are not driven."""
    batch, n = line.batch, line.count
    nodes[0].share = nodes[0].bearing = 0.0
    put(nodes[0].force, ZERO)
    if line.linearise:
        put_mat(nodes[0].diag, NIL)
    for start in range(0, n, LANES):
        size = min(LANES, n - start)
        _gather(line, nodes, segments, current, start, size)
        # A track's corners are not real accelerations, so a driven node has no inertia.
        if start < first:
            put_lane(batch.felt, 0, ZERO)
        if start + size > last:
            put_lane(batch.felt, size, ZERO)
        batch.payout[size - 1] = line.rate if start + size == n else 0.0
        if line.linearise:
            _load_batch(line, size, True)
        else:
            _load_batch(line, size, False)
        batch.payout[size - 1] = 0.0
        _scatter(line, nodes, segments, start, size)
