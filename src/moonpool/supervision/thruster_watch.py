"""When to score the thrusters, and what to tell the operator of the result."""

from collections.abc import Collection

from moonpool.config.vehicle import Vehicle
from moonpool.signals import Health, Level, Numbers, to_ns
from moonpool.supervision.health_monitor import REVERSED, UNRESPONSIVE
from moonpool.supervision.thruster_check import Suspicion, ThrusterCheck

NAME = "thruster check"

# All assumed. Scores are logarithms of likelihood ratios.
_ALLOWANCE, _ENOUGH = 4.0, 12.0
"""A cumulative sum (Page 1954) takes the first from each score, and acts at the second."""
_SURE = 10.0
"""A single score that is needed as well, before anything is done about it."""
_LOOKS = 5
"""In each window. Twice as many while there is a suspicion."""


class ThrusterWatch:
    """A finding stays as an alarm until the thrusters are started again, or for two windows."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.check = ThrusterCheck(vehicle)
        self._window_ns = to_ns(self.check.window_s)
        self._sum, self._strongest = 0.0, Suspicion("", 0.0, False, "")
        self._running = self._ran = False
        self._due_ns = self._ran_ns = self._found_ns = 0
        self._report = Health(0, NAME, Level.OK, "the thrusters follow their commands")
        self._well = self._report.message

    def command(self, forces_n: Numbers, time_s: float) -> None:
        """Take the commands that hold from a time on."""
        self.check.command(forces_n, time_s)
        self._running = any(forces_n)
        self._ran |= self._running

    def review(self, doubted: Collection[int], now_ns: int) -> list[Health]:
        """The report, if it is new. `doubted` are the axes whose sensors are not sound."""
        if doubted:
            self.check.forget(range(6) if 5 in doubted else doubted)
        if now_ns < self._due_ns:
            return []
        self._due_ns = now_ns + self._window_ns // (2 * _LOOKS if self._sum else _LOOKS)
        self._ran_ns, self._ran = now_ns if self._ran else self._ran_ns, False
        recent = now_ns - self._ran_ns < self._window_ns // 2
        self._weigh(self.check.suspicion() if recent else None, now_ns)
        report = self._finding(now_ns)
        if (report.message, report.details) == (self._report.message, self._report.details):
            return []
        self._report = report
        return [report]

    def _weigh(self, seen: Suspicion | None, now_ns: int) -> None:
        self._sum = min(max(self._sum + (seen.score if seen else 0.0) - _ALLOWANCE, 0.0), _ENOUGH)
        if seen and (seen.score > self._strongest.score or not self._sum):
            self._strongest = seen
        if self._sum >= _ENOUGH:
            self._found_ns = now_ns

    def _finding(self, now_ns: int) -> Health:
        last, seen = self._report, self._strongest
        if self._found_ns == now_ns:
            which = " or ".join(f"thruster {name}" for name in (seen.thruster, seen.rival) if name)
            if seen.reversed and seen.score > _SURE:
                text = f"{which} seems to be reversed: check its wiring"
                return Health(now_ns, NAME, Level.ERROR, text, ((REVERSED, seen.thruster),))
            text = f"{which} does not follow its command: stuck, fouled or dead?"
            sure = ((UNRESPONSIVE, seen.thruster),) if seen.score > _SURE and not seen.rival else ()
            return Health(now_ns, NAME, Level.WARN, text, sure)
        since_ns = now_ns - self._found_ns
        if last.level is Level.OK or (self._running and since_ns > 2 * self._window_ns):
            return Health(now_ns, NAME, Level.OK, self._well)
        if since_ns > self._window_ns:  # the evidence has passed, so it may be armed again
            return Health(now_ns, NAME, Level.WARN, last.message)
        return last
