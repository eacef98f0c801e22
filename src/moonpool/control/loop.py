"""What every control loop does: follow the supervisor's orders, its lease and the time-out."""

from dataclasses import replace

from moonpool.actuation.lease_guard import LeaseGuard
from moonpool.block import Block, Outputs
from moonpool.signals import Lease, Mode, Orders, Signal, to_ns


class ControlLoop(Block):
    """The base of the hovering, flight and ship controllers.

    `guard` is armed only in a loop that subscribes to the lease, because it drives actuators.
    """

    def __init__(self, guard: LeaseGuard, timeout_s: float) -> None:
        self.orders, self.guard = Orders(0, Mode.DISARMED), guard
        guard.timeout_ns = to_ns(timeout_s)

    @property
    def automatic(self) -> bool:
        """Whether the mode is one in which a control law is in charge."""
        return self.orders.mode not in (Mode.DISARMED, Mode.MANUAL)

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Orders):
            # An ascent is flown as one of the other modes, so no loop needs to know of it.
            flown = replace(signal, mode=signal.by, by=None) if signal.by else signal
            before, self.orders = self.orders, flown
            self.take_orders(before, now_ns)
            return []
        if neutral := self.expire(now_ns):
            return neutral
        if self.is_stale(signal, now_ns):
            return []
        if isinstance(signal, Lease):
            return self.lease_changed(now_ns) if self.guard.renew(signal, now_ns) else []
        return self.take(topic, signal, now_ns)

    def expire(self, now_ns: int) -> Outputs:
        """Trip the guard if it is overdue."""
        reason = self.guard.overdue(now_ns)
        return self.trip(reason, now_ns) if reason else []

    def trip(self, reason: str, now_ns: int) -> Outputs:
        """Stay in neutral until armed again. A subclass adds the commands that this needs."""
        self.guard.state = reason
        return []

    def is_stale(self, signal: Signal, now_ns: int) -> bool:
        """Whether an input is to be ignored for its age."""
        return self.guard.is_stale(signal, now_ns)

    def take_orders(self, before: Orders, now_ns: int) -> None:
        """React to `orders`, which have just replaced `before`."""

    def lease_changed(self, now_ns: int) -> Outputs:
        """React to the guard's arming or disarming."""
        return []

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        """Take any other input."""
        raise NotImplementedError
