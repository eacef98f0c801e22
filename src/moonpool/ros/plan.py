"""A launch as data: its folder and processes, and what to do when one ends."""

import json
import os
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

from moonpool import components
from moonpool.bags.foreign import parse_topic_map
from moonpool.config.ignored import ignored_settings
from moonpool.config.live import check_parameter_file
from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.console import address
from moonpool.errors import InputError
from moonpool.reports.run_folder import new_folder, store_config
from moonpool.ros.arguments import Arguments, parse_arguments
from moonpool.ros.environment import discovery, real_time_profile
from moonpool.ros.process import LAUNCHER
from moonpool.runtime import parts as layout
from moonpool.runtime.parts import PLANT_NODE
from moonpool.runtime.replay.feed import Feed
from moonpool.runtime.replay.settings import for_run, set_up
from moonpool.runtime.replay.wiring import parts_of
from moonpool.runtime.wiring import RunMode
from moonpool.scenarios import load_scenario

_DEFAULT_SCENARIOS = {"sim": "hylas-box", "hil": "hylas-hover"}
RESTART_DELAY_S = 0.5
CONSOLE = "console"
_NO_FAR_SIDE = "launch argument: side: it needs hil, with hil.ports.DEVICE:=PORT."


class Verdict(Enum):
    """What the end of a process means."""

    FINISHED = "the run is over"
    FAILED = "the run has failed"
    RESTART = "start it again"


@dataclass(frozen=True)
class Plan:
    """Both launchers carry out the same plan."""

    mode: RunMode
    folder: Path
    arguments: Arguments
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
        if gave_up or self.mode in ("sim", "replay") or PLANT_NODE in nodes:
            return Verdict.FAILED
        return Verdict.RESTART


def make_plan(mode: RunMode, given: Mapping[str, str]) -> Plan:
    """Check everything, then make the run's folder. Nothing has started yet."""
    arguments, overrides = parse_arguments(given)
    components.load_plugins(filter(None, map(str.strip, arguments.plugins.split(","))))
    if arguments.use_sim_time and mode in ("hil", "vehicle"):
        raise InputError(f"launch argument: use_sim_time: {mode} runs in real time. Remove it.")
    if arguments.side == "plant" and mode != "hil":
        raise InputError(_NO_FAR_SIDE)
    playing: dict[str, Any] = {}
    if mode == "replay":
        scenario, playing = _recording(arguments, overrides)
        # Out of the way of a live vehicle, which would obey the replayed commands.
        arguments = arguments.model_copy(update={"namespace": arguments.namespace or "replay"})
    else:
        scenario = _scenario(mode, arguments, overrides)
    nodes = layout.hosts(parts_of(scenario, mode))
    if arguments.side == "plant":
        nodes = [PLANT_NODE]
    if arguments.params_file:
        check_parameter_file(arguments.params_file, scenario)
    for warning in ignored_settings(scenario):
        print(f"moonpool: warning: {warning}", file=sys.stderr)
    console = _console(arguments)
    folder = new_folder(arguments.out, scenario.name)
    if mode == "hil":
        scenario = _on_terminals(scenario, folder.resolve() / "ports")
    on_clock = mode in ("sim", "replay") and arguments.use_sim_time is not False
    parameters = {
        "config": str(store_config(folder, scenario).resolve()),
        "mode": mode,
        "hosts": " ".join(nodes),
        "use_sim_time": on_clock,
        "epoch_offset_ns": time.time_ns() - time.monotonic_ns(),
        "launched_ns": time.time_ns(),
        "rate": arguments.rate,
        "duration_s": (arguments.duration_s or 0.0) if mode == "vehicle" else scenario.duration_s,
        **playing,
    }
    if files := components.plugin_files():
        parameters["plugins"] = ",".join(files)
    environment = {**discovery(arguments.peers, arguments.subnet), LAUNCHER: str(os.getpid())}
    environment["ROS_LOG_DIR"] = os.environ.get("ROS_LOG_DIR", str(folder.resolve() / "log"))
    if mode in ("hil", "vehicle"):
        environment |= real_time_profile(bool(arguments.peers) or arguments.subnet)
    processes = layout.processes(nodes, arguments.one_process)
    processes |= {CONSOLE: [CONSOLE]} if console else {}
    return Plan(mode, folder, arguments, processes, parameters, environment | console)


def _console(arguments: Arguments) -> dict[str, str]:
    """The variable that tells the console where to listen, if there is to be one."""
    if not arguments.console:
        return {}
    chosen = address.choose(arguments.console_host, arguments.console_port)
    return {address.VARIABLE: json.dumps({**vars(chosen), "namespace": arguments.namespace})}


def _recording(arguments: Arguments, overrides: dict[str, Any]) -> tuple[Scenario, dict[str, Any]]:
    """The settings of a replay, and the parameters of its player and its clock."""
    if arguments.bag is None:
        raise InputError("launch argument: bag: missing. Add bag:=RUN_OR_BAG.")
    if arguments.use_sim_time is False:
        raise InputError("launch argument: use_sim_time: a replay runs on /clock. Remove it.")
    topic_map = parse_topic_map(arguments.map.replace(",", " ").split())
    setup = set_up(arguments.bag, overrides, topic_map, arguments.scenario)
    feed = Feed(setup.bag, setup.scenario, setup.topic_map)
    playing = {"played_bag": str(setup.bag.resolve()), "start_ns": feed.start_ns}
    if setup.topic_map:
        playing["played_map"] = " ".join(map("=".join, setup.topic_map.items()))
    return for_run(setup, feed.span_s), playing


def _scenario(mode: RunMode, arguments: Arguments, overrides: dict[str, Any]) -> Scenario:
    if arguments.bag or arguments.map:
        raise InputError(f"launch argument: {mode} plays no bag. Use out:=DIR, or launch replay.")
    name = arguments.scenario or (None if arguments.vehicle else _DEFAULT_SCENARIOS.get(mode))
    if not name and not arguments.vehicle:
        raise InputError("launch argument: vehicle: missing. Add vehicle:=FILE.")
    scenario = load_scenario(name, overrides)
    if mode == "hil" and not scenario.devices:
        raise InputError(
            f"{name or arguments.vehicle}: devices: hil has none to emulate. Add them."
        )
    if arguments.side == "plant" and not scenario.hil.ports:
        raise InputError(_NO_FAR_SIDE)
    return scenario


def _on_terminals(scenario: Scenario, folder: Path) -> Scenario:
    """Point each emulated device's driver at its pseudo-terminal, never at the real port."""
    emulated = set(scenario.devices) - {*scenario.hil.real, *scenario.hil.ports}
    return changed(scenario, {f"devices.{name}.port": str(folder / name) for name in emulated})
