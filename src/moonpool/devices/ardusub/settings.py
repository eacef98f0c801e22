"""The settings of an ArduSub autopilot, and of its emulator."""

from typing import Annotated, Literal

from pydantic import Field

from moonpool.config.devices import Board, Setup
from moonpool.config.schema import Name, NonNegative, Settings, require_unique
from moonpool.config.vehicle import Vehicle
from moonpool.devices.ardusub.mixer import Frame, Motors

ParameterName = Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9_]{0,15}$")]
ParameterValue = Annotated[float, Field(ge=-1e30, le=1e30)]
Id = Annotated[int, Field(ge=1, le=255)]
Travel = Annotated[float, Field(ge=-1, le=1)]
Measured = Literal["attitude", "depth", "velocity", "altitude", "fix", "battery", "leak"]


class Station(Settings):
    """An emulated pilot's station. Times count from the emulator's start."""

    connect_at_s: NonNegative = 0.0
    """When it connects, and sets the message rates as QGroundControl does."""
    joystick: bool = True
    """Whether it then sends its sticks 25 times a second, even at rest."""
    stick_at_s: NonNegative | None = None
    """When the pilot moves the sticks."""
    stick_for_s: NonNegative = 3.0
    """For how long."""
    sticks: tuple[Travel, Travel, Travel, Travel] = (0.5, 0, 0, 0)
    """Ahead, to starboard, up, and turning to starboard."""
    mode_at_s: NonNegative | None = None
    """When the pilot selects ALT_HOLD."""
    disarm_at_s: NonNegative | None = None
    """When the pilot disarms."""
    overheard: bool = True
    """Whether its messages reach moonpool too. A router may give them to the autopilot alone."""


class Emulated(Settings):
    """The emulated autopilot. It flies every mode as MANUAL."""

    version: str = Field("4.5.0", pattern=r"^\d{1,2}\.\d{1,2}\.\d{1,2}$")
    """Of its firmware."""
    parameters: dict[ParameterName, ParameterValue] = Field(default_factory=dict)
    """Changes to its parameters, which are otherwise as moonpool needs them."""
    pilot_failsafe: bool = True
    """False leaves it out, as the simulator of ArduSub 4.5 does."""
    uptime_s: NonNegative = Field(20.0, le=1e9)
    """How long it has been on at the start."""
    reboot_at_s: NonNegative | None = None
    """When it restarts."""
    station: Station | None = None
    """A pilot's station on the same link."""


class ArduSub(Board):
    """An ArduSub autopilot, flown in MANUAL."""

    kind: Literal["ardusub"]
    frame: Frame
    """`vectored` has six thrusters, and `vectored_6dof` is the Heavy."""
    channels: dict[Name, Annotated[int, Field(ge=1, le=8)]]
    """Each thruster's motor number in ArduSub, by the thruster's name."""
    measures: tuple[Measured, ...] = ("attitude", "depth", "battery", "leak")
    """What to take from the link. `velocity` and `fix` are Water Linked's DVL and UGPS."""
    surface_pressure_hpa: float = Field(1013.25, ge=500, le=1200)
    """What the depth sensor reads in air. `check --listen` shows it."""
    dvl_latency_s: float = Field(0.0, ge=0, le=10)
    """From the end of the DVL's measurement until its message arrives."""
    fix_latency_s: float = Field(0.0, ge=0, le=60)
    """From a fix until its message arrives."""
    stick_dead_zone: float = Field(0.1, ge=0.01, le=0.5)
    """A pilot's stick takes the vehicle beyond this share of its travel. Assumed."""
    write: dict[ParameterName, ParameterValue] = Field(default_factory=dict)
    """Parameters to set on connecting, while the autopilot is disarmed. No other is written."""
    autopilot_system: Id = 1
    """The autopilot's MAVLink system."""
    system: Id = 255
    """moonpool's MAVLink system, which must be the one that the autopilot obeys."""
    component: Id = 25
    """moonpool's MAVLink component, which no other station may have."""
    emulated: Emulated = Field(default_factory=Emulated)
    """For `launch hil`."""

    def motors(self, vehicle: Vehicle) -> Motors:
        """The vehicle's thrusters, as this frame numbers them."""
        return Motors(self.frame, self.channels, vehicle)

    def check(self, setup: Setup) -> None:
        if self.reversed:
            raise ValueError("reversed: ArduSub corrects the wiring. Set its MOT_n_DIRECTION.")
        require_unique(self.measures)
        self.motors(setup.vehicle)
        if self.frame == "vectored" and "pitch" in setup.vehicle.axes:
            raise ValueError("the frame vectored cannot drive pitch. Remove it from axes.")
        for name in self.measures:
            if name not in ("battery", "leak") and not getattr(setup.vehicle.sensors, name):
                raise ValueError(f"measures: the vehicle has no sensors.{name}. Add or remove it.")
        if "fix" in self.measures and setup.site.origin is None:
            raise ValueError("measures: a fix needs the site's origin. Add site.origin.")
