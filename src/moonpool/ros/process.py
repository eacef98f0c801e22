"""A process of one or more nodes: `moonpool-node NAME… --ros-args …`."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    from moonpool.ros.shell import Shell

LAUNCHER = "MOONPOOL_LAUNCHER_PID"
"""If this variable is set, the process ends when that parent has."""


def main() -> None:
    """Exit 0 when stopped or finished, 1 on a failure, and 2 on bad input."""
    stopping = threading.Event()
    for number in stop_signals():
        signal.signal(number, lambda *_: stopping.set())
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # their threads would fight the nodes for the cores
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    try:
        _run(stopping)
    except (InputError, RunError) as error:
        print(f"moonpool: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def stop_signals() -> list[signal.Signals]:
    """The signals that end a run. A hang-up does not if it is ignored, as under nohup."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


def _run(stopping: threading.Event) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    # rclpy's own handlers would shut the context down before neutral could be sent.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = SingleThreadedExecutor()
    _wake_on_signals(executor.wake)
    failures: list[BaseException] = []

    def fail(thread: Any) -> None:
        failures.append(thread.exc_value)
        stopping.set()
        executor.wake()

    threading.excepthook = fail
    shells = [_shell(name, executor.wake) for name in remove_ros_args()[1:] or [""]]
    for shell in shells:
        executor.add_node(shell.node)
    gc.collect()
    gc.freeze()  # a full collection would otherwise pause the loop for tens of milliseconds
    parent = int(os.environ.get(LAUNCHER, 0))
    try:
        while not stopping.is_set() and parent in (0, os.getppid()):
            wait_s = min([shell.poll() for shell in shells])
            if any(shell.finished for shell in shells):
                break
            executor.spin_once(timeout_sec=max(wait_s, 0.0))
    finally:
        _wind_down(shells, executor)
        executor.shutdown()
        rclpy.shutdown()
    if failures:
        raise failures[0]


def _wind_down(shells: list["Shell"], executor: Any) -> None:
    for shell in shells:
        shell.stop()
    time.sleep(0.1)  # for the last messages to be delivered
    while any(shell.lingers() for shell in shells):
        executor.spin_once(timeout_sec=0.05)
    for shell in shells:
        shell.close()
        shell.node.destroy_node()


def _shell(name: str, wake: Callable[[], None]) -> "Shell":
    from moonpool.graph.layout import MONITOR_NODE, RECORDER_NODE

    if not name.isidentifier():
        raise InputError("name the nodes to run, as in `moonpool-node observer --ros-args …`.")
    if name == RECORDER_NODE:
        from moonpool.ros.recorder import Recorder

        return Recorder(name, wake)
    if name == MONITOR_NODE:
        from moonpool.ros.monitor import Monitor

        return Monitor(name, wake)
    from moonpool.ros.block_node import BlockNode

    return BlockNode(name, wake)


def _wake_on_signals(wake: Callable[[], None]) -> None:
    """Python runs a signal's handler only once the executor's wait has returned."""
    readable, writable = os.pipe()
    os.set_blocking(writable, False)
    signal.set_wakeup_fd(writable)

    def watch() -> None:
        os.read(readable, 1)
        wake()

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main()
