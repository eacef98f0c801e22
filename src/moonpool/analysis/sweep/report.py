"""A sweep's table, and a plot of its worst cases."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from moonpool.analysis.sweep.runs import Result
from moonpool.tables.table import write_table

WORST = 5


def label(result: Result) -> str:
    """What was varied, as `--set` takes it."""
    return " ".join(f"{key}={_text(value)}" for key, value in result.settings.items())


def worst_first(results: Sequence[Result]) -> list[Result]:
    """Sort failures first, and then by falling settled position error."""

    def badness(result: Result) -> tuple[bool, float]:
        parts = (
            result.figures.get(f"settled_{way}_rms_m", math.inf)
            for way in ("horizontal", "vertical")
        )
        return bool(result.problem), math.hypot(*parts)

    return sorted(results, key=badness, reverse=True)


def write_sweep(results: Sequence[Result], folder: Path) -> None:
    """Write `sweep.csv` and `worst.png`."""
    figures = list(dict.fromkeys(name for result in results for name in result.figures))
    rows = (
        (
            *map(_text, r.settings.values()),
            "failed" if r.problem else "ok",
            *map(r.figures.get, figures),
            r.problem,
        )
        for r in results
    )
    write_table(folder / "sweep.csv", [*results[0].settings, "status", *figures, "problem"], rows)
    figure = Figure(figsize=(9, 6.6), layout="constrained")
    axes = list(figure.subplots(3, 1, sharex=True, squeeze=False)[:, 0])
    axes[-1].set_xlabel("time (s)")
    for plot in axes:
        plot.grid(alpha=0.3)
    for result in [r for r in worst_first(results) if r.errors][:WORST]:
        for plot, name in zip(axes, list(result.errors)[1:], strict=True):
            plot.plot(result.errors["time_s"], result.errors[name], lw=0.7, label=label(result))
            plot.set_ylabel("{} error ({})".format(*name.split("_")))
    if axes[0].lines:
        legend = figure.legend(handles=axes[0].lines, loc="outside lower center", fontsize="small")
        for text in legend.get_texts():
            text.set_parse_math(False)
    axes[0].set_title("The worst cases")
    figure.savefig(folder / "worst.png", dpi=110)


def _text(value: object) -> object:
    return (
        value if isinstance(value, str | int | float) else json.dumps(value, separators=(",", ":"))
    )
