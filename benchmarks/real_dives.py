"""`identify` on each run of a real BlueROV2 in a tank, and how well the runs agree."""

import math
import os
import sys
import tempfile
import time
from collections import defaultdict
from itertools import combinations
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))

from moonpool.analysis.identify.findings import Request, identify, plus_minus  # noqa: E402
from tank_dive import write_bag  # noqa: E402


def compare(bags):
    found = defaultdict(list)
    for bag in bags:
        start_s = time.process_time()
        findings = identify(Request(str(bag), "bluerov2-heavy"))
        print(f"{bag.name}: {time.process_time() - start_s:.0f} s of CPU", flush=True)
        print(
            *(line for line in findings.details if line[:2] == "  " and ":" not in line), sep="\n"
        )
        for estimate in findings.estimates:
            found[f"{estimate.name}, {estimate.unit}"].append((estimate.value, estimate.sigma))
    apart = []
    for name, values in found.items():
        pairs = [abs(a - b) / math.hypot(s, t) for (a, s), (b, t) in combinations(values, 2)]
        listed = "; ".join(plus_minus(*value) for value in values)
        print(f"{name}: {listed}. At most {max(pairs, default=0):.1f} sigma apart")
        apart += pairs
    within = ", ".join(f"{sum(z < n for z in apart)} within {n} sigma" for n in (1, 2, 3))
    print(f"Of {len(apart)} pairs: {within}")


if __name__ == "__main__":
    data = Path(os.environ.get("MOONPOOL_DATA", ROOT.parent / "shared" / "data"))
    with tempfile.TemporaryDirectory() as scratch:
        tables = sorted((data / "tank").glob("*.csv"))
        compare([write_bag(table, Path(scratch) / table.stem) for table in tables])
