"""Either log: what it says of its vehicle, and its messages in order of time."""

import math
import statistics
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from moonpool.bags.autopilot.dataflash import read_dataflash
from moonpool.bags.autopilot.tally import Tally
from moonpool.bags.autopilot.tlog import read_tlog
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.mixer import FACTORS, FRAME_CONFIG, Frame, demand, mix
from moonpool.devices.ardusub.parameters import direction
from moonpool.devices.ardusub.telemetry import CARRIED, FROM_INSTRUMENTS, MESSAGES, has_fix
from moonpool.errors import InputError
from moonpool.signals import to_ns, to_s

STANDARD_HPA = 1013.25
_THINNEST_HPA = 600.0
_UNDATED_NS = 1_735_689_600 * 10**9
"""A log with no date starts on 2025-01-01, as a simulation does."""
_DATED_NS = range(10**18, 4 * 10**18)
_BACK_NS, _PAUSE_NS, _LONGEST_PAUSE_NS = to_ns(1.0), to_ns(5.0), to_ns(3600.0)
_DIRECTIONS = [direction(n) for n in range(1, 9)]
_SURVEYED = MESSAGES | {"PARAM_VALUE", "AUTOPILOT_VERSION", "RC_CHANNELS"}


def is_log(path: Path) -> bool:
    """Whether it is named as an autopilot's log is."""
    return path.suffix.lower() in (".tlog", ".bin") and not path.is_dir()


class AutopilotLog:
    """Making one reads the whole file once. Nothing that it keeps grows with the file's length."""

    def __init__(self, path: Path) -> None:
        self.path, self.tally = path, Tally()
        self.is_tlog = path.suffix.lower() == ".tlog"
        beats = self.messages({"HEARTBEAT"}) if self.is_tlog else ()
        self.system = next((m.system for _, m in beats if m.fields.type == codec.SUBMARINE), 1)
        self.start_ns = self.end_ns = 0
        self.firmware = ""
        self.frame_config: float | None = None
        self.origin_deg: tuple[float, float] | None = None
        """The first fix."""
        self.surface_hpa = STANDARD_HPA
        """The standard atmosphere, or less if the water's sensor ever read less."""
        self.counts: Counter[str] = Counter()
        """Of measurements, by topic."""
        self._stated: dict[str, float] = {}
        self._agreement = [0.0] * 8
        self._channels_us: tuple[int, ...] = ()
        self._is_manual = False
        self._pressures_hpa: deque[float] = deque(maxlen=5)
        for time_ns, message in self.messages(_SURVEYED, self.tally):
            self.start_ns = self.start_ns or time_ns
            self.end_ns = time_ns if message.name in CARRIED else self.end_ns
            if message[1:3] == (self.system, codec.AUTOPILOT) or message.name in FROM_INSTRUMENTS:
                self._note_measurement(message)
                self._note_setting(message)
        if not (self.counts["attitude"] or self.counts["depth"]) or self.span_s <= 0:
            raise InputError(
                f"{path}: its {self.tally.records} records hold no attitude or depth from ArduSub. "
                "Give a .tlog of a dive, or the autopilot's .BIN."
            )

    @property
    def span_s(self) -> float:
        """From its first message to its last measurement."""
        return to_s(self.end_ns - self.start_ns)

    @property
    def frame(self) -> Frame | None:
        """None if it does not say, or has another than the BlueROV2's two."""
        return next((f for f, number in FRAME_CONFIG.items() if number == self.frame_config), None)

    @property
    def states_directions(self) -> bool:
        """Whether its parameters say how the motors are wired."""
        return all(name in self._stated for name in _DIRECTIONS[:6])

    @property
    def directions(self) -> list[float]:
        """MOT_n_DIRECTION: as stated, or else as the outputs followed the channels in MANUAL."""
        pairs = zip(_DIRECTIONS, self._agreement, strict=True)
        return [self._stated.get(name, -1.0 if total < 0 else 1.0) for name, total in pairs]

    def messages(
        self, wanted: Collection[str], tally: Tally | None = None
    ) -> Iterator[tuple[int, Message]]:
        """Read it again. Times never step back."""
        tally = tally or Tally()
        if self.is_tlog:
            return _steadied(read_tlog(self.path, wanted, tally), tally)
        return _steadied(read_dataflash(self.path, tally), tally)

    def _note_measurement(self, message: Message) -> None:
        name, fields = message.name, message.fields
        if name == "GPS_INPUT":
            if not has_fix(fields):
                return
            self.origin_deg = self.origin_deg or (fields.lat / 1e7, fields.lon / 1e7)
        elif name == "SCALED_PRESSURE2" and _THINNEST_HPA < fields.press_abs < math.inf:
            self._pressures_hpa.append(fields.press_abs)
            if len(self._pressures_hpa) == self._pressures_hpa.maxlen:
                self.surface_hpa = min(self.surface_hpa, statistics.median(self._pressures_hpa))
        elif name == "RC_CHANNELS":
            self._channels_us = codec.numbered(fields, "chan", 6)
        elif name == "SERVO_OUTPUT_RAW" and not (fields.port or self.states_directions):
            self._compare(codec.numbered(fields, "servo", 8))
        if name in CARRIED and (name != "DISTANCE_SENSOR" or fields.orientation == codec.DOWN):
            self.counts[CARRIED[name]] += 1

    def _note_setting(self, message: Message) -> None:
        name, fields = message.name, message.fields
        if name == "HEARTBEAT":
            self._is_manual = fields.custom_mode == codec.MANUAL
        elif name == "PARAM_VALUE" and fields.param_id == "FRAME_CONFIG":
            self.frame_config = fields.param_value
        elif name == "PARAM_VALUE" and fields.param_id in _DIRECTIONS:
            self._stated[fields.param_id] = -1.0 if fields.param_value < 0 else 1.0
        elif name == "AUTOPILOT_VERSION" and not self.firmware:
            self.firmware = "ArduSub V{}.{}.{}".format(*fields.flight_sw_version.to_bytes(4, "big"))
        elif name == "STATUSTEXT" and fields.text.startswith("ArduSub V"):
            self.firmware = "".join(filter(str.isprintable, fields.text))
        elif name == "STATUSTEXT" and fields.text.startswith("Frame: "):
            for frame in FACTORS:
                if fields.text == f"Frame: {frame.upper()}":
                    self.frame_config = FRAME_CONFIG[frame]

    def _compare(self, outputs_us: tuple[int, ...]) -> None:
        if self._is_manual and self._channels_us and set(outputs_us) - {0, 1500}:
            mixed = mix(self.frame or "vectored_6dof", list(map(demand, self._channels_us)))
            for motor, (output, pulse_us) in enumerate(zip(mixed, outputs_us, strict=False)):
                self._agreement[motor] += output * demand(pulse_us) if pulse_us else 0.0


def _steadied(
    stamped: Iterable[tuple[int, Message]], tally: Tally
) -> Iterator[tuple[int, Message]]:
    """Close up a jump of the clock. A pause counts only if the next message bears it out."""
    now_ns = offset_ns = 0
    held: tuple[int, Message] | None = None
    for time_ns, message in stamped:
        if not now_ns:
            now_ns = time_ns if time_ns in _DATED_NS else _UNDATED_NS
            offset_ns = now_ns - time_ns
        if held:
            step_ns = held[0] + offset_ns - now_ns
            is_real = -_BACK_NS < time_ns - held[0] < min(_PAUSE_NS, abs(step_ns) // 2)
            if is_real and 0 < step_ns <= _LONGEST_PAUSE_NS:
                now_ns += step_ns
            else:
                offset_ns -= step_ns * is_real
                tally.clock_jumps += 1
            yield now_ns, held[1]
            held = None
        if -_BACK_NS < time_ns + offset_ns - now_ns < _PAUSE_NS:
            now_ns = max(now_ns, time_ns + offset_ns)
            yield now_ns, message
        else:
            held = time_ns, message
    if held:
        yield now_ns, held[1]
