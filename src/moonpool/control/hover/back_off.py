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
TRIAL_S = 16.0
"""At first the bandwidth rises by its whole in this time, until it is whole."""
LEAST_GAIN_SCALE = 0.4
"""However sluggish the vehicle seems, as when it is snagged, the gains rise no further."""
GAIN_RISE_S = 15.0
"""A delay that is not yet known looks like a sluggish vehicle, so the gains rise this slowly."""


class BackOff:
    """For one axis. It is quick to lower the gains and slow to raise them."""

    def __init__(self, swing: float, first_share: float) -> None:
        self.gain_scale = 1.0
        """The acceleration that the law expects of a force, over the vehicle file's."""
        self.trial = self.last_share = first_share
        self._guard = OscillationGuard(swing)

    def share(
        self, rad_s: float, velocity_error: float, gain_scale: float, late_s: float, dt: float
    ) -> float:
        """Of the designed natural frequency `rad_s`, given what the observer has learnt."""
        risen = self.gain_scale * (1 - dt / GAIN_RISE_S)
        self.gain_scale = max(gain_scale, risen, LEAST_GAIN_SCALE)
        self.trial = min(self.trial + dt / TRIAL_S, 1.0)
        self._guard.note(velocity_error, rad_s, dt)
        excess = rad_s * max(late_s - DESIGN_DELAY_S, 0.0)
        self.last_share = min(self.trial, self._guard.share / math.hypot(1, excess / DELAY_RADIANS))
        return self.last_share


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
