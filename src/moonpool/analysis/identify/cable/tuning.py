"""Chooses λ on the link model. The linear model cannot: small motions have far less drag."""

import math

import numpy as np

from moonpool.config.deep import Deep, DelayModel, Law, Links
from moonpool.config.tow import Ship
from moonpool.control.ship.cable_filter import STEPS_PER_SWING
from moonpool.control.ship.command import Helm
from moonpool.control.ship.dead_time import Dahlin
from moonpool.control.ship.design import design_law
from moonpool.control.ship.link_model import Chain, swing_s, trail

LEAST_GAIN_MARGIN = 2.0
"""Assumed."""
MOST_NOISE_MPS = 0.03
"""The largest ship speed that the noise of one fix may command. Assumed."""
_MOVE_S = 200.0
"""The trial move takes the ship this long, as does Hover's (1989, 4.2)."""
_MOST_PERIODS = 1000


def choose_lambda(
    model: DelayModel, links: Links, ship: Ship, deep: Deep, flow_mps: float, noise_m: float
) -> tuple[float, Law]:
    """The λ of least time-weighted error in a trial move, within margin and noise limits."""
    slow_s = model.first_order_s + model.delay_s + math.sqrt(model.second_order_s2)
    periods = min(math.ceil((6 * slow_s + _MOVE_S) / deep.period_s), _MOST_PERIODS)
    trials = []
    for share in np.geomspace(0.08, 1.0, 9):
        lambda_s = float(f"{max(share * slow_s, deep.period_s):.2g}")
        law = design_law(model, deep.period_s, lambda_s, deep.order)
        jitter_mps = law.numerator[0] * noise_m / max(ship.lag_s, deep.period_s)
        unfit = law.tolerance.most_gain < LEAST_GAIN_MARGIN or jitter_mps > MOST_NOISE_MPS
        trials.append((unfit, _cost(law, links, ship, deep, periods, flow_mps), lambda_s, law))
    return min(trials, key=lambda trial: trial[:3])[2:]


def _cost(law: Law, links: Links, ship: Ship, deep: Deep, periods: int, flow_mps: float) -> float:
    steps = math.ceil(deep.period_s * STEPS_PER_SWING / swing_s(links))
    chain, goal_m = Chain.of(links, deep.period_s / steps), _MOVE_S * min(ship.speed_mps, 0.5)
    helm = Helm(ship.model_copy(update={"way_mps": (0, 0)}), deep, 0j)
    dahlin, cost = Dahlin(law, 0j, 0j), 0.0
    position = -trail(links)[:, None] * flow_mps**2
    flow, start_m = np.full_like(position, flow_mps), position[-1, 0]
    for period in range(periods):
        dahlin.correct(position[-1, 0] - start_m, 0.0)
        helm.steer(helm.velocity_for(dahlin.want(goal_m)), math.inf, goal_m)
        for step in range(steps):
            ship_m = helm.position_m + helm.velocity_mps * step * chain.step_s
            chain.step(position, flow, ship_m.real, -flow_mps)
        dahlin.advance(helm.finish(helm.position_m + helm.velocity_mps * deep.period_s, True))
        cost += period * abs(position[-1, 0] - start_m - goal_m)
    return cost
