"""What the console has heard of the stack, and the frame that it makes of that for a page."""

import math
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from moonpool import topics
from moonpool.console.advice import ranked
from moonpool.console.scene import Scene
from moonpool.frames import angles, compass_from_yaw
from moonpool.signals import (
    UNKNOWN,
    Battery,
    Health,
    Mode,
    Orders,
    Shape,
    Signal,
    State,
    Status,
    Thrust,
    Values,
)

STALE_S = 0.7
"""With a frame's period and the page's, stale data looks stale within a second."""
SHOWN = {
    "estimate": (topics.ESTIMATE, STALE_S),
    "reference": (topics.REFERENCE, STALE_S),
    "thrust": (topics.THRUST, STALE_S),
    "bottom": (topics.BOTTOM, STALE_S),
    "truth": (topics.TRUTH, STALE_S),
    "battery": (topics.BATTERY, 3.0),
    "mission": (topics.MISSION, 1.5),
    "ship": (topics.SHIP_STATE, 3.0),
    "advice": (topics.ADVICE, 10.0),
    "tether": (topics.TETHER_ESTIMATE, 3.0),
    "cable": (topics.TETHER_ESTIMATED_SHAPE, 3.0),
    "true_cable": (topics.TETHER_SHAPE, 5.0),
}
"""Each key of a frame: its topic, and the age at which it is stale, given how often it comes."""
LATEST = (topics.LEASE, topics.STATUS, *(topic for topic, _ in SHOWN.values()))
"""The topics of which only the newest message counts."""
_SENSOR_STALE_S = 2.0
_MOST_SENSORS = 64
_TRAIL_POINTS = 1800


class Telemetry:
    """Keeps the newest of each signal, so its size does not grow with the dive."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.scene: Scene = {}
        self.route: list[Any] = []
        """What the supervisor has ordered: east, north, up and altitude of each waypoint."""
        self.mission: list[Any] = []
        """The same of the last mission that was loaded here, or flown."""
        self.trail: deque[list[float | None]] = deque(maxlen=_TRAIL_POINTS)
        """East, north, depth and the bottom's depth, once a second."""
        self._clock, self._computer = clock, socket.gethostname()
        self._latest: dict[str, tuple[float, Any]] = {}
        self._sensors: dict[str, tuple[float, Health]] = {}
        self._trailed_s = -math.inf

    def hear(self, topic: str, signal: Signal, at_s: float) -> None:
        """Take a signal that arrived at a time of the clock."""
        if isinstance(signal, Orders):
            self.route = tidy([(*stop.position_m, stop.altitude_m) for stop in signal.route])
            self.mission = self.route if signal.mode is Mode.MISSION else self.mission
        elif not isinstance(signal, Health):
            self._latest[topic] = at_s, signal
        elif signal.name.startswith(topics.SENSOR) and (
            signal.name in self._sensors or len(self._sensors) < _MOST_SENSORS
        ):
            self._sensors[signal.name] = at_s, signal

    def forget(self) -> None:
        """Drop what was heard of a run that has ended."""
        self.route, self.mission = [], []
        for kept in (self.trail, self._latest, self._sensors):
            kept.clear()

    @property
    def mode(self) -> Mode | None:
        """As last heard."""
        return self._latest[topics.STATUS][1].mode if topics.STATUS in self._latest else None

    @property
    def stamp_ns(self) -> int | None:
        """The stack's time, if the supervisor has just been heard."""
        heard = (topic for topic in (topics.LEASE, topics.STATUS) if self._age_s(topic) < STALE_S)
        return max((self._latest[topic][1].stamp_ns for topic in heard), default=None)

    def frame(self) -> dict[str, Any]:
        """All that changes on the page, in people's units. Each part says whether it is stale."""
        frame: dict[str, Any] = {"sensors": self._sensor_rows(), "unmissed": self._unmissed}
        if topics.STATUS in self._latest:
            silent_s = min(self._age_s(topics.LEASE), self._age_s(topics.STATUS))
            stale = silent_s > STALE_S or self._age_s(topics.STATUS) > 3 * STALE_S
            frame["status"] = _status(self._latest[topics.STATUS][1]) | {"stale": stale}
        slowest_s = 1.5 * self.scene.get("period_s", 0.0)
        for key, (topic, stale_s) in SHOWN.items():
            if topic in self._latest:
                stale = self._age_s(topic) > max(stale_s, slowest_s)
                frame[key] = _shown(self._latest[topic][1]) | {"stale": stale}
        tidied: dict[str, Any] = tidy(frame)
        self._extend_trail(tidied)
        return tidied

    @property
    def _unmissed(self) -> bool:
        """Whether the stack is on another computer, and would not notice a link that was cut."""
        remote = self.scene.get("computer", self._computer) != self._computer
        return bool(remote and not self.scene["safety"]["require_operator"])

    def _age_s(self, topic: str) -> float:
        return self._clock() - self._latest.get(topic, (-math.inf,))[0]

    def _sensor_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": name.removeprefix(topics.SENSOR),
                "state": dict(health.details).get("state", ""),
                "used": dict(health.details).get("used") != "no",
                "level": int(health.level),
                "text": health.message,
                "stale": self._clock() - at_s > _SENSOR_STALE_S,
            }
            for name, (at_s, health) in sorted(self._sensors.items())
        ]

    def _extend_trail(self, frame: dict[str, Any]) -> None:
        here, bottom = frame.get("estimate"), frame.get("bottom", {"stale": True})
        if here and not here["stale"] and self._clock() - self._trailed_s >= 1.0:
            self._trailed_s = self._clock()
            sounding = None if bottom["stale"] else bottom.get("depth_m")
            self.trail.append([here["east"], here["north"], here["depth"], sounding])


def tidy(value: Any) -> Any:
    """For JSON: numbers to a tenth of a millimetre, and None for those that are not finite."""
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: tidy(inner) for key, inner in value.items()}
    return [tidy(inner) for inner in value] if isinstance(value, list | tuple) else value


def _status(status: Status) -> dict[str, Any]:
    return {
        "mode": status.mode.value,
        "cause": status.cause,
        "failsafe": status.failsafe,
        "lost": [a.name.removesuffix("_lost") for a in status.alarms if a.name.endswith("_lost")],
        "turns": status.tether_turns,
        "alarms": ranked(status.alarms),
    }


def _shown(signal: State | Thrust | Battery | Shape | Values) -> dict[str, Any]:
    if isinstance(signal, State):
        return _place(signal)
    if isinstance(signal, Thrust):
        return {"rows": list(zip(signal.names, signal.force_n, signal.throttle, strict=False))}
    if isinstance(signal, Battery):
        return {"volts": signal.voltage_v, "fraction": signal.fraction}
    if isinstance(signal, Shape):
        return {"points": signal.points_m[:: len(signal.points_m) // 200 + 1]}
    return {**signal.as_dict(), "label": signal.label}


def _place(state: State) -> dict[str, Any]:
    """What is not known is NaN, so that the page never shows a guess as a number."""
    east, north, up = state.position_m
    spread = state.pose_covariance
    heading = compass_from_yaw(angles(state.orientation)[2])
    values = {"east": east, "north": north, "depth": -up, "heading": heading}
    known = (spread[i] < UNKNOWN for i in (0, 7, 14, 35))
    return {
        **{k: v if sure else math.nan for (k, v), sure in zip(values.items(), known, strict=True)},
        "covariance": [f"{spread[i]:.3g}" for i in (0, 1, 7, 14)],  # too small to be rounded
        "speed": math.hypot(*state.velocity_mps[:2]),
    }
