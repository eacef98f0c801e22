"""For `check`: hear the topics that the vehicle would take from other drivers."""

import math
import os
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

from moonpool import topics
from moonpool.config.scenario import Scenario
from moonpool.devices.component import measured_topics
from moonpool.devices.tools.bench import Finding, describe
from moonpool.ros.environment import discovery
from moonpool.ros.inlets import Inlet
from moonpool.ros.operator import joined
from moonpool.sensors.component import in_use
from moonpool.signals import Depth, Signal, to_s
from moonpool.supervision.axes_check import AxesCheck

_DISCOVERY_S = 3.0
_ATMOSPHERE_M = (9.3, 10.8)
"""The depths that the air alone gives."""


def stated_rates(scenario: Scenario) -> dict[str, float]:
    """Each topic that no device measures, with its sensor's rate, or 0 if it has none."""
    fitted = in_use(scenario.vehicle.sensors, scenario.site)
    rates = {kind.topic.name: getattr(own, "rate_hz", 0.0) for kind, own in fitted}
    rates = dict.fromkeys((*scenario.topics, topics.LEAK, topics.BATTERY, topics.JOY), 0.0) | rates
    measured = {topic for device in scenario.devices.values() for topic in measured_topics(device)}
    return {topic: rate for topic, rate in rates.items() if topic not in measured}


def listen(scenario: Scenario, seconds: float, namespace: str, peers: str) -> dict[str, Finding]:
    """A finding for each topic that the file lists, or that anything publishes."""
    rates, axes = stated_rates(scenario), AxesCheck(scenario.vehicle)
    inlets = [Inlet(topic, scenario, on_vehicle=True) for topic in rates]
    heard: dict[str, list[Signal]] = defaultdict(list)

    def take(inlet: Inlet, data: bytes) -> None:
        try:
            signal = inlet.placed(inlet.signal(data), time.time_ns(), True)
        except ValueError as error:
            inlet.complain(error)
        else:
            heard[inlet.topic].append(signal)
            axes.take(signal)

    os.environ.update(discovery(peers))
    with joined(f"check_{os.getpid()}", namespace) as node:
        _hear(node, inlets, take, seconds)
    found = {
        inlet.topic: _finding(inlet, heard[inlet.topic], rates[inlet.topic], scenario)
        for inlet in inlets
        if inlet.is_foreign or inlet.used or inlet.problems(math.inf)
    }
    if verdict := axes.health(0):
        found[verdict.name] = Finding(not axes.is_wrong, verdict.message)
    elif heard[topics.VELOCITY] and heard[topics.DEPTH]:
        advice = "not tried. Raise and lower the vehicle by half a metre while this listens."
        found["velocity axes"] = Finding(True, advice)
    return found


def _hear(
    node: Any, inlets: list[Inlet], take: Callable[[Inlet, bytes], None], seconds: float
) -> None:
    """The time counts from when every listed topic has been found, if they are."""
    from moonpool.ros import transport  # These need rclpy, which `joined` has looked for.
    from moonpool.ros.spinner import Spinner

    for inlet in inlets:
        qos = transport.taking(inlet.topic)
        transport.listen(node, inlet.name, partial(take, inlet), inlet.type_name, qos)
    awaited = [inlet for inlet in inlets if inlet.is_foreign] or inlets
    with closing(Spinner()) as spinner:
        spinner.serve([node])
        end_s = time.monotonic() + _DISCOVERY_S + seconds
        while (now_s := time.monotonic()) < end_s:
            spinner.spin(0.05)
            if all(inlet.used or inlet.dropped for inlet in awaited):
                end_s = min(end_s, now_s + seconds)
    for inlet in inlets:
        inlet.look_at_publishers(node)


def _finding(inlet: Inlet, heard: list[Signal], stated_hz: float, scenario: Scenario) -> Finding:
    problems = [text for text in inlet.problems(math.inf) if " dropped, " not in text]
    problems += (f"{count} dropped because {why}" for why, count in inlet.dropped.items())
    notes = [f"{len(heard)} messages; last: {describe(heard)}"] if heard else []
    if not heard and not problems:
        domain = os.environ.get("ROS_DOMAIN_ID") or 0
        problems.append(f"nothing is heard in ROS domain {domain}. Check its name and its driver.")
    span_s = to_s(heard[-1].stamp_ns - heard[0].stamp_ns) if heard else 0.0
    if len(heard) > 2 and len(heard) - 1 < 0.5 * stated_hz * span_s:
        rate_hz = (len(heard) - 1) / span_s
        problems.append(f"it comes at {rate_hz:.2g} Hz, and the file states {stated_hz:g} Hz")
    source = scenario.topics.get(inlet.topic)
    depth_m = -last.z_m if heard and isinstance(last := heard[-1], Depth) else 0.0
    if source and source.pressure == "gauge" and _ATMOSPHERE_M[0] < depth_m < _ATMOSPHERE_M[1]:
        notes.append("if the vehicle is at the surface, the pressure is absolute, not gauge")
    return Finding(not problems, f"{inlet.name}: {'; '.join(notes + problems)}", tuple(heard))
