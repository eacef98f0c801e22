"""From the arguments of a launch to its plan."""

import json
import os
import sys
import time
from collections.abc import Mapping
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
from moonpool.ros.planned import CONSOLE, Plan
from moonpool.runtime import parts as layout
from moonpool.runtime.parts import PLANT_NODE
from moonpool.runtime.replay.feed import Feed
from moonpool.runtime.replay.settings import for_run, set_up
from moonpool.runtime.replay.wiring import parts_of
from moonpool.runtime.wiring import RunMode
from moonpool.scenarios import load_scenario

_DEFAULT_SCENARIOS = {"sim": "hylas-box", "hil": "hylas-hover"}
_NO_FAR_SIDE = "launch argument: side: it needs hil, with hil.ports.DEVICE:=PORT."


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
    environment = discovery(arguments.peers, arguments.subnet)
    environment["ROS_LOG_DIR"] = os.environ.get("ROS_LOG_DIR", str(folder.resolve() / "log"))
    if mode in ("hil", "vehicle"):
        environment |= real_time_profile(bool(arguments.peers) or arguments.subnet)
    processes = layout.processes(nodes, arguments.one_process)
    processes |= {CONSOLE: [CONSOLE]} if console else {}
    given_to_ros = arguments.namespace, arguments.params_file
    return Plan(mode, folder, *given_to_ros, processes, parameters, environment | console)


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
    if arguments.side == "plant" and not (arguments.peers or arguments.subnet):
        # A stack that it found on this computer would be armed unasked, whatever its ports.
        overrides = {"mission.arm": "disarmed", **overrides}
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
