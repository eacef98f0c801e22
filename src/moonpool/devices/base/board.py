"""What every thruster board does, whatever its protocol. Any fault gives neutral."""

import math
from collections.abc import Sequence
from typing import TypeVar

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import Board, Setup, full_scales
from moonpool.config.flight import PROPELLER
from moonpool.devices.base.driver import WORKING, Condition, Driver
from moonpool.devices.base.emulator import Emulator
from moonpool.frames import clip
from moonpool.signals import Level, Signal, Thrust, Values, to_ns

AnyBoard = TypeVar("AnyBoard", bound=Board)
SILENCE_S = 0.5
_REPEAT_NS = to_ns(0.25)
_FAULT_SHOWN_NS = to_ns(1.0)
_HOLD_NS = to_ns(0.1)


def _signs(device: Board) -> list[int]:
    return [-1 if name in device.reversed else 1 for name in device.channels]


class BoardDriver(Driver[AnyBoard]):
    """After any fault it sends only neutral, until it has been commanded all neutral."""

    def __init__(
        self,
        device: AnyBoard,
        setup: Setup,
        ready_s: float,
        poll_s: float = 0.1,
        silence_s: float = SILENCE_S,
    ) -> None:
        super().__init__(device, setup, silence_s)
        self._names, self._signs = tuple(device.channels), _signs(device)
        self._scales = full_scales(setup.vehicle)
        self.ready_s, self._poll_ns = ready_s, to_ns(poll_s)
        self._ready_ns: int | None = None
        """When the speed controllers will have had neutral for long enough."""
        self._expires_ns: int | None = None
        """Set while the board has a command that is not neutral."""
        self._held, self._refusing = True, False
        self._fault, self._fault_until_ns = "", 0
        self._next_poll_ns = self._repeat_ns = 0

    def encode(self, throttles: Sequence[float]) -> bytes:
        """The command for each channel, in the order of the settings."""
        raise NotImplementedError

    def poll(self, now_ns: int) -> bytes:
        """A request that the board must answer, to show that it is alive."""
        raise NotImplementedError

    def answered(self, fault: str, now_ns: int) -> Outputs:
        """Take the board's answer to a poll. `fault` is empty if it reports none."""
        outputs = self._guard(now_ns)
        self.hear(now_ns)
        if fault:
            self._ready_ns = None
            return outputs + self.trip(fault, now_ns)
        if self._ready_ns is None:
            self._ready_ns = now_ns + to_ns(self.ready_s)
        return outputs

    def trip(self, fault: str, now_ns: int) -> Outputs:
        """Go to neutral, and say why."""
        self._held = True
        self._fault, self._fault_until_ns = fault, now_ns + _FAULT_SHOWN_NS
        return self._neutral(now_ns)

    def restart(self, now_ns: int) -> Outputs:
        self._held, self._ready_ns = True, None
        self._next_poll_ns = self._repeat_ns = now_ns
        self._expires_ns = None
        return self.act(now_ns)

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            wanted = dict(zip(signal.names, signal.throttle, strict=False))
        elif isinstance(signal, Values) and topic == topics.FINS:
            # These come from another process, and so may have been held up.
            if now_ns - (signal.stamp_ns or now_ns) > to_ns(self.device.timeout_s):
                return self._guard(now_ns)
            wanted = {PROPELLER: 0.0}
            wanted |= {k: v / self._scales.get(k, 1.0) for k, v in signal.as_dict().items()}
        else:
            return []
        outputs = self._guard(now_ns)
        throttles = [wanted.get(name, math.nan) for name in self._names]
        if not all(map(math.isfinite, (*throttles, *wanted.values()))):
            return self.trip("a command was not finite, or left out a thruster", now_ns)
        moving = any(wanted.values())
        self._held = moving and (self._held or not self._is_ready(now_ns))
        self._refusing = self._held
        if self._held or not any(throttles):
            return outputs or self._neutral(now_ns)
        self._expires_ns = now_ns + to_ns(self.device.timeout_s)
        self.due_ns = min(self._next_poll_ns, self._expires_ns)
        signed = [sign * clip(t, -1, 1) for sign, t in zip(self._signs, throttles, strict=True)]
        return self.write(self.encode(signed))

    def act(self, now_ns: int) -> Outputs:
        outputs = self._guard(now_ns)
        if now_ns >= self._next_poll_ns:
            self._next_poll_ns = now_ns + self._poll_ns
            outputs += self.write(self.poll(now_ns))
            if self._expires_ns is None and now_ns >= self._repeat_ns:
                outputs += self._neutral(now_ns)
        self.due_ns = min(self._next_poll_ns, self._expires_ns or self._next_poll_ns)
        return outputs

    def stop(self, now_ns: int) -> Outputs:
        self._held = True
        return self._neutral(now_ns)

    def condition(self, now_ns: int) -> Condition:
        if now_ns < self._fault_until_ns:
            return Level.ERROR, self._fault
        if self._refusing:
            return Level.ERROR, "held at neutral. Disarm, then arm again."
        if not self._is_ready(now_ns):
            return Level.WARN, "giving the speed controllers neutral, until they are ready"
        return WORKING

    def _is_ready(self, now_ns: int) -> bool:
        return self._ready_ns is not None and now_ns >= self._ready_ns

    def _guard(self, now_ns: int) -> Outputs:
        """Trip on silence or a stale command. Every input checks this, as a tick may be late."""
        if self._ready_ns is not None and not self.is_answering(now_ns):
            self._ready_ns = None
            return self.trip("it stopped answering", now_ns)
        if self._expires_ns is not None and now_ns >= self._expires_ns:
            return self.trip("commands stopped coming", now_ns)
        return []

    def _neutral(self, now_ns: int) -> Outputs:
        self._expires_ns, self._repeat_ns = None, now_ns + _REPEAT_NS
        return self.write(self.encode([0.0] * len(self._names)))


class BoardEmulator(Emulator[AnyBoard]):
    """Tells the plant whenever its thrusters' throttle changes."""

    def __init__(self, device: AnyBoard, setup: Setup, watchdog_s: float | None) -> None:
        super().__init__(device, setup)
        self._names, self._signs = tuple(device.channels), _signs(device)
        self._watchdog_ns = None if watchdog_s is None else to_ns(watchdog_s)
        self._fed_ns: dict[object, int] = {}
        self._told: tuple[float, ...] | None = None

    def throttles(self, now_ns: int) -> list[float]:
        """What each channel is driving, in the order of the settings."""
        raise NotImplementedError

    def timed_out(self, watchdog: object) -> None:
        """Do what the board does when this watchdog expires."""
        raise NotImplementedError

    def start(self, now_ns: int) -> Outputs:
        return self._hold(now_ns) if self.device.drives_fins else self.drive(now_ns)

    def _hold(self, now_ns: int) -> Outputs:
        """A servo holds its last pulse, but the plant's fins forget a command that is stale."""
        self.at(now_ns + _HOLD_NS, self._hold)
        self._told = None
        return self.drive(now_ns)

    def feed(self, watchdog: object, now_ns: int) -> None:
        """Restart one of the board's watchdogs."""
        timeout_ns = self._watchdog_ns
        if timeout_ns is None:
            return

        def look(when_ns: int) -> Outputs:
            if when_ns < self._fed_ns[watchdog] + timeout_ns:
                self.at(self._fed_ns[watchdog] + timeout_ns, look)
                return []
            del self._fed_ns[watchdog]
            self.timed_out(watchdog)
            return self.drive(when_ns)

        if watchdog not in self._fed_ns:
            self.at(now_ns + timeout_ns, look)
        self._fed_ns[watchdog] = now_ns

    def drive(self, now_ns: int) -> Outputs:
        """Publish the throttles to the plant, if they have changed."""
        pairs = zip(self._signs, self.throttles(now_ns), strict=True)
        throttle = tuple(sign * clip(value, -1, 1) + 0.0 for sign, value in pairs)
        if throttle == self._told:
            return []
        self._told = throttle
        if self.device.drives_fins:
            scales = full_scales(self.setup.vehicle)
            angles = tuple(t * scales[name] for name, t in zip(self._names, throttle, strict=True))
            return [(topics.sea(topics.FINS), Values(now_ns, self._names, angles))]
        thrust = Thrust(now_ns, self._names, (0.0,) * len(throttle), throttle)
        return [(topics.sea(topics.THRUST), thrust)]
