"""An autopilot's log as a vehicle and its signals."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from moonpool import topics
from moonpool.bags.autopilot.log import AutopilotLog
from moonpool.block import Outputs
from moonpool.config.loading import changed, read_scenario
from moonpool.config.scenario import Scenario
from moonpool.devices.ardusub.codec import Message
from moonpool.devices.ardusub.mixer import FACTORS, Frame
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.devices.ardusub.telemetry import CARRIED, MESSAGES, Telemetry
from moonpool.devices.links.framing import Rejected
from moonpool.errors import InputError
from moonpool.sensors.component import Sensor
from moonpool.signals import Signal

VEHICLES: dict[Frame, str] = {
    "vectored": "bluerov2-ardusub",
    "vectored_6dof": "bluerov2-heavy-ardusub",
}
_USUAL: Frame = "vectored_6dof"
_ASSUMED = {topics.FIX: {"noise_m": 1.0}, topics.ALTITUDE: {"noise_m": 0.1}}
"""For a sensor that the log has and the vehicle's file lacks."""
_SURFACE = "surface_pressure_hpa"


class LoggedDive:
    """The log, read as `scenario` describes its vehicle."""

    def __init__(self, log: AutopilotLog, scenario: Scenario) -> None:
        self.log, self.scenario = log, scenario
        self._device = next(d for d in scenario.devices.values() if isinstance(d, ArduSub))
        self._rejected: Counter[str] = Counter()

    @classmethod
    def open(
        cls, path: Path, overrides: Mapping[str, Any], name: str | None = None
    ) -> "LoggedDive":
        """With the vehicle of `overrides` or scenario `name`, or else the log's. No gains yet."""
        log = AutopilotLog(path)
        usual = {} if name else {"vehicle": VEHICLES[log.frame or _USUAL]}
        scenario = read_scenario(name, {**usual, **overrides})
        changes = {"name": path.stem, **_sensors(log, scenario), **_devices(log, scenario)}
        if log.origin_deg and scenario.site.origin is None:
            keys = "latitude_deg", "longitude_deg"
            changes["site.origin"] = dict(zip(keys, log.origin_deg, strict=True))
        return cls(log, changed(scenario, changes))

    @property
    def knows_thrust(self) -> bool:
        """False for a frame whose mixer is not known."""
        return self.log.frame_config is None or self.log.frame is not None

    def __iter__(self) -> Iterator[tuple[int, str, Signal]]:
        """Log time, topic and signal. What the thrusters got is on `motors`."""
        return ((time_ns, *output) for time_ns, _, outputs in self.read() for output in outputs)

    def read(self) -> Iterator[tuple[int, Message | None, Outputs]]:
        """Each message's time, the message if it is the autopilot's, and what it measures."""
        measures = {*self._device.measures, *[topics.MOTORS] * self.knows_thrust}
        telemetry = Telemetry(self._device, self.scenario.vehicle, self.scenario.site, measures)
        telemetry.directions = self.log.directions
        self._rejected.clear()
        for time_ns, message in self.log.messages(MESSAGES):
            try:
                outputs = telemetry.read(message, time_ns)
            except Rejected as reason:
                self._rejected[str(reason)] += 1
                continue
            yield time_ns, message if telemetry.is_autopilot(message) else None, outputs

    def notes(self) -> list[str]:
        """For people, after reading: what was taken for granted, and what was stepped over."""
        log, tally, device = self.log, self.log.tally, self._device
        whence = "from the log" if log.frame else "which the log does not state"
        signs = "".join("+-"[way < 0] for way in log.directions[: len(device.channels)])
        wiring = "from the log" if log.states_directions else "inferred from the outputs, else +"
        found = [
            f"{log.firmware or 'ArduSub'}: {tally.records} records in {log.span_s:.1f} s.",
            f"Stepped over: {tally.bad_crc} with a bad CRC, {tally.unknown} unknown, "
            f"{tally.stray_bytes} stray bytes{', and a cut end' * tally.cut_end}.",
            f"Vehicle: {self.scenario.vehicle.name}. Frame {device.frame}, {whence}. "
            f"Motor directions {signs}, {wiring}."
            if self.knows_thrust
            else f"FRAME_CONFIG {log.frame_config:g} is not a BlueROV2's, so thrust is left out.",
            f"Depth is from raw pressure, with {device.surface_pressure_hpa:.1f} hPa at the "
            f"surface and water of {self.scenario.site.water.density_kg_m3:g} kg/m³.",
        ]
        if tally.clock_jumps:
            found.append(f"Its clock jumped {tally.clock_jumps} times, and was closed up.")
        return found + [f"Rejected {n} times: {why}." for why, n in self._rejected.items()]

    def summary(self) -> dict[str, Any]:
        """The entry `log` of `summary.json`."""
        log, tally = self.log, self.log.tally
        return {
            "file": str(log.path),
            "firmware": log.firmware,
            "frame": self._device.frame if self.knows_thrust else None,
            "directions": log.directions[: len(self._device.channels)],
            _SURFACE: self._device.surface_pressure_hpa,
            "records": tally.records,
            **vars(tally),
            "messages": dict(sorted(tally.messages.items())),
            "senders": {f"{a}/{b}": count for (a, b), count in sorted(tally.senders.items())},
            "rejected": dict(self._rejected),
            "notes": self.notes(),
        }


def _sensors(log: AutopilotLog, scenario: Scenario) -> dict[str, Any]:
    """The sensors that the log has, at its rates, and no others."""
    changes: dict[str, Any] = {"site.net": None}
    for kind in (kind for kind in Sensor.all() if not kind.needs_net):
        count, key = log.counts[kind.topic.name], f"vehicle.sensors.{kind.key}"
        own = getattr(scenario.vehicle.sensors, kind.key)
        assumed = {} if own else _ASSUMED.get(kind.topic.name, kind.assumed)
        rate = {"rate_hz": min(max(round(count / log.span_s, 2), 0.01), 200)}
        changes[key] = {**assumed, **rate} if count else None
    return changes


def _devices(log: AutopilotLog, scenario: Scenario) -> dict[str, Any]:
    """One autopilot, as the log shows it. Without a file's word, motors are in thruster order."""
    names = scenario.vehicle.thruster_names
    frame = next((frame for frame, rows in FACTORS.items() if len(rows) == len(names)), None)
    if frame is None or log.frame not in (None, frame):
        wanted = len(FACTORS[log.frame]) if log.frame else "6 or 8"
        raise InputError(
            f"{log.path}: its vehicle has {wanted} thrusters, and {scenario.vehicle.name} has "
            f"{len(names)}. Leave out --vehicle, or give {VEHICLES[log.frame or _USUAL]}."
        )
    fitted = ((n, d) for n, d in scenario.devices.items() if isinstance(d, ArduSub))
    name, device = next(fitted, ("log", None))
    known = {kind.topic.name for kind in Sensor.all()} | {topics.BATTERY}
    entry: dict[str, Any] = {
        "autopilot_system": log.system,
        "measures": [topics.LEAK, *(t for t in CARRIED.values() if log.counts[t] and t in known)],
    }
    if device is None:
        channels = {thruster: n for n, thruster in enumerate(names, 1)}
        entry |= {"kind": "ardusub", "port": "log", "frame": frame, "channels": channels}
    if device is None or _SURFACE not in device.model_fields_set:
        entry[_SURFACE] = log.surface_hpa
    others = {f"devices.{other}": None for other in scenario.devices if other != name}
    return {**others, f"devices.{name}": entry, "hil.real": [], "plant.faults": []}
