"""What a trainer may do to a running plant."""

import math
import shlex
from contextlib import suppress

from moonpool.config.plant import Fault
from moonpool.config.scenario import Scenario
from moonpool.plant.faults import Faults
from moonpool.plant.motion import Motion

_FASTEST_MPS = 10.0


def obey(words: str, scenario: Scenario, time_s: float, faults: Faults, motion: Motion) -> None:
    """`fault KIND TARGET SIZE`, `mend` or `current EAST NORTH`. Other words change nothing."""
    with suppress(ValueError):
        match shlex.split(words):
            case ["fault", kind, target, size]:
                given = {"at_s": time_s, "kind": kind, "target": target, "size": float(size)}
                fault = Fault.model_validate(given)
                faults.listed.append((fault, scenario.fault_target(fault)))
            case ["mend"]:
                faults.listed[:] = [pair for pair in faults.listed if pair[0].at_s > time_s]
            case ["current", east, north] if math.hypot(float(east), float(north)) <= _FASTEST_MPS:
                motion.set_current((float(east), float(north), scenario.plant.current_mps[2]))
