"""A ship's ultra-short baseline that sends Kongsberg's `$PSIMSSB`."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import utm
from pydantic import Field, model_validator

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Setup
from moonpool.config.schema import Name, require_unique
from moonpool.config.site import Origin
from moonpool.devices.base.driver import WORKING, Condition
from moonpool.devices.base.topside import Topside, TopsideDriver, TopsideEmulator
from moonpool.devices.base.track import on_site
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected
from moonpool.signals import Fix, Level, Signal, Vector, to_ns, to_s

_FARTHEST_M = 20_000.0
_OLDEST_S = 60.0
Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9]{1,8}$")]
Axes = Literal["ship", "compass", "utm", "earth"]
_HARMLESS = ("", "ExD", "Mi2", "Mi3")
"""Error codes of good fixes: the depth is external, or a pulse of telemetry was lost."""


class Psimssb(Topside):
    """A ship's ultra-short baseline that sends Kongsberg's `$PSIMSSB`."""

    kind: Literal["psimssb"]
    code: Code | None = None
    """The transponder that is the vehicle's `fix` sensor, such as M17."""
    named: dict[Name, Code] = Field(default_factory=dict, max_length=16)
    """Other transponders to follow, each under the name that its fixes carry: {node: M18}."""
    utm_zone: str | None = Field(None, pattern=r"^([1-9]|[1-5][0-9]|60)[NS]$")
    """Zone and hemisphere of fixes in UTM on WGS 84, such as 32N. Left out: the origin's."""
    timed_by_gps: bool = False
    """True if its clock is on UTC. Each fix is then timed by the GGA's clock, however late."""

    @model_validator(mode="after")
    def _follows_something(self) -> "Psimssb":
        if self.code is None and not self.named:
            raise ValueError("it follows no transponder. Add the vehicle's, such as code: M17.")
        require_unique(filter(None, (self.code, *self.named.values())))
        if self.moored and (self.ship or self.timed_by_gps):
            raise ValueError("a moored system takes no GGA. Remove ship and timed_by_gps.")
        return self

    def check(self, setup: Setup) -> None:
        if self.code:
            setup.sensor("fix")
        self.check_topside(setup)


@dataclass(frozen=True)
class Report:
    """A fix, as the sentence gives it."""

    time_s: float | None
    code: str
    axes: Axes
    offset_m: complex
    """Forward and to port on the ship's axes; otherwise east and north, on the earth in degrees."""
    depth_m: float
    accuracy_m: float


def parse(parts: list[str]) -> Report | None:
    """A fix, or None for another sentence."""
    if parts[0] != "PSIMSSB":
        return None
    nmea.expect(parts, 13, 14)  # Water Linked leaves out the accuracy.
    _, time, code, status, error, coordinates, orientation, smoothing, x, y, depth = parts[:11]
    if status != "A" or error not in _HARMLESS or smoothing == "P":
        reason = (error not in _HARMLESS and error[:3]) or (
            "predicted" if status == "A" else "invalid"
        )
        raise NoMeasurement(f"no fix of {code:.8}: {reason}")
    limit = 1e7 if coordinates == "U" else _FARTHEST_M
    x_value, y_value = (nmea.number(field, "position", -limit, limit) for field in (x, y))
    axes: Axes = "ship"
    if (coordinates, orientation) == ("P", "H") and x_value >= 0 and abs(y_value) <= 360:
        bearing = math.radians(y_value)
        offset_m = x_value * complex(math.cos(bearing), -math.sin(bearing))
    elif (coordinates, orientation) == ("C", "H"):
        offset_m = complex(y_value, -x_value)
    elif coordinates in ("C", "U") and orientation in ("N", "E"):
        axes = "utm" if coordinates == "U" else "compass"
        offset_m = complex(x_value, y_value) if orientation == "E" else complex(y_value, x_value)
    elif (coordinates, orientation) == ("R", "N"):
        if abs(x_value) > math.pi / 2 or abs(y_value) > math.tau:
            raise Rejected("coordinates are not in radians")
        axes, offset_m = "earth", complex(math.degrees(y_value), math.degrees(x_value))
    else:
        raise Rejected("unknown kind of coordinates")
    depth_m = nmea.number(depth, "depth", -100, 12_000)
    accuracy = parts[11] if len(parts) == 15 else ""
    accuracy_m = nmea.number(accuracy, "accuracy", 0, 1e4) if accuracy else 0.0
    return Report(nmea.time_of_day(time), code, axes, offset_m, depth_m, accuracy_m)


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    report = parse(nmea.fields(frame, require_checksum=False))
    if report is None:
        return None
    x, y = round(report.offset_m.real, 9) + 0.0, round(report.offset_m.imag, 9) + 0.0
    place: dict[str, object] = {"east_m": x, "north_m": y}
    if report.axes == "ship":
        place = {"forward_m": x, "starboard_m": 0.0 - y}
    elif report.axes == "earth":
        place = {"latitude_deg": y, "longitude_deg": x}
    return {"time_s": report.time_s, "transponder": report.code, **place, "depth_m": report.depth_m}


def _names(device: Psimssb) -> dict[str, str]:
    """By code, what each transponder is called in a `Fix`."""
    names = {code: name for name, code in device.named.items()}
    return names if device.code is None else {device.code: ""} | names


class PsimssbDriver(TopsideDriver[Psimssb]):
    """Follows each transponder that the settings name."""

    def __init__(self, device: Psimssb, setup: Setup) -> None:
        super().__init__(device, setup)
        self._names = _names(device)
        self._clocks = {code: DeviceClock() for code in self._names}
        self._fixed_ns: dict[str, int] = {}

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        if not frame.data.startswith(b"$PSIMSSB,"):
            return self.read_ship(frame)
        report = parse(nmea.fields(frame.data, require_checksum=False))
        self.hear(now_ns)
        if report is None or report.code not in self._names:
            return []
        with self.placing():
            stamp_ns = self._stamp(report, frame.start_ns)
            position_m = self._place(report, stamp_ns)
        self._fixed_ns[report.code] = now_ns
        return self.fix(stamp_ns, position_m, report.accuracy_m, self._names[report.code])

    def condition(self, now_ns: int) -> Condition:
        level, message = super().condition(now_ns)
        recent = {code for code, ns in self._fixed_ns.items() if now_ns - ns < self.silence_ns}
        if level is Level.ERROR:
            return level, message
        missing = [code for code in self._names if code not in recent]
        return (Level.WARN, f"no fix of {', '.join(missing)}") if missing else WORKING

    def _stamp(self, report: Report, sent_ns: int) -> int:
        if self.device.timed_by_gps and report.time_s is not None:
            stamp_ns = self.track.when(report.time_s)
            if not -1 <= to_s(sent_ns - stamp_ns) <= _OLDEST_S:
                raise Rejected("its clock is not on the GGA's time. Set timed_by_gps: false.")
            return min(stamp_ns, sent_ns)
        across_m = 0.0 if report.axes in ("utm", "earth") else abs(report.offset_m)
        travel_s = math.hypot(across_m, report.depth_m) / self.water.sound_speed_mps
        return self._clocks[report.code].place(report.time_s, sent_ns - to_ns(travel_s))

    def _place(self, report: Report, stamp_ns: int) -> Vector:
        if report.axes in ("ship", "compass"):
            on_ship = report.axes == "ship"
            return self.place(stamp_ns, report.offset_m, report.depth_m, on_ship, report.time_s)
        origin = self.setup.site.origin
        if origin is None:
            raise Rejected("fixes on the earth need an origin. Add one to the site.")
        place = on_site(*self._degrees(report, origin), origin)
        if not abs(place) < 1e5:
            raise Rejected("the fix is over 100 km from the origin. Check that, and utm_zone.")
        return place.real, place.imag, -report.depth_m - self.device.reference_depth_m

    def _degrees(self, report: Report, origin: Origin) -> tuple[float, float]:
        east, north, zone = report.offset_m.real, report.offset_m.imag, self.device.utm_zone
        if report.axes == "earth":
            return north, east
        home = origin.latitude_deg, origin.longitude_deg
        number = int(zone[:-1]) if zone else utm.latlon_to_zone_number(*home)
        northern = zone.endswith("N") if zone else origin.latitude_deg >= 0
        if not 0 < east < 1e6:
            raise Rejected("the easting is not one of UTM")
        latitude, longitude = utm.to_latlon(east, north, number, northern=northern, strict=False)
        if not abs(latitude) <= 90:
            raise Rejected("the northing is not one of UTM")
        return latitude, longitude


class PsimssbEmulator(TopsideEmulator[Psimssb]):
    """Reports on the ship's axes, once the transponder's reply has reached the ship."""

    def __init__(self, device: Psimssb, setup: Setup) -> None:
        super().__init__(device, setup)
        self._codes = {name: code for code, name in _names(device).items()}

    def sense(self, signal: Signal, now_ns: int) -> None:
        if not isinstance(signal, Fix) or signal.transponder not in self._codes:
            return
        head = "PSIMSSB", nmea.hhmmss(signal.stamp_ns, 3), self._codes[signal.transponder]
        if not all(map(math.isfinite, signal.position_m)):
            self.send(
                nmea.sentence(*head, "V", "NRy", "C", "H", "M", *[""] * 4, "N", "", ""), now_ns
            )
            return
        offset, depth_m = self.seen(signal.position_m)
        offset /= self.bow
        values = -offset.imag, offset.real, depth_m, math.sqrt(max(signal.covariance[0], 0))
        numbers = (f"{value:.3f}" for value in values)
        line = nmea.sentence(*head, "A", "", "C", "H", "M", *numbers, "N", "", "")
        self.send_when_heard(line, signal, now_ns)


register(
    Device(
        name="psimssb",
        summary="A ship's USBL that sends Kongsberg's `$PSIMSSB`.",
        settings=Psimssb,
        driver=PsimssbDriver,
        emulator=PsimssbEmulator,
        measures=(topics.FIX,),
        decode=decode,
    )
)
