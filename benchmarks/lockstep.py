"""Simulated seconds for each second of a lockstep run that records its bag; best of three."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from moonpool.runtime.recording import Recording
from moonpool.runtime.run_loop import run_lockstep
from moonpool.scenarios import load_scenario


def speed(scenario):
    with TemporaryDirectory() as folder, threadpool_limits(1):
        recording = Recording(Path(folder), scenario, "sim")
        start = time.perf_counter()
        with recording.bag:
            run_lockstep(scenario, recording.write)
        return scenario.duration_s / (time.perf_counter() - start)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("hylas-hover", "bluerov2-hold"):
        loaded = load_scenario(name)
        print(f"{name}: {max(speed(loaded) for _ in range(3)):.0f} times real time")
