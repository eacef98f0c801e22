"""The CPU time and memory of `moonpool report` on six minutes and on an hour of a `.tlog`.

Give a log, which is repeated to each length: python benchmarks/autopilot_logs.py real.tlog
"""

import itertools
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from moonpool.devices.ardusub.codec import frame_length


def records(data):
    at = 0
    while at + 11 <= len(data):
        end = at + 8 + frame_length(data, at + 8)
        yield int.from_bytes(data[at : at + 8], "big"), data[at + 8 : end]
        at = end


def repeat(source, path, seconds):
    once = list(records(source.read_bytes()))
    first_us, span_us = once[0][0], once[-1][0] - once[0][0]
    with path.open("wb") as file:
        for lap in itertools.count():
            for time_us, frame in once:
                if (time_us := time_us + lap * span_us) - first_us > seconds * 1e6:
                    return
                file.write(time_us.to_bytes(8, "big") + frame)


def cost(source, seconds):
    with TemporaryDirectory() as folder:
        log = Path(folder, "long.tlog")
        repeat(source, log, seconds)
        command = [sys.executable, "-m", "moonpool", "report", log, "--out", Path(folder, "run")]
        _, status, used = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        cpu_s, size_mb = used.ru_utime + used.ru_stime, log.stat().st_size / 1e6
    print(f"{seconds} s, {size_mb:.1f} MB: {cpu_s:.1f} s of CPU, {used.ru_maxrss / 1e3:.0f} MB")
    return cpu_s


if __name__ == "__main__":
    short, long = (cost(Path(sys.argv[1]), seconds) for seconds in (360, 3600))
    print(f"ten times the log costs {long / short:.1f} times as much")
