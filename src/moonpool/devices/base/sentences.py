"""The NMEA sentences of position, heading and motion, whether a ship's or the vehicle's."""

import re
from dataclasses import dataclass

from pynmea2.nmea_utils import dm_to_sd

from moonpool.devices.links import nmea
from moonpool.devices.links.framing import NoMeasurement, Rejected
from moonpool.signals import to_ns

_MINUTES = re.compile(r"\d{1,3}[0-5]\d\.\d+")
_MEASURED = ("1", "2", "3", "4", "5", "9")
"""The qualities of GGA that are not dead reckoning, typed in or simulated."""
_HEADINGS = {"THS": 2, "HDT": 2, "HDG": 5, "HDM": 2}
"""Each one's number of fields."""
_PREFERENCE = ("THS", "HDT", "PSXN", "PSIMSNS", "HDG", "HDM")
_PREFERRED_NS = to_ns(2.0)
_THS_MODES = {"V": "invalid", "E": "estimated", "M": "typed in", "S": "simulated"}


@dataclass(frozen=True)
class Position:
    """A GGA."""

    time_s: float | None
    latitude_deg: float
    longitude_deg: float
    dilution: float

    def measurement(self) -> dict[str, object]:
        """For `moonpool decode`."""
        place = {"latitude_deg": self.latitude_deg, "longitude_deg": self.longitude_deg}
        return {"time_s": self.time_s, **place}


@dataclass(frozen=True)
class Bearing:
    """A true heading, a tilt, or both."""

    sentence: str
    heading_deg: float | None
    tilt_deg: tuple[float, float] | None = None
    """Roll, port up, and pitch, bow up."""
    heave_m: float | None = None
    time_s: float | None = None

    def measurement(self) -> dict[str, object]:
        """For `moonpool decode`."""
        roll_deg, pitch_deg = self.tilt_deg or (None, None)
        found = {"heading_deg": self.heading_deg, "roll_deg": roll_deg, "pitch_deg": pitch_deg}
        found["heave_m"] = self.heave_m
        return {key: value for key, value in found.items() if value is not None}


def fields(frame: bytes, require_checksum: bool = True) -> list[str]:
    """As `nmea.fields`, but Kongsberg's sentences may always come without a checksum."""
    return nmea.fields(frame, require_checksum and not frame.startswith(b"$PSIM"))


def position(parts: list[str]) -> Position | None:
    """A GGA's position, or None for another sentence."""
    if parts[0][2:] != "GGA":
        return None
    nmea.expect(parts, 9, 15)
    if parts[6] not in _MEASURED:
        raise NoMeasurement("the GGA has no fix")
    latitude_deg = _degrees(parts[2], parts[3], ("N", "S"), 90)
    longitude_deg = _degrees(parts[4], parts[5], ("E", "W"), 180)
    dilution = nmea.number(parts[8], "dilution", 0, 1e4) if parts[8] else 1.0
    return Position(nmea.time_of_day(parts[1]), latitude_deg, longitude_deg, dilution)


def _degrees(field: str, side: str, sides: tuple[str, str], limit: float) -> float:
    if not _MINUTES.fullmatch(field) or side not in sides or dm_to_sd(field) > limit:
        raise Rejected("bad latitude or longitude")
    return float(dm_to_sd(field)) * (1 if side == sides[0] else -1)


class Bearings:
    """Reads one source's headings and tilts. `variation_deg` is for those that state none."""

    def __init__(self, variation_deg: float = 0.0) -> None:
        self._variation_deg = variation_deg
        self._has_heading = self._has_tilt = True
        self._heard_ns: dict[str, int] = {}

    def parse(self, parts: list[str]) -> Bearing | None:
        """A heading or a tilt, or None for another sentence."""
        if parts[:2] == ["PSXN", "20"]:
            nmea.expect(parts, 5)
            self._has_heading, self._has_tilt = (quality in ("0", "1") for quality in parts[4:])
        elif parts[:2] == ["PSXN", "23"]:
            nmea.expect(parts, 5)
            roll, pitch, heave = (parts[2], parts[3], parts[5]) if self._has_tilt else ("",) * 3
            return _motion("PSXN", parts[4] if self._has_heading else "", roll, pitch, heave)
        elif parts[0] == "PSIMSNS":
            nmea.expect(parts, 12, 15)
            return _motion("PSIMSNS", parts[8], parts[5], parts[6], parts[7], parts[1])
        elif parts[0][2:] in _HEADINGS:
            return self._heading(parts[0][2:], parts)
        return None

    def prefers(self, bearing: Bearing, now_ns: int) -> bool:
        """Whether to use this heading: of a source's sentences, only the best recent one is."""
        if bearing.heading_deg is None:
            return False
        self._heard_ns[bearing.sentence] = now_ns
        recent = (name for name, ns in self._heard_ns.items() if now_ns - ns <= _PREFERRED_NS)
        return min(recent, key=_PREFERENCE.index) == bearing.sentence

    def _heading(self, name: str, parts: list[str]) -> Bearing:
        nmea.expect(parts, _HEADINGS[name])
        if name == "THS" and parts[2] != "A":
            raise NoMeasurement(f"its heading is {_THS_MODES.get(parts[2], 'of no known mode')}")
        if not parts[1]:
            raise NoMeasurement("it has no heading yet")
        heading_deg = nmea.number(parts[1], "heading", 0, 360)
        if name in ("HDT", "HDM") and parts[2] != name[2]:
            raise Rejected(f"heading is not marked {'true' if name == 'HDT' else 'magnetic'}")
        if name == "HDG":
            heading_deg += _easterly(parts[2], parts[3], 0.0)
            heading_deg += _easterly(parts[4], parts[5], self._variation_deg)
        elif name == "HDM":
            heading_deg += self._variation_deg
        return Bearing(name, round(heading_deg % 360, 9) % 360)


def _motion(name: str, heading: str, roll: str, pitch: str, heave: str, time: str = "") -> Bearing:
    if not (heading or (roll and pitch)):
        raise NoMeasurement("it has no valid heading or tilt")
    tilt_deg = None
    if roll and pitch:
        tilt_deg = nmea.number(roll, "roll", -180, 180), nmea.number(pitch, "pitch", -90, 90)
    heading_deg = nmea.number(heading, "heading", 0, 360) % 360 if heading else None
    heave_m = nmea.number(heave, "heave", -100, 100) if heave else None
    return Bearing(name, heading_deg, tilt_deg, heave_m, nmea.time_of_day(time))


def _easterly(angle: str, side: str, if_empty_deg: float) -> float:
    if not angle:
        return if_empty_deg
    angle_deg = nmea.number(angle, "correction", 0, 180)
    if angle_deg and side not in ("E", "W"):
        raise Rejected("correction is neither E nor W")
    return -angle_deg if side == "W" else angle_deg


def hdt(heading_deg: float) -> bytes:
    """A gyro's sentence."""
    return nmea.sentence("HEHDT", f"{round(heading_deg, 2) % 360:.2f}", "T")


def gga(time_ns: int, degrees: tuple[float, float] | None) -> bytes:
    """A receiver's sentence for a latitude and longitude, or for no fix."""
    found: tuple[object, ...] = "", "", "", "", 0, "00", ""
    if degrees:
        found = *_minutes(degrees[0], 2, "NS"), *_minutes(degrees[1], 3, "EW"), 4, 12, "0.8"
    return nmea.sentence("GPGGA", nmea.hhmmss(time_ns, 2), *found, "0.0", "M", "0.0", "M", "", "")


def _minutes(angle_deg: float, digits: int, sides: str) -> tuple[str, str]:
    degrees, minutes = divmod(round(abs(angle_deg) * 60, 7), 60)
    return f"{int(degrees):0{digits}}{minutes:010.7f}", sides[angle_deg < 0]
