"""What it takes to hold one place, from the full solver's equilibrium."""

import math
from typing import NamedTuple

import numpy as np

from moonpool.config.cable import Solver
from moonpool.config.mission import Place
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError, RunError
from moonpool.estimation.tether.length import best_of, candidates
from moonpool.frames import quaternion, rotation
from moonpool.physics.thrust_limits import Array, ThrustLimits
from moonpool.plant.tethered import rigging
from moonpool.tether import Tether

MOST_STRETCH = 1.02
"""A cable that would stretch more than this is taken as a straight spring."""
_CREEP = Solver(tolerance=1e6, max_step_s=1e4, spectral_radius=0)
"""Steps so long that the cable is in equilibrium after each."""


class Hold(NamedTuple):
    """A row of `reach.csv`. The fractions are the busiest thruster's share of its limit."""

    east_m: float
    north_m: float
    depth_m: float
    thrust_fraction: float
    """With the scenario's length paid out, as are the next two."""
    tether_force_n: float
    top_tension_n: float
    best_length_m: float
    best_thrust_fraction: float


class Holding:
    """The water, the ship's place and the errors of scale are those under `plant`."""

    def __init__(self, scenario: Scenario) -> None:
        self._model, plant, ship = rigging.true_model(scenario), scenario.plant, scenario.ship
        if not scenario.vehicle.axes or scenario.drone:
            raise InputError(
                f"{scenario.name}: the vehicle is towed, and holds no place of its own. "
                "Use one with thrusters."
            )
        self._scenario, self._limits = scenario, ThrustLimits(scenario.vehicle)
        self.top_m = np.array([plant.ship.east_m, plant.ship.north_m, ship.sheave_height_m])
        self.length_m = self._model.cable.paid_out_m or self._model.cable.length_m
        # Under way, the map moves with the ship.
        flows = rigging.shifted(self._model.water.current, (-ship.way_mps[0], -ship.way_mps[1], 0))
        self._water = self._model.water.model_copy(update={"current": flows})
        self.current = rigging.current_of(self._water)

    def __call__(self, place: Place) -> Hold:
        turn = np.array(rotation(quaternion(0.0, 0.0, place.yaw_rad)))
        end_m = place.position_m + turn @ self._scenario.vehicle.tow_point.position_m
        span_m = math.dist(end_m, self.top_m)
        cable, pull_n, top_n = self._equilibrium(end_m, self.length_m, None)
        lengths_m = candidates(span_m, self._scenario.length_limits_m)
        pulls_n = {self.length_m: pull_n}
        # The winch works outwards from the length at hand, each way in turn.
        for way in (
            lengths_m[lengths_m > self.length_m],
            lengths_m[lengths_m < self.length_m][::-1],
        ):
            twin = cable and cable.copy()
            for length_m in way.tolist():
                twin, pulls_n[length_m], _ = self._equilibrium(end_m, length_m, twin)
        lengths = sorted(pulls_n)
        fractions = self._fractions(np.array([pulls_n[x] for x in lengths]), place, turn)
        now = float(fractions[lengths.index(self.length_m)])
        best = best_of(np.where(np.less(lengths, lengths_m[0]), np.inf, fractions))
        where = place.east_m, place.north_m, place.depth_m
        return Hold(*where, now, math.hypot(*pull_n), top_n, lengths[best], float(fractions[best]))

    def _fractions(self, pulls_n: Array, place: Place, turn: Array) -> Array:
        plant = self._scenario.plant
        flow_mps = self.current(-place.depth_m)
        wrenches = self._limits.to_hold(
            pulls_n + plant.tether_pull_n, flow_mps, turn, plant.scale.drag
        )
        wrenches[:, :3] -= np.asarray(plant.steady_force_n) @ turn
        return self._limits.fraction(wrenches) / max(plant.scale.thrust, 1e-9)

    def _equilibrium(
        self, end_m: Array, length_m: float, near: Tether | None
    ) -> tuple[Tether | None, Array, float]:
        """The cable, its pull on the vehicle, and its top tension. `near` is wound to it."""
        chord_m = self.top_m - end_m
        if (span_m := math.hypot(*chord_m)) > MOST_STRETCH * length_m:
            tension_n = (span_m - length_m) / self._compliance_m_per_n(length_m)
            return None, tension_n / span_m * chord_m, tension_n
        try:
            if near:
                near.step(1e4, payout_mps=(length_m - near.length_m) / 1e4)
                near.step(2e4)
                near.step(1e4)
        except RunError:
            near = None
        if near is None:
            wound = self._model.cable.model_copy(update={"paid_out_m": length_m})
            near = Tether(wound, self.top_m, end_m, water=self._water, solver=_CREEP)
        return near, near.far_force_n, near.top_tension_n

    def _compliance_m_per_n(self, length_m: float) -> float:
        total = 0.0
        for section in self._model.cable.sections:
            out_m = min(section.length_m, length_m)
            total, length_m = total + out_m / section.axial_stiffness_n, length_m - out_m
        return total
