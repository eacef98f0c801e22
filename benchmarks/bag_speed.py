"""What recording and reading cost, beside the `mcap` package, over an hour of flushes."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from mcap.reader import make_reader

from moonpool.bags.reader import bag_files, read_bag
from moonpool.bags.writer import BagWriter

SECONDS, MESSAGES_A_SECOND = 3600, 200
TOPICS = [f"/topic{number}" for number in range(20)]


def record(folder):
    random, writes, flushes, peaks = np.random.default_rng(0), [], [], []
    with BagWriter(folder, {}) as writer:
        for second in range(SECONDS):
            data = [random.bytes(100) + bytes(200) for _ in range(MESSAGES_A_SECOND)]
            start = time.process_time()
            for n, message in enumerate(data):
                writer.write(TOPICS[n % 20], "nav_msgs/msg/Odometry", second * 10**9 + n, message)
            written = time.process_time()
            writer.flush()
            writes.append(written - start)
            flushes.append(time.process_time() - written)
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    print(f"write: {np.mean(writes) / MESSAGES_A_SECOND * 1e6:.1f} µs")
    first, *_, last = np.reshape(flushes, (4, -1)).mean(axis=1)
    print(f"flush: {first * 1e3:.1f} ms of CPU; last quarter over first: {last / first:.2f}")
    print(
        f"peak memory: {peaks[SECONDS // 4]:.0f} MB after a quarter, {peaks[-1]:.0f} MB at the end"
    )


def read(folder):
    start = time.process_time()
    count = sum(1 for _ in read_bag(folder))
    ours = time.process_time() - start
    for path in bag_files(folder):
        with path.open("rb") as file:
            for _ in make_reader(file).iter_messages():
                pass
    theirs = time.process_time() - start - ours
    print(f"read: {ours / count * 1e6:.1f} µs, {theirs / ours:.1f} times as fast as `mcap`")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch))
        read(Path(scratch))
