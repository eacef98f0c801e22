"""Motion along one coordinate, within limits of speed and acceleration."""

import math
from typing import NamedTuple

from moonpool.frames import clip


class Trapezoid:
    """The quickest way over a distance, from rest to rest."""

    def __init__(self, distance: float, speed: float, acceleration: float) -> None:
        top = min(speed, math.sqrt(distance * acceleration))
        self.duration_s = distance / top + top / acceleration if top else 0.0


class Step(NamedTuple):
    """How far a step went, its final speed and acceleration, and the time that it left over."""

    moved: float
    speed: float
    acceleration: float
    spare_s: float | None = None
    """None unless it came to the end."""


def approach(
    distance: float, speed: float, top: float, a: float, dt: float, end: float = 0
) -> Step:
    """A step of the quickest way over a distance, to arrive no faster than `end`.

    The profile is planned anew from the present speed, so `top` may change at any time.
    """
    end = min(end, top)
    if speed > 0 and speed**2 - end**2 >= 2 * a * distance:
        phases = [(-a, (speed - math.sqrt(max(speed**2 - 2 * a * distance, 0.0))) / a)]
    else:
        reach = max(speed**2 + 2 * a * distance, 0.0)
        end = min(end, math.sqrt(reach))
        peak = min(top, math.sqrt((reach + end**2) / 2))
        first = math.copysign(a, peak - speed)
        level = distance - (peak**2 - speed**2) / (2 * first) - (peak**2 - end**2) / (2 * a)
        cruise_s = 0.0 if level < 1e-12 else level / peak if peak else math.inf
        phases = [(first, (peak - speed) / first), (0.0, cruise_s), (-a, (peak - end) / a)]
    moved = 0.0
    for acceleration, duration_s in phases:
        time_s = min(duration_s, dt)
        moved += speed * time_s + acceleration * time_s**2 / 2
        speed += acceleration * time_s
        if duration_s > dt:
            return Step(moved, speed, acceleration)
        dt -= duration_s
    return Step(distance, speed if abs(speed) > 1e-7 else 0.0, 0.0, dt)


def intercept(error: float, speed: float, lead: float, top: float, a: float, dt: float) -> Step:
    """A step of the quickest way onto a target that is `error` away, and moves at `lead`."""
    lead = clip(lead, -top, top)
    closing = speed - lead
    sense = math.copysign(1.0, error - closing * abs(closing) / (2 * a))
    step = approach(sense * error, sense * closing, top - sense * lead, a, dt)
    moved, speed = sense * step.moved + lead * dt, sense * step.speed + lead
    return Step(moved, speed, sense * step.acceleration, step.spare_s)


def closing_speed(error: float, gain: float, a: float) -> float:
    """The speed at which to close an error: in proportion, and able to stop at half of `a`."""
    return math.copysign(min(gain * abs(error), math.sqrt(a * abs(error))), error)


def ease(speed: float, wanted: float, lag_s: float, a: float, dt: float) -> Step:
    """A step towards a speed, with a first-order lag. It suits a target that is noisy."""
    acceleration = clip((wanted - speed) / max(lag_s, dt), -a, a)
    return Step(speed * dt + acceleration * dt**2 / 2, speed + acceleration * dt, acceleration)
