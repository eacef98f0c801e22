"""What a run is to do, and what it is expected to achieve. People's units: depth and compass."""

from typing import Literal

from pydantic import Field, model_validator

from moonpool.config.schema import NonNegative, Positive, Settings
from moonpool.frames import yaw_from_compass
from moonpool.signals import Mode, Vector, Waypoint


class Place(Settings):
    """A position and a heading."""

    east_m: float = 0.0
    """From the site's origin."""
    north_m: float = 0.0
    """From the site's origin."""
    depth_m: NonNegative
    """Below the surface."""
    heading_deg: float = 90.0
    """Compass degrees."""

    @property
    def position_m(self) -> Vector:
        """East, north, up."""
        return self.east_m, self.north_m, -self.depth_m

    @property
    def yaw_rad(self) -> float:
        """Counter-clockwise from east."""
        return yaw_from_compass(self.heading_deg)


class Stop(Place):
    """One waypoint. The vehicle comes to rest at each."""

    speed_mps: Positive | None = None
    """On the way here, if less than `control.speed_mps`."""
    dwell_s: NonNegative = 0.0
    """How long to stay."""

    @property
    def waypoint(self) -> Waypoint:
        """In the stack's units."""
        return Waypoint(self.position_m, self.yaw_rad, self.speed_mps or 0.0, self.dwell_s)


class Cue(Settings):
    """A request that a simulated operator makes."""

    at_s: NonNegative
    """From the start."""
    request: str
    """Its words, such as `arm position`, `goto depth_m=5` or `thruster 1 dead`."""


class Expectation(Settings):
    """Either a bound on an error or a mode by a time. A miss makes the run exit with 1."""

    error: Literal["horizontal_m", "vertical_m", "heading_deg"] | None = None
    """Which error: true (or else estimated) less reference."""
    rms: Positive | None = None
    """Bound on its root mean square."""
    peak: Positive | None = None
    """Bound on its largest size."""
    mode: Mode | None = None
    """A mode that must have been entered, or held, between `from_s` and `by_s`."""
    from_s: NonNegative = 0.0
    """The start of the span that is judged."""
    by_s: Positive | None = None
    """Its end; otherwise the end of the run."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> "Expectation":
        bounded = self.rms is not None or self.peak is not None
        if (self.error is None) == (self.mode is None) or bounded != (self.error is not None):
            raise ValueError("give either `error` with `rms` or `peak`, or `mode`.")
        return self


class Mission(Settings):
    """The route, and what the operator does in simulation."""

    waypoints: tuple[Stop, ...] = Field((), max_length=5000)
    """Flown in mission mode; the last is then held."""
    arm: Mode = Mode.MISSION
    """In sim and hil, the mode to arm in, once, as soon as that is allowed."""
    cues: tuple[Cue, ...] = ()
    """In sim and hil, further requests."""
