"""The fixes of the controlled point that can be believed."""

import math

from moonpool.config.scenario import Scenario
from moonpool.control.ship import controlled_point as roles
from moonpool.estimation.validation import CLOCK_ERROR_NS, sound
from moonpool.signals import UNKNOWN, Fix, to_ns, to_s

# All assumed.
_GATE_SIGMAS = 6.0
_SURPRISE_MPS = 0.5
"""The point's velocity changes by no more than this from one fix to the next."""
_HEAVE_M = 5.0
_AGREEING = 3
"""So many rejected fixes in a row that agree with each other are believed after all."""


class Fixes:
    """Gates each fix against the line through the last two."""

    def __init__(self, scenario: Scenario) -> None:
        self._deep, self._noise_m = scenario.deep, roles.fix_noise_m(scenario)
        self.transponder = roles.transponder(scenario)
        self._way_mps = [*scenario.ship.way_mps, 0.0]
        self._believed: list[Fix] = []
        self._doubted: list[Fix] = []
        self.rejected = 0

    @property
    def latest(self) -> Fix | None:
        """The newest that was believed."""
        return self._believed[-1] if self._believed else None

    @property
    def rise_mps(self) -> float:
        """The point's upward speed."""
        return self._velocity(self._believed)[2]

    def noise_m(self, fix: Fix) -> float:
        """The standard deviation of a fix."""
        return math.sqrt(fix.covariance[0]) if fix.covariance[0] > 0 else self._noise_m

    def take(self, fix: Fix, now_ns: int) -> bool:
        """Whether it is of the controlled point, new, and believed."""
        if fix.transponder != self.transponder:
            return False
        timely = -CLOCK_ERROR_NS <= now_ns - fix.stamp_ns <= to_ns(self._deep.fix_timeout_s)
        newest = max((x.stamp_ns for x in self._believed + self._doubted), default=-1)
        known = sound(fix) and max(fix.covariance[::4]) < UNKNOWN
        if timely and known and fix.stamp_ns > newest:
            if self._continues(self._believed, fix):
                self._believed, self._doubted = [*self._believed[-1:], fix], []
                return True
            self._doubted = [*self._doubted, fix] if self._continues(self._doubted, fix) else [fix]
            if len(self._doubted) >= _AGREEING:
                self._believed, self._doubted = self._doubted[-2:], []
                return True
        self.rejected += 1
        return False

    def _continues(self, track: list[Fix], fix: Fix) -> bool:
        if not track:
            return True
        last, velocity = track[-1], self._velocity(track)
        since_s = to_s(fix.stamp_ns - last.stamp_ns)
        east, north, up = (
            new - old - speed * since_s
            for new, old, speed in zip(fix.position_m, last.position_m, velocity, strict=True)
        )
        gate_m = _GATE_SIGMAS * 2 * self.noise_m(fix) + _SURPRISE_MPS * since_s
        return math.hypot(east, north) <= gate_m and abs(up) <= gate_m + _HEAVE_M

    def _velocity(self, track: list[Fix]) -> list[float]:
        """Fixes that are closer together than the period would give mostly noise."""
        if len(track) < 2:
            return self._way_mps
        old, new = track[-2:]
        since_s = to_s(new.stamp_ns - old.stamp_ns)
        span_s = max(since_s, self._deep.period_s)
        parts = zip(old.position_m, new.position_m, self._way_mps, strict=True)
        return [way + (b - a - way * since_s) / span_s for a, b, way in parts]
