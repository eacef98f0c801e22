"""A recording against its replay."""

import math
import textwrap
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from moonpool import topics
from moonpool.reports.figures import LOCATED_M, Array, Track, automatic, peak, rms
from moonpool.reports.outcome import Outcome, read_outcome
from moonpool.reports.page import readable, table
from moonpool.reports.track import TRACKED, signals_in
from moonpool.signals import to_s


@dataclass
class Comparison:
    """The figures of a recording, of its replay and of their difference, with notes."""

    old: dict[str, float] = field(default_factory=dict)
    new: dict[str, float] = field(default_factory=dict)
    change: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    recording: Outcome | None = None
    """To lay over the replay's plots."""

    def summary(self) -> dict[str, Any]:
        """The entry in `summary.json`."""
        return {"old": self.old, "new": self.new, "change": self.change, "notes": self.notes}

    def lines(self) -> list[str]:
        rows = [("", "old", "new"), *self._rows()] if self.change else []
        lines = ["  {:<32}{:>12}{:>12}".format(*row) for row in rows]
        for note in self.notes:
            lines += note.splitlines() if "\n" in note else textwrap.wrap(note, 96)
        return lines

    def html(self) -> str:
        parts = [f'<p style="white-space: pre-wrap">{escape(note)}</p>' for note in self.notes]
        if self.change:
            parts += ["<h2>Old against new</h2>", table(("figure", "old", "new"), self._rows())]
        return "".join(parts)

    def _rows(self) -> list[tuple[str, str, str]]:
        rows = []
        for name in {**self.old, **self.new, **self.change}:
            sides = (self.old, self.new | self.change)
            old, new = (readable(name, side[name])[1] if name in side else "" for side in sides)
            rows.append((readable(name, 0.0)[0], old, new))
        return rows


def compare(bag: Path, new: Outcome, old_track_csv: Path) -> Comparison:
    """The new track is taken at the old one's times, over the span that both cover."""
    old = read_outcome(bag, old_track_csv)
    time_s = new.track["time_s"] + to_s(_start_ns(new) - _start_ns(old))
    old_time_s = old.track["time_s"]
    shared = (old_time_s >= time_s.min(initial=math.inf) - 1e-6) & (
        old_time_s <= time_s.max(initial=0.0) + 1e-6
    )
    if not shared.any():
        return Comparison(notes=["The recording has no estimates to compare with."])
    before = {name: column[shared] for name, column in old.track.items()}
    after = _resampled(new.track, time_s, before["time_s"])
    located = (before["est_sigma_x_m"] < LOCATED_M) & (after["est_sigma_x_m"] < LOCATED_M)
    located &= (before["est_sigma_z_m"] < LOCATED_M) == (after["est_sigma_z_m"] < LOCATED_M)
    moved = np.where(located, _distance(before, "est", after, "est"), np.nan)
    pushed = _thrusts(after) - _thrusts(before)
    change = {
        "estimate_change_rms_m": rms(moved),
        "estimate_change_peak_m": peak(moved),
        "thrust_change_rms_n": rms(pushed),
        "thrust_change_peak_n": peak(pushed),
        "time_in_another_mode_percent": 100 * float(np.mean(before["mode"] != after["mode"])),
    }
    sides = (_figures(run, track, before) for run, track in ((old, before), (new, after)))
    return Comparison(next(sides), next(sides), _finite(change), [], old)


def _start_ns(run: Outcome) -> int:
    """The time from which a track counts."""
    first = (topics.TRUTH,) if "true_x_m" in run.track else (*TRACKED, topics.STATUS)
    return next((time_ns for time_ns, _, _ in signals_in(run.bag, first)), 0)


def _resampled(track: Track, time_s: Array, at_s: Array) -> Track:
    """Commands and modes hold until the next, and positions are interpolated."""
    rows = np.maximum(np.searchsorted(time_s, at_s + 1e-6) - 1, 0)
    return {
        name: np.interp(at_s, time_s, column) if name.endswith("_m") else column[rows]
        for name, column in track.items()
    }


def _distance(track: Track, prefix: str, other: Track, other_prefix: str) -> Array:
    offsets = [track[f"{prefix}_{a}_m"] - other[f"{other_prefix}_{a}_m"] for a in "xyz"]
    return np.asarray(np.linalg.norm(offsets, axis=0))


def _thrusts(track: Track) -> Array:
    return np.array([column for name, column in track.items() if name.startswith("thrust_")])


def _figures(run: Outcome, track: Track, recorded: Track) -> dict[str, float]:
    """One run's figures, over the time that the recorded vehicle was under automatic control."""
    held, found = automatic(recorded), {}
    if "true_x_m" in recorded:
        found["estimate_from_truth_rms_m"] = rms(_distance(track, "est", recorded, "true")[held])
    found["estimate_from_reference_rms_m"] = rms(_distance(track, "est", track, "ref")[held])
    if (thrusts := _thrusts(track)).size:
        found["thrust_rms_n"] = rms(thrusts[:, held])
        found["thrust_peak_n"] = peak(thrusts[:, held])
    found["thrust_activity_percent"] = run.figures.get("thrust_activity_percent", math.nan)
    return _finite(found)


def _finite(figures: dict[str, float]) -> dict[str, float]:
    return {name: value for name, value in figures.items() if math.isfinite(value)}
