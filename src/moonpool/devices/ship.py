"""The ship's position and heading, from its GGA and its HDT or HDG."""

import math
import re
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import pymap3d
from pydantic import Field
from pynmea2.nmea_utils import dm_to_sd

from moonpool import frames
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, SerialSensor, Setup
from moonpool.config.schema import Settings
from moonpool.config.site import Origin
from moonpool.devices import heading
from moonpool.devices.base.driver import WORKING, AnyDevice, Condition, SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import Device
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected
from moonpool.signals import Level, to_ns

_MINUTES = re.compile(r"\d{1,3}[0-5]\d\.\d+")
_MEASURED = ("1", "2", "3", "4", "5", "9")
"""The qualities of GGA that are not dead reckoning, typed in or simulated."""
_REACH_NS = to_ns(2.5)
_KEPT_NS = to_ns(60.0)


class Mooring(Settings):
    """Where an ultra-short baseline stands, if it does not move."""

    east_m: float = Field(0.0, ge=-1e5, le=1e5)
    """Of its reference point, on the site."""
    north_m: float = Field(0.0, ge=-1e5, le=1e5)
    """Of its reference point, on the site."""
    heading_deg: float = Field(0.0, ge=0, le=360)
    """The true heading of its bow."""


EMULATED = Mooring(east_m=20.0, north_m=-10.0, heading_deg=30.0)
"""Where the emulated ship's antenna lies: off the origin and the axes, so that frames matter."""


class Ship(SerialSensor):
    """The ship's GGA, its heading (HDT or HDG) or both, on a port of their own."""

    kind: Literal["ship"]
    baud: Baud = 4800

    def check(self, setup: Setup) -> None:
        if not any(setup.name in device.also_reads() for device in setup.devices.values()):
            raise ValueError(f"nothing uses it. Add ship: [{setup.name}] to a psimssb device.")


@dataclass(frozen=True)
class Position:
    """A GGA."""

    time_s: float | None
    latitude_deg: float
    longitude_deg: float


def parse(parts: list[str]) -> Position | heading.Bearing | None:
    """The ship's position or heading, or None for another sentence."""
    if parts[0][2:] != "GGA":
        return heading.parse(parts)
    nmea.expect(parts, 9, 15)
    if parts[6] not in _MEASURED:
        raise NoMeasurement("the GGA has no fix")
    latitude_deg = _degrees(parts[2], parts[3], ("N", "S"), 90)
    longitude_deg = _degrees(parts[4], parts[5], ("E", "W"), 180)
    return Position(nmea.time_of_day(parts[1]), latitude_deg, longitude_deg)


def _degrees(field: str, side: str, sides: tuple[str, str], limit: float) -> float:
    if not _MINUTES.fullmatch(field) or side not in sides or dm_to_sd(field) > limit:
        raise Rejected("bad latitude or longitude")
    return float(dm_to_sd(field)) * (1 if side == sides[0] else -1)


def on_site(latitude_deg: float, longitude_deg: float, origin: Origin) -> complex:
    """East and north of a point at the surface, as the real and imaginary parts."""
    east, north, _ = pymap3d.geodetic2enu(
        latitude_deg, longitude_deg, 0, origin.latitude_deg, origin.longitude_deg, 0
    )
    return complex(east, north)


class _History:
    """Timed samples of a 2-D point, interpolated linearly and extrapolated a short way."""

    def __init__(self) -> None:
        self._samples: deque[tuple[int, complex]] = deque(maxlen=4096)

    def add(self, time_ns: int, value: complex) -> None:
        while self._samples and self._samples[-1][0] >= time_ns:
            self._samples.pop()
        self._samples.append((time_ns, value))
        while time_ns - self._samples[0][0] > _KEPT_NS:
            self._samples.popleft()

    def at(self, time_ns: int) -> complex | None:
        if not self._samples:
            return None
        for (after_ns, after), (before_ns, before) in pairwise(reversed(self._samples)):
            if before_ns <= time_ns:
                span_ns = after_ns - before_ns
                if span_ns <= 2 * _REACH_NS and time_ns - after_ns <= min(2 * span_ns, _REACH_NS):
                    return before + (after - before) * ((time_ns - before_ns) / span_ns)
                break
        nearest_ns, nearest = min(self._samples, key=lambda sample: abs(sample[0] - time_ns))
        return nearest if abs(nearest_ns - time_ns) <= _REACH_NS else None


class Track:
    """The ship's recent positions and headings. A vector is the complex east + j north."""

    def __init__(self, origin: Origin | None, moored: Mooring | None) -> None:
        self._origin, self._moored = origin, moored
        self._positions, self._bows = _History(), _History()
        self._preference = heading.Preference()
        self._clock = DeviceClock()
        self._utc: tuple[float, int] | None = None

    def take(self, parts: list[str], sent_ns: int) -> None:
        """Record a GGA or a heading, and ignore any other sentence."""
        report = parse(parts)
        if isinstance(report, Position) and self._origin:
            time_ns = self._clock.place(report.time_s, sent_ns)
            position = on_site(report.latitude_deg, report.longitude_deg, self._origin)
            self._positions.add(time_ns, position)
            self._utc = None if report.time_s is None else (report.time_s, time_ns)
        elif isinstance(report, heading.Bearing) and self._preference.keeps(report, sent_ns):
            self._bows.add(sent_ns, bow(report.heading_deg))

    def position(self, time_ns: int) -> complex:
        """The position of the antenna."""
        if self._moored:
            return complex(self._moored.east_m, self._moored.north_m)
        position = self._positions.at(time_ns)
        if position is None:
            raise Rejected("no recent GGA from the ship")
        return position

    def bow(self, time_ns: int) -> complex:
        """The unit vector of the heading."""
        forward = bow(self._moored.heading_deg) if self._moored else self._bows.at(time_ns)
        if not forward:
            raise Rejected("no recent heading from the ship")
        return forward / abs(forward)

    def when(self, utc_s: float) -> int:
        """The stack time of a time of day."""
        if self._utc is None:
            raise Rejected("no time in a GGA from the ship")
        return self._utc[1] + to_ns(math.remainder(utc_s - self._utc[0], nmea.DAY_S))


def bow(heading_deg: float) -> complex:
    """The unit vector of a compass heading."""
    yaw = frames.yaw_from_compass(heading_deg)
    return complex(math.cos(yaw), math.sin(yaw))


class ShipDriver(SensorDriver[Ship]):
    """Only watches the port: a `psimssb` driver reads the same bytes."""

    def __init__(self, device: Ship, setup: Setup) -> None:
        super().__init__(device, setup, 1.0)
        self._latest: dict[str, str] = {}
        self._lacking: dict[str, str] = {}

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        parts = nmea.fields(frame.data)
        try:
            report = parse(parts)
        except NoMeasurement as reason:
            self._lacking[parts[0][2:]] = str(reason)
            self.hear(now_ns)
            return []
        if isinstance(report, Position):
            self._latest["position"] = f"{report.latitude_deg:.6f}, {report.longitude_deg:.6f}"
        elif report is not None:
            self._latest["heading_deg"] = f"{report.heading_deg:.1f}"
        if report is not None:
            self._lacking.pop(parts[0][2:], None)
            self.hear(now_ns)
        return []

    def condition(self, now_ns: int) -> Condition:
        return (Level.WARN, "; ".join(self._lacking.values())) if self._lacking else WORKING

    def details(self) -> dict[str, str]:
        return self._latest


class ShipEmulator(Emulator[AnyDevice]):
    """A ship that lies at `EMULATED`, and says so once a second."""

    def start(self, now_ns: int) -> Outputs:
        if (origin := self.setup.site.origin) is None:
            return []
        home = origin.latitude_deg, origin.longitude_deg, 0
        latitude, longitude, _ = pymap3d.enu2geodetic(EMULATED.east_m, EMULATED.north_m, 0, *home)
        place = *_minutes(latitude, 2, "NS"), *_minutes(longitude, 3, "EW")

        def report(when_ns: int) -> Outputs:
            self.at(when_ns + to_ns(1.0), report)
            quality = 4, 12, "0.8", "0.0", "M", "0.0", "M", "", ""
            gga = nmea.sentence("GPGGA", nmea.hhmmss(when_ns, 2), *place, *quality)
            return self.send(gga + heading.hdt(EMULATED.heading_deg), when_ns)

        self.at(now_ns + -now_ns % to_ns(0.01), report)
        return []


def _minutes(angle_deg: float, digits: int, sides: str) -> tuple[str, str]:
    degrees, minutes = divmod(round(abs(float(angle_deg)) * 60, 7), 60)
    return f"{int(degrees):0{digits}}{minutes:010.7f}", sides[bool(angle_deg < 0)]


register(
    Device(
        name="ship",
        summary="The ship's NMEA position and heading, for a `psimssb`.",
        settings=Ship,
        driver=ShipDriver,
        emulator=ShipEmulator,
    )
)
