"""The ship's velocity for each period, by the controller that the settings name."""

from moonpool.config.deep import Law, Links
from moonpool.config.scenario import Scenario
from moonpool.control.ship.cable_filter import CableBelief
from moonpool.control.ship.command import Helm
from moonpool.control.ship.dead_time import Dahlin, Smith
from moonpool.control.ship.laws.planned import Planner
from moonpool.control.ship.link_model import swing_s


class Steering:
    """Straight to the goal. Each period: `passed`, `correct` for each new fix, then `velocity`."""

    def __init__(self, helm: Helm, lead_s: float) -> None:
        self._helm, self.lead_s = helm, lead_s
        """How late the point follows a goal that moves steadily."""

    def passed(self, from_m: complex, command_m: complex) -> None:
        """The ship went from `from_m` to the helm's position, as under a held `command_m`."""

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        """Take a fix."""

    def velocity(self, goal_m: complex | None, speed_mps: float) -> complex:
        """With no goal the ship is not this controller's to move."""
        return 0j if goal_m is None else self._helm.velocity_to(goal_m)


class _ByLaw(Steering):
    def __init__(self, helm: Helm, scenario: Scenario, law: Law, point_m: complex) -> None:
        deep = scenario.deep
        order = deep.order or len(law.model_denominator) - 1
        super().__init__(helm, (law.delay_samples + 1) * deep.period_s + order * deep.lambda_s)
        kind = Smith if deep.controller == "smith" else Dahlin
        kept = round(deep.fix_timeout_s / deep.period_s) + 2
        self._law, self._point_m = kind(law, helm.position_m, point_m, kept), point_m

    def passed(self, from_m: complex, command_m: complex) -> None:
        self._law.advance(command_m)

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        self._law.correct(fix_m, age_periods)
        self._point_m = fix_m

    def velocity(self, goal_m: complex | None, speed_mps: float) -> complex:
        command_m = self._law.want(self._point_m if goal_m is None else goal_m)
        return 0j if goal_m is None else self._helm.velocity_for(command_m)


class _Planned(Steering):
    def __init__(self, helm: Helm, scenario: Scenario, links: Links, belief: CableBelief) -> None:
        super().__init__(helm, swing_s(links))
        deep = scenario.deep
        self._belief, self._period_s = belief, deep.period_s
        self._planner = Planner(links, belief, deep.period_s, deep.arrival_m / 2)

    def passed(self, from_m: complex, command_m: complex) -> None:
        self._belief.advance(from_m, (self._helm.position_m - from_m) / self._period_s)

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        self._belief.correct(fix_m, age_periods, noise_m)

    def velocity(self, goal_m: complex | None, speed_mps: float) -> complex:
        if goal_m is None:
            return 0j
        spare_mps = max(speed_mps - abs(self._helm.way_mps), 0.1 * speed_mps)
        return self._planner.velocity(self._helm.position_m, goal_m, spare_mps)


def feedback(
    scenario: Scenario, helm: Helm, ship_mps: complex, point_m: complex, noise_m: float
) -> Steering:
    """The scenario's controller, started from a first fix."""
    deep = scenario.deep
    if deep.controller == "planned" and deep.links:
        belief = CableBelief(deep.links, deep.period_s, helm.position_m, ship_mps, point_m, noise_m)
        return _Planned(helm, scenario, deep.links, belief)
    if scenario.designed is None or scenario.designed.deep is None:
        raise ValueError("the deep controller has not been designed: use moonpool.load_scenario")
    return _ByLaw(helm, scenario, scenario.designed.deep, point_m)
