"""The site: water and acoustic net. Positions are east-north-up, z = 0 at the surface."""

from typing import Literal

from pydantic import Field, field_validator

from moonpool.config.schema import NonNegative, Positive, Settings, Triple, require_unique


class Beacon(Settings):
    """A fixed point of the net."""

    id: str = Field(min_length=1, max_length=64)
    """Its name, or its address where the ranging device uses one."""
    position_m: Triple
    """East, north, up: z is negative under water."""


class Net(Settings):
    """Beacons, and how they are ranged."""

    beacons: tuple[Beacon, ...] = Field(min_length=1, max_length=64)
    """In the order of the ranging device's channels."""
    period_s: float = Field(ge=0.01)
    """From one ping to the next."""
    noise_m: Positive
    """Standard deviation of a range."""
    in_turn: bool = False
    """Each ping ranges one beacon, not all."""
    latency_s: NonNegative = 0.0
    """In simulation, from the time at which a range is true until its report."""
    side: Literal["below", "above"] | None = None
    """Where the vehicle is, if the beacons lie in one plane and it has no depth sensor."""

    @field_validator("beacons")
    @classmethod
    def _are_distinct(cls, beacons: tuple[Beacon, ...]) -> tuple[Beacon, ...]:
        require_unique(beacon.id for beacon in beacons)
        return beacons

    @property
    def round_s(self) -> float:
        """The time to range every beacon from one transponder."""
        return self.period_s * (len(self.beacons) if self.in_turn else 1)


class Water(Settings):
    """The water, and how well it is known. The defaults are assumed, for open sea."""

    sound_speed_mps: float = Field(1500.0, ge=300, le=2000)
    """Turns travel times into ranges."""
    sound_speed_sigma_mps: NonNegative = 10.0
    """Its uncertainty. The observer estimates the error; zero stops that."""
    density_kg_m3: float = Field(1025.0, ge=900, le=1300)
    """Turns pressure into depth."""
    current_sigma_mps: NonNegative = 0.2
    """How strong a current the observer should expect; zero in a tank."""


class Origin(Settings):
    """Where x = y = 0 lies, on WGS 84."""

    latitude_deg: float = Field(ge=-90, le=90)
    """North is positive."""
    longitude_deg: float = Field(ge=-180, le=180)
    """East is positive."""


class Site(Settings):
    """Where the vehicle works."""

    name: str
    """For reports."""
    water: Water = Field(default_factory=Water)
    """Sound speed, density and current."""
    net: Net | None = None
    """Leave out where there is none."""
    origin: Origin | None = None
    """Needed to place a ship's fixes."""
