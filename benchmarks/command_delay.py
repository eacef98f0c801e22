"""Seconds from typing `moonpool disarm` to its answer, against `launch hil` on this computer.

python benchmarks/command_delay.py [--count 30]
"""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from ros_run import RosRun

LAUNCHES = {"no peers": {}, "peers": {"peers": "127.0.0.1"}}
ANNOUNCEMENT_S = 3.0


def delays(count, options):
    pauses, found = random.Random(1), []
    with (
        tempfile.TemporaryDirectory() as folder,
        RosRun(folder, "hil", limit_s=100 + 10 * count, duration_s=1e6, **options) as run,
    ):
        run.until(lambda: " mission " in run.output, "arming")
        for number in range(count):
            print(f"\r{number} of {count}", end="", file=sys.stderr, flush=True)
            time.sleep(pauses.uniform(0, ANNOUNCEMENT_S))  # or each would start in step with them
            began_s = time.monotonic()
            run.moonpool("disarm", *(f"--{k}={v}" for k, v in options.items()), check=True)
            found.append(time.monotonic() - began_s)
    print("\r", end="", file=sys.stderr)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=30)
    count = parser.parse_args().count
    for name, options in LAUNCHES.items():
        found = delays(count, options)
        print(f"{name}: median {np.median(found):.2f} s, longest {max(found):.2f} s")


if __name__ == "__main__":
    main()
