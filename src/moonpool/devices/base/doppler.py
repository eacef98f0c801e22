"""What the Doppler velocity logs share: body velocity, and altitude."""

import math
from typing import TypeVar

import numpy as np

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.devices import SerialSensor, Setup
from moonpool.devices.base.driver import SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.base.mounting import Mounted
from moonpool.devices.links.framing import Splitter
from moonpool.signals import UNKNOWN, Altitude, Numbers, Signal, Velocity

FASTEST_MPS, HIGHEST_M = 50.0, 1e4
_EMULATED_ALTITUDE_M = 5.0
"""For a vehicle with no `sensors.altitude`, whose plant gives none."""
_GATHER_NS = 1000
"""The plant's altitude follows its velocity of the same instant."""


class Doppler(Mounted):
    """A Doppler velocity log."""

    sensor = "velocity"

    altitude: bool = True
    """Whether it feeds `sensors.altitude`, where the vehicle has that and no altimeter."""


AnyDoppler = TypeVar("AnyDoppler", bound=Doppler)


def measures(device: Doppler) -> tuple[str, ...]:
    """The topics of its driver."""
    return (topics.VELOCITY, topics.ALTITUDE) if device.altitude else (topics.VELOCITY,)


def _gives_altitude(device: Doppler, setup: Setup) -> bool:
    sensors = [other.sensor for other in setup.devices.values() if isinstance(other, SerialSensor)]
    fitted = getattr(setup.vehicle.sensors, "altitude", None)
    return bool(device.altitude and fitted and "altitude" not in sensors)


class DopplerDriver(SensorDriver[AnyDoppler]):
    """Publishes body velocity, never claiming less noise than the vehicle file states."""

    def __init__(self, device: AnyDoppler, setup: Setup, splitter: Splitter | None = None) -> None:
        super().__init__(device, setup, splitter=splitter)
        self._to_body = device.to_body()
        self._least_variance = setup.sensor("velocity").noise_mps ** 2
        self._gives_altitude = _gives_altitude(device, setup)

    def velocity(self, stamp_ns: int, own_mps: Numbers, own: Numbers = (0.0,) * 9) -> Outputs:
        """Publish a velocity and its covariance, both given on the instrument's axes."""
        covariance = self._to_body @ np.reshape(own, (3, 3)) @ self._to_body.T
        variance = np.clip(covariance.diagonal(), self._least_variance, UNKNOWN).tolist()
        velocity_mps = (self._to_body @ own_mps).tolist()
        return [(topics.VELOCITY, Velocity(stamp_ns, tuple(velocity_mps), tuple(variance)))]

    def altitude(self, stamp_ns: int, altitude_m: float) -> Outputs:
        """Publish the range to the bottom. Zero or less means that there is none."""
        if not self._gives_altitude:
            return []
        return [(topics.ALTITUDE, Altitude(stamp_ns, altitude_m if altitude_m > 0 else math.nan))]


class DopplerEmulator(Emulator[AnyDoppler]):
    """Has bottom lock whenever the plant gives a finite velocity."""

    def __init__(self, device: AnyDoppler, setup: Setup) -> None:
        super().__init__(device, setup)
        self.sensor = setup.sensor("velocity")
        self.altitude_m = -1.0 if _gives_altitude(device, setup) else _EMULATED_ALTITUDE_M
        self._from_body = device.to_body().T

    def report(self, own_mps: Numbers | None, true_ns: int, now_ns: int) -> bytes:
        """The bytes for a velocity on the instrument's axes, which is None without lock."""
        raise NotImplementedError

    def sense(self, signal: Signal, now_ns: int) -> None:
        if isinstance(signal, Altitude):
            self.altitude_m = signal.range_m if signal.range_m > 0 else -1.0
        elif isinstance(signal, Velocity):
            locked = all(map(math.isfinite, signal.velocity_mps))
            own_mps = tuple((self._from_body @ signal.velocity_mps).tolist()) if locked else None
            self.at(
                now_ns + _GATHER_NS,
                lambda when_ns: self.send(self.report(own_mps, signal.stamp_ns, when_ns), when_ns),
            )
