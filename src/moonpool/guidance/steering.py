"""The heading of a vehicle that cannot move sideways. East is real, and north imaginary.

Under way this is line-of-sight guidance with the current compensated (Fossen 2011). At a stop the
vehicle heads into the current, and turns a little to either side to move across it.
"""

import cmath
import math
from collections.abc import Mapping

from moonpool.frames import clip, wrap
from moonpool.guidance.path import Passage
from moonpool.guidance.route import Reference

# All assumed.
LOOK_AHEAD_S = 4.0
"""At the speed limit."""
DRIFT_LAG_S = 6.0
CURRENT_MPS = 0.04, 0.07
"""It heads into a current that has passed the second, until that falls below the first."""
ASIDE_M = 0.2, 0.5
"""In slack water it returns from further aside than the second, to within the first."""
SHORTEST_M = 1.0
"""A shorter leg is a shift of the place to hold."""
MOST_OFF_RAD = math.radians(50)


class LineOfSight:
    """It learns the current from the vehicle's drift, which no thruster can cause."""

    def __init__(self) -> None:
        self.current = 0j
        self.yaw_rad: float | None = None
        """The heading to hold in slack water."""
        self._stemming = self._returning = self._astern = False

    def observe(self, here: Reference, observed: Mapping[str, float], dt: float) -> None:
        """Take the drift to port from the velocity, and the flow ahead from the estimator."""
        bow = cmath.rect(1, here.yaw_rad)
        known = complex(observed.get("current_east_mps", 0), observed.get("current_north_mps", 0))
        seen = complex((known / bow).real, (complex(*here.velocity_mps[:2]) / bow).imag) * bow
        if cmath.isfinite(seen):  # in a turn, the vehicle also slips outwards
            weight = 1 / (1 + (here.yaw_rate_rad_s / 0.1) ** 2)
            self.current += (seen - self.current) * weight * min(dt / DRIFT_LAG_S, 1.0)

    def heading(
        self, reference: Reference, here: Reference, passage: Passage | None, limit_mps: float
    ) -> tuple[float, bool]:
        """The yaw to steer, and whether that is along a leg."""
        error = complex(*reference.position_m[:2]) - complex(*here.position_m[:2])
        if passage is None or passage.ended:
            return self._holding(reference, here, error), False
        segment = passage.segment
        _, tangent, bend = segment.at(passage.along_m)
        ahead = complex(*tangent[:2])
        if abs(ahead) < 0.1 or (segment.alone and abs(ahead) * segment.length_m < SHORTEST_M):
            return self._holding(reference, here, error), False
        cruise = min(segment.goal.speed_mps or math.inf, limit_mps) * abs(ahead)
        speed = passage.speed_mps * abs(ahead)
        ahead += complex(*bend[:2]) * passage.speed_mps  # the heading takes a second to follow
        ahead /= abs(ahead)
        flow = self.current / ahead
        # In a current that outruns it, the vehicle faces upstream and drops back along the line.
        self._astern = flow.real > cruise + (-0.03 if self._astern else 0.03)
        sense = -1 if self._astern else 1
        through = sense * max(sense * (speed - flow.real), 0.4 * limit_mps)
        across = clip((error / ahead).imag / LOOK_AHEAD_S, -limit_mps, limit_mps) - flow.imag
        return cmath.phase(complex(through, across) * ahead), True

    def _holding(self, reference: Reference, here: Reference, error: complex) -> float:
        speed = abs(self.current)
        self._stemming = speed > CURRENT_MPS[not self._stemming]
        if self._stemming:
            upstream = -self.current / speed
            across = (error / upstream).imag / (2 * LOOK_AHEAD_S)
            self.yaw_rad = None
            return cmath.phase(upstream) + clip(
                math.atan2(across, speed), -MOST_OFF_RAD, MOST_OFF_RAD
            )
        aside_m = abs((error / cmath.rect(1, here.yaw_rad)).imag)
        self._returning = abs(error) > ASIDE_M[0] if self._returning else aside_m > ASIDE_M[1]
        if self._returning:
            off_rad = wrap(cmath.phase(error) - reference.yaw_rad)
            self.yaw_rad = None
            return reference.yaw_rad + math.remainder(off_rad, math.pi)  # bow or stern first
        if self.yaw_rad is None:
            self.yaw_rad = reference.yaw_rad
        return self.yaw_rad
