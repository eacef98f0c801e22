"""The others on the emulated link: BlueOS, Water Linked's instruments and a pilot's station."""

import math

from moonpool.config.devices import Setup
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.settings import ArduSub, Station
from moonpool.devices.ardusub.telemetry import WORST_DVL_MPS
from moonpool.devices.base.track import on_earth
from moonpool.signals import Fix, Signal, Velocity

JOYSTICK_S = 0.04
_STREAM_RATES_HZ = {1: 2, 2: 2, 3: 2, 10: 10, 11: 10, 12: 3}
"""By the number of each group of messages, as QGroundControl asks for them."""


class Pilot:
    """Is stepped at a joystick's rate."""

    def __init__(self, station: Station, system: int) -> None:
        self._station, self._system, self._write = station, system, codec.Writer(255, 190)
        self._steps = 0
        asked = (station.mode_at_s, codec.SET_MODE, 1, 2), (station.disarm_at_s, codec.ARM, 0)
        self._commands = [(at_s, rest) for at_s, *rest in asked if at_s is not None]

    def step(self, time_s: float) -> bytes:
        """What it sends now."""
        station, write = self._station, self._write
        data = b"" if self._steps % round(1 / JOYSTICK_S) else codec.station_heartbeat(write)
        for group, rate_hz in () if self._steps else _STREAM_RATES_HZ.items():
            asked = {"req_stream_id": group, "req_message_rate": rate_hz, "start_stop": 1}
            data += write("REQUEST_DATA_STREAM", target_system=self._system, **asked)
        self._steps += 1
        for entry in [entry for entry in self._commands if time_s >= entry[0]]:
            self._commands.remove(entry)
            data += codec.command(write, self._system, *entry[1])
        moved = station.stick_at_s is not None
        moved = moved and 0 <= time_s - (station.stick_at_s or 0) < station.stick_for_s
        if station.joystick or moved:
            x, y, z, r = (round(1000 * stick * moved) for stick in station.sticks)
            data += write("MANUAL_CONTROL", target=self._system, x=x, y=y, z=500 + z // 2, r=r)
        return data


class Companions:
    """BlueOS, and its extensions for the DVL and the underwater GPS, which send no stamps."""

    def __init__(self, device: ArduSub, setup: Setup) -> None:
        self._device, self._setup, system = device, setup, device.autopilot_system
        self._computer, self._gps = codec.Writer(system, 194), codec.Writer(system, 220)
        self._dvl = codec.Writer(255, 0)

    def heartbeat(self) -> bytes:
        """BlueOS has the autopilot's system, and always says that it is armed."""
        state = {"base_mode": codec.ARMED, "system_status": codec.STANDBY, "mavlink_version": 3}
        return self._computer("HEARTBEAT", type=18, autopilot=8, **state)

    def report(self, signal: Signal) -> tuple[float, bytes] | None:
        """A measurement's message, and how long after the measurement it is sent."""
        if isinstance(signal, Velocity) and math.isfinite(sum(signal.velocity_mps)):
            sensor, (ahead, left, up) = self._setup.sensor("velocity"), signal.velocity_mps
            span_s = 1 / sensor.rate_hz
            return span_s / 2 + self._device.dvl_latency_s, self._dvl(
                "VISION_POSITION_DELTA",
                time_delta_usec=round(span_s * 1e6),
                position_delta=[ahead * span_s, -left * span_s, -up * span_s],
                confidence=100 * max(0.0, 1 - sensor.noise_mps / WORST_DVL_MPS),
            )
        if isinstance(signal, Fix) and (origin := self._setup.site.origin):
            at = on_earth(signal.position_m[0], signal.position_m[1], origin)
            sigma_m = self._setup.sensor("fix").noise_m
            place = {"lat": round(at[0] * 1e7), "lon": round(at[1] * 1e7), "fix_type": 3}
            message = self._gps("GPS_INPUT", horiz_accuracy=sigma_m, vdop=sigma_m, **place)
            return self._device.fix_latency_s, message
        return None
