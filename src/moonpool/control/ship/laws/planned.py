"""The ship's track that Hover (1989, 4.2) asked of a controller: overshoot, and return.

A track runs at full speed through two turning points to the station, from which the point comes to
rest on the goal. A fixed set of tracks is tried on the link model, so the work is bounded and the
answer is always the same.
"""

import math

import numpy as np

from moonpool.components import register
from moonpool.config.deep import Links
from moonpool.control.ship.cable_filter import STEPS_PER_SWING, CableFilter
from moonpool.control.ship.command import ShipCommand
from moonpool.control.ship.link_model import Chain, Nodes, swing_s, trail
from moonpool.control.ship.setup import ShipSetup
from moonpool.control.ship.steering import FirstFix, ShipLaw, Steering

_MOST_STEPS = 400
_TRAVEL_COST = 0.1
"""A metre of the ship's travel costs as much as a metre of error for this share of a swing."""
_SHORT = 0.07
"""The plan aims short by this share of what is left, since the model is not exact: a late point
is soon mended by a slower return, and an overshoot is not. Assumed."""
_COARSE = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4])
_FINE = np.array([-1, -0.3, 0, 0.3, 1])


class Planner:
    """Each call searches widely, and again around the last plan, which so keeps improving."""

    def __init__(self, links: Links, cable: CableFilter, period_s: float, near_m: float) -> None:
        self._links, self._cable, self._period_s, self._near_m = links, cable, period_s, near_m
        self._swing_s, self._trail = swing_s(links), float(trail(links)[-1])
        self.turns_m: list[complex] = []
        """What is left of the plan, relative to the station."""

    def velocity(self, ship_m: complex, goal_m: complex, speed_mps: float) -> complex:
        """The ship's velocity for the coming period."""
        _, _, offset_m, current = self._cable.parts()
        station_m = goal_m - offset_m - self._slack(abs(current)) * _unit(current)
        error_m = goal_m - self._cable.point_m
        if max(abs(error_m), abs(station_m - ship_m) / 4) < self._near_m:
            self.turns_m = []
        else:
            station_m -= _SHORT * error_m
            end_m = goal_m - offset_m - _SHORT * error_m
            self._search(ship_m, station_m, end_m, error_m, speed_mps)
        tracks = station_m + np.array([[*self.turns_m, 0j]]).T
        next_m = _along(ship_m, tracks, np.array([speed_mps * self._period_s]))[0, 0]
        left_m, last_m = speed_mps * self._period_s, ship_m - station_m
        while self.turns_m and (left_m := left_m - abs(self.turns_m[0] - last_m)) >= 0:
            last_m = self.turns_m.pop(0)
        return complex(next_m - ship_m) / self._period_s

    def _slack(self, flow_mps: float) -> float:
        """How far the point trails in a steady flow."""
        return self._trail * self._cable.drag_scale * flow_mps**2

    def _search(
        self, ship_m: complex, station_m: complex, end_m: complex, error_m: complex, speed: float
    ) -> None:
        turns = self._candidates(ship_m - station_m, error_m, speed)
        tracks = station_m + np.vstack([turns, np.zeros(turns.shape[1])])
        size_m = max(abs(error_m), abs(station_m - ship_m))
        horizon_s = size_m / speed + 2 * math.sqrt(self._slack(1.0) * size_m) + self._swing_s
        step_s = self._swing_s / STEPS_PER_SWING
        if horizon_s > _MOST_STEPS * step_s:  # far to go: a coarser look is enough
            step_s = horizon_s / _MOST_STEPS
        times_s = step_s * np.arange(math.ceil(horizon_s / step_s))
        errors = self._predict(_along(ship_m, tracks, speed * times_s), step_s) - end_m
        travel_m = abs(np.diff(tracks, axis=0, prepend=ship_m)).sum(axis=0)
        # The worst error still to come, under a root so that the last metres count: those decide
        # when the move is over. The ship may overshoot, but the point should not.
        to_come_m = np.maximum.accumulate(abs(errors[::-1]), axis=0)
        beyond_m = np.maximum((errors / _unit(error_m)).real.max(axis=0) - self._near_m, 0.0)
        cost = step_s * np.sqrt(np.hypot(to_come_m, self._near_m)).sum(axis=0)
        cost += self._swing_s * beyond_m / math.sqrt(self._near_m)
        cost += _TRAVEL_COST * self._swing_s * travel_m / math.sqrt(max(size_m, self._near_m))
        self.turns_m = turns[:, np.argmin(cost)].tolist()

    def _candidates(self, ship_m: complex, error_m: complex, speed_mps: float) -> Nodes:
        """Pairs of turning points, as columns, relative to the station."""
        first, second = [*self.turns_m, 0j, 0j][:2]
        way = _unit(error_m)
        scale_m = max(abs(error_m), abs(ship_m), math.sqrt(abs(error_m) * self._slack(speed_mps)))
        nudge = 0.1 * max(abs(first - ship_m), self._near_m) * way
        pairs = [(first, second), (0j, 0j), (second, 0j)]
        pairs += [(first + a * nudge, second + b * nudge) for a in _FINE for b in _FINE]
        pairs += [(first + 1j * a * nudge, second) for a in _FINE]
        pairs += [
            (sign * size * scale_m * way, -back * sign * size * scale_m * way)
            for size in _COARSE
            for sign in (1, -1)
            for back in (0, 0.25, 0.5)
        ]
        return np.array(pairs).T

    def _predict(self, ship_m: Nodes, step_s: float) -> Nodes:
        """The lower end after each step, for each column of the ship's positions."""
        position, flow, _, current = self._cable.parts()
        position, flow = (np.repeat(x, ship_m.shape[1], axis=1) for x in (position, flow))
        chain = Chain.of(self._links, step_s, self._cable.drag_scale)
        ends = np.empty_like(ship_m)
        for step, ship in enumerate(ship_m):
            chain.step(position, flow, ship, current)
            ends[step] = position[-1]
        return ends


def _along(start_m: complex, tracks: Nodes, distances_m: Nodes) -> Nodes:
    """The place at each distance (rows) along each track (columns). It stops at the end."""
    legs = np.diff(tracks, axis=0, prepend=start_m)
    lengths = np.maximum(abs(legs), 1e-9)
    begun = np.cumsum(lengths, axis=0) - lengths
    shares = np.clip((distances_m[:, None, None] - begun) / lengths, 0, 1)
    return np.asarray(start_m + (shares * legs).sum(axis=1))


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


class _Planned(Steering):
    def __init__(self, setup: ShipSetup, command: ShipCommand, fix: FirstFix) -> None:
        deep, links = setup.deep, setup.deep.links
        assert links is not None
        super().__init__(command, swing_s(links))
        cable = CableFilter(
            links, deep.period_s, command.position_m, fix.ship_mps, fix.point_m, fix.noise_m
        )
        self._cable, self._period_s = cable, deep.period_s
        self._planner = Planner(links, cable, deep.period_s, deep.arrival_m / 2)

    def passed(self, from_m: complex, command_m: complex) -> None:
        self._cable.advance(from_m, (self._command.position_m - from_m) / self._period_s)

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        self._cable.correct(fix_m, age_periods, noise_m)

    def velocity(self, goal_m: complex | None, speed_mps: float) -> complex:
        if goal_m is None:
            return 0j
        spare_mps = max(speed_mps - abs(self._command.way_mps), 0.1 * speed_mps)
        return self._planner.velocity(self._command.position_m, goal_m, spare_mps)


_SUMMARY = "Planned moves that overshoot and return (Hover 1989), on `deep.links`."
register(ShipLaw(name="planned", summary=_SUMMARY, build=_Planned, needs="links"))
