"""Where the ship, boat or quay is that a fix is measured from, and how it lies."""

import math
from collections import deque
from itertools import pairwise

import pymap3d
from pydantic import Field

from moonpool import frames
from moonpool.config.schema import Settings
from moonpool.config.site import Origin
from moonpool.devices.base import sentences
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Rejected
from moonpool.signals import to_ns

_REACH_NS = to_ns(2.5)
_KEPT_NS = to_ns(60.0)
_FARTHEST_M = 1e6


class Mooring(Settings):
    """Where an ultra-short baseline stands, if it does not move."""

    east_m: float = Field(0.0, ge=-1e5, le=1e5)
    """Of its reference point, on the site."""
    north_m: float = Field(0.0, ge=-1e5, le=1e5)
    """Of its reference point, on the site."""
    heading_deg: float = Field(0.0, ge=0, le=360)
    """The true heading of its bow."""


def on_site(latitude_deg: float, longitude_deg: float, origin: Origin) -> complex:
    """East and north of a point at the surface, as the real and imaginary parts."""
    east, north, up = pymap3d.geodetic2enu(
        latitude_deg, longitude_deg, 0, origin.latitude_deg, origin.longitude_deg, 0
    )
    if math.hypot(east, north, up) > _FARTHEST_M:
        raise Rejected("its position is over 1000 km from the site. Check the site's origin.")
    return complex(east, north)


def on_earth(east_m: float, north_m: float, origin: Origin) -> tuple[float, float]:
    """The latitude and longitude of a point on the site."""
    home = origin.latitude_deg, origin.longitude_deg, 0
    latitude_deg, longitude_deg, _ = pymap3d.enu2geodetic(east_m, north_m, 0, *home)
    return float(latitude_deg), float(longitude_deg)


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
    """The ship's recent positions and attitudes. A vector is the complex east + j north."""

    def __init__(self, origin: Origin | None, moored: Mooring | None) -> None:
        self._origin, self._moored = origin, moored
        self._positions, self._bows = _History(), _History()
        self._tilts, self._heaves = _History(), _History()
        self._clock = DeviceClock()
        self._utc: tuple[float, int] | None = None
        self._timed: sentences.Bearing | None = None

    def take(self, parts: list[str], sent_ns: int, source: sentences.Bearings) -> None:
        """Record a position, a heading or a tilt, and ignore any other sentence."""
        if report := sentences.position(parts):
            time_ns = self._clock.place(report.time_s, sent_ns)
            self.add_position(time_ns, report.latitude_deg, report.longitude_deg)
            self._utc = None if report.time_s is None else (report.time_s, time_ns)
        elif bearing := source.parse(parts):
            if bearing.time_s is not None:
                self._timed = bearing
            if bearing.heading_deg is not None and source.prefers(bearing, sent_ns):
                self.add_heading(sent_ns, bearing.heading_deg)
            if bearing.tilt_deg:
                self._tilts.add(sent_ns, complex(*bearing.tilt_deg))
            if bearing.heave_m is not None:
                self._heaves.add(sent_ns, bearing.heave_m)

    def add_position(self, time_ns: int, latitude_deg: float, longitude_deg: float) -> None:
        """Record the antenna's position."""
        if self._origin and not self._moored:
            self._positions.add(time_ns, on_site(latitude_deg, longitude_deg, self._origin))

    def add_heading(self, time_ns: int, heading_deg: float) -> None:
        """Record a true heading."""
        self._bows.add(time_ns, bow(heading_deg))

    def position(self, time_ns: int) -> complex:
        """The position of the antenna."""
        if self._moored:
            return complex(self._moored.east_m, self._moored.north_m)
        position = self._positions.at(time_ns)
        if position is None:
            raise Rejected("no recent GGA, or other position, from the ship")
        return position

    def bow(self, time_ns: int, ping_s: float | None = None) -> complex:
        """The unit vector of the heading. `ping_s` is a fix's time on the USBL's own clock."""
        timed = self._of_ping(ping_s)
        if self._moored:
            return bow(self._moored.heading_deg)
        if timed and timed.heading_deg is not None:
            return bow(timed.heading_deg)
        if not (forward := self._bows.at(time_ns)):
            raise Rejected("no recent heading from the ship")
        return forward / abs(forward)

    def tilt(self, time_ns: int, ping_s: float | None = None) -> frames.Rotation | None:
        """The rotation from the ship's axes to level ones, if its roll and pitch are known."""
        timed = self._of_ping(ping_s)
        tilt = complex(*timed.tilt_deg) if timed and timed.tilt_deg else self._tilts.at(time_ns)
        if tilt is None:
            return None
        roll, bow_up = math.radians(tilt.real), math.radians(tilt.imag)
        return frames.rotation(frames.quaternion(roll, -bow_up, 0.0))

    def heave_m(self, time_ns: int) -> float:
        """The heave, as it is stated."""
        if (heave := self._heaves.at(time_ns)) is None:
            raise Rejected("no recent heave from the ship")
        return heave.real

    def when(self, utc_s: float) -> int:
        """The stack time of a time of day."""
        if self._utc is None:
            raise Rejected("no time in a GGA from the ship")
        return self._utc[1] + to_ns(math.remainder(utc_s - self._utc[0], nmea.DAY_S))

    def _of_ping(self, ping_s: float | None) -> sentences.Bearing | None:
        """The `$PSIMSNS` before a fix has the attitude at that ping, however late both come."""
        return self._timed if self._timed and self._timed.time_s == ping_s else None


def bow(heading_deg: float) -> complex:
    """The unit vector of a compass heading."""
    yaw = frames.yaw_from_compass(heading_deg)
    return complex(math.cos(yaw), math.sin(yaw))
