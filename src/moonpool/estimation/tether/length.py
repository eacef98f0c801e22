"""Which length of cable to have out. `reach` and the advice on board choose alike."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from moonpool.estimation.tether import state as at
from moonpool.estimation.tether.cable import Cables
from moonpool.estimation.tether.filter import TetherEstimate, TetherFilter, scaled
from moonpool.estimation.tether.intervals import Interval
from moonpool.estimation.tether.mesh import Array
from moonpool.estimation.tether.state import TetherSetup
from moonpool.physics.thrust_limits import ThrustLimits

WORTH = 0.01
"""More cable is more to snag, so it must save this share of the thrust to be the better."""


def least_slack_m(span_m: float) -> float:
    """With less slack than this, a cable is about to stop the vehicle. Assumed."""
    return min(0.04 * span_m + 1.0, 10.0)


def candidates(span_m: float, limits_m: tuple[float, float], count: int = 7) -> Array:
    """The lengths worth trying between ends `span_m` apart, shortest first."""
    least_m = 2 * least_slack_m(span_m)
    most_m = max(min(limits_m[1] - span_m, span_m + 10.0), least_m)
    return np.unique(np.clip(span_m + np.geomspace(least_m, most_m, count), *limits_m))


def best_of(fractions: Array) -> int:
    """Which of the candidates to choose, given the share of thrust that each needs."""
    return int(np.argmax(fractions <= fractions.min() + WORTH))


@dataclass(frozen=True)
class Choice:
    """The best length, and the share of thrust that holding takes with it and as things are."""

    length_m: float
    fraction: float
    fraction_now: float


def choose(
    setup: TetherSetup,
    limits: ThrustLimits,
    model: TetherFilter,
    estimate: TetherEstimate,
    interval: Interval,
) -> Choice | None:
    """From the equilibrium of each candidate in the estimated current, if that is found."""
    span_m = math.dist(interval.end_m, interval.top_m)
    lengths_m = np.append(candidates(span_m, setup.length_limits_m), interval.length_m)
    means = np.tile(estimate.parameters, (len(lengths_m), 1))
    cables, mesh = Cables(setup.tether.seabed), scaled(model.mesher(lengths_m), means)
    current = partial(model.prior.current, means)
    if not cables.settle(mesh, interval.end_m, interval.top_m, current).all():
        return None
    east, north = estimate.current_mps.tolist()
    drag_scale = math.exp(estimate.parameters[at.HULL].mean())
    wrenches = limits.to_hold(cables.forces_n[:, 0], (east, north, 0.0), interval.turn, drag_scale)
    fractions = limits.fraction(wrenches)
    best = best_of(fractions[:-1])
    return Choice(float(lengths_m[best]), float(fractions[best]), float(fractions[-1]))
