"""The WHOI Micro-Modem, as the interrogator of a long-baseline net."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, model_validator

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, Pinger, Setup
from moonpool.devices.base.driver import Condition
from moonpool.devices.base.ranging import PingerEmulator, RangingDriver, TravelTimes, travel_time
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, Rejected, Splitter, line_ns
from moonpool.signals import Level, to_ns, to_s

_SLOTS = 4
_BYTES_PER_PING = 160
"""The command, its acknowledgement and the report."""
_SPARE_S = 0.05
_PATIENCE_S = 1.0
"""How long after its time-out the modem may still report. Assumed."""
_ERROR_SHOWN_NS = to_ns(5.0)
Frequency = Annotated[int, Field(ge=1000, le=200_000)]


class Micromodem(Pinger):
    """A WHOI Micro-Modem in a long-baseline net. The site's beacons are its A, B, C and D."""

    kind: Literal["micromodem"]
    baud: Baud = 19200
    channel: int = Field(1, ge=1, le=4)
    """The interrogation channel of digital transponders."""
    transmit_hz: Frequency | None = None
    """For narrowband transponders, the frequency that they listen on."""
    reply_hz: tuple[Frequency, ...] = Field((), max_length=4)
    """For narrowband transponders, each beacon's reply frequency."""
    pulse_ms: int = Field(10, ge=1, le=100)
    """The length of a narrowband ping, and of a reply."""
    turnaround_ms: int = Field(50, ge=0, le=999)
    """The transponders' delay. The default is assumed: 1 ms of error is 0.75 m of range."""
    subtracts_turnaround: bool = True
    """Whether the modem takes the turn-around time off. If not, the driver does."""
    timeout_s: float | None = Field(None, ge=0.1, le=30)
    """How long the modem listens. Left out: as long as the net's period allows."""

    @model_validator(mode="after")
    def _has_both_frequencies(self) -> "Micromodem":
        if (self.transmit_hz is None) != (not self.reply_hz):
            raise ValueError("narrowband needs transmit_hz and reply_hz. Give both, or neither.")
        return self

    def check(self, setup: Setup) -> None:
        super().check(setup)
        count = len(setup.net.beacons)
        if count > _SLOTS:
            raise ValueError("a Micro-Modem ranges 4 beacons at most. Remove the others.")
        if self.reply_hz and len(self.reply_hz) != count:
            raise ValueError(f"the net has {count} beacons. Give as many reply_hz.")


def parse_travel_times(parts: list[str]) -> tuple[tuple[float | None, ...], float | None]:
    """The four one-way times of `$SNTTA`, and the ping's time on the modem's clock."""
    nmea.expect(parts, 5)
    return tuple(map(travel_time, parts[1:5])), nmea.time_of_day(parts[5])


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    parts = nmea.fields(frame, require_checksum=not frame.startswith(b"$CC"))
    if parts[0] == "CAERR":
        raise Rejected(_error(parts))
    if parts[0] != "SNTTA":
        return None
    times_s, ping_s = parse_travel_times(parts)
    return {"time_s": ping_s, "travel_times_s": times_s}


def ping_command(device: Micromodem, listen: list[bool], timeout_s: float) -> bytes:
    """The command that pings, and listens for the chosen ones of A, B, C and D."""
    listen, timeout_ms = [*listen, *[False] * _SLOTS][:_SLOTS], round(timeout_s * 1000)
    if not device.reply_hz:
        return nmea.sentence("CCPDT", 1, device.channel, 0, 0, timeout_ms, *map(int, listen))
    replies = (device.reply_hz[slot] if wanted else 0 for slot, wanted in enumerate(listen))
    pulses = device.pulse_ms, device.pulse_ms
    return nmea.sentence("CCPNT", device.transmit_hz, *pulses, timeout_ms, *replies, 1)


def _error(parts: list[str]) -> str:
    return f"the modem reports {' '.join(parts[2:]) or 'an error':.60}"


@dataclass(frozen=True)
class _Ping:
    start_ns: int
    beacons: tuple[str, ...]
    timeout_s: float


class MicromodemDriver(RangingDriver[Micromodem]):
    """Pings on the net's schedule, but never while the modem is still listening."""

    def __init__(self, device: Micromodem, setup: Setup) -> None:
        period_s = setup.net.period_s
        overhead_s = to_s(line_ns(_BYTES_PER_PING, device.baud)) + device.latency_s + _SPARE_S
        self._timeout_s = device.timeout_s or min(max(period_s - overhead_s, 0.1), 30.0)
        super().__init__(device, setup, max(period_s, self._timeout_s + overhead_s))
        self._clock = DeviceClock()
        self._ping: _Ping | None = None
        self._scheduled_ns = 0
        self._configured = False
        self._error, self._error_until_ns = "", 0

    def restart(self, now_ns: int) -> Outputs:
        self._ping, self._configured, self._scheduled_ns = None, False, now_ns
        self.due_ns = None
        return super().restart(now_ns) + self.act(now_ns)

    def act(self, now_ns: int) -> Outputs:
        if not self.is_open or (self.due_ns is not None and now_ns < self.due_ns):
            return []
        if self._ping is not None:
            self._configured = False  # It did not report, and may have been restarted.
        beacons, self._scheduled_ns = self.next_ping(self._scheduled_ns, now_ns)
        listen = [beacon in beacons for beacon in self.beacons]
        command = ping_command(self.device, listen, self._timeout_s)
        if not self._configured:
            command = nmea.sentence("CCCFG", "TAT", self.device.turnaround_ms) + command
        self._ping = _Ping(now_ns, beacons, self._timeout_s)
        given_up_ns = now_ns + self.latency_ns + to_ns(self._timeout_s + _PATIENCE_S)
        self.due_ns = max(self._scheduled_ns, given_up_ns)
        return self.write(command)

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        parts = nmea.fields(frame.data)
        if parts[0] == "SNTTA":
            return self._measure(parts, frame.start_ns, now_ns)
        if parts[:2] == ["CACFG", "TAT"]:
            self._configured = parts[2:] == [str(self.device.turnaround_ms)]
        elif parts[0] == "CAREV" and "INIT" in parts:
            self._configured = False
        elif parts[0] == "CAERR":
            self._error, self._error_until_ns = _error(parts), now_ns + _ERROR_SHOWN_NS
            raise Rejected(self._error)
        return []

    def condition(self, now_ns: int) -> Condition:
        if now_ns < self._error_until_ns:
            return Level.WARN, self._error
        if not self._configured:
            return Level.WARN, "the modem has not confirmed its turn-around time"
        return super().condition(now_ns)

    def _measure(self, parts: list[str], sent_ns: int, now_ns: int) -> Outputs:
        reported_s, clock_s = parse_travel_times(parts)
        ping, self._ping = self._ping, None
        if ping is None:
            raise Rejected("travel times without a ping")
        self.hear(now_ns)
        self.due_ns = max(self._scheduled_ns, now_ns)
        turnaround_s = self.device.turnaround_ms / 1000
        excess_s = 0.0 if self.device.subtracts_turnaround else turnaround_s / 2
        times_s = {
            beacon: t - excess_s if t is not None and t > excess_s else None
            for beacon, t in zip(self.beacons, reported_s, strict=False)
            if beacon in ping.beacons
        }
        heard_s = [t for t in times_s.values() if t is not None]
        waited_s = ping.timeout_s
        if len(heard_s) == len(times_s):
            waited_s = 2 * max(heard_s) + turnaround_s
        ping_ns = max(ping.start_ns, self._clock.place(clock_s, sent_ns - to_ns(waited_s)))
        middle_s = sum(heard_s) / len(heard_s) + turnaround_s / 2 if heard_s else 0.0
        stamp_ns = min(ping_ns + to_ns(middle_s), now_ns)
        return self.ranges(stamp_ns, self.device.head(self.setup), times_s)


class MicromodemEmulator(PingerEmulator[Micromodem]):
    """Reports when every beacon has answered, or else at the time-out."""

    def __init__(self, device: Micromodem, setup: Setup) -> None:
        super().__init__(device, setup)
        self._splitter = Splitter(device.baud)
        self._configured_turnaround_s = 0.0
        self._ping: _Ping | None = None
        self._busy_until_ns = 0

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        now_ns += line_ns(len(data), self.device.baud)
        for frame in self._splitter.feed(data):
            try:
                self._obey(nmea.fields(frame.data, require_checksum=False), now_ns)
            except Rejected as reason:
                error = nmea.sentence("CAERR", nmea.hhmmss(now_ns, 2)[:6], "NMEA", 12, reason)
                self.send(error, now_ns)
        return []

    def _obey(self, parts: list[str], now_ns: int) -> None:
        if parts[:2] == ["CCCFG", "TAT"]:
            nmea.expect(parts, 2)
            self._configured_turnaround_s = nmea.number(parts[2], "TAT", 0, 999) / 1000
            self.send(nmea.sentence("CACFG", *parts[1:]), now_ns)
            return
        if parts[0] not in ("CCPDT", "CCPNT"):
            raise Rejected("unknown command")
        nmea.expect(parts, 9)
        if now_ns < self._busy_until_ns:
            raise Rejected("busy")
        timeout, *listen = parts[5:10] if parts[0] == "CCPDT" else parts[4:9]
        beacons = tuple(b for b, flag in zip(self.beacons, listen, strict=False) if flag != "0")
        self._ping = _Ping(now_ns, beacons, nmea.number(timeout, "time-out", 1, 30_000) / 1000)
        self._busy_until_ns = now_ns + to_ns(self._ping.timeout_s)
        self.send(nmea.sentence("SN" + parts[0][2:], *parts[1:]), now_ns)
        middle_s = self.outward_s(beacons) + self.device.turnaround_ms / 2000
        ask_ns = min(now_ns + to_ns(middle_s), self._busy_until_ns)
        self.at(ask_ns, lambda when_ns: self.ask(beacons, when_ns))

    def answered(self, times_s: TravelTimes, now_ns: int) -> None:
        ping, self._ping = self._ping, None
        if ping is None:
            return
        turnaround_s = self.device.turnaround_ms / 1000
        trips_s = {b: 2 * t + turnaround_s for b, t in times_s.items() if t is not None}
        trips_s = {beacon: trip for beacon, trip in trips_s.items() if trip <= ping.timeout_s}
        if trips_s and len(trips_s) == len(ping.beacons):
            self._busy_until_ns = ping.start_ns + to_ns(max(trips_s.values()))
        taken_s = self._configured_turnaround_s if self.device.subtracts_turnaround else 0.0
        parts = [f"{(trips_s[b] - taken_s) / 2:.4f}" if b in trips_s else "" for b in self.beacons]
        parts += [""] * (_SLOTS - len(parts))
        line = nmea.sentence("SNTTA", *parts, nmea.hhmmss(ping.start_ns, 2))
        self.at(max(now_ns, self._busy_until_ns), lambda when_ns: self.send(line, when_ns))


register(
    Device(
        name="micromodem",
        summary="A WHOI Micro-Modem that ranges a long-baseline net.",
        settings=Micromodem,
        driver=MicromodemDriver,
        emulator=MicromodemEmulator,
        measures=(topics.RANGES,),
        decode=decode,
    )
)
