"""What the ultra-short and short baselines share: a fix from the surface, placed on the site."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from moonpool import frames, topics
from moonpool.block import Outputs
from moonpool.config.devices import SerialSensor, Setup
from moonpool.config.schema import Name
from moonpool.devices.base import sentences
from moonpool.devices.base.driver import Condition, SensorDriver
from moonpool.devices.base.track import Mooring, Track, bow
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.devices.ship import EMULATED, Ship, ShipEmulator
from moonpool.signals import ZERO, Bytes, Fix, Level, Signal, Vector, to_ns

Offset = Annotated[float, Field(ge=-1000, le=1000)]
_LEVEL = frames.rotation((0.0, 0.0, 0.0, 1.0))


class Topside(SerialSensor):
    """An acoustic positioning system on a ship, a boat or a quay."""

    ship: tuple[Name, ...] = Field((), max_length=4)
    """Devices of kind `ship` that give position, heading and tilt. Left out: it gives them."""
    antenna_m: Annotated[tuple[Offset, ...], Field(min_length=2, max_length=3)] = (0, 0)
    """The GNSS antenna: forward, to port and, if given, up from the ship's reference point."""
    transducer_m: tuple[Offset, Offset, Offset] = (0, 0, 0)
    """The point from which it measures, in the same way. Leave 0 if it allows for this itself."""
    reference_depth_m: Offset = 0.0
    """Of the reference point. Leave 0 if depths are measured from the surface."""
    levelled: bool = True
    """False if it reports on the ship's axes as they tilt, so that roll and pitch are needed."""
    heave: Literal["ignored", "down", "up"] = "ignored"
    """The positive sense of the ship's heave, if depths must be corrected for it."""
    moored: Mooring | None = None
    """For a system on a quay: it then needs no GGA, heading or site origin."""

    def check(self, setup: Setup) -> None:
        setup.sensor("fix")
        self.check_topside(setup)

    def check_topside(self, setup: Setup) -> None:
        """Raise ValueError if nothing says where the system itself is."""
        if setup.site.origin is None and self.moored is None:
            raise ValueError(
                "a ship's fixes cannot be placed on a site with no origin. Add origin: "
                "{latitude_deg: ..., longitude_deg: ...} to the site, or moored: {} here."
            )
        for name in self.ship:
            if not isinstance(setup.devices.get(name), Ship):
                raise ValueError(f"'{name}' is not a device of kind ship. Add it, or correct ship.")

    def also_reads(self) -> tuple[str, ...]:
        return self.ship

    def from_antenna_m(self) -> Vector:
        """The transducer on the ship's axes, from the point whose position is known."""
        return frames.subtract(self.transducer_m, ZERO if self.moored else (*self.antenna_m, 0.0))


AnyTopside = TypeVar("AnyTopside", bound=Topside)


class TopsideDriver(SensorDriver[AnyTopside]):
    """Places each fix by the ship's position and attitude at the fix's time."""

    def __init__(self, device: AnyTopside, setup: Setup, splitter: Splitter | None = None) -> None:
        sensor = setup.vehicle.sensors.fix
        super().__init__(device, setup, 1 / sensor.rate_hz if sensor else 5.0, splitter)
        self.track = Track(setup.site.origin, device.moored)
        self._noise_m = sensor.noise_m if sensor else 0.0
        self._unplaced = ""
        self._own = sentences.Bearings()
        self._sources: dict[str, tuple[Splitter, int, sentences.Bearings]] = {}
        for name in device.ship:
            ship = setup.devices[name]
            assert isinstance(ship, Ship)
            bearings = sentences.Bearings(ship.variation_deg)
            self._sources[topics.rx(name)] = Splitter(ship.baud), to_ns(ship.latency_s), bearings

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if topic in self._sources and isinstance(signal, Bytes):
            splitter, latency_ns, bearings = self._sources[topic]
            for frame in splitter.feed(signal.data, now_ns - latency_ns):
                with suppress(Rejected):  # That port's own driver counts it.
                    self.track.take(sentences.fields(frame.data), frame.start_ns, bearings)
        return []

    def read_ship(self, frame: Frame) -> Outputs:
        """Take a sentence of the ship's that came on the system's own port."""
        parts = sentences.fields(frame.data)
        if not self._sources or (parts[0] == "PSIMSNS" and parts[2:3] != [""]):
            with suppress(NoMeasurement):
                self.track.take(parts, frame.start_ns, self._own)
        return []

    @contextmanager
    def placing(self) -> Iterator[None]:
        """A good fix that cannot be placed is a fault, until one can."""
        try:
            yield
        except Rejected as reason:
            self._unplaced = str(reason)
            raise
        self._unplaced = ""

    def place(
        self, stamp_ns: int, offset: complex, depth_m: float, on_ship: bool, ping_s: float | None
    ) -> Vector:
        """A fix on the site. `offset` is forward and to port if `on_ship`, else east and north."""
        device, track = self.device, self.track
        tilt, seen = track.tilt(stamp_ns, ping_s), (offset.real, offset.imag, -depth_m)
        if on_ship and not device.levelled:
            if tilt is None:
                raise Rejected("no recent roll and pitch from the ship")
            seen = frames.to_world(tilt, seen)
        lever = complex(*frames.to_world(tilt or _LEVEL, device.from_antenna_m())[:2])
        place = track.position(stamp_ns)
        if on_ship:
            lever += complex(*seen[:2])
        else:
            place += offset
        if lever:
            place += lever * track.bow(stamp_ns, ping_s)
        z_m = seen[2] + frames.to_world(tilt or _LEVEL, device.transducer_m)[2]
        if device.heave != "ignored":
            z_m += track.heave_m(stamp_ns) * (1 if device.heave == "up" else -1)
        return place.real, place.imag, z_m - device.reference_depth_m

    def fix(self, stamp_ns: int, position_m: Vector, accuracy_m: float, name: str = "") -> Outputs:
        """Publish a fix. The vehicle's own never claims less noise than its file states."""
        variance = max(accuracy_m, 0.0 if name else self._noise_m) ** 2
        covariance = variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, variance
        return [(topics.FIX, Fix(stamp_ns, name, position_m, covariance))]

    def condition(self, now_ns: int) -> Condition:
        return (Level.ERROR, self._unplaced) if self._unplaced else super().condition(now_ns)


class TopsideEmulator(ShipEmulator[AnyTopside]):
    """A system on the emulated ship, whose sentences it passes on if no other port has them."""

    def __init__(self, device: AnyTopside, setup: Setup) -> None:
        super().__init__(device, setup)
        lying, lever = device.moored or EMULATED, device.from_antenna_m()
        self.bow = bow(lying.heading_deg)
        self._transducer = complex(lying.east_m, lying.north_m) + complex(*lever[:2]) * self.bow
        self._depth_m = device.reference_depth_m - device.transducer_m[2]

    def start(self, now_ns: int) -> Outputs:
        return [] if self.device.moored or self.device.ship else super().start(now_ns)

    def seen(self, position_m: Vector) -> tuple[complex, float]:
        """East and north of the transducer, and the depth below it."""
        return complex(*position_m[:2]) - self._transducer, -position_m[2] - self._depth_m

    def send_when_heard(self, data: bytes, fix: Fix, now_ns: int) -> None:
        """Send a report once the transponder's reply has reached the ship."""
        offset, depth_m = self.seen(fix.position_m)
        travel_ns = to_ns(math.hypot(abs(offset), depth_m) / self.water.sound_speed_mps)
        self.at(max(now_ns, fix.stamp_ns + travel_ns), lambda when_ns: self.send(data, when_ns))
