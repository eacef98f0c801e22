"""A ROS node around some blocks of the wiring."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration

from moonpool import topics
from moonpool.block import Block
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.messages.codec import decode, encode
from moonpool.ros import transport
from moonpool.ros.inlets import Inlet
from moonpool.ros.lines import Lines
from moonpool.ros.local_requests import Listener
from moonpool.ros.outlets import Outlets
from moonpool.ros.parameters import LiveParameters
from moonpool.ros.services import offer_services
from moonpool.ros.shell import IDLE_S, Shell
from moonpool.runtime import parts as layout
from moonpool.runtime.barrier import Progress, checksum
from moonpool.runtime.dispatcher import Dispatcher
from moonpool.runtime.parts import DRIVER_NODE, PLANT_NODE
from moonpool.signals import Bytes, Health, Level, Reply, Request, Signal, to_ns, to_s
from moonpool.supervision.axes_check import AxesCheck

_TUNABLE = ("observer", "controller", "supervisor", "thruster_driver")
_OUTLIVE_S = 0.5
"""An emulated device outlives its driver, so that the last command is seen to arrive."""
_FAREWELL_S = 1.0
"""The longest wait for the recorder to take the last of the journal."""
_REMINDER_S = 2.0
_ACCOUNT_S = 0.5


def _warm_up(plant: Block) -> None:
    """Step a spare plant. The cable's solver is compiled or loaded on its first step, which would
    otherwise stall the emulators in real time.
    """
    for time_s in (1.0, 1.5):
        plant.tick(to_ns(time_s))


class BlockNode(Shell):
    """On-board nodes start at once. The plant waits until all have found each other.

    Serial lines call in on their own threads, so every call to a block holds one lock.
    """

    def __init__(self, name: str, wake: Callable[[], None]) -> None:
        super().__init__(name, wake)
        own = [part for part in self.parts if part.node == name]
        if not own:
            raise InputError(
                f"{self.mode} has no node '{name}'. Use one of {', '.join(self.hosts)}."
            )
        if name == PLANT_NODE and self.scenario.tether and not self.simulated_time:
            _warm_up(own[0].build())
        self._lock = threading.RLock()
        self._outlets = Outlets(self)
        self._lines = Lines(self.scenario, self._from_line)
        self._dispatcher = Dispatcher(own, self._publish)
        self._start_ns: int | None = None
        self._stopped = False
        self._clock_ns = 0
        self._early_changes: list[tuple[Scenario, Mapping[str, Any]]] = []
        self._chores_due_s = self._report_due_s = self._outlive_s = self._leave_s = 0.0
        self._held: list[tuple[str, Signal, bytes]] | None = None
        self._replies: list[Reply] = []
        self._announce = self.fixed("restarted", False) and name != PLANT_NODE
        self._progress = Progress(name)
        self._reporter = transport.advertise(
            self.node, transport.PROGRESS, transport.BYTES, transport.RELIABLE
        )
        self._inside = {
            topic for host in self.hosts for topic in layout.published(self.parts, host)
        }
        self._accounted: list[Inlet] = []
        self._account_due_s = 0.0
        is_observer = name == "observer" and self.mode == "vehicle"
        self._axes = AxesCheck(self.scenario.vehicle) if is_observer else None
        self._subscriptions = [self._subscribe(t) for t in layout.subscribed(self.parts, name)]
        if name == PLANT_NODE:
            turn = transport.listen(
                self.node, transport.TURN, self._turn, transport.BYTES, transport.RELIABLE
            )
            self._subscriptions.append(turn)
        elif self.simulated_time:
            any_step = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=None)
            self._watcher = self.node.get_clock().create_jump_callback(
                any_step,
                post_callback=lambda _: self._advance(self.node.get_clock().now().nanoseconds),
            )
        if name in _TUNABLE:
            self._parameters = LiveParameters(self, self._configure)
        self._listener: Listener | None = None
        if name == "supervisor":
            offer_services(self.node, self._ask)
            self._listener = Listener(self.node.get_namespace(), self._ask)

    def poll(self) -> float:
        if self._listener:
            self._listener.serve()
        with self._lock:
            if self._stopped:
                return IDLE_S
            if not self.simulated_time and (self._start_ns or self.name != PLANT_NODE):
                with self._wire_first():
                    self._dispatcher.tick(self._now_ns())
            if time.monotonic() >= self._chores_due_s:
                self._chores()
            wait_s, wake_ns = self._chores_due_s - time.monotonic(), self._dispatcher.wake_ns
        if self._start_ns and self.name == PLANT_NODE and not self.simulated_time:
            self._lines.pull_plugs(to_s(self.steady_ns() - self._start_ns))
        if wake_ns is None or self.simulated_time:
            return wait_s
        return min(wait_s, to_s(wake_ns - self.steady_ns()))

    def stop(self) -> None:
        self._leave_s = time.monotonic() + _FAREWELL_S
        if self.name == PLANT_NODE and self.mode == "hil":
            self._outlive_s = time.monotonic() + _OUTLIVE_S
            self._leave_s += _OUTLIVE_S
        else:
            self._halt()

    def lingers(self) -> bool:
        if time.monotonic() < self._outlive_s:
            return True
        self._halt()
        return time.monotonic() < self._leave_s and not self._outlets.delivered

    def close(self) -> None:
        self._lines.close()
        if self._listener:
            self._listener.close()

    def _halt(self) -> None:
        with self._lock:
            if self._stopped:
                return
            self._stopped = True
            if self._start_ns:
                with self._wire_first():
                    self._dispatcher.stop(self._now_ns())
            self._outlets.record(self._dispatcher.take_steps())

    @contextmanager
    def _wire_first(self) -> Iterator[None]:
        """Thruster commands reach their ports before ROS, which could stall, is told anything."""
        self._held = [] if self.name == DRIVER_NODE else None
        try:
            yield
        finally:
            held, self._held = self._held, None
            for output in held or ():
                self._outlets.publish(*output)

    def _now_ns(self) -> int:
        """The time for a call to the blocks, which are started if this is the first."""
        now_ns = self._clock_ns if self.simulated_time else self.steady_ns()
        if self._start_ns is None:
            self._start_ns = now_ns
            self._dispatcher.start(now_ns)
            for scenario, changes in self._early_changes:
                self._dispatcher.configure(scenario, changes, now_ns)
            self._lines.open(self._dispatcher.parts)
        return now_ns

    def _subscribe(self, topic: str) -> Any:
        inlet = Inlet(topic, self.scenario, self.mode == "vehicle", topic in self._inside)
        if self.name == next(part.node for part in self.parts if topic in part.inputs):
            self._accounted.append(inlet)
        if inlet.is_foreign and topic in self._inside:
            raise InputError(f"topics.{topic}: a device measures this too. Remove one of them.")
        if topic in self._inside and topic != topics.HEALTH:
            self._progress.taken[topic] = 0
        take = partial(self._take, inlet)
        subscription = transport.listen(
            self.node, inlet.name, take, inlet.type_name, transport.taking(topic)
        )
        return subscription if topic in self._inside else None

    def _take(self, inlet: Inlet, data: bytes) -> None:
        topic, inside = inlet.topic, inlet.topic in self._inside
        try:
            signal = inlet.signal(data)
        except ValueError as error:
            inlet.complain(error)
            return
        with self._lock:
            if self.simulated_time and topic in self._progress.taken:
                self._progress.taken[topic] = checksum(data)
                self._clock_ns = max(self._clock_ns, signal.stamp_ns)  # it overtook the clock
            waiting = not self._clock_ns if self.simulated_time else self.name == PLANT_NODE
            if self._stopped or (waiting and not self._start_ns):
                return
            now_ns = self._now_ns()
            if not inside:  # a request's stamp is in stack time already
                wall = not self.simulated_time and topic != topics.REQUEST
                signal = inlet.placed(signal, now_ns, wall)
            if self._axes:
                self._axes.take(signal)
            with self._wire_first():
                self._dispatcher.deliver(topic, signal, now_ns, data if inside else None)
            if self.simulated_time:
                if self.name != PLANT_NODE:  # which waits for its turn
                    self._dispatcher.tick(now_ns)
                self._report()

    def _from_line(self, topic: str, make: Callable[[int], Signal]) -> None:
        with self._lock:
            if self._stopped:
                return
            now_ns, before_ns = self._now_ns(), self._dispatcher.wake_ns
            with self._wire_first():
                self._dispatcher.deliver(topic, make(now_ns), now_ns)
            after_ns = self._dispatcher.wake_ns
        if after_ns is not None and (before_ns is None or after_ns < before_ns):
            self.wake()

    def _ask(self, words: str, age_ns: int = 0) -> Reply | None:
        with self._lock:
            if self._stopped or not self._start_ns:
                return None
            self._replies.clear()
            now_ns = self._now_ns()
            request = Request(max(now_ns - age_ns, 1), words, words)  # zero would never be stale
            self._dispatcher.deliver(topics.REQUEST, request, now_ns)
            return self._replies[-1]

    def _configure(self, scenario: Scenario, changes: Mapping[str, Any]) -> None:
        with self._lock:
            if self._stopped:
                return
            if self._start_ns:
                self._dispatcher.configure(scenario, changes, self._now_ns())
            else:
                self._early_changes.append((scenario, changes))

    def _publish(self, topic: str, signal: Signal, data: bytes) -> None:
        self._lines.write(topic, signal)
        if self._held is None:
            self._outlets.publish(topic, signal, data)
        else:
            self._held.append((topic, signal, data))
        if isinstance(signal, Reply):
            self._replies = [signal]

    def _turn(self, data: bytes) -> None:
        self._advance(int(decode(Bytes, data).data))

    def _advance(self, clock_ns: int) -> None:
        with self._lock:
            if clock_ns and not self._stopped:
                self._clock_ns = max(self._clock_ns, clock_ns)
                self._dispatcher.tick(self._now_ns())
                self._report()

    def _chores(self) -> None:
        self._chores_due_s = time.monotonic() + IDLE_S
        self._outlets.record(self._dispatcher.take_steps())
        if self._announce and self._outlets.heard([topics.HEALTH]):
            self._announce = False
            started = Health(self.steady_ns(), self.name, Level.OK, topics.NODE_STARTED)
            self._outlets.publish(topics.HEALTH, started, encode(started))
        if not self.simulated_time and time.monotonic() >= self._account_due_s:
            self._account()
        if not self._progress.ready:
            found = all(s.get_publisher_count() for s in self._subscriptions if s)
            self._progress.ready = found and self._outlets.heard()
            self._report_due_s = 0.0
        if self.mode != "vehicle" and time.monotonic() >= self._report_due_s:
            self._report_due_s = 0.0 if self.simulated_time else time.monotonic() + _REMINDER_S
            self._report()

    def _account(self) -> None:
        """Report on the topics from outside. Of the nodes that take one, the first does."""
        self._account_due_s, now_ns = time.monotonic() + _ACCOUNT_S, self.steady_ns()
        for inlet in self._accounted:
            if inlet.is_awaited:
                inlet.look_at_publishers(self.node)
        reports = [inlet.health(now_ns) for inlet in self._accounted]
        reports.append(self._axes.health(now_ns) if self._axes else None)
        for health in filter(None, reports):
            self._outlets.publish(topics.HEALTH, health, encode(health))

    def _report(self) -> None:
        progress = self._progress
        progress.now_ns, progress.wake_ns = self._clock_ns, self._dispatcher.wake_ns
        progress.sent = self._outlets.sent
        self._reporter.publish(encode(Bytes(json.dumps(vars(progress)).encode())))
