"""The emulator: an autopilot behind BlueOS's router, with the timing of ArduSub's simulator."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import Setup
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.clock import MS, US
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.firmware import WIRING, Firmware, stock_parameters
from moonpool.devices.ardusub.readings import Fields, Readings
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.devices.ardusub.station import JOYSTICK_S, Companions, Pilot
from moonpool.devices.base.emulator import Emulator
from moonpool.signals import Flag, Numbers, Signal, Thrust, to_ns, to_s

_LOOP_NS, _OUTPUT_NS = to_ns(0.02), to_ns(0.01)
"""The channels are read at 50 Hz and the outputs follow, so a command takes 10 to 30 ms."""
_SHORTEST_NS, _BOOT_NS, _SECOND_NS = to_ns(0.006), to_ns(2.0), to_ns(1.0)
_PARAMETER_LOOPS, _PARAMETERS_AT_ONCE, _MOST_WAITING = 5, 5, 20
_GROUPS = {
    **{"SCALED_PRESSURE2": 1, "SYS_STATUS": 2, "SERVO_OUTPUT_RAW": 3, "RC_CHANNELS": 3},
    **{"ATTITUDE": 10, "VFR_HUD": 11, "DISTANCE_SENSOR": 12},
}
"""As REQUEST_DATA_STREAM numbers them."""
_STAMPED = ("ATTITUDE", "SCALED_PRESSURE2", "DISTANCE_SENSOR", "RC_CHANNELS")


class ArduSubEmulator(Emulator[ArduSub]):
    """Until it is asked for more, it sends only heartbeats. All stations share its rates."""

    def __init__(self, device: ArduSub, setup: Setup) -> None:
        super().__init__(device, setup)
        self._version = tuple(map(int, device.emulated.version.split(".")))
        self._parameters = stock_parameters(device, self._version >= (4, 7))
        self._motors, self._companions = device.motors(setup.vehicle), Companions(device, setup)
        depth = setup.vehicle.sensors.depth
        period_s = 1 / depth.rate_hz if depth else 0.0
        self._readings = readings = Readings(device.surface_pressure_hpa, setup.site, period_s)
        self._sources: dict[str, Callable[[int], Fields | None]] = {
            "HEARTBEAT": self._heartbeat,
            "AUTOPILOT_VERSION": self._firmware_version,
            "SERVO_OUTPUT_RAW": self._servos,
            "RC_CHANNELS": lambda _: codec.numbering("chan", self.firmware.channels_us),
            "ATTITUDE": readings.attitude,
            "SCALED_PRESSURE2": readings.pressure,
            "VFR_HUD": readings.display,
            "SYS_STATUS": readings.status,
            "DISTANCE_SENSOR": readings.distance,
        }
        self._names = {codec.message_id(name): name for name in self._sources}
        self._write = codec.Writer(device.autopilot_system, codec.AUTOPILOT)
        self._reader, self._outbox = codec.Reader(), b""
        self._told: Numbers | None = None
        self._start_ns = self._loops = 0

    def start(self, now_ns: int) -> Outputs:
        emulated, self._start_ns = self.device.emulated, now_ns
        self.at(now_ns, self._loop)
        if emulated.reboot_at_s is not None:
            self.at(now_ns + to_ns(emulated.reboot_at_s), lambda ns: self._boot(ns, ns))
        if emulated.station:
            pilot = Pilot(emulated.station, self.device.autopilot_system)
            self.at(now_ns + to_ns(emulated.station.connect_at_s), partial(self._piloting, pilot))
        return self._boot(now_ns - to_ns(emulated.uptime_s), now_ns)

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        for message in self._reader.feed(data):
            self._take(message, now_ns)
        return self._flush(now_ns)

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Flag):
            self.firmware.wet = signal.on
        elif report := self._companions.report(signal):
            sent_ns = max(now_ns, signal.stamp_ns + to_ns(report[0]))
            self.at(sent_ns, partial(self.send, report[1]))
        else:
            self._readings.sense(signal, now_ns)

    def _boot(self, boot_ns: int, now_ns: int) -> Outputs:
        self._boot_ns, self._disarmings = boot_ns, 0
        self.firmware = Firmware(self.device, self._parameters, self._say, now_ns)
        self._outputs_us = self._mixed_us = [0] * 8
        self._reads: deque[str] = deque()
        self._streams: dict[str, object] = {}
        self._set_interval("HEARTBEAT", _SECOND_NS, now_ns)
        return self._drive(self._outputs_us, now_ns)

    def _is_up(self, now_ns: int) -> bool:
        return now_ns - self._boot_ns >= _BOOT_NS

    def _loop(self, now_ns: int) -> Outputs:
        self.at(now_ns + _LOOP_NS, self._loop)
        self._loops += 1
        if self._loops % (_SECOND_NS // _LOOP_NS) == 1:
            self._outbox += self._companions.heartbeat()
        if self._is_up(now_ns):
            if (mixed_us := self.firmware.loop(now_ns)) != self._mixed_us:
                self._mixed_us = mixed_us
                self.at(now_ns + _OUTPUT_NS, partial(self._drive, mixed_us))
            if self.firmware.disarmings != self._disarmings:
                self._disarmings = self.firmware.disarmings
                self._readings.zero_depth()
            if self._loops % _PARAMETER_LOOPS == 0:
                for _ in range(min(_PARAMETERS_AT_ONCE, len(self._reads))):
                    self._tell_parameter(self._reads.popleft())
        return self._flush(now_ns)

    def _drive(self, outputs_us: list[int], now_ns: int) -> Outputs:
        self._outputs_us, throttles = outputs_us, self._motors.throttles(outputs_us, WIRING)
        if throttles == self._told:
            return []
        self._told = throttles
        thrust = Thrust(now_ns, self._motors.names, (0.0,) * len(throttles), throttles)
        return [(topics.sea(topics.THRUST), thrust)]

    def _piloting(self, pilot: Pilot, now_ns: int) -> Outputs:
        self.at(now_ns + to_ns(JOYSTICK_S), partial(self._piloting, pilot))
        data, station = pilot.step(to_s(now_ns - self._start_ns)), self.device.emulated.station
        self._outbox += data if station and station.overheard else b""
        for message in codec.Reader().feed(data):
            self._take(message, now_ns)
        return self._flush(now_ns)

    def _take(self, message: Message, now_ns: int) -> None:
        name, fields = message.name, message.fields
        target = getattr(fields, "target_system", getattr(fields, "target", 0))
        if target not in (0, self.device.autopilot_system) or not self._is_up(now_ns):
            return
        if name in ("HEARTBEAT", "RC_CHANNELS_OVERRIDE", "MANUAL_CONTROL"):
            self.firmware.take_input(message, now_ns)
        elif name.startswith("PARAM_"):
            self._take_parameter(name, fields)
        elif name == "COMMAND_LONG":
            asker = {"target_system": message.system, "target_component": message.component}
            result = self._obey(fields, now_ns)
            self._post("COMMAND_ACK", command=fields.command, result=result, **asker)
        elif name == "SET_MODE" and fields.custom_mode in codec.MODES:
            self.firmware.mode = fields.custom_mode
        elif name == "TIMESYNC" and not fields.tc1:
            self._post("TIMESYNC", tc1=now_ns - self._boot_ns, ts1=fields.ts1)
        elif name == "REQUEST_DATA_STREAM":
            rate_hz = fields.req_message_rate * fields.start_stop
            for stream in (n for n, group in _GROUPS.items() if fields.req_stream_id in (0, group)):
                self._set_interval(stream, _SECOND_NS // rate_hz if rate_hz else 0, now_ns)

    def _obey(self, fields: Any, now_ns: int) -> int:
        if fields.command in (codec.ARM, codec.SET_MODE):
            return self.firmware.obey(fields, now_ns)
        if fields.command not in (codec.SET_INTERVAL, codec.REQUEST_MESSAGE):
            return codec.UNSUPPORTED
        if (name := self._names.get(fields.param1)) is None or not math.isfinite(fields.param2):
            return codec.DENIED
        if fields.command == codec.REQUEST_MESSAGE:
            self._report_one(name, now_ns)
        else:
            usual_ns = _SECOND_NS if name == "HEARTBEAT" else 0
            self._set_interval(name, round(fields.param2 * US) or usual_ns, now_ns)
        return codec.ACCEPTED

    def _take_parameter(self, name: str, fields: Any) -> None:
        if name == "PARAM_REQUEST_LIST":
            self._reads = deque(self._parameters)
        elif name == "PARAM_REQUEST_READ" and len(self._reads) < _MOST_WAITING:
            by_index = dict(enumerate(self._parameters))
            if (asked := by_index.get(fields.param_index, fields.param_id)) in self._parameters:
                self._reads.append(asked)
        elif name == "PARAM_SET" and fields.param_id in self._parameters:
            if math.isfinite(fields.param_value):
                self._parameters[fields.param_id] = fields.param_value
            self._tell_parameter(fields.param_id)

    def _tell_parameter(self, name: str) -> None:
        known = self._parameters
        place = {"param_count": len(known), "param_index": list(known).index(name)}
        self._post(
            "PARAM_VALUE", param_id=name.encode(), param_value=known[name], param_type=9, **place
        )

    def _set_interval(self, name: str, interval_ns: int, now_ns: int) -> None:
        """An interval of zero or less stops the message."""
        token = self._streams[name] = object()
        period_ns = max(interval_ns, _SHORTEST_NS)

        def report(when_ns: int) -> Outputs:
            if self._streams.get(name) is not token:
                return []
            self.at(when_ns + period_ns, report)
            if self._is_up(when_ns):
                self._report_one(name, when_ns)
            # What falls due together leaves together.
            self.at(when_ns, self._flush)
            return []

        if interval_ns > 0:
            self.at(now_ns + period_ns - (now_ns - self._start_ns) % period_ns, report)

    def _report_one(self, name: str, now_ns: int) -> None:
        if (fields := self._sources[name](now_ns)) is not None:
            stamp = {"time_boot_ms": self._ticks(now_ns, MS)} if name in _STAMPED else {}
            self._post(name, **fields, **stamp)

    def _ticks(self, now_ns: int, unit_ns: int) -> int:
        return (now_ns - self._boot_ns) // unit_ns % 2**32

    def _heartbeat(self, now_ns: int) -> Fields:
        firmware = self.firmware
        return {
            **{"type": codec.SUBMARINE, "autopilot": codec.ARDUPILOT, "mavlink_version": 3},
            "base_mode": 81 | codec.ARMED * (firmware.armed_ns is not None),
            "custom_mode": firmware.mode,
            "system_status": firmware.status,
        }

    def _firmware_version(self, now_ns: int) -> Fields:
        return {"flight_sw_version": int.from_bytes(bytes((*self._version, 255)), "big")}

    def _servos(self, now_ns: int) -> Fields:
        return {"time_usec": self._ticks(now_ns, US), **codec.numbering("servo", self._outputs_us)}

    def _say(self, severity: int, text: str) -> None:
        self._post("STATUSTEXT", severity=severity, text=text.encode())

    def _post(self, message: str, /, **fields: Any) -> None:
        self._outbox += self._write(message, **fields)

    def _flush(self, now_ns: int) -> Outputs:
        data, self._outbox = self._outbox, b""
        return self.send(data, now_ns) if data else []
