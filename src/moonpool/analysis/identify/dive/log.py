"""The part of a dive that is fitted: its commands, its measurements and a rough track."""

import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moonpool import topics
from moonpool.analysis.identify.findings import Request
from moonpool.analysis.robust import Array
from moonpool.bags.reader import bag_contents, bag_metadata
from moonpool.config.loading import read_scenario
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.frames import angles
from moonpool.reports.track import signals_in
from moonpool.runtime.recording import recorded_scenario
from moonpool.sensors.component import Sensor
from moonpool.signals import Signal, State, Thrust, to_s

SHORTEST_S, LONGEST_S = 15.0, 600.0
_LOCATED_M, _SILENCE_S = 5.0, 2.0
_RUN_UP_S = 5.0
"""Commands are kept from this long before the fitted span, to spin up the thrusters' model."""


@dataclass(frozen=True)
class DiveLog:
    """Times are from the start of the fitted span, which is `offset_s` into the bag."""

    scenario: Scenario
    offset_s: float
    span_s: float
    command_s: Array
    throttle: Array
    """A row for each command."""
    rough_s: Array
    rough: Array
    """The observer's position, unwrapped angles and body velocities: only a first guess."""
    measurements: list[tuple[float, str, Signal]]


def read_dive(request: Request) -> DiveLog:
    """The stretch with the most thrust in which the vehicle was located and under water."""
    bag = Path(request.source)
    scenario, start_ns = _scenario(bag, request.vehicle), bag_contents(bag).start_ns
    commands, rough = _motion(bag, scenario, start_ns)
    first_s, last_s = _span(request, scenario, commands, rough)
    measurements = []
    for _, topic, signal in signals_in(bag, [kind.topic.name for kind in Sensor.all()]):
        if first_s <= (time_s := to_s(signal.stamp_ns - start_ns)) < last_s:
            measurements.append((time_s - first_s, topic, signal))
    commands = commands[(commands[:, 0] > first_s - _RUN_UP_S) & (commands[:, 0] < last_s + 1)]
    rough = rough[(rough[:, 0] >= first_s) & (rough[:, 0] <= last_s + 1)]
    rough[:, 4:7] = np.unwrap(rough[:, 4:7], axis=0)
    return DiveLog(
        scenario,
        first_s,
        last_s - first_s,
        commands[:, 0] - first_s,
        commands[:, 1:],
        rough[:, 0] - first_s,
        rough[:, 1:13],
        sorted(measurements, key=lambda measurement: measurement[0]),
    )


def _scenario(bag: Path, vehicle: str | None) -> Scenario:
    metadata = bag_metadata(bag)
    if "config" not in metadata:
        raise InputError(
            f"{bag}: moonpool did not record it, so it has no thruster commands to explain the "
            f"motion. Record a dive with `launch vehicle`. It holds:\n{bag_contents(bag).listing()}"
        )
    if metadata.get("mode") == "replay":
        raise InputError(f"{bag}: is a replay, whose commands moved nothing. Give the dive's bag.")
    scenario = recorded_scenario(bag, metadata)
    if vehicle is None:
        return scenario
    other = read_scenario(None, {"vehicle": vehicle}).vehicle
    names = scenario.vehicle.thruster_names
    if other.thruster_names != names:
        raise InputError(f"--vehicle: the bag's thrusters are {', '.join(names)}. Use its vehicle.")
    return scenario.model_copy(update={"vehicle": other})


def _motion(bag: Path, scenario: Scenario, start_ns: int) -> tuple[Array, Array]:
    """Rows of time and throttles; and of time, the twelve states and the position's variance."""
    names = scenario.vehicle.thruster_names
    commands, rough = array("d"), array("d")
    for _, _, signal in signals_in(bag, (topics.THRUST, topics.ESTIMATE)):
        time_s = to_s(signal.stamp_ns - start_ns)
        if isinstance(signal, Thrust):
            commands.extend((time_s, *signal.throttle))
        elif isinstance(signal, State) and math.hypot(*signal.orientation) > 0.5:
            pose = (*signal.position_m, *angles(signal.orientation))
            speeds = (*signal.velocity_mps, *signal.rate_rad_s)
            rough.extend((time_s, *pose, *speeds, signal.pose_covariance[14]))
    return np.reshape(commands, (-1, 1 + len(names))), np.reshape(rough, (-1, 14))


def _span(
    request: Request, scenario: Scenario, commands: Array, rough: Array
) -> tuple[float, float]:
    driven = commands[np.any(commands[:, 1:] != 0, axis=1), 0]
    if not driven.size or not rough.size:
        raise InputError(
            f"{request.source}: its thrusters never ran, or it has no estimate. "
            "Fly the mission that `identify --mission` writes."
        )
    time_s = rough[:, 0]
    usable = time_s[
        (time_s >= max(driven[0], request.start_s or 0.0))
        & (time_s <= min(driven[-1], math.inf if request.end_s is None else request.end_s))
        & (rough[:, 3] < -scenario.vehicle.body.height_m / 2)
        & (rough[:, 13] < _LOCATED_M**2)
        & np.isfinite(rough).all(axis=1)
    ]
    stretches = np.split(usable, np.flatnonzero(np.diff(usable) > _SILENCE_S) + 1)
    spans = [
        (first_s, min(first_s + LONGEST_S, stretch[-1]))
        for stretch in stretches
        if stretch.size and stretch[-1] - stretch[0] >= SHORTEST_S
        for first_s in np.arange(stretch[0], max(stretch[-1] - LONGEST_S, stretch[0]) + 30, 30)
        if stretch[-1] - first_s >= SHORTEST_S
    ]
    if not spans:
        raise InputError(
            f"{request.source}: has no {SHORTEST_S:g} s in which the vehicle was driven, located "
            "and under water. Widen --start and --end, or give a longer dive."
        )
    effort = np.cumsum(np.sum(commands[:, 1:] ** 2, axis=1))
    first_s, last_s = max(spans, key=lambda span: np.ptp(np.interp(span, commands[:, 0], effort)))
    return float(first_s), float(first_s + math.floor(last_s - first_s))
