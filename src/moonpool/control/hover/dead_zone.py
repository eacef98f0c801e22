"""Gets a loop out of a dead zone, in which what it asks for is too small to reach the thrusters.

The observer cannot see this where it is told what the motors really got: no thrust and no motion
agree with each other.
"""

from moonpool.frames import clip

# All assumed.
WAIT_RADIANS = 4.0
"""In this time, times the natural frequency, a sound loop removes nine tenths of an error."""
STALLED = 0.7
"""An error that keeps this share of its size for that time has stalled."""
MOST_SHARE = 0.03
"""Of the axis's full thrust."""


class DeadZoneTrim:
    """An integrator that acts only on a stalled error, so that it costs the loop no phase."""

    def __init__(self, full: float) -> None:
        self._most, self._trim = MOST_SHARE * full, 0.0
        self._first = self._radians = 0.0

    def force(self, error: float, stiffness: float, radians: float) -> float:
        """What to add, after a further `radians` of the loop's natural frequency."""
        self._radians += radians
        if error * self._first <= STALLED * self._first**2:
            self._first, self._radians = error, 0.0
        if self._radians > WAIT_RADIANS:
            self._trim = clip(self._trim + stiffness * error * radians / 4, -self._most, self._most)
        else:
            self._trim *= 1 - min(radians / (5 * WAIT_RADIANS), 1.0)
        return self._trim
