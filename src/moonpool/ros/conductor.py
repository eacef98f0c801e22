"""Starts a run once its nodes have found each other, keeps its clock, and ends it."""

import json
import math
import time

from moonpool.errors import RunError
from moonpool.messages.codec import decode, encode
from moonpool.messages.store import msg, serialize
from moonpool.ros import transport
from moonpool.ros.shell import IDLE_S, Shell
from moonpool.runtime.barrier import Barrier, Progress
from moonpool.runtime.parts import PLANT_NODE
from moonpool.runtime.run_loop import START_NS
from moonpool.signals import Bytes, to_ns, to_s

_DISCOVERY_S = 90.0
_LOST_S = 1.0
_HUNG_S = 120.0
"""Long enough for a first compilation of the tether on a slow computer."""


class Conductor:
    """Each step of simulated time has two halves: every other node, and then the plant.

    So no measurement reaches a node before the time at which it arrives.
    """

    def __init__(self, shell: Shell) -> None:
        self._shell, node = shell, shell.node
        self._rate = float(shell.fixed("rate", 1.0)) or math.inf
        self._duration_s = float(shell.fixed("duration_s", 0.0)) or math.inf
        self._start_ns: int = shell.fixed("start_ns", START_NS)
        self._now_ns = self._turn_ns = 0
        self._barrier = Barrier(shell.hosts)
        self._moved_s = self._nudged_s = time.monotonic()
        self._reported_s: dict[str, float] = {}
        self._turn = transport.advertise(node, transport.TURN, transport.BYTES, transport.RELIABLE)
        if shell.simulated_time:
            self._clock = transport.advertise(
                node, "/clock", "rosgraph_msgs/msg/Clock", transport.RELIABLE
            )
        self._began_s: float | None = None
        # In real time the launcher says when it began, so that a restart here changes nothing.
        self._launched_ns: int = shell.fixed("launched_ns", shell.steady_ns())
        self._following = transport.listen(
            node, transport.PROGRESS, self._hear, transport.BYTES, transport.RELIABLE
        )

    @property
    def elapsed_s(self) -> float | None:
        """The seconds since the run began, or None before that."""
        if self._shell.mode == "vehicle":
            return to_s(self._shell.steady_ns() - self._launched_ns)
        if self._began_s is None:
            return None
        if self._shell.simulated_time:
            return to_s(self._now_ns - self._start_ns)
        return time.monotonic() - self._began_s

    def poll(self) -> float:
        """Move on if possible; the seconds until it is worth trying again."""
        if self._shell.mode != "vehicle" and self._began_s is None:
            self._begin()
        elif self._shell.simulated_time:
            return self._step()
        left_s = self._duration_s - (self.elapsed_s or 0.0)
        self._shell.finished = left_s <= 0
        return min(left_s, IDLE_S)

    def _hear(self, data: bytes) -> None:
        progress = Progress(**json.loads(decode(Bytes, data).data))
        self._barrier.report(progress)
        self._reported_s[progress.node] = time.monotonic()
        if progress.node == PLANT_NODE and progress.now_ns and not self._shell.simulated_time:
            self._began_s = time.monotonic() - to_s(self._shell.steady_ns() - progress.now_ns)

    def _begin(self) -> None:
        if absent := self._barrier.absent:
            if time.monotonic() - self._moved_s > _DISCOVERY_S:
                raise RunError(f"these nodes did not find the others: {', '.join(absent)}")
        elif self._shell.simulated_time:
            self._began_s = time.monotonic()
            self._set_clock(self._start_ns)
        else:
            self._give_turn(self._shell.steady_ns())

    def _step(self) -> float:
        barrier, now_s = self._barrier, time.monotonic()
        behind = set(barrier.behind(self._now_ns))
        if (
            behind - {PLANT_NODE}
            or barrier.in_flight()
            or (behind and self._turn_ns == self._now_ns)
        ):
            self._wait(behind, now_s)
        elif self._turn_ns < self._now_ns and PLANT_NODE in self._shell.hosts:
            self._give_turn(self._now_ns)
        elif (next_ns := barrier.wake_ns) is None or to_s(
            next_ns - self._start_ns
        ) > self._duration_s:
            self._shell.finished = True
        else:
            early_s = (self._began_s or 0.0) + to_s(next_ns - self._start_ns) / self._rate - now_s
            if early_s > 0:
                return min(early_s, IDLE_S)
            lost_s = max(-early_s - 1.0, 0.0)  # time that is lost is not made up
            self._began_s = (self._began_s or 0.0) + lost_s
            self._set_clock(next_ns)
        return IDLE_S

    def _wait(self, behind: set[str], now_s: float) -> None:
        if now_s - self._moved_s > _HUNG_S:
            raise RunError(
                f"the clock has waited {_HUNG_S:g} s for: {', '.join(behind) or 'a message'}"
            )
        if now_s - self._nudged_s > _LOST_S:
            if (
                not behind - {PLANT_NODE}
                and min(self._reported_s.values()) > self._nudged_s + IDLE_S
            ):
                self._barrier.give_up()
            self._nudged_s = now_s
            self._publish_clock()

    def _set_clock(self, now_ns: int) -> None:
        self._now_ns = now_ns
        self._moved_s = self._nudged_s = time.monotonic()
        self._publish_clock()

    def _publish_clock(self) -> None:
        self._clock.publish(serialize(msg.Clock(msg.Time(*divmod(self._now_ns, to_ns(1))))))

    def _give_turn(self, now_ns: int) -> None:
        self._turn_ns = now_ns
        self._turn.publish(encode(Bytes(str(now_ns).encode())))
