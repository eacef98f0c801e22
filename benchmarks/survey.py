"""`bluerov2-survey` in a current from each side, judged on the truth along its lanes.

`python benchmarks/survey.py`. The baseline flies the same lanes at the first waypoint's depth.
"""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely

from moonpool.plant.waters import TYPICAL
from moonpool.reports.figures import rms
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

STOPS = load_scenario("bluerov2-survey").mission.waypoints
LEVEL = [{**stop.model_dump(), "altitude_m": None, "depth_m": 18} for stop in STOPS]
WRONG = {"plant.scale.mass": 1.3, "plant.scale.drag": 1.3, "plant.seabed.false_echoes": 0.1}
CONDITIONS = {
    "as shipped": ({}, 8),
    "mass and drag 1.3, 10 % false echoes": (WRONG, 2),
    "typical water": (TYPICAL, 2),
    "bluerov2": ({"vehicle": "bluerov2", "duration_s": 400}, 2),
    "three-thruster": ({"vehicle": "three-thruster", "duration_s": 400}, 2),
    "baseline: at one depth": ({"mission.waypoints": LEVEL}, 1),
}


def fly(changes: dict[str, object], seed: int, sides: int) -> list[float]:
    """RMS off the route and off the altitude, the least altitude, the time, and 1 if it failed."""
    way = math.tau * seed / sides
    sea = {"seed": seed, "plant.current_mps": [0.2 * math.cos(way), 0.2 * math.sin(way), 0]}
    with TemporaryDirectory() as folder:
        scenario = load_scenario("bluerov2-survey", {**changes, **sea, "expect": []})
        run = simulate(scenario, Path(folder), html=False)
    track = run.track
    rows = (np.hypot(track["ref_vx_mps"], track["ref_vy_mps"]) > 0.05) & (track["time_s"] > 15)
    route = shapely.LineString([stop.position_m[:2] for stop in STOPS])
    aside = shapely.distance(route, shapely.points(track["true_x_m"], track["true_y_m"]))
    altitude = track["true_altitude_m"]
    end_s = track["time_s"][rows][-1]
    return [rms(aside[rows]), rms(altitude[rows] - 2), -altitude.min(), end_s, len(run.misses)]


if __name__ == "__main__":
    print("| worst of each | runs | lane RMS | altitude RMS | least altitude | time | misses |")
    for name, (changes, sides) in CONDITIONS.items():
        aside, off, low, end_s, misses = np.max([fly(changes, n, sides) for n in range(sides)], 0)
        figures = f"{aside:.3f} m | {off:.3f} m | {-low:.2f} m | {end_s:.0f} s | {misses:.0f}"
        print(f"| {name} | {sides} | {figures} |", flush=True)
