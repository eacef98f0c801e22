"""Waits for messages at a fraction of the executor's cost.

rclpy's executor builds a new wait set and a task for every message, which costs more than the
blocks do. This keeps one wait set, and leaves only services to the executor.
"""

from collections.abc import Iterable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.utilities import get_default_context

from moonpool.signals import to_ns

_MOST_ROUNDS = 20
"""A sensor's queue. A flood on one topic must not keep the blocks from their ticks."""


def _serve(subscription: Any) -> bool:
    """Take one message, and say whether there was one."""
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken:
        subscription.callback(taken[0])
    return bool(taken)


class Spinner:
    """Serves the subscriptions and services that some nodes have when it is told of them."""

    def __init__(self) -> None:
        self._context = get_default_context()
        self._guard = GuardCondition(None, None, self._context)
        self._executor = SingleThreadedExecutor()
        self.serve([])

    def serve(self, nodes: Iterable[Any]) -> None:
        """From now on, these nodes and no others."""
        for node in self._executor.get_nodes():
            self._executor.remove_node(node)
        self._subscriptions: list[Any] = []
        self._services: list[Any] = []
        for node in nodes:
            self._executor.add_node(node)
            self._subscriptions += node.subscriptions
            self._services += (service.handle for service in node.services)
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 1, 0, 0, len(self._services), 0, self._context.handle
        )

    def wake(self) -> None:
        """End the wait, from any thread."""
        self._guard.trigger()

    def spin(self, timeout_s: float) -> None:
        """Wait, then take a message from each subscription in turn, until none has any.

        With only one each, a topic that is faster than a busy process spins would stay a whole
        queue late, and the observer would steer by an old attitude.
        """
        wait_set = self._wait_set
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._guard.handle)
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        for service in self._services:
            wait_set.add_service(service)
        wait_set.wait(max(to_ns(timeout_s), 0))
        ready = [
            s for i, s in enumerate(self._subscriptions) if wait_set.is_ready("subscription", i)
        ]
        for _ in range(_MOST_ROUNDS):
            if not (ready := [s for s in ready if _serve(s) and s.qos_profile.depth > 1]):
                break
        if wait_set.get_ready_entities("service"):
            self._executor.spin_once(timeout_sec=0)

    def close(self) -> None:
        """Release the nodes."""
        self.serve([])
        self._executor.shutdown()
