"""The worst that each part of the cable has met, at any of the solver's steps."""

from moonpool.tether.kernels.algebra import dot, sub, vec
from moonpool.tether.kernels.jit import entry
from moonpool.tether.kernels.layout import Records


@entry
def note_extremes(lines: Records, nodes: Records, segments: Records) -> None:
    """Keep each segment's highest tension, and the sharpest bend at its lower node."""
    line = lines[0]
    for i in range(line.count):
        segment = segments[i]
        if segment.tension0 > segment.peak:
            segment.peak, segment.peak_time = segment.tension0, line.time
        if segment.bend_limit > 0.0 and i > 0:
            below = sub(vec(nodes[i].x0), vec(nodes[i - 1].x0))
            above = sub(vec(nodes[i + 1].x0), vec(nodes[i].x0))
            cosine = dot(below, above) / (dot(below, below) * dot(above, above) + 1e-60) ** 0.5
            turn = max(2.0 - 2.0 * cosine, 0.0) ** 0.5
            curvature = 2.0 * turn / (segment.rest + segments[i - 1].rest)
            if curvature > segment.curvature:
                segment.curvature, segment.curvature_time = curvature, line.time
