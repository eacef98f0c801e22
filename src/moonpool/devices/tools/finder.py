"""Find out what is on a port, only by listening."""

import json
import re
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from moonpool.config.devices import SerialSensor, checked_port
from moonpool.devices.base.topside import Topside
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Rejected, Splitter
from moonpool.devices.links.port import explain, open_line
from moonpool.devices.tools.capture import Tally, measurements
from moonpool.errors import InputError, RunError
from moonpool.sensors.component import Sensor

BAUDS = (115200, 9600, 4800, 19200, 38400, 57600, 230400, 460800, 921600)
LISTEN_S = 1.3
"""At each rate: long enough for a device that reports once a second."""
_MOST_BYTES = 200_000
_ENOUGH = 2
"""One frame with no checksum could be noise."""
_CODE = re.compile(r"\$PSIMSSB,[^,]*,([A-Za-z0-9]{1,8}),")


@dataclass(frozen=True)
class Match:
    """A kind of device whose reports were heard."""

    kind: Device
    reports: int
    """Including those in which it says that it has no measurement, as a DVL in air does."""
    last: Measurement | None


@dataclass(frozen=True)
class Heard:
    """What came from a port at one rate, which is None on a network."""

    baud: int | None
    data: bytes
    seconds: float
    matches: list[Match]
    """The likeliest first."""
    sentences: list[str]
    """The names of the NMEA sentences whose checksums are right."""


def recognise(data: bytes) -> list[Match]:
    """Each kind that reads these bytes. Of those that read as much, the narrower comes first."""
    found = []
    for kind in (kind for kind in Device.all() if kind.decode):
        tally = Tally()
        values = list(measurements(kind.name, [data], DecodeOptions(), tally))
        if reports := tally.accepted + tally.empty:
            found.append(Match(kind, reports, values[-1] if values else None))

    def rank(match: Match) -> tuple[bool, int, bool]:
        # A USBL passes on the ship's sentences, which outnumber its own.
        is_usbl = issubclass(match.kind.settings, Topside)
        return not is_usbl, -match.reports, not match.kind.measures

    return sorted(found, key=rank)


def find(port: str, seconds: float, progress: Callable[[Heard], None]) -> Heard:
    """Try each usual rate, and give what was heard at the one that made most sense."""
    try:
        scheme, is_url, _ = checked_port(port).lower().partition("://")
    except ValueError as error:
        raise InputError(f"--port: {error}") from None
    if is_url and scheme in ("http", "udpout"):
        raise InputError(f"--port: nothing speaks on {scheme}:// unasked. Add it to the file.")
    has_baud = not is_url or scheme == "rfc2217"
    tried = []
    for baud in BAUDS if has_baud else (None,):
        tried.append(heard := _listen(port, baud, seconds if has_baud else 3 * seconds))
        progress(heard)
        if heard.sentences or (heard.matches and heard.matches[0].reports >= _ENOUGH):
            return heard
    return max(tried, key=lambda heard: (bool(heard.matches), len(heard.data)))


def _listen(port: str, baud: int | None, seconds: float) -> Heard:
    try:
        line = open_line(port, baud or BAUDS[0])
    except Exception as error:  # pyserial also lets other errors out, such as termios's.
        raise RunError(f"{port}: {explain(error)}") from None
    data, start_s = b"", time.monotonic()
    try:
        for limit_s in (seconds, 2 * seconds):  # Once anything makes sense, it is worth longer.
            while time.monotonic() - start_s < limit_s and len(data) < _MOST_BYTES:
                data += line.receive(0.05)
            if not (_sentences(data) or recognise(data)):
                break
        seconds = time.monotonic() - start_s
    except OSError as error:
        if not data:
            raise RunError(f"{port}: {explain(error)}") from None
    finally:
        line.release(abandon=False)
    return Heard(baud, data, seconds, recognise(data), _sentences(data))


def _sentences(data: bytes) -> list[str]:
    names: Counter[str] = Counter()
    for frame in Splitter().feed(data):
        try:
            names[nmea.fields(frame.data)[0][:10]] += 1
        except Rejected:
            continue
    return [name for name, _ in names.most_common(12)]


def entry(port: str, heard: Heard) -> str:
    """The lines of a vehicle file for the likeliest kind, with the sensor that it needs."""
    match = heard.matches[0]
    kind, keys = match.kind, f"kind: {match.kind.name}, port: {json.dumps(port)}"
    if heard.baud:
        keys += f", baud: {heard.baud}"
    if code := _CODE.search(heard.data.decode("latin-1")):
        keys += f", code: {json.dumps(code[1])}" * ("code" in kind.settings.model_fields)
    lines = ["devices:", f"  {kind.name.replace('-', '_')}: {{{keys}}}"]
    key = kind.settings.sensor if issubclass(kind.settings, SerialSensor) else ""
    key = "fix" if issubclass(kind.settings, Topside) else key
    if key and (noise := Sensor.named(key).assumed):
        rate_hz = min(max(round(match.reports / heard.seconds), 1), 200)
        stated = ", ".join(f"{k}: {v:g}" for k, v in {"rate_hz": rate_hz, **noise}.items())
        lines += ["sensors:", f"  {key}: {{{stated}}}  # the noise is assumed"]
    return "\n".join(lines)
