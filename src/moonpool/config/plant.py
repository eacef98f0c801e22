"""The simulated truth, and how it differs from what the stack believes."""

from itertools import pairwise
from typing import Literal

from pydantic import Field, field_validator

from moonpool.config.cable import Coordinate, CurrentAtDepth
from moonpool.config.mission import Place
from moonpool.config.schema import Fraction, NonNegative, Positive, Settings, Triple
from moonpool.config.seabed import Seabed


class Scale(Settings):
    """The plant's value over the one in the vehicle file."""

    mass: float = Field(1.0, ge=0.05, le=20)
    """Mass, inertia and added mass. Net buoyancy stays."""
    drag: float = Field(1.0, ge=0, le=100)
    """Linear and quadratic drag, of the vehicle and of the cable with all that is on it."""
    inertia: float = Field(1.0, ge=0.05, le=20)
    """Inertia and added inertia, about all three axes."""
    yaw_inertia: float = Field(1.0, ge=0.05, le=20)
    """The same, about the yaw axis alone."""
    thrust: float = Field(1.0, ge=0, le=20)
    """The force that each thruster gives."""
    thruster_height: float = Field(1.0, ge=-20, le=20)
    """Each thruster's distance above or below the centre of gravity."""
    thruster_rate: float = Field(1.0, ge=0.01, le=100)
    """The speed of the thrusters' response."""
    deadband: float = Field(1.0, ge=0, le=100)
    """Each thruster's `deadband_n`, and the dead zone of its curve."""
    ship_lag: float = Field(1.0, ge=0.01, le=100)
    """The ship's time constant."""
    winch_lag: float = Field(1.0, ge=0, le=100)
    """The winch's time constant."""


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
    correlation_s: NonNegative = 0.0
    """The time over which the noise of a fix, or of one beacon's range, is correlated."""
    beacon_bias_m: tuple[Coordinate, ...] = Field((), max_length=64)
    """Added to each beacon's ranges, in the net's order. Beacons left out have none."""
    beacon_shift_m: tuple[Triple, ...] = Field((), max_length=64)
    """Each beacon's true place less its surveyed one, in the net's order."""


class SensorErrors(Settings):
    """Errors of the attitude sensor, the compass and the depth gauge, beyond their noise."""

    attitude_delay_s: float = Field(0.0, ge=0, le=10)
    """Attitude and heading are this old when they are stamped."""
    compass_bias_deg: float = Field(0.0, ge=-180, le=180)
    """Added to the heading."""
    compass_deviation_deg: float = Field(0.0, ge=-90, le=90)
    """Times the sine of the heading, added to the heading, as by iron on the vehicle."""
    wave_pressure_m: float = Field(0.0, ge=0, le=20)
    """Standard deviation of what waves add to the depth."""
    wave_period_s: float = Field(6.0, ge=0.5, le=60)
    """The middle of their band. Assumed."""
    tide_m_h: float = Field(0.0, ge=-100, le=100)
    """The rise of the surface in an hour, which the gauge reads as depth."""


class Fault(Settings):
    """Something that breaks."""

    at_s: NonNegative
    """From the start."""
    kind: Literal[
        "thruster_dead",
        "thruster_reversed",
        "thruster_stuck",
        "beacon_dead",
        "sensor_dead",
        "sensor_frozen",
        "sensor_zero",
        "sensor_bias",
        "sensor_spike",
        "sensor_noisy",
        "sensor_late",
        "leak",
        "low_battery",
        "unplug",
        "snag",
    ]
    """A stuck thruster keeps its last throttle, even when disarmed. A spike is three wild readings
    in every fifty. A late reading keeps its true stamp. `unplug` needs hil. `snag` holds the tether
    where it is, `size` m along it from the vehicle, or at its middle if `size` is left out."""
    target: str = ""
    """A thruster or beacon (name, or number from 1), a key of `sensors` (with a tether, also
    `node`, `ship` or `winch`; a drone's are `drone/fix` and so on), or a device."""
    for_s: Positive | None = None
    """How long it lasts; otherwise to the end."""
    size: float = Field(1.0, ge=-1e12, le=1e12)
    """The offset, or the noise's standard deviation, in m, degrees or m/s; the lateness in s. A
    depth's offset is down, a position's east, a heading's clockwise and a velocity's forward."""

    def active(self, time_s: float) -> bool:
        """Whether it holds at a time."""
        return self.at_s <= time_s and (self.for_s is None or time_s < self.at_s + self.for_s)


class Heave(Settings):
    """One sine of the sheave's rise and fall."""

    amplitude_m: float = Field(ge=0, le=20)
    """From the mean to the crest."""
    rad_s: float = Field(gt=0, le=20)
    """Its frequency."""
    phase_deg: float = Field(0.0, ge=-360, le=360)
    """At the start."""


class ShipAtSea(Settings):
    """Where the top of the tether is, and how the sea moves it."""

    east_m: Coordinate = 0.0
    """The sheave, at the start."""
    north_m: Coordinate = 0.0
    """The sheave, at the start."""
    heave: tuple[Heave, ...] = Field((), max_length=200)
    """These add up, and fade in over the first 20 s."""
    wave_force_n: float = Field(0.0, ge=0, le=1e7)
    """For a drone: as `plant.wave_force_n` is for the vehicle."""
    feels_tow: bool = True
    """For a drone: false lets it run as if it towed nothing, while the cable still follows it."""


class Plant(Settings):
    """The simulated vehicle and sea."""

    start: Place = Place(depth_m=1.0)
    """Where the vehicle is when the run begins. A towed body is where its cable puts it."""
    ship: ShipAtSea = Field(default_factory=ShipAtSea)
    """Where there is a tether: its top."""
    shape_period_s: float = Field(2.0, ge=0.05, le=1e4)
    """How often the tether's shape and tensions are published."""
    scale: Scale = Field(default_factory=Scale)
    """Errors in the stack's model."""
    thruster_delay_s: NonNegative = 0.0
    """A pure delay that the stack does not know of."""
    thruster_startup_s: float = Field(0.0, ge=0, le=60)
    """How long a speed controller gives nothing when it starts from rest or reverses."""
    thruster_shift_m: Triple = (0, 0, 0)
    """Every thruster's true place less the one in the vehicle file: forward, left, up."""
    tether_pull_n: Triple = (0, 0, 0)
    """East, north, up: a steady pull at the vehicle's `tow_point`, with no cable simulated."""
    sensors: SensorErrors = Field(default_factory=SensorErrors)
    """Errors that the stack is not told of."""
    acoustics: Acoustics = Field(default_factory=Acoustics)
    """Faults of the net."""
    seabed: Seabed | None = None
    """The bottom. Left out, an altitude sensor finds none."""
    steady_force_n: Triple = (0, 0, 0)
    """East, north, up."""
    held: bool = False
    """With no tether: keep it still at `start` until its thrusters first turn, as a pilot would.
    The origin of dead reckoning is then the true start."""
    current_mps: Triple = (0, 0, 0)
    """East, north, up."""
    current_profile: tuple[CurrentAtDepth, ...] = Field((), max_length=1000)
    """Where there is a tether: added to `current_mps`; linear between rows, constant beyond."""
    current_rise_s: float | None = Field(None, ge=0, le=1e6)
    """Where there is a tether: start in still water, and let the current rise over this time."""
    wave_force_n: NonNegative = 0.0
    """Standard deviation, on each of the three axes, of a force from 0.03 to 0.3 Hz."""
    faults: tuple[Fault, ...] = ()
    """In any order."""

    @field_validator("current_profile")
    @classmethod
    def _goes_down(cls, rows: tuple[CurrentAtDepth, ...]) -> tuple[CurrentAtDepth, ...]:
        if any(a.depth_m >= b.depth_m for a, b in pairwise(rows)):
            raise ValueError("the depths do not increase. List them shallowest first.")
        return rows
