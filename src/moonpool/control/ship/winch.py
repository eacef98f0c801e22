"""The winch's rate: the depth loop and heave compensation, within the winch's limits."""

import math

from moonpool.control.ship.setup import ShipSetup
from moonpool.frames import clip
from moonpool.signals import Values, to_s

_WINCH_SILENCE_S = 2.0
_HEAVE_SILENCE_S = 0.5
_BRAKING = 0.5
"""The share of the acceleration limit with which a length limit is approached."""
_MEASURED = ("length_m", "tension_n")


class Heave:
    """The sheave's upward speed, a little ahead of time."""

    def __init__(self, smoothing_s: float) -> None:
        self._smoothing_s = smoothing_s
        self._stamp_ns: int | None = None
        self._speed_mps = self._acceleration_mps2 = 0.0

    def take(self, stamp_ns: int, speed_mps: float) -> None:
        """Take a measurement."""
        since_s = math.inf if self._stamp_ns is None else to_s(stamp_ns - self._stamp_ns)
        if since_s <= 0:
            return
        change = (speed_mps - self._speed_mps) / since_s if since_s < _HEAVE_SILENCE_S else 0.0
        share = -math.expm1(-since_s / self._smoothing_s)
        self._acceleration_mps2 += share * (change - self._acceleration_mps2)
        self._stamp_ns, self._speed_mps = stamp_ns, speed_mps

    def ahead(self, now_ns: int, lead_s: float) -> float | None:
        """The speed predicted `lead_s` from now, or None if the measurement is too old."""
        if self._stamp_ns is None or (age_s := to_s(now_ns - self._stamp_ns)) > _HEAVE_SILENCE_S:
            return None
        return self._speed_mps + (age_s + lead_s) * self._acceleration_mps2


class Winch:
    """Positive pays out. There is no integrator, so a limit winds nothing up."""

    def __init__(self, setup: ShipSetup, tick_s: float) -> None:
        settings = self._settings = setup.deep.winch
        self._winch, self._tick_s = setup.winch, tick_s
        self._shortest_m, self._longest_m = setup.length_limits_m
        self._most_n = settings.max_tension_n or setup.working_load_n or math.inf
        self._silence_s = max(_WINCH_SILENCE_S, 3 / setup.winch.rate_hz)
        self.heave = Heave(settings.smoothing_s)
        self._state: tuple[int, float, float] | None = None
        self.rate_mps = 0.0
        self.trouble = ""
        """Why the last rate was not what was wanted, if that is worth an alarm."""

    def take(self, state: Values, now_ns: int) -> None:
        """Take the winch's feedback. One that lacks a length or a tension counts as silence."""
        length_m, tension_n = (state.as_dict().get(name, math.nan) for name in _MEASURED)
        if math.isfinite(length_m + tension_n):
            self._state = min(state.stamp_ns, now_ns), length_m, tension_n

    def silent(self, now_ns: int) -> bool:
        """Whether its feedback is too old to drive it by."""
        return self._state is None or to_s(now_ns - self._state[0]) > self._silence_s

    def drive(self, too_shallow_m: float, rise_mps: float, now_ns: int) -> None:
        """One tick of the depth PD (Prabhakar 2005, 5.8), and of the compensation."""
        settings, self.trouble = self._settings, ""
        if self._state is None or self.silent(now_ns):
            self.stop()
            self.trouble = "no word from the winch: it is stopped"
            return
        wanted = settings.kp_per_s * too_shallow_m + settings.kd * rise_mps
        wanted = clip(wanted, -self._winch.speed_mps, self._winch.speed_mps)
        if settings.heave_compensation:
            # A command that is held for a tick is half a tick late.
            heave_mps = self.heave.ahead(now_ns, self._winch.lag_s + self._tick_s / 2)
            wanted += heave_mps or 0.0
            self.trouble = "no heave is measured" if heave_mps is None else ""
        self._approach(self._allowed(wanted, to_s(now_ns - self._state[0]), *self._state[1:]))

    def stop(self) -> None:
        """One tick of braking."""
        self.trouble = ""
        self._approach(0.0)

    def _approach(self, rate_mps: float) -> None:
        change = self._winch.acceleration_mps2 * self._tick_s
        self.rate_mps = clip(rate_mps, self.rate_mps - change, self.rate_mps + change)

    def _allowed(self, wanted: float, age_s: float, length_m: float, tension_n: float) -> float:
        limits = self._winch
        if wanted > 0:
            room_m = self._longest_m - length_m
            barred = max(tension_n, 0.0) < self._settings.min_tension_n
            why = "slack: the winch does not pay out"
        else:
            room_m = length_m - self._shortest_m
            barred = tension_n > self._most_n
            why = "over its tension limit: the winch does not haul"
        if barred:
            self.trouble = f"the cable is {why}"
            return 0.0
        # The speed from which it can stop in that room, though it acts late.
        braking = _BRAKING * limits.acceleration_mps2
        lost = braking * (4 * limits.lag_s + 2 * self._tick_s + age_s)
        most = math.sqrt(lost**2 + 2 * braking * max(room_m, 0.0)) - lost
        if most < min(abs(wanted), 0.1 * limits.speed_mps):
            self.trouble = "the winch is at its length limit"
        return math.copysign(min(abs(wanted), most, limits.speed_mps), wanted)
