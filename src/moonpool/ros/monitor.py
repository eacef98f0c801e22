"""The monitor node: the run's conductor, a status line, markers and `/tf`."""

import importlib.util
import math
import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from moonpool import topics
from moonpool.frames import angles, compass_from_yaw
from moonpool.messages import markers
from moonpool.messages.codec import decode
from moonpool.ros import transport
from moonpool.ros.conductor import Conductor
from moonpool.ros.scene import offer_scene
from moonpool.ros.screen import say
from moonpool.ros.shell import Shell
from moonpool.signals import UNKNOWN, State, Status

_DRAW_S = 0.2
_OPENING_S = 1.0
"""Until ports have had time to open, there is nothing to say."""
_LOG_S = 5.0
"""Between status lines where they cannot overwrite each other."""


class Monitor(Shell):
    """Nothing on board depends on it."""

    def __init__(self, name: str, wake: Callable[[], None]) -> None:
        super().__init__(name, wake)
        self._conductor = Conductor(self)
        self._latest: dict[str, bytes] = {}
        for topic in (topics.ESTIMATE, topics.REFERENCE, topics.STATUS, topics.TETHER_SHAPE):
            transport.listen(self.node, topic, partial(self._keep, topic))
        self._markers = transport.advertise(
            self.node, "markers", markers.MARKERS_TYPE, transport.LATCHED
        )
        offer_scene(self)
        self._tf = None
        if importlib.util.find_spec("tf2_msgs"):
            self._tf = transport.advertise(self.node, "/tf", markers.TF_TYPE, transport.RELIABLE)
        self._draw_due_s = self._log_due_s = 0.0
        self._logged = ""

    def poll(self) -> float:
        if self._draw_due_s == math.inf:
            return _DRAW_S
        wait_s = self._conductor.poll()
        if time.monotonic() >= self._draw_due_s and not self.finished:
            self._draw_due_s = time.monotonic() + _DRAW_S
            self._draw()
        return min(wait_s, _DRAW_S)

    def stop(self) -> None:
        self._draw_due_s = math.inf
        if sys.stdout.isatty():
            say("\r\033[K")

    def _keep(self, topic: str, data: bytes) -> None:
        self._latest[topic] = data

    def _read(self, topic: str) -> Any:
        data = self._latest.get(topic)
        return data and decode(topics.describe(topic).signal, data)

    def _draw(self) -> None:
        estimate, reference = self._read(topics.ESTIMATE), self._read(topics.REFERENCE)
        if estimate and self._markers.get_subscription_count():
            cable = self._read(topics.TETHER_SHAPE)
            self._markers.publish(markers.markers(self.scenario, estimate, reference, cable))
        if estimate and self._tf:
            prefix = (self.node.get_namespace().strip("/") + "/").lstrip("/")
            self._tf.publish(markers.transform(estimate, prefix))
        if (elapsed_s := self._conductor.elapsed_s) is None or elapsed_s < _OPENING_S:
            return
        status = self._read(topics.STATUS)
        line = f"{elapsed_s:6.1f} s  {status_line(status, estimate, reference)}"
        mode = status.mode.value if status else ""
        if sys.stdout.isatty():
            say(f"\r\033[K{line[: shutil.get_terminal_size().columns - 1]}")
        elif time.monotonic() >= self._log_due_s or mode != self._logged:
            self._log_due_s, self._logged = time.monotonic() + _LOG_S, mode
            say(line + "\n")


def status_line(status: Status | None, estimate: State | None, reference: State | None) -> str:
    """Mode, place, error and alarms, in people's units."""
    words = [status.mode.value if status else "running"]
    if estimate and estimate.pose_covariance[0] < UNKNOWN:
        east, north, up = estimate.position_m
        heading = compass_from_yaw(angles(estimate.orientation)[2])
        words.append(f"E {east:+.2f} N {north:+.2f} depth {-up:.2f} m  {heading:05.1f}°")
        if reference and reference.stamp_ns == estimate.stamp_ns:
            words.append(f"off {math.dist(estimate.position_m, reference.position_m):.3f} m")
    alarms = (alarm.text for alarm in status.alarms) if status else ()
    return "  ".join([*words, "; ".join(dict.fromkeys(alarms))]).rstrip()
