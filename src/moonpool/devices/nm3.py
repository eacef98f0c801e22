"""The Newcastle NM3 modem, which ranges one address at a time. It has no checksum."""

import re
from dataclasses import dataclass
from typing import Literal

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Pinger, Setup
from moonpool.config.schema import require_unique
from moonpool.devices.base.ranging import PingerEmulator, RangingDriver, TravelTimes
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links.framing import Frame, Rejected, Splitter, line_ns
from moonpool.signals import to_ns, to_s

_COUNTS_PER_S = 32_000
_SIGNAL_S = 0.105
"""The length of a ping, and of the reply."""
_TIMEOUT_S = 4.0
_PING = re.compile(rb"\$P([01]\d\d|2[0-4]\d|25[0-5])")
_RANGE = re.compile(rb"#R([01]\d\d|2[0-4]\d|25[0-5])T(\d{5})")
_MESSAGE = re.compile(rb"#(?:B\d{3}|U)(\d\d)")
_PING_BYTES = 5


class Nm3(Pinger):
    """A Newcastle NM3 modem. The site's beacon ids are addresses, from 0 to 255."""

    kind: Literal["nm3"]

    def check(self, setup: Setup) -> None:
        super().check(setup)
        net = setup.net
        if not net.in_turn and len(net.beacons) > 1:
            raise ValueError(
                "an NM3 ranges one beacon at a time. Set the site's net.in_turn: true."
            )
        for beacon in net.beacons:
            if not (beacon.id.isdecimal() and int(beacon.id) <= 255):
                raise ValueError(f"the beacon id '{beacon.id}' is no NM3 address. Use 0 to 255.")
        require_unique(f"address {int(beacon.id)}" for beacon in net.beacons)


@dataclass(frozen=True)
class Echo:
    """The modem's acknowledgement of a ping command."""

    address: int


@dataclass(frozen=True)
class Reply:
    """The result of a ping. A time-out has neither address nor time."""

    address: int | None
    travel_time_s: float | None


def splitter(baud: int = 9600) -> Splitter:
    """Steps over the raw bytes of messages from other modems, which can look like replies."""

    def raw_length(head: bytes) -> int:
        message = _MESSAGE.match(head)
        return message.end() + int(message[1]) if message else 0

    return Splitter(baud, rb"[#$]", raw_length)


def parse(frame: bytes) -> Echo | Reply | None:
    """What a line says, or None if it has nothing to do with ranging."""
    line = frame.strip()
    if match := _PING.fullmatch(line):
        return Echo(int(match[1]))
    if match := _RANGE.fullmatch(line):
        return Reply(int(match[1]), int(match[2]) / _COUNTS_PER_S or None)
    if line == b"#TO":
        return Reply(None, None)
    if _MESSAGE.match(line) or line.startswith(b"#A"):
        return None
    refused = line.split()[-1:] == [b"E"]
    raise Rejected("the modem refused a command" if refused else "not a reply")


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    reply = parse(frame)
    if not isinstance(reply, Reply):
        return None
    return {"address": reply.address, "travel_times_s": [reply.travel_time_s]}


class Nm3Driver(RangingDriver[Nm3]):
    """Pings each beacon in turn. One that has not answered by the next ping is silent."""

    def __init__(self, device: Nm3, setup: Setup) -> None:
        super().__init__(device, setup, setup.net.period_s, splitter(device.baud))
        self._waiting: tuple[str, int] | None = None
        """The beacon, and when its ping was written."""
        self._echoed = False

    def restart(self, now_ns: int) -> Outputs:
        self._waiting = self.due_ns = None
        return super().restart(now_ns) + self.act(now_ns)

    def act(self, now_ns: int) -> Outputs:
        scheduled_ns = now_ns if self.due_ns is None else self.due_ns
        if not self.is_open or now_ns < scheduled_ns:
            return []
        outputs = self._give_up()
        (beacon,), self.due_ns = self.next_ping(scheduled_ns, now_ns)
        self._waiting, self._echoed = (beacon, now_ns), False
        return outputs + self.write(b"$P%03d" % int(beacon))

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        reply = parse(frame.data)
        if reply is None:
            return []
        if isinstance(reply, Echo):
            self.hear(now_ns)
            self._echoed = True
            return []
        if reply.travel_time_s is None:
            return self._give_up()
        if self._waiting is None or int(self._waiting[0]) != reply.address:
            raise Rejected("a reply from an address that is not being pinged")
        beacon, ping_ns = self._waiting
        if 2 * reply.travel_time_s > to_s(now_ns - ping_ns):
            raise Rejected("a travel time longer than the wait for it")
        self.hear(now_ns)
        self._waiting = None
        # The middle of the round trip: when the beacon began its reply.
        stamp_ns = max(ping_ns, frame.start_ns - to_ns(reply.travel_time_s + _SIGNAL_S))
        return self.ranges(stamp_ns, self.device.head(self.setup), {beacon: reply.travel_time_s})

    def _give_up(self) -> Outputs:
        waiting, self._waiting = self._waiting, None
        if waiting is None or not self._echoed:
            return []
        return self.ranges(waiting[1], self.device.head(self.setup), {waiting[0]: None})


class Nm3Emulator(PingerEmulator[Nm3]):
    """A new ping ends the wait for the one before."""

    def __init__(self, device: Nm3, setup: Setup) -> None:
        super().__init__(device, setup)
        self._by_address = {int(beacon): beacon for beacon in self.beacons}
        self._waiting: tuple[int, int] | None = None
        """The address, and when its ping began."""

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        now_ns += line_ns(_PING_BYTES, self.device.baud)
        addresses = _PING.findall(data)
        if not addresses:
            return self.send(b"E\r\n", now_ns)
        address = int(addresses[-1])
        self._waiting = (address, now_ns)
        self._end(b"#TO\r\n", now_ns + to_ns(_TIMEOUT_S))
        if address in self._by_address:
            beacons = (self._by_address[address],)
            middle_ns = now_ns + to_ns(_SIGNAL_S + self.outward_s(beacons))
            self.at(middle_ns, lambda when_ns: self.ask(beacons, when_ns))
        return self.send(b"$P%03d\r\n" % address, now_ns)

    def answered(self, times_s: TravelTimes, now_ns: int) -> None:
        if self._waiting is None:
            return
        address, ping_ns = self._waiting
        time_s = times_s.get(self._by_address.get(address, ""))
        if time_s is not None:
            line = b"#R%03dT%05d\r\n" % (address, round(time_s * _COUNTS_PER_S))
            self._end(line, max(now_ns, ping_ns + to_ns(2 * (time_s + _SIGNAL_S))))

    def _end(self, line: bytes, end_ns: int) -> None:
        """End the present ping with `line`, unless something else has ended it by then."""
        ping = self._waiting

        def report(when_ns: int) -> Outputs:
            if self._waiting != ping:
                return []
            self._waiting = None
            return self.send(line, when_ns)

        self.at(end_ns, report)


register(
    Device(
        name="nm3",
        summary="A Newcastle NM3 modem that ranges one beacon at a time.",
        settings=Nm3,
        driver=Nm3Driver,
        emulator=Nm3Emulator,
        measures=(topics.RANGES,),
        decode=decode,
        splitter=splitter,
    )
)
