"""Recent estimates in order of time, so that a late measurement is fused when it was true."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from moonpool.estimation.process_model import Forcing, ProcessModel
from moonpool.estimation.scheduler import LEAST_GRACE_NS
from moonpool.estimation.state import StateEstimate
from moonpool.signals import to_s

Update = Callable[[StateEstimate], None]
"""Changes an estimate in place. It is called again whenever something earlier arrives."""

MAX_ENTRIES = 2000
"""With the horizon, this bounds the cost of a step."""


@dataclass(slots=True)
class _Entry:
    forcing: Forcing
    """Since the entry before."""
    estimate: StateEstimate
    """After the updates."""
    updates: list[Update] = field(default_factory=list)


class History:
    """There is an entry for each tick and measurement. An earlier one repeats all that follow."""

    def __init__(self, model: ProcessModel, start_ns: int, forcing: Forcing) -> None:
        self._model = model
        self._stamps_ns = [start_ns - 2 * LEAST_GRACE_NS]
        self._entries = [_Entry(forcing, model.start())]
        self._settled = 1

    @property
    def latest(self) -> StateEstimate:
        """As of the last `settle`."""
        return self._entries[self._settled - 1].estimate

    def extend(self, stamp_ns: int, forcing: Forcing) -> None:
        """Add an entry at the end."""
        self._stamps_ns.append(stamp_ns)
        self._entries.append(_Entry(forcing, self.latest))

    def insert(self, stamp_ns: int, update: Update) -> bool:
        """Add an update no later than the last entry. False if it is older than the first."""
        i = bisect.bisect_left(self._stamps_ns, stamp_ns - LEAST_GRACE_NS)
        if i == 0:
            return False
        if self._stamps_ns[i] > stamp_ns + LEAST_GRACE_NS:
            self._stamps_ns.insert(i, stamp_ns)
            self._entries.insert(i, _Entry(self._entries[i].forcing, self.latest))
        self._entries[i].updates.append(update)
        self._settled = min(self._settled, i)
        return True

    def insert_before(self, stamp_ns: int, update: Update) -> None:
        """Add an update ahead of all others of its time, or as early as the history allows."""
        i = max(bisect.bisect_left(self._stamps_ns, stamp_ns - LEAST_GRACE_NS), 1)
        self._entries[i].updates.insert(0, update)
        self._settled = min(self._settled, i)

    @property
    def oldest_ns(self) -> int:
        """The time of the first entry that can still be changed."""
        return self._stamps_ns[1]

    def settle(self, horizon_ns: int) -> StateEstimate:
        """Bring every entry up to date, and drop those beyond the horizon."""
        stamps, entries = self._stamps_ns, self._entries
        for i in range(self._settled, len(entries)):
            entry, dt = entries[i], to_s(stamps[i] - stamps[i - 1])
            entry.estimate = self._model.predict(entries[i - 1].estimate, entry.forcing, dt)
            for update in entry.updates:
                update(entry.estimate)
        old = max(
            bisect.bisect_left(stamps, stamps[-1] - horizon_ns) - 1, len(stamps) - MAX_ENTRIES
        )
        if old > 0:
            del stamps[:old], entries[:old]
        self._settled = len(entries)
        return self.latest

    def backwards(self) -> Iterator[tuple[int, StateEstimate]]:
        """The settled estimates with their times, newest first."""
        for i in range(self._settled - 1, 0, -1):
            yield self._stamps_ns[i], self._entries[i].estimate
