"""The serial devices of a vehicle: one model for each `kind`."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from moonpool.config.schema import Name, NonNegative, Positive, Settings, require_unique
from moonpool.config.site import Net, Site
from moonpool.config.vehicle import Vehicle

Direction = Literal["forward", "aft", "port", "starboard", "up", "down"]
Frequency = Annotated[int, Field(ge=1000, le=200_000)]
Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9]{1,8}$")]
Offset = Annotated[float, Field(ge=-1000, le=1000)]

_SCHEMES = ("socket", "rfc2217", "spy", "hwgrep", "loop", "alt", "cp2110")


class Serial(Settings):
    """What every device has. The line is 8 data bits, no parity and 1 stop bit."""

    kind: str
    """Which protocol it speaks."""
    port: str = Field(min_length=1, max_length=1024)
    """A path, best under /dev/serial/by-id, or a pyserial URL such as socket://HOST:PORT."""
    baud: int = Field(9600, ge=300, le=12_000_000)
    """Bits a second. Behind a serial server, the rate on the device's side."""
    silence_s: float | None = Field(None, ge=0.25, le=3600)
    """Silence for this long is a fault. Left out: three reports and at least 1 s; 0.5 s for a
    thruster board."""

    @field_validator("port")
    @classmethod
    def _can_be_opened(cls, port: str) -> str:
        scheme, is_url, rest = port.partition("://")
        if is_url and scheme.lower() not in _SCHEMES:
            raise ValueError(f"'{scheme}://' is unknown. Use a path, socket:// or rfc2217://.")
        number = rest.partition("?")[0].rpartition(":")[2]
        if scheme.lower() in _SCHEMES[:2] and not (number.isdecimal() and int(number) < 65536):
            raise ValueError(f"'{port}' has no port number. Write {scheme}://HOST:PORT.")
        return port


class Sensor(Serial):
    """A device that measures."""

    latency_s: float = Field(0.0, ge=0, le=60)
    """Delay inside the device or a serial server. Time on the line and in the water is already
    allowed for."""


class Sharps(Sensor):
    """A free-running ranging system that sends `$PMPTT`."""

    kind: Literal["sharps"]
    """Which protocol it speaks."""
    baud: int = Field(115200, ge=300, le=12_000_000)
    """Bits a second."""


class Pinger(Sensor):
    """A ranging device that pings on command."""

    transponder: Name | None = None
    """Which of the vehicle's transponders it is. Left out: the first."""


class Micromodem(Pinger):
    """A WHOI Micro-Modem in a long-baseline net. The site's beacons are its A, B, C and D."""

    kind: Literal["micromodem"]
    """Which protocol it speaks."""
    baud: int = Field(19200, ge=300, le=12_000_000)
    """Bits a second."""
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


class Nm3(Pinger):
    """A Newcastle NM3 modem. The site's beacon ids are addresses, from 0 to 255."""

    kind: Literal["nm3"]
    """Which protocol it speaks."""


class Mooring(Settings):
    """Where an ultra-short baseline stands, if it does not move."""

    east_m: float = Field(0.0, ge=-1e5, le=1e5)
    """Of its reference point, on the site."""
    north_m: float = Field(0.0, ge=-1e5, le=1e5)
    """Of its reference point, on the site."""
    heading_deg: float = Field(0.0, ge=0, le=360)
    """The true heading of its bow."""


class Psimssb(Sensor):
    """A ship's ultra-short baseline that sends Kongsberg's `$PSIMSSB`."""

    kind: Literal["psimssb"]
    """Which protocol it speaks."""
    code: Code | None = None
    """The transponder that is the vehicle's `fix` sensor, such as M17."""
    named: dict[Name, Code] = Field(default_factory=dict, max_length=16)
    """Other transponders to follow, each under the name that its fixes carry: {node: M18}."""
    ship: tuple[Name, ...] = Field((), max_length=4)
    """Devices of kind `ship` that give GGA and heading. Left out: they come on this port."""
    antenna_m: tuple[Offset, Offset] = (0, 0)
    """The GGA's antenna, forward and to port of the point from which fixes are measured."""
    reference_depth_m: Offset = 0.0
    """Added to each depth, if the system does not measure it from the surface."""
    moored: Mooring | None = None
    """For a system on a quay: it then needs no GGA, heading or site origin."""
    utm_zone: str | None = Field(None, pattern=r"^([1-9]|[1-5][0-9]|60)[NS]$")
    """Zone and hemisphere of fixes in UTM on WGS 84, such as 32N. Left out: the origin's."""
    timed_by_gps: bool = False
    """True if its clock is on UTC. Each fix is then timed by the GGA's clock, however late."""

    @model_validator(mode="after")
    def _follows_something(self) -> "Psimssb":
        if self.code is None and not self.named:
            raise ValueError("it follows no transponder. Add the vehicle's, such as code: M17.")
        require_unique(filter(None, (self.code, *self.named.values())))
        if self.moored and (self.ship or self.timed_by_gps):
            raise ValueError("a moored system takes no GGA. Remove ship and timed_by_gps.")
        return self


class Ship(Sensor):
    """The ship's GGA, its heading (HDT or HDG) or both, on a port of their own."""

    kind: Literal["ship"]
    """Which protocol it speaks."""
    baud: int = Field(4800, ge=300, le=12_000_000)
    """Bits a second."""


class Heading(Sensor):
    """The vehicle's compass or gyro, which sends HDT or HDG. If it sends both, HDT is used."""

    kind: Literal["heading"]
    """Which protocol it speaks."""
    baud: int = Field(4800, ge=300, le=12_000_000)
    """Bits a second."""
    offset_deg: float = Field(0.0, ge=-360, le=360)
    """Added to each reading, for a compass that does not face the bow."""
    variation_deg: float = Field(0.0, ge=-180, le=180)
    """Magnetic variation, east positive, for an HDG that states none."""
    require_checksum: bool = True
    """False for an old instrument that sends none."""


class Pips(Sensor):
    """A Valeport pressure sensor that sends `$PIPS`."""

    kind: Literal["pips"]
    """Which protocol it speaks."""
    tare_m: float = Field(0.0, ge=-100, le=100)
    """The depth that it shows in air with no tare: about 10 for an absolute gauge."""
    gauge_density_kg_m3: float | None = Field(None, ge=900, le=1300)
    """If it sends metres or feet, the density that it assumes. Left out: the site's."""


class Dvl(Sensor):
    """A Water Linked DVL A50."""

    kind: Literal["dvl-a50"]
    """Which protocol it speaks."""
    baud: int = Field(115200, ge=300, le=12_000_000)
    """Bits a second."""
    axes: tuple[Direction, Direction, Direction] = ("forward", "starboard", "down")
    """Where its x, y and z point on the vehicle."""
    offset_deg: float = Field(0.0, ge=-360, le=360)
    """How far it is then turned to starboard."""

    @field_validator("axes")
    @classmethod
    def _span_the_body(cls, axes: tuple[Direction, ...]) -> object:
        if len({get_args(Direction).index(axis) // 2 for axis in axes}) < 3:
            raise ValueError("two lie on one line. Use such as [forward, starboard, down].")
        return axes


class Board(Serial):
    """A device that drives thrusters."""

    baud: int = Field(115200, ge=9600, le=12_000_000)
    """Bits a second."""
    channels: Mapping[Name, int | str]
    """Each thruster's output, by the thruster's name."""
    reversed: tuple[Name, ...] = ()
    """Thrusters that are wired to run backwards."""
    timeout_s: float = Field(0.4, ge=0.15, le=2)
    """The driver sends neutral after this long without a command."""

    @model_validator(mode="after")
    def _is_wired_once(self) -> "Board":
        require_unique(f"channel {channel}" for channel in self.channels.values())
        require_unique(self.reversed)
        for name in self.reversed:
            if name not in self.channels:
                raise ValueError(f"'{name}' is reversed but has no channel. Add it to channels.")
        return self


class Maestro(Board):
    """A Pololu Maestro that sends pulses to speed controllers."""

    kind: Literal["maestro"]
    """Which protocol it speaks."""
    model: Literal["micro", "mini"] = "micro"
    """A Micro has 6 channels. A Mini has up to 24, and takes several in one command."""
    channels: dict[Name, Annotated[int, Field(ge=0, le=23)]] = Field(min_length=1)
    """Each thruster's channel, from 0, by the thruster's name."""
    neutral_us: float = Field(1500.0, ge=1000, le=2000)
    """The pulse that stops a thruster. Make it each channel's home position too."""
    span_us: float = Field(400.0, ge=50, le=900)
    """From neutral to full throttle."""
    skip_us: float = Field(0.0, ge=0, lt=50)
    """The speed controllers' dead zone, to jump over. Leave 0 if the thrust curve includes it."""
    ready_s: NonNegative = Field(3.0, le=60)
    """How long the speed controllers need neutral before they run. The default is assumed."""
    emulated_dead_zone_us: float = Field(25.0, ge=0, lt=50)
    """The emulated speed controllers ignore pulses this near to neutral, as a Basic ESC does."""
    emulated_watchdog_s: Positive | None = Field(0.4, le=655)
    """The serial time-out of the emulated board; null is off, as on a new one."""

    @model_validator(mode="after")
    def _has_the_channels(self) -> "Maestro":
        if self.model == "micro" and max(self.channels.values()) > 5:
            raise ValueError("a Micro has channels 0 to 5. Change them, or set model: mini.")
        return self


def _local_or_can_id(channel: Any) -> Any:
    if channel != "local" and not (type(channel) is int and 0 <= channel <= 254):
        raise ValueError(f"{channel!r:.60} is not allowed. Use local, or a CAN id from 0 to 254.")
    return channel


class Vesc(Board):
    """A VESC motor controller, and others behind it on its CAN bus."""

    kind: Literal["vesc"]
    """Which protocol it speaks."""
    channels: dict[Name, Annotated[int | Literal["local"], BeforeValidator(_local_or_can_id)]] = (
        Field(min_length=1, max_length=16)
    )
    """By thruster name: `local` for the VESC on the port, or else a CAN id."""
    control: Literal["duty", "current", "rpm"] = "duty"
    """What the throttle sets."""
    max_duty: float = Field(0.95, gt=0, le=1)
    """At full throttle, under duty control."""
    max_current_a: float | None = Field(None, gt=0, le=1000)
    """At full throttle, under current control."""
    max_rpm: float | None = Field(None, gt=0, le=200_000)
    """At full throttle, under rpm control."""
    pole_pairs: int = Field(1, ge=1, le=100)
    """Multiplies `max_rpm`, since a VESC takes electrical rpm. Leave 1 if that is electrical."""
    emulated_watchdog_s: Positive | None = Field(1.0, le=655)
    """The time-out of the emulated controllers; null is off."""

    @model_validator(mode="after")
    def _has_a_full_scale(self) -> "Vesc":
        key = {"duty": "max_duty", "current": "max_current_a", "rpm": "max_rpm"}[self.control]
        if getattr(self, key) is None:
            raise ValueError(f"{self.control} control has no full scale. Add {key}.")
        return self


_AnyDevice = Sharps | Micromodem | Nm3 | Psimssb | Ship | Heading | Pips | Dvl | Maestro | Vesc
MODELS: dict[str, type[Serial]] = {
    get_args(model.__annotations__["kind"])[0]: model for model in get_args(_AnyDevice)
}


def _by_kind(entry: Any) -> Any:
    """Validate as the one model that `kind` names, so that errors speak of that kind alone."""
    if isinstance(entry, Serial):
        return entry
    if not isinstance(entry, dict):
        raise ValueError("it should be a mapping, such as {kind: heading, port: /dev/ttyUSB0}.")
    kind = entry.get("kind")
    if not isinstance(kind, str) or kind not in MODELS:
        raise _unknown("kind", kind, "missing" if kind is None else "unknown kind", list(MODELS))
    known = list(MODELS[kind].model_fields)
    for key in entry:
        if key not in known:
            raise _unknown(str(key), key, f"unknown key for kind {kind}", known)
    return MODELS[kind].model_validate(entry)


def _unknown(key: str, given: Any, fault: str, known: list[str]) -> ValidationError:
    close = difflib.get_close_matches(str(given).lower(), known, n=1)
    fix = f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."
    context = {"error": ValueError(f"{fault}. {fix}")}
    return ValidationError.from_exception_data(
        "Device", [{"type": "value_error", "loc": (key,), "input": given, "ctx": context}]
    )


Device = Annotated[_AnyDevice, Field(discriminator="kind"), BeforeValidator(_by_kind)]
"""One entry of `devices`."""


_SHORTEST_REPORT_BITS = {"heading": 200, "pips": 200, "dvl-a50": 800}
_SHORTEST_PERIOD_S = 0.25


def check_devices(devices: Mapping[str, Device], vehicle: Vehicle, site: Site) -> None:
    """Raise ValueError, with the fix, if the devices do not fit the vehicle and the site."""
    ports: dict[str, str] = {}
    ships = {name for d in devices.values() if isinstance(d, Psimssb) for name in d.ship}
    for name, device in devices.items():
        try:
            other = ports.setdefault(device.port, name)
            if other != name:
                raise ValueError(f"'{other}' is on {device.port} too. Give each its own port.")
            _check_sensor(device, vehicle)
            if isinstance(device, Sharps | Pinger):
                _check_ranging(device, vehicle, site.net)
            if isinstance(device, Psimssb):
                _check_fixes(device, devices, site)
            if isinstance(device, Ship) and name not in ships:
                raise ValueError(f"nothing uses it. Add ship: [{name}] to a psimssb device.")
        except ValueError as error:
            raise ValueError(f"devices.{name}: {error}") from None
    pingers = [name for name, device in devices.items() if isinstance(device, Sharps | Pinger)]
    if len(pingers) > 1:
        raise ValueError(f"devices: {' and '.join(pingers)} would ping the net at once. Keep one.")
    _check_channels({n: d for n, d in devices.items() if isinstance(d, Board)}, vehicle)


def _check_sensor(device: Device, vehicle: Vehicle) -> None:
    sensor = {"heading": "heading", "pips": "depth", "dvl-a50": "velocity"}.get(device.kind)
    if isinstance(device, Psimssb) and device.code:
        sensor = "fix"
    if isinstance(device, Sharps | Pinger):
        sensor = "transponders"
    if sensor and not getattr(vehicle.sensors, sensor):
        raise ValueError(f"the vehicle has no sensors.{sensor}. Add that, or remove the device.")
    if sensor and device.kind in _SHORTEST_REPORT_BITS:
        rate_hz = getattr(vehicle.sensors, sensor).rate_hz
        if rate_hz * _SHORTEST_REPORT_BITS[device.kind] > device.baud:
            raise ValueError(
                f"{device.baud} baud cannot carry {rate_hz:g} reports a second. Raise baud, or "
                f"lower sensors.{sensor}.rate_hz."
            )


def _check_ranging(device: Sharps | Pinger, vehicle: Vehicle, net: Net | None) -> None:
    if net is None:
        raise ValueError("the site has no net to range. Add one, or remove the device.")
    if isinstance(device, Sharps):
        return
    heads = [head.name for head in vehicle.sensors.transponders]
    if device.transponder not in (None, *heads):
        raise ValueError(f"there is no transponder '{device.transponder}'. Use {', '.join(heads)}.")
    if net.period_s < _SHORTEST_PERIOD_S:
        raise ValueError(
            f"it cannot ping every {net.period_s:g} s. Make the site's net.period_s longer than "
            f"{_SHORTEST_PERIOD_S} s plus the longest round trip."
        )
    if isinstance(device, Micromodem):
        if len(net.beacons) > 4:
            raise ValueError("a Micro-Modem ranges 4 beacons at most. Remove the others.")
        if device.reply_hz and len(device.reply_hz) != len(net.beacons):
            raise ValueError(f"the net has {len(net.beacons)} beacons. Give as many reply_hz.")
    else:
        _check_addresses(net)


def _check_addresses(net: Net) -> None:
    if not net.in_turn and len(net.beacons) > 1:
        raise ValueError("an NM3 ranges one beacon at a time. Set the site's net.in_turn: true.")
    for beacon in net.beacons:
        if not (beacon.id.isdecimal() and int(beacon.id) <= 255):
            raise ValueError(f"the beacon id '{beacon.id}' is no NM3 address. Use 0 to 255.")
    require_unique(f"address {int(beacon.id)}" for beacon in net.beacons)


def _check_fixes(device: Psimssb, devices: Mapping[str, Device], site: Site) -> None:
    if site.origin is None and device.moored is None:
        raise ValueError(
            "a ship's fixes cannot be placed on a site with no origin. Add origin: "
            "{latitude_deg: ..., longitude_deg: ...} to the site."
        )
    for source in device.ship:
        if not isinstance(devices.get(source), Ship):
            raise ValueError(f"'{source}' is not a device of kind ship. Add it, or correct ship.")


def _check_channels(boards: Mapping[str, Board], vehicle: Vehicle) -> None:
    driven: dict[str, str] = {}
    for name, board in boards.items():
        for thruster in board.channels:
            if thruster not in vehicle.thruster_names:
                raise ValueError(
                    f"devices.{name}.channels: there is no thruster '{thruster}'. "
                    f"Use {', '.join(vehicle.thruster_names)}."
                )
            if driven.setdefault(thruster, name) != name:
                raise ValueError(
                    f"devices.{name}.channels: '{thruster}' is also on '{driven[thruster]}'. "
                    "Remove one."
                )
    missing = [thruster for thruster in vehicle.thruster_names if thruster not in driven]
    if boards and missing:
        raise ValueError(
            f"devices: no channel drives {', '.join(missing)}. Add to a board's channels."
        )
