"""Settings of the supervisor: limits, failsafes and the joystick. The defaults are assumed."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from moonpool.config.schema import Fraction, NonNegative, Positive, Settings
from moonpool.config.vehicle import Axis, Vehicle

Action = Literal["warn", "hold", "depth_heading", "surface", "manual", "disarm"]
"""From the mildest to the most severe. Of all active failsafes, the most severe one acts."""


class Failsafes(Settings):
    """What to do on each fault. An action that lacks what it needs passes to a more severe one."""

    position_lost: Literal["depth_heading", "surface", "manual", "disarm"] = "depth_heading"
    """No position for `position_timeout_s`."""
    depth_lost: Literal["manual", "disarm"] = "manual"
    """No depth for `sensor_timeout_s`. Without a pilot, `manual` disarms."""
    heading_lost: Literal["manual", "disarm"] = "manual"
    """No heading for `sensor_timeout_s`."""
    operator_lost: Action = "disarm"
    """A joystick or `watch` that was heard has gone silent. In manual mode this always disarms."""
    depth_limit: Action = "hold"
    """Deeper than `max_depth_m`. `hold` returns to inside the limit."""
    fence: Action = "hold"
    """Outside the fence. `hold` returns to inside it."""
    tilt: Action = "manual"
    """Tilted more than `max_tilt_deg`, where no automatic mode can be trusted."""
    off_station: Literal["warn", "depth_heading", "surface", "manual", "disarm"] = "depth_heading"
    """Horizontally more than `max_error_m` from the reference."""
    off_depth: Literal["warn", "manual", "disarm"] = "manual"
    """Above or below the reference by more than two thirds of `max_error_m`."""
    spinning: Literal["warn", "manual", "disarm"] = "manual"
    """Turned a third of a turn from the reference."""
    oscillation: Literal["warn", "manual", "disarm"] = "manual"
    """Four quick cycles in a row of an angle by 30°, or of depth by a third of `max_error_m`."""
    thruster_reversed: Literal["warn", "manual", "disarm"] = "manual"
    """The vehicle moves as if a thruster that is in service ran backwards."""
    leak: Action = "surface"
    """The leak detector is wet."""
    low_battery: Action = "surface"
    """Below `min_battery_fraction` or `min_battery_v`."""


class Fence(Settings):
    """A circle to stay within."""

    radius_m: Positive
    """From its centre."""
    east_m: float = 0.0
    """Its centre."""
    north_m: float = 0.0
    """Its centre."""


class Stick(Settings):
    """Where one axis is on the joystick."""

    index: int = Field(ge=0)
    """In `Joy.axes`."""
    reverse: bool = False
    """Positive is otherwise forward, left, up and counter-clockwise."""


GAMEPADS = {"joy_node": ((4, 3, 1, 0), 4), "game_controller_node": ((3, 2, 1, 0), 9)}
"""Under each node of the ROS package `joy`: the axes of surge, sway, heave and yaw (right stick,
and then the left), and the left shoulder button."""


class Pilot(Settings):
    """The joystick."""

    fixed = ("layout", "sticks")

    layout: Literal["joy_node", "game_controller_node"] = "joy_node"
    """The ROS node that reads the gamepad, which sets the defaults of `sticks` and
    `dead_man_button`. `joy_node`'s are for a wired Xbox 360 pad; the other's suit any pad."""
    sticks: dict[Axis, Stick] = Field(
        {
            "surge": Stick(index=4),
            "sway": Stick(index=3),
            "heave": Stick(index=1),
            "yaw": Stick(index=0),
        }
    )
    """By the axis that each flies."""
    dead_zone: float = Field(0.1, ge=0, lt=1)
    """Travel about the centre that does nothing."""
    dead_man_button: Annotated[int, Field(ge=0)] | None = 4
    """The sticks count only while this button is held."""
    authority: float = Field(0.5, gt=0, le=1)
    """The share of full thrust at full stick."""

    @model_validator(mode="before")
    @classmethod
    def _laid_out(cls, given: Any) -> Any:
        if not isinstance(given, dict) or str(given.get("layout")) not in GAMEPADS:
            return given
        indices, button = GAMEPADS[given["layout"]]
        pairs = zip(("surge", "sway", "heave", "yaw"), indices, strict=True)
        return {"sticks": {a: {"index": i} for a, i in pairs}, "dead_man_button": button} | given


class Safety(Settings):
    """Limits and time-outs."""

    fixed = ("fence",)

    command_timeout_s: float = Field(0.35, ge=0.1, le=2)
    """The thruster driver goes to neutral when the wrench or the lease is this old."""
    position_timeout_s: Positive = 10.0
    """At least three rounds of the net are always allowed."""
    position_sigma_m: Positive = 5.0
    """The position is also lost when its standard deviation passes this."""
    sensor_timeout_s: Positive = 2.0
    """For depth and heading. Where the net provides them, its time-out holds."""
    operator_timeout_s: Positive = 1.5
    """Silence from a joystick or `watch`."""
    require_operator: bool = False
    """Refuse to arm unless a joystick or `watch` is heard."""
    min_depth_m: NonNegative = 0.2
    """No set-point is shallower. The `surface` action goes here."""
    max_depth_m: Positive | None = None
    """The depth limit."""
    min_altitude_m: NonNegative = 0.5
    """With an altitude sensor, no automatic mode goes nearer the bottom. Zero turns this off."""
    fence: Fence | None = None
    """The horizontal limit."""
    max_error_m: Positive | None = None
    """How far the vehicle may stray from its reference; in depth, two thirds of this. Left out:
    the most of 3 m, six times the vehicle's height and six times the noise of its fixes."""
    max_tilt_deg: float = Field(60.0, gt=0, le=180)
    """From upright."""
    min_battery_fraction: Fraction = 0.15
    """Of full charge."""
    min_battery_v: NonNegative = 0.0
    """For batteries that report only their voltage."""
    failsafes: Failsafes = Field(default_factory=Failsafes)
    """The action for each fault."""
    pilot: Pilot = Field(default_factory=Pilot)
    """The joystick."""

    def off_station_m(self, vehicle: Vehicle) -> float:
        """`max_error_m`, or its default for a vehicle."""
        fix = vehicle.sensors.fix
        return self.max_error_m or max(
            3.0, 6 * vehicle.body.height_m, 6 * fix.noise_m if fix else 0
        )
