"""CPU and memory of the on-board nodes in `launch hil`. The plant is not counted.

python benchmarks/on_board_load.py [--minutes 30] [--separate] [--scenario hylas-hover]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from ros_run import RosRun

SAMPLE_S = 5.0
MOST_PERCENT, MOST_MB, FLAT_MB = 30.0, 300.0, 5.0


def measure(run, seconds):
    """Rows of time, then each process's CPU seconds and resident MB."""
    nodes = {}
    for process in run.processes():
        words = process.cmdline()
        if "--ros-args" in words and (names := words[3 : words.index("--ros-args")]) != ["plant"]:
            nodes[names[0] if len(names) == 1 else "on_board"] = process
    nodes["launcher"] = next(p for p in run.processes() if p.pid == run.process.pid)
    rows, began_s = [], time.monotonic()
    while (elapsed_s := time.monotonic() - began_s) < seconds + SAMPLE_S:
        used = [(sum(p.cpu_times()[:2]), p.memory_info().rss / 1e6) for p in nodes.values()]
        rows.append([elapsed_s, *np.ravel(used)])
        print(f"\r{elapsed_s:.0f} of {seconds:.0f} s", end="", file=sys.stderr, flush=True)
        time.sleep(SAMPLE_S)
    print(file=sys.stderr)
    return list(nodes), np.array(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--separate", action="store_true", help="a process for each node")
    parser.add_argument("--scenario", default="hylas-hover")
    given = parser.parse_args()
    seconds = 60 * given.minutes
    options = {"scenario": given.scenario, "one_process": not given.separate, "duration_s": 1e6}
    with (
        tempfile.TemporaryDirectory() as folder,
        RosRun(folder, "hil", limit_s=seconds + 600, **options) as run,
    ):
        run.until(lambda: " mission " in run.output, "arming")
        names, rows = measure(run, seconds)
        run.interrupt()
        summary = run.summary
    percent = 100 * (rows[-1, 1::2] - rows[0, 1::2]) / rows[-1, 0]
    memory = rows[:, 2::2]
    growth = memory[-1] - memory[len(memory) // 6]
    print(f"{'process':<18}{'% of a core':>12}{'peak MB':>10}{'growth MB':>11}")
    for row in zip(names, percent, memory.max(axis=0), growth, strict=True):
        print("{:<18}{:12.1f}{:10.0f}{:11.1f}".format(*row))
    total = percent[:-1].sum(), memory[:, :-1].sum(axis=1).max(), growth[:-1].sum()
    print("{:<18}{:12.1f}{:10.0f}{:11.1f}".format("all nodes", *total))
    print("Growth is over the last five sixths. Shared pages count once for each process.")
    modes = [(e["time_s"], e["name"], e["text"]) for e in summary["events"] if e["kind"] == "mode"]
    print(f"modes: {modes}")
    for name in ("settled_horizontal_rms_m", "settled_vertical_rms_m"):
        print(f"{name}: {summary['figures'].get(name, np.nan):.4f}")
    held = modes[-1][1] == "mission"
    small = given.separate or (total[1] <= MOST_MB and total[2] <= FLAT_MB)
    sys.exit(not (held and small and total[0] <= MOST_PERCENT))


if __name__ == "__main__":
    main()
