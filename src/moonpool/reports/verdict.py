"""The verdict on a run: whether it did what was asked, beyond the bounds of its `expect`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from moonpool.config.mission import Expectation
from moonpool.config.scenario import Scenario
from moonpool.frames import wrap
from moonpool.guidance.upright import upright
from moonpool.reports.figures import Array, Track, best_prefix
from moonpool.signals import Mode, Waypoint

Ending = Literal["completed", "missed", "failsafe", "incomplete"]
Check = tuple[bool, str]

# All assumed.
_ARRIVAL_SHARE = 0.5
"""Of the distance at which the vehicle counts as off station."""
_PATIENCE, _GRACE_S = 2.0, 20.0
"""A waypoint is overdue after this many times the time that it should take, and this much more."""


@dataclass
class Failsafe:
    """A span in which a failsafe, and not the operator, said what the vehicle did."""

    name: str
    cause: str
    from_s: float
    mode: Mode
    to_s: float = math.inf


@dataclass
class Flight:
    """A route that was ordered in mission mode. `to_s` is when other orders replaced it."""

    route: tuple[Waypoint, ...]
    from_s: float
    to_s: float = math.inf


@dataclass
class Conduct:
    """What the supervisor did in a run."""

    failsafes: list[Failsafe] = field(default_factory=list)
    flight: Flight | None = None
    """The last one."""


def asked_columns(track: Track, failsafes: Sequence[Failsafe]) -> dict[str, Array]:
    """The reference as it was asked for, in columns named `asked_`, and the rows of `failsafe`.

    On an axis that a failsafe has given up, the reference drifts with the vehicle. There, what was
    asked is the last reference before the failsafe.
    """
    time, mode = track["time_s"], track["mode"]
    asked = {name: track[f"ref_{name}"].copy() for name in ("x_m", "y_m", "z_m", "yaw_rad")}
    within = np.zeros(time.size, dtype=bool)
    for failsafe in failsafes:
        rows = (time >= failsafe.from_s) & (time < failsafe.to_s)
        within |= rows
        if rows.any() and (first := int(rows.argmax())):
            for name, column in asked.items():
                kept = [Mode.POSITION, Mode.MISSION]
                kept += [] if name in ("x_m", "y_m") else [Mode.DEPTH_HEADING]
                column[rows & ~np.isin(mode, [m.value for m in kept])] = column[first - 1]
    return {"failsafe": within, **{f"asked_{name}": column for name, column in asked.items()}}


def judge_failsafe(expected: Expectation, failsafes: Sequence[Failsafe]) -> Check:
    """Whether a failsafe that the scenario names did act."""
    seen = ", ".join(f"{each.name} at {each.from_s:.1f} s" for each in failsafes) or "none"
    met = any(_foresees(expected, each) for each in failsafes)
    return met, f"failsafe {expected.failsafe}: saw {seen}"


def unexpected(failsafes: Sequence[Failsafe], expect: Sequence[Expectation]) -> list[Check]:
    """A failed check if the run ends under a failsafe that no expectation foresees."""
    standing = [each for each in failsafes if each.to_s == math.inf]
    if not standing or any(_foresees(e, each) for e in expect for each in standing):
        return []
    first = standing[0]
    text = f"the failsafe {first.name} acted at {first.from_s:.1f} s: {first.cause}"
    return [(False, f"{text}. The run ended in {standing[-1].mode.value}")]


def _foresees(expected: Expectation, failsafe: Failsafe) -> bool:
    """An expectation foresees a failsafe by its name, or by the mode that it falls back to."""
    if failsafe.from_s > (expected.by_s or math.inf):
        return False
    if expected.failsafe is not None:
        return expected.failsafe in ("any", failsafe.name) and failsafe.from_s >= expected.from_s
    return expected.mode is failsafe.mode and failsafe.mode not in (Mode.MISSION, Mode.POSITION)


def missed_waypoints(track: Track, flight: Flight | None, scenario: Scenario) -> list[Check]:
    """A failed check for the first waypoint that the vehicle should have reached, and did not.

    It should have once the reference has, or once it is overdue. A run that ends, or is given other
    orders, while the vehicle is on its way and on time has missed nothing.
    """
    if flight is None or scenario.vehicle.autopilot:
        return []
    rows = (track["time_s"] >= flight.from_s) & (track["time_s"] < flight.to_s)
    if not rows.any():
        return []
    time, towed = track["time_s"][rows], "surge" not in scenario.vehicle.axes
    place, wanted = (
        np.column_stack([track[f"{prefix}_{axis}_m"][rows] for axis in "xyz"])
        for prefix in (best_prefix(track), "ref")
    )
    near_m = _ARRIVAL_SHARE * scenario.safety.off_station_m(scenario.vehicle)
    near_m = max(near_m, 2 * scenario.deep.arrival_m) if towed else near_m
    before = Waypoint(tuple(place[0]), float(track["ref_yaw_rad"][rows][0]))
    sounded = any(kind.key == "altitude" for kind, _ in scenario.vehicle.sensors.fitted())
    start, due_s = 0, float(time[0]) + _GRACE_S
    if any(stop.altitude_m for stop in flight.route):  # only the run shows how far down that is
        due_s += _PATIENCE * float(np.ptp(wanted[:, 2])) / scenario.control.speed_mps
    for number, stop in enumerate(flight.route, 1):
        due_s += _PATIENCE * _travel_s(before, stop, scenario, towed)
        axes = 2 if stop.altitude_m or sounded else 3  # the least altitude may hold it up
        off_m, ref_off_m = (
            np.linalg.norm((each[start:] - stop.position_m)[:, :axes], axis=1) - stop.pass_m
            for each in (place, wanted)
        )
        if (reached := off_m <= near_m).any():
            start, before = start + int(reached.argmax()), stop
            continue
        # A reference that jumps to each waypoint says nothing of when the vehicle is due.
        gradual = np.abs(np.diff(ref_off_m, prepend=math.inf)) < near_m
        arrivals = np.diff((ref_off_m <= 0.1 * near_m).astype(int), prepend=0) > 0
        there_s = time[start:][arrivals & gradual][:1]
        if time[-1] < min([due_s, *(there_s + _GRACE_S / 2)]):
            return []
        closest_m = np.nanmin(off_m) + stop.pass_m
        which = f"waypoint {number} of {len(flight.route)}"
        return [(False, f"{which} was missed: the vehicle came no nearer than {closest_m:.1f} m")]
    return []


def _travel_s(start: Waypoint, stop: Waypoint, scenario: Scenario, towed: bool) -> float:
    """The time that a leg should take, with the dwell before it."""
    control, model = scenario.control, scenario.deep.model
    most_mps = scenario.ship.speed_mps if towed else control.speed_mps
    upright_mps = upright(scenario.vehicle, scenario.safety.max_tilt_deg).speed_mps
    speed_mps = min(stop.speed_mps or math.inf, most_mps, upright_mps)
    axes = 2 if start.altitude_m or stop.altitude_m else 3
    line_s = math.dist(start.position_m[:axes], stop.position_m[:axes]) / speed_mps
    if towed:
        lag_s = model.first_order_s + model.delay_s + scenario.deep.lambda_s if model else math.inf
        return start.dwell_s + line_s + 3 * lag_s
    turn_s = abs(math.degrees(wrap(stop.yaw_rad - start.yaw_rad))) / control.turn_rate_deg_s
    return start.dwell_s + line_s + turn_s + speed_mps / control.acceleration_mps2
