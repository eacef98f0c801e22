"""When to score the thrusters, and what to tell the operator of the result."""

from enum import IntEnum

from moonpool.config.vehicle import Vehicle
from moonpool.signals import Health, Level, Numbers, to_ns
from moonpool.supervision.health_monitor import REVERSED, UNRESPONSIVE
from moonpool.supervision.thruster_check import Suspicion, ThrusterCheck

NAME = "thruster check"

# Assumed. Scores are logarithms of likelihood ratios.
_ALLOWANCE, _MOST, _ENOUGH = 4.0, 6.0, 13.0
"""A cumulative sum (Page 1954) takes the first from each score, adds no more than the second, and
raises the alarm at the third."""
_LAST_LOOK = 8.0
_FIT = 0.5
"""A fault that explains less of the motion is no better than none: something else moves it."""
_SURELY_REVERSED, _SURELY_STUCK = (20.0, 0.75), (20.0, 0.7)
"""The score and fit on which anything is done. Sound thrusters in real logs reach 16."""
_LOOKS = 5
"""In each window. Twice as many while there is a suspicion."""
_NOBODY = Suspicion("", 0.0, False, "", 0.0)


class _Certainty(IntEnum):
    LIKELY = 0
    UNRESPONSIVE = 1
    REVERSED = 2


class ThrusterWatch:
    """A finding stays as an alarm until the thrusters are started again, or for two windows."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.check = ThrusterCheck(vehicle)
        self._window_ns = to_ns(self.check.window_s)
        self._sum, self._strongest = 0.0, _NOBODY
        self._running = self._ran = False
        self._doubted: set[int] = set()
        self._due_ns = self._ran_ns = self._found_ns = 0
        self._report = Health(0, NAME, Level.OK, "the thrusters follow their commands")
        self._well = self._report.message

    def command(self, forces_n: Numbers, time_s: float) -> None:
        """Take the commands that hold from a time on."""
        self.check.command(forces_n, time_s)
        if self._running and not any(forces_n):
            self._due_ns = 0  # what made a failsafe act is in the last moments
        self._running = any(forces_n)
        self._ran |= self._running

    def review(self, doubted: set[int], now_ns: int) -> list[Health]:
        """The report, if it is new. `doubted` are the axes whose sensors are not sound."""
        if doubted:
            self.check.forget(range(6) if 5 in doubted else doubted)
        if not doubted <= self._doubted:  # what the sensor said before may be why there is a sum
            self._sum = 0.0
        self._doubted = doubted
        if now_ns < self._due_ns:
            return []
        self._ran_ns, self._ran = now_ns if self._ran else self._ran_ns, False
        recent = now_ns - self._ran_ns < self._window_ns // 2
        self._weigh(self.check.suspicion() if recent else None, now_ns)
        keen = self._sum or not self._running
        self._due_ns = now_ns + self._window_ns // (2 * _LOOKS if keen else _LOOKS)
        report = self._finding(now_ns)
        if (report.message, report.details) == (self._report.message, self._report.details):
            return []
        self._report = report
        return [report]

    def _weigh(self, seen: Suspicion | None, now_ns: int) -> None:
        score = seen.score if seen and seen.fit > _FIT else 0.0
        self._sum = min(max(self._sum + min(score - _ALLOWANCE, _MOST), 0.0), _ENOUGH)
        if not self._sum:
            self._strongest = _NOBODY
        elif seen and _rank(seen) > _rank(self._strongest) and score:
            self._strongest = seen
        # Once a failsafe has stopped the thrusters, no more evidence will come.
        stopped = not self._running and self._strongest.score > _LAST_LOOK
        if self._sum >= _ENOUGH or stopped or _rank(self._strongest)[0] is _Certainty.REVERSED:
            self._found_ns = now_ns

    def _finding(self, now_ns: int) -> Health:
        last, seen = self._report, self._strongest
        if self._found_ns == now_ns:
            which = " or ".join(f"thruster {name}" for name in (seen.thruster, seen.rival) if name)
            certainty = _rank(seen)[0]
            if certainty is _Certainty.REVERSED:
                text = f"{which} seems to be reversed: check its wiring"
                return Health(now_ns, NAME, Level.ERROR, text, ((REVERSED, seen.thruster),))
            text = f"{which} does not follow its command: is it stuck, fouled or reversed?"
            details = ((UNRESPONSIVE, seen.thruster),) if certainty else ()
            return Health(now_ns, NAME, Level.WARN, text, details)
        since_ns = now_ns - self._found_ns
        if last.level is Level.OK or (self._running and since_ns > 2 * self._window_ns):
            return Health(now_ns, NAME, Level.OK, self._well)
        if since_ns > self._window_ns:  # the evidence has passed, so it may be armed again
            return Health(now_ns, NAME, Level.WARN, last.message)
        return last


def _rank(seen: Suspicion) -> tuple[_Certainty, float]:
    if seen.reversed and seen.score > _SURELY_REVERSED[0] and seen.fit > _SURELY_REVERSED[1]:
        return _Certainty.REVERSED, seen.score
    sure = seen.score > _SURELY_STUCK[0] and seen.fit > _SURELY_STUCK[1] and not seen.rival
    return _Certainty.UNRESPONSIVE if sure else _Certainty.LIKELY, seen.score
