"""Settings of the deep controller, which moves the ship and the winch."""

from typing import Annotated

from pydantic import Field, model_validator

from moonpool.config.schema import NonNegative, Positive, Settings, component_name

MAX_DELAY_PERIODS = 200
Coefficients = tuple[float, ...]
Offset = Annotated[float, Field(ge=-1e5, le=1e5)]


class DelayModel(Settings):
    """From the ship's set-point to the controlled point: gain e^(−θs) / (a s² + b s + 1)."""

    gain: float = Field(1.0, ge=0.05, le=20)
    """Metres that the point moves for each metre of the ship."""
    second_order_s2: float = Field(0.0, ge=0, le=1e8)
    """a. Zero makes the model first order."""
    first_order_s: float = Field(ge=0.01, le=1e5)
    """b."""
    delay_s: float = Field(0.0, ge=0, le=3600)
    """θ, the dead time. It need not be a whole number of periods."""


class Links(Settings):
    """Hover's link model (1989, 6.4), from the ship to the controlled point.

    Every value is over the stiffness of the lowest link, since only those ratios show in motion.
    """

    stiffness: tuple[Annotated[float, Field(ge=1e-3, le=1e3)], ...] = Field(
        min_length=1, max_length=8
    )
    """Of each link, from the ship down."""
    node_mass_s2: float = Field(ge=0, le=1e6)
    """The mass of each node of the cable."""
    node_drag_s2_per_m: float = Field(ge=1e-3, le=1e6)
    """Its quadratic drag."""
    end_mass_s2: float = Field(ge=1e-2, le=1e6)
    """The mass at the lower end."""
    end_drag_s2_per_m: float = Field(ge=1e-3, le=1e6)
    """Its quadratic drag."""


class WinchControl(Settings):
    """The depth loop and heave compensation. Limits of rate and length are under `winch`."""

    kp_per_s: float = Field(0.01, ge=0, le=1)
    """Pay-out rate for each metre that the point is too shallow (Prabhakar 2005, Table 5.4)."""
    kd: float = Field(0.02, ge=0, le=0.9)
    """Pay-out rate for each m/s at which the point rises (the same table)."""
    heave_compensation: bool = False
    """Pay out as the sheave rises, and haul in as it falls."""
    smoothing_s: float = Field(0.1, ge=0.01, le=5)
    """Of the heave's acceleration. More passes less noise, and compensates less. Assumed."""
    min_tension_n: NonNegative = 0.0
    """Below this the winch does not pay out."""
    max_tension_n: Positive | None = None
    """Above this it does not haul. Left out: the top section's working load, if it has one."""

    @model_validator(mode="after")
    def _ordered(self) -> "WinchControl":
        if self.max_tension_n is not None and self.max_tension_n <= self.min_tension_n:
            raise ValueError("max_tension_n is not above min_tension_n. Change one of them.")
        return self


class Deep(Settings):
    """Positioning through the cable. Defaults with no source are assumed."""

    controller: Annotated[str, component_name("ship law", "none")] = "none"
    """With `none` the ship goes to the goal, or stays, and the winch is idle."""
    winch: WinchControl = Field(default_factory=WinchControl)
    """Depth, heave and tension."""
    offset_m: tuple[Offset, Offset, Offset] | None = None
    """The node's place east, north and up of the vehicle. Left out: as it is on arming."""
    leash_m: Positive = 15.0
    """A ship that is further than this from where it should be is waited for."""
    reach_m: Positive | None = None
    """If given, the ship is never sent further than this from above the goal."""
    period_s: float = Field(5.0, ge=0.5, le=60)
    """Of the control law; best that of the fixes."""
    fix_timeout_s: float = Field(30.0, gt=0, le=600)
    """With no fix for this long the winch stops and the ship holds, until one comes."""
    give_up_s: float = Field(120.0, gt=0, le=1e6)
    """With no fix for this long they stay so until the operator arms or gives a set-point."""
    arrival_m: Positive = 2.0
    """A towed vehicle has reached a waypoint when it is horizontally within this."""
    model: DelayModel | None = None
    """For `dahlin` and `smith`, from `moonpool identify`."""
    lambda_s: float = Field(100.0, ge=0.1, le=1e4)
    """λ of the target 1/(λs + 1)ⁿ. More is slower, and bears more error in the model."""
    order: int | None = Field(None, ge=1, le=4)
    """n. Left out: the model's order."""
    links: Links | None = None
    """For `planned`, from `moonpool identify`."""

    @model_validator(mode="after")
    def _complete(self) -> "Deep":
        if self.fix_timeout_s < 1.5 * self.period_s:
            raise ValueError("fix_timeout_s is under one and a half times period_s. Raise it.")
        if self.model and self.model.delay_s > MAX_DELAY_PERIODS * self.period_s:
            raise ValueError(
                f"model.delay_s is over the limit of {MAX_DELAY_PERIODS} periods. Raise period_s."
            )
        return self


class Tolerance(Settings):
    """The loop is stable while the truth stays within any one of these. Less gain always is."""

    most_gain: float
    """Over the model's."""
    least_delay_s: float
    """Dead time."""
    most_delay_s: float
    """Dead time."""

    def __str__(self) -> str:
        return (
            f"stable up to {self.most_gain:.2f} times the model's gain, or with a dead time from "
            f"{self.least_delay_s:.0f} to {self.most_delay_s:.0f} s"
        )


class Law(Settings):
    """A dead-time controller as designed. Polynomials are in rising powers of 1/z."""

    model_numerator: Coefficients
    """Of the sampled model, with the part of its dead time that is under a period."""
    model_denominator: Coefficients
    """Of the sampled model."""
    delay_samples: int
    """The rest of its dead time."""
    numerator: Coefficients
    """Of both controllers."""
    dahlin_denominator: Coefficients
    """Of Dahlin's controller."""
    smith_denominator: Coefficients
    """Of the controller inside Smith's predictor."""
    recovery: Coefficients
    """The poles with which either recovers from a limit."""
    tolerance: Tolerance
    """The error in the model that the loop bears."""
