"""A bag to `track.csv`: one row for each control tick."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonpool import topics
from moonpool.bags.ordering import in_order
from moonpool.bags.reader import read_bag
from moonpool.config.scenario import Scenario
from moonpool.frames import angles, rotation, to_world, wrap
from moonpool.messages.codec import decode
from moonpool.signals import (
    Fix,
    Health,
    Mode,
    Orders,
    Shape,
    Signal,
    State,
    Thrust,
    Values,
    to_ns,
    to_s,
)

MOTION = ("x_m", "y_m", "z_m", "yaw_rad", "vx_mps", "vy_mps", "vz_mps", "roll_rad", "pitch_rad")
_MOTION_COLUMNS = {x: [f"{x}_{name}" for name in MOTION] for x in ("est", "ref", "true")}
SIGMAS = ("est_sigma_x_m", "est_sigma_y_m", "est_sigma_z_m")
TRACKED = (
    *(topics.TRUTH, topics.ESTIMATE, topics.REFERENCE),
    *(topics.THRUST, topics.ORDERS, topics.BOTTOM),
)
SHIP, NODE = ("ship_x_m", "ship_y_m", "ship_z_m"), ("node_x_m", "node_y_m", "node_z_m")
DRONE = (
    *("ship_roll_rad", "ship_pitch_rad", "ship_yaw_rad", "rudder_rad"),
    *("tow_axial_n", "tow_normal_n", "tow_off_rad", "depressive_force_n"),
)
_WINCH = {"length_m": "tether_length_m", "tension_n": "top_tension_n"}
_ESTIMATED = {
    "force_n": "est_tether_force_n",
    "top_tension_n": "est_top_tension_n",
    "sigma_force_n": "est_sigma_tether_force_n",
    "sigma_top_tension_n": "est_sigma_top_tension_n",
}
_ESTIMATED_LIFE_NS = to_ns(7.0)
"""The tether estimator steps at least every 5 s. After this its columns are left empty."""
Row = dict[str, float | str]

_DISORDER_NS = to_ns(10.0)
"""Nodes hand over their records in batches, so a bag is sorted only to within this."""
_CAUSED_BY_ESTIMATE = {
    f"/{topic}" for topic in (topics.REFERENCE, topics.THRUST, topics.FINS, topics.BOTTOM)
}
"""Topics that share their time on `/clock` with the estimate that caused them, so sort after it."""
_PATIENCE_NS = to_ns(2.0)


def signals_in(bag: Path, names: Iterable[str]) -> Iterator[tuple[int, str, Signal]]:
    """Log time, topic and signal, in order of time, and of cause within an instant."""
    messages = read_bag(bag, {f"/{name}" for name in names})
    ranked = (
        (at, topic in _CAUSED_BY_ESTIMATE, (at, topic[1:], data)) for topic, _, at, data in messages
    )
    for time_ns, topic, data in in_order(ranked, _DISORDER_NS):
        yield time_ns, topic, decode(topics.describe(topic).signal, data)


def columns(scenario: Scenario, simulated: bool) -> list[str]:
    """The header of `track.csv`."""
    prefixes = ("est", "ref", "true") if simulated else ("est", "ref")
    motion = (name for prefix in prefixes for name in _MOTION_COLUMNS[prefix])
    thrust = (f"thrust_{name}_n" for name in scenario.vehicle.thruster_names)
    header = ["time_s", "mode", *motion, *SIGMAS, *thrust]
    if tether := scenario.tether:
        header += [*SHIP, *(NODE if tether.node else ()), *_WINCH.values()]
        header += ["tether_force_n"] if simulated else []
    header += DRONE if scenario.drone and simulated else ()
    header += [f"fin_{fin.name}_rad" for fin in scenario.vehicle.fins if fin.controls]
    header += _ESTIMATED.values() if tether and tether.is_estimated(scenario.vehicle.axes) else ()
    header += ["est_altitude_m"] if scenario.vehicle.sensors.altitude else []
    header += ["true_altitude_m"] if scenario.plant.seabed and simulated else []
    return header


def add_true_altitude(row: Row, scenario: Scenario) -> None:
    """Give a finished row its height over the simulated bottom, if there is one."""
    if (seabed := scenario.plant.seabed) and "true_z_m" in row:
        east, north, up = (float(row[f"true_{axis}_m"]) for axis in "xyz")
        row["true_altitude_m"] = up + seabed.depth_at(east, north)


def tether_topics(simulated: bool) -> tuple[str, ...]:
    """The topics for a tether's columns: the truth where there is one, and else the sensors."""
    measured = topics.SHIP_STATE, topics.WINCH_STATE, topics.FIX
    return topics.TETHER_ESTIMATE, *((topics.TETHER_TRUTH,) if simulated else measured)


class TrackBuilder:
    """A row is finished once its command has followed it and the truth has passed it.

    Time starts with the first truth where there is a plant, and else with the first signal.
    """

    def __init__(self, simulated: bool) -> None:
        self._simulated, self._of_tether = simulated, tether_topics(simulated)
        self.start_ns: int | None = None
        self._mode = Mode.DISARMED
        self._thrust: Row = {}
        self._tether: Row = {}
        self._estimated = Values(0, (), ())
        self._truth: tuple[int, Row] | None = None
        self._open: deque[tuple[int, Row]] = deque()
        self._commanded = False

    def take(self, time_ns: int, topic: str, signal: Signal) -> Iterator[Row]:
        """Take a signal, and give the rows that it finishes."""
        if self.start_ns is None and (topic == topics.TRUTH or not self._simulated):
            self.start_ns = time_ns
        if isinstance(signal, Orders):
            self._mode = signal.mode
        elif isinstance(signal, Thrust):
            pairs = zip(signal.names, signal.force_n, strict=True)
            self._thrust = {f"thrust_{name}_n": force for name, force in pairs}
            if self._open and not self._commanded:
                self._open[-1][1].update(self._thrust)
            self._commanded = True
        elif isinstance(signal, Values) and topic == topics.FINS and self._open:
            angles_rad = signal.as_dict().items()
            self._open[-1][1].update((f"fin_{name}_rad", angle) for name, angle in angles_rad)
        elif isinstance(signal, Values) and topic == topics.TETHER_ESTIMATE:
            self._estimated = signal
        elif isinstance(signal, Values) and topic == topics.BOTTOM:
            for row in (row for stamp_ns, row in self._open if stamp_ns == signal.stamp_ns):
                row["est_altitude_m"] = signal.as_dict().get("altitude_m", math.nan)
        elif topic in self._of_tether:
            self._tether.update(_of_tether(topic, signal))
        elif isinstance(signal, State) and self.start_ns is not None:
            self._take_state(topic, signal, self.start_ns)
        while len(self._open) > 1 and self._open[0][0] < time_ns - _PATIENCE_NS:
            yield self._open.popleft()[1]

    def finish(self) -> Iterator[Row]:
        needed = ("ref_x_m", "true_x_m") if self._simulated else ("ref_x_m",)
        while self._open and not all(name in self._open[-1][1] for name in needed):
            self._open.pop()
        return (row for _, row in self._open)

    def _take_state(self, topic: str, state: State, start_ns: int) -> None:
        if topic == topics.ESTIMATE:
            sigmas = (math.sqrt(abs(v)) for v in state.pose_covariance[:15:7])
            row: Row = {"time_s": to_s(state.stamp_ns - start_ns), "mode": self._mode.value}
            row.update(_motion("est", state), **self._thrust, **self._tether)
            row.update(zip(SIGMAS, sigmas, strict=True))
            if state.stamp_ns - self._estimated.stamp_ns < _ESTIMATED_LIFE_NS:
                values = self._estimated.as_dict()
                row.update((column, values.get(x, math.nan)) for x, column in _ESTIMATED.items())
            if self._truth and self._truth[0] == state.stamp_ns:
                row.update(self._truth[1])
            self._open.append((state.stamp_ns, row))
            self._commanded = False
        elif topic == topics.REFERENCE:
            for stamp_ns, row in reversed(self._open):
                if stamp_ns == state.stamp_ns:
                    row.update(_motion("ref", state))
                    break
        elif topic == topics.TRUTH:
            self._interpolate(state.stamp_ns, _motion("true", state) | self._tether)

    def _interpolate(self, after_ns: int, after: Row) -> None:
        before_ns, before = self._truth or (after_ns - 1, after)
        self._truth = after_ns, after
        for stamp_ns, row in reversed(self._open):
            if stamp_ns <= before_ns:
                break
            share = (stamp_ns - before_ns) / (after_ns - before_ns)
            for name in after:
                old = float(before.get(name, after[name]))
                change = float(after[name]) - old
                angle = name.endswith("_rad")
                row[name] = wrap(old + share * wrap(change)) if angle else old + share * change


def _of_tether(topic: str, signal: Signal) -> Row:
    if isinstance(signal, State):
        return dict(zip(SHIP, signal.position_m, strict=True))
    if isinstance(signal, Fix) and signal.transponder == topics.NODE:
        return dict(zip(NODE, signal.position_m, strict=True))
    values = signal.as_dict() if isinstance(signal, Values) else {}
    if topic == topics.WINCH_STATE:
        return {column: values.get(name, math.nan) for name, column in _WINCH.items()}
    return dict(values)


def _motion(prefix: str, state: State) -> Row:
    roll, pitch, yaw = angles(state.orientation)
    velocity = to_world(rotation(state.orientation), state.velocity_mps)
    values = (*state.position_m, yaw, *velocity, roll, pitch)
    return dict(zip(_MOTION_COLUMNS[prefix], values, strict=True))


CABLE_TOPICS = (topics.TETHER_SHAPE, topics.TETHER_TENSIONS, topics.TETHER_WARNING)
MOST_PROFILES = 24


@dataclass(frozen=True)
class Profile:
    """The cable at one time, from the vehicle to the top."""

    time_s: float
    points_m: NDArray[np.float64]
    from_end_m: NDArray[np.float64]
    """The middle of each segment."""
    tensions_n: NDArray[np.float64]


class CableLog:
    """Keeps a bounded number of evenly spaced profiles, and the last one."""

    def __init__(self) -> None:
        self.warnings: dict[str, tuple[float, str]] = {}
        """The time and text of the last warning of each kind."""
        self._kept: list[Profile] = []
        self._shape: Shape | None = None
        self._seen, self._stride = 0, 1
        self._last: list[Profile] = []

    @property
    def profiles(self) -> list[Profile]:
        return self._kept + self._last

    def take(self, time_s: float, signal: Signal) -> None:
        """Take a signal from one of `CABLE_TOPICS`."""
        if isinstance(signal, Health):
            self.warnings[signal.name] = time_s, signal.message
        elif isinstance(signal, Shape):
            self._shape = signal
        elif isinstance(signal, Values) and self._shape:
            arcs, tensions = np.array(signal.names, dtype=float), np.array(signal.values)
            self._keep(Profile(time_s, np.array(self._shape.points_m), arcs, tensions))

    def _keep(self, profile: Profile) -> None:
        self._last = [profile]
        if self._seen % self._stride == 0:
            self._kept.append(self._last.pop())
        self._seen += 1
        if len(self._kept) > MOST_PROFILES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
