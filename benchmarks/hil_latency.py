"""From the last byte of a ping to the first byte of the thruster command, in `launch hil`.

Both are timed on the wire, by a tap between the drivers and the emulators. Between the same pings,
a bare rclpy relay carries a line from one port to another over as many hops, three.

python benchmarks/hil_latency.py [--pings 1000] [--one-process]
"""

import argparse
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from moonpool.devices.links.terminal import Terminal
from ros_run import RosRun

HOPS = 3
SET_TARGET = b"\x84"
MOST_P99_MS, MOST_RATIO = 12.5, 1.5


def relay(stage, folder):
    """One process of the bare relay, written as the rclpy tutorials would."""
    import rclpy
    import serial
    from sensor_msgs.msg import JointState

    rclpy.init()
    node = rclpy.create_node(f"relay_{stage}")
    onward = node.create_publisher(JointState, f"hop_{stage}", 1).publish
    if stage == 0:
        port = serial.Serial(f"{folder}/in")
        while port.read(1):
            onward(JointState(name=["A", "B", "C"], position=[1.0, 2.0, 3.0]))
    if stage == HOPS:
        port = serial.Serial(f"{folder}/out")
        node.create_subscription(JointState, f"hop_{stage - 1}", lambda _: port.write(b"!"), 1)
    else:
        node.create_subscription(JointState, f"hop_{stage - 1}", onward, 1)
    rclpy.spin(node)


class Stopwatch:
    """From each start to the first stop after it. A start with no stop counts in full."""

    def __init__(self):
        self.times_ms, self._since = [], None

    def start(self):
        self.stop()
        self._since = time.perf_counter()

    def stop(self):
        since, self._since = self._since, None
        if since is not None:
            self.times_ms.append(1e3 * (time.perf_counter() - since))


def tap(stack, folder, stack_watch, relay_watch, overhear=len):
    """Cable each driver to its emulator. Gives the launch's arguments.

    `overhear` is given what the thruster board is sent.
    """
    ends = {}

    def ping_relay():
        relay_watch.start()
        ends["in"].write(b"!")

    def from_sharps(data):
        if data.endswith(b"\n"):
            threading.Timer(0.06, ping_relay).start()
            stack_watch.start()
        ends["sharps"].write(data)

    def to_board(data):
        overhear(data)
        if SET_TARGET in data:
            stack_watch.stop()
        ends["far-thrusters"].write(data)

    for name, hear in {
        "in": lambda _: None,
        "out": lambda _: relay_watch.stop(),
        "sharps": lambda _: None,
        "thrusters": to_board,
        "far-sharps": from_sharps,
        "far-thrusters": lambda data: ends["thrusters"].write(data),
    }.items():
        ends[name] = stack.enter_context(closing(Terminal(folder / name, hear)))
    devices = ("sharps", "thrusters")
    return {
        **{f"devices.{name}.port": folder / name for name in devices},
        **{f"hil.ports.{name}": folder / f"far-{name}" for name in devices},
    }


def measure(pings, one_process):
    watches = Stopwatch(), Stopwatch()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        options = tap(stack, folder, *watches) | {"plant.steady_force_n": [0, 0, 20]}
        options |= {"one_process": one_process, "duration_s": 1e6, "limit_s": pings / 8 + 240}
        run = stack.enter_context(RosRun(folder, "hil", scenario="hylas-hover", **options))
        for stage in range(HOPS + 1):
            command = [sys.executable, __file__, "--relay", str(stage), str(folder)]
            process = subprocess.Popen(command, env=run.environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
        run.until(lambda: " mission " in run.output, "arming")
        run.until(lambda: min(watches[1].times_ms[-8:], default=99) < 50, "the relay")
        time.sleep(2)
        for watch in watches:
            watch.times_ms.clear()
        while (count := len(watches[0].times_ms)) < pings and run.process.poll() is None:
            print(f"\r{count} of {pings} pings", end="", file=sys.stderr, flush=True)
            time.sleep(1)
        print(file=sys.stderr)
        found = [np.array(watch.times_ms) for watch in watches]
        if " mission " not in run.output.splitlines()[-1]:
            sys.exit(f"the vehicle did not stay armed:\n{run.output}")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pings", type=int, default=1000)
    parser.add_argument("--one-process", action="store_true")
    parser.add_argument("--relay", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.relay:
        relay(int(given.relay[0]), given.relay[1])
    ours, bare = measure(given.pings, given.one_process)
    print(f"{'ms':<12}{'pings':>8}{'median':>8}{'p90':>8}{'p99':>8}{'most':>8}")
    for name, times in (("moonpool", ours), ("bare relay", bare)):
        cells = "".join(f"{value:8.2f}" for value in np.percentile(times, (50, 90, 99, 100)))
        print(f"{name:<12}{len(times):8}{cells}")
    ratio, p99 = np.median(ours) / np.median(bare), np.percentile(ours, 99)
    print(f"ratio of medians {ratio:.2f} (at most {MOST_RATIO:g})")
    print(f"p99 {p99:.2f} ms (at most {MOST_P99_MS:g})")
    sys.exit(int(ratio > MOST_RATIO or p99 > MOST_P99_MS))


if __name__ == "__main__":
    main()
