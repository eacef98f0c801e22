"""When to score the thrusters, and what to tell the operator of the result."""

import math
from collections import deque
from dataclasses import dataclass, replace
from enum import IntEnum

from moonpool.config.vehicle import Vehicle
from moonpool.frames import clip
from moonpool.signals import Health, Level, Numbers, to_ns
from moonpool.supervision.health_monitor import REVERSED, UNRESPONSIVE
from moonpool.supervision.thruster_check import Suspicion, ThrusterCheck

NAME = "thruster check"

# Assumed. Scores are logarithms of likelihood ratios.
_MOST, _ENOUGH = 6.0, 13.0
"""Each thruster's cumulative sum (Page 1954) takes an allowance from its score, adds no more than
the first of these, and raises the alarm at the second."""
_ALLOWANCES, _OVER_OTHERS, _MEMORY = (1.0, 16.0), 2.0, 20
"""The worse the model, the higher sound thrusters score. So the allowance is a multiple of the most
that any other has scored, which fades over this many windows."""
_FIRST_ALLOWANCE = 4.0
"""Until a whole window has been scored, nothing is known of how good the model is."""
_FIT = 0.3
"""A fault that explains less of the motion is no better than none: something else moves it."""
_SURELY_REVERSED, _SURELY_STUCK = (18.0, 0.75), (18.0, 0.7)
"""The score over the allowance, and the fit, on which anything is done."""
_LEADS = (-3.0, 9.0)
"""By how much reversed must beat stuck, in the first window and later. Wiring is wrong from the
start. Later, to disarm for a thruster that is only stuck would leave it to spin the vehicle."""
_LOOKS = 5
"""In each window. Twice as many while there is a suspicion."""
_NOBODY = Suspicion("", 0.0, False, "", 0.0)
_WELL = "the thrusters follow their commands"


class _Certainty(IntEnum):
    LIKELY = 0
    UNRESPONSIVE = 1
    REVERSED = 2


@dataclass
class _Evidence:
    """Against one thruster."""

    total: float = 0.0
    strongest: Suspicion = _NOBODY
    """Since the total was last zero. Its score is less the allowance."""
    peak: float = 0.0
    """Its highest score, faded, from before the present window."""


class ThrusterWatch:
    """A finding stays as an alarm until the thrusters are started again, or for two windows."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.check = ThrusterCheck(vehicle)
        self._window_ns = to_ns(self.check.window_s)
        self._against = {name: _Evidence() for name in vehicle.thruster_names}
        self._recent: deque[tuple[int, Suspicion]] = deque()
        self._running = self._ran = self._tried = False
        self._doubted: set[int] = set()
        self._due_ns = self._ran_ns = self._found_ns = self._faded_ns = 0
        self._report = Health(0, NAME, Level.OK, "")
        """Its first report clears any that was made before its node restarted."""

    def command(self, forces_n: Numbers, time_s: float) -> None:
        """Take the commands that hold from a time on."""
        self.check.command(forces_n, time_s)
        was_running, self._running = self._running, any(forces_n)
        if was_running and not self._running:
            self._due_ns = 0  # what made a failsafe act is in the last moments
        self._ran |= self._running

    def review(self, doubted: set[int], now_ns: int) -> list[Health]:
        """The report, if it is new. `doubted` are the axes whose sensors are not sound."""
        if doubted:
            self.check.forget(range(6) if 5 in doubted else doubted)
        if not doubted <= self._doubted:  # what the sensor said before may be all the evidence
            self._against = {name: _Evidence(peak=e.peak) for name, e in self._against.items()}
            self._recent.clear()
        self._doubted = doubted
        if now_ns < self._due_ns:
            return []
        self._ran_ns, self._ran = now_ns if self._ran else self._ran_ns, False
        lately = now_ns - self._ran_ns < self._window_ns // 2
        seen = self.check.suspicion(_LEADS[self._tried]) if lately else None
        self._remember(seen or _NOBODY, now_ns)
        self._weigh(seen if seen and seen.fit > _FIT else _NOBODY)
        keen = not self._running or any(each.total for each in self._against.values())
        self._due_ns = now_ns + self._window_ns // (2 * _LOOKS if keen else _LOOKS)
        culprit = self._culprit()
        self._found_ns = now_ns if culprit else self._found_ns
        report = _accusation(culprit, now_ns) if culprit else self._fading(now_ns)
        if (report.message, report.details) == (self._report.message, self._report.details):
            return []
        self._report = report
        return [report]

    def _remember(self, seen: Suspicion, now_ns: int) -> None:
        fading = math.exp((self._faded_ns - now_ns) / (_MEMORY * self._window_ns))
        self._faded_ns = now_ns
        for each in self._against.values():
            each.peak *= fading
        self._recent.append((now_ns, seen))
        while now_ns - self._recent[0][0] >= self._window_ns:
            _, old = self._recent.popleft()
            if own := self._against.get(old.thruster):
                own.peak, self._tried = max(own.peak, old.score), True

    def _weigh(self, seen: Suspicion) -> None:
        for name, own in self._against.items():
            others = (each.peak for each in self._against.values() if each is not own)
            allowance = clip(_OVER_OTHERS * max(others, default=0.0), *_ALLOWANCES)
            allowance = allowance if self._tried else _FIRST_ALLOWANCE
            excess = (seen.score if name in (seen.thruster, seen.rival) else 0.0) - allowance
            own.total = clip(own.total + min(excess, _MOST), 0.0, _ENOUGH)
            if not own.total:
                own.strongest = _NOBODY
            elif name == seen.thruster:
                own.strongest = max(own.strongest, replace(seen, score=excess), key=_rank)

    def _culprit(self) -> Suspicion | None:
        """The surest of the thrusters that have enough against them, with the next as its rival."""
        # Once a failsafe has stopped the thrusters, no more evidence will come.
        enough = _ENOUGH if self._running else _MOST
        found = [
            each.strongest
            for each in self._against.values()
            if (each.total >= enough and each.strongest.thruster)
            or _rank(each.strongest)[0] is _Certainty.REVERSED
        ]
        if not found:
            return None
        first, *others = sorted(found, key=_rank, reverse=True)
        return replace(first, rival=others[0].thruster) if others else first

    def _fading(self, now_ns: int) -> Health:
        last, since_ns = self._report, now_ns - self._found_ns
        if last.level is Level.OK or (self._running and since_ns > 2 * self._window_ns):
            return Health(now_ns, NAME, Level.OK, _WELL)
        if since_ns > self._window_ns:  # the evidence has passed, so it may be armed again
            return Health(now_ns, NAME, Level.WARN, last.message)
        return last


def _rank(seen: Suspicion) -> tuple[_Certainty, float]:
    if seen.reversed and seen.score > _SURELY_REVERSED[0] and seen.fit > _SURELY_REVERSED[1]:
        return _Certainty.REVERSED, seen.score
    sure = seen.score > _SURELY_STUCK[0] and seen.fit > _SURELY_STUCK[1] and not seen.rival
    return _Certainty.UNRESPONSIVE if sure else _Certainty.LIKELY, seen.score


def _accusation(seen: Suspicion, now_ns: int) -> Health:
    which = " or ".join(f"thruster {name}" for name in (seen.thruster, seen.rival) if name)
    certainty, _ = _rank(seen)
    if certainty is _Certainty.REVERSED:
        text = f"{which} seems to be reversed: check its wiring"
        return Health(now_ns, NAME, Level.ERROR, text, ((REVERSED, seen.thruster),))
    text = f"{which} does not follow its command: is it stuck, fouled or reversed?"
    details = ((UNRESPONSIVE, seen.thruster),) if certainty else ()
    return Health(now_ns, NAME, Level.WARN, text, details)
