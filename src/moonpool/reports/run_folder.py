"""A run's folder: `bag/`, `config.yaml`, `track.csv`, `summary.json` and `report.html`."""

import itertools
import json
import re
from datetime import datetime
from pathlib import Path

from moonpool.config.loading import to_text
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.reports.outcome import Outcome, Reading, outcome_of, read_outcome
from moonpool.reports.page import report


def new_folder(out: Path | None, name: str) -> Path:
    """`out` if it is absent or empty; by default a new dated folder under `runs/`."""
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', name)[:80]}-{datetime.now():%Y%m%d-%H%M%S}"
    dated = (Path("runs", stem + (f"-{n}" if n > 1 else "")) for n in itertools.count(1))
    for folder in [out] if out else dated:
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if not out or not folder.is_dir() or any(folder.iterdir()):
                continue
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}. Choose another folder.") from None
        return folder
    raise InputError(f"{out}: already exists, and a run is never overwritten. Choose a new folder.")


def store_config(folder: Path, scenario: Scenario) -> Path:
    """Write `config.yaml`, which is itself a scenario."""
    path = folder / "config.yaml"
    with path.open("x", encoding="utf-8") as file:
        file.write(to_text(scenario))
    return path


def finish(
    folder: Path, bag: Path | Reading | None = None, failure: str = "", html: bool = True
) -> Outcome:
    """Write the track, summary and report from a bag, or from a `Reading` of the folder's own.

    `failure` is why the run broke off.
    """
    if isinstance(bag, Reading):
        outcome = outcome_of(bag, folder / "bag", folder / "track.csv", failure)
    else:
        outcome = read_outcome(bag or folder / "bag", folder / "track.csv", failure)
    summary = json.dumps(outcome.summary(), indent=2)
    (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
    if html:
        (folder / "report.html").write_text(report(outcome), encoding="utf-8")
    return outcome
