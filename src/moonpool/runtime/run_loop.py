"""A whole simulation in one process, as fast as it goes. The same seed gives the same result."""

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
    """Jump from each block's wake-up to the next. `progress` is told the simulated seconds."""
    dispatcher = Dispatcher(wiring(scenario, "sim"), publish)
    end_ns, batch_ns = START_NS + to_ns(scenario.duration_s), START_NS
    dispatcher.start(START_NS)
    # Signals hold no cycles, and there are so many that searching them is slow.
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        while (now_ns := dispatcher.wake_ns) is not None and now_ns <= end_ns:
            dispatcher.tick(now_ns)
            if now_ns - batch_ns >= _BATCH_NS:
                steps, batch_ns = dispatcher.take_steps(), now_ns
                if record:
                    record(steps)
                if progress:
                    progress(to_s(now_ns - START_NS))
    finally:
        gc.set_threshold(*usual)
        if record:
            record(dispatcher.take_steps())
