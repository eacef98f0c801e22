"""A ship's ultra-short baseline that sends Kongsberg's `$PSIMSSB`."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Literal

import utm
from pydantic import Field, model_validator

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import SerialSensor, Setup
from moonpool.config.schema import Name, require_unique
from moonpool.devices.base.driver import WORKING, Condition, SensorDriver
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.devices.ship import EMULATED, Mooring, Ship, ShipEmulator, Track, bow, on_site
from moonpool.signals import Bytes, Fix, Level, Signal, to_ns, to_s

_FARTHEST_M = 20_000.0
_OLDEST_S = 60.0
Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9]{1,8}$")]
Offset = Annotated[float, Field(ge=-1000, le=1000)]


class Psimssb(SerialSensor):
    """A ship's ultra-short baseline that sends Kongsberg's `$PSIMSSB`."""

    kind: Literal["psimssb"]
    code: Code | None = None
    """The transponder that is the vehicle's `fix` sensor, such as M17."""
    named: dict[Name, Code] = Field(default_factory=dict, max_length=16)
    """Other transponders to follow, each under the name that its fixes carry: {node: M18}."""
    ship: tuple[Name, ...] = Field((), max_length=4)
    """Devices of kind `ship` that give GGA and heading. Left out: they come on this port."""
    antenna_m: tuple[Offset, Offset] = (0, 0)
    """The GGA's antenna, forward and to port of the point from which fixes are measured."""
    reference_depth_m: Offset = 0.0
    """Added to each depth, if the system does not measure it from the surface."""
    moored: Mooring | None = None
    """For a system on a quay: it then needs no GGA, heading or site origin."""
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
        if setup.site.origin is None and self.moored is None:
            raise ValueError(
                "a ship's fixes cannot be placed on a site with no origin. Add origin: "
                "{latitude_deg: ..., longitude_deg: ...} to the site."
            )
        for name in self.ship:
            if not isinstance(setup.devices.get(name), Ship):
                raise ValueError(f"'{name}' is not a device of kind ship. Add it, or correct ship.")

    def also_reads(self) -> tuple[str, ...]:
        return self.ship


@dataclass(frozen=True)
class Report:
    """A fix, as the sentence gives it."""

    time_s: float | None
    code: str
    axes: Literal["ship", "compass", "utm"]
    offset_m: complex
    """Forward and to port on the ship's axes; otherwise east and north."""
    depth_m: float
    accuracy_m: float


def parse(parts: list[str]) -> Report | None:
    """A fix, or None for another sentence."""
    if parts[0] != "PSIMSSB":
        return None
    nmea.expect(parts, 14)
    _, time, code, status, error, coordinates, orientation, smoothing, x, y, depth = parts[:11]
    if status != "A" or error or smoothing == "P":
        reason = error[:3] or ("predicted" if status == "A" else "invalid")
        raise NoMeasurement(f"no fix of {code:.8}: {reason}")
    limit = 1e7 if coordinates == "U" else _FARTHEST_M
    x_value, y_value = (nmea.number(field, "position", -limit, limit) for field in (x, y))
    axes: Literal["ship", "compass", "utm"] = "ship"
    if (coordinates, orientation) == ("P", "H") and x_value >= 0 and abs(y_value) <= 360:
        bearing = math.radians(y_value)
        offset_m = x_value * complex(math.cos(bearing), -math.sin(bearing))
    elif (coordinates, orientation) == ("C", "H"):
        offset_m = complex(y_value, -x_value)
    elif coordinates in ("C", "U") and orientation in ("N", "E"):
        axes = "utm" if coordinates == "U" else "compass"
        offset_m = complex(x_value, y_value) if orientation == "E" else complex(y_value, x_value)
    else:
        raise Rejected("unknown kind of coordinates")
    depth_m = nmea.number(depth, "depth", -100, 12_000)
    accuracy_m = nmea.number(parts[11], "accuracy", 0, 1e4) if parts[11] else 0.0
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
    return {"time_s": report.time_s, "transponder": report.code, **place, "depth_m": report.depth_m}


def _names(device: Psimssb) -> dict[str, str]:
    """By code, what each transponder is called in a `Fix`."""
    names = {code: name for name, code in device.named.items()}
    return names if device.code is None else {device.code: ""} | names


class PsimssbDriver(SensorDriver[Psimssb]):
    """Places each fix by the ship's position and heading at the fix's time."""

    def __init__(self, device: Psimssb, setup: Setup) -> None:
        sensor = setup.vehicle.sensors.fix
        period_s = 1 / sensor.rate_hz if sensor else 5.0
        super().__init__(device, setup, period_s)
        self._names = _names(device)
        self._noise_m = sensor.noise_m if sensor else 0.0
        self._track = Track(setup.site.origin, device.moored)
        self._clocks = {code: DeviceClock() for code in self._names}
        self._patience_ns = to_ns(device.silence_s or max(1.0, 3 * period_s))
        self._fixed_ns: dict[str, int] = {}
        self._unplaced = ""
        self._sources: dict[str, tuple[Splitter, int]] = {}
        for name in device.ship:
            source = setup.devices[name]
            assert isinstance(source, Ship)
            self._sources[topics.rx(name)] = Splitter(source.baud), to_ns(source.latency_s)

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if topic in self._sources and isinstance(signal, Bytes):
            splitter, latency_ns = self._sources[topic]
            for frame in splitter.feed(signal.data, now_ns - latency_ns):
                with suppress(Rejected):  # That port's own driver counts it.
                    self._track.take(nmea.fields(frame.data), frame.start_ns)
        return []

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        if not frame.data.startswith(b"$PSIMSSB,"):
            parts = nmea.fields(frame.data)
            if not self._sources:
                with suppress(NoMeasurement):
                    self._track.take(parts, frame.start_ns)
            return []
        report = parse(nmea.fields(frame.data, require_checksum=False))
        self.hear(now_ns)
        if report is None or report.code not in self._names:
            return []
        try:
            fix = self._fix(report, frame.start_ns)
        except Rejected as reason:
            self._unplaced = str(reason)
            raise
        self._unplaced, self._fixed_ns[report.code] = "", now_ns
        return [(topics.FIX, fix)]

    def condition(self, now_ns: int) -> Condition:
        if self._unplaced:
            return Level.ERROR, self._unplaced
        recent = {code for code, ns in self._fixed_ns.items() if now_ns - ns < self._patience_ns}
        missing = [code for code in self._names if code not in recent]
        return (Level.WARN, f"no fix of {', '.join(missing)}") if missing else WORKING

    def _fix(self, report: Report, sent_ns: int) -> Fix:
        stamp_ns = self._stamp(report, sent_ns)
        place = self._place(report, stamp_ns)
        position_m = place.real, place.imag, -report.depth_m - self.device.reference_depth_m
        name = self._names[report.code]
        variance = max(report.accuracy_m, 0.0 if name else self._noise_m) ** 2
        covariance = variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, variance
        return Fix(stamp_ns, name, position_m, covariance)

    def _stamp(self, report: Report, sent_ns: int) -> int:
        if self.device.timed_by_gps and report.time_s is not None:
            stamp_ns = self._track.when(report.time_s)
            if not -1 <= to_s(sent_ns - stamp_ns) <= _OLDEST_S:
                raise Rejected("its clock is not on the GGA's time. Set timed_by_gps: false.")
            return min(stamp_ns, sent_ns)
        across_m = 0.0 if report.axes == "utm" else abs(report.offset_m)
        travel_s = math.hypot(across_m, report.depth_m) / self.water.sound_speed_mps
        return self._clocks[report.code].place(report.time_s, sent_ns - to_ns(travel_s))

    def _place(self, report: Report, stamp_ns: int) -> complex:
        if report.axes == "utm":
            return self._from_utm(report.offset_m)
        on_ship = 0j if self.device.moored else -complex(*self.device.antenna_m)
        place = self._track.position(stamp_ns)
        if report.axes == "ship":
            on_ship += report.offset_m
        else:
            place += report.offset_m
        return place + on_ship * self._track.bow(stamp_ns) if on_ship else place

    def _from_utm(self, grid_m: complex) -> complex:
        origin, zone = self.setup.site.origin, self.device.utm_zone
        if origin is None:
            raise Rejected("fixes in UTM need an origin. Add one to the site.")
        home = origin.latitude_deg, origin.longitude_deg
        number = int(zone[:-1]) if zone else utm.latlon_to_zone_number(*home)
        northern = zone.endswith("N") if zone else origin.latitude_deg >= 0
        if not 0 < grid_m.real < 1e6:
            raise Rejected("the easting is not one of UTM")
        degrees = utm.to_latlon(grid_m.real, grid_m.imag, number, northern=northern, strict=False)
        place = on_site(degrees[0], degrees[1], origin)
        if not abs(place) < 1e5:
            raise Rejected("the fix is over 100 km from the origin. Check utm_zone.")
        return place


class PsimssbEmulator(ShipEmulator[Psimssb]):
    """Reports on the ship's axes, once the transponder's reply has reached the ship."""

    def __init__(self, device: Psimssb, setup: Setup) -> None:
        super().__init__(device, setup)
        self._codes = {name: code for code, name in _names(device).items()}
        lying = device.moored or EMULATED
        self._bow = bow(lying.heading_deg)
        antenna = 0j if device.moored else complex(*device.antenna_m) * self._bow
        self._reference = complex(lying.east_m, lying.north_m) - antenna

    def start(self, now_ns: int) -> Outputs:
        return [] if self.device.moored or self.device.ship else super().start(now_ns)

    def sense(self, signal: Signal, now_ns: int) -> None:
        if not isinstance(signal, Fix) or signal.transponder not in self._codes:
            return
        head = "PSIMSSB", nmea.hhmmss(signal.stamp_ns, 3), self._codes[signal.transponder]
        if not all(map(math.isfinite, signal.position_m)):
            self.send(
                nmea.sentence(*head, "V", "NRy", "C", "H", "M", *[""] * 4, "N", "", ""), now_ns
            )
            return
        offset = (complex(*signal.position_m[:2]) - self._reference) / self._bow
        depth_m = -signal.position_m[2] - self.device.reference_depth_m
        values = -offset.imag, offset.real, depth_m, math.sqrt(max(signal.covariance[0], 0))
        numbers = (f"{value:.3f}" for value in values)
        line = nmea.sentence(*head, "A", "", "C", "H", "M", *numbers, "N", "", "")
        heard_ns = signal.stamp_ns + to_ns(
            math.hypot(abs(offset), depth_m) / self.water.sound_speed_mps
        )
        self.at(max(now_ns, heard_ns), lambda when_ns: self.send(line, when_ns))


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
