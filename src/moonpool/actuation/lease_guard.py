"""The guard between the supervisor's lease and anything that moves the vehicle."""

from moonpool.signals import Lease, Signal
from moonpool.topics import DRIVE_ARMED, DRIVE_READY, DRIVE_WAITING


class LeaseGuard:
    """Arms only when it sees the lease go from disarmed to armed.

    So after a time-out or a restart nothing moves, whatever is sent, until someone arms again.
    `feed` names another input that must stay fresh, if there is one. The owner sets `timeout_ns`,
    and trips the guard by setting `state` to the reason.
    """

    def __init__(self, feed: str = "", state: str = DRIVE_WAITING) -> None:
        self._feed, self.state = feed, state
        self.timeout_ns = self.fed_ns = self._lease_ns = 0

    @property
    def armed(self) -> bool:
        """Whether anything may move."""
        return self.state == DRIVE_ARMED

    @property
    def deadline_ns(self) -> int:
        """When the guard trips, if nothing more comes."""
        return min(self._lease_ns, self.fed_ns if self._feed else self._lease_ns) + self.timeout_ns

    def is_stale(self, signal: Signal, now_ns: int) -> bool:
        """Whether a signal is too old to obey, or as far in the future."""
        return abs(now_ns - signal.stamp_ns) >= self.timeout_ns

    def renew(self, lease: Lease, now_ns: int) -> bool:
        """Take a lease, and say whether that changed the state."""
        before, self._lease_ns = self.state, min(lease.stamp_ns, now_ns)
        if not lease.armed:
            self.state = DRIVE_READY
        elif self.state == DRIVE_READY:
            self.state, self.fed_ns = DRIVE_ARMED, now_ns
        return self.state != before

    def feed(self, signal: Signal, now_ns: int) -> None:
        """Take the other input."""
        self.fed_ns = min(signal.stamp_ns, now_ns)

    def overdue(self, now_ns: int) -> str:
        """The reason to trip now, or nothing."""
        if not self.armed or now_ns < self.deadline_ns:
            return ""
        if now_ns - self._lease_ns >= self.timeout_ns:
            return "the supervisor's lease ran out"
        return f"the {self._feed} went stale"
