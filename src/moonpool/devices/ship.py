"""The ship's position, heading and tilt, on a port of their own."""

from typing import Literal

from pydantic import Field

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, SerialSensor, Setup
from moonpool.devices import heading
from moonpool.devices.base import sentences
from moonpool.devices.base.driver import WORKING, AnyDevice, Condition, SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.base.track import Mooring, on_earth
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, NoMeasurement
from moonpool.signals import Level, to_ns

EMULATED = Mooring(east_m=20.0, north_m=-10.0, heading_deg=30.0)
"""Where the emulated ship's antenna lies: off the origin and the axes, so that frames matter."""


class Ship(SerialSensor):
    """The ship's GGA, its heading and tilt, or both, on a port of their own."""

    kind: Literal["ship"]
    baud: Baud = 4800
    variation_deg: float = Field(0.0, ge=-180, le=180)
    """Magnetic variation, east positive, for an HDM, or an HDG that states none."""

    def check(self, setup: Setup) -> None:
        if not any(setup.name in device.also_reads() for device in setup.devices.values()):
            raise ValueError(f"nothing uses it. Add ship: [{setup.name}] to the USBL's device.")


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    position = sentences.position(sentences.fields(frame, options.require_checksum))
    return position.measurement() if position else heading.decode(frame, options)


class ShipDriver(SensorDriver[Ship]):
    """Only watches the port: the USBL's driver reads the same bytes."""

    def __init__(self, device: Ship, setup: Setup) -> None:
        super().__init__(device, setup, 1.0)
        self._bearings = sentences.Bearings(device.variation_deg)
        self._latest: dict[str, str] = {}
        self._lacking: dict[str, str] = {}

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        parts = sentences.fields(frame.data)
        try:
            report = sentences.position(parts) or self._bearings.parse(parts)
        except NoMeasurement as reason:
            self._lacking[parts[0][2:]] = str(reason)
            self.hear(now_ns)
            return []
        if isinstance(report, sentences.Position):
            self._latest["position"] = f"{report.latitude_deg:.6f}, {report.longitude_deg:.6f}"
        elif report is not None:
            self._latest |= {key: f"{value:.1f}" for key, value in report.measurement().items()}
        if report is not None:
            self._lacking.pop(parts[0][2:], None)
            self.hear(now_ns)
        return []

    def condition(self, now_ns: int) -> Condition:
        return (Level.WARN, "; ".join(self._lacking.values())) if self._lacking else WORKING

    def details(self) -> dict[str, str]:
        return self._latest


class ShipEmulator(Emulator[AnyDevice]):
    """A ship that lies level at `EMULATED`, and says so once a second."""

    def start(self, now_ns: int) -> Outputs:
        if (origin := self.setup.site.origin) is None:
            return []
        degrees = on_earth(EMULATED.east_m, EMULATED.north_m, origin)
        lying = nmea.sentence("PSXN", 23, "0.00", "0.00", f"{EMULATED.heading_deg:.2f}", "0.00")

        def report(when_ns: int) -> Outputs:
            self.at(when_ns + to_ns(1.0), report)
            heading = sentences.hdt(EMULATED.heading_deg)
            return self.send(sentences.gga(when_ns, degrees) + heading + lying, when_ns)

        self.at(now_ns + -now_ns % to_ns(0.01), report)
        return []


register(
    Device(
        name="ship",
        summary="The ship's NMEA position, heading and tilt, for a USBL.",
        settings=Ship,
        driver=ShipDriver,
        emulator=ShipEmulator,
        decode=decode,
    )
)
