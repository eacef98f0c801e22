"""The one interface between algorithms and runners."""

from typing import Any

from moonpool.signals import Signal

Outputs = list[tuple[str, Signal]]
"""Signals, each with its topic, in the order of publication."""


class Block:
    """A function of the sequence of calls that it is handed: no clock, no port, no ROS.

    A runner ticks every block once before anything else, so a block learns the time of its start
    from its first `tick`.
    """

    wake_ns: int | None = None
    """When the block next wants a tick. `tick` must move it on, or clear it."""

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        """Take a signal from one of the topics that the wiring gives this block."""
        return []

    def tick(self, now_ns: int) -> Outputs:
        """Act on the passing of time. `now_ns` may be later than `wake_ns`."""
        return []

    def configure(self, setup: Any) -> None:
        """Take the setup that this block was built with, after a change of settings."""

    def stop(self, now_ns: int) -> Outputs:
        """Give the last signals before the run ends, such as neutral thrust."""
        return []
