"""Run a scenario in lockstep, into a run folder."""

from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from moonpool.config.scenario import Scenario
from moonpool.errors import RunError
from moonpool.reports.outcome import Outcome, Reading
from moonpool.reports.run_folder import finish, store_config
from moonpool.runtime.recording import Recording
from moonpool.runtime.run_loop import run_lockstep


def simulate(
    scenario: Scenario,
    folder: Path,
    progress: Callable[[float], None] | None = None,
    html: bool = True,
) -> Outcome:
    """A run that breaks off or is interrupted keeps what it has, and its outcome says why."""
    folder.mkdir(parents=True, exist_ok=True)
    store_config(folder, scenario)
    reading, failure = Reading(scenario, "sim"), ""
    recording = Recording(folder / "bag", scenario, "sim", reading.take)
    with recording.bag, threadpool_limits(1):
        try:
            run_lockstep(scenario, recording.write, progress)
        except RunError as error:
            failure = str(error)
        except KeyboardInterrupt:
            failure = "the run was interrupted"
    # An interruption may have cut `reading` short in the middle of a batch, but not the bag.
    return finish(folder, None if failure else reading, failure, html)
