"""Sound vehicles in waves, multipath and dropouts, and the real tank logs: nothing should trip.

python benchmarks/false_alarms.py [HOURS [LONGEST_RUN_S [FIRST_SEED]]]
"""

import itertools
import math
import sys
from collections import Counter

from faults import DVL, USBL, fly
from threadpoolctl import threadpool_limits

from moonpool.plant.waters import WATERS
from moonpool.scenarios import load_scenario

ACOUSTICS = {"plant.acoustics.outliers": 0.05, "plant.acoustics.dropout": 0.1}
RUNS = (
    ("bluerov2-hold", 600, 3, {}),
    ("bluerov2-hold", 300, 3, USBL | DVL),
    ("bluerov2-identify", 126, 2, {}),
    ("bluerov2-tethered", 180, 3, {}),
    ("bluerov2-rough", 300, 3, {}),
    *(("bluerov2-hold", 300, 2, water) for water in WATERS.values()),
    ("bluerov2-dvl", 300, 3, {}),
    ("bluerov2-survey", 300, 2, {}),
    ("hylas-hover", 400, 4.3, {}),
    ("hylas-box", 150, 4.3, {}),
    ("hylas-transit", 400, 4.3, {}),
    ("hylas-tank", 120, 4.3, {}),
    ("hylas-identify", 168, 4.3, {}),
    ("ropos-hold", 1500, 50, {}),
    ("argo-jason", 900, 20, {}),
    ("argo-heave", 300, 0, {}),
    ("mangus-move", 2000, 0, {}),
    ("dolphin-uturn", 370, 20, {}),
)
"""Each scenario, with its seconds, its force of waves in N, and what else is changed."""


def main(hours: float = 10.0, longest_s: float = math.inf, first: float = 0) -> None:
    """Go round the scenarios with new seeds, and print each run that raised any alarm."""
    flown_s, tripped, alarms = 0.0, 0, Counter()
    for seed, (name, whole_s, wave_n, more) in enumerate(itertools.cycle(RUNS), int(first)):
        if flown_s >= 3600 * hours:
            break
        seconds = min(whole_s, longest_s)
        settings = {"seed": seed, "duration_s": seconds, "plant.wave_force_n": wave_n}
        trial = fly(load_scenario(name, {**ACOUSTICS, **more, **settings}))
        flown_s, tripped = flown_s + seconds, tripped + bool(trial.failsafe or not trial.armed)
        first_of = {}
        for text, (at_s, alarm) in trial.alarms.items():
            first_of.setdefault(alarm, f"{at_s:.0f} s: {text}")
        alarms.update(first_of.keys())
        verdict = f"FAILSAFE {trial.failsafe}" if trial.failsafe else trial.mode
        print(f"{seed} {name}: {verdict}", *first_of.values(), sep="\n    ", flush=True)
    print(f"\n{tripped} failsafes in {flown_s / 3600:.1f} h. Runs with each alarm: {dict(alarms)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(float, sys.argv[1:]))
