"""The plots of the analyses, described as data so that matplotlib loads only to draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from moonpool.config.output import replacing
from moonpool.errors import InputError

FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Curve:
    """`style` is a matplotlib format, such as `-`, `.` or `rx`."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: str = "-"


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    to_scale: bool = False
    marks: Sequence[tuple[str, float, float]] = ()
    """Named points, such as beacons."""


def check_plot(path: Path | None) -> None:
    """Refuse a name that `save_plot` could not write. Call it before the work starts."""
    if path and path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: unknown kind of picture. End it in {', '.join(FORMATS)}.")


def save_plot(path: Path, panels: Sequence[Panel]) -> None:
    """Draw the panels, two to a row."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns, rows = min(2, len(panels)), (len(panels) + 1) // 2
    with rc_context({"text.parse_math": False, "lines.markersize": 4, "lines.linewidth": 1.2}):
        figure = Figure(figsize=(6.5 * columns, 4.2 * rows), layout="constrained")
        for number, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
            axes.grid(alpha=0.3)
            for curve in panel.curves:
                axes.plot(curve.x, curve.y, curve.style, label=curve.label)
            for name, x, y in panel.marks:
                axes.plot(x, y, "k^", markersize=7)
                axes.annotate(name, (x, y), xytext=(5, 5), textcoords="offset points")
            if panel.to_scale:
                axes.set_aspect("equal", adjustable="datalim")
            if any(curve.label for curve in panel.curves):
                few = sum(np.size(curve.x) for curve in panel.curves) < 10_000
                axes.legend(loc="best" if few else "upper right", fontsize="small")
        with replacing(path) as partial:
            figure.savefig(partial, format=path.suffix[1:].lower(), dpi=110)
