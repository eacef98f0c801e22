"""What a kind of sensor declares, and what its simulated reading is made from."""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field
from pydantic.fields import FieldInfo

from moonpool.components import Component
from moonpool.config.plant import Acoustics, Plant
from moonpool.config.schema import Positive, Settings, Triple
from moonpool.config.site import Site
from moonpool.config.vehicle import Sensors
from moonpool.estimation.measurement import MeasurementModel
from moonpool.signals import Ranges, Signal, State, Vector, to_s
from moonpool.topics import Topic

Rate = Annotated[float, Field(gt=0, le=200)]


class LinearSensor(Settings):
    """A sensor of depth or position."""

    rate_hz: Rate
    """Measurements a second."""
    noise_m: Positive
    """Standard deviation."""
    position_m: Triple = (0, 0, 0)
    """Its lever arm."""


class Noise(random.Random):
    """A stream of its own for each instrument, so that changing one leaves the others alone."""

    def vector(self, sigma: float) -> Vector:
        """Three independent Gaussian errors."""
        return self.gauss(0, sigma), self.gauss(0, sigma), self.gauss(0, sigma)


class CorrelatedNoise:
    """A first-order Gauss-Markov error. With no memory it is white."""

    def __init__(self, noise: Noise, memory_s: float) -> None:
        self._noise, self._memory_s = noise, memory_s
        self._last: tuple[int, float] | None = None

    def draw(self, sigma: float, stamp_ns: int) -> float:
        """The error at a time."""
        error = self._noise.gauss(0, sigma)
        if self._last and self._memory_s:
            kept = math.exp(-to_s(stamp_ns - self._last[0]) / self._memory_s)
            error = kept * self._last[1] + math.sqrt(1 - kept * kept) * error
        self._last = stamp_ns, error
        return error


@dataclass(frozen=True)
class Sea:
    """The simulated surroundings of a vehicle's sensors."""

    site: Site
    acoustics: Acoustics
    timing: Noise
    dead_beacons: set[str] = field(default_factory=set)
    plant: Plant = field(default_factory=Plant)

    def acoustic_delay_s(self) -> float:
        """Draw how late an acoustic report is."""
        return self.acoustics.delay_s + self.acoustics.jitter_s * self.timing.random()


@dataclass(frozen=True)
class Instrument:
    """A simulated sensor. `read` takes the true state, and gives None for a lost report."""

    period_s: float
    read: Callable[[State], Signal | None]
    latency_s: Callable[[], float] = float
    answer: Callable[[State, Ranges], Ranges] | None = None
    """For a sensor that an emulated device can also ping."""


@dataclass(frozen=True, kw_only=True)
class Sensor(Component):
    """A key of `vehicle.sensors`. The first of its `topics` carries its measurements."""

    kind = "sensor"

    model: type[MeasurementModel]
    simulate: Callable[[Any, Noise, Sea], Instrument]
    """Is given the sensor's settings."""
    order: int = 100
    """Its place among the sensors, for faults that number them and for simultaneous readings."""
    needs_net: bool = False
    assumed: Mapping[str, float] = field(default_factory=dict)
    """Its settings in another program's bag. With none, only this stack's drivers can feed it."""

    @property
    def topic(self) -> Topic:
        """The topic of its measurements."""
        return self.topics[0]

    def entry(self) -> tuple[Any, FieldInfo]:
        """The type and the field of its key in a vehicle file."""
        return (self.settings or Settings) | None, FieldInfo(default=None, description=self.summary)


def in_use(fitted: Sensors, site: Site) -> list[tuple[Sensor, Any]]:
    """Each sensor that can measure at a site, with its settings. Acoustic ones come last, so that
    the control tick that one causes has the other readings of the same instant.
    """
    usable = [(kind, own) for kind, own in fitted.fitted() if site.net or not kind.needs_net]
    acoustic = [pair for pair in usable if pair[0].model.acoustic]
    return [pair for pair in usable if not pair[0].model.acoustic] + acoustic[::-1]
