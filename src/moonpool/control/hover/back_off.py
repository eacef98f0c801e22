"""Lowers a loop's bandwidth when the delay is long, or when it begins to oscillate."""

import math

from moonpool.control.hover.law import DESIGN_DELAY_S

# All assumed.
DELAY_RADIANS = 0.45
"""The most phase that delay beyond the design's may cost at the natural frequency."""
LEAST_SHARE = 0.5
CUT = 0.85
"""Of the bandwidth, for each further swing."""
SWINGS = 3
"""So many half cycles in a row that do not decay are an oscillation."""
RECOVERY_S = 120.0


def share_for_delay(natural_rad_s: float, delay_s: float, startup_s: float) -> float:
    """Of the designed bandwidth. A start-up costs about half as much phase as a delay."""
    excess = natural_rad_s * max(delay_s + startup_s / 2 - DESIGN_DELAY_S, 0.0)
    return 1 / math.hypot(1.0, excess / DELAY_RADIANS)


class OscillationGuard:
    """Watches one axis's velocity error for swings past `size`, faster than the loop's own poles.

    Slower swings are left alone, since they come from waves, which a weaker loop resists less.
    """

    def __init__(self, size: float) -> None:
        self.share = 1.0
        """Of the bandwidth."""
        self._size, self._peak, self._last_peak = size, 0.0, 0.0
        self._since_s, self._swings = 0.0, 0

    def note(self, error: float, natural_rad_s: float, dt: float) -> None:
        """Take one tick's error."""
        self.share = min(self.share + dt / RECOVERY_S, 1.0)
        self._since_s += dt
        if error * self._peak > 0:
            self._peak = max(self._peak, error, key=abs)
        elif abs(error) > self._size:
            quick = self._since_s * natural_rad_s < math.pi / 1.2
            lasting = abs(self._peak) > 0.8 * self._last_peak
            self._swings = self._swings + 1 if quick and lasting else 0
            self._last_peak, self._peak, self._since_s = abs(self._peak), error, 0.0
            if self._swings >= SWINGS:
                self.share = max(self.share * CUT, LEAST_SHARE)
