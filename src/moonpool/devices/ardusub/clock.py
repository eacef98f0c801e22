"""The autopilot's time since boot, as stack time."""

from moonpool.signals import to_ns

MS, US = 1_000_000, 1_000
_WRAP = 2**32
_DRIFT = 2e-4
"""The most that two crystals differ. Assumed."""
_BACK_NS, _AHEAD_NS = to_ns(1.0), to_ns(60.0)
"""Datagrams can change places, and a link can catch up, but not by this much."""


class BootClock:
    """Keeps bounds on the offset between the clocks, which widen with drift.

    A TIMESYNC exchange bounds it on both sides, and the middle is used. Without one, as in a log,
    the quickest message lately is taken to have had no delay.
    """

    def __init__(self) -> None:
        self.reboots = 0
        self._low_ns: int | None = None
        self._high_ns: int | None = None
        self._bounded_ns = 0
        self._last: tuple[int, int] | None = None

    def synchronise(self, asked_ns: int, boot_ns: int, now_ns: int) -> None:
        """Take the answer to a TIMESYNC. If it contradicts the bounds, it replaces them."""
        self._widen(now_ns)
        low_ns, high_ns = asked_ns - boot_ns, now_ns - boot_ns
        known = self._low_ns is not None and self._low_ns <= high_ns
        if known and self._high_ns is not None and low_ns <= self._high_ns:
            low_ns, high_ns = max(low_ns, self._low_ns or 0), min(high_ns, self._high_ns)
        self._low_ns, self._high_ns = low_ns, high_ns

    def place(self, ticks: int, unit_ns: int, now_ns: int) -> int:
        """When a message with a 32-bit stamp was sent. Only milliseconds can set the clock."""
        if unit_ns == MS:
            self._follow(ticks, now_ns)
        if self._high_ns is None:
            return now_ns
        offset_ns = self._high_ns if self._low_ns is None else (self._low_ns + self._high_ns) // 2
        return now_ns + min(0, _nearest(ticks * unit_ns + offset_ns - now_ns, unit_ns))

    def _follow(self, boot_ms: int, now_ns: int) -> None:
        if self._last:
            step_ns = _nearest((boot_ms - self._last[0]) * MS, MS)
            if not -_BACK_NS < step_ns < now_ns - self._last[1] + _AHEAD_NS:
                self._low_ns = self._high_ns = None
                self.reboots += 1
        self._last = boot_ms, now_ns
        if self._high_ns is None:
            self._high_ns, self._bounded_ns = now_ns - boot_ms * MS, now_ns
        elif self._low_ns is None:
            self._widen(now_ns)
            self._high_ns += min(0, _nearest(now_ns - boot_ms * MS - self._high_ns, MS))

    def _widen(self, now_ns: int) -> None:
        drift_ns, self._bounded_ns = int(_DRIFT * (now_ns - self._bounded_ns)), now_ns
        if self._high_ns is not None:
            self._high_ns += drift_ns
        if self._low_ns is not None:
            self._low_ns -= drift_ns


def _nearest(difference_ns: int, unit_ns: int) -> int:
    """The same difference, less any whole turns of a 32-bit counter."""
    turn_ns = _WRAP * unit_ns
    return (difference_ns + turn_ns // 2) % turn_ns - turn_ns // 2
