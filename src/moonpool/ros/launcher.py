"""`moonpool launch`: carries out a plan where there is no `ros2 launch`."""

import json
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from moonpool.errors import RunError
from moonpool.ros.planned import RESTART_DELAY_S, Plan, Verdict
from moonpool.ros.process import LAUNCHER, stop_signals
from moonpool.ros.pulse import Watchdog
from moonpool.ros.screen import ERROR, say
from moonpool.runtime.parts import DRIVER_NODE

if TYPE_CHECKING:
    from moonpool.reports.outcome import Outcome

_LOOK_S = 0.05
_GRACE_S = 15.0


def launch(plan: Plan) -> str:
    """Run until the end, a signal or a failure. Gives the failure, if there was one."""
    running: dict[str, subprocess.Popen[bytes]] = {}
    with _catching_signals() as caught:
        watchdog = Watchdog()
        try:
            for name in plan.processes:
                running[name] = _start(plan, name, watchdog, restarted=False)
            return _supervise(plan, running, watchdog, caught)
        finally:
            watchdog.close()
            _stop([running[n] for n in sorted(running, key=lambda name: name != DRIVER_NODE)])


def wrap_up(plan: Plan, failure: str) -> "Outcome":
    """Write the track, summary and report of a launch that has ended."""
    from moonpool.reports.run_folder import finish

    shutil.rmtree(plan.folder / "ports", ignore_errors=True)
    if not any((plan.folder / "bag").glob("*.mcap")):
        raise RunError(failure or "the run was stopped before it began")
    return finish(plan.folder, failure=failure)


def death(name: str, status: int) -> str:
    """How a process ended, in words."""
    return f"node {name} " + (
        f"was ended by signal {-status}" if status < 0 else f"exited with {status}"
    )


def environment(plan: Plan, name: str, watchdog: Watchdog) -> dict[str, str]:
    """A process's variables. One that would be restarted if it died is also watched for hanging."""
    restartable = plan.verdict(name, -signal.SIGKILL) is Verdict.RESTART
    watched = watchdog.watch(name) if restartable else {}
    return {**plan.environment, LAUNCHER: str(os.getpid()), **watched}


def _supervise(
    plan: Plan, running: dict[str, "subprocess.Popen[bytes]"], watchdog: Watchdog, caught: list[int]
) -> str:
    restart_s: dict[str, float] = {}
    while not caught:
        for name, process in list(running.items()):
            if (status := process.poll()) is None or caught:
                continue
            watchdog.release(name)
            verdict = plan.verdict(name, status)
            if verdict is not Verdict.RESTART:
                return death(name, status) if verdict is Verdict.FAILED else ""
            if time.monotonic() >= restart_s.setdefault(name, time.monotonic() + RESTART_DELAY_S):
                say(f"\nmoonpool: {death(name, status)}; restarting it\n", ERROR)
                running[name] = _start(plan, name, watchdog, restarted=True)
                del restart_s[name]
        time.sleep(_LOOK_S)
    return ""


def _start(plan: Plan, name: str, watchdog: Watchdog, restarted: bool) -> "subprocess.Popen[bytes]":
    command = [*plan.program(name), "--ros-args"]
    if namespace := plan.namespace.strip("/"):
        command += ["-r", f"__ns:=/{namespace}"]
    if plan.params_file:
        command += ["--params-file", str(plan.params_file)]
    for key, value in {**plan.parameters, "restarted": restarted}.items():
        text = f"{value:f}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        command += ["-p", f"{key}:={text}"]
    return subprocess.Popen(
        command, env={**os.environ, **environment(plan, name, watchdog)}, stdin=subprocess.DEVNULL
    )


def _stop(processes: list["subprocess.Popen[bytes]"]) -> None:
    for process in processes:
        process.send_signal(signal.SIGTERM)
        process.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + _GRACE_S
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0.0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def _catching_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    before = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in stop_signals()}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
