"""A message from outside as a signal in stack time."""

import struct
import time
from dataclasses import replace

from rosbags.serde import SerdeError

from moonpool import topics
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.messages import standard
from moonpool.messages.codec import decode, type_name
from moonpool.ros.screen import ERROR, say
from moonpool.signals import Flag, Signal

_COMPLAINT_S = 5.0


class Inlet:
    """One subscription. On the vehicle it may be to another driver's topic, of another type."""

    def __init__(self, topic: str, scenario: Scenario, on_vehicle: bool) -> None:
        self.topic, row = topic, topics.describe(topic)
        source = {str(k): v for k, v in scenario.topics.items()}.get(topic) if on_vehicle else None
        self._kind, own_type = row.signal, type_name(row.signal)
        self.is_foreign = source is not None
        self.name = source.name if source else topic
        self.type_name = source.type if source and source.type else own_type
        self._converted = source is not None and topic in standard.FEEDS.get(self.type_name, ())
        if not self._converted and self.type_name != own_type:
            known = [kind for kind, fed in standard.FEEDS.items() if topic in fed] or [own_type]
            raise InputError(f"topics.{topic}.type: cannot be read. Use one of {', '.join(known)}.")
        self._quiet_until_s = 0.0
        self._density = scenario.site.water.density_kg_m3

    def signal(self, data: bytes) -> Signal:
        """`ValueError`, with the reason, if the message holds none."""
        try:
            if self._converted:
                return standard.convert(self.topic, self.type_name, data, 0, self._density)
            signal: Signal = decode(self._kind, data)
        except (SerdeError, struct.error, AssertionError) as error:
            raise ValueError(f"it is malformed ({error})") from None
        return signal

    def complain(self, error: ValueError) -> None:
        """Print why a message was ignored, at most once in a few seconds."""
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + _COMPLAINT_S
            say(f"\nmoonpool: ignored a message on `{self.name}`: {error}\n", ERROR)


def restamped(signal: Signal, now_ns: int, by_wall_clock: bool) -> Signal:
    """Convert another program's stamp, which is zero or on the wall clock, to stack time."""
    if isinstance(signal, Flag):
        return signal
    if not signal.stamp_ns:
        return replace(signal, stamp_ns=now_ns)
    if by_wall_clock:
        return replace(signal, stamp_ns=max(now_ns - (time.time_ns() - signal.stamp_ns), 1))
    return signal
