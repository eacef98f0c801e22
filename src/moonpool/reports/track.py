"""A bag to `track.csv`: one row for each control tick."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonpool import topics
from moonpool.bags.ordering import in_order
from moonpool.bags.reader import read_bag
from moonpool.config.scenario import Scenario
from moonpool.frames import rotation, to_world
from moonpool.messages.codec import decode, force_table, state_table
from moonpool.reports.figures import Array
from moonpool.signals import Health, Mode, Orders, Shape, Signal, Values, to_ns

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
_RENAMED = {
    topics.WINCH_STATE: _WINCH,
    topics.TETHER_ESTIMATE: _ESTIMATED,
    topics.BOTTOM: {"altitude_m": "est_altitude_m"},
}
_ESTIMATED_LIFE_NS = to_ns(7.0)
"""The tether estimator steps at least every 5 s. After this its columns are left empty."""
Row = dict[str, float | str]
Message = tuple[str, int, bytes]
"""Topic, log time and CDR bytes."""
Columns = dict[str, Array]

DISORDER_NS = to_ns(10.0)
"""Nodes hand over their records in batches, so a bag is sorted only to within this."""
CAUSED_BY_ESTIMATE = {topics.REFERENCE, topics.THRUST, topics.FINS, topics.BOTTOM}
"""Topics that share their time on `/clock` with the estimate that caused them, so sort after it."""
_PATIENCE_NS = to_ns(2.0)
"""How long after a row its reference and its truth may come."""
_PREFIXES = {topics.ESTIMATE: "est", topics.REFERENCE: "ref", topics.TRUTH: "true"}


def signals_in(bag: Path, names: Iterable[str]) -> Iterator[tuple[int, str, Signal]]:
    """Log time, topic and signal, in order of time, and of cause within an instant."""
    messages = read_bag(bag, {f"/{name}" for name in names})
    ranked = (
        (at, topic[1:] in CAUSED_BY_ESTIMATE, (at, topic[1:], data))
        for topic, _, at, data in messages
    )
    for time_ns, topic, data in in_order(ranked, DISORDER_NS):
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


class TrackBuilder:
    """Gathers each topic into columns, and joins those to the estimates at the end.

    Time starts with the first truth where there is a plant, and else with the first signal.
    """

    def __init__(self, scenario: Scenario, simulated: bool) -> None:
        self._scenario, self._simulated = scenario, simulated
        self._header = columns(scenario, simulated)
        measured = topics.SHIP_STATE, topics.WINCH_STATE, topics.FIX
        self._of_tether = (topics.TETHER_TRUTH,) if simulated else measured
        of_tether = (topics.TETHER_ESTIMATE, *self._of_tether) if scenario.tether else ()
        self.topics = {*TRACKED, topics.FINS, *of_tether}
        self.start_ns: int | None = None
        self._start = self._count = self._last_ns = 0
        self._gathered: defaultdict[str, list[Columns]] = defaultdict(list)

    def take(self, messages: Sequence[Message]) -> None:
        """Take the next messages, in order. Those of other topics count only as time."""
        places: defaultdict[str, list[int]] = defaultdict(list)
        for place, (topic, _, _) in enumerate(messages):
            places[topic].append(place)
        first = places.get(topics.TRUTH) if self._simulated else range(len(messages))
        if self.start_ns is None and first:
            self._start, self.start_ns = self._count + first[0], messages[first[0]][1]
        for topic in self.topics & places.keys():
            found = self._decode(topic, [messages[place][2] for place in places[topic]])
            self._gathered[topic].append({**found, "place": np.add(places[topic], self._count)})
        self._count += len(messages)
        self._last_ns = messages[-1][1] if messages else self._last_ns

    def finish(self) -> Columns:
        """The columns of `track.csv`, with a row for each estimate."""
        estimates = self._joined(topics.ESTIMATE)
        start = self._count if self.start_ns is None else self._start
        track = _rows(estimates, estimates["place"] >= start)
        stamps, places = track["stamp_ns"], track["place"]
        nexts = np.append(places[1:], self._count)[: places.size]
        found = [
            {"time_s": (stamps - (self.start_ns or 0)) / 1e9, "mode": self._modes(places)},
            _of_same_stamp(self._joined(topics.REFERENCE), stamps),
            _of_same_stamp(self._joined(topics.BOTTOM), stamps),
            *self._commands(places, nexts),
            self._tether_estimate(places, stamps),
            self._tether(places),
            self._truth(stamps),
        ]
        for more in found:
            track |= more
        empty = np.full(stamps.size, np.nan)
        track = {name: track.get(name, empty) for name in self._header}
        if (seabed := self._scenario.plant.seabed) and self._simulated:
            under_m = map(seabed.depth_at, track["true_x_m"].tolist(), track["true_y_m"].tolist())
            track["true_altitude_m"] = track["true_z_m"] + np.fromiter(under_m, float)
        # The run's end may have come between a row and its reference or its truth.
        whole = ~np.isnan(track["ref_x_m"] + track.get("true_x_m", 0.0))
        whole[:-1] |= stamps[:-1] < self._last_ns - _PATIENCE_NS
        return _rows(track, np.arange(np.flatnonzero(whole).max(initial=-1) + 1))

    def _decode(self, topic: str, messages: list[bytes]) -> Columns:
        if topic in _PREFIXES:
            return _motion(_PREFIXES[topic], *state_table(messages))
        if topic == topics.SHIP_STATE:
            return dict(zip(SHIP, state_table(messages)[1][:, :3].T.copy(), strict=True))
        if topic == topics.THRUST:
            names = self._scenario.vehicle.thruster_names
            forces = zip(names, force_table(messages, names).T, strict=True)
            return {f"thrust_{name}_n": force for name, force in forces}
        if topic == topics.ORDERS:
            return {"mode": np.array([decode(Orders, data).mode.value for data in messages])}
        signals = [decode(topics.describe(topic).signal, data) for data in messages]
        rows = [_named(topic, signal) for signal in signals]
        given = set().union(*rows).intersection(self._header)
        return {
            "stamp_ns": np.array([signal.stamp_ns for signal in signals]),
            "given": np.array([bool(row) for row in rows]),
            **{name: np.array([row.get(name, math.nan) for row in rows]) for name in given},
        }

    def _joined(self, topic: str) -> Columns:
        """All of a topic's messages that gave something."""
        parts = [_rows(part, part.get("given", slice(None))) for part in self._gathered[topic]]
        joined = {
            name: np.concatenate([p.get(name, np.full(p["place"].size, np.nan)) for p in parts])
            for name in set().union(*parts) - {"given"}
        }
        return {"place": np.empty(0, int), "stamp_ns": np.empty(0, int), **joined}

    def _modes(self, places: Array) -> Array:
        orders = self._joined(topics.ORDERS)
        modes = np.array([Mode.DISARMED.value, *orders.get("mode", ())])
        return modes[np.searchsorted(orders["place"], places)]

    def _commands(self, places: Array, nexts: Array) -> Iterator[Columns]:
        """The thrust that answers each row, or else the last before it; and the fins that do."""
        thrust, fins = self._joined(topics.THRUST), self._joined(topics.FINS)
        first, beyond = (np.searchsorted(thrust["place"], at) for at in (places, nexts))
        yield _picked(thrust, np.minimum(first, beyond - 1))
        first, beyond = (np.searchsorted(fins["place"], at) for at in (places, nexts))
        yield _picked(fins, np.where(beyond > first, beyond - 1, -1))

    def _tether_estimate(self, places: Array, stamps_ns: Array) -> Columns:
        estimates = self._joined(topics.TETHER_ESTIMATE)
        last = np.searchsorted(estimates["place"], places) - 1
        age_ns = stamps_ns - np.append(estimates["stamp_ns"], 0)[last]
        return _picked(estimates, np.where(age_ns < _ESTIMATED_LIFE_NS, last, -1))

    def _tether(self, places: Array) -> Columns:
        """The last that was known of the tether: the truth, or else what the sensors said."""
        found: Columns = {}
        for told in map(self._joined, self._of_tether):
            found |= _picked(told, np.searchsorted(told["place"], places) - 1)
        return found

    def _truth(self, stamps_ns: Array) -> Columns:
        """The truth, and the tether's with it, interpolated to these times."""
        truth = self._joined(topics.TRUTH)
        if not truth["place"].size:
            return {}
        truth = _rows(
            truth | self._tether(truth["place"]), np.argsort(truth["stamp_ns"], kind="stable")
        )
        known_ns = truth["stamp_ns"]
        after = np.minimum(np.searchsorted(known_ns, stamps_ns), known_ns.size - 1)
        before, ahead_ns = np.maximum(after - 1, 0), known_ns[after] - stamps_ns
        between = (ahead_ns > 0) & (ahead_ns <= _PATIENCE_NS) & (after > 0)
        share = ahead_ns / np.maximum(known_ns[after] - known_ns[before], 1)
        found = _picked(truth, np.where(between | (ahead_ns == 0), after, -1))
        for name, new in found.items():
            change = np.nan_to_num(new - truth[name][before])
            angle = name.endswith("_rad")
            found[name] = (
                _wrapped(new - share * _wrapped(change)) if angle else new - share * change
            )
        return found


def _rows(table: Columns, which: Any) -> Columns:
    return {name: column[which] for name, column in table.items()}


def _picked(table: Columns, rows: Array) -> Columns:
    """Some rows of a topic's numbers. Row -1 is all NaN."""
    names = table.keys() - {"place", "stamp_ns"}
    return {name: np.append(table[name], np.nan)[rows] for name in names}


def _of_same_stamp(table: Columns, stamps_ns: Array) -> Columns:
    row_of = {stamp_ns: row for row, stamp_ns in enumerate(table["stamp_ns"].tolist())}
    return _picked(table, np.array([row_of.get(at, -1) for at in stamps_ns.tolist()], int))


def _wrapped(angles_rad: Array) -> Array:
    wrapped: Array = angles_rad - math.tau * np.round(angles_rad / math.tau)
    return wrapped


def _named(topic: str, signal: Any) -> dict[str, float]:
    """The columns that a `Fix` or a `Values` gives."""
    if topic == topics.FIX:
        at_node = signal.transponder == topics.NODE
        return dict(zip(NODE, signal.position_m, strict=True)) if at_node else {}
    values: dict[str, float] = signal.as_dict()
    if topic == topics.FINS:
        return {f"fin_{name}_rad": angle for name, angle in values.items()}
    if renamed := _RENAMED.get(topic):
        return {column: values.get(name, math.nan) for name, column in renamed.items()}
    return values


def _motion(prefix: str, stamps_ns: Array, states: Array) -> Columns:
    numbers: Any = states.T
    turn: Any = rotation(numbers[3:7])
    east, north, up = turn
    roll, yaw = np.arctan2(up[1], up[2]), np.arctan2(north[0], east[0])
    pitch = np.arctan2(-up[0], np.hypot(up[1], up[2]))
    values = (*numbers[:3].copy(), yaw, *to_world(turn, numbers[43:46]), roll, pitch)
    found: dict[str, Any] = dict(zip(_MOTION_COLUMNS[prefix], values, strict=True))
    if prefix == "est":
        found.update(zip(SIGMAS, np.sqrt(np.abs(numbers[7:22:7])), strict=True))
    return {"stamp_ns": stamps_ns, **found}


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
