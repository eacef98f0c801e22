"""A scenario over seeds and ranges of its settings."""

import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib
import numpy as np

from moonpool import components
from moonpool.config.scenario import Scenario
from moonpool.config.schema import validate
from moonpool.config.yaml_file import parse_yaml
from moonpool.errors import InputError
from moonpool.reports.figures import Array, automatic, errors
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

MAX_RUNS = 100_000
_PLOTTED_POINTS = 2000
_SPAN = re.compile(r"([^:,]+):([^:,]+):(\d+)")


@dataclass(frozen=True)
class Result:
    """One run. `problem` is empty if it ran to its end and met its expectations."""

    settings: dict[str, Any]
    problem: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    errors: dict[str, Array] = field(default_factory=dict)
    """`time_s`, and each error at those times, thinned for plotting."""


def parse_range(assignment: str) -> tuple[str, list[Any]]:
    """`KEY=A,B,C`, where each value is YAML, or `KEY=FIRST:LAST:COUNT`."""
    key, equals, text = assignment.partition("=")
    where = f"--vary {assignment}"
    if span := _SPAN.fullmatch(text):
        first, last, count = (parse_yaml(part, where) for part in span.groups())
        if not all(type(end) in (int, float) for end in (first, last)) or not 0 < count <= MAX_RUNS:
            raise InputError(f"{where}: give two numbers, and a count from 1 to {MAX_RUNS}.")
        return key, [float(f"{value:.12g}") for value in np.linspace(first, last, count)]
    values = parse_yaml(f"[{text}]", where)
    if not equals or not key or not values:
        raise InputError(f"{where}: write it as KEY=A,B,C or KEY=FIRST:LAST:COUNT.")
    return key, values


def combinations(ranges: Mapping[str, Sequence[Any]], seeds: int) -> list[dict[str, Any]]:
    """Every combination of the ranges, with each of the seeds from 0."""
    ranges = ranges if "seed" in ranges else {**ranges, "seed": range(seeds)}
    if (count := np.prod([len(values) for values in ranges.values()], dtype=float)) > MAX_RUNS:
        raise InputError(f"{count:.0f} runs are more than the limit of {MAX_RUNS}. Vary less.")
    return [dict(zip(ranges, row, strict=True)) for row in itertools.product(*ranges.values())]


def sweep(
    name: str | Path,
    fixed: Mapping[str, Any],
    cases: Sequence[dict[str, Any]],
    jobs: int = -1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """The results, in order. Files are read here, so a cluster needs no shared disk.

    A case that is refused, or that breaks, is a result too. If all are refused, that is the error.
    """
    loaded = [_load(name, {**fixed, **case}) for case in cases]
    if all(isinstance(scenario, InputError) for scenario in loaded):
        raise InputError(str(loaded[0]))
    return _results(loaded, cases, jobs, _cluster(scheduler) if scheduler else nullcontext())


def run_case(
    config: str | InputError, settings: dict[str, Any], plugins: dict[str, bytes]
) -> Result:
    """Run a scenario, given as JSON, in a scratch folder, and keep only the result."""
    if isinstance(config, InputError):
        return Result(settings, str(config))
    try:
        for plugin in plugins.items():
            components.load_source(*plugin)
        scenario = validate(Scenario, json.loads(config), "sweep")
        with TemporaryDirectory(prefix="moonpool-") as folder:
            outcome = simulate(scenario, Path(folder), html=False)
    except Exception as error:  # whatever it is, the other runs are still wanted
        return Result(settings, f"{type(error).__name__}: {error}")
    track = outcome.track
    rows = np.flatnonzero(automatic(track))
    rows = rows[:: 1 + len(rows) // _PLOTTED_POINTS]
    thinned = {
        key: column[rows] for key, column in {"time_s": track["time_s"], **errors(track)}.items()
    }
    return Result(settings, "; ".join(outcome.misses), outcome.figures, thinned)


def _load(name: str | Path, overrides: Mapping[str, Any]) -> str | InputError:
    try:
        return json.dumps(load_scenario(name, overrides).model_dump(mode="json"))
    except InputError as error:
        return error


def _results(
    loaded: Sequence[str | InputError],
    cases: Sequence[dict[str, Any]],
    jobs: int,
    backend: AbstractContextManager[None],
) -> Iterator[Result]:
    plugins = components.plugin_files()
    with backend:
        calls = (
            joblib.delayed(run_case)(*pair, plugins) for pair in zip(loaded, cases, strict=True)
        )
        yield from joblib.Parallel(n_jobs=jobs, return_as="generator")(calls)


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask. Install moonpool's `dask` extra.") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"--scheduler {scheduler}: no scheduler answers. Check it.") from None
    with client, joblib.parallel_config(backend="dask"):
        yield
