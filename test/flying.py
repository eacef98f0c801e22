"""Short ways for tests to load and fly scenarios."""

import tempfile
from pathlib import Path

from moonpool.reports.figures import errors, rms
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate


def fly(name, overrides=None, **more):
    """The outcome of a lockstep run, read back from its bag."""
    with tempfile.TemporaryDirectory() as folder:
        return simulate(
            load_scenario(name, {**(overrides or {}), **more}), Path(folder), html=False
        )


def block_of(scenario, name, mode="replay"):
    """One block, built as the wiring builds it."""
    (part,) = (part for part in wiring(scenario, mode) if part.name == name)
    return part.build()


def settled(run, from_s):
    """Horizontal and vertical RMS error from a time on, all of it under automatic control."""
    rows = run.track["time_s"] >= from_s
    assert set(run.track["mode"][rows]) <= {"mission", "position"}
    error = errors(run.track)
    return rms(error["horizontal_m"][rows]), rms(error["vertical_m"][rows])
