"""What every identification is asked and gives back, and which one an input gets."""

import importlib
import math
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.plots import Panel, save_plot
from moonpool.analysis.robust import Array
from moonpool.config.output import replacing
from moonpool.config.scenario import FORMAT
from moonpool.config.yaml_file import dump_yaml
from moonpool.errors import InputError

VALUES, PLOT = "values.yaml", "fit.png"


@dataclass(frozen=True)
class Request:
    """The input and options of `moonpool identify`. Each kind uses those that it needs."""

    source: str
    """A path, or a shipped name."""
    vehicle: str | None = None
    axes: tuple[str, ...] = ()
    start_s: float | None = None
    end_s: float | None = None
    spring_n_m: float | None = None
    torsion_n_m_rad: float | None = None
    site: str | None = None
    topic_map: tuple[str, ...] = ()
    """`NAME=TOPIC` texts, for another program's bag."""

    def covers(self, time_s: Array) -> NDArray[np.bool_]:
        """Which of the times lie from `--start` to `--end`."""
        end_s = math.inf if self.end_s is None else self.end_s
        return (time_s >= (self.start_s or 0.0)) & (time_s <= end_s)


@dataclass(frozen=True)
class Estimate:
    name: str
    value: float
    sigma: float
    unit: str

    def __str__(self) -> str:
        return f"{self.name}: {plus_minus(self.value, self.sigma)} {self.unit}"


@dataclass
class Findings:
    title: str
    estimates: list[Estimate] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    """Lines on how the fit went."""
    undetermined: list[str] = field(default_factory=list)
    """A sentence for each thing that this log cannot determine."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Keys and values as they stand in the vehicle file."""
    panels: list[Panel] = field(default_factory=list)
    destination: str = "the vehicle file"

    def report(self) -> str:
        lines = [self.title, *(f"  {estimate}" for estimate in self.estimates), "", *self.details]
        if self.undetermined:
            lines += ["", "What this log cannot determine:"]
        for sentence in self.undetermined:
            lines += textwrap.wrap(sentence, 96, initial_indent="  - ", subsequent_indent="    ")
        return "\n".join(lines)

    def write(self, folder: Path) -> None:
        """Write `values.yaml`, headed by the report as a comment, and the plot."""
        lines = [*self.report().splitlines(), "", f"Copy these into {self.destination}."]
        comment = "".join(f"# {line}".rstrip() + "\n" for line in lines)
        with replacing(folder / VALUES) as partial:
            partial.write_text(comment + dump_yaml({"format": FORMAT, **self.settings}), "utf-8")
        save_plot(folder / PLOT, self.panels)


def plus_minus(value: float, sigma: float) -> str:
    """Format a value and its uncertainty, both rounded to the uncertainty's second digit."""
    if not 0 < sigma < math.inf:
        return f"{value:.4g} ± {sigma:g}"
    places = min(max(0, 1 - math.floor(math.log10(sigma))), 9)
    return f"{value:.{places}f} ± {sigma:.{places}f}"


def significant(value: Any) -> float:
    """Round to the four significant digits that are written to settings files."""
    return float(f"{value:.4g}")


KINDS = {
    "dive": "a run, a bag or an ArduSub log",
    "cable": "a scenario with a tether, or a table of a ship's and a towed vehicle's tracks",
    "decay": "a CSV table of a free decay",
}
"""Subpackages, tried in order. Each has a `result` module with `accepts` and `identify`."""


def identify(request: Request) -> Findings:
    for name in KINDS:
        kind = importlib.import_module(f"moonpool.analysis.identify.{name}.result")
        if kind.accepts(request):
            findings: Findings = kind.identify(request)
            return findings
    raise InputError(f"{request.source}: no such input. Give {', or '.join(KINDS.values())}.")
