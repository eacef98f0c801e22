"""A message from outside as a signal in stack time, with an account of those that are not."""

import math
import struct
import time
from collections import Counter, deque
from dataclasses import replace
from typing import Any

from rosbags.serde import SerdeError

from moonpool import topics
from moonpool.config.safety import GAMEPADS, Pilot
from moonpool.config.scenario import Scenario
from moonpool.config.sources import Source
from moonpool.devices.links.clock import DeviceClock
from moonpool.errors import InputError
from moonpool.messages import standard
from moonpool.messages.codec import BODY, decode, type_name
from moonpool.ros.screen import ERROR, say
from moonpool.sensors.component import Sensor
from moonpool.signals import (
    Battery,
    Fix,
    Flag,
    Health,
    Joystick,
    Level,
    Signal,
    Velocity,
    to_ns,
    to_s,
)

_COMPLAINT_S = 5.0
"""Also how long a problem is shown after it was last seen."""
_MOST_REASONS = 16
_AHEAD_S, _BEHIND_S, _FIX_BEHIND_S, _OTHER_CLOCK_S = 0.05, 0.18, 5.0, 60.0
"""How far stamps may be from their arrival before the clock is doubted. Assumed."""
_NO_VOLTAGE_V = 65.535
"""What MAVLink sends for a voltage that is not measured."""
_PAD_SHAPES = {(8, 11): "joy_node"} | {(6, n): "game_controller_node" for n in range(15, 23)}
"""The layout that a number of axes and of buttons gives away."""


class Inlet:
    """One subscription. On the vehicle it may be to another driver's topic, of another type."""

    def __init__(
        self, topic: str, scenario: Scenario, on_vehicle: bool, is_inside: bool = False
    ) -> None:
        self.topic, row = topic, topics.describe(topic)
        source = {str(k): v for k, v in scenario.topics.items()}.get(topic) if on_vehicle else None
        self._kind, own_type = row.signal, type_name(row.signal)
        self.is_foreign = source is not None
        self._source = source or Source(name="own")
        self.name = source.name if source else topic
        self.type_name = source.type if source and source.type else own_type
        is_fed = topic in standard.FEEDS.get(self.type_name, ())
        if not is_fed and self.type_name != own_type:
            known = [kind for kind, fed in standard.FEEDS.items() if topic in fed] or [own_type]
            raise InputError(f"topics.{topic}.type: cannot be read. Use one of {', '.join(known)}.")
        self._is_inside = is_inside
        self._converted = is_fed and not is_inside and (self.is_foreign or topic != topics.FIX)
        self._is_measured = any(topic == sensor.topic.name for sensor in Sensor.all())
        self._scenario = scenario
        self.used = 0
        self.dropped: Counter[str] = Counter()
        """The number of messages, by the reason."""
        self._problems: dict[str, tuple[float, str]] = {}
        self._quiet_until_s = 0.0
        self._clock = DeviceClock()
        self._ages_s: deque[float] = deque(maxlen=10)

    @property
    def is_awaited(self) -> bool:
        """Whether the vehicle file expects it from outside, and nothing has come."""
        return (self.is_foreign or self._is_measured) and not (self._is_inside or self.used)

    def signal(self, data: bytes) -> Signal:
        """`ValueError`, with the reason, if the message holds none."""
        try:
            signal: Signal = self._convert(data) if self._converted else decode(self._kind, data)
        except (SerdeError, struct.error, AssertionError, IndexError):
            raise ValueError("it is malformed") from None
        return signal if self._is_inside else self._as_meant(signal)

    def placed(self, signal: Signal, now_ns: int, by_wall_clock: bool) -> Signal:
        """A signal from outside, in stack time. It is counted as used."""
        self.used += 1
        if not (by_wall_clock and self._is_measured and signal.stamp_ns):
            return restamped(signal, now_ns, by_wall_clock)
        latest_ns = now_ns - to_ns(self._source.latency_s)
        if self._source.clock == "arrival":
            return replace(signal, stamp_ns=latest_ns)
        if self._source.clock == "computer" and self._trusts(signal.stamp_ns):
            return restamped(signal, now_ns, True)
        return replace(signal, stamp_ns=self._clock.place(to_s(signal.stamp_ns), latest_ns))

    def complain(self, error: ValueError) -> None:
        """Count a message that is dropped, and print why at most once in a few seconds."""
        reason = f"{error!s:.200}"
        if reason not in self.dropped and len(self.dropped) >= _MOST_REASONS:
            reason = "other reasons"
        self.dropped[reason] += 1
        self._note("dropped", f"{self.dropped.total()} dropped, the last because {reason}")
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + _COMPLAINT_S
            say(f"\nmoonpool: ignored a message on `{self.name}`: {error}\n", ERROR)

    def look_at_publishers(self, node: Any) -> None:
        """ROS delivers nothing from a publisher of another type, and does not say so."""
        offered = {end.topic_type for end in node.get_publishers_info_by_topic(self.name)}
        if others := sorted(offered - {self.type_name}):
            fix = f"Set topics.{self.topic}.type."
            self._note("type", f"it carries {others[0]}, not {self.type_name}. {fix}")

    def problems(self, within_s: float = _COMPLAINT_S) -> list[str]:
        """What has looked wrong lately."""
        now_s = time.monotonic()
        return [text for seen_s, text in self._problems.values() if now_s - seen_s < within_s]

    def health(self, now_ns: int) -> Health | None:
        """The counts and the problems, once there is anything to tell."""
        if not (self._problems or (self.used and self._is_measured)):
            return None
        problems = self.problems()
        counts = {"used": self.used, **{f"dropped: {k}": n for k, n in self.dropped.items()}}
        details = tuple((key, str(count)) for key, count in counts.items())
        message = f"{self.name}: {'; '.join(problems) or 'working'}"
        level = Level.WARN if problems else Level.OK
        return Health(now_ns, f"topic {self.topic}", level, message, details)

    def _note(self, about: str, text: str, lasts: bool = False) -> None:
        self._problems[about] = math.inf if lasts else time.monotonic(), text

    def _trusts(self, stamp_ns: int) -> bool:
        """Whether stamps are on this computer's clock. Late ones may be true, and so are kept."""
        age_s, key = to_s(time.time_ns() - stamp_ns), f"topics.{self.topic}"
        if not -_AHEAD_S <= age_s <= _OTHER_CLOCK_S:
            how = f"{abs(age_s):.3g} s {'ahead of' if age_s < 0 else 'behind'}"
            fix = f"Set the clocks alike, or {key}.clock: device."
            self._note("clock", f"its stamps are {how} this clock, and are corrected. {fix}")
        if (
            "clock" in self._problems
            and time.monotonic() - self._problems["clock"][0] < _COMPLAINT_S
        ):
            return False
        self._ages_s.append(age_s)
        limit_s = self._source.latency_s + (
            _FIX_BEHIND_S if self.topic == topics.FIX else _BEHIND_S
        )
        if len(self._ages_s) >= 3 and min(self._ages_s) > limit_s:
            fix = f"If its clock is behind, set {key}.clock: device. If it is late, set latency_s."
            self._note("late", f"its stamps are {min(self._ages_s):.2f} s old on arrival. {fix}")
        return True

    def _convert(self, data: bytes) -> Signal:
        density, source = self._scenario.site.water.density_kg_m3, self._source
        signal = standard.convert(self.topic, self.type_name, data, 0, density, source=source)
        if reason := standard.impossible(signal, self.type_name):
            raise ValueError(reason)
        if not self.used and (doubt := standard.doubt(self.topic, self.type_name, data, source)):
            self._note("axes", doubt, lasts=True)
        return signal

    def _as_meant(self, signal: Signal) -> Signal:
        fitted = self._scenario.vehicle.sensors
        if isinstance(signal, Battery):
            return _battery(signal)
        if isinstance(signal, Velocity) and fitted.velocity:  # A DVL claims far too little noise.
            least = fitted.velocity.noise_mps**2
            x, y, z = (variance and max(variance, least) for variance in signal.variance)
            return replace(signal, variance=(x, y, z))
        if isinstance(signal, Fix):
            name = signal.transponder.rpartition("/")[2]
            if name not in ("", BODY, topics.NODE, *(head.name for head in fitted.transponders)):
                raise ValueError(
                    f"its child frame {name!r:.40} is not {BODY} or a transponder. To take it as "
                    "the `fix` sensor, list the topic under topics.fix."
                )
            return replace(signal, transponder=name)
        if isinstance(signal, Joystick):
            self._compare_layout(signal, self._scenario.safety.pilot)
        return signal

    def _compare_layout(self, joystick: Joystick, pilot: Pilot) -> None:
        layout = _PAD_SHAPES.get((len(joystick.axes), len(joystick.buttons)), pilot.layout)
        if layout != pilot.layout and pilot.dead_man_button == GAMEPADS[pilot.layout][1]:
            self._note("layout", f"it looks like {layout}'s. Set safety.pilot.layout: {layout}.")


def _battery(battery: Battery) -> Battery:
    """Drivers mark what they do not know by a negative or absurd number, and some send per cent."""
    volts, fraction = battery.voltage_v, battery.fraction
    fraction = fraction / 100 if fraction > 1.5 else fraction
    return Battery(
        battery.stamp_ns,
        volts if volts > 0 and abs(volts - _NO_VOLTAGE_V) > 1e-4 else math.nan,
        struct.unpack("f", struct.pack("f", fraction))[0] if 0 <= fraction <= 1.5 else math.nan,
    )


def restamped(signal: Signal, now_ns: int, by_wall_clock: bool) -> Signal:
    """Convert another program's stamp, which is zero or on the wall clock, to stack time."""
    if isinstance(signal, Flag):
        return signal
    if not signal.stamp_ns:
        return replace(signal, stamp_ns=now_ns)
    if by_wall_clock:
        return replace(signal, stamp_ns=max(now_ns - (time.time_ns() - signal.stamp_ns), 1))
    return signal
