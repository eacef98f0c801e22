"""A bag through the stack, in one process and as fast as it goes, into a run's folder."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from moonpool import topics
from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.reports.autopilot import LogTrack
from moonpool.reports.comparison import Comparison, compare
from moonpool.reports.outcome import Outcome
from moonpool.reports.page import report
from moonpool.reports.run_folder import finish, new_folder, store_config
from moonpool.runtime.dispatcher import Dispatcher
from moonpool.runtime.recording import Recording
from moonpool.runtime.replay.feed import Feed
from moonpool.runtime.replay.player import Player
from moonpool.runtime.replay.settings import Setup, for_run
from moonpool.runtime.replay.verify import Verdict, recorded_mode, verify
from moonpool.runtime.replay.wiring import commands_fed_back, parts_of
from moonpool.runtime.run_loop import run
from moonpool.runtime.wiring import wiring
from moonpool.signals import UNKNOWN

RECORDED_TRACK = "recorded_track.csv"
_OPEN_LOOP = (
    "The motion, and the thrust that the observer is told of, stay the recorded ones. The new "
    "commands moved nothing: they show how these settings answer that motion, not how the vehicle "
    "would have flown. `moonpool sim` shows that."
)
_FROM_A_LOG = (
    "The observer is told what the motors got, and the stack stays disarmed. "
    f"{RECORDED_TRACK} has the log's own measurements, modes and thrust."
)
_NO_THRUST = "The bag has no thrust, so the observer takes every acceleration for a disturbance."


def rerun(
    setup: Setup, feed: Feed, folder: Path, progress: Callable[[float], None] | None = None
) -> tuple[Outcome, Comparison]:
    """An interrupted replay keeps what it has, and its outcome says so."""
    scenario, failure = for_run(setup, feed.span_s), ""
    store_config(folder, scenario)
    recording = Recording(folder / "bag", scenario, "replay")
    with recording.bag, threadpool_limits(1):
        try:
            _play(setup, scenario, feed, recording, progress)
        except KeyboardInterrupt:
            failure = "the replay was interrupted"
    outcome = finish(folder, failure=failure, html=False)
    if not outcome.track["time_s"].size:
        empty = (False, "the bag is too short to give an estimate")
        outcome = replace(outcome, checks=[*outcome.checks, empty])
    if feed.dive:
        LogTrack(feed.dive).write(folder / RECORDED_TRACK)
        comparison = Comparison(notes=[*feed.dive.notes(), _FROM_A_LOG, *_unobserved(outcome)])
    elif feed.foreign:
        comparison = Comparison(notes=[feed.foreign.report(), _NO_THRUST, *_unobserved(outcome)])
    else:
        comparison = compare(setup.bag, outcome, folder / RECORDED_TRACK)
        comparison.notes += [_OPEN_LOOP, *_not_recorded(scenario, feed)]
    _write(outcome, comparison, setup, feed, folder)
    return outcome, comparison


def verify_into(out: Path, setup: Setup, progress: Callable[[float], None]) -> Verdict:
    """Verify a bag, and write what was reproduced as a run."""
    mode, folder = recorded_mode(setup), new_folder(out, setup.scenario.name)
    store_config(folder, setup.scenario)
    recording = Recording(folder / "bag", setup.scenario, mode)
    with recording.bag:
        verdict = verify(setup, progress, recording.write)
    finish(folder, failure=verdict.failure)
    return verdict


def _play(
    setup: Setup,
    scenario: Scenario,
    feed: Feed,
    recording: Recording,
    progress: Callable[[float], None] | None,
) -> None:
    player = Player(feed, two_turns=True)
    dispatcher = Dispatcher(parts_of(scenario, "replay", lambda: player))

    def change_settings(now_ns: int) -> None:
        nonlocal scenario
        while player.changes:
            if changes := setup.unset(player.changes.pop(0)):
                scenario = changed(scenario, changes)
                dispatcher.configure(scenario, changes, now_ns)

    run(dispatcher, feed.start_ns, scenario.duration_s, recording.write, progress, change_settings)


def _not_recorded(scenario: Scenario, feed: Feed) -> list[str]:
    return [
        f"This observer takes `{topic}`, which the recording lacks, so it was told of none."
        for topic in commands_fed_back(wiring(scenario, "replay"))
        if not feed.counts[topics.recorded(topic)]
    ]


def _unobserved(outcome: Outcome) -> list[str]:
    sigmas = {axis: outcome.track[f"est_sigma_{axis}_m"] for axis in "xyz"}
    unknown = [axis for axis, sigma in sigmas.items() if not (sigma**2 < UNKNOWN).any()]
    names = ", ".join(f"est_{axis}_m" for axis in unknown)
    return [f"Nothing fixes {names}: it is reckoned from zero."] if unknown else []


def _write(
    outcome: Outcome, comparison: Comparison, setup: Setup, feed: Feed, folder: Path
) -> None:
    """The summary and the report of any run, with the comparison first."""
    about = {"bag": str(setup.bag), "set": dict(setup.overrides), **comparison.summary()}
    log = {"log": feed.dive.summary()} if feed.dive else {}
    summary = json.dumps({**outcome.summary(), "replay": about, **log}, indent=2, default=str)
    (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
    title, end, body = report(outcome, comparison.recording).partition("</h1>")
    (folder / "report.html").write_text(title + end + comparison.html() + body, encoding="utf-8")
