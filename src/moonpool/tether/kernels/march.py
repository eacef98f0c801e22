"""Steps of the solver's own choosing, through the rows of a track."""

import math

from moonpool.tether.kernels.algebra import mix, put, vec
from moonpool.tether.kernels.alpha import accept, error, predict
from moonpool.tether.kernels.ends import begin, finish, is_sound, tally
from moonpool.tether.kernels.extremes import note_extremes
from moonpool.tether.kernels.jit import entry, kernel
from moonpool.tether.kernels.layout import (
    BAD_END,
    DIVERGED,
    DONE,
    FAR,
    STALLED,
    TOP,
    Record,
    Records,
)
from moonpool.tether.kernels.newton import converge
from moonpool.tether.kernels.rod import wind
from moonpool.tether.kernels.winch import STRIDE, remesh

SHORTEST_STEP_S = 1e-9
MAX_STRUGGLE = 20_000
"""Attempts in a row at well under `min_step`, after which the solver gives up."""
REPORT_COLUMNS = 12
"""End position, top tension, position at an arc length, least and most tension, end velocity."""


@kernel
def _longest_step(line: Record, segments: Records, payout: float) -> float:
    stride = STRIDE * segments[line.count - 1].full
    return float(min(line.step, line.max_step, stride / (abs(payout) + 1e-30)))


@kernel
def _judge(line: Record, h: float, iterations: int, excess: float) -> bool:
    """Whether to keep a step of h. Also chooses the next."""
    if iterations == 0:
        line.step = 0.3 * h
        return False
    factor = min(max(0.8 / math.sqrt(excess + 1e-12), 0.2), 2.0 if iterations <= 8 else 1.0)
    wanted = max(factor * h, min(line.min_step, 1.5 * h))
    # A step that the caller cut short says nothing against a longer one.
    line.step = max(wanted, line.step) if factor == 2.0 else wanted
    return bool(excess <= 1.5 or h <= 1.01 * line.min_step)


@kernel
def _report(
    line: Record, ends: Records, nodes: Records, segments: Records, arc: float, row: Records
) -> None:
    i = 0
    while i < line.count - 1 and nodes[i + 1].arc < arc:
        i += 1
    part = min((arc - nodes[i].arc) / segments[i].rest, 1.0)
    place = mix(1.0 - part, vec(nodes[i].x0), part, vec(nodes[i + 1].x0))
    for axis in range(3):
        row[axis], row[4 + axis], row[9 + axis] = nodes[0].x0[axis], place[axis], nodes[0].v0[axis]
    row[3] = row[7] = row[8] = ends[TOP].tension
    for i in range(line.count):
        row[7], row[8] = min(row[7], segments[i].tension0), max(row[8], segments[i].tension0)


@entry
def follow(
    lines: Records,
    ends: Records,
    nodes: Records,
    segments: Records,
    current: Records,
    track: Records,
    arc: float,
    report: Records,
) -> int:
    """Advance by rows of duration, top position and length paid out, and report after each."""
    line = lines[0]
    for row in range(len(track)):
        duration, paid_before, paid_after = track[row, 0], line.paid0, track[row, 4]
        put(ends[TOP].target, (track[row, 1], track[row, 2], track[row, 3]))
        if not (is_sound(ends[FAR]) and is_sound(ends[TOP])):
            return BAD_END
        begin(ends[FAR], nodes[0], duration)
        begin(ends[TOP], nodes[line.count], duration)
        left, struggle = duration, 0
        while left > 0.0:
            longest = _longest_step(line, segments, (paid_after - paid_before) / duration)
            h = left / max(math.ceil(left / longest - 1e-3), 1)
            struggle = struggle + 1 if longest < 0.1 * line.min_step else 0
            if line.step < SHORTEST_STEP_S or struggle > MAX_STRUGGLE:
                return STALLED if struggle > MAX_STRUGGLE else DIVERGED
            part = 1.0 - (left - h) / duration
            line.paid = paid_before + part * (paid_after - paid_before)
            predict(line, ends, nodes, segments, h, part)
            wind(lines, ends, nodes, segments)
            iterations = converge(lines, ends, nodes, segments, current)
            if _judge(line, h, iterations, error(line, nodes, segments, h)):
                accept(line, nodes, segments, h)
                tally(ends[FAR], h / duration)
                tally(ends[TOP], h / duration)
                remesh(line, ends[TOP], nodes, segments)
                left -= h
                line.time += h
                note_extremes(lines, nodes, segments)
        finish(ends[FAR], nodes[0], duration)
        finish(ends[TOP], nodes[line.count], duration)
        _report(line, ends, nodes, segments, arc, report[row])
    return DONE
