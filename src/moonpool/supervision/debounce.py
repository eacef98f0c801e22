"""A condition that must persist before it counts."""

from moonpool.signals import to_ns


class Debounce:
    """Turns on once a condition has held for `on_s`, and off once it has not for `off_s`."""

    def __init__(self, on_s: float, off_s: float = 0.0) -> None:
        self._wait_ns = {True: to_ns(on_s), False: to_ns(off_s)}
        self._since_ns: int | None = None
        self.on = False

    def update(self, condition: bool, now_ns: int) -> bool:
        """Take the condition as it is now, and give `on`."""
        if condition == self.on:
            self._since_ns = None
            return self.on
        if self._since_ns is None:
            self._since_ns = now_ns
        if now_ns - self._since_ns >= self._wait_ns[condition]:
            self.on, self._since_ns = condition, None
        return self.on
