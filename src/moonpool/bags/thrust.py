"""The thruster commands in another program's bag."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError

from moonpool.bags.foreign import MAX_STAMP_SKEW_S
from moonpool.bags.mcap import DAMAGE
from moonpool.bags.reader import Contents, read_bag
from moonpool.config.vehicle import Vehicle
from moonpool.errors import InputError
from moonpool.messages.store import deserialize, stamp_of
from moonpool.physics.thruster import Curve
from moonpool.signals import Thrust, to_ns

NEUTRAL_US, FULL_US = 1500.0, 400.0
"""The pulse widths of Blue Robotics' speed controllers."""
_TYPES = re.compile(r"sensor_msgs/msg/JointState|std_msgs/msg/(Float|U?Int)(16|32|64)MultiArray")
_NAMED = re.compile(r"thrust|throttle|pwm|motor", re.IGNORECASE)


def thrust_topic(path: Path, contents: Contents, given: str | None) -> str:
    """The topic of the commands: the one given, or else the only one whose name suggests them."""
    able = [t.name for t in contents.topics if t.count and _TYPES.fullmatch(t.type_name)]
    found = [name for name in able if name.lstrip("/") == (given or "thrust").lstrip("/")]
    if given is None:
        found = found or list(filter(_NAMED.search, able))
    if len(found) != 1:
        problem = (
            f"the thruster commands could be {' or '.join(map(repr, found))}"
            if found
            else f"has no thruster commands{f' on {given!r}' if given else ''}"
        )
        raise InputError(
            f"{path}: {problem}. Name a JointState, or an array with a number for each thruster, "
            f"with --map thrust=TOPIC. It holds:\n{contents.listing()}"
        )
    return found[0]


def thruster_names(path: Path, topic: str) -> tuple[str, ...]:
    """The names in the topic's first message. An array has none."""
    for _, type_name, _, data in read_bag(path, [topic]):
        return tuple(getattr(_message(data, type_name), "name", ()))
    return ()


class ForeignThrust:
    """Iterates over a topic's commands, in the order of the vehicle's thrusters.

    A `JointState` gives throttles in `position`, or else newtons in `effort`. An array gives
    throttles from -1 to 1, or pulse widths in µs.
    """

    def __init__(self, path: Path, topic: str, vehicle: Vehicle) -> None:
        self._path, self._topic, self._names = path, topic, vehicle.thruster_names
        self._curves = [Curve(model) for model in vehicle.models]
        self._counts: Counter[str] = Counter()

    def __iter__(self) -> Iterator[Thrust]:
        self._counts.clear()
        for _, type_name, log_ns, data in read_bag(self._path, [self._topic]):
            message = _message(data, type_name)
            throttle = () if message is None else self._throttles(message)
            if not throttle:
                self._counts["rejected as damaged or not finite"] += 1
                continue
            stamp_ns = stamp_of(message) if hasattr(message, "header") else log_ns
            if not stamp_ns or abs(stamp_ns - log_ns) > to_ns(MAX_STAMP_SKEW_S):
                stamp_ns = log_ns
            forces = (curve.command(x) for curve, x in zip(self._curves, throttle, strict=True))
            yield Thrust(stamp_ns, self._names, tuple(forces), throttle)

    def report(self) -> str:
        """For people, after reading."""
        counts = ", ".join(f"{count} {what}" for what, count in self._counts.items())
        return f"thrust: from {self._topic!r}, {counts}"

    def _throttles(self, message: Any) -> tuple[float, ...]:
        """Empty if a value is not finite."""
        newtons = False
        if hasattr(message, "data"):
            values = [float(x) for x in message.data]
        else:
            newtons = not len(message.position) or (
                any(message.effort) and not any(message.position)
            )
            values = [float(x) for x in (message.effort if newtons else message.position)]
            values = self._ordered(list(message.name), values)
        if len(values) != len(self._names):
            raise self._error(f"has {len(values)} values, for {len(self._names)} thrusters")
        if not all(map(math.isfinite, values)):
            return ()
        if not newtons and max(map(abs, values)) <= 1 + 1e-6:
            self._counts["as throttles"] += 1
            return tuple(values)
        if newtons:
            self._counts["as newtons"] += 1
            return tuple(c.throttle(x) for c, x in zip(self._curves, values, strict=True))
        if all(not x or abs(x - NEUTRAL_US) <= 1.75 * FULL_US for x in values):
            self._counts[f"as pulse widths of {NEUTRAL_US:g} ± {FULL_US:g} µs"] += 1
            # A width of zero is no pulse at all.
            return tuple(min(max((x - NEUTRAL_US) / FULL_US, -1), 1) if x else 0.0 for x in values)
        raise self._error(
            f"holds {max(values, key=abs):g}, which is neither a throttle from -1 to 1 nor a pulse "
            "width in µs. Newtons go in a JointState's effort"
        )

    def _ordered(self, names: list[str], values: list[float]) -> list[float]:
        if not names or len(names) != len(values):
            return values
        if missing := [name for name in self._names if name not in names]:
            raise self._error(f"names {', '.join(map(repr, names))}, but no {missing[0]!r}")
        return [values[names.index(name)] for name in self._names]

    def _error(self, problem: str) -> InputError:
        return InputError(
            f"{self._path}: {self._topic!r} {problem}. Check --vehicle and --map thrust=TOPIC."
        )


def _message(data: bytes, type_name: str) -> Any:
    try:
        return deserialize(data, type_name)
    except (*DAMAGE, SerdeError, AssertionError):
        return None
