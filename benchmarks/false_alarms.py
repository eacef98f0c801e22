"""Sound vehicles in waves, multipath and dropouts, and the real tank logs: nothing should trip.

python benchmarks/false_alarms.py [HOURS [LONGEST_RUN_S [FIRST_SEED [PROCESSES]]]]
"""

import itertools
import math
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from faults import DVL, USBL, fly
from threadpoolctl import threadpool_limits

from moonpool import topics
from moonpool.messages.supervision import NOT_YET_ARMED
from moonpool.plant.waters import WATERS
from moonpool.scenarios import load_scenario

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))

from dive import Dive  # noqa: E402
from supervision.bench import tank_reports  # noqa: E402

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


def flown(plan):
    """The first time and text of each alarm in a run, and its failsafe."""
    seed, name, seconds, settings = plan
    trial = fly(load_scenario(name, {**ACOUSTICS, **settings, "seed": seed, "duration_s": seconds}))
    first_of = {}
    for text, (at_s, alarm) in trial.alarms.items():
        first_of.setdefault(alarm, f"{at_s:.0f} s: {text}")
    return first_of, trial.failsafe or ("" if trial.armed else "never armed")


def simulated(hours, longest_s, first, processes):
    """Go round the scenarios with new seeds, and print each run with its alarms."""
    plans, flown_s = [], 0.0
    for seed, (name, whole_s, wave_n, more) in enumerate(itertools.cycle(RUNS), first):
        if flown_s >= 3600 * hours:
            break
        plans.append((seed, name, min(whole_s, longest_s), {**more, "plant.wave_force_n": wave_n}))
        flown_s += min(whole_s, longest_s)
    tripped, alarms = 0, Counter()
    with ProcessPoolExecutor(processes) as pool:
        for (seed, name, *_), (raised, failsafe) in zip(plans, pool.map(flown, plans), strict=True):
            tripped += bool(failsafe)
            alarms.update(raised.keys())
            verdict = f"FAILSAFE {failsafe}" if failsafe else "sound"
            print(f"{seed} {name}: {verdict}", *raised.values(), sep="\n    ", flush=True)
    print(f"\n{tripped} failsafes in {len(plans)} runs, {flown_s / 3600:.1f} h")
    print(f"Runs with each alarm: {dict(alarms)}\n")


def behind_ardusub(first):
    """A hold and a move in each water, through the emulated autopilot."""
    by_hand = {"mission": {"arm": "disarmed", "waypoints": []}}
    frames = ("bluerov2-heavy-ardusub", "bluerov2-ardusub")
    for seed, (vehicle, water) in enumerate(itertools.product(frames, WATERS), first):
        settings = {**WATERS[water], "vehicle": vehicle, "seed": seed}
        dive = Dive(settings, "bluerov2-ardusub", "hil", by_hand).arm(then_s=20)
        dive.ask("goto east_m=4 north_m=2 depth_m=12 heading_deg=200")
        dive.run(40)
        armed = (status for status in dive.log[topics.STATUS] if status.cause != NOT_YET_ARMED)
        texts = {alarm.name: alarm.text for status in armed for alarm in status.alarms}
        print(f"{vehicle}, {water}: {dive.mode}", *texts.values(), sep="\n    ", flush=True)


def in_the_tank():
    """The real logs, without and with their velocities."""
    data = Path(os.environ.get("MOONPOOL_DATA", ROOT.parent / "shared" / "data"))
    for log, dvl in itertools.product(sorted(data.glob("tank/*run*.csv")), (False, True)):
        first_of = {}
        for at_s, health in tank_reports(data, log, dvl):
            first_of.setdefault(health.message, f"{at_s:.0f} s, {health.level.name}")
        said = (f"{when}: {text}" for text, when in first_of.items())
        print(f"{log.stem}{', with a DVL' * dvl}", *said, sep="\n    ", flush=True)


def main(hours=10.0, longest_s=math.inf, first=0, processes=1):
    """All three."""
    simulated(hours, longest_s, int(first), int(processes))
    behind_ardusub(int(first))
    in_the_tank()


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(float, sys.argv[1:]))
