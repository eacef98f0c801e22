"""Settings of the observer, the controller and the allocation."""

from typing import Literal

from pydantic import Field

from moonpool.config.deep import Law
from moonpool.config.schema import NonNegative, Positive, Settings
from moonpool.config.vehicle import Axis

Preset = Literal[
    "default",
    "morrison-baseline",
    "morrison-no-force-input",
    "morrison-compensated-no-force-input",
    "morrison-full",
]
_COMPENSATIONS = ("drag_feed_forward", "two_regimes", "delay", "deadband", "saturation", "outliers")
_PRESET_SWITCHES: dict[Preset, tuple[str, ...]] = {
    "default": (),
    "morrison-baseline": ("force_input",),
    "morrison-no-force-input": (),
    "morrison-compensated-no-force-input": _COMPENSATIONS,
    "morrison-full": (*_COMPENSATIONS, "force_input"),
}


class Morrison(Settings):
    """The design of Morrison (1994). A switch that is left out follows the preset."""

    force_input: bool | None = None
    """Drive the observer's model with the controller's force (equation 3.8)."""
    drag_feed_forward: bool | None = None
    """Add the estimated drag to the vehicle's command (equation 3.11)."""
    two_regimes: bool | None = None
    """Use translation coefficients while the set-point moves, not always those of hover."""
    delay: bool | None = None
    """Extrapolate each measurement over half a period."""
    deadband: bool | None = None
    """Add each thruster's deadband to its command."""
    saturation: bool | None = None
    """Limit the observer's force to what the thrusters can give."""
    outliers: bool | None = None
    """Discard a measurement that the vehicle could not have reached."""
    pid: bool = False
    """Add the integral of the position error (section 4.4)."""
    controller_rad_s: float = Field(0.7, gt=0, le=20)
    """Natural frequency of the closed-loop poles."""
    observer_rad_s: float = Field(2.1, gt=0, le=60)
    """Natural frequency of the observer's poles."""
    damping: float = Field(0.7071, gt=0, lt=1)
    """Of both pairs of poles."""
    integral_rad_s: Positive = 0.07
    """The real pole of the PID loop."""
    gate_mps2: Positive = 0.4
    """The greatest acceleration that the outlier gate believes."""
    observer_deadband_n: NonNegative = 0.0
    """Taken from the observer's force on each axis, as in the tank trials (section 5.1)."""
    watch_circle_m: Positive | None = None
    """If given, the set-point steps, and outside this circle has the speed of equation 5.1."""
    approach_per_s: Positive = 0.166
    """The constant of equation 5.1."""


class Gains(Settings):
    """Feedback on one axis, for each unit of mass or inertia."""

    kp: Positive | None = None
    """1/s²."""
    kd: Positive | None = None
    """1/s."""
    ki: NonNegative | None = None
    """1/s³; only Morrison's PID uses it."""


class Observer(Settings):
    """The default observer."""

    horizon_s: float = Field(8.0, ge=0.5, le=60)
    """A measurement later than this is dropped. It bounds the cost of a step."""
    gate_sigmas: float = Field(4.0, ge=2)
    """A measurement further than this from its prediction is rejected."""
    agility: float = Field(1.0, ge=0.01, le=100)
    """Scales how fast the disturbance is expected to change."""


class Control(Settings):
    """How the vehicle is flown. The defaults of the limits are assumed."""

    preset: Preset = "default"
    """Which observer and controller."""
    rate_hz: float = Field(10.0, ge=4, le=100)
    """Control ticks a second, at least. A ping always causes one."""
    speed_mps: Positive = 0.3
    """Speed limit of the set-point."""
    acceleration_mps2: Positive = 0.1
    """Acceleration limit of the set-point."""
    turn_rate_deg_s: Positive = 15.0
    """Turn-rate limit of the set-point."""
    turn_acceleration_deg_s2: Positive = 10.0
    """Limit on the change of that rate."""
    stillness: float = Field(0.5, ge=0, le=1)
    """The share of a thruster's lag removed each tick. More holds stiller and works it harder."""
    priorities: tuple[tuple[Axis, ...], ...] = (
        ("heave", "yaw"),
        ("roll", "pitch"),
        ("surge", "sway"),
    )
    """Groups of axes, in the order in which they get thrust. Axes not named come last."""
    gains: dict[Axis, Gains] = Field(default_factory=dict)
    """Overrides of the designed gains, by axis."""
    observer: Observer = Field(default_factory=Observer)
    """Settings of the default observer."""
    morrison: Morrison = Field(default_factory=Morrison)
    """Settings of the `morrison-*` presets."""

    def switch(self, name: str) -> bool:
        """Whether one of Morrison's switches is on."""
        chosen: bool | None = getattr(self.morrison, name)
        return name in _PRESET_SWITCHES[self.preset] if chosen is None else chosen


class Designed(Settings):
    """Gains placed before the run, so that nodes need no design library. Not an input."""

    gains: dict[Axis, tuple[float, float, float]]
    """kp, kd and ki for each controlled axis."""
    observer: tuple[float, float]
    """M of Morrison (1994), equation 3.8."""
    deep: Law | None = None
    """Dahlin's and Smith's controllers, where `deep.model` is given."""
