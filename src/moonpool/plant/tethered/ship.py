"""The ship and the winch at the top of a tether. Their times are from the start of the run."""

import math

from moonpool.config import tow
from moonpool.config.plant import ShipAtSea
from moonpool.frames import clip
from moonpool.signals import Vector

FADE_IN_S = 20.0
"""Heave grows over this time, so that the run can start in equilibrium."""
_WINCH_STEP_S = 0.025


class Ship:
    """A first-order lag to a set-point, within a speed limit. East is real, north imaginary."""

    def __init__(self, settings: tow.Ship, sea: ShipAtSea, lag_scale: float = 1.0) -> None:
        self._settings, self._lag_s = settings, settings.lag_s * lag_scale
        self._heave = [(h.amplitude_m, h.rad_s, math.radians(h.phase_deg)) for h in sea.heave]
        self._place = self._goal = complex(sea.east_m, sea.north_m)
        self._way = self._velocity = complex(*settings.way_mps)
        self._time_s = self._rise_m = self._rise_mps = 0.0
        self.longest_step_s = min((0.25 / h.rad_s for h in sea.heave), default=math.inf)
        """The cable's top moves in straight lines, and these must follow the heave."""

    @property
    def position_m(self) -> Vector:
        """The sheave's position."""
        return self._place.real, self._place.imag, self._settings.sheave_height_m + self._rise_m

    @property
    def velocity_mps(self) -> Vector:
        """The sheave's velocity: east, north and up."""
        return self._velocity.real, self._velocity.imag, self._rise_mps

    def steer(self, east_m: float, north_m: float) -> None:
        """Take a set-point, which from now on moves with the ship's way."""
        self._goal = complex(east_m, north_m)

    def advance(self, dt: float) -> None:
        closing = (self._goal - self._place) * -math.expm1(-dt / self._lag_s) / dt
        self._place += self._limited(self._way + closing) * dt
        self._goal += self._way * dt
        self._velocity = self._limited(self._way + (self._goal - self._place) / self._lag_s)
        self._time_s += dt
        if self._heave:
            self._rise_m, self._rise_mps = self._heaving(self._time_s)

    def lead(self, dt: float) -> Vector:
        """Take a step, and say where the cable's top is to go in it."""
        self.advance(dt)
        return self.position_m

    def _limited(self, velocity: complex) -> complex:
        return velocity / max(abs(velocity) / self._settings.speed_mps, 1.0)

    def _heaving(self, time_s: float) -> tuple[float, float]:
        rise = sum(a * math.sin(w * time_s + phase) for a, w, phase in self._heave)
        rate = sum(a * w * math.cos(w * time_s + phase) for a, w, phase in self._heave)
        s = min(time_s / FADE_IN_S, 1.0)
        share, growth = s * s * (3 - 2 * s), 6 * s * (1 - s) / FADE_IN_S
        return share * rise, share * rate + growth * rise


class Winch:
    """A first-order lag to a rate. It brakes ahead of its limits, and when no one commands it."""

    def __init__(
        self,
        settings: tow.Winch,
        length_m: float,
        limits_m: tuple[float, float],
        lag_scale: float = 1.0,
    ) -> None:
        self._settings, self._lag_s = settings, settings.lag_s * lag_scale
        self._limits_m = limits_m
        self.length_m, self.rate_mps = length_m, 0.0
        self._wanted_mps = self._life_s = 0.0

    def command(self, rate_mps: float, age_s: float = 0.0) -> None:
        """Take a rate; positive pays out. A rate that is not finite means stop."""
        most = self._settings.speed_mps
        self._wanted_mps = clip(rate_mps, -most, most) if math.isfinite(rate_mps) else 0.0
        self._life_s = self._settings.timeout_s - abs(age_s)

    def advance(self, dt: float) -> float:
        """Advance by `dt`, and return the mean pay-out rate."""
        if abs(self.rate_mps) < 1e-9 and (self._life_s <= 0 or not self._wanted_mps):
            self.rate_mps = 0.0
            return 0.0
        before_m, steps = self.length_m, math.ceil(dt / _WINCH_STEP_S)
        for _ in range(steps):
            self._step(dt / steps)
        return (self.length_m - before_m) / dt

    def _step(self, dt: float) -> None:
        wanted = self._wanted_mps if self._life_s > dt / 2 else 0.0
        self._life_s -= dt
        share = -math.expm1(-dt / self._lag_s) if self._lag_s else 1.0
        most = self._settings.acceleration_mps2 * dt
        rate = self.rate_mps + clip(share * (wanted - self.rate_mps), -most, most)
        shortest, longest = self._limits_m
        ahead_m = self.length_m + self.rate_mps * dt / 2
        rate = clip(
            rate, -self._stoppable(ahead_m - shortest, dt), self._stoppable(longest - ahead_m, dt)
        )
        self.length_m = clip(ahead_m + rate * dt / 2, shortest, longest)
        self.rate_mps = rate

    def _stoppable(self, room_m: float, dt: float) -> float:
        """The rate that can be held for half a step, and still be stopped within `room_m`."""
        braking = self._settings.acceleration_mps2
        half = braking * dt / 2
        return math.sqrt(half * half + 2 * braking * max(room_m, 0.0)) - half
