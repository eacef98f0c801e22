"""The facts of a run that the console draws. They are plain JSON, so it needs no plug-in."""

import socket
from contextlib import suppress
from typing import Any, get_args

from moonpool.config.plant import Fault
from moonpool.config.scenario import Scenario

Scene = dict[str, Any]

SWITCHES = ("leak", "low_battery")
"""Faults for which the plant has a sensor only if its scenario lists them."""


def describe(scenario: Scenario, mode: str, simulated_time: bool) -> Scene:
    """The vehicle, the site, the limits and the mission; in sim, also what a trainer can break."""
    stops = (stop.waypoint for stop in scenario.mission.waypoints)
    return {
        "mode": mode,
        "computer": socket.gethostname(),
        "simulated_time": simulated_time,
        "vehicle": scenario.vehicle.name,
        "period_s": 1 / scenario.control.rate_hz,
        "site": scenario.site.model_dump(mode="json"),
        "safety": scenario.safety.model_dump(mode="json"),
        "mission": [(*stop.position_m, stop.altitude_m) for stop in stops],
        "trainer": _trainer(scenario) if mode == "sim" else None,
    }


def apply(scene: Scene, changes: dict[str, Any]) -> None:
    """Take over the limits that were changed while running, by their dotted keys."""
    for key, value in changes.items():
        *path, name = key.split(".")
        if path[:1] == ["safety"]:
            settings = scene
            for step in path:
                settings[step] = settings.get(step) or {}
                settings = settings[step]
            settings[name] = value


def _trainer(scenario: Scenario) -> dict[str, Any]:
    net, drone = scenario.site.net, scenario.drone
    names = [
        "",
        *(sensor.key for sensor, _ in scenario.vehicle.sensors.fitted()),
        *(f"drone/{sensor.key}" for sensor, _ in (drone.sensors.fitted() if drone else ())),
        *("node", "ship", "winch", *scenario.vehicle.thruster_names),
        *(beacon.id for beacon in (net.beacons if net else ())),
    ]
    targets: dict[str, list[str]] = {}
    for kind in get_args(Fault.model_fields["kind"].annotation):
        for name in dict.fromkeys(names) if kind != "unplug" else ():
            with suppress(ValueError):
                if scenario.fault_target(Fault(at_s=0, kind=kind, target=name, size=1)) == name:
                    targets.setdefault(kind, []).append(name)
    listed = {fault.kind for fault in scenario.plant.faults}
    return {
        "targets": targets,
        "unfitted": [kind for kind in SWITCHES if kind not in listed],
        "current_mps": scenario.plant.current_mps[:2],
    }
