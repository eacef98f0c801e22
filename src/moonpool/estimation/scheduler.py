"""When a control tick is due: on a ping, or a period after the last tick."""

from moonpool.config.site import Net
from moonpool.signals import to_ns

LEAST_GRACE_NS = 1_000_000
"""Lets a measurement that is due at the same instant as a tick arrive before it."""


class Scheduler:
    """Where pings come at the control rate, a tick waits a quarter period for the next one."""

    def __init__(self, rate_hz: float, net: Net | None) -> None:
        self._period_ns = to_ns(1 / rate_hz)
        paced = net is not None and to_ns(net.period_s) <= 1.2 * self._period_ns
        self._grace_ns = self._period_ns // 4 if paced else LEAST_GRACE_NS
        self._due_ns = 0

    def after_ping(self, now_ns: int) -> int:
        """The time of the next tick, if no ping comes first."""
        self._due_ns = now_ns + self._period_ns + self._grace_ns
        return self._due_ns

    def after_tick(self, now_ns: int) -> int:
        """The time of the next tick, after one with no ping. A late tick does not slow the rate."""
        if now_ns - self._due_ns > self._period_ns // 2:
            return self.after_ping(now_ns)
        self._due_ns += self._period_ns
        return self._due_ns
