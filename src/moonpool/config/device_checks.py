"""Whether a vehicle's devices fit each other, its sensors and thrusters, and the site."""

from collections.abc import Mapping

from moonpool.config.devices import Board, Device, Micromodem, Pinger, Psimssb, Sharps, Ship
from moonpool.config.schema import require_unique
from moonpool.config.site import Net, Site
from moonpool.config.vehicle import Vehicle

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
