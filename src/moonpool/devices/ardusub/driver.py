"""The driver: it reads the autopilot's sensors, and flies it while the stack is armed."""

import math

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import Setup
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.handover import Handover
from moonpool.devices.ardusub.mixer import NEUTRAL
from moonpool.devices.ardusub.parameters import LEAK_ACTION
from moonpool.devices.ardusub.session import Session
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.devices.ardusub.telemetry import CARRIED, MESSAGES, Telemetry
from moonpool.devices.base.driver import WORKING, Condition, Driver
from moonpool.devices.links.framing import Rejected
from moonpool.signals import Drive, Health, Level, Signal, Thrust, to_ns

_RATES_HZ = {"RC_CHANNELS": 50.0, "HEARTBEAT": 10.0, "SERVO_OUTPUT_RAW": 50.0, "SYS_STATUS": 2.0}
"""Heartbeats and channels are how a pilot is noticed, so they come often."""
_WANTED = MESSAGES | {
    *("RC_CHANNELS", "MANUAL_CONTROL", "RC_CHANNELS_OVERRIDE"),
    *("COMMAND_ACK", "PARAM_VALUE", "AUTOPILOT_VERSION", "TIMESYNC"),
}
_SILENCE_S, _SILENCE_IN_CONTROL_S = 2.5, 0.4
"""Until it is asked for more, the autopilot may send only a heartbeat each second."""
_CHORES_NS, _BEAT_NS, _FAULT_SHOWN_NS = to_ns(0.1), to_ns(1.0), to_ns(1.0)


class ArduSubDriver(Driver[ArduSub]):
    """It takes the vehicle only when it sees the thruster driver go from disarmed to armed."""

    ready_s = 6.0

    def __init__(self, device: ArduSub, setup: Setup) -> None:
        super().__init__(device, setup, _SILENCE_S)
        measures = (*device.measures, topics.MOTORS)
        self._telemetry = Telemetry(device, setup.vehicle, setup.site, measures)
        self._rates_hz = _RATES_HZ | {
            name: min(setup.sensor(CARRIED[name]).rate_hz, 100.0)
            for name in ("ATTITUDE", "SCALED_PRESSURE2", "DISTANCE_SENSOR")
            if CARRIED[name] in measures
        }
        self._write = codec.Writer(device.system, device.component)
        self._reader = codec.Reader(_WANTED, self.reject)
        self._session = Session(device, self._rates_hz, self._write)
        self._handover = Handover(device, self._telemetry.motors, self._write, self._session)
        self._patience_ns = to_ns(device.silence_s or _SILENCE_IN_CONTROL_S)
        self._stack_armed: bool | None = None
        self._advised = ""
        self._reboots = self._heard_ns = self._sync_ns = 0
        self._chores_ns = self._beat_ns = self._fault_until_ns = 0

    def restart(self, now_ns: int) -> Outputs:
        self._reader = codec.Reader(_WANTED, self.reject)
        self._forget("the link was lost", now_ns)
        self._beat_ns = self._chores_ns = now_ns
        return self.act(now_ns)

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        self._guard(now_ns)
        measured: Outputs = []
        for message in self._reader.feed(data):
            if self._telemetry.is_autopilot(message):
                self._hear_autopilot(message, now_ns)
            else:
                self._handover.pilot.overhear(message, now_ns)
            try:
                measured += self._telemetry.read(message, now_ns)
            except Rejected as reason:
                self.reject(str(reason))
        for _, signal in measured:
            if isinstance(signal, Thrust):
                self._handover.outputs(signal.throttle, now_ns)
        return self.act(now_ns) + measured

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        before = self.act(now_ns) if self.due_ns is not None and now_ns > self.due_ns else []
        if isinstance(signal, Thrust):
            wanted = dict(zip(signal.names, signal.throttle, strict=False))
            throttles = tuple(wanted.get(name, math.nan) for name in self._telemetry.motors.names)
            if all(map(math.isfinite, throttles)):
                self._handover.command(throttles, now_ns)
            else:
                self._handover.end("a command was not finite, or left out a thruster", now_ns)
        elif isinstance(signal, Drive):
            self._follow(signal.state == topics.DRIVE_ARMED, now_ns)
        return before + self.act(now_ns)

    def act(self, now_ns: int) -> Outputs:
        self._guard(now_ns)
        data, outputs = self._handover.due(now_ns), []
        if now_ns >= self._beat_ns:
            self._beat_ns, self._sync_ns = now_ns + _BEAT_NS, now_ns
            data += codec.station_heartbeat(self._write) + self._write("TIMESYNC", ts1=now_ns)
            outputs = self._advice(now_ns)
        if now_ns >= self._chores_ns:
            self._chores_ns = now_ns + _CHORES_NS
            data += self._session.due(now_ns)
        else:
            data += self._session.commands.due(now_ns)
        self.due_ns = min(self._chores_ns, self._handover.due_ns or self._chores_ns)
        return (self.write(data) if data else []) + outputs

    def stop(self, now_ns: int) -> Outputs:
        """Neutral, unless a pilot is flying. What moonpool armed, it disarms."""
        self._handover.end("", now_ns)
        if self._handover.due_ns is not None:
            self._handover.due_ns = now_ns
            return self.write(self._handover.due(now_ns) + self._session.commands.due(now_ns))
        if self._session.armed or self._session.heartbeat is None:
            return []
        return self.write(codec.override(self._write, self.device.autopilot_system, NEUTRAL))

    def condition(self, now_ns: int) -> Condition:
        handover = self._handover
        if not handover.in_control and self._stack_armed:
            return Level.ERROR, handover.fault or "held at neutral. Disarm, then arm again."
        if handover.fault and now_ns < self._fault_until_ns:
            return Level.ERROR, handover.fault
        return self._readiness(now_ns)

    def details(self) -> dict[str, str]:
        session, found = self._session, {}
        if session.version:
            found["firmware"] = "ArduSub {}.{}.{}".format(*session.version)
        if session.heartbeat:
            found["autopilot"] = f"{'armed' if session.armed else 'disarmed'} in {session.mode}"
        if math.isfinite(self._telemetry.pressure_hpa):
            found["pressure"] = f"{self._telemetry.pressure_hpa:.1f} hPa"
        return found | ({"advice": self._advised} if self._advised else {})

    def _readiness(self, now_ns: int) -> Condition:
        session = self._session
        if problem := session.objection():
            is_reading = session.parameters and session.parameters.wrong and not session.is_known
            return Level.WARN if is_reading else Level.ERROR, problem
        if not session.is_known:
            if self.device.write and session.armed:
                return Level.WARN, "parameters are written only while disarmed. Disarm ArduSub."
            return Level.WARN, "reading ArduSub's version and parameters"
        if self._handover.pilot.has_moved(now_ns):
            return Level.WARN, "the pilot's sticks are off centre"
        return WORKING

    def _follow(self, armed: bool, now_ns: int) -> None:
        was_armed, self._stack_armed = self._stack_armed, armed
        if not armed:
            self._handover.end("", now_ns)
            if was_armed:
                self._fault_until_ns = now_ns + _FAULT_SHOWN_NS
        elif was_armed is False:
            level, why = self._readiness(now_ns)
            if level is Level.OK and self.is_answering(now_ns):
                self._handover.begin(now_ns)
            else:
                self._handover.fault = why

    def _hear_autopilot(self, message: Message, now_ns: int) -> None:
        name, fields, handover = message.name, message.fields, self._handover
        self.hear(now_ns)
        self._heard_ns = now_ns
        self._session.take(message, now_ns)
        if name == "HEARTBEAT":
            handover.pilot.heartbeat(fields, now_ns)
            handover.heartbeat(now_ns)
        elif name == "RC_CHANNELS" and handover.due_ns is not None:
            handover.pilot.echo(fields, now_ns)
        elif name == "COMMAND_ACK" and fields.target_component in (0, self.device.component):
            handover.acknowledged(fields, now_ns)
        elif name == "TIMESYNC" and fields.tc1 and fields.ts1 == self._sync_ns:
            self._telemetry.clock.synchronise(fields.ts1, fields.tc1, now_ns)
        elif name == "PARAM_VALUE" and self._session.parameters:
            self._telemetry.directions = self._session.parameters.directions
            if problem := self._session.objection():
                handover.end(problem, now_ns)

    def _guard(self, now_ns: int) -> None:
        """Every input checks this, as a tick may be late."""
        if self._telemetry.clock.reboots != self._reboots:
            self._reboots = self._telemetry.clock.reboots
            self._forget("ArduSub restarted", now_ns)
        if now_ns - self._heard_ns >= self._patience_ns:
            self._handover.end("it stopped answering", now_ns)
            if self._session.heartbeat and not self.is_answering(now_ns):
                self._forget("it stopped answering", now_ns)

    def _forget(self, why: str, now_ns: int) -> None:
        self._session = self._handover.session = Session(self.device, self._rates_hz, self._write)
        self._handover.end(why, now_ns)

    def _advice(self, now_ns: int) -> Outputs:
        """A report of its own, for what the operator should know and need not stop for."""
        session, found = self._session, []
        if session.is_known and not session.objection():
            found.append(self._handover.pilot.advice(now_ns))
        if session.hides_leaks and topics.LEAK in self.device.measures:
            found.append(f"ArduSub tells of no leak: set its {LEAK_ACTION} to 1")
        if not self._telemetry.depth_is_good:
            found.append("ArduSub finds its depth sensor faulty")
        before, self._advised = self._advised, "; ".join(filter(None, found))
        if not (before or self._advised):
            return []
        level = Level.WARN if self._advised else Level.OK
        return [(topics.HEALTH, Health(now_ns, f"{self.name} advice", level, self._advised))]
