"""What each kind of measurement can plausibly be. Every figure here is assumed.

The limits go by the class of the signal, so that any sensor that gives one is validated. A
measurement model may instead have its own, as the attribute `limits`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from moonpool.config.site import Site
from moonpool.frames import angles
from moonpool.signals import UNKNOWN, Attitude, Depth, Fix, Ranges, State, Values, Velocity

Scalars = list[tuple[str, float, float]]
"""Each number of a reading: its name, its value, and its standard deviation if it states one."""

_DEGREES = 180 / math.pi
_STEEP_RAD = math.radians(50)
"""At a steeper pitch, roll and yaw can jump though the body does not."""
_DEEPEST_M, _FARTHEST_M = 12_000.0, 1e7
_ONE_ATMOSPHERE_M = 11.0


@dataclass(frozen=True, kw_only=True)
class Limits:
    """All sizes are in `unit`."""

    noun: str
    unit: str
    scalars: Callable[[Any], Scalars]
    period_s: float
    noise: float
    """The stated standard deviation."""
    bounds: tuple[float, float]
    fastest: float
    """The most by which a value can change in a second."""
    leap: float = math.inf
    """Readings in succession that change by more than this in a second are named, though kept."""
    rough: float = 0.0
    """What lively motion can add to the noise that is measured."""
    lively: float = 0.0
    """For a velocity: the share of the speed that adds to that, as a hull is buffeted and turns.
    A vehicle can also lose all its speed at once, so a step may be larger by the whole."""
    worst_noise: float = math.inf
    """Any more, and the sensor is not used at all."""
    late_s: float = 0.5
    too_late_s: float = 2.0
    still_s: float = 1.5
    """No shorter run of one value counts as frozen."""
    circular: bool = False
    acoustic: bool = False
    """Outliers are usual, so they and lasting steps are left to the innovation gate."""
    integrated: bool = False
    """Even a small step does harm, since its integral is the position."""
    restless: bool = False
    """Its noise is never less than its resolution, so it cannot be still even from the start."""
    advice: Callable[[float], str] = lambda value: ""
    """The likely reason for a value that is out of bounds."""


def limits_of(signal: type, settings: Any, site: Site) -> Limits | None:
    """For a sensor with these settings. None if its signal or its settings are of no known kind."""
    if signal is Ranges and site.net:
        return _ranges(site.net.period_s, site.net.noise_m, site.net.latency_s)
    build, key = _KNOWN.get(signal, (None, ""))
    rate_hz, noise = getattr(settings, "rate_hz", None), getattr(settings, key, None)
    return build(1 / rate_hz, noise) if build and rate_hz and noise else None


def _unit_of_pressure(depth_m: float) -> str:
    if not -_ONE_ATMOSPHERE_M < depth_m < 0:
        return ""
    return "Its pressure may be in hPa (mbar) where Pa is expected, or gauge where absolute is"


def _depth(period_s: float, noise_m: float) -> Limits:
    return Limits(
        noun="the depth gauge",
        unit="m",
        scalars=lambda depth: [("depth", -depth.z_m, 0.0)],
        period_s=period_s,
        noise=noise_m,
        bounds=(-1.5 - 6 * noise_m, _DEEPEST_M),
        fastest=2.5,
        rough=0.01,
        worst_noise=max(0.5, 5 * noise_m),
        advice=_unit_of_pressure,
    )


def _angles(attitude: Attitude) -> Scalars:
    values = angles(attitude.orientation)
    steep = abs(values[1]) > _STEEP_RAD
    return [
        (name, value * _DEGREES, math.sqrt(variance) * _DEGREES)
        for name, value, variance in zip(
            ("roll", "pitch", "heading"), values, attitude.variance, strict=True
        )
        if variance < UNKNOWN and (name == "pitch" or not steep)
    ]


def _attitude(period_s: float, noise_deg: float) -> Limits:
    return Limits(
        noun="the compass",
        unit="°",
        scalars=_angles,
        period_s=period_s,
        noise=noise_deg,
        bounds=(-math.inf, math.inf),
        fastest=500.0,
        rough=3.0,
        worst_noise=max(15.0, 5 * noise_deg),
        too_late_s=1.0,
        still_s=0.5,
        circular=True,
    )


def _stated(names: tuple[str, ...], values: Any, variances: Any) -> Scalars:
    parts = zip(names, values, variances, strict=True)
    return [(name, value, math.sqrt(v)) for name, value, v in parts if v < UNKNOWN]


def _velocity(period_s: float, noise_mps: float) -> Limits:
    return Limits(
        noun="the DVL",
        unit="m/s",
        scalars=lambda x: _stated(("surge", "sway", "heave"), x.velocity_mps, x.variance),
        period_s=period_s,
        noise=noise_mps,
        bounds=(-20.0, 20.0),
        fastest=5.0,
        rough=0.05,
        lively=0.3,
        worst_noise=max(0.3, 5 * noise_mps),
        late_s=1.0,
        integrated=True,
    )


def _fix_scalars(fix: Fix) -> Scalars:
    names = tuple(f"{fix.transponder} {axis}".strip() for axis in ("east", "north", "up"))
    return _stated(names, fix.position_m, fix.covariance[::4])


def fix_limits(period_s: float, noise_m: float, noun: str = "the position fix") -> Limits:
    """For an acoustic or satellite position."""
    return Limits(
        noun=noun,
        unit="m",
        scalars=_fix_scalars,
        period_s=period_s,
        noise=noise_m,
        bounds=(-_FARTHEST_M, _FARTHEST_M),
        fastest=20.0,
        rough=0.1 + 0.1 * period_s**2,
        restless=True,
        late_s=4.0,
        too_late_s=math.inf,
        acoustic=True,
    )


def _range_scalars(ping: Ranges) -> Scalars:
    pairs = zip(ping.beacons, ping.ranges_m, strict=True)
    return [(f"{ping.transponder} to {b}", r, 0.0) for b, r in pairs if not math.isnan(r)]


def _ranges(period_s: float, noise_m: float, latency_s: float) -> Limits:
    return Limits(
        noun="the acoustic ranging",
        unit="m",
        scalars=_range_scalars,
        period_s=period_s,
        noise=noise_m,
        bounds=(1e-3, 1e5),
        fastest=math.inf,
        leap=5.0,
        rough=0.02 + period_s**2,
        late_s=4.0 + latency_s,
        too_late_s=math.inf,
        acoustic=True,
    )


def _ship_scalars(ship: State) -> Scalars:
    return _stated(("east", "north"), ship.position_m[:2], (0.0, 0.0))


def ship_limits(period_s: float, noise_m: float) -> Limits:
    """For the position of a ship's sheave."""
    return Limits(
        noun="the ship's position",
        unit="m",
        scalars=_ship_scalars,
        period_s=period_s,
        noise=max(noise_m, 0.01),
        bounds=(-_FARTHEST_M, _FARTHEST_M),
        fastest=10.0,
        rough=1.0,
        worst_noise=max(5.0, 5 * noise_m),
        late_s=2.0,
        too_late_s=5.0,
        still_s=5.0,
    )


def _winch_scalars(winch: Values) -> Scalars:
    return [("length", winch.as_dict().get("length_m", math.nan), 0.0)]


def winch_limits(period_s: float, noise_m: float, speed_mps: float) -> Limits:
    """For the length that a winch has paid out."""
    return Limits(
        noun="the winch's counter",
        unit="m",
        scalars=_winch_scalars,
        period_s=period_s,
        noise=max(noise_m, 0.01),
        bounds=(-1.0, 1e5),
        fastest=2 * speed_mps,
        rough=0.5,
        worst_noise=max(5.0, 5 * noise_m),
        late_s=2.0,
        too_late_s=5.0,
        still_s=math.inf,  # a braked drum is still, however its counter jittered as it turned
    )


_KNOWN: dict[type, tuple[Callable[[float, float], Limits] | None, str]] = {
    Depth: (_depth, "noise_m"),
    Attitude: (_attitude, "noise_deg"),
    Velocity: (_velocity, "noise_mps"),
    Fix: (fix_limits, "noise_m"),
}
