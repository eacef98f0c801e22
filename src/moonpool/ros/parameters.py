"""Gains and limits as ROS parameters. A change accepted by one node is taken up by all."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from moonpool.config.live import live_settings, require_live
from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.messages.store import deserialize, msg, serialize
from moonpool.ros import transport
from moonpool.ros.screen import ERROR, say
from moonpool.ros.shell import Shell

Apply = Callable[[Scenario, Mapping[str, Any]], None]


class LiveParameters:
    """`apply` is given each new scenario, with the keys that changed."""

    def __init__(self, shell: Shell, apply: Apply) -> None:
        self._node, self._scenario, self._apply = shell.node, shell.scenario, apply
        self._changes: dict[str, Any] = {}
        self._version = 0
        self._echoing = False
        present = live_settings(self._scenario)
        loose = ParameterDescriptor(dynamic_typing=True)
        declared = self._node.declare_parameters("", [(k, v, loose) for k, v in present.items()])
        self._keys = set(present)
        # rclpy ignores what a parameter file sets and no node declares, such as a misspelt limit.
        for name in self._node._parameter_overrides:
            if name.startswith(("control.", "safety.")):
                require_live(name, self._keys)
        self._publisher = transport.advertise(
            self._node, transport.SETTINGS, transport.TEXT, transport.LATCHED
        )
        if from_file := {p.name: p.value for p in declared if p.value != present[p.name]}:
            self._take(from_file)
            self._tell(version=1)  # older than any change made while running
        self._node.add_on_set_parameters_callback(self._on_set)
        transport.listen(
            self._node, transport.SETTINGS, self._hear, transport.TEXT, transport.LATCHED
        )

    def _on_set(self, parameters: list[Any]) -> Any:
        if self._echoing:
            return SetParametersResult(successful=True)
        try:
            for parameter in parameters:
                require_live(parameter.name, self._keys)
            self._take({parameter.name: parameter.value for parameter in parameters})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._tell(max(time.monotonic_ns(), self._version + 1))
        return SetParametersResult(successful=True)

    def _take(self, changes: dict[str, Any]) -> None:
        self._scenario = changed(self._scenario, changes)
        self._changes.update(changes)
        self._apply(self._scenario, changes)

    def _tell(self, version: int) -> None:
        self._version = version
        text = json.dumps({"version": version, "changes": self._changes})
        self._publisher.publish(serialize(msg.String(text)))

    def _hear(self, data: bytes) -> None:
        try:
            told = json.loads(deserialize(data, transport.TEXT).data)
            newer = told["version"] > self._version
            news = {
                key: value
                for key, value in told["changes"].items()
                if key in self._keys and (key not in self._changes or newer)
                if (key, value) not in self._changes.items()
            }
            self._version = max(self._version, told["version"])
            if not news:
                return
            self._take(news)
            self._tell(self._version)  # so that the change outlives the node that took it first
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            say(f"\nmoonpool: ignored a message on `settings`: {error}\n", ERROR)
            return
        self._echoing = True
        self._node.set_parameters([Parameter(key, value=value) for key, value in news.items()])
        self._echoing = False
