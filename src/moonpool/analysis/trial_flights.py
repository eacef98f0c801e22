"""A short hold and a step in imperfect water, to prove a vehicle file before a dive."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.frames import clip
from moonpool.guidance.route import Trapezoid
from moonpool.plant.waters import WATERS
from moonpool.reports.figures import automatic, errors, peak, rms
from moonpool.simulation import simulate

# All assumed.
HOLD_S, SETTLE_S = 20.0, 20.0
TURN_DEG = 45.0
MOST_TILT_DEG = 35.0


@dataclass(frozen=True)
class Trial:
    """The true errors of one flight, and why it failed if it did."""

    horizontal_rms_m: float
    vertical_rms_m: float
    tilt_deg: float
    problems: list[str]


def can_hover(scenario: Scenario) -> bool:
    """Whether the vehicle holds its own depth on thrusters, and can measure it."""
    fitted = scenario.vehicle.sensors
    return "heave" in scenario.vehicle.axes and bool(
        fitted.depth or fitted.fix or scenario.site.net
    )


def fly(
    scenario: Scenario, water: str, progress: Callable[[float], None] = lambda _: None
) -> Trial:
    """Hold, then move far enough to reach the speed limit, while turning and changing depth.

    `progress` is told the share that is done.
    """
    trial = _trial(scenario, water)
    with TemporaryDirectory(prefix="moonpool-") as folder:
        outcome = simulate(trial, Path(folder), lambda s: progress(s / trial.duration_s), False)
    track, held = outcome.track, automatic(outcome.track)
    upright = np.cos(track["true_roll_rad"]) * np.cos(track["true_pitch_rad"])
    tilt_deg, error = peak(np.degrees(np.arccos(upright))), errors(track)
    problems = list(outcome.misses)
    if tilt_deg > MOST_TILT_DEG:
        problems.append(
            f"it tilted {tilt_deg:.0f}°. Lower control.speed_mps and control.acceleration_mps2, "
            "or check the thrusters' places"
        )
    horizontal_m = rms(error["horizontal_m"][held]) if _is_located(scenario) else math.nan
    return Trial(horizontal_m, rms(error["vertical_m"][held]), tilt_deg, problems)


def _is_located(scenario: Scenario) -> bool:
    fitted = scenario.vehicle.sensors
    return bool(scenario.site.net or fitted.fix or fitted.velocity)


def _trial(scenario: Scenario, water: str) -> Scenario:
    """The vehicle swims free, since its tether's reach is checked apart."""
    control, (start, room_m) = scenario.control, _start(scenario)
    step_m = min(max(2.0, 2 * control.speed_mps**2 / control.acceleration_mps2), room_m)
    deeper_m = min(
        0.5, room_m / 4, ((scenario.safety.max_depth_m or math.inf) - start["depth_m"]) / 2
    )
    end = {**start, "depth_m": start["depth_m"] + deeper_m}
    end["heading_deg"] = start["heading_deg"] + TURN_DEG * ("yaw" in scenario.vehicle.axes)
    end["east_m"] += step_m * ("surge" in scenario.vehicle.axes)
    move_s = Trapezoid(step_m, control.speed_mps, control.acceleration_mps2).duration_s
    mission: dict[str, Any] = {"waypoints": [{**start, "dwell_s": HOLD_S}, end]}
    if not _is_located(scenario):
        step = f"goto depth_m={end['depth_m']} heading_deg={end['heading_deg']}"
        mission = {"arm": "depth_heading", "cues": [{"at_s": HOLD_S, "request": step}]}
    first_fix_s = 3 * scenario.site.net.round_s if scenario.site.net else 0.0
    duration_s = first_fix_s + HOLD_S + 2 * move_s + TURN_DEG / control.turn_rate_deg_s + SETTLE_S
    # An empty mapping replaces a section, where one with keys would be merged into it.
    cleared: dict[str, Any] = {"plant": {}, "mission": {}, "deep": {}, "expect": [], "tether": None}
    imperfect = dict(WATERS[water])
    if not scenario.site.water.current_sigma_mps:  # a tank
        imperfect.pop("plant.current_mps", None)
    trial = {
        "plant.start": start,
        "mission": mission,
        "duration_s": duration_s,
        "safety.fence": None,
    }
    return changed(
        changed(scenario, cleared), {**imperfect, **trial, "safety.require_operator": False}
    )


def _start(scenario: Scenario) -> tuple[dict[str, float], float]:
    """The scenario's start, or else a place in its net; and how far the vehicle may go from it."""
    net, safety = scenario.site.net, scenario.safety
    start, room_m = scenario.plant.start.model_dump(), 10.0
    place = {key: float(start[key]) for key in ("east_m", "north_m", "depth_m", "heading_deg")}
    given = "start" in scenario.plant.model_fields_set
    place["depth_m"] = place["depth_m"] if given else 5.0
    if net:
        beacons = np.array([beacon.position_m for beacon in net.beacons])
        east, north, up = centre = beacons.mean(axis=0)
        radius_m = max(float(np.linalg.norm(beacons - centre, axis=1).max()), 1.0)
        room_m = min(room_m, radius_m)
        if not given:
            below = net.side == "below" or (net.side is None and -up < radius_m / 2)
            depth_m = -up + radius_m if below else max(-up / 2, -up - radius_m)
            place.update(east_m=float(east), north_m=float(north), depth_m=float(depth_m))
    deepest_m = 0.8 * (safety.max_depth_m or math.inf)
    place["depth_m"] = clip(place["depth_m"], min(safety.min_depth_m + 0.5, deepest_m), deepest_m)
    return place, room_m
