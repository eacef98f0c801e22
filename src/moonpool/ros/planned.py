"""A launch as data: its folder and processes, and what to do when one ends.

The launcher holds this for a whole dive, so it imports neither the settings nor the blocks.
"""

import sys
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from moonpool.runtime import parts as layout

if TYPE_CHECKING:
    from moonpool.runtime.wiring import RunMode

RESTART_DELAY_S = 0.5
CONSOLE = "console"


class Verdict(Enum):
    """What the end of a process means."""

    FINISHED = "the run is over"
    FAILED = "the run has failed"
    RESTART = "start it again"


@dataclass(frozen=True)
class Plan:
    """Both launchers carry out the same plan."""

    mode: "RunMode"
    folder: Path
    namespace: str
    params_file: Path | None
    processes: dict[str, list[str]]
    """Each process's nodes."""
    parameters: dict[str, Any]
    """For every node."""
    environment: dict[str, str]

    def program(self, process: str) -> list[str]:
        """A process's command, without its ROS arguments."""
        module = "moonpool.ros.console" if process == CONSOLE else "moonpool.ros.process"
        return [sys.executable, "-m", module, *self.processes[process]]

    def verdict(self, process: str, status: int) -> Verdict:
        """A simulation fails with any node. On the vehicle and in hil, a node is restarted."""
        if process == CONSOLE:  # no run depends on it
            return Verdict.RESTART
        nodes = self.processes[process]
        if status == 0 and layout.MONITOR_NODE in nodes:
            return Verdict.FINISHED
        gave_up = status == 2 or (
            status == 1 and self.mode == "hil" and layout.MONITOR_NODE in nodes
        )
        if gave_up or self.mode in ("sim", "replay") or layout.PLANT_NODE in nodes:
            return Verdict.FAILED
        return Verdict.RESTART
