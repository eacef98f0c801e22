"""Commands to the autopilot, and the rates of the messages that it is asked to send."""

from collections import Counter, deque
from collections.abc import Mapping
from typing import NamedTuple

from moonpool.devices.ardusub import codec
from moonpool.signals import to_ns

RETRY_NS, TRIES = to_ns(0.5), 3
_GAP_NS, _COUNTED_NS = to_ns(0.1), to_ns(1.0)
_UNSEEN_NS = to_ns(10.0)
"""A stream that never came may have no sensor behind it, and is asked for only this often."""


class Command(NamedTuple):
    """A COMMAND_LONG."""

    number: int
    values: tuple[float, ...]


class Commands:
    """An acknowledgement names only the kind of command, so one is in flight at a time."""

    def __init__(self, write: codec.Writer, system: int) -> None:
        self._write, self._system = write, system
        self._queue: deque[Command] = deque()
        self._tries = self._retry_ns = 0

    def add(self, command: Command) -> None:
        """Send it in its turn, unless it is waiting already."""
        if command not in self._queue:
            self._queue.append(command)

    def urge(self, command: Command | None) -> None:
        """Send it next, in place of any arming or change of mode that has not been answered."""
        kept = (c for c in self._queue if c.number not in (codec.ARM, codec.SET_MODE))
        self._queue = deque([command, *kept] if command else kept)
        self._tries = self._retry_ns = 0

    def answered(self, number: int) -> Command | None:
        """Take an acknowledgement, and give the command that it answers."""
        if not (self._tries and self._queue and self._queue[0].number == number):
            return None
        self._tries = self._retry_ns = 0
        return self._queue.popleft()

    def due(self, now_ns: int) -> bytes:
        """What to send now."""
        if self._tries == TRIES and now_ns >= self._retry_ns:
            self.answered(self._queue[0].number)
        if not self._queue or now_ns < self._retry_ns:
            return b""
        self._tries, self._retry_ns = self._tries + 1, now_ns + RETRY_NS
        number, values = self._queue[0]
        return codec.command(self._write, self._system, number, *values)


class Streams:
    """Every station on the link sets the same rates, so they are watched and asked for again."""

    def __init__(self, rates_hz: Mapping[str, float]) -> None:
        self._rates_hz = rates_hz
        self._counts: Counter[str] = Counter()
        self._since_ns: dict[str, int] = {}
        self._asked_ns: dict[str, int] = {}
        self._heard_ns: dict[str, int] = {}

    def count(self, name: str, now_ns: int) -> None:
        """Note a message from the autopilot."""
        self._counts[name] += 1
        self._heard_ns[name] = now_ns

    def due(self, now_ns: int) -> list[Command]:
        """A command for each rate that has not been set, or is wrong."""
        wrong = [name for name in self._rates_hz if self._is_wrong(name, now_ns)]
        for name in wrong:
            self._asked_ns[name] = self._since_ns[name] = now_ns
            self._counts[name] = 0
        intervals = ((codec.message_id(name), 1e6 / self._rates_hz[name]) for name in wrong)
        return [Command(codec.SET_INTERVAL, interval) for interval in intervals]

    def _is_wrong(self, name: str, now_ns: int) -> bool:
        if name not in self._asked_ns:
            return True
        period_ns, waited_ns = to_ns(1 / self._rates_hz[name]), now_ns - self._asked_ns[name]
        if name not in self._heard_ns:
            return waited_ns >= _UNSEEN_NS
        if now_ns - self._heard_ns[name] > max(4 * period_ns, _GAP_NS):
            return waited_ns >= max(4 * period_ns, RETRY_NS)
        if (span_ns := now_ns - self._since_ns[name]) < max(5 * period_ns, _COUNTED_NS):
            return False
        self._since_ns[name] = now_ns
        return not 0.7 < self._counts.pop(name, 0) * period_ns / span_ns < 1.5
