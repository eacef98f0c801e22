"""Water Linked's Underwater GPS, a short baseline that answers over HTTP."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from moonpool import topics
from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import NETWORK_BAUD, Baud, Setup
from moonpool.devices.base.driver import Condition
from moonpool.devices.base.topside import Topside, TopsideDriver, TopsideEmulator
from moonpool.devices.base.track import on_earth
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import documents
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.devices.ship import EMULATED
from moonpool.signals import Depth, Fix, Level, Signal, to_ns

ACOUSTIC = b"/api/v1/position/acoustic/raw"
MASTER = b"/api/v1/position/master"
DEPTH = b"/api/v1/external/depth"
_ANSWER = re.compile(rb"(\d{3}) (/\S*)")
_FARTHEST_M = 2000.0
_FRESH_NS = to_ns(2.0)
"""An older depth is not sent, nor an answer awaited for longer."""
_REPEAT_NS = to_ns(1.0)
_MEAN_AGE_NS = to_ns(0.125)
"""It has no time stamps, and measures four times a second."""


class Ugps(Topside):
    """A Water Linked Underwater GPS G2, from the factory at http://192.168.2.94."""

    over_http = True
    kind: Literal["ugps"]
    baud: Baud = NETWORK_BAUD
    send_depth: bool = True
    """An A1 locator gives no position until it is sent its depth. False for a U1 or a D1."""
    temperature_c: float = Field(10.0, ge=-5, le=45)
    """Of the water, which is sent with the depth. Assumed."""
    swap_xy: bool = False
    """True for the older Explorer kit, whose x is to starboard."""

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if self.send_depth and not setup.vehicle.sensors.depth:
            raise ValueError("it has no depth to send. Add sensors.depth, or send_depth: false.")


@dataclass(frozen=True)
class Acoustic:
    """The locator, from the topside."""

    forward_m: float
    starboard_m: float
    depth_m: float
    accuracy_m: float


@dataclass(frozen=True)
class Geographic:
    """The topside, or the locator. Either part may be unknown."""

    degrees: tuple[float, float] | None
    heading_deg: float | None


def splitter() -> Splitter:
    """A splitter for answers, each on its line."""
    return Splitter(NETWORK_BAUD, rb"\d{3} /api/", longest=documents.LONGEST_DOCUMENT)


def parse(frame: bytes) -> Acoustic | Geographic | None:
    """An answer, with or without its status and path. None if it holds no position."""
    if answer := _ANSWER.match(frame):
        path = answer[2][:60].decode("ascii", "replace")
        if answer[2] == ACOUSTIC and answer[1] == b"500":
            raise NoMeasurement("no position of the locator")
        if not answer[1].startswith(b"2"):
            raise Rejected(f"it answers {int(answer[1])} to {path}")
        if answer[2] == DEPTH:
            return None
    content = documents.document(frame)
    if "lat" in content:
        return _geographic(content)
    if "position_valid" not in content:
        raise Rejected("not a position")
    if content["position_valid"] is not True:
        raise NoMeasurement("no position of the locator")
    x, y, z = (documents.number(content.get(key), key, -_FARTHEST_M, _FARTHEST_M) for key in "xyz")
    return Acoustic(x, y, z, documents.number(content.get("std", 0), "std", -1, 1e6))


def _geographic(content: dict[str, Any]) -> Geographic:
    latitude_deg = documents.number(content["lat"], "latitude", -90, 90)
    longitude_deg = documents.number(content.get("lon"), "longitude", -180, 180)
    heading_deg = documents.number(content.get("orientation", -1), "heading", -1, 360)
    has_fix = documents.number(content.get("fix_quality"), "fix quality", -1, 100) > 0
    degrees = (latitude_deg, longitude_deg) if has_fix else None
    return Geographic(degrees, heading_deg if heading_deg >= 0 else None)


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    report = parse(frame)
    if not isinstance(report, Geographic):
        return dict(vars(report)) if report else None
    if report.degrees is None:
        raise NoMeasurement("it has no GNSS fix")
    found: Measurement = {"latitude_deg": report.degrees[0], "longitude_deg": report.degrees[1]}
    return found if report.heading_deg is None else found | {"heading_deg": report.heading_deg}


class UgpsDriver(TopsideDriver[Ugps]):
    """Polls at the `fix` sensor's rate, and asks nothing new while an answer is awaited."""

    def __init__(self, device: Ugps, setup: Setup) -> None:
        super().__init__(device, setup, splitter())
        fix, gauge = setup.sensor("fix"), setup.vehicle.sensors.depth
        self._period_ns = to_ns(1 / fix.rate_hz)
        self._above_gauge_m = fix.position_m[2] - gauge.position_m[2] if gauge else 0.0
        self._depth: Depth | None = None
        self._awaited_until_ns = self._published_ns = 0
        self._last: Acoustic | None = None

    def restart(self, now_ns: int) -> Outputs:
        self.due_ns, self._awaited_until_ns = now_ns, 0
        return super().restart(now_ns) + self.act(now_ns)

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Depth) and math.isfinite(signal.z_m):
            self._depth = signal
        return super().take(topic, signal, now_ns)

    def act(self, now_ns: int) -> Outputs:
        if self.due_ns is None or now_ns < self.due_ns:
            return []
        self.due_ns = now_ns + self._period_ns
        if now_ns < self._awaited_until_ns:
            return []
        self._awaited_until_ns, requests = now_ns + _FRESH_NS, b""
        if self.device.send_depth and (depth_m := self._depth_m(now_ns)) is not None:
            body = {"depth": round(depth_m, 3), "temp": self.device.temperature_c}
            requests += b"PUT %s %s" % (DEPTH, documents.line(body))
        if not (self.device.moored or self.device.ship):
            requests += b"GET %s\n" % MASTER
        return self.write(requests + b"GET %s\n" % ACOUSTIC)

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        if ACOUSTIC in frame.data[:40]:
            self._awaited_until_ns = 0
        report = parse(frame.data)
        if isinstance(report, Geographic):
            if report.heading_deg is not None:
                self.track.add_heading(frame.start_ns, report.heading_deg)
            if report.degrees:
                self.track.add_position(frame.start_ns, *report.degrees)
        if not isinstance(report, Acoustic):
            return []
        self.hear(now_ns)
        # A repeat is the same ping polled twice. One that lasts is passed on, to be seen as frozen.
        if report == self._last and now_ns - self._published_ns < _REPEAT_NS:
            return []
        self._last, self._published_ns = report, now_ns
        forward_m, starboard_m = report.forward_m, report.starboard_m
        if self.device.swap_xy:
            forward_m, starboard_m = starboard_m, forward_m
        offset, stamp_ns = complex(forward_m, -starboard_m), frame.start_ns - _MEAN_AGE_NS
        with self.placing():
            position_m = self.place(stamp_ns, offset, report.depth_m, True, None)
        return self.fix(stamp_ns, position_m, report.accuracy_m)

    def condition(self, now_ns: int) -> Condition:
        level, message = super().condition(now_ns)
        if level is Level.WARN and self.device.send_depth and self._depth_m(now_ns) is None:
            return level, f"{message}, and no depth to send it"
        return level, message

    def _depth_m(self, now_ns: int) -> float | None:
        if self._depth is None or now_ns - self._depth.stamp_ns > _FRESH_NS:
            return None
        return max(0.0, -self._depth.z_m - self._above_gauge_m)


class UgpsEmulator(TopsideEmulator[Ugps]):
    """With `send_depth` its locator is an A1, whose z is only the depth that it was sent."""

    def __init__(self, device: Ugps, setup: Setup) -> None:
        super().__init__(device, setup)
        self._requests = Splitter(marker=rb"(?:GET|PUT) ")
        self._fix: Fix | None = None
        self._sent: tuple[int, float] | None = None

    def start(self, now_ns: int) -> Outputs:
        return []

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Fix) and not signal.transponder:
            self._fix = signal if math.isfinite(sum(signal.position_m)) else None

    def receive(self, data: bytes, now_ns: int) -> Outputs:
        for request in self._requests.feed(data):
            method, path, body = [*request.data.split(b" ", 2), b"", b""][:3]
            try:
                status, answer = self._answer(method, path, body, now_ns)
            except Rejected:
                status, answer = 400, {}
            self.send(b"%d %s %s" % (status, path, documents.line(answer)), now_ns)
        return []

    def _answer(self, method: bytes, path: bytes, body: bytes, now_ns: int) -> tuple[int, Any]:
        if (method, path) == (b"PUT", DEPTH):
            content = documents.document(body)
            documents.number(content.get("temp"), "temp", -100, 100)
            self._sent = now_ns, documents.number(content.get("depth"), "depth", 0, 1e4)
            return 200, {}
        if (method, path) == (b"GET", MASTER) and (origin := self.setup.site.origin):
            lat, lon = on_earth(EMULATED.east_m, EMULATED.north_m, origin)
            heading_deg = EMULATED.heading_deg
            return 200, {"lat": lat, "lon": lon, "orientation": heading_deg, "fix_quality": 1}
        return self._locator(now_ns) if (method, path) == (b"GET", ACOUSTIC) else (404, {})

    def _locator(self, now_ns: int) -> tuple[int, Any]:
        sent = self._sent if self._sent and now_ns - self._sent[0] < 2 * _FRESH_NS else None
        if self._fix is None or (self.device.send_depth and sent is None):
            return 500, {}
        offset, depth_m = self.seen(self._fix.position_m)
        x, y = (offset / self.bow).real, -(offset / self.bow).imag
        x, y = (y, x) if self.device.swap_xy else (x, y)
        is_valid = now_ns - self._fix.stamp_ns < to_ns(2.5 / self.setup.sensor("fix").rate_hz)
        place = {"x": x, "y": y, "z": sent[1] if sent else depth_m}
        return 200, place | {"std": self.setup.sensor("fix").noise_m, "position_valid": is_valid}


register(
    Device(
        name="ugps",
        summary="Water Linked's Underwater GPS, over HTTP.",
        settings=Ugps,
        driver=UgpsDriver,
        emulator=UgpsEmulator,
        measures=(topics.FIX,),
        takes=(topics.DEPTH,),
        decode=decode,
        splitter=splitter,
    )
)
