"""What a device's file registers, and the blocks and topics that follow from it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from moonpool import topics
from moonpool.actuation.mixing import Mixer
from moonpool.block import Block
from moonpool.components import Component
from moonpool.config.devices import Board, Pinger, Serial, Setup
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.devices.links.framing import Splitter

Measurement = dict[str, object]
"""One line of the output of `moonpool decode`."""
Exchange = Callable[[bytes, float], bytes]
"""Writes bytes to a board, waits so many seconds, and returns what it sent meanwhile."""


@dataclass(frozen=True)
class DecodeOptions:
    """The options of `moonpool decode`."""

    density_kg_m3: float = 1025.0
    tare_m: float = 0.0
    require_checksum: bool = True
    keep_prefix: bool = False
    variation_deg: float = 0.0
    memory: dict[str, Any] = field(default_factory=dict, compare=False)
    """For a codec that must remember an earlier frame. Each capture starts with it empty."""


@dataclass(frozen=True, kw_only=True)
class Device(Component):
    """A kind of device. Its name is the `kind` in its settings."""

    kind = "device"

    settings: type[Serial]
    driver: Callable[[Any, Setup], Block]
    emulator: Callable[[Any, Setup], Block]
    measures: tuple[str, ...] | Callable[[Any], tuple[str, ...]] = ()
    """The topics that its driver publishes, or a function that gives them from its settings."""
    decode: Callable[[bytes, DecodeOptions], Measurement | None] | None = None
    """Reads one frame of a capture. It gives None for another message, or raises `Rejected`."""
    splitter: Callable[[], Splitter] = Splitter
    """Cuts a capture into frames."""
    prove_watchdog: Callable[[Any, Exchange, float], str] | None = None
    """Shows that a board stops within so many seconds of silence, or raises `RunError`."""
    takes: tuple[str, ...] = ()
    """Other topics that its driver is handed, such as `drive` for a board that must be armed."""
    mixer: Callable[[Any, Vehicle], Mixer] | None = None
    """For a board that cannot set each thruster alone: what it can give."""


class Topics(NamedTuple):
    """A block's input and output topics."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


def driver(name: str, devices: Mapping[str, Serial], vehicle: Vehicle, site: Site) -> Block:
    """The driver of a device, from files that have passed `check_devices`."""
    build = Device.named(devices[name].kind).driver
    return build(devices[name], Setup(name, devices, vehicle, site))


def emulator(name: str, devices: Mapping[str, Serial], vehicle: Vehicle, site: Site) -> Block:
    """The emulator of a device, from files that have passed `check_devices`."""
    build = Device.named(devices[name].kind).emulator
    return build(devices[name], Setup(name, devices, vehicle, site))


def measured_topics(device: Serial) -> tuple[str, ...]:
    """The topics on which a device publishes measurements."""
    measures = Device.named(device.kind).measures
    return measures(device) if callable(measures) else measures


def driver_topics(name: str, devices: Mapping[str, Serial]) -> Topics:
    """A driver's topics. Any other devices whose ports it reads must share its process."""
    device = devices[name]
    inputs = [topics.rx(name), topics.link(name), *map(topics.rx, device.also_reads())]
    inputs += commands(device)
    inputs += Device.named(device.kind).takes
    return Topics(tuple(inputs), (topics.tx(name), *measured_topics(device), topics.HEALTH))


def emulator_topics(name: str, devices: Mapping[str, Serial]) -> Topics:
    """An emulator's topics, which join it to the plant and to its pseudo-terminal."""
    device = devices[name]
    outputs = [topics.sea(topics.rx(name))]
    if pings(device):
        outputs.append(topics.PING)
    outputs += map(topics.sea, commands(device))
    inputs = map(topics.sea, (topics.tx(name), *measured_topics(device)))
    return Topics(tuple(inputs), tuple(outputs))


def mixer(devices: Mapping[str, Serial], vehicle: Vehicle) -> Mixer | None:
    """The mixer that stands between the stack and the thrusters, if there is one."""
    for device in devices.values():
        if build := Device.named(device.kind).mixer:
            return build(device, vehicle)
    return None


def commands(device: Serial) -> tuple[str, ...]:
    """The topic that a board obeys."""
    if not isinstance(device, Board):
        return ()
    return (topics.FINS,) if device.drives_fins else (topics.THRUST,)


def felt(command: str, devices: Mapping[str, Serial], emulated: Collection[str]) -> str:
    """The topic that the plant obeys. A real board tells it nothing, so then it is the command."""
    boards = {name for name, device in devices.items() if command in commands(device)}
    return topics.sea(command) if boards and boards <= set(emulated) else command


def is_board(device: Serial) -> bool:
    """Whether it drives thrusters or fins."""
    return isinstance(device, Board)


def pings(device: Serial) -> bool:
    """Whether the plant must wait to be asked for ranges."""
    return isinstance(device, Pinger)
