"""A short mission that moves every axis of a vehicle enough to identify it."""

import math
import os
from itertools import pairwise
from pathlib import Path
from typing import Any

from moonpool.config.loading import read_scenario
from moonpool.config.output import replacing
from moonpool.config.scenario import FORMAT, Scenario
from moonpool.config.shipped import find
from moonpool.config.yaml_file import dump_yaml
from moonpool.errors import InputError
from moonpool.guidance.route import Trapezoid
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.supervision.limits import objection

THRUST_SHARE = 0.35
"""The share of full thrust for drag, and again for acceleration. The rest covers model errors."""
_SHAPE = (
    *((1, 0, 0, 0), (-1, 0, 0, 0), (0, 0, 0, 0)),
    *((0, 1, 0, 0), (0, -1, 0, 0), (0, 0, 0, 0)),
    *((0, 0, 1, 0), (0, 0, -1, 0), (0, 0, 0, 0)),
    *((0, 0, 0, 1), (0, 0, 0, -1), (0, 0, 0, 0)),
    *((0.7, 0.7, 0, 0), (0, 0, 0.7, 0), (-0.7, 0, 0, 0), (0, -0.7, -0.7, 0), (0, 0, 0, 0)),
)
"""East, north, down and turn, in reaches. Diagonal legs reveal mass through the Munk moment."""
_TURN_DEG = 60


def write_mission(
    path: Path, vehicle: str, site: str | None, centre: tuple[float, float, float], reach_m: float
) -> float:
    """Write a scenario for `sim` and `launch`, and give its length in seconds."""
    if path.exists():
        raise InputError(f"{path}: already exists. Choose a new name.")
    files = {"vehicle": vehicle, **({"site": site} if site else {})}
    scenario = read_scenario(None, files)
    if not {"surge", "sway", "heave"} & set(scenario.vehicle.axes):
        raise InputError(f"{vehicle}: has no thrusters to move it. Use a free decay.")
    keys = excitation(scenario, centre, reach_m)
    for stop in keys["mission"]["waypoints"]:
        place = stop["east_m"], stop["north_m"], -stop["depth_m"]
        if stop["depth_m"] < scenario.vehicle.body.height_m:
            raise InputError("--at: the mission would break the surface. Go deeper, or reach less.")
        if problem := objection(place, scenario.safety):
            raise InputError(f"--at: {problem}. Move the mission, or reach less.")
    for kind, name in files.items():
        if Path(name).expanduser().is_file():  # a path in a file is relative to that file
            files[kind] = os.path.relpath(find(kind, name).resolve(), path.resolve().parent)
    heading = (
        f"# Excites every axis, within {reach_m:g} m of its first waypoint. Start near that, in "
        "open water.\n# Give the run to `moonpool identify`.\n"
    )
    with replacing(path) as partial:
        partial.write_text(heading + dump_yaml({"format": FORMAT, **files, **keys}), "utf-8")
    return float(keys["duration_s"])


def excitation(
    scenario: Scenario, centre: tuple[float, float, float], reach_m: float
) -> dict[str, Any]:
    """The mission's scenario keys, without vehicle and site. `centre` is east, north and depth."""
    vehicle, limits = scenario.vehicle, scenario.control
    model, full = Hydrodynamics(vehicle.body), authority(vehicle)
    speeds, accelerations = [], []
    for force, mass, drag, linear in zip(
        full, model.hover[0], model.translation[1], model.linear, strict=True
    ):
        spare = THRUST_SHARE * force or math.inf
        resistance = linear + math.sqrt(linear**2 + 4 * drag * spare) if force else 0.0
        speeds.append(2 * spare / resistance if resistance else math.inf)
        accelerations.append(spare / mass)
    speed = _short(min(*speeds[:3], limits.speed_mps))
    acceleration = _short(min(*accelerations[:3], 2 * speed))
    turn = _short(min(math.degrees(speeds[5]), 2 * limits.turn_rate_deg_s))
    turn_up = _short(min(math.degrees(accelerations[5]), 2 * turn))
    east, north, depth = centre
    driven = [reach_m * bool(force) for force in full[:3]]
    places = [
        {
            "east_m": round(east + driven[0] * x, 2),
            "north_m": round(north + driven[1] * y, 2),
            "depth_m": round(depth + driven[2] * z, 2),
            "heading_deg": 90 + _TURN_DEG * bool(full[5]) * spin,
        }
        for x, y, z, spin in ((0, 0, 0, 0), *_SHAPE)
    ]
    control = {
        "speed_mps": speed,
        "acceleration_mps2": acceleration,
        "turn_rate_deg_s": turn,
        "turn_acceleration_deg_s2": turn_up,
    }
    legs_s = sum(_leg_s(*pair, control) for pair in pairwise(places))
    round_s = scenario.site.net.round_s if scenario.site.net else 0
    first = {**places[0], "speed_mps": _short(speed / 2), "dwell_s": _short(10 + round_s)}
    spare_s = 20 + 8 * round_s  # for the first fix, that wait, and legs that are slowed by a tilt
    return {
        "duration_s": math.ceil(legs_s + spare_s),
        "control": control,
        "plant": {"start": dict(places[0])},
        "mission": {"waypoints": [first, *places[1:]]},
    }


def _leg_s(start: dict[str, float], end: dict[str, float], control: dict[str, float]) -> float:
    *way, turn = (end[key] - start[key] for key in start)
    speed, acceleration, rate, spin_up = control.values()
    line = Trapezoid(math.hypot(*way), speed, acceleration)
    return max(line.duration_s, Trapezoid(abs(turn), rate, spin_up).duration_s)


def _short(value: float) -> float:
    return float(f"{value:.2g}")
