"""The true vehicle, cable, ship and winch, stepped together, and a watch for slack and snap."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonpool.config.cable import Cable, Water
from moonpool.config.plant import Fault
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.frames import GRAVITY_MPS2, add, cross, scale, subtract
from moonpool.plant.motion import Motion, ran_away
from moonpool.plant.tethered import rigging
from moonpool.plant.tethered.body import TetheredBody
from moonpool.plant.tethered.drone import Drone
from moonpool.plant.tethered.ship import Ship, Winch
from moonpool.signals import ZERO, Vector, to_ns, to_s
from moonpool.tether import Clamp, Tether

SNAP_WITHIN_S = 1.0
SNAP_G = 0.5
"""A snap is a tension that rises past this share of the vehicle's weight in air, from under a
tenth of that, within `SNAP_WITHIN_S`. All three values are assumed."""


class TetheredMotion(Motion):
    """Starts in equilibrium: at `plant.start` if the vehicle has thrusters, or else hanging."""

    body: TetheredBody
    _negligible_ns = to_ns(0.002)

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        plant, vehicle, model = scenario.plant, scenario.vehicle, rigging.true_model(scenario)
        self._water, self._rise_s = model.water, plant.current_rise_s
        if self._rise_s is not None:
            model = model.model_copy(update={"water": rigging.slackened(model.water, 0.0)})
        current = rigging.current_of(model.water)
        self.body = TetheredBody(self.body.model, vehicle.tow_point, current, self.body.surfaces)
        self.ship = Ship(scenario.ship, plant.ship, plant.scale.ship_lag)
        survey = scenario.mission.survey
        self.drone = (
            Drone(scenario, scenario.drone, survey, current) if scenario.drone and survey else None
        )
        self.tug = self.drone or self.ship
        """The drone or the ship, whichever holds the cable's top."""
        rig = rigging.span if vehicle.axes or vehicle.propeller else rigging.hang
        if self.servos and vehicle.autopilot and not vehicle.propeller:
            rig = partial(rigging.fly, self.servos)
        self.cable = rig(scenario, model, self.body, self.tug.position_m, self.tug.velocity_mps)
        self.body.pull_n = vector(self.cable.far_force_n)
        if self.drone:
            self.drone.trim(vector(self.cable.top_force_n))
        length_m, (shortest_m, longest_m) = self.cable.length_m, scenario.length_limits_m
        limits_m = max(shortest_m, self.cable.length_limits_m[0]), longest_m
        self.winch = Winch(scenario.winch, length_m, limits_m, plant.scale.winch_lag)
        self.watch = CableWatch(self.cable, vehicle.body.mass_kg * plant.scale.mass)
        self._step_limit_s = model.solver.max_step_s
        self._snags = [fault for fault in plant.faults if fault.kind == "snag"]
        self._snag: Fault | None = None
        self._shear = plant.current_profile
        self._sheave = None
        if vehicle.tow_point.clamp:
            self.body.clamp_stiffness_nm = _clamp_stiffness_nm(model.cable, self.cable)
            self._sheave = _Sheave(self.cable)

    def set_current(self, current_mps: Vector) -> None:
        """Replace `plant.current_mps`, for the cable too. The profile still adds to it."""
        current = rigging.shifted(self._shear, current_mps)
        self._water = self._water.model_copy(update={"current": current})
        self._use(self._water)

    def _longest_step_s(self) -> float:
        outside_n = math.hypot(*add(self._steady_n, self.body.pull_n))
        loads = [abs(force) + outside_n for force in self._wrench[:3]] + self._wrench[3:]
        return min(self.body.longest_step_s(loads), self.tug.longest_step_s, self._step_limit_s)

    def _move(self, dt: float, sea_force_n: Vector) -> None:
        body, cable, time_s = self.body, self.cable, to_s(self._time_ns) + dt
        self._raise_current(time_s)
        self._catch(time_s)
        top = self.tug.lead(dt)
        try:
            cable.step(
                dt,
                top,
                body.predict(dt, self._wrench, sea_force_n),
                payout_mps=self.winch.advance(dt),
                end_force_n=None if self._time_ns else ZERO,  # it stood for the body in statics
                top_clamp=self._sheave.clamp() if self._sheave else None,
                far_clamp=body.clamp(),
            )
        except InputError:
            raise ran_away(time_s) from None
        twist_nm = vector(cable.far_moment_nm) if self._sheave else ZERO
        body.correct(dt, vector(cable.far_force_n), twist_nm)
        if self.drone:
            self.drone.bear(dt, vector(cable.top_force_n))
        self.watch.look(time_s)

    def _raise_current(self, time_s: float) -> None:
        if self._rise_s is None:
            return
        self._use(rigging.slackened(self._water, time_s / max(self._rise_s, time_s)))
        if time_s >= self._rise_s:
            self._rise_s = None

    def _use(self, water: Water) -> None:
        self.cable.set_current(water)
        self.body.current = rigging.current_of(water)
        if self.drone:
            self.drone.body.current = self.body.current

    def _catch(self, time_s: float) -> None:
        snag = next((fault for fault in self._snags if fault.active(time_s)), None)
        if snag is not self._snag:
            self._snag, middle_m = snag, self.cable.length_m / 2
            self.cable.snag(None if snag is None else snag.size if snag.size > 1 else middle_m)


class _Sheave:
    """A top termination that lets the cable leave in any direction, but not twist."""

    def __init__(self, cable: Tether) -> None:
        self._cable = cable
        direction = self._direction()
        self._across = vector(np.eye(3)[np.argmin(np.abs(direction))])

    def clamp(self) -> Clamp:
        direction = self._direction()
        across = cross(cross(direction, self._across), direction)
        self._across = scale(across, 1 / math.hypot(*across))
        return Clamp(direction, self._across)

    def _direction(self) -> Vector:
        below, top = self._cable.shape_m[-2:].tolist()
        return subtract(below, top)


def vector(array: NDArray[Any]) -> Vector:
    """Plain floats, which are several times faster than numpy's."""
    x, y, z = array.tolist()
    return x, y, z


def _clamp_stiffness_nm(settings: Cable, cable: Tether) -> float:
    """An upper bound: the clamp bends and twists half of the last segment."""
    section = settings.sections[0]
    stiffness = max(section.bending_stiffness_nm2, section.torsional_stiffness_nm2)
    return 2 * stiffness / float(cable.arcs_m[1])


class CableWatch:
    """Records slack, snap and exceeded ratings. Call `look` after every step."""

    def __init__(self, cable: Tether, vehicle_kg: float) -> None:
        self._cable = cable
        self._snap_n = SNAP_G * GRAVITY_MPS2 * vehicle_kg
        self._loose_n = 0.1 * self._snap_n
        self._loose_at_s = np.full(0, -math.inf)
        self._last_loose_s = -math.inf
        self._found: dict[str, str] = {}

    def look(self, time_s: float) -> None:
        tensions = self._cable.tensions_n
        if time_s - self._last_loose_s <= SNAP_WITHIN_S:
            self._look_for_snap(time_s, tensions[: len(self._loose_at_s)])
        if tensions.min() > self._loose_n:
            return
        if len(tensions) > len(self._loose_at_s):
            self._loose_at_s = np.append(self._loose_at_s, np.full(len(tensions), -math.inf))
        self._loose_at_s[: len(tensions)][tensions <= self._loose_n] = self._last_loose_s = time_s
        if "slack" not in self._found and (slack := self._cable.slack).any():
            self._found["slack"] = f"the cable first went slack {self._at(time_s, slack.argmax())}"

    def warnings(self) -> dict[str, str]:
        """The worst warning so far of each kind."""
        rated = {
            "working load" if "working load" in text else "bend radius": text
            for text in self._cable.warnings()
        }
        return self._found | rated

    def _look_for_snap(self, time_s: float, tensions: NDArray[np.float64]) -> None:
        tensions = tensions * (time_s - self._loose_at_s[: len(tensions)] <= SNAP_WITHIN_S)
        if (worst_n := float(tensions.max())) > self._snap_n:
            self._snap_n, where = worst_n, self._at(time_s, tensions.argmax())
            self._found["snap"] = f"the cable snapped taut with {worst_n:.4g} N {where}"

    def _at(self, time_s: float, segment: np.intp) -> str:
        return f"at t = {time_s:.6g} s, {self._cable.arcs_m[segment]:.4g} m from the far end"
