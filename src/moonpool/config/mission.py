"""What a run is to do, and what it is expected to achieve. People's units: depth and compass."""

import math
from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from moonpool.config.schema import NonNegative, Positive, Settings
from moonpool.frames import yaw_from_compass
from moonpool.signals import Facing, Mode, Vector, Waypoint

MOST_WAYPOINTS = 5000
_OPTIONAL = ("latitude_deg", "longitude_deg", "depth_m", "altitude_m", "face_path", "face_point")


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


class Point(Settings):
    """A place on the map: by east and north, or by latitude and longitude."""

    east_m: float = 0.0
    """From the site's origin."""
    north_m: float = 0.0
    """From the site's origin."""
    latitude_deg: float | None = None
    """On WGS 84; north is positive. It needs `site.origin`."""
    longitude_deg: float | None = None
    """On WGS 84; east is positive."""

    @model_validator(mode="after")
    def _is_one_place(self) -> "Point":
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("latitude_deg and longitude_deg go together. Add the other.")
        if self.latitude_deg is not None and (self.east_m or self.north_m):
            raise ValueError("give east_m and north_m, or a latitude and longitude, not both.")
        return self


class Stop(Point):
    """One waypoint. The vehicle comes to rest at each, unless it has `pass_m`."""

    depth_m: NonNegative | None = None
    """Below the surface."""
    altitude_m: float | None = Field(None, gt=0, le=12_000)
    """In place of `depth_m`: the height to keep over the bottom, all the way here."""
    heading_deg: float = 90.0
    """Compass degrees."""
    face_path: bool = False
    """In place of `heading_deg`: face the way that the path goes."""
    face_point: Point | None = None
    """In place of `heading_deg`: face this point."""
    speed_mps: Positive | None = None
    """On the way here, if less than `control.speed_mps`."""
    dwell_s: NonNegative = 0.0
    """How long to stay."""
    pass_m: NonNegative = 0.0
    """Pass within this distance without stopping."""

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> "Stop":
        if (self.depth_m is None) == (self.altitude_m is None):
            raise ValueError("it needs depth_m or altitude_m. Give exactly one.")
        if self.face_path + bool(self.face_point) + (self.heading_deg != 90) > 1:
            raise ValueError("give only one of heading_deg, face_path and face_point.")
        if self.pass_m and self.dwell_s:
            raise ValueError("it cannot both pass and dwell. Remove pass_m or dwell_s.")
        return self

    @model_serializer(mode="wrap")
    def _briefly(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Without the keys that are off, so that the longest route fits in `config.yaml`."""
        pairs = dump(self).items()
        return {k: v for k, v in pairs if k not in _OPTIONAL or not (v is None or v is False)}

    @property
    def position_m(self) -> Vector:
        """East, north, up. At an altitude, up is zero and means nothing."""
        return self.east_m, self.north_m, -(self.depth_m or 0.0)

    @property
    def yaw_rad(self) -> float:
        """Counter-clockwise from east."""
        return yaw_from_compass(self.heading_deg)

    @property
    def waypoint(self) -> Waypoint:
        """In the stack's units. A latitude and longitude must have been placed on the site."""
        point = self.face_point
        return Waypoint(
            self.position_m,
            self.yaw_rad,
            self.speed_mps or 0.0,
            self.dwell_s,
            self.altitude_m or 0.0,
            self.pass_m,
            Facing.POINT if point else Facing.PATH if self.face_path else Facing.YAW,
            (point.east_m, point.north_m) if point else (0.0, 0.0),
        )


class Survey(Settings):
    """Parallel lanes, flown to and fro on a propeller. After the last, it circles."""

    east_m: float = Field(0.0, ge=-1e7, le=1e7)
    """Where the first lane begins."""
    north_m: float = Field(0.0, ge=-1e7, le=1e7)
    """Where the first lane begins."""
    heading_deg: float = Field(90.0, ge=-360, le=360)
    """Of the first lane, in compass degrees."""
    lane_m: float = Field(ge=1, le=1e6)
    """The length of each lane, for whatever steers. A towed body trails behind that."""
    lanes: int = Field(2, ge=1, le=1000)
    """How many."""
    spacing_m: float = Field(ge=1, le=1e5)
    """From one lane to the next."""
    first_turn: Literal["port", "starboard"] = "port"
    """The side on which the other lanes lie."""
    tightest_turn_m: float = Field(0.0, ge=0, le=1e5)
    """No turn is less than this across. For closer lanes it swings out before and after."""
    overshoot_m: float = Field(0.0, ge=0, le=1e5)
    """A turn runs this far past the next lane and comes back, to pull a towed body onto it."""
    speed_mps: float = Field(gt=0, le=20)
    """Over the ground."""
    depth_m: float = Field(gt=0, le=12_000)
    """Of the vehicle."""
    drone_depth_m: float = Field(3.0, gt=0, le=12_000)
    """Of the drone, if one tows it."""
    on_lane_m: float = Field(5.0, gt=0, le=1e4)
    """For the report: the vehicle is on its lane within this distance."""

    @property
    def yaw_rad(self) -> float:
        """Of the first lane, counter-clockwise from east."""
        return yaw_from_compass(self.heading_deg)

    @property
    def side(self) -> float:
        """1 to port, and -1 to starboard."""
        return 1.0 if self.first_turn == "port" else -1.0

    @property
    def turn_m(self) -> float:
        """The diameter of every arc."""
        return max(self.tightest_turn_m, self.spacing_m + self.overshoot_m)

    @property
    def swings_rad(self) -> tuple[float, float]:
        """The angles of the arcs, against the turn, that come before and after it."""
        spare_m = self.turn_m - self.spacing_m
        past_m = min(max(self.overshoot_m, spare_m / 2), spare_m)
        return math.acos(1 - (spare_m - past_m) / self.turn_m), math.acos(1 - past_m / self.turn_m)

    @property
    def run_in_m(self) -> float:
        """How far along the next lane a turn ends."""
        out_rad, back_rad = self.swings_rad
        return self.turn_m * (math.sin(back_rad) - math.sin(out_rad))

    @model_validator(mode="after")
    def _leaves_a_lane(self) -> "Survey":
        if self.run_in_m >= self.lane_m:
            raise ValueError(
                f"the overshoot takes {self.run_in_m:.0f} m of a lane. Raise lane_m, or lower it."
            )
        return self


class Cue(Settings):
    """A request that a simulated operator makes."""

    at_s: NonNegative
    """From the start."""
    request: str
    """Its words, such as `arm position`, `goto depth_m=5` or `thruster 1 dead`."""


class Expectation(Settings):
    """A bound on an error, a mode by a time, or a failsafe. A miss makes the run exit with 1."""

    error: Literal["horizontal_m", "vertical_m", "heading_deg"] | None = None
    """Which error: true (or else estimated) less reference."""
    rms: Positive | None = None
    """Bound on its root mean square."""
    peak: Positive | None = None
    """Bound on its largest size."""
    mode: Mode | None = None
    """A mode that must have been entered, or held, between `from_s` and `by_s`."""
    failsafe: str | None = None
    """A failsafe that must act between `from_s` and `by_s`, by its alarm's name, or `any`."""
    from_s: NonNegative = 0.0
    """The start of the span that is judged."""
    by_s: Positive | None = None
    """Its end; otherwise the end of the run."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> "Expectation":
        bounded = self.rms is not None or self.peak is not None
        said = sum(what is not None for what in (self.error, self.mode, self.failsafe))
        if said != 1 or bounded != (self.error is not None):
            raise ValueError("give either `error` with `rms` or `peak`, or `mode`, or `failsafe`.")
        return self


class Mission(Settings):
    """The route, and what the operator does in simulation."""

    waypoints: tuple[Stop, ...] = Field((), max_length=MOST_WAYPOINTS)
    """Flown in mission mode; the last is then held."""
    file: str | None = None
    """A file from `moonpool plan`. Its waypoints replace these when the scenario is loaded."""
    swath_m: Positive | None = None
    """The width that the vehicle surveys as it goes. The report then measures the coverage."""
    survey: Survey | None = None
    """In place of waypoints, for a vehicle with an autopilot, or one that a drone tows."""
    arm: Mode = Mode.MISSION
    """In sim and hil, the mode to arm in, once, as soon as that is allowed."""
    cues: tuple[Cue, ...] = ()
    """In sim and hil, further requests."""
