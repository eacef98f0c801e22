"""Progress and results on the terminal."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from moonpool.errors import RunError

if TYPE_CHECKING:
    from moonpool.reports.outcome import Outcome


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """A function that takes how much is done. The bar shows on a terminal only."""
    if not sys.stderr.isatty() and not os.environ.get("FORCE_COLOR"):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda done: bar.update(task, completed=done)


def conclude(outcome: "Outcome", folder: Path) -> None:
    """Print a run's figures and where its report is. Fail if it missed a check."""
    from moonpool.reports.page import readable

    for item in outcome.figures.items():
        print("  {:<32}{:>10}".format(*readable(*item)))
    for event in outcome.events[1:21]:
        print(f"  {event.time_s:7.1f} s  {event.kind} {event.name}: {event.text}")
    for met, evidence in outcome.checks:
        if met:
            print(f"  met: {evidence}")
    print(f"outcome: {outcome.outcome}")
    print(f"report: {folder / 'report.html'}", flush=True)
    if outcome.misses:
        raise RunError("; ".join(outcome.misses))
