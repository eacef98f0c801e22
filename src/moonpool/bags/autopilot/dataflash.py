"""A `.BIN`: records whose layouts the log itself defines, with no checksum (LogStructure.h).

They are given as the MAVLink messages that hold the same, so that both logs are read alike.
"""

import math
import struct
from collections.abc import Collection, Generator, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from moonpool.bags.autopilot.tally import Tally, in_pieces
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message

HEAD = b"\xa3\x95"
Columns = dict[str, Any]

_FMT, _AHEAD = 128, 260
_LETTERS = {
    **{letter: letter for letter in "bBhHiIqQfd"},
    **{"n": "4s", "N": "16s", "Z": "64s", "a": "64s", "M": "B", "g": "e"},
    **{"c": "h", "C": "H", "e": "i", "E": "I", "L": "i"},
}
_WATER, _GOOD_RANGE = 1, 4
_EVENTS = ("PARM", "MSG", "MODE", "ARM")
_USED = {"ATT", "IMU", "BARO", "BAR2", "RCOU", "RCIN", "BAT", "RFND", "VISO", "GPS", *_EVENTS}


class _Format(NamedTuple):
    name: str
    length: int
    letters: str
    columns: list[str]
    layout: struct.Struct | None

    def read(self, data: bytes, at: int) -> Columns:
        values = self.layout.unpack_from(data, at + 3) if self.layout else ()
        return {
            column: _text(value) if letter in "nNZ" else value / 100 if letter in "cCeE" else value
            for column, letter, value in zip(self.columns, self.letters, values, strict=False)
        }


def _text(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode(errors="replace")


def _format(name: str, length: int, letters: str, columns: str) -> _Format:
    """A type whose letters are unknown, or do not add up to its length, has no layout."""
    layout = None
    if set(letters) <= _LETTERS.keys():
        layout = struct.Struct("<" + "".join(_LETTERS[letter] for letter in letters))
    fits = layout is not None and layout.size == length - 3
    return _Format(name, length, letters, columns.split(","), layout if fits else None)


def read_records(
    path: Path, wanted: Collection[str], tally: Tally
) -> Iterator[tuple[str, Columns]]:
    """The wanted records, by name. All are counted."""
    formats = {_FMT: _format("FMT", 89, "BBnNZ", "Type,Length,Name,Format,Columns")}

    def cut(data: bytes, is_last: bool) -> Generator[tuple[str, Columns], None, int]:
        at, size = 0, len(data)
        while at + (2 if is_last else _AHEAD) < size:
            is_headed = data.startswith(HEAD, at)
            form = formats.get(data[at + 2]) if is_headed else None
            end = at + form.length if form else at
            if end > size:
                break
            if not form or not (data.startswith(HEAD, end) or data.find(HEAD, at + 3, end) < 0):
                following = found if (found := data.find(HEAD, at + 1)) > 0 else size - 1
                tally.unknown += is_headed and not form
                tally.stray_bytes += following - at
                at = following
                continue
            if form.layout is None:
                tally.unknown += 1
            else:
                tally.messages[form.name] += 1
            if data[at + 2] == _FMT:
                number, name, length, *rest = _definition(form.read(data, at))
                if number != _FMT and length >= 3:
                    formats[number] = _format(name, length, *rest)
            elif form.layout and form.name in wanted:
                yield form.name, form.read(data, at)
            at = end
        return at

    return in_pieces(path, tally, cut)


def _definition(record: Columns) -> tuple[int, str, int, str, str]:
    return record["Type"], record["Name"], record["Length"], record["Format"], record["Columns"]


def read_dataflash(path: Path, tally: Tally) -> Iterator[tuple[int, Message]]:
    """Messages of system 1, each with its time since boot in nanoseconds."""
    translator = _Translator()
    for name, record in read_records(path, _USED, tally):
        try:
            time_us, found = int(record["TimeUS"]), translator.message(name, record)
        except (KeyError, TypeError, ValueError, OverflowError):  # It has other columns.
            tally.messages[name] -= 1
            tally.unknown += 1
            continue
        if found:
            stamps = {"time_boot_ms": time_us // 1000 % 2**32, "time_usec": time_us % 2**32}
            fields = SimpleNamespace(**found[1], **stamps)
            yield 1000 * time_us, Message(found[0], 1, codec.AUTOPILOT, fields)


class _Translator:
    def __init__(self) -> None:
        self._rates = {"rollspeed": 0.0, "pitchspeed": 0.0, "yawspeed": 0.0}
        self._mode, self._armed = codec.MANUAL, True  # Logging starts on arming.

    def message(self, name: str, record: Columns) -> tuple[str, Columns] | None:
        instance = record.get("I", record.get("Inst", record.get("Instance", 0)))
        if name in ("BARO", "BAR2"):
            is_water = (name == "BAR2" or instance == _WATER) and record.get("Health", 1)
            return ("SCALED_PRESSURE2", {"press_abs": record["Press"] / 100}) if is_water else None
        if name in _EVENTS:
            return self._event(name, record)
        if name == "IMU" and not instance:
            self._rates = dict(zip(self._rates, (record[f"Gyr{a}"] for a in "XYZ"), strict=True))
        if name == "ATT":
            turned = {key.lower(): math.radians(record[key]) for key in ("Roll", "Pitch", "Yaw")}
            return "ATTITUDE", turned | self._rates
        return None if instance and name != "RFND" else _measurement(name, record)

    def _event(self, name: str, record: Columns) -> tuple[str, Columns]:
        if name == "MSG":
            return "STATUSTEXT", {"text": str(record["Message"]), "severity": 6}
        if name == "PARM":
            self._armed &= not (record["Name"] == "LOG_DISARMED" and record["Value"])
            return "PARAM_VALUE", {
                "param_id": record["Name"],
                "param_value": float(record["Value"]),
            }
        if name == "MODE":
            self._mode = int(record["Mode"])
        else:
            self._armed = bool(record["ArmState"])
        state = {"base_mode": codec.ARMED * self._armed, "custom_mode": self._mode}
        return "HEARTBEAT", {"type": codec.SUBMARINE, **state}


def _measurement(name: str, record: Columns) -> tuple[str, Columns] | None:
    if name in ("RCOU", "RCIN"):
        pulses_us = [int(record[f"C{n}"]) for n in range(1, 9)]
        if name == "RCIN":
            return "RC_CHANNELS", dict(codec.numbering("chan", pulses_us))
        return "SERVO_OUTPUT_RAW", {"port": 0, **codec.numbering("servo", pulses_us)}
    if name == "BAT":
        return "SYS_STATUS", {
            "onboard_control_sensors_health": codec.DEPTH_SENSOR,
            "voltage_battery": round(1000 * record["Volt"]),
            "battery_remaining": record.get("RemPct", -1),
        }
    if name == "RFND":
        limits = {"min_distance": 0, "max_distance": math.inf, "orientation": record["Orient"]}
        quality = {"signal_quality": int(record["Stat"] != _GOOD_RANGE)}
        return "DISTANCE_SENSOR", {"current_distance": 100 * record["Dist"], **limits, **quality}
    if name == "VISO":
        moved = {"position_delta": [record[f"PosD{axis}"] for axis in "XYZ"]}
        span = {"time_delta_usec": 1e6 * record["dt"], "confidence": record["conf"]}
        return "VISION_POSITION_DELTA", moved | span
    if name == "GPS":
        place = {"lat": record["Lat"], "lon": record["Lng"], "horiz_accuracy": 0.0}
        return "GPS_INPUT", {"fix_type": record["Status"], **place}
    return None
