"""The firmware and parameters that moonpool needs, and the reading of them."""

import math
from collections import Counter
from itertools import cycle
from typing import NamedTuple

from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.mixer import FACTORS, FRAME_CONFIG, NEUTRAL_US, SPAN_US
from moonpool.devices.ardusub.requests import RETRY_NS, TRIES
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.signals import to_ns

Version = tuple[int, int, int]
LEAK_ACTION = "FS_LEAK_ENABLE"
_IN_FLIGHT = 5
"""ArduSub answers this many reads every 0.1 s."""
_POLL_NS = to_ns(0.25)
_MOST_NAMED = 6


class Rule(NamedTuple):
    """The value to set, and the least and most that will do."""

    value: float
    low: float
    high: float
    optional: bool = False
    """Some versions do not have it."""


def _exactly(value: float, optional: bool = False) -> Rule:
    return Rule(value, value - 1e-3, value + 1e-3, optional)


def direction(motor: int) -> str:
    """The parameter that corrects a motor's wiring. Motors count from 1."""
    return f"MOT_{motor}_DIRECTION"


def rules(device: ArduSub, version: Version) -> dict[str, Rule]:
    """With these, a channel of 1500 µs is neutral, the mixer is known, and silence disarms."""
    later, low_us, high_us = version >= (4, 7, 0), NEUTRAL_US - SPAN_US, NEUTRAL_US + SPAN_US
    found = {
        "FRAME_CONFIG": _exactly(FRAME_CONFIG[device.frame]),
        "FS_PILOT_INPUT": _exactly(2),
        "FS_PILOT_TIMEOUT": Rule(0.3, 0.099, 0.501),
        "MAV_GCS_SYSID" if later else "SYSID_MYGCS": _exactly(device.system, True),
        "ACRO_YAW_P": _exactly(3.375, later),
        "MOT_PWM_MIN": _exactly(low_us),
        "MOT_PWM_MAX": _exactly(high_us),
        LEAK_ACTION: Rule(1, 0, 2, True),
    }
    for n in range(1, 7):
        trim_us = low_us if n == 3 and not later else NEUTRAL_US
        for key, value in {"MIN": low_us, "TRIM": trim_us, "MAX": high_us, "REVERSED": 0}.items():
            found[f"RC{n}_{key}"] = _exactly(value)
    for n in range(1, len(FACTORS[device.frame]) + 1):
        # Any other function could pass a channel straight to a motor, even while disarmed.
        found[f"SERVO{n}_FUNCTION"] = _exactly(32 + n)
        found[direction(n)] = Rule(1, -1, 1)
    if device.frame == "vectored":
        found["MOT_FV_CPLNG_K"] = Rule(1, 0, 1, later)
    for n, axis in enumerate(("PITCH", "ROLL", "THROTTLE", "YAW", "FORWARD", "LATERAL") * later, 1):
        found[f"RCMAP_{axis}"] = _exactly(n, True)
    return found


def version_objection(version: Version) -> str:
    """Why a firmware cannot be flown, or nothing."""
    name = "ArduSub {}.{}.{}".format(*version)
    if version < (4, 5, 0):
        return f"{name} is too old to stop the motors when moonpool fails. Install 4.5 or later"
    if version[:2] == (4, 6):
        return f"the heave trim that {name} needs is not known. Install 4.5, or 4.7 or later"
    return ""


class Parameters:
    """Reads each one, then keeps reading them in turn, since any station can change one."""

    def __init__(self, device: ArduSub, version: Version, write: codec.Writer) -> None:
        self._device, self._write, self._rules = device, write, rules(device, version)
        self._to_write = dict(device.write)
        self._unread = [*dict.fromkeys((*device.write, *self._rules))]
        self._turns = cycle(tuple(self._unread))
        self._asked_ns: dict[str, int] = {}
        self._tries: Counter[str] = Counter()
        self._poll_ns = self._write_ns = self._polls = 0
        self.values: dict[str, float] = {}
        self.wrong: dict[str, str] = {}
        """What to tell the operator of each that will not do."""

    @property
    def complete(self) -> bool:
        """Whether each has been read or given up, and all that was asked for has been written."""
        return not self._unread and not self._to_write.keys() & self.values.keys()

    @property
    def directions(self) -> list[float] | None:
        """Of the frame's motors, once they are known."""
        names = [direction(n + 1) for n in range(len(FACTORS[self._device.frame]))]
        known = all(name in self.values for name in names)
        return [self.values[name] for name in names] if known else None

    def objection(self) -> str:
        """What must be set before arming, or nothing."""
        found = list(self.wrong.values())
        more = [f"and {len(found) - _MOST_NAMED} more"] if len(found) > _MOST_NAMED else []
        return "; ".join(found[:_MOST_NAMED] + more)

    def take(self, name: str, value: float) -> None:
        """Take a PARAM_VALUE, whoever asked for it."""
        if name not in self._rules and name not in self._device.write:
            return
        self.values[name] = value
        self._settle(name)
        if math.isclose(value, self._to_write.get(name, math.nan), rel_tol=1e-6):
            del self._to_write[name]
        rule = self._rules.get(name)
        if rule and not (rule.low <= value <= rule.high and (value or rule.low != -1)):
            fix = f"set ArduSub's {name} to {rule.value:g} (it is {value:g})"
            self.wrong[name] = fix + ", or correct `frame`" * (name == "FRAME_CONFIG")
        else:
            self.wrong.pop(name, None)

    def due(self, now_ns: int, armed: bool) -> bytes:
        """What to send now."""
        names = []
        for name in self._unread[:_IN_FLIGHT]:
            if name in self._asked_ns and now_ns - self._asked_ns[name] < RETRY_NS:
                continue
            self._tries[name] += 1
            if self._tries[name] <= TRIES:
                self._asked_ns[name] = now_ns
                names.append(name)
                continue
            self._settle(name)  # An unknown name gets silence.
            if name in self._device.write or not self._rules[name].optional:
                self.wrong[name] = f"ArduSub does not answer for the parameter {name}"
        if not self._unread and now_ns >= self._poll_ns:
            self._poll_ns, self._polls = now_ns + _POLL_NS, self._polls + 1
            wrong = list(self.wrong)
            names = [next(self._turns), *([wrong[self._polls % len(wrong)]] if wrong else ())]
        reads = (self._ask("PARAM_REQUEST_READ", name, param_index=-1) for name in names)
        return b"".join(reads) + (b"" if armed else self._writes(now_ns))

    def _writes(self, now_ns: int) -> bytes:
        names = [name for name in self._to_write if name in self.values]
        if not names or now_ns < self._write_ns:
            return b""
        self._write_ns = now_ns + RETRY_NS
        return b"".join(
            self._ask("PARAM_SET", name, param_value=self._to_write[name], param_type=9)
            for name in names
        )

    def _ask(self, message: str, name: str, **fields: float) -> bytes:
        target = {"target_system": self._device.autopilot_system, "target_component": 1}
        return self._write(message, param_id=name.encode(), **target, **fields)

    def _settle(self, name: str) -> None:
        if name in self._unread:
            self._unread.remove(name)
