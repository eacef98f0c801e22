"""The recent past, in order of truth, so that a late measurement is fused where it belongs."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, field

from moonpool.estimation.motion_model import Drive, MotionModel
from moonpool.estimation.scheduler import LEAST_GRACE_NS
from moonpool.estimation.state import Belief
from moonpool.signals import to_s

Update = Callable[[Belief], None]
"""Changes a belief in place. It is called again whenever something earlier arrives."""

MAX_MOMENTS = 2000
"""With the horizon, this bounds the cost of a step."""


@dataclass(slots=True)
class _Moment:
    drive: Drive
    """Since the moment before."""
    belief: Belief
    """After the updates."""
    updates: list[Update] = field(default_factory=list)


class Timeline:
    """Moments are ticks and measurements. Adding to the past redoes all that follows it."""

    def __init__(self, model: MotionModel, start_ns: int, drive: Drive) -> None:
        self._model = model
        self._stamps_ns = [start_ns - 2 * LEAST_GRACE_NS]
        self._moments = [_Moment(drive, model.start())]
        self._settled = 1

    @property
    def latest(self) -> Belief:
        """As of the last `settle`."""
        return self._moments[self._settled - 1].belief

    def extend(self, stamp_ns: int, drive: Drive) -> None:
        """Add a moment at the end."""
        self._stamps_ns.append(stamp_ns)
        self._moments.append(_Moment(drive, self.latest))

    def insert(self, stamp_ns: int, update: Update) -> bool:
        """Add an update no later than the last moment. False if it is older than the first."""
        i = bisect.bisect_left(self._stamps_ns, stamp_ns - LEAST_GRACE_NS)
        if i == 0:
            return False
        if self._stamps_ns[i] > stamp_ns + LEAST_GRACE_NS:
            self._stamps_ns.insert(i, stamp_ns)
            self._moments.insert(i, _Moment(self._moments[i].drive, self.latest))
        self._moments[i].updates.append(update)
        self._settled = min(self._settled, i)
        return True

    def settle(self, horizon_ns: int) -> Belief:
        """Bring every moment up to date, and drop those beyond the horizon."""
        stamps, moments = self._stamps_ns, self._moments
        for i in range(self._settled, len(moments)):
            moment, dt = moments[i], to_s(stamps[i] - stamps[i - 1])
            moment.belief = self._model.predict(moments[i - 1].belief, moment.drive, dt)
            for update in moment.updates:
                update(moment.belief)
        old = max(
            bisect.bisect_left(stamps, stamps[-1] - horizon_ns) - 1, len(stamps) - MAX_MOMENTS
        )
        if old > 0:
            del stamps[:old], moments[:old]
        self._settled = len(moments)
        return self.latest

    def near(self, stamp_ns: int) -> tuple[Belief, float]:
        """The settled belief nearest before a time, and the seconds from it to that time."""
        i = max(bisect.bisect_right(self._stamps_ns, stamp_ns, hi=self._settled) - 1, 0)
        return self._moments[i].belief, to_s(stamp_ns - self._stamps_ns[i])
