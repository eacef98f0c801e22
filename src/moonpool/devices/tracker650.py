"""Cerulean's Tracker 650, a DVL that reports the steps that it has moved."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from moonpool.block import Outputs
from moonpool.components import register
from moonpool.config.devices import Baud, Setup
from moonpool.devices.base import doppler
from moonpool.devices.component import DecodeOptions, Device, Measurement
from moonpool.devices.links import nmea
from moonpool.devices.links.clock import DeviceClock
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected
from moonpool.signals import Numbers, to_ns

_LONGEST_STEP_US = 5e6


class Tracker650(doppler.Doppler):
    """A Cerulean Tracker 650. From the factory it sends to udp://192.168.2.1:27000."""

    report_bits = 800
    kind: Literal["tracker650"]
    baud: Baud = 115200
    sound_speed_mps: float = Field(1484.0, ge=1000, le=2000)
    """The speed that it is set to. Its readings are scaled to the site's."""
    min_confidence: float = Field(1.0, ge=0, le=100)
    """A report with less is taken as no bottom lock. Assumed."""


@dataclass(frozen=True)
class Step:
    """A `$DVPDL`, or a `$DVPDX`, which adds the altitude."""

    end_s: float
    length_s: float
    velocity_mps: Numbers
    altitude_m: float | None


def parse(parts: list[str], min_confidence: float = 1.0) -> Step | None:
    """A step with bottom lock, or None for another sentence."""
    if parts[0] not in ("DVPDL", "DVPDX"):
        return None
    nmea.expect(parts, 9 if parts[0] == "DVPDL" else 13, 20)
    if nmea.number(parts[9], "confidence", 0, 100) < min_confidence:
        raise NoMeasurement("no bottom lock")
    end_s = nmea.number(parts[1], "time", 0, 1e19) / 1e6
    length_s = nmea.number(parts[2], "time step", 1, _LONGEST_STEP_US) / 1e6
    velocity_mps = tuple(nmea.number(f, "step", -1e3, 1e3) / length_s for f in parts[6:9])
    if max(map(abs, velocity_mps)) > doppler.FASTEST_MPS:
        raise Rejected("velocity is out of range")
    altitude_m = None
    if parts[0] == "DVPDX" and parts[13]:
        altitude_m = nmea.number(parts[13], "altitude", -doppler.HIGHEST_M, doppler.HIGHEST_M)
    return Step(end_s, length_s, velocity_mps, altitude_m)


def decode(frame: bytes, options: DecodeOptions) -> Measurement | None:
    """For `moonpool decode`."""
    step = parse(nmea.fields(frame, options.require_checksum))
    if step is None:
        return None
    velocity_mps = tuple(round(value, 9) for value in step.velocity_mps)
    found: Measurement = {"time_s": step.end_s, "velocity_mps": velocity_mps}
    return found if step.altitude_m is None else found | {"altitude_m": step.altitude_m}


class Tracker650Driver(doppler.DopplerDriver[Tracker650]):
    """A step is a mean velocity, and so is stamped at its middle."""

    def __init__(self, device: Tracker650, setup: Setup) -> None:
        super().__init__(device, setup)
        self._clock = DeviceClock()
        self._scale = self.water.sound_speed_mps / device.sound_speed_mps
        self._end_s, self._stamp_ns = -1.0, 0

    def read(self, frame: Frame, now_ns: int) -> Outputs:
        step = parse(nmea.fields(frame.data), self.device.min_confidence)
        if step is None:
            return []
        self.hear(now_ns)
        outputs: Outputs = []
        if step.end_s != self._end_s:  # Both sentences may tell of one step.
            self._end_s = step.end_s
            end_ns = self._clock.place(step.end_s, frame.start_ns)
            self._stamp_ns = end_ns - to_ns(step.length_s / 2)
            velocity_mps = tuple(value * self._scale for value in step.velocity_mps)
            outputs = self.velocity(self._stamp_ns, velocity_mps)
        if step.altitude_m is not None:
            outputs += self.altitude(self._stamp_ns, step.altitude_m * self._scale)
        return outputs


class Tracker650Emulator(doppler.DopplerEmulator[Tracker650]):
    """Sends `$DVPDX` at the end of the step whose middle the plant has measured."""

    def __init__(self, device: Tracker650, setup: Setup) -> None:
        super().__init__(device, setup)
        self._step_ns = to_ns(1 / self.sensor.rate_hz)
        self.latency_ns += self._step_ns // 2

    def report(self, own_mps: Numbers | None, true_ns: int, now_ns: int) -> bytes:
        scale = self.device.sound_speed_mps / self.water.sound_speed_mps
        steps = (f"{v * scale / self.sensor.rate_hz:.4f}" for v in own_mps or (0, 0, 0))
        times = (true_ns + self._step_ns // 2) // 1000, self._step_ns // 1000
        confidence, altitude = 100 if own_mps else 0, f"{max(self.altitude_m, 0) * scale:.2f}"
        return nmea.sentence("DVPDX", *times, 0, 0, 0, *steps, confidence, 0, 0, 0, altitude)


register(
    Device(
        name="tracker650",
        summary="Cerulean's Tracker 650 DVL.",
        settings=Tracker650,
        driver=Tracker650Driver,
        emulator=Tracker650Emulator,
        measures=doppler.measures,
        decode=decode,
    )
)
