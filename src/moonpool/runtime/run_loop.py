"""The run loop of lockstep simulation and of replay: one process, as fast as it goes."""

import gc
from collections.abc import Callable

from moonpool.config.scenario import Scenario
from moonpool.runtime.dispatcher import Dispatcher, Publish
from moonpool.runtime.journal import Step
from moonpool.runtime.wiring import wiring
from moonpool.signals import to_ns, to_s

START_NS = 1_735_689_600 * 10**9
"""Simulated time starts on 2025-01-01, so that bags are reproducible and never dated 1970."""
_BATCH_NS = to_ns(1.0)


def run_lockstep(
    scenario: Scenario,
    record: Callable[[list[Step]], None] | None = None,
    progress: Callable[[float], None] | None = None,
    publish: Publish | None = None,
) -> None:
    """A whole simulation. The same seed gives the same result."""
    run(
        Dispatcher(wiring(scenario, "sim"), publish),
        START_NS,
        scenario.duration_s,
        record,
        progress,
    )


def run(
    dispatcher: Dispatcher,
    start_ns: int,
    duration_s: float,
    record: Callable[[list[Step]], None] | None = None,
    progress: Callable[[float], None] | None = None,
    after_tick: Callable[[int], None] | None = None,
) -> None:
    """Jump from each block's wake-up to the next. `progress` is told the simulated seconds."""
    end_ns, batch_ns = start_ns + to_ns(duration_s), start_ns
    dispatcher.start(start_ns)
    # Signals hold no cycles, and there are so many that searching them is slow.
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        while (now_ns := dispatcher.wake_ns) is not None and now_ns <= end_ns:
            dispatcher.tick(now_ns)
            if after_tick:
                after_tick(now_ns)
            if now_ns - batch_ns >= _BATCH_NS:
                steps, batch_ns = dispatcher.take_steps(), now_ns
                if record:
                    record(steps)
                if progress:
                    progress(to_s(now_ns - start_ns))
    finally:
        gc.set_threshold(*usual)
        if record:
            record(dispatcher.take_steps())
