"""The bases of every device's settings, and the checks across a vehicle's devices."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationError,
    field_validator,
    model_validator,
)

from moonpool import components
from moonpool.config.flight import PROPELLER
from moonpool.config.schema import Name, OneOf, Settings, require_unique
from moonpool.config.site import Net, Site
from moonpool.config.vehicle import Vehicle

Baud = Annotated[int, Field(ge=300, le=12_000_000)]

_SHORTEST_PERIOD_S = 0.25
_NETWORK = ("udp", "udpout", "tcp", "http")
_SERIAL_SERVERS = ("socket", "rfc2217")
_SCHEMES = (*_NETWORK, *_SERIAL_SERVERS, "spy", "hwgrep", "loop", "alt", "cp2110")
NETWORK_BAUD = 4_000_000
"""Stands for the speed of a network, on which a report takes no time to speak of."""


def checked_port(port: str) -> str:
    """A path or URL. Raises ValueError, with the fix, if it could never be opened."""
    scheme, is_url, _ = port.lower().partition("://")
    if is_url and scheme not in _SCHEMES:
        raise ValueError(
            f"'{scheme}://' is unknown. Use a path, tcp://, udp://, socket:// or rfc2217://."
        )
    if is_url and scheme in (*_NETWORK, *_SERIAL_SERVERS):
        try:
            parts = urlsplit(port)
            number = parts.port or (80 if scheme == "http" else None)
        except ValueError:
            number = None
        if number is None:
            raise ValueError(f"'{port}' has no port number. Write {scheme}://HOST:PORT.")
        if not parts.hostname and scheme in _NETWORK[1:]:
            raise ValueError(f"'{port}' has no host. Write {scheme}://HOST:PORT.")
    return port


@dataclass(frozen=True)
class Setup:
    """A device's name, and the files that describe it and its surroundings."""

    name: str
    devices: Mapping[str, "Serial"]
    vehicle: Vehicle
    site: Site

    def sensor(self, key: str) -> Any:
        """The settings of one of the vehicle's `sensors`. Raises ValueError if it has none."""
        if sensor := getattr(self.vehicle.sensors, key):
            return sensor
        raise ValueError(f"the vehicle has no sensors.{key}. Add that, or remove the device.")

    @property
    def net(self) -> Net:
        """The site's acoustic net. Raises ValueError if it has none."""
        if self.site.net is None:
            raise ValueError("the site has no net to range. Add one, or remove the device.")
        return self.site.net


class Serial(Settings):
    """What every device has. The line is 8 data bits, no parity and 1 stop bit."""

    over_http: ClassVar[bool] = False
    """Whether its driver makes requests, as `links.network.Requests` takes them."""
    wakes_with_break: ClassVar[bool] = False
    """Whether it finds the baud rate from a break and a `U`."""

    kind: str
    """Which protocol it speaks."""
    port: str = Field(min_length=1, max_length=1024)
    """A path, best under /dev/serial/by-id; tcp://HOST:PORT; udp://HOST:PORT, which listens there;
    udpout://HOST:PORT, which speaks first; or a serial server's socket:// or rfc2217://."""
    baud: Baud = 9600
    """Bits a second. Behind a serial server, the rate on the device's side. Left out on tcp://
    or udp://, no time is allowed for the line."""
    silence_s: float | None = Field(None, ge=0.25, le=3600)
    """Silence for this long is a fault. Left out: three reports and at least 1 s; 0.5 s for a
    thruster board."""

    @model_validator(mode="before")
    @classmethod
    def _a_network_is_fast(cls, entry: Any) -> Any:
        if isinstance(entry, dict) and "baud" not in entry:
            scheme, is_url, _ = str(entry.get("port")).lower().partition("://")
            if is_url and scheme in _NETWORK:
                return entry | {"baud": NETWORK_BAUD}
        return entry

    @field_validator("port")
    @classmethod
    def _can_be_opened(cls, port: str) -> str:
        if "://" in port and port.lower().startswith("http://") != cls.over_http:
            fix = "Write http://HOST" if cls.over_http else "Use a path, tcp:// or udp://"
            raise ValueError(f"this kind does not speak '{port.partition('://')[0]}://'. {fix}.")
        return checked_port(port)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Keep the description of a key that a device declares again, such as `kind` or `baud`."""
        for key, field in Serial.model_fields.items():
            cls.model_fields[key].description = (
                cls.model_fields[key].description or field.description
            )

    def check(self, setup: Setup) -> None:
        """Raise ValueError, with the fix, if it does not fit the vehicle, site or other devices."""

    def also_reads(self) -> tuple[str, ...]:
        """The names of other devices whose ports its driver reads."""
        return ()


class SerialSensor(Serial):
    """A device that measures."""

    sensor: ClassVar[str] = ""
    """The key of the vehicle's `sensors` that it needs, if any."""
    report_bits: ClassVar[int] = 0
    """The length of its shortest report, if it sends one at that sensor's `rate_hz`."""

    latency_s: float = Field(0.0, ge=0, le=60)
    """Delay inside the device or a serial server. Time on the line and in the water is already
    allowed for."""

    def check(self, setup: Setup) -> None:
        sensor: Any = self.sensor and setup.sensor(self.sensor)
        if self.report_bits and sensor.rate_hz * self.report_bits > self.baud:
            raise ValueError(
                f"{self.baud} baud cannot carry {sensor.rate_hz:g} reports a second. Raise baud, "
                f"or lower sensors.{self.sensor}.rate_hz."
            )


class Ranger(SerialSensor):
    """A device that ranges the site's net. A vehicle has at most one."""

    sensor = "transponders"

    def check(self, setup: Setup) -> None:
        super().check(setup)
        _ = setup.net  # It raises if there is none.


class Pinger(Ranger):
    """A ranging device that pings on command."""

    transponder: Name | None = None
    """Which of the vehicle's transponders it is. Left out: the first."""

    def head(self, setup: Setup) -> str:
        """The name of the transponder that it ranges from."""
        return self.transponder or str(setup.sensor("transponders")[0].name)

    def check(self, setup: Setup) -> None:
        super().check(setup)
        heads = [head.name for head in setup.sensor("transponders")]
        if self.transponder not in (None, *heads):
            raise ValueError(
                f"there is no transponder '{self.transponder}'. Use {', '.join(heads)}."
            )
        if setup.net.period_s < _SHORTEST_PERIOD_S:
            raise ValueError(
                f"it cannot ping every {setup.net.period_s:g} s. Make the site's net.period_s "
                f"longer than {_SHORTEST_PERIOD_S} s plus the longest round trip."
            )


class Board(Serial):
    """A device that drives thrusters."""

    baud: int = Field(115200, ge=9600, le=12_000_000)
    channels: Mapping[Name, int | str]
    """Each thruster's output, by the thruster's name."""
    reversed: tuple[Name, ...] = ()
    """Thrusters that are wired to run backwards."""
    timeout_s: float = Field(0.4, ge=0.15, le=2)
    """The driver sends neutral after this long without a command."""

    @property
    def drives_fins(self) -> bool:
        """Whether its channels are the fins and the propeller, in place of thrusters."""
        return False

    @model_validator(mode="after")
    def _is_wired_once(self) -> "Board":
        require_unique(f"channel {channel}" for channel in self.channels.values())
        require_unique(self.reversed)
        for name in self.reversed:
            if name not in self.channels:
                raise ValueError(f"'{name}' is reversed but has no channel. Add it to channels.")
        return self


def _by_kind(entry: Any) -> Any:
    """Validate as the one model that `kind` names, so that errors speak of that kind alone."""
    if isinstance(entry, Serial):
        return entry
    if not isinstance(entry, dict):
        raise ValueError("it should be a mapping, such as {kind: heading, port: /dev/ttyUSB0}.")
    kind, models = entry.get("kind"), {c.name: c.settings for c in components.registered("device")}
    if kind is None:
        raise _unknown("kind", kind, "missing", list(models))
    if not isinstance(kind, str) or kind not in models:
        raise _unknown("kind", kind, f"unknown kind {kind!r:.60}", list(models), components.HINT)
    known = list(models[kind].model_fields)
    for key in entry:
        if key not in known:
            raise _unknown(str(key), key, f"unknown key for kind {kind}", known)
    return models[kind].model_validate(entry)


def _unknown(key: str, given: Any, fault: str, known: list[str], hint: str = "") -> ValidationError:
    close = difflib.get_close_matches(str(given).lower(), known, n=1)
    fix = f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."
    context = {"error": ValueError(f"{fault}. {fix} {hint}".rstrip())}
    return ValidationError.from_exception_data(
        "Device", [{"type": "value_error", "loc": (key,), "input": given, "ctx": context}]
    )


Device = Annotated[SerializeAsAny[Serial], BeforeValidator(_by_kind), OneOf("device")]
"""One entry of `devices`."""


def check_devices(devices: Mapping[str, Device], vehicle: Vehicle, site: Site) -> None:
    """Raise ValueError, with the fix, if the devices do not fit the vehicle and the site."""
    ports: dict[str, str] = {}
    for name, device in devices.items():
        try:
            other = ports.setdefault(device.port, name)
            if other != name:
                raise ValueError(f"'{other}' is on {device.port} too. Give each its own port.")
            device.check(Setup(name, devices, vehicle, site))
        except ValueError as error:
            raise ValueError(f"devices.{name}: {error}") from None
    pingers = [name for name, device in devices.items() if isinstance(device, Ranger)]
    if len(pingers) > 1:
        raise ValueError(f"devices: {' and '.join(pingers)} would ping the net at once. Keep one.")
    boards = {name: device for name, device in devices.items() if isinstance(device, Board)}
    fins = {name: board for name, board in boards.items() if board.drives_fins}
    thrusters = {name: board for name, board in boards.items() if name not in fins}
    _check_channels(thrusters, "thruster", vehicle.thruster_names)
    _check_channels(fins, "steered fin", list(full_scales(vehicle)))


def full_scales(vehicle: Vehicle) -> dict[str, float]:
    """The largest value of each entry of a `fins` command."""
    scales = {fin.name: math.radians(fin.limit_deg) for fin in vehicle.fins if fin.controls}
    return scales | {PROPELLER: 1.0} if vehicle.propeller else scales


def _check_channels(boards: Mapping[str, Board], what: str, names: Sequence[str]) -> None:
    driven: dict[str, str] = {}
    for name, board in boards.items():
        for thruster in board.channels:
            if thruster not in names:
                fix = f"Use {', '.join(names)}" if names else "Check the board's `drives`"
                raise ValueError(
                    f"devices.{name}.channels: there is no {what} '{thruster}'. {fix}."
                )
            if driven.setdefault(thruster, name) != name:
                raise ValueError(
                    f"devices.{name}.channels: '{thruster}' is also on '{driven[thruster]}'. "
                    "Remove one."
                )
    missing = [thruster for thruster in names if thruster not in driven]
    if boards and missing:
        raise ValueError(
            f"devices: no channel drives {', '.join(missing)}. Add to a board's channels."
        )
