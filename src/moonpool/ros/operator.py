"""An operator's end of a running stack."""

import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from moonpool import topics
from moonpool.errors import InputError, RunError
from moonpool.messages.codec import decode, encode
from moonpool.ros.environment import discovery, real_time_profile, require_ros
from moonpool.signals import Flag, Reply, Request, Status

_NAMESPACE = re.compile(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", re.ASCII)
_STEP_S = 0.05
_MATCHING_S = 0.005
_PROMPT_S = 0.1
"""A supervisor that has not yet found this node answers in vain, so it is soon asked again."""
_REPEAT_S = 1.0
_ALWAYS_SAFE = ("disarm", "stop")


@contextmanager
def connect(namespace: str, peers: str, wait_s: float) -> Iterator["Operator"]:
    """Join the ROS graph. `wait_s` is the patience of each request."""
    os.environ.update(discovery(peers))
    with joined(f"operator_{uuid.uuid4().hex[:8]}", namespace) as node:
        yield Operator(node, wait_s)


@contextmanager
def joined(name: str, namespace: str) -> Iterator[Any]:
    """A node that takes its data by UDP, so that its death cannot stall another."""
    if not _NAMESPACE.fullmatch(namespace):
        raise InputError(f"--namespace {namespace}: not a ROS name. Write it like rov or sea/rov.")
    require_ros()
    os.environ.update(real_time_profile(opened=True))
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(
        args=["--ros-args", "--disable-external-lib-logs"],
        signal_handler_options=SignalHandlerOptions.NO,
    )
    node = rclpy.create_node(
        name,
        namespace="/" + namespace.strip("/"),
        enable_rosout=False,
        start_parameter_services=False,
    )
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()


class Operator:
    """Makes requests, and hears topics while it waits."""

    def __init__(self, node: Any, wait_s: float) -> None:
        from moonpool.ros import transport
        from moonpool.ros.spinner import Spinner

        self._node, self._wait_s = node, wait_s
        self._listen = partial(transport.listen, node)
        self._spinner = Spinner()
        self._requests = transport.advertise(node, topics.REQUEST)
        self._heartbeats = transport.advertise(node, topics.OPERATOR)
        self._status: tuple[float, Status] | None = None
        self._tag = ""
        self._reply: Reply | None = None
        self.follow(topics.STATUS, self._hear_status)
        self.follow(topics.REPLY, self._hear_reply)

    def follow(self, topic: str, take: Callable[[Any], None]) -> None:
        """Have each signal of a topic handed to `take`."""

        def read(data: bytes) -> None:
            with suppress(ValueError):
                take(decode(topics.describe(topic).signal, data))

        self._listen(topic, read)
        self._spinner.serve([self._node])

    def publisher(self, topic: str) -> Any:
        """The rclpy publisher of a topic, which takes encoded signals."""
        from moonpool.ros import transport

        return transport.advertise(self._node, topic)

    def spin(self, seconds: float, done: Callable[[], object] = lambda: False) -> None:
        """Hear what comes, for a time or until `done`."""
        end_s = time.monotonic() + seconds
        while not done() and (left_s := end_s - time.monotonic()) > 0:
            self._spinner.spin(min(left_s, _STEP_S))

    def heartbeat(self, watching: bool) -> None:
        """Say that an operator is there, or is leaving on purpose."""
        self._heartbeats.publish(encode(Flag(watching)))

    def await_stack(self) -> None:
        """`RunError` unless the supervisor is heard."""
        self.spin(self._wait_s, lambda: self._status)
        if self._status is None:
            raise self._silence()

    def ask(self, words: str) -> str:
        """The mode after a request. `RunError` if it is refused, or if nothing answers."""
        self._tag, self._reply = uuid.uuid4().hex[:8], None
        end_s = time.monotonic() + self._wait_s
        while self._reply is None and (left_s := end_s - time.monotonic()) > 0:
            if not self._requests.get_subscription_count():
                self.spin(min(_MATCHING_S, left_s))
            elif self._in_touch():
                self._send(self._tag, words)
                self.spin(min(_REPEAT_S, left_s), lambda: self._reply)
            elif words in _ALWAYS_SAFE:
                self._send(self._tag, words)
                self.spin(min(_PROMPT_S, left_s), lambda: self._reply)
            else:  # the supervisor follows any request with its status, and so with its time
                self._send("clock", "ping")
                self.spin(min(_PROMPT_S, left_s), lambda: self._reply or self._in_touch())
        if self._reply is None:
            raise self._silence()
        if not self._reply.accepted:
            raise RunError(self._reply.message)
        return self._reply.message

    def _in_touch(self) -> bool:
        return self._status is not None and time.monotonic() - self._status[0] < 2 * _STEP_S

    def _send(self, tag: str, words: str) -> None:
        """Stamped by the stack's own clock, so that it expires if a link holds it up."""
        stamp_ns = self._status[1].stamp_ns if self._status and tag == self._tag else 0
        self._requests.publish(encode(Request(stamp_ns, tag, words)))

    def _hear_status(self, status: Status) -> None:
        self._status = time.monotonic(), status

    def _hear_reply(self, reply: Reply) -> None:
        if reply.tag == self._tag:
            self._reply = reply

    def _silence(self) -> RunError:
        where = (
            f"in namespace {self._node.get_namespace()} of ROS domain "
            f"{os.environ.get('ROS_DOMAIN_ID') or 0} within {self._wait_s:g} s"
        )
        if self._status:
            return RunError(
                f"the stack is heard, but did not reply {where}, and may or may not have obeyed. "
                "If it is on another computer, launch it with peers:=ADDRESS of this one."
            )
        others = {
            ns for name, ns in self._node.get_node_names_and_namespaces() if name == "supervisor"
        }
        if others := others - {self._node.get_namespace()}:
            return RunError(
                f"no stack answers {where}. Try --namespace {' or '.join(sorted(others))}."
            )
        return RunError(
            f"no stack answers {where}. Start one with `moonpool launch`; for one on another "
            "computer, add --peers ADDRESS."
        )
