"""The emulated autopilot's sensors: the plant's latest signals, as the fields of messages."""

import math
from typing import Any

from moonpool.config.site import Site
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.telemetry import hpa_per_m
from moonpool.frames import angles, clip, compass_from_yaw, wrap
from moonpool.signals import ZERO, Altitude, Attitude, Battery, Depth, Signal, to_ns

Fields = dict[str, Any]
_STALE_NS = to_ns(0.5)
_VOLTAGE_V = 16.0
_RANGE_CM = (20, 10_000)


class Readings:
    """Each method gives None where ArduSub would send nothing."""

    def __init__(self, surface_hpa: float, site: Site, depth_period_s: float) -> None:
        self._surface_hpa, self._site = surface_hpa, site
        self._depth_life_ns = max(_STALE_NS, to_ns(3 * depth_period_s))
        self._latest: dict[type, tuple[int, Any]] = {}
        self._zero_m = 0.0

    def sense(self, signal: Signal, now_ns: int) -> None:
        """Take a signal from the plant."""
        self._latest[type(signal)] = now_ns, signal

    def zero_depth(self) -> None:
        """ArduSub can take its present depth for the surface, as when it disarms."""
        self._zero_m = self._latest[Depth][1].z_m if Depth in self._latest else 0.0

    def attitude(self, now_ns: int) -> Fields | None:
        """ATTITUDE."""
        if (signal := self._fresh(Attitude, now_ns, _STALE_NS)) is None:
            return None
        (roll, pitch, yaw), (p, q, r) = angles(signal.orientation), signal.rate_rad_s or ZERO
        turned = {"roll": roll, "pitch": -pitch, "yaw": wrap(math.pi / 2 - yaw)}
        return turned | {"rollspeed": p, "pitchspeed": -q, "yawspeed": -r}

    def pressure(self, now_ns: int) -> Fields | None:
        """SCALED_PRESSURE2. A sensor that has failed leaves its last value."""
        if Depth not in self._latest:
            return None
        hpa = self._surface_hpa - self._latest[Depth][1].z_m * hpa_per_m(self._site)
        return {"press_abs": hpa, "temperature": 1500}

    def display(self, now_ns: int) -> Fields | None:
        """VFR_HUD, with the depth that a pilot sees."""
        if not {Depth, Attitude} <= self._latest.keys():
            return None
        heading_deg = compass_from_yaw(angles(self._latest[Attitude][1].orientation)[2])
        return {"alt": self._latest[Depth][1].z_m - self._zero_m, "heading": int(heading_deg)}

    def status(self, now_ns: int) -> Fields:
        """SYS_STATUS."""
        battery = self._latest.get(Battery, (0, Battery(0, _VOLTAGE_V, math.nan)))[1]
        volts = battery.voltage_v if math.isfinite(battery.voltage_v) else _VOLTAGE_V
        failed = Depth in self._latest and not self._fresh(Depth, now_ns, self._depth_life_ns)
        return {
            "onboard_control_sensors_present": codec.DEPTH_SENSOR,
            "onboard_control_sensors_enabled": codec.DEPTH_SENSOR,
            "onboard_control_sensors_health": 0 if failed else codec.DEPTH_SENSOR,
            "voltage_battery": round(1000 * volts),
            "current_battery": -1,
            "battery_remaining": round(100 * battery.fraction) if battery.fraction >= 0 else -1,
        }

    def distance(self, now_ns: int) -> Fields | None:
        """DISTANCE_SENSOR."""
        if (signal := self._fresh(Altitude, now_ns, _STALE_NS)) is None:
            return None
        heard = math.isfinite(signal.range_m)
        return {
            "min_distance": _RANGE_CM[0],
            "max_distance": _RANGE_CM[1],
            "current_distance": round(clip(100 * signal.range_m, 0, 65535)) if heard else 0,
            "orientation": codec.DOWN,
            "signal_quality": int(not heard),
        }

    def _fresh(self, kind: type, now_ns: int, life_ns: int) -> Any:
        heard_ns, signal = self._latest.get(kind, (0, None))
        return signal if now_ns - heard_ns <= life_ns else None
