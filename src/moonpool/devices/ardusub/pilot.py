"""Notice a pilot, whose station writes to the same channels as moonpool does."""

from collections import deque
from typing import Any

from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.mixer import NEUTRAL, NEUTRAL_US, SPAN_US
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.signals import to_ns

_MEMORY_NS = to_ns(1.0)
"""A channel that ArduSub reports was set within this time, if moonpool set it."""
_MOVED_NS, _PRESENT_NS, _QUIET_NS = to_ns(1.0), to_ns(2.5), to_ns(1.5)
_GAIN = 0.5
"""ArduSub scales a joystick by its gain, which is this until the pilot changes it."""
_IDLE_ECHOES = 3
_IDLE = (
    "a pilot's joystick is idle on the link. It keeps ArduSub's pilot failsafe fed, so that would "
    "not disarm if moonpool failed, and it dilutes moonpool's thrust. Disable it"
)
_FED = (
    "ArduSub's pilot failsafe does not trip while moonpool is silent. Either an idle joystick "
    "keeps it fed, or the firmware lacks it, as the simulator of 4.5 does"
)


class PilotWatch:
    """A router may pass a station's messages to the autopilot alone.

    So the channels that ArduSub reports are watched too, for values that moonpool did not send.
    """

    def __init__(self, device: ArduSub) -> None:
        self._device = device
        self._sent: deque[tuple[int, tuple[int, ...]]] = deque()
        self._idle_echoes: deque[int] = deque(maxlen=_IDLE_ECHOES)
        self._moved_until_ns = self._idle_until_ns = self._fed_until_ns = 0
        self.is_obeyed = False
        """Whether ArduSub has reported moonpool's channels since `begin`."""

    def has_moved(self, now_ns: int) -> bool:
        """Whether a stick has been off centre lately."""
        return now_ns < self._moved_until_ns

    def advice(self, now_ns: int) -> str:
        """A warning of a joystick that is not being flown, or nothing."""
        if now_ns < self._idle_until_ns:
            return _IDLE
        return _FED if now_ns < self._fed_until_ns else ""

    def begin(self) -> None:
        """moonpool starts to send. Until its values show, the channels hold older ones."""
        self.is_obeyed = False

    def sent(self, channels_us: tuple[int, ...], now_ns: int) -> None:
        """Note an override of moonpool's."""
        self._sent.append((now_ns, channels_us))
        while now_ns - self._sent[0][0] > _MEMORY_NS:
            self._sent.popleft()

    def overhear(self, message: Message, now_ns: int) -> None:
        """Take a message that is not the autopilot's."""
        device, fields = self._device, message.fields
        if message.system != device.system or message.component == device.component:
            return
        if message.name == "MANUAL_CONTROL" and fields.target == device.autopilot_system:
            sticks = fields.x, fields.y, 2 * (fields.z - 500), fields.r, fields.s, fields.t
            self._note(max(map(abs, sticks)) > 1000 * device.stick_dead_zone, now_ns)
        elif message.name == "RC_CHANNELS_OVERRIDE":
            given = [us for us in codec.numbered(fields, "chan", 6) if us not in (0, codec.LEAVE)]
            self._note(self._is_off_centre(given), now_ns)

    def echo(self, fields: Any, now_ns: int) -> None:
        """Take RC_CHANNELS, while moonpool is sending."""
        channels_us = codec.numbered(fields, "chan", 6)
        if any(channels_us == ours for _, ours in reversed(self._sent)):
            self.is_obeyed = True
        elif self.is_obeyed:
            columns = zip(channels_us, *(ours for _, ours in self._sent), strict=True)
            theirs = [us for us, *ours in columns if us not in ours]
            if self._is_off_centre(theirs):
                self._note(True, now_ns)
            elif not self._is_off_centre(list(channels_us)) and self._sent[-1][1] != NEUTRAL:
                self._idle_echoes.append(now_ns)
                if sum(now_ns - ns < _MEMORY_NS for ns in self._idle_echoes) == _IDLE_ECHOES:
                    self._note(False, now_ns)

    def heartbeat(self, fields: Any, now_ns: int) -> None:
        """Take the autopilot's. With no input at all, it says that a failsafe has tripped."""
        if not self._sent or now_ns - self._sent[-1][0] > _QUIET_NS:
            is_fed = fields.system_status == codec.STANDBY
            self._fed_until_ns = now_ns + _PRESENT_NS if is_fed else 0
        elif self._fed_until_ns:
            self._fed_until_ns = now_ns + _PRESENT_NS  # It cannot be told while moonpool sends.

    def _is_off_centre(self, channels_us: list[int]) -> bool:
        most_us = self._device.stick_dead_zone * _GAIN * SPAN_US
        return any(abs(us - NEUTRAL_US) > most_us for us in channels_us)

    def _note(self, moved: bool, now_ns: int) -> None:
        if moved:
            self._moved_until_ns = now_ns + _MOVED_NS
        else:
            self._idle_until_ns, self._fed_until_ns = now_ns + _PRESENT_NS, 0
