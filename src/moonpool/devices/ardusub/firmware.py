"""The emulated autopilot's parameters, input, arming, failsafes and outputs."""

from collections.abc import Callable, Sequence
from typing import Any

from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.mixer import (
    FACTORS,
    FRAME_CONFIG,
    HEAVE,
    NEUTRAL,
    NEUTRAL_US,
    YAW,
    mix,
    pulse_us,
)
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.frames import clip
from moonpool.signals import to_ns

WIRING = (-1, -1, 1, 1, -1, 1, 1, -1)
"""The sense in which each motor is wired, as on one real vehicle."""
_SPOOL_NS, _STATION_LOST_NS, _LEAK_TOLD_NS = to_ns(0.5), to_ns(2.5), to_ns(20.0)
_FRAMES = {number: frame for frame, number in FRAME_CONFIG.items()}
_SURFACE, _ALT_HOLD, _SEVERE = 9, 2, 2
_PASSTHROUGH, _FIRST_INPUT, _FIRST_MOTOR = 1, 51, 33
"""Values of SERVOn_FUNCTION."""


def stock_parameters(device: ArduSub, later: bool) -> dict[str, float]:
    """ArduSub's defaults, but for the pilot's time-out, which is 3 s there. `later` is 4.7."""
    found: dict[str, float] = {
        **{"MAV_GCS_SYSID" if later else "SYSID_MYGCS": 255, "ACRO_YAW_P": 3.375},
        **{"FRAME_CONFIG": FRAME_CONFIG[device.frame], "JS_GAIN_DEFAULT": 0.5, "RC_OPTIONS": 32},
        **{"FS_PILOT_INPUT": 2, "FS_PILOT_TIMEOUT": 0.3, "FS_GCS_ENABLE": 2, "FS_LEAK_ENABLE": 1},
        **{"MOT_PWM_MIN": 1100, "MOT_PWM_MAX": 1900, "MOT_FV_CPLNG_K": 1, "BTN4_FUNCTION": 4},
    }
    for n in range(1, 9):
        found |= {f"RC{n}_MIN": 1100, f"RC{n}_TRIM": 1500, f"RC{n}_MAX": 1900}
        found |= {f"RC{n}_REVERSED": 0, f"MOT_{n}_DIRECTION": WIRING[n - 1]}
        found[f"SERVO{n}_FUNCTION"] = (_FIRST_MOTOR + n - 1) * (n <= len(FACTORS[device.frame]))
    axes = ("PITCH", "ROLL", "THROTTLE", "YAW", "FORWARD", "LATERAL") if later else ()
    found |= {f"RCMAP_{axis}": n for n, axis in enumerate(axes, 1)}
    return found | {"RC3_TRIM": 1500 if later else 1100} | device.emulated.parameters


class Firmware:
    """One boot. `say` sends a text with its severity. There is no radio receiver."""

    def __init__(
        self,
        device: ArduSub,
        parameters: dict[str, float],
        say: Callable[[int, str], None],
        now_ns: int,
    ) -> None:
        self._emulated, self.parameters, self._say = device.emulated, parameters, say
        self._frame = _FRAMES.get(round(parameters["FRAME_CONFIG"]), device.frame)
        self._later = "MAV_GCS_SYSID" in parameters
        self.armed_ns: int | None = None
        self.mode, self.wet = codec.MANUAL, False
        self.disarmings = 0
        self.channels_us = list(NEUTRAL)
        """As last read from the overrides."""
        self._overrides_us = list(NEUTRAL)
        self._input_ns, self._leak_due_ns = now_ns - to_ns(device.emulated.uptime_s), now_ns
        self._station_ns: int | None = None
        self._tripped: set[str] = set()

    @property
    def status(self) -> int:
        """For the heartbeat, in which a leak does not show."""
        if self._tripped - {"leak"}:
            return codec.CRITICAL
        return codec.STANDBY if self.armed_ns is None else codec.ACTIVE

    def take_input(self, message: Message, now_ns: int) -> None:
        """Take a heartbeat, an override or a joystick. Only one system is heard."""
        fields = message.fields
        if message.system != self.parameters["MAV_GCS_SYSID" if self._later else "SYSID_MYGCS"]:
            return
        self._station_ns = now_ns
        if message.name == "MANUAL_CONTROL":
            gain = 0.4 * self.parameters["JS_GAIN_DEFAULT"]
            sticks = gain * 2 * (fields.z - 500), gain * fields.r, gain * fields.x, gain * fields.y
            offsets = fields.s, fields.t, *sticks
            self._overrides_us = [int(clip(NEUTRAL_US + us, 1100, 1900)) for us in offsets]
        elif message.name != "RC_CHANNELS_OVERRIDE":
            return
        elif not int(self.parameters["RC_OPTIONS"]) & 2:
            # With no receiver to fall back on, a channel that is released keeps its last value.
            for i, us in enumerate(codec.numbered(fields, "chan", 6)):
                self._overrides_us[i] = self._overrides_us[i] if us in (0, codec.LEAVE) else us
        self._input_ns = now_ns

    def obey(self, fields: Any, now_ns: int) -> int:
        """Arm, disarm or change mode, for any system. Gives the result."""
        if fields.command == codec.SET_MODE:
            if fields.param2 not in codec.MODES:
                return codec.FAILED
            self.mode = int(fields.param2)
        elif not fields.param1:
            self._disarm()
        elif not self.parameters["BTN4_FUNCTION"]:
            self._say(_SEVERE, "PreArm: Must assign a disarm or arm_toggle button")
            return codec.FAILED
        elif self.armed_ns is None:
            self.armed_ns = now_ns
        return codec.ACCEPTED

    def loop(self, now_ns: int) -> list[int]:
        """Check the failsafes and read the channels, as at 50 Hz. Gives the eight outputs."""
        self._check_pilot(now_ns)
        self._check_station(now_ns)
        self._check_leak(now_ns)
        self.channels_us = list(self._overrides_us)
        running = self.armed_ns is not None and now_ns - self.armed_ns >= _SPOOL_NS
        demands = self._demands() if running else [0.0] * 6
        motors = mix(self._frame, demands, self.parameters["MOT_FV_CPLNG_K"])
        return [self._output(n, motors) for n in range(1, 9)]

    def _demands(self) -> list[float]:
        demands = []
        for n, us in enumerate(self.channels_us, 1):
            low, trim, high = (self.parameters[f"RC{n}_{key}"] for key in ("MIN", "TRIM", "MAX"))
            span = trim - low if us < trim else high - trim
            share = clip((us - trim) / span, -1, 1) if span > 0 else 0.0
            demands.append(-share if self.parameters[f"RC{n}_REVERSED"] else share)
        if not self._later:  # Before 4.7 this is a throttle, from 0 to 1.
            demands[HEAVE] = 2 * max(demands[HEAVE], 0.0) - 1
        demands[YAW] *= self.parameters["ACRO_YAW_P"] / 3.375
        return demands

    def _output(self, n: int, motors: Sequence[float]) -> int:
        function = round(self.parameters[f"SERVO{n}_FUNCTION"])
        if 0 <= (motor := function - _FIRST_MOTOR) < len(motors):
            return pulse_us(
                motors[motor] * clip(self.parameters[f"MOT_{motor + 1}_DIRECTION"], -1, 1)
            )
        channel = n - 1 if function == _PASSTHROUGH else function - _FIRST_INPUT
        return self.channels_us[channel] if 0 <= channel < 6 else 0

    def _trips(self, name: str, is_lost: bool) -> bool:
        """A failsafe acts once for each loss."""
        is_new = is_lost and name not in self._tripped
        (self._tripped.add if is_lost else self._tripped.discard)(name)
        return is_new

    def _check_pilot(self, now_ns: int) -> None:
        action = self.parameters["FS_PILOT_INPUT"] * self._emulated.pilot_failsafe
        is_late = now_ns - self._input_ns >= 1e9 * self.parameters["FS_PILOT_TIMEOUT"]
        if self._trips("pilot", bool(action) and is_late):
            self._say(_SEVERE, codec.PILOT_LOST_TEXT)
            self._overrides_us = list(NEUTRAL)
            if action == 2:
                self._disarm()

    def _check_station(self, now_ns: int) -> None:
        action = self.parameters["FS_GCS_ENABLE"]
        is_late = self._station_ns is not None and now_ns - self._station_ns >= _STATION_LOST_NS
        matters = self.armed_ns is not None or "station" in self._tripped
        if self._trips("station", bool(action) and is_late and matters):
            self._say(4, "MYGCS: 255, heartbeat lost")
            self.mode = {3: _ALT_HOLD, 4: _SURFACE}.get(round(action), self.mode)
            if action == 2:
                self._disarm()

    def _check_leak(self, now_ns: int) -> None:
        action = self.parameters["FS_LEAK_ENABLE"]
        if self.wet and action and now_ns >= self._leak_due_ns:
            self._leak_due_ns = now_ns + _LEAK_TOLD_NS
            self._say(_SEVERE, codec.LEAK_TEXT)
        if self._trips("leak", self.wet) and action == 2 and self.armed_ns is not None:
            self.mode = _SURFACE

    def _disarm(self) -> None:
        self.disarmings += self.armed_ns is not None
        self.armed_ns = None
