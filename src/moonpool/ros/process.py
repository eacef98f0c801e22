"""A process of one or more nodes: `moonpool-node NAME… --ros-args …`."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    from moonpool.ros.shell import Shell
    from moonpool.ros.spinner import Spinner

LAUNCHER = "MOONPOOL_LAUNCHER_PID"
"""If this variable is set, the process ends when that parent has."""
_LINGERING_S = 0.02
_NICENESS = 5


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
    gc.disable()  # nothing that start-up makes is garbage
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    from moonpool.config.schema import skip_descriptions
    from moonpool.ros.pulse import Pulse
    from moonpool.ros.spinner import Spinner

    skip_descriptions()
    # rclpy's own handlers would shut the context down before neutral could be sent, and its log
    # files would keep a node from restarting on a full disk.
    arguments = [*sys.argv, "--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    spinner = Spinner()
    _wake_on_signals(spinner.wake)
    failures: list[BaseException] = []

    def fail(thread: Any) -> None:
        failures.append(thread.exc_value)
        stopping.set()
        spinner.wake()

    threading.excepthook = fail
    shells = [_shell(name, spinner.wake) for name in remove_ros_args()[1:] or [""]]
    spinner.serve(shell.node for shell in shells)
    gc.freeze()  # a full collection would otherwise pause the loop for tens of milliseconds
    gc.enable()
    if all(map(_can_wait, shells)):
        os.nice(_NICENESS)
    pulse, parent = Pulse(), int(os.environ.get(LAUNCHER, 0))
    try:
        while not stopping.is_set() and parent in (0, os.getppid()):
            pulse.beat()
            wait_s = min([shell.poll() for shell in shells])
            if any(shell.finished for shell in shells):
                break
            spinner.spin(wait_s)
    finally:
        _wind_down(shells, spinner)
        spinner.close()
        rclpy.shutdown()
    if failures:
        raise failures[0]


def _can_wait(shell: "Shell") -> bool:
    """Whether a node is off the path from a ping to the thrusters, and should give way to it."""
    from moonpool.runtime.parts import PASSIVE

    aside = shell.name == "ranging" and not shell.scenario.control.chosen("estimator").needs_net
    return not shell.simulated_time and (aside or shell.name in PASSIVE)


def _wind_down(shells: list["Shell"], spinner: "Spinner") -> None:
    """Each node goes as soon as it has nothing left to do."""
    for shell in shells:
        shell.stop()
    while shells:
        done = [shell for shell in shells if not shell.lingers()]
        shells = [shell for shell in shells if shell not in done]
        if done:
            spinner.serve(shell.node for shell in shells)
        for shell in done:
            shell.close()
            shell.node.destroy_node()
        if shells:
            spinner.spin(min(_LINGERING_S, *(shell.poll() for shell in shells)))


def _shell(name: str, wake: Callable[[], None]) -> "Shell":
    from moonpool.runtime.parts import MONITOR_NODE, RECORDER_NODE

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
    """Python runs a signal's handler only once the wait for messages has returned."""
    readable, writable = os.pipe()
    os.set_blocking(writable, False)
    signal.set_wakeup_fd(writable)

    def watch() -> None:
        os.read(readable, 1)
        wake()

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main()
