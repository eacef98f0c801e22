"""The vehicle. Positions on it are forward-left-up from its centre of gravity."""

import math
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from moonpool import components
from moonpool.config.flight import Autopilot, Fin, HullLift, Propeller
from moonpool.config.schema import (
    Extensible,
    Name,
    NonNegative,
    Positive,
    Settings,
    Triple,
    require_unique,
)
from moonpool.signals import AXES

Axis = Literal["surge", "sway", "heave", "roll", "pitch", "yaw"]
PerAxis = tuple[NonNegative, NonNegative, NonNegative, NonNegative, NonNegative, NonNegative]


def _a_direction(direction: Triple) -> Triple:
    if not math.hypot(*direction):
        raise ValueError("it has no length. Give a direction, such as [1, 0, 0].")
    return direction


class Regimes(Settings):
    """How added mass and drag depend on the motion (Morrison 1994, Table 2.3)."""

    length_m: Positive
    """The characteristic length D."""
    hover_added_mass: Positive = 2.0
    """Added mass in hover, over that in translation."""
    hover_drag: Positive = 8.0
    """Quadratic drag in hover, over that in translation."""
    hover_travel_m: Positive = 0.15
    """Motion that reverses within this distance is hover. Assumed."""


class Body(Settings):
    """A rigid body in water. Lists of six are surge, sway, heave, roll, pitch, yaw."""

    mass_kg: Positive
    """Mass in air."""
    inertia_kg_m2: tuple[Positive, Positive, Positive]
    """About the roll, pitch and yaw axes."""
    added_mass: PerAxis
    """kg and kg m², in steady translation."""
    quadratic_drag: PerAxis
    """N/(m/s)² and N m/(rad/s)², in steady translation."""
    linear_drag: PerAxis = (0, 0, 0, 0, 0, 0)
    """N/(m/s) and N m/(rad/s)."""
    net_buoyancy_n: float = 0.0
    """Buoyancy less weight: positive floats."""
    buoyancy_centre_m: Triple = (0, 0, 0)
    """Where buoyancy acts."""
    height_m: Positive = 0.3
    """Buoyancy fades over this height as the vehicle leaves the water. Assumed."""
    sway_from_yaw_n_s: float = 0.0
    """Sway drag for each rad/s of yaw (Morrison 1994, equation 2.29)."""
    yaw_from_sway_n_s: float = 0.0
    """Yaw drag moment for each m/s of sway."""
    regimes: Regimes | None = None
    """Leave out for constant coefficients."""
    hull_lift: HullLift | None = None
    """For a slender hull at speed."""


class ThrusterModel(Settings):
    """A make of thruster."""

    forward_n: Positive
    """Most thrust along its direction."""
    reverse_n: Positive
    """Most thrust against its direction."""
    rate: Positive
    """k in dw/dt = k (u − w|w|), where thrust is w|w|; √N/(N s) (Morrison 1994, equation 3.10)."""
    deadband_n: NonNegative = 0.0
    """The part of every command that friction takes."""
    delay_s: float | None = Field(None, ge=0, le=0.8)
    """From a command, as the observer is told of it, until the thruster answers. The observer
    starts from this and learns. Left out: 0.15, which allows for a slow link."""
    curve: tuple[tuple[float, float], ...] = ()
    """Measured [throttle, newtons] points, throttle rising from -1 to 1. Left out: straight."""

    @model_validator(mode="after")
    def _curve_is_usable(self) -> "ThrusterModel":
        if not self.curve:
            return self
        (low, weakest), (high, strongest) = self.curve[0], self.curve[-1]
        if low < -1 or high > 1:
            raise ValueError("the curve's throttle must be from -1 to 1. Scale it.")
        if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(self.curve)):
            raise ValueError("the curve must rise in throttle and never fall in thrust. Sort it.")
        if strongest < self.forward_n or -weakest < self.reverse_n:
            raise ValueError("the curve does not reach forward_n and reverse_n. Lower them.")
        throttles, forces = np.transpose(self.curve)
        if abs(np.interp(0.0, throttles, forces)) > 1e-9:
            raise ValueError("the curve gives thrust at zero throttle. Add the point [0, 0].")
        return self


class Thruster(Settings):
    """One thruster on the vehicle."""

    name: Name
    """As in commands, reports and `track.csv`."""
    model: Name
    """A key of `thruster_models`."""
    position_m: Triple
    """Where it pushes."""
    direction: Triple
    """The way it pushes the vehicle on a positive command; any length."""

    @field_validator("direction")
    @classmethod
    def _points_somewhere(cls, direction: Triple) -> Triple:
        return _a_direction(direction)


class Sensors(Extensible):
    """What the vehicle can measure. Leave out what it lacks."""

    @classmethod
    def added(cls) -> dict[str, tuple[Any, FieldInfo]]:
        return {sensor.key: sensor.entry() for sensor in _sensor_kinds()}

    def fitted(self) -> list[tuple[Any, Any]]:
        """The component and the settings of each sensor that the vehicle has."""
        return [(kind, own) for kind in _sensor_kinds() if (own := getattr(self, kind.key))]


def _sensor_kinds() -> list[Any]:
    return sorted(components.registered("sensor"), key=lambda sensor: sensor.order)


class TowPoint(Settings):
    """Where a tether is made fast."""

    position_m: Triple = (0, 0, 0)
    """Its lever arm."""
    clamp: Triple | None = None
    """The way that the cable leaves a termination that takes bending and twist; else it swivels."""

    @field_validator("clamp")
    @classmethod
    def _points_somewhere(cls, direction: Triple | None) -> Triple | None:
        return direction and _a_direction(direction)


class Vehicle(Settings):
    """The stack's model of its vehicle."""

    name: str
    """For reports."""
    body: Body
    """Mass and hydrodynamics."""
    thruster_models: dict[Name, ThrusterModel] = Field(default_factory=dict)
    """Makes of thruster, by a name of your choice."""
    thrusters: tuple[Thruster, ...] = Field((), max_length=64)
    """Numbered from 1 in this order."""
    axes: tuple[Axis, ...] = ()
    """The axes to control. The thrusters must be able to drive each of them alone."""
    sensors: Sensors = Field(default_factory=Sensors)
    """What it can measure."""
    tow_point: TowPoint = Field(default_factory=TowPoint)
    """For a scenario with a tether."""
    fins: tuple[Fin, ...] = Field((), max_length=64)
    """Lifting surfaces, fixed or steered."""
    propeller: Propeller | None = None
    """Driven by the autopilot."""
    autopilot: Autopilot | None = None
    """For a vehicle that flies on its fins."""

    @model_validator(mode="after")
    def _can_fly(self) -> "Vehicle":
        require_unique(fin.name for fin in self.fins)
        pilot, fitted = self.autopilot or Autopilot(), self.sensors
        if odd := {role for fin in self.fins for role in fin.controls} ^ set(pilot.loops):
            raise ValueError(
                f"autopilot: {', '.join(sorted(odd))} needs both a loop, and a fin that `controls` "
                "it. Add or remove one."
            )
        if bool(self.propeller) != bool(pilot.speed):
            raise ValueError("a propeller and autopilot.speed go together. Add or remove one.")
        if self.autopilot and self.thrusters:
            raise ValueError("an autopilot drives no thrusters. Remove it, or them.")
        if self.autopilot and not (fitted.attitude and fitted.depth):
            raise ValueError("an autopilot needs sensors.attitude and sensors.depth. Add them.")
        if self.propeller and not fitted.fix:
            raise ValueError("following a line needs sensors.fix. Add it.")
        return self

    @field_validator("thrusters")
    @classmethod
    def _have_models(cls, fitted: tuple[Thruster, ...], info: ValidationInfo) -> object:
        require_unique(thruster.name for thruster in fitted)
        models = info.data.get("thruster_models")
        for thruster in fitted:
            if models is not None and thruster.model not in models:
                raise ValueError(
                    f"'{thruster.name}' has the unknown model '{thruster.model}'. "
                    "Add it to thruster_models."
                )
        return fitted

    @field_validator("axes")
    @classmethod
    def _can_be_driven(cls, axes: tuple[Axis, ...], info: ValidationInfo) -> object:
        require_unique(axes)
        if "thrusters" not in info.data:
            return axes
        rows = layout(info.data["thrusters"])[[AXES.index(axis) for axis in axes]]
        missing = [axis for axis, free in zip(axes, driven_alone(rows), strict=True) if not free]
        if missing:
            raise ValueError(
                f"the thrusters cannot produce {', '.join(missing)} independently. Correct their "
                "positions and directions, add a thruster, or remove the axis."
            )
        return axes

    @property
    def models(self) -> list[ThrusterModel]:
        """Each thruster's model, in the thrusters' order."""
        return [self.thruster_models[thruster.model] for thruster in self.thrusters]

    @property
    def thruster_names(self) -> tuple[str, ...]:
        """In the thrusters' order."""
        return tuple(thruster.name for thruster in self.thrusters)

    def thruster_index(self, target: str | int) -> int:
        """The place of a thruster given by name, or by its number from 1."""
        names = self.thruster_names
        if str(target) in names:
            return names.index(str(target))
        if str(target).isdecimal() and 1 <= int(target) <= len(names):
            return int(target) - 1
        raise ValueError(
            f"there is no thruster '{target}'. Use 1 to {len(names)}, or {', '.join(names)}."
        )


def layout(thrusters: tuple[Thruster, ...]) -> NDArray[np.float64]:
    """The 6 by n matrix that turns thruster forces into a wrench."""
    matrix = np.zeros((6, len(thrusters)))
    for column, thruster in zip(matrix.T, thrusters, strict=True):
        column[:3] = np.array(thruster.direction) / math.hypot(*thruster.direction)
        column[3:] = np.cross(thruster.position_m, column[:3])
    return matrix


def driven_alone(rows: NDArray[np.float64]) -> list[bool]:
    """For each row of a layout: can the thrusters drive it and leave the other rows at zero?"""

    def rank(matrix: NDArray[np.float64]) -> int:
        # A lever arm under a millimetre is a rounding error, not a way to turn.
        return int(np.linalg.matrix_rank(matrix, tol=1e-3)) if matrix.size else 0

    return [rank(np.delete(rows, row, axis=0)) < rank(rows) for row in range(len(rows))]
