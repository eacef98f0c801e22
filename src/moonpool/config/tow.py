"""The stack's model of the tether, and of the ship and the winch at its top.

The defaults are assumed.
"""

from collections.abc import Collection

from pydantic import Field, model_validator

from moonpool.config.cable import Cable, Coordinate, Seabed, Solver, Speed
from moonpool.config.schema import Settings


class ControlNode(Settings):
    """A transponder on the cable. Its fixes are named `node`."""

    from_end_m: float = Field(ge=0, le=1e5)
    """Where it is, along the cable from the vehicle."""
    period_s: float = Field(5.0, ge=0.1, le=600)
    """From one fix to the next."""
    noise_m: float = Field(0.5, gt=0, le=1e3)
    """Standard deviation on each axis."""


class Advice(Settings):
    """When the tether estimator raises its alarms."""

    saving: float = Field(0.1, ge=0.02, le=10)
    """Pay out or take in, if another length would save this share of the thrust."""
    load_fraction: float = Field(0.8, gt=0, le=10)
    """The share of a section's working load that counts as near it."""
    turns: float = Field(3.0, ge=0.5, le=1000)
    """The turns of the vehicle that are worth unwinding."""


class Tether(Settings):
    """The cable from the ship to the vehicle's tow point."""

    cable: Cable
    """A shipped tether's name, the path of a tether model, or the cable itself."""
    node: ControlNode | None = None
    """A point that is tracked, such as a depressor in mid-line."""
    seabed: Seabed | None = None
    """A bottom for the cable to lie on. The vehicle does not feel it."""
    solver: Solver = Field(default_factory=Solver)
    """How the cable's motion is integrated."""
    estimate: bool = True
    """Whether a vehicle that hovers runs the tether estimator."""
    top_m: tuple[Coordinate, Coordinate, Coordinate] | None = None
    """For the estimator, where nothing publishes `ship/state`: the top's east, north and up."""
    advice: Advice = Field(default_factory=Advice)
    """The thresholds of the estimator's alarms."""

    @property
    def paid_out_m(self) -> float:
        """The length off the winch at the start."""
        return self.cable.paid_out_m or self.cable.length_m

    def is_estimated(self, axes: Collection[str]) -> bool:
        """The estimator weighs the pull against thrust, so it needs a vehicle with these axes."""
        return self.estimate and any(axis in axes for axis in ("surge", "sway", "heave"))

    @model_validator(mode="after")
    def _node_is_out(self) -> "Tether":
        if self.node and self.node.from_end_m > self.paid_out_m:
            raise ValueError(
                f"node.from_end_m is {self.node.from_end_m:g} m, but only {self.paid_out_m:g} m "
                "is paid out. Move the node, or pay out more."
            )
        return self


class Ship(Settings):
    """A ship that follows a set-point, as seen at the sheave."""

    lag_s: float = Field(20.0, ge=0.01, le=1e4)
    """The time constant of its position."""
    speed_mps: float = Field(1.0, gt=0, le=20)
    """Its greatest speed over the ground."""
    way_mps: tuple[Speed, Speed] = (0, 0)
    """East and north: a steady tow. The run starts in it, and the set-point moves on with it."""
    sheave_height_m: float = Field(0.0, ge=-1e4, le=100)
    """The mean height of the cable's top above the surface."""
    rate_hz: float = Field(4.0, ge=0.01, le=200)
    """Reports a second on `ship/state`."""
    noise_m: float = Field(0.1, ge=0, le=100)
    """Standard deviation of its position, east and north."""
    heave_noise_m: float = Field(0.01, ge=0, le=10)
    """Standard deviation of its heave."""
    noise_mps: float = Field(0.01, ge=0, le=10)
    """Standard deviation of its velocity, heave included."""

    @model_validator(mode="after")
    def _can_keep_its_way(self) -> "Ship":
        if abs(complex(*self.way_mps)) > self.speed_mps:
            raise ValueError("way_mps is faster than speed_mps. Raise speed_mps.")
        return self


class Winch(Settings):
    """A winch that follows a rate."""

    lag_s: float = Field(0.5, ge=0, le=100)
    """The time constant of its rate."""
    speed_mps: float = Field(1.0, gt=0, le=20)
    """Its greatest rate, either way."""
    acceleration_mps2: float = Field(1.0, ge=1e-3, le=100)
    """The greatest change of that rate."""
    min_length_m: float = Field(1.0, gt=0, le=1e5)
    """It hauls in no further than this."""
    max_length_m: float | None = Field(None, gt=0, le=1e5)
    """It pays out no further than this; left out, than the whole cable."""
    timeout_s: float = Field(1.0, ge=0.05, le=60)
    """It stops when its command is this old."""
    rate_hz: float = Field(4.0, ge=0.01, le=200)
    """Reports a second on `winch/state`."""
    noise_m: float = Field(0.01, ge=0, le=100)
    """Standard deviation of the length."""
    noise_mps: float = Field(0.005, ge=0, le=10)
    """Standard deviation of the rate."""
    noise_n: float = Field(10.0, ge=0, le=1e6)
    """Standard deviation of the tension."""
