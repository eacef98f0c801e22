"""A Valeport pressure sensor that sends `$PIPS`."""

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import Pips
from moonpool.devices.driving import SensorDriver, Setup
from moonpool.devices.emulation import Emulator
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, Rejected
from moonpool.frames import GRAVITY_MPS2
from moonpool.signals import Depth, Signal

_METRES = {"M": 1.0, "f": 0.3048}
_PASCALS = {"m": 100.0, "d": 1e4, "B": 1e5, "P": 6894.757293168}
_DEEPEST_M = 12_000.0


def parse(
    frame: bytes,
    density_kg_m3: float,
    gauge_density_kg_m3: float | None = None,
    require_checksum: bool = True,
) -> float | None:
    """Depth in metres before the tare, or None for another sentence."""
    parts = nmea.fields(frame, require_checksum)
    if parts[0] != "PIPS":
        return None
    nmea.expect(parts, 2)
    value, unit = nmea.number(parts[1], "depth", -1e7, 1e7), parts[2]
    if unit in _METRES:
        depth_m = value * _METRES[unit] * ((gauge_density_kg_m3 or density_kg_m3) / density_kg_m3)
    elif unit in _PASCALS:
        depth_m = value * _PASCALS[unit] / (density_kg_m3 * GRAVITY_MPS2)
    else:
        raise Rejected("unknown unit")
    if not -100 <= depth_m <= _DEEPEST_M:
        raise Rejected("depth is out of range")
    return depth_m


def decode(
    frame: bytes, density_kg_m3: float, tare_m: float, require_checksum: bool = True
) -> dict[str, object] | None:
    """For `moonpool decode`."""
    depth_m = parse(frame, density_kg_m3, None, require_checksum)
    return None if depth_m is None else {"depth_m": round(depth_m - tare_m, 9)}


class PipsDriver(SensorDriver):
    """Publishes the sensor's z."""

    def __init__(self, device: Pips, setup: Setup) -> None:
        assert setup.vehicle.sensors.depth is not None
        super().__init__(setup.name, device, 1 / setup.vehicle.sensors.depth.rate_hz)
        self._device = device
        self._density_kg_m3 = setup.site.water.density_kg_m3

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        depth_m = parse(frame.data, self._density_kg_m3, self._device.gauge_density_kg_m3)
        if depth_m is None:
            return []
        self.hear(now_ns)
        return [(topics.DEPTH, Depth(frame.start_ns, self._device.tare_m - depth_m))]


class PipsEmulator(Emulator):
    """Sends decibars."""

    def __init__(self, device: Pips, setup: Setup) -> None:
        super().__init__(setup.name, device)
        self._tare_m = device.tare_m
        self._decibar_per_m = setup.site.water.density_kg_m3 * GRAVITY_MPS2 / _PASCALS["d"]

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Depth):
            decibars = (self._tare_m - signal.z_m) * self._decibar_per_m
            self.send(nmea.sentence("PIPS", f"{decibars:08.3f}", "d"), now_ns)
