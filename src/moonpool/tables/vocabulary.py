"""What people call a column, and the units that they give it in."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

TIME = "time_s"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _units(**spellings: float) -> dict[str, float]:
    return {word: size for words, size in spellings.items() for word in words.split("_")}


_DEGREE, _RADIAN = "deg_degs_degree_degrees_dd", "rad_rads_radian_radians"
UNITS = {
    "m": _units(
        m_meter_meters_metre_metres=1.0,
        mm_millimeters_millimetres=1e-3,
        cm_centimeters_centimetres=1e-2,
        dm=0.1,
        km_kilometers_kilometres=1e3,
        ft_foot_feet=0.3048,
        usft_ftus=1200 / 3937,
        in_inch_inches=0.0254,
        yd_yds_yard_yards=0.9144,
        fm_ftm_fathom_fathoms=1.8288,
    ),
    "s": _units(
        s_sec_secs_second_seconds=1.0,
        ms_msec_millis_millisecond_milliseconds=1e-3,
        us_usec_micros_microsecond_microseconds=1e-6,
        ns_nsec_nanosecond_nanoseconds=1e-9,
        min_mins_minute_minutes=60.0,
        h_hr_hrs_hour_hours=3600.0,
        day_days=86400.0,
    ),
    "rad": _units(**{_RADIAN: 1.0, _DEGREE: math.pi / 180}, mrad=1e-3),
    "deg": _units(**{_DEGREE: 1.0, _RADIAN: 180 / math.pi}, mrad=0.18 / math.pi),
}
"""For each ending of a wanted name: the units that it may come in, and their sizes."""
CLOCK = "hhmmss"
"""The unit of a time of day that is written as one number."""
_ANY_UNIT = {CLOCK, *(word for units in UNITS.values() for word in units)}

_BEACON = "beacon beaconid beaconname transponder transponderid station stationid address id name"
_OTHER_NAMES = {
    "time": "t hhmmss timestamp stamp datetime dateandtime date utc gmt clock timeofday elapsed "
    "timeelapsed elapsedtime epoch unix unixtime epochtime seconds secs",
    "x": "east easting eastings e",
    "y": "north northing northings n",
    "z": "up elevation elev",
    "depth": "dep dpt dpth down",
    "range": "distance dist rng",
    "traveltime": "owtt tt tof timeofflight flighttime onewaytime onewaytraveltime "
    "traveltimeoneway oneway",
    "length": "len paidout payout out deployed scope lineout cable tether wire winch",
    "heading": "hdg compass",
    "latitude": "lat",
    "longitude": "lon long lng",
    "id": _BEACON + " label",
    "beacon": _BEACON,
    "from": "source src tx start",
    "to": "target destination dst rx end",
}
_CONVERTED = {
    "traveltime": (
        "twtt twt rtt roundtrip roundtriptime twowaytime twowaytraveltime traveltimetwoway twoway",
        0.5,
    ),
    "z": ("depth down", -1.0),
    "depth": ("z up", -1.0),
}
"""Other quantities from which one follows by a factor."""
_FILLERS = _words(
    "vehicle rov auv measured meas sensor transducer boat top slant cable tether wire winch gps "
    "pos position coord coordinate approx rough local utc gmt in of the"
)
"""Words that do not change what a column holds."""
_OTHER_THINGS = _words(
    "sigma std stdev sd err error var variance accuracy uncertainty quality flag valid ok rate "
    "vel velocity speed acc accel min max ref reference setpoint target true est ship node drone "
    "water seabed seafloor bottom zone step count"
)
"""Words that make a column about something else."""


@dataclass(frozen=True)
class Heading:
    """A cell of a header, as words and perhaps a unit."""

    text: str
    words: tuple[str, ...]
    unit: str | None

    @property
    def is_about_something_else(self) -> bool:
        return not _OTHER_THINGS.isdisjoint(self.words)

    @property
    def stem(self) -> str:
        return "".join(word for word in self.words if word not in _FILLERS) or "".join(self.words)


def key(name: str) -> str:
    """A column's name without case or punctuation, so that `time_s` matches `Time (s)`."""
    return re.sub(r"[\W_]+", "", name.casefold())


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    plain = unicodedata.normalize("NFKC", text[:200]).replace("°", " deg ").replace("μ", "u")
    plain = re.sub(r"(?i)\bhh[:.]?mm[:.]?ss[.s]*", f" {CLOCK} ", plain)
    plain = re.sub(r"(?i)\b(yy+|dd|mm)[-/.](mm|dd)[-/.](yy+|dd)", " ", plain)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())
    if len(words) > 1 and words[-1] in _ANY_UNIT:
        return Heading(text, tuple(words[:-1]), words[-1])
    return Heading(text, tuple(words), None)


def unit_in(cell: str) -> str | None:
    """The unit that a cell holds alone, as in a row of units under the header."""
    heading = heading_of(f"unit {cell}")
    return heading.unit if len(heading.words) == 1 else None


def parts(name: str) -> tuple[str, str | None]:
    """The stem of a wanted name, and its unit if that is a key of `UNITS`."""
    stem, _, unit = name.rpartition("_")
    return (key(stem), unit) if stem and unit in UNITS else (key(name), None)


@lru_cache(maxsize=1024)
def other_names(name: str) -> dict[str, float]:
    """The stems that may stand for a wanted name, each with the factor that it needs."""
    stem = parts(name)[0]
    found = dict.fromkeys(_OTHER_NAMES.get(stem, "").split(), 1.0)
    if "_" in (short := name.removesuffix("_m")) and short[-1] in "xyz":  # ship_x_m
        found = {stem[:-1] + other: 1.0 for other in _OTHER_NAMES[short[-1]].split()}
    converted, factor = _CONVERTED.get(stem, ("", 1.0))
    return found | dict.fromkeys(converted.split(), factor)
