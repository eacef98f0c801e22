"""A track's figures, and whether they meet the scenario's expectations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonpool.config.mission import Expectation
from moonpool.config.scenario import Scenario
from moonpool.signals import Mode

Array = NDArray[Any]
Track = Mapping[str, Array]
"""The columns of `track.csv`."""

SETTLED_S = 200.0
"""The settled part of a run is its last half, or this long if that is shorter."""

LOCATED_M = 100.0
"""An estimate whose standard deviation is above this is not yet counted as a position."""


@dataclass(frozen=True)
class Event:
    """A change of mode, an alarm or a refusal."""

    time_s: float
    kind: str
    name: str
    text: str


def best_prefix(track: Track) -> str:
    """The column prefix `true` if the track has the truth, and else `est`."""
    return "true" if "true_x_m" in track else "est"


def errors(track: Track, of: str = "", against: str = "") -> dict[str, Array]:
    """The error of one motion from another: by default, of the truth (or else the estimate) from
    what was asked.
    """
    against = against or ("asked" if "asked_x_m" in track else "ref")
    of = of or best_prefix(track)
    x, y, z, yaw = (
        track[f"{of}_{n}"] - track[f"{against}_{n}"] for n in ("x_m", "y_m", "z_m", "yaw_rad")
    )
    heading = np.degrees((yaw + math.pi) % math.tau - math.pi)
    return {"horizontal_m": np.hypot(x, y), "vertical_m": z, "heading_deg": -heading}


def automatic(track: Track) -> Array:
    """The rows in which the controller was holding the vehicle."""
    return ~np.isin(track["mode"], (Mode.DISARMED.value, Mode.MANUAL.value))


def rms(values: Array) -> float:
    """Root mean square of what is finite; NaN if nothing is."""
    values = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(values**2))) if values.size else math.nan


def peak(values: Array) -> float:
    """The largest size of what is finite; NaN if nothing is."""
    values = values[np.isfinite(values)]
    return float(np.abs(values).max()) if values.size else math.nan


def figures(track: Track, scenario: Scenario) -> dict[str, float]:
    """The headline numbers, over the time under automatic control or under a failsafe."""
    time, held = track["time_s"], automatic(track)
    if not held.any():
        return {}
    steered, held = held, held | track.get("failsafe", False)
    settled = held & (time >= time[-1] - min(SETTLED_S, time[-1] / 2))
    found = {}
    for name, error in errors(track).items():
        what, unit = name.split("_")
        found[f"{what}_rms_{unit}"] = rms(error[held])
        found[f"{what}_peak_{unit}"] = peak(error[held])
        found[f"settled_{what}_rms_{unit}"] = rms(error[settled])
    if "true_x_m" in track:
        off = np.array([track[f"est_{a}_m"] - track[f"true_{a}_m"] for a in "xyz"])[:, steered]
        sigma = np.array([track[f"est_sigma_{a}_m"] for a in "xyz"])[:, steered]
        found["estimate_rms_m"] = rms(np.linalg.norm(off, axis=0))
        found["inside_95_bound_percent"] = 100 * float(np.mean(np.abs(off) < 1.96 * sigma))
    vehicle = scenario.vehicle
    changes = [
        100 * rms(np.diff(track[f"thrust_{name}_n"][settled])) / model.forward_n
        for name, model in zip(vehicle.thruster_names, vehicle.models, strict=True)
    ]
    found["thrust_activity_percent"] = peak(np.array(changes))
    for name in ("top_tension_n", "tether_force_n"):
        if name in track:
            found[f"{name[:-2]}_peak_n"] = peak(track[name][held])
            found[f"settled_{name[:-2]}_rms_n"] = rms(track[name][settled])
    return {name: value for name, value in found.items() if math.isfinite(value)}


def judge(expected: Expectation, track: Track, events: Sequence[Event]) -> tuple[bool, str]:
    """Whether an expectation was met, and the evidence. With no rows to judge, it was not."""
    end_s = expected.by_s or math.inf
    span = f"from {expected.from_s:g} s" + (f" to {end_s:g} s" if expected.by_s else "")
    if expected.error is None:
        changes = [event for event in events if event.kind == "mode"]
        earlier = [e.name for e in changes if e.time_s <= expected.from_s][-1:]
        seen = earlier + [e.name for e in changes if expected.from_s < e.time_s <= end_s]
        wanted = expected.mode.value if expected.mode else ""
        return wanted in seen, f"mode {wanted} {span}: saw {', '.join(seen) or 'none'}"
    rows = (track["time_s"] >= expected.from_s) & (track["time_s"] <= end_s)
    # A vehicle that is not being held has no reference, so its error would always look small.
    if not rows.any() or not automatic(track)[rows].all():
        return False, f"{expected.error} {span}: the vehicle was not held throughout"
    failsafe = np.asarray(track.get("failsafe", False))
    piloted = (track["mode"] == Mode.DEPTH_HEADING.value) & ~failsafe
    if expected.error == "horizontal_m" and piloted[rows].any():
        return False, f"{expected.error} {span}: the position was not held throughout"
    error = errors(track)[expected.error][rows]
    checks = [
        (measure(error) <= bound, f"{measure.__name__} {measure(error):.4g} (at most {bound:g})")
        for measure, bound in ((rms, expected.rms), (peak, expected.peak))
        if bound is not None
    ]
    evidence = ", ".join(text for _, text in checks)
    return all(met for met, _ in checks), f"{expected.error} {span}: {evidence}"
