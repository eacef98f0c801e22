"""A plug-in for a made-up serial depth gauge: its settings, codec, driver and emulator.

The gauge sends `$PXDG,pressure_kpa,status*hh`. The pressure is above that of the air, and the
status is A if the reading is valid. In a vehicle file:

    devices:
      depth: {kind: example-gauge, port: /dev/ttyUSB1, zero_kpa: 0.4}

Load it with `--plugin` or `plugins:=`, or install it with an entry point in `moonpool.components`.
"""

import math
from typing import Literal

from pydantic import Field

from moonpool.frames import GRAVITY_MPS2
from moonpool.plugin import (
    DecodeOptions,
    Device,
    Emulator,
    Frame,
    NoMeasurement,
    Outputs,
    SensorDriver,
    SerialSensor,
    nmea,
    register,
    topics,
)
from moonpool.signals import Depth, Signal


class Gauge(SerialSensor):
    """A pressure gauge that sends `$PXDG`."""

    sensor = "depth"  # The vehicle file must have `sensors.depth`, which gives the rate and noise.
    report_bits = 200  # With this, a baud rate that is too low for that rate is refused.
    kind: Literal["example-gauge"]
    zero_kpa: float = Field(0.0, ge=-200, le=200)
    """What it reads at the surface."""


def parse(frame: bytes) -> float | None:
    """The pressure in kPa, or None for another sentence. `nmea` rejects a damaged one."""
    parts = nmea.fields(frame)
    if parts[0] != "PXDG":
        return None
    nmea.expect(parts, 2)
    if parts[2] != "A":
        raise NoMeasurement("the gauge marks its reading invalid")
    return nmea.number(parts[1], "pressure", -200, 120_000)


def kpa_per_m(density_kg_m3: float) -> float:
    """The hydrostatic pressure gradient."""
    return density_kg_m3 * GRAVITY_MPS2 / 1000


def decode(frame: bytes, options: DecodeOptions) -> dict[str, object] | None:
    """One line of `moonpool decode example-gauge`."""
    pressure_kpa = parse(frame)
    if pressure_kpa is None:
        return None
    return {"depth_m": round(pressure_kpa / kpa_per_m(options.density_kg_m3) - options.tare_m, 4)}


class GaugeDriver(SensorDriver[Gauge]):
    """Publishes z, stamped when the sentence began. The base class does framing and health."""

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        pressure_kpa = parse(frame.data)
        if pressure_kpa is None:
            return []
        self.hear(now_ns)
        depth_m = (pressure_kpa - self.device.zero_kpa) / kpa_per_m(self.water.density_kg_m3)
        return [(topics.DEPTH, Depth(frame.start_ns, -depth_m))]


class GaugeEmulator(Emulator[Gauge]):
    """Turns the plant's depth into sentences. The base class adds their time on the line."""

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Depth):
            pressure_kpa = self.device.zero_kpa - signal.z_m * kpa_per_m(self.water.density_kg_m3)
            status = "A" if math.isfinite(pressure_kpa) else "V"
            self.send(nmea.sentence("PXDG", f"{pressure_kpa:.3f}", status), now_ns)


register(
    Device(
        name="example-gauge",
        summary="A made-up serial depth gauge.",
        settings=Gauge,
        driver=GaugeDriver,
        emulator=GaugeEmulator,
        measures=(topics.DEPTH,),
        decode=decode,
    )
)
