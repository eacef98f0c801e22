"""An autopilot's messages as signals, from a link or from a log.

MAVLink's body axes are forward-right-down, and its world is north-east-down.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from moonpool import topics
from moonpool.block import Outputs
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.clock import MS, US, BootClock
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.mixer import NEUTRAL_US
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.devices.base.track import on_site
from moonpool.devices.links.framing import Rejected
from moonpool.frames import GRAVITY_MPS2, quaternion, wrap
from moonpool.physics.thruster import Curve
from moonpool.signals import (
    UNKNOWN,
    Altitude,
    Attitude,
    Battery,
    Depth,
    Fix,
    Flag,
    Signal,
    Thrust,
    Velocity,
    to_ns,
)

CARRIED = {
    "ATTITUDE": topics.ATTITUDE,
    "SCALED_PRESSURE2": topics.DEPTH,
    "SERVO_OUTPUT_RAW": topics.MOTORS,
    "SYS_STATUS": topics.BATTERY,
    "DISTANCE_SENSOR": topics.ALTITUDE,
    "VISION_POSITION_DELTA": topics.VELOCITY,
    "GPS_INPUT": topics.FIX,
}
"""The topic for each message. The last three also come from the instruments themselves."""
FROM_INSTRUMENTS = tuple(CARRIED)[-3:]
MESSAGES = frozenset((*CARRIED, "HEARTBEAT", "STATUSTEXT"))
WORST_DVL_MPS = 0.4
"""Water Linked's confidence falls to zero at this figure of merit."""


_WET_NS = to_ns(45.0)
"""A leak is told only every 20 s, and one of those may be lost."""
_LEAK_REPORT_NS, _MOTORS_REPEAT_NS, _ALTIMETER_NS = to_ns(0.9), to_ns(0.095), to_ns(2.0)


class Telemetry:
    """`measures` are the topics to publish."""

    def __init__(
        self, device: ArduSub, vehicle: Vehicle, site: Site, measures: Collection[str]
    ) -> None:
        self._device, self._site, self._measures = device, site, measures
        self._sensors, self._curves = vehicle.sensors, [Curve(model) for model in vehicle.models]
        self.motors, self.clock = device.motors(vehicle), BootClock()
        self.directions: Sequence[float] | None = None
        """MOT_n_DIRECTION. Until they are known, only neutral outputs can be read."""
        self.pressure_hpa = math.nan
        self.depth_is_good = True
        self._thrust = Thrust(0, (), (), ())
        self._stamps_ns: dict[str, int] = {}
        self._dry_ns = self._leak_report_ns = self._altimeter_ns = 0
        self._readers: dict[str, Callable[[Any, int], Signal | None]] = {
            topics.ATTITUDE: self._attitude,
            topics.DEPTH: self._depth,
            topics.MOTORS: self._outputs,
            topics.BATTERY: self._battery,
            topics.ALTITUDE: self._altitude,
            topics.VELOCITY: self._velocity,
            topics.FIX: self._fix,
        }

    def is_autopilot(self, message: Message) -> bool:
        """Whether the autopilot itself sent it."""
        return message[1:3] == (self._device.autopilot_system, codec.AUTOPILOT)

    def read(self, message: Message, now_ns: int) -> Outputs:
        """What a message measures. Raises `Rejected` if it cannot be true."""
        name, fields, own = message.name, message.fields, self.is_autopilot(message)
        if not own and name not in FROM_INSTRUMENTS:
            return []
        if name in ("HEARTBEAT", "STATUSTEXT"):
            return self._leak(name == "STATUSTEXT" and codec.LEAK_TEXT in fields.text, now_ns)
        if name == "SYS_STATUS":
            self.depth_is_good = bool(fields.onboard_control_sensors_health & codec.DEPTH_SENSOR)
        if name == "DISTANCE_SENSOR" and not self._is_altimeter(fields, own, now_ns):
            return []
        topic = CARRIED.get(name, "")
        signal = self._readers[topic](fields, now_ns) if topic in self._measures else None
        dry = self._leak(False, now_ns) if name == "SYS_STATUS" else []  # A .BIN has no heartbeat.
        return dry if signal is None else [(topic, signal), *dry]

    def _stamp(self, topic: str, stamp_ns: int) -> int:
        """A correction of the clock must not put a stream out of order."""
        self._stamps_ns[topic] = max(stamp_ns, self._stamps_ns.get(topic, 0) + 1)
        return self._stamps_ns[topic]

    def _attitude(self, fields: Any, now_ns: int) -> Attitude:
        rates = fields.rollspeed, -fields.pitchspeed, -fields.yawspeed
        if not math.isfinite(fields.roll + fields.pitch + fields.yaw + sum(rates)):
            raise Rejected("the attitude is not finite")
        stamp_ns = self._stamp(topics.ATTITUDE, self.clock.place(fields.time_boot_ms, MS, now_ns))
        orientation = quaternion(fields.roll, -fields.pitch, wrap(math.pi / 2 - fields.yaw))
        return Attitude(stamp_ns, orientation, rate_rad_s=rates)

    def _depth(self, fields: Any, now_ns: int) -> Depth | None:
        """From the pressure, since ArduSub sets its own depth to zero at times, even when down."""
        if not 300 < fields.press_abs < 2e6:
            raise Rejected("the water's pressure is out of range")
        self.pressure_hpa = fields.press_abs
        stamp_ns = self._stamp(topics.DEPTH, self.clock.place(fields.time_boot_ms, MS, now_ns))
        z_m = (self._device.surface_pressure_hpa - fields.press_abs) / hpa_per_m(self._site)
        return Depth(stamp_ns, z_m) if self.depth_is_good else None

    def _outputs(self, fields: Any, now_ns: int) -> Thrust | None:
        pulses_us = codec.numbered(fields, "servo", len(self._curves))
        if fields.port or not (self.directions or set(pulses_us) <= {0, NEUTRAL_US}):
            return None
        throttles = self.motors.throttles(pulses_us, self.directions or (1,) * 8)
        stamp_ns = self._stamp(topics.MOTORS, self.clock.place(fields.time_usec, US, now_ns))
        last = self._thrust
        if throttles == last.throttle and stamp_ns - last.stamp_ns < _MOTORS_REPEAT_NS:
            return None
        forces = tuple(map(Curve.command, self._curves, throttles))
        self._thrust = Thrust(stamp_ns, self.motors.names, forces, throttles)
        return self._thrust

    def _battery(self, fields: Any, now_ns: int) -> Battery:
        volts = fields.voltage_battery / 1000 if 0 < fields.voltage_battery < 65535 else math.nan
        known = 0 <= fields.battery_remaining <= 100 and volts > 0
        share = fields.battery_remaining / 100 if known else math.nan
        return Battery(now_ns, float(np.float32(volts)), float(np.float32(share)))

    def _leak(self, told: bool, now_ns: int) -> Outputs:
        if told:
            self._dry_ns = now_ns + _WET_NS
        if topics.LEAK not in self._measures or not (told or now_ns >= self._leak_report_ns):
            return []
        self._leak_report_ns = now_ns + _LEAK_REPORT_NS
        return [(topics.LEAK, Flag(now_ns < self._dry_ns))]

    def _is_altimeter(self, fields: Any, relayed: bool, now_ns: int) -> bool:
        """The autopilot repeats what an altimeter tells it, so the altimeter's own is preferred."""
        if fields.orientation == codec.DOWN and not relayed:
            self._altimeter_ns = now_ns + _ALTIMETER_NS
        return fields.orientation == codec.DOWN and not (relayed and now_ns < self._altimeter_ns)

    def _altitude(self, fields: Any, now_ns: int) -> Altitude:
        within = fields.min_distance < fields.current_distance < fields.max_distance
        good = within and fields.signal_quality != 1
        return Altitude(now_ns, fields.current_distance / 100 if good else math.nan)

    def _velocity(self, fields: Any, now_ns: int) -> Velocity | None:
        span_s, (ahead, right, down) = fields.time_delta_usec / 1e6, fields.position_delta
        if not (0 < span_s < 10 and math.hypot(ahead, right, down) < 50 * span_s):
            raise Rejected("the DVL's velocity is out of range")
        if not fields.confidence > 0:
            return None
        sigma_mps = max(
            self._sensors.velocity.noise_mps, WORST_DVL_MPS * (1 - fields.confidence / 100)
        )
        stamp_ns = self._stamp(
            topics.VELOCITY, now_ns - to_ns(span_s / 2 + self._device.dvl_latency_s)
        )
        velocity_mps = ahead / span_s, -right / span_s, -down / span_s
        return Velocity(stamp_ns, velocity_mps, (sigma_mps**2,) * 3)

    def _fix(self, fields: Any, now_ns: int) -> Fix | None:
        origin, latitude, longitude = self._site.origin, fields.lat / 1e7, fields.lon / 1e7
        if origin is None or not has_fix(fields):
            return None
        place = on_site(latitude, longitude, origin)
        stated_m = fields.horiz_accuracy if 0 < fields.horiz_accuracy < 1e3 else 0.0
        variance = max(stated_m, self._sensors.fix.noise_m) ** 2
        covariance = (variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, UNKNOWN)
        stamp_ns = now_ns - to_ns(self._device.fix_latency_s)
        return Fix(stamp_ns, "", (place.real, place.imag, 0.0), covariance)


def has_fix(fields: Any) -> bool:
    """Whether a GPS_INPUT holds a position."""
    on_earth = abs(fields.lat) <= 90e7 and abs(fields.lon) <= 180e7
    return bool(fields.fix_type >= 2 and on_earth and (fields.lat or fields.lon))


def hpa_per_m(site: Site) -> float:
    """The rise of pressure with depth."""
    return site.water.density_kg_m3 * GRAVITY_MPS2 / 100
