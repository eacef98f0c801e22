"""The part of a dive that is fitted: its commands and its measurements."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moonpool.analysis.identify.dive.channels import Channel, channels
from moonpool.analysis.identify.dive.source import open_source
from moonpool.analysis.identify.findings import Request
from moonpool.analysis.robust import Array
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.frames import angles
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
    channels: list[Channel]
    estimates: Array
    """Rows of time, position and angles from the observer. Only a first guess needs them."""
    remarks: list[str]


def read_dive(request: Request) -> DiveLog:
    """The stretch with the most thrust in which the vehicle was measured and under water."""
    source = open_source(request)
    scenario, throttles, poses = source.scenario, array("d"), array("d")
    width = 1 + len(scenario.vehicle.thrusters)

    def measurements() -> Iterator[tuple[float, str, Signal]]:
        for topic, signal in source.signals:
            time_s = to_s(signal.stamp_ns - source.start_ns)
            if isinstance(signal, Thrust):
                throttles.extend((time_s, *signal.throttle) if signal.throttle else ())
            elif not isinstance(signal, State):
                yield time_s, topic, signal
            elif (
                math.hypot(*signal.orientation) > 0.5 and signal.pose_covariance[14] < _LOCATED_M**2
            ):
                poses.extend((time_s, *signal.position_m, *angles(signal.orientation)))

    sensed = channels(measurements(), scenario)
    commands, estimates = _in_order(throttles, width), _in_order(poses, 7)
    first_s, last_s = _span(request, scenario, commands, sensed, estimates)
    commands = commands[(commands[:, 0] < last_s + 1)]
    commands = commands[max(np.searchsorted(commands[:, 0], first_s - _RUN_UP_S) - 1, 0) :]
    estimates = estimates[(estimates[:, 0] >= first_s) & (estimates[:, 0] < last_s)]
    estimates[:, 0] -= first_s
    span_s = float(round(last_s - first_s))
    inside = (c.where((c.time_s >= first_s) & (c.time_s < last_s - 1e-6), first_s) for c in sensed)
    return DiveLog(
        scenario,
        first_s,
        span_s,
        commands[:, 0] - first_s,
        commands[:, 1:],
        [channel for channel in inside if channel.time_s.size],
        estimates,
        source.remarks,
    )


def _in_order(values: "array[float]", width: int) -> Array:
    rows = np.reshape(values, (-1, width))
    rows = rows[np.isfinite(rows).all(axis=1)]
    return np.asarray(rows[np.argsort(rows[:, 0], kind="stable")])


def _span(
    request: Request, scenario: Scenario, commands: Array, sensed: list[Channel], estimates: Array
) -> tuple[float, float]:
    driven = np.flatnonzero(np.any(commands[:, 1:] != 0, axis=1))
    if not driven.size or not sensed:
        raise InputError(
            f"{request.source}: its thrusters never ran, or it has no measurement. "
            "Fly the mission that `identify --mission` writes."
        )
    start_s, end_s = commands[[driven[0], min(driven[-1] + 1, len(commands) - 1)], 0]
    usable = _usable_times(scenario, sensed, estimates)
    usable = usable[(usable >= start_s) & (usable <= end_s) & request.covers(usable)]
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


def _usable_times(scenario: Scenario, sensed: list[Channel], estimates: Array) -> Array:
    """The times at which the vehicle was measured, and not at the surface."""
    direct = {c.component: c for c in sensed if c.kind == "position"}
    if 0 not in direct and any(channel.kind == "range" for channel in sensed):
        time_s = estimates[:, 0]  # Ranges alone give no first guess.
    else:
        time_s = np.sort(np.concatenate([channel.time_s for channel in sensed]))
    if 2 in direct:
        z_m = np.interp(time_s, direct[2].time_s, direct[2].value - direct[2].lever_m[:, 2])
    elif estimates.size:
        z_m = np.interp(time_s, estimates[:, 0], estimates[:, 3])
    else:
        return time_s
    return time_s[z_m < -scenario.vehicle.body.height_m / 2]
