"""The simulated truth, and how it differs from what the stack believes."""

from typing import Literal

from pydantic import Field

from moonpool.config.mission import Place
from moonpool.config.schema import Fraction, NonNegative, Positive, Settings, Triple


class Scale(Settings):
    """The plant's value over the one in the vehicle file."""

    mass: float = Field(1.0, ge=0.05, le=20)
    """Mass, inertia and added mass. Net buoyancy stays."""
    drag: float = Field(1.0, ge=0, le=100)
    """Linear and quadratic drag."""
    thruster_rate: float = Field(1.0, ge=0.01, le=100)
    """The speed of the thrusters' response."""
    deadband: float = Field(1.0, ge=0, le=100)
    """Each thruster's `deadband_n`, and the dead zone of its curve."""


class Acoustics(Settings):
    """What goes wrong with ranges and fixes."""

    delay_s: NonNegative = 0.0
    """Extra time before a report arrives. It still carries the ping's time."""
    jitter_s: NonNegative = 0.0
    """A further random delay of up to this, which can reorder reports."""
    dropout: Fraction = 0.0
    """The share that is lost."""
    outliers: Fraction = 0.0
    """The share that multipath makes long."""
    outlier_excess: tuple[NonNegative, NonNegative] = (0.02, 0.5)
    """The least and the most that multipath adds, as a share of the range. Assumed."""
    range_scale: float = Field(1.0, ge=0.5, le=2)
    """The site's sound speed over the true one."""


class Fault(Settings):
    """Something that breaks."""

    at_s: NonNegative
    """From the start."""
    kind: Literal["thruster_dead", "beacon_dead", "sensor_dead", "leak", "low_battery", "unplug"]
    """`unplug` needs hil."""
    target: str = ""
    """A thruster or beacon (name, or number from 1), a key of `sensors`, or a device."""
    for_s: Positive | None = None
    """How long it lasts; otherwise to the end."""

    def active(self, time_s: float) -> bool:
        """Whether it holds at a time."""
        return self.at_s <= time_s and (self.for_s is None or time_s < self.at_s + self.for_s)


class Plant(Settings):
    """The simulated vehicle and sea."""

    start: Place = Place(depth_m=1.0)
    """Where the vehicle is at rest when the run begins."""
    scale: Scale = Field(default_factory=Scale)
    """Errors in the stack's model."""
    thruster_delay_s: NonNegative = 0.0
    """A pure delay that the stack does not know of."""
    acoustics: Acoustics = Field(default_factory=Acoustics)
    """Faults of the net."""
    steady_force_n: Triple = (0, 0, 0)
    """East, north, up."""
    current_mps: Triple = (0, 0, 0)
    """East, north, up."""
    wave_force_n: NonNegative = 0.0
    """Standard deviation, on each of the three axes, of a force from 0.03 to 0.3 Hz."""
    faults: tuple[Fault, ...] = ()
    """In any order."""
