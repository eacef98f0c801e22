"""A second body, which tows the cable in place of a ship."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from moonpool.config.mission import Survey
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Vehicle
from moonpool.errors import InputError
from moonpool.frames import angles, rotation, subtract, to_body
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.lift import Surfaces
from moonpool.plant.motion import Waves
from moonpool.plant.servos import Servos
from moonpool.plant.tethered.body import TetheredBody
from moonpool.signals import NO_WRENCH, ZERO, Vector
from moonpool.tether import Coupling

_TRIMMED_MPS2 = 0.01


class Drone:
    """The drone starts at `plant.ship`, under way at the survey's speed, heading and depth."""

    def __init__(
        self,
        scenario: Scenario,
        vehicle: Vehicle,
        survey: Survey,
        current: Callable[[float], Vector],
    ) -> None:
        plant, self._name = scenario.plant, scenario.name
        model = Hydrodynamics(vehicle.body, plant.scale.mass, plant.scale.drag)
        surfaces = Surfaces(vehicle, scenario.site.water.density_kg_m3, plant.scale.drag)
        self.body = TetheredBody(model, vehicle.tow_point, current, surfaces)
        self.servos = Servos(vehicle, surfaces, scenario.safety.command_timeout_s)
        self._roles = list(vehicle.autopilot.loops) if vehicle.autopilot else []
        self._feels_tow = plant.ship.feels_tow
        self._waves = Waves(plant.ship.wave_force_n, np.random.default_rng([scenario.seed, 2]))
        self._time_s = 0.0
        place_m = plant.ship.east_m, plant.ship.north_m, -survey.drone_depth_m
        way_mps = (
            survey.speed_mps * math.cos(survey.yaw_rad),
            survey.speed_mps * math.sin(survey.yaw_rad),
            0.0,
        )
        east, north, _ = subtract(way_mps, current(place_m[2]))
        self.body.place(place_m, (0.0, 0.0, math.atan2(north, east)), way_mps)

    @property
    def position_m(self) -> Vector:
        """The tow point's position."""
        return self.body.tow_point()[0]

    @property
    def velocity_mps(self) -> Vector:
        """The tow point's velocity: east, north and up."""
        return self.body.tow_point()[1]

    @property
    def longest_step_s(self) -> float:
        return self.body.longest_step_s(NO_WRENCH)

    def trim(self, pull_n: Vector) -> None:
        """Set the fins and the propeller to carry the cable's pull."""
        self.body.pull_n = pull_n if self._feels_tow else ZERO

        def imbalance(settings: Sequence[float]) -> Sequence[float]:
            revolutions, *outputs = map(float, settings)
            self.servos.trim(dict(zip(self._roles, outputs, strict=True)), revolutions)
            return self.body.accelerations(ZERO)

        low, high = [0.0] + [-1.0] * len(self._roles), 1.0
        found = least_squares(imbalance, [0.9] + [0.0] * len(self._roles), bounds=(low, high))
        if imbalance(found.x)[0] < -_TRIMMED_MPS2:
            raise InputError(
                f"{self._name}: mission.survey.speed_mps: the drone's propeller cannot tow "
                f"{math.hypot(*pull_n):.0f} N at this speed. Go slower, or shallower."
            )

    def lead(self, dt: float) -> Coupling | Vector:
        """Begin a step, and say what the cable's top is to do in it."""
        self.servos.advance(dt)
        self._time_s += dt
        coupling = self.body.predict(dt, NO_WRENCH, self._waves.force(self._time_s - dt / 2))
        return coupling if self._feels_tow else self.position_m

    def bear(self, dt: float, pull_n: Vector) -> None:
        """Finish the step that `lead` began, with the cable's mean force in it."""
        if self._feels_tow:
            self.body.correct(dt, pull_n, ZERO)

    def values(self, pull_n: Vector) -> dict[str, float]:
        """Its columns of the track. The tow-off angle is positive when the cable leads to port."""
        orientation = self.body.state(0).orientation
        roll, pitch, yaw = angles(orientation)
        forward, port, up = to_body(rotation(orientation), pull_n)
        return {
            "ship_roll_rad": roll,
            "ship_pitch_rad": pitch,
            "ship_yaw_rad": yaw,
            "rudder_rad": self.servos.output_rad("heading"),
            "tow_axial_n": -forward,
            "tow_normal_n": -up,
            "tow_off_rad": math.atan2(port, -forward),
        }
