"""Taking the vehicle from the autopilot or its pilot, flying it, and giving it back."""

from collections import deque
from enum import Enum, auto
from typing import Any

from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.mixer import NEUTRAL, Motors
from moonpool.devices.ardusub.pilot import PilotWatch
from moonpool.devices.ardusub.requests import Command
from moonpool.devices.ardusub.session import Session
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.signals import Numbers, to_ns

_OVERRIDE_NS = to_ns(1 / 30)
"""Out of step with a joystick's 25 Hz, so that the joystick shows in the reported channels."""
_NEUTRAL_NS = to_ns(0.3)
"""ArduSub arms whatever its channels hold, and even if its pilot failsafe has already tripped."""
_START_NS, _END_NS = to_ns(3.0), to_ns(1.2)
_RECENT_NS, _STRAY_NS, _STRAY = to_ns(1.0), to_ns(0.3), 0.15
"""A throttle beyond all recent commands by so much, for so long, is not moonpool's. Assumed."""
_MANUAL = Command(codec.SET_MODE, (1, codec.MANUAL))
_ARM, _DISARM = Command(codec.ARM, (1,)), Command(codec.ARM, (0,))


class Phase(Enum):
    """Overrides are sent in every phase but the first, and are neutral unless flying."""

    IDLE = auto()
    NEUTRAL = auto()
    ARMING = auto()
    FLYING = auto()
    DISARMING = auto()


class Handover:
    """While idle it sends nothing, so that a pilot can fly and the pilot failsafe can act."""

    def __init__(self, device: ArduSub, motors: Motors, write: codec.Writer, session: Session):
        self._device, self._motors, self._write, self.session = device, motors, write, session
        self.pilot, self.phase = PilotWatch(device), Phase.IDLE
        self.fault = ""
        """Why it last gave up the vehicle, unless it was told to."""
        self.due_ns: int | None = None
        """When the next override is to be sent."""
        self._channels_us: tuple[int, ...] = NEUTRAL
        self._recent: deque[tuple[int, Numbers]] = deque()
        self._since_ns = self._commanded_ns = self._followed_ns = 0

    @property
    def in_control(self) -> bool:
        """Whether it has the vehicle, or is taking it."""
        return self.phase not in (Phase.IDLE, Phase.DISARMING)

    def begin(self, now_ns: int) -> None:
        """Stream neutral; then select MANUAL, and arm."""
        self.fault, self._commanded_ns = "", now_ns
        self.pilot.begin()
        self.session.commands.urge(None)
        self._enter(Phase.NEUTRAL, now_ns)

    def end(self, fault: str, now_ns: int) -> None:
        """Stream neutral, and disarm."""
        if self.in_control:
            self.fault = fault
            self.session.commands.urge(_DISARM)
            self._enter(Phase.DISARMING, now_ns)

    def give_up(self, fault: str, now_ns: int) -> None:
        """Leave the vehicle to whoever has it. A last neutral goes, since a channel holds."""
        if self.phase is not Phase.IDLE:
            self.fault = fault if self.in_control else self.fault
            self.session.commands.urge(None)
            self._enter(Phase.IDLE, now_ns)

    def command(self, throttles: Numbers, now_ns: int) -> None:
        """Take finite throttles, in the vehicle's order."""
        self._commanded_ns = now_ns
        if self.phase is Phase.FLYING:
            self._channels_us, self.due_ns = self._motors.channels_us(throttles), now_ns
            self._recent.append((now_ns, throttles))
            while now_ns - self._recent[0][0] > _RECENT_NS:
                self._recent.popleft()

    def heartbeat(self, now_ns: int) -> None:
        """Act on the session's latest heartbeat."""
        session = self.session
        ours = session.armed and session.heartbeat.custom_mode == codec.MANUAL
        if self.phase is Phase.ARMING and ours:
            self._enter(Phase.FLYING, now_ns)
        elif self.phase is Phase.FLYING and not ours:
            what = f"put into {session.mode}" if session.armed else "disarmed"
            self.give_up(f"ArduSub was {what} from elsewhere{session.last_words(now_ns)}", now_ns)

    def acknowledged(self, fields: Any, now_ns: int) -> None:
        """Take a COMMAND_ACK that is meant for moonpool."""
        command = self.session.commands.answered(fields.command)
        if command == _DISARM and self.phase is Phase.DISARMING:
            if fields.result == codec.ACCEPTED:
                self.give_up("", now_ns)
        elif command in (_MANUAL, _ARM) and self.in_control and fields.result != codec.ACCEPTED:
            what = "arm" if command == _ARM else "enter MANUAL"
            self.end(f"ArduSub refused to {what}{self.session.last_words(now_ns)}", now_ns)
        elif command == _MANUAL and self.phase is Phase.ARMING:
            self.session.commands.urge(_ARM)

    def outputs(self, throttles: Numbers, now_ns: int) -> None:
        """Take what the motors got. Less than was asked for can be the current limiter."""
        columns = zip(throttles, *(asked for _, asked in self._recent), strict=True)
        if self.phase is not Phase.FLYING or all(
            min([0.0, *asked]) - _STRAY <= got <= max([0.0, *asked]) + _STRAY
            for got, *asked in columns
        ):
            self._followed_ns = now_ns
        elif now_ns - self._followed_ns >= _STRAY_NS:
            self.end("the motors do not follow the commands. Check ArduSub's parameters", now_ns)

    def due(self, now_ns: int) -> bytes:
        """Move on, and give the override if one is due."""
        self._advance(now_ns)
        if self.due_ns is None or now_ns < self.due_ns:
            return b""
        self.due_ns = None if self.phase is Phase.IDLE else now_ns + _OVERRIDE_NS
        self.pilot.sent(self._channels_us, now_ns)
        return codec.override(self._write, self._device.autopilot_system, self._channels_us)

    def _advance(self, now_ns: int) -> None:
        phase, spent_ns = self.phase, now_ns - self._since_ns
        if self.pilot.has_moved(now_ns):
            self.give_up("the pilot moved a stick, and has the vehicle", now_ns)
        elif phase is Phase.DISARMING and spent_ns >= _END_NS:
            self.give_up("", now_ns)
        elif self.in_control and now_ns - self._commanded_ns >= to_ns(self._device.timeout_s):
            self.end("commands stopped coming", now_ns)
        elif phase is Phase.NEUTRAL and spent_ns >= _NEUTRAL_NS and self.pilot.is_obeyed:
            self.session.commands.urge(_MANUAL)
            self._enter(Phase.ARMING, now_ns)
        elif phase is Phase.NEUTRAL and spent_ns >= _START_NS:
            self.give_up("ArduSub ignores overrides. Check RC_OPTIONS and RC_OVERRIDE_TIME", now_ns)
        elif phase is Phase.ARMING and spent_ns >= _START_NS:
            self.end(f"ArduSub did not arm{self.session.last_words(now_ns)}", now_ns)

    def _enter(self, phase: Phase, now_ns: int) -> None:
        self.phase, self._channels_us = phase, NEUTRAL
        self._since_ns = self._followed_ns = self.due_ns = now_ns
        self._recent.clear()
