"""The report of an autopilot's log: what it measured, with no filter, in bounded memory."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from html import escape
from pathlib import Path
from typing import Any

from moonpool import __version__, frames, topics
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.codec import Message
from moonpool.reports.charts import Line, Plot, plan
from moonpool.reports.figures import Event
from moonpool.reports.outcome import FORMAT, MAX_EVENTS
from moonpool.reports.page import explorer, page, readable, table
from moonpool.reports.track import Row, columns
from moonpool.runtime.replay.autopilot import LoggedDive
from moonpool.signals import (
    ZERO,
    Altitude,
    Attitude,
    Battery,
    Depth,
    Fix,
    Signal,
    Thrust,
    Velocity,
    to_s,
)
from moonpool.tables.table import table_writer

_MODES = {
    **{"ALT_HOLD": "depth_heading", "SURFTRAK": "depth_heading", "POSHOLD": "position"},
    **{"AUTO": "mission", "GUIDED": "mission", "CIRCLE": "mission", "SURFACE": "surface"},
}
"""The nearest of moonpool's modes to each of ArduSub's. The others are manual."""
_ADDED = ("est_altitude_m", "battery_v", "autopilot_mode")
_MOST_BUCKETS = 2000
_LONGEST_DVL_GAP_S = 2.0


class _Series:
    """The least and the most in each of a bounded number of stretches, so that spikes are kept."""

    def __init__(self) -> None:
        self._width_s = 0.02
        self._buckets: list[tuple[tuple[float, float], tuple[float, float]]] = []
        self._end_s = -math.inf

    def add(self, time_s: float, value: float) -> None:
        point = value, time_s
        if time_s < self._end_s:
            low, high = self._buckets[-1]
            self._buckets[-1] = min(low, point), max(high, point)
            return
        if len(self._buckets) == _MOST_BUCKETS:
            pairs = zip(self._buckets[::2], self._buckets[1::2], strict=True)
            self._buckets = [(min(a[0], b[0]), max(a[1], b[1])) for a, b in pairs]
            self._width_s = 2 * max(self._width_s, time_s / _MOST_BUCKETS)
        self._buckets.append((point, point))
        self._end_s = time_s + self._width_s

    def extremes(self) -> tuple[float, float]:
        return min(low for low, _ in self._buckets)[0], max(high for _, high in self._buckets)[0]

    def line(self, name: str) -> Line:
        points = sorted({(at_s, value) for pair in self._buckets for value, at_s in pair})
        return Line(name, [at_s for at_s, _ in points], [value for _, value in points])


class LogTrack:
    """Position is from fixes where the log has any, and else reckoned from the DVL."""

    def __init__(self, dive: LoggedDive) -> None:
        self._dive, counts = dive, dive.log.counts
        self._paced_by = topics.ATTITUDE if counts[topics.ATTITUDE] else topics.DEPTH
        self._row: Row = {"mode": "disarmed", "autopilot_mode": ""}
        self._turn = frames.rotation((0.0, 0.0, 0.0, 1.0))
        self._moved_s, self._place = -math.inf, ZERO
        self._path_step_s = dive.log.span_s / _MOST_BUCKETS
        self.series: defaultdict[tuple[str, str], _Series] = defaultdict(_Series)
        """By the plot's label and the line's name."""
        self.path: list[tuple[float, float, float]] = []
        """Time, east and north."""
        self.events: list[Event] = []

    def write(self, track_csv: Path, progress: Callable[[float], None] | None = None) -> None:
        """Read the log, and write a row for each attitude."""
        header = [*dict.fromkeys((*columns(self._dive.scenario, False), *_ADDED))]
        with table_writer(track_csv, header) as write:
            for number, row in enumerate(self._rows()):
                write(map(row.get, header))
                if progress and not number % 1000:
                    progress(float(row["time_s"]))

    def _rows(self) -> Iterator[Row]:
        log, row = self._dive.log, self._row
        for time_ns, message, outputs in self._dive.read():
            row["time_s"] = time_s = to_s(time_ns - log.start_ns)
            if message and message.name in ("HEARTBEAT", "STATUSTEXT"):
                self._note(message, time_s)
            for topic, signal in outputs:
                self._measure(signal, time_s)
                if topic == self._paced_by and ("est_z_m" in row or not log.counts[topics.DEPTH]):
                    yield row

    def _note(self, message: Message, time_s: float) -> None:
        fields, row = message.fields, self._row
        if message.name == "STATUSTEXT":
            text = "".join(filter(str.isprintable, fields.text))
            kind = "alarm" if fields.severity <= 4 or codec.LEAK_TEXT in text else "text"
            event = Event(time_s, kind, "ArduSub", text)
        else:
            theirs = codec.mode_name(fields.custom_mode)
            ours = _MODES.get(theirs, "manual") if fields.base_mode & codec.ARMED else "disarmed"
            if (ours, theirs) == (row["mode"], row["autopilot_mode"]):
                return
            row["mode"], row["autopilot_mode"] = ours, theirs
            event = Event(time_s, "mode", ours, f"ArduSub is in {theirs}")
        if len(self.events) < (MAX_EVENTS // 2 if event.kind == "text" else MAX_EVENTS):
            self.events.append(event)

    def _measure(self, signal: Signal, time_s: float) -> None:
        row, drawn = self._row, {}
        if isinstance(signal, Attitude):
            roll, pitch, yaw = frames.angles(signal.orientation)
            self._turn = frames.rotation(signal.orientation)
            row.update(est_roll_rad=roll, est_pitch_rad=pitch, est_yaw_rad=yaw)
            drawn["heading (°)", ""] = frames.compass_from_yaw(yaw)
            drawn["tilt (°)", "roll"] = math.degrees(roll)
            drawn["tilt (°)", "pitch"] = math.degrees(pitch)
        elif isinstance(signal, Depth):
            row["est_z_m"], drawn["depth (m)", ""] = signal.z_m, -signal.z_m
        elif isinstance(signal, Thrust):
            for name, force_n in zip(signal.names, signal.force_n, strict=True):
                row[f"thrust_{name}_n"] = drawn["thrust (N)", name] = force_n
        elif isinstance(signal, Altitude):
            row["est_altitude_m"] = drawn["altitude (m)", ""] = signal.range_m
        elif isinstance(signal, Battery):
            row["battery_v"] = drawn["battery (V)", ""] = round(signal.voltage_v, 3)
        elif isinstance(signal, Fix):
            self._move(signal.position_m[0], signal.position_m[1], time_s)
        elif isinstance(signal, Velocity):
            self._reckon(signal, time_s)
        for key, value in drawn.items():
            if math.isfinite(value):
                self.series[key].add(time_s, value)

    def _reckon(self, signal: Velocity, time_s: float) -> None:
        velocity_mps = frames.to_world(self._turn, signal.velocity_mps)
        self._row.update(zip(("est_vx_mps", "est_vy_mps", "est_vz_mps"), velocity_mps, strict=True))
        dt, self._moved_s = time_s - self._moved_s, time_s
        if not self._dive.log.counts[topics.FIX]:
            self._place = frames.add(
                self._place, velocity_mps, dt if dt < _LONGEST_DVL_GAP_S else 0
            )
            self._move(self._place[0], self._place[1], time_s)

    def _move(self, east_m: float, north_m: float, time_s: float) -> None:
        self._row.update(est_x_m=east_m, est_y_m=north_m)
        if not self.path or time_s - self.path[-1][0] >= self._path_step_s:
            self.path.append((time_s, east_m, north_m))


def report_log(
    dive: LoggedDive, folder: Path, progress: Callable[[float], None] | None = None
) -> dict[str, Any]:
    """Write `track.csv`, `summary.json` and `report.html`, and give the summary."""
    track = LogTrack(dive)
    track.write(folder / "track.csv", progress)
    figures = _figures(track)
    summary: dict[str, Any] = {
        **{"format": FORMAT, "version": __version__, "scenario": dive.scenario.name, "mode": "log"},
        **{"duration_s": dive.log.span_s, "passed": True, "figures": figures, "checks": []},
        "outcome": "completed",
        "events": [asdict(event) for event in track.events],
        "log": dive.summary(),
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    events = ((f"{e.time_s:.2f}", e.kind, e.name, e.text) for e in track.events)
    counts = ((name, str(count)) for name, count in summary["log"]["messages"].items())
    changes_s = [event.time_s for event in track.events if event.kind == "mode"][1:]
    sections = [
        *(f"<p>{escape(note)}</p>" for note in dive.notes()),
        explorer(dive.log.path.name, dive.log.span_s, changes_s, _charts(track)),
        "<h2>Figures</h2>",
        table(("figure", "value"), (readable(*item) for item in figures.items())),
        "<h2>Events</h2>",
        table(("time (s)", "kind", "what", "why"), events),
        "<h2>Messages</h2>",
        table(("name", "count"), counts),
    ]
    (folder / "report.html").write_text(page(dive.log.path.name, sections), encoding="utf-8")
    return summary


def _figures(track: LogTrack) -> dict[str, float]:
    ranges = {key: series.extremes() for key, series in track.series.items()}
    found = {}
    for name, unit, label in (("depth", "m", "m"), ("altitude", "m", "m"), ("battery", "v", "V")):
        if ends := ranges.get((f"{name} ({label})", "")):
            found[f"least_{name}_{unit}"], found[f"most_{name}_{unit}"] = ends
    if "most_depth_m" in found:
        found["dive_m"] = found["most_depth_m"] - found["least_depth_m"]
    for key, label in (("tilt_peak_deg", "tilt (°)"), ("thrust_peak_n", "thrust (N)")):
        if sizes := [abs(x) for (plot, _), ends in ranges.items() if plot == label for x in ends]:
            found[key] = max(sizes)
    return found


def _charts(track: LogTrack) -> dict[str, list[Plot]]:
    """The first heading stands beside the others, so it has the map, or else the depth."""
    lines: defaultdict[str, list[Line]] = defaultdict(list)
    for (label, name), series in track.series.items():
        lines[label].append(series.line(name))
    order = ("depth (m)", "altitude (m)", "heading (°)", "tilt (°)", "thrust (N)", "battery (V)")
    plots = [Plot(label, lines[label]) for label in order if lines[label]]
    plots = [replace(plot, down=plot.y_label == order[0]) for plot in plots]
    if not track.path:
        return {"The dive": plots[:1], "Against time": plots[1:]}
    time_s, east_m, north_m = zip(*track.path, strict=True)
    return {"From above": [plan([Line("", east_m, north_m, time_s=time_s)])], "Against time": plots}
