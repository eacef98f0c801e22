"""Every kind of device. A new one is a file, a settings model and a row here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from moonpool import topics
from moonpool.block import Block
from moonpool.config.devices import Board, Device, Pinger, Psimssb
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.devices import (
    dvl,
    heading,
    maestro,
    micromodem,
    nm3,
    pips,
    psimssb,
    sharps,
    ship,
    vesc,
)
from moonpool.devices.board import Exchange
from moonpool.devices.driving import Setup

__all__ = [
    "KINDS",
    "driver",
    "driver_topics",
    "emulator",
    "emulator_topics",
    "is_board",
    "pings",
]


@dataclass(frozen=True)
class Kind:
    """A row of the table."""

    driver: Callable[[Any, Setup], Block]
    emulator: Callable[[Any, Setup], Block]
    measures: tuple[str, ...] = ()
    prove_watchdog: Callable[[Any, Exchange, float], str] | None = None


KINDS = {
    "sharps": Kind(sharps.SharpsDriver, sharps.SharpsEmulator, (topics.RANGES,)),
    "micromodem": Kind(
        micromodem.MicromodemDriver, micromodem.MicromodemEmulator, (topics.RANGES,)
    ),
    "nm3": Kind(nm3.Nm3Driver, nm3.Nm3Emulator, (topics.RANGES,)),
    "psimssb": Kind(psimssb.PsimssbDriver, psimssb.PsimssbEmulator, (topics.FIX,)),
    "ship": Kind(ship.ShipDriver, ship.ShipEmulator),
    "heading": Kind(heading.HeadingDriver, heading.HeadingEmulator, (topics.HEADING,)),
    "pips": Kind(pips.PipsDriver, pips.PipsEmulator, (topics.DEPTH,)),
    "dvl-a50": Kind(dvl.DvlDriver, dvl.DvlEmulator, (topics.VELOCITY,)),
    "maestro": Kind(maestro.MaestroDriver, maestro.MaestroEmulator, (), maestro.prove_watchdog),
    "vesc": Kind(vesc.VescDriver, vesc.VescEmulator, (), vesc.prove_watchdog),
}


class Topics(NamedTuple):
    """What a block takes and gives."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


def driver(name: str, devices: Mapping[str, Device], vehicle: Vehicle, site: Site) -> Block:
    """The driver of a device, from files that have passed `check_devices`."""
    return KINDS[devices[name].kind].driver(devices[name], Setup(name, devices, vehicle, site))


def emulator(name: str, devices: Mapping[str, Device], vehicle: Vehicle, site: Site) -> Block:
    """The emulator of a device, from files that have passed `check_devices`."""
    return KINDS[devices[name].kind].emulator(devices[name], Setup(name, devices, vehicle, site))


def driver_topics(name: str, devices: Mapping[str, Device]) -> Topics:
    """A `psimssb` also reads its `ship` devices' ports, so they must share its process."""
    device = devices[name]
    inputs = [topics.rx(name), topics.link(name)]
    if isinstance(device, Psimssb):
        inputs += map(topics.rx, device.ship)
    if is_board(device):
        inputs.append(topics.THRUST)
    return Topics(tuple(inputs), (topics.tx(name), *KINDS[device.kind].measures, topics.HEALTH))


def emulator_topics(name: str, devices: Mapping[str, Device]) -> Topics:
    """All are between the emulator and the plant, or its terminal."""
    device = devices[name]
    outputs = [topics.sea(topics.rx(name))]
    if pings(device):
        outputs.append(topics.PING)
    if is_board(device):
        outputs.append(topics.sea(topics.THRUST))
    inputs = map(topics.sea, (topics.tx(name), *KINDS[device.kind].measures))
    return Topics(tuple(inputs), tuple(outputs))


def is_board(device: Device) -> bool:
    """Whether it drives thrusters."""
    return isinstance(device, Board)


def pings(device: Device) -> bool:
    """Whether the plant must wait to be asked for ranges."""
    return isinstance(device, Pinger)
