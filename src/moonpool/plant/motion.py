"""The true vehicle under its thrusters and the sea."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from moonpool.config.plant import Plant
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Vehicle, layout
from moonpool.errors import RunError
from moonpool.frames import add, cross, rotation, to_body
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.lift import surfaces_of
from moonpool.physics.propulsion import Propulsion
from moonpool.physics.thruster import Curve
from moonpool.plant.rigid_body import RigidBody
from moonpool.plant.servos import Servos
from moonpool.signals import NO_WRENCH, ZERO, Thrust, Vector, to_ns, to_s

_SHORTEST_STEP_NS = 10_000


class Motion:
    """Integrates from one event to the next. Its times are from the start of the run."""

    _negligible_ns = 0
    """A span no longer than this is left to be part of the next step."""

    def __init__(self, scenario: Scenario) -> None:
        plant, vehicle = scenario.plant, scenario.vehicle
        inertia = plant.scale.inertia
        inertias = inertia, inertia, inertia * plant.scale.yaw_inertia
        model = Hydrodynamics(vehicle.body, plant.scale.mass, plant.scale.drag, inertias)
        surfaces = surfaces_of(vehicle, scenario.site.water.density_kg_m3, plant.scale.drag)
        self.body = RigidBody(
            model, plant.start.position_m, plant.start.yaw_rad, plant.current_mps, surfaces
        )
        timeout_s = scenario.safety.command_timeout_s
        self.servos = Servos(vehicle, surfaces, timeout_s) if surfaces else None
        self.dead: Collection[str] = ()
        self._propulsion = Propulsion(vehicle, plant.scale.thruster_rate, plant.scale.deadband)
        self._propulsion.layout = _true_layout(vehicle, plant)
        self._propulsion.startup_s = plant.thruster_startup_s
        curves = (Curve(thruster, plant.scale.deadband) for thruster in vehicle.models)
        self._curves = dict(zip(vehicle.thruster_names, curves, strict=True))
        self._commands_n = dict.fromkeys(self._curves, 0.0)
        self._delayed: deque[tuple[int, Thrust]] = deque()
        self._delay_ns = to_ns(plant.thruster_delay_s)
        self._pull_n, self._tow_point_m = plant.tether_pull_n, vehicle.tow_point.position_m
        self._steady_n = plant.steady_force_n
        self._waves = Waves(plant.wave_force_n, np.random.default_rng([scenario.seed, 1]))
        self._wrench = list(NO_WRENCH)
        self._time_ns = 0
        self._held = plant.held and not scenario.tether

    def command(self, thrust: Thrust, time_ns: int) -> None:
        """Send throttles, for all or some of the thrusters."""
        self._delayed.append((time_ns + self._delay_ns, thrust))

    def advance(self, time_ns: int) -> None:
        while self._delayed and self._delayed[0][0] <= time_ns:
            due_ns, thrust = self._delayed.popleft()
            self._integrate(due_ns)
            for name, throttle in zip(thrust.names, thrust.throttle, strict=True):
                if name in self._curves:
                    self._commands_n[name] = self._curves[name].command(throttle)
        self._integrate(time_ns)

    def set_current(self, current_mps: Vector) -> None:
        """Change the water's velocity. The vehicle keeps its velocity over the ground."""
        self.body.set_current(current_mps)

    def _integrate(self, end_ns: int) -> None:
        self._propulsion.commands_n = [
            0.0 if name in self.dead else command for name, command in self._commands_n.items()
        ]
        self._held = self._held and not any(self._propulsion.commands_n)
        if self._held:
            self._time_ns = end_ns
        while (left_ns := end_ns - self._time_ns) > self._negligible_ns:
            longest_ns = self._longest_step_s() * 1e9
            if not longest_ns >= _SHORTEST_STEP_NS:
                raise ran_away(to_s(self._time_ns))
            step_ns = left_ns // math.ceil(left_ns / longest_ns)
            self._step(to_s(step_ns))
            self._time_ns += step_ns

    def _longest_step_s(self) -> float:
        return self.body.longest_step_s(self._wrench)

    def _step(self, dt: float) -> None:
        self._wrench = self._propulsion.wrench(dt)
        if any(self._pull_n):
            pull = to_body(rotation(self.body.state(0).orientation), self._pull_n)
            moment = cross(self._tow_point_m, pull)
            self._wrench = [*add(self._wrench, pull), *add(self._wrench[3:], moment)]
        if self.servos:
            self.servos.advance(dt)
        self._move(dt, add(self._steady_n, self._waves.force(to_s(self._time_ns) + dt / 2)))

    def _move(self, dt: float, sea_force_n: Vector) -> None:
        self.body.step(dt, self._wrench, sea_force_n)


def _true_layout(vehicle: Vehicle, plant: Plant) -> NDArray[np.float64]:
    """From the thrust that the file expects of each thruster to the wrench that it really gives."""
    moved = []
    for thruster in vehicle.thrusters:
        x, y, z = thruster.position_m
        place = add((x, y, z * plant.scale.thruster_height), plant.thruster_shift_m)
        moved.append(thruster.model_copy(update={"position_m": place}))
    return plant.scale.thrust * layout(tuple(moved))


def ran_away(time_s: float) -> RunError:
    return RunError(
        f"the simulated vehicle ran away at {time_s:.2f} s. Check its mass, inertia and drag."
    )


BAND_HZ = (0.03, 0.3)
_COMPONENTS = 64


class Waves:
    """A sum of sines with a flat spectrum (assumed), so that it does not depend on the step."""

    def __init__(self, sigma_n: float, random: np.random.Generator) -> None:
        low, high = BAND_HZ
        bins = (np.arange(_COMPONENTS) + random.random((3, _COMPONENTS))) / _COMPONENTS
        self._rad_s = math.tau * (low + (high - low) * bins)
        self._phase = math.tau * random.random((3, _COMPONENTS))
        self._amplitude_n = sigma_n * math.sqrt(2 / _COMPONENTS)

    def force(self, time_s: float) -> Vector:
        """The force's east, north and up components."""
        if not self._amplitude_n:
            return ZERO
        sums = np.sin(self._rad_s * time_s + self._phase).sum(axis=1)
        east, north, up = (self._amplitude_n * sums).tolist()
        return east, north, up
