"""What a report draws, as data. `explore.js` hands it to plotly.js in the browser."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

Tone = Literal["plain", "good", "warn", "bad"]
TIME = "time (s)"
BLUE, ORANGE, GREEN, RED, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
DARK, GREY, BROWN = "#444444", "#999999", "#8c6d31"
"""The first five are of the palette of Okabe and Ito, which colour-blind readers can tell apart."""

_SINGLE_UP_TO = 1e4
"""Below this size, single precision keeps a millimetre and a millisecond."""


@dataclass(frozen=True)
class Line:
    """Points, with a gap at each NaN. Give them all: the browser thins them, and keeps spikes."""

    name: str
    """For the legend, which leaves out a line with no name."""
    x: ArrayLike
    y: ArrayLike
    colour: str = ""
    style: Literal["solid", "dash", "dot", "marks", "area"] = "solid"
    """An `area` is a filled outline, and a NaN begins another."""
    time_s: ArrayLike | None = None
    """Where x is not time: the time of each point, so that the cursor can follow the line."""
    labels: Sequence[str] = ()
    """For marks: the text beside each."""


@dataclass(frozen=True)
class Span:
    """A stretch of time in one condition, such as a mode or an alarm."""

    row: str
    from_s: float
    to_s: float
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Plot:
    """One pair of axes. All plots against time share their zoom and their cursor."""

    y_label: str
    lines: Sequence[Line] = ()
    x_label: str = TIME
    down: bool = False
    """y grows downwards, as depth does."""
    equal: bool = False
    """Both axes have one scale, as on a map."""
    y_range: tuple[float, float] | None = None
    spans: Sequence[Span] = ()
    """In place of lines: a row of bars for each `Span.row`."""


def plan(lines: Sequence[Line]) -> Plot:
    """A view from above."""
    return Plot("north (m)", lines, "east (m)", equal=True)


def as_json(charts: Mapping[str, Sequence[Plot]]) -> dict[str, Any]:
    """Plots by heading. Lines name their numbers by index, so that time is stored once."""
    arrays: dict[tuple[int, bytes], int] = {}

    def stored(values: ArrayLike) -> int:
        numbers = np.asarray(values, dtype=float).ravel()
        large = np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0) > _SINGLE_UP_TO
        packed = numbers.astype("<f8" if large else "<f4")
        return arrays.setdefault((packed.itemsize, packed.tobytes()), len(arrays))

    def line(drawn: Line) -> dict[str, Any]:
        time_s = None if drawn.time_s is None else stored(drawn.time_s)
        return {**vars(drawn), "x": stored(drawn.x), "y": stored(drawn.y), "time_s": time_s}

    plots = [
        {
            **vars(plot),
            "heading": heading,
            "timed": plot.x_label == TIME,
            "lines": [line(drawn) for drawn in plot.lines],
            "spans": [vars(span) for span in plot.spans],
        }
        for heading, group in charts.items()
        for plot in group
    ]
    encoded = [(size, base64.b64encode(data).decode()) for size, data in arrays]
    return {"plots": plots, "arrays": encoded}
