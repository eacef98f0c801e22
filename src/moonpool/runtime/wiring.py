"""The one table of blocks and topics, for every mode and every runner."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

from moonpool import topics as t
from moonpool.actuation.thruster_driver import ThrusterDriver
from moonpool.block import Block
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Vehicle
from moonpool.control.flight.autopilot import Autopilot
from moonpool.control.hover.controller import Controller
from moonpool.control.ship.controlled_point import has_work
from moonpool.control.ship.controller import NAME, DeepController
from moonpool.devices import component as devices
from moonpool.estimation.ekf import Observer
from moonpool.estimation.flight import Navigator
from moonpool.estimation.morrison import MorrisonObserver
from moonpool.estimation.ranging import Ranging
from moonpool.runtime.parts import DRIVER_NODE, PLANT_NODE, Part
from moonpool.supervision.supervisor import Supervisor

RunMode = Literal["sim", "hil", "vehicle", "replay"]
SENSED = (t.RANGES, t.FIX, t.DEPTH, t.HEADING, t.ATTITUDE, t.VELOCITY)
_FROM_TETHER = (
    *(t.SHIP_STATE, t.WINCH_STATE),
    *(t.TETHER_TRUTH, t.TETHER_SHAPE, t.TETHER_TENSIONS, t.TETHER_WARNING),
)


def wiring(scenario: Scenario, mode: RunMode) -> list[Part]:
    """The blocks of a mode. `replay` has only the stack, so it can never open a port."""
    wired = mode in ("hil", "vehicle")
    flying = {part.name: part for part in flight_parts(scenario, scenario.vehicle, False)}
    parts = [flying.get(part.name, part) for part in _stack(scenario, wired)]
    parts += flight_parts(scenario, scenario.drone, True) or deep_parts(scenario)
    if wired:
        parts = _drivers(scenario) + parts
    if mode in ("sim", "hil"):
        parts = _sea(scenario, wired) + parts
    covered = {topic for part in parts for topic in part.outputs}
    for i, part in enumerate(parts):
        parts[i] = replace(part, recorded=tuple(x for x in part.inputs if x not in covered))
        covered.update(part.inputs)
    return parts


def _stack(scenario: Scenario, wired: bool) -> list[Part]:
    fitted, net = scenario.vehicle.sensors, scenario.site.net
    sensed = tuple(x for x in SENSED if (net if x == t.RANGES else getattr(fitted, x)))
    thesis = scenario.control.preset != "default"
    ranging = []
    if net:
        inputs = tuple(x for x in reversed(sensed) if x not in (t.FIX, t.VELOCITY))
        build = partial(Ranging, scenario, net)
        ranging = [Part("ranging", "ranging", build, inputs, (t.NET_POSE, t.HEALTH))]
    return [
        *ranging,
        Part(
            "observer",
            "observer",
            partial(MorrisonObserver if thesis else Observer, scenario),
            (t.FORCE_INPUT, t.NET_POSE) if thesis else (t.THRUST, t.NET_POSE, *reversed(sensed)),
            (t.OBSERVED, t.ESTIMATE),
        ),
        Part(
            "controller",
            "controller",
            partial(Controller, scenario),
            (t.ORDERS, t.OBSERVED, t.DRIVE, t.PILOT, t.ESTIMATE),
            (t.WRENCH, t.REFERENCE, *([t.FORCE_INPUT] if thesis else [])),
        ),
        Part(
            "thruster_driver",
            DRIVER_NODE,
            partial(ThrusterDriver, scenario),
            (t.LEASE, t.OBSERVED, t.WRENCH),
            (t.THRUST, t.DRIVE),
        ),
        Part(
            "supervisor",
            "supervisor",
            partial(Supervisor, scenario, wired),
            (
                *(t.OBSERVED, t.ESTIMATE, t.REFERENCE, t.DRIVE, t.HEALTH, t.LEAK, t.BATTERY),
                *(t.JOY, t.OPERATOR, t.GOAL, t.REQUEST, t.CUE),
            ),
            (t.ORDERS, t.LEASE, t.PILOT, t.STATUS, t.REPLY),
        ),
    ]


def _drivers(scenario: Scenario) -> list[Part]:
    """Sensors share a node; thruster boards live with the time-out that guards them."""
    return [
        Part(
            f"driver {name}",
            DRIVER_NODE if devices.is_board(device) else "sensors",
            partial(devices.driver, name, scenario.devices, scenario.vehicle, scenario.site),
            *devices.driver_topics(name, scenario.devices),
            device=name,
        )
        for name, device in scenario.devices.items()
    ]


def _sea(scenario: Scenario, wired: bool) -> list[Part]:
    fitted = scenario.devices if wired else {}
    emulated = [name for name in fitted if name not in scenario.hil.real]
    emulators = [
        Part(
            f"emulator {name}",
            PLANT_NODE,
            partial(devices.emulator, name, fitted, scenario.vehicle, scenario.site),
            *devices.emulator_topics(name, fitted),
            device=name,
        )
        for name in emulated
    ]
    served = {x for name in fitted for x in devices.driver_topics(name, fitted)[1]}
    # A real board reports nothing of its thrusters, so then the sea follows the commands.
    boards = [name for name, device in fitted.items() if devices.is_board(device)]
    thrust = t.sea(t.THRUST) if boards and set(boards) <= set(emulated) else t.THRUST
    pinged = any(devices.pings(device) for device in fitted.values())

    def plant() -> Block:
        # Not at the top: on-board nodes import this file, and only a tether needs numba.
        if scenario.tether:
            from moonpool.plant.tethered.block import TetheredPlant

            return TetheredPlant(scenario, scenario.tether, served, pinged)
        from moonpool.plant.block import Plant

        return Plant(scenario, served, pinged)

    def operator() -> Block:
        from moonpool.plant.operator import Operator

        return Operator(scenario.mission)

    broken = {fault.kind for fault in scenario.plant.faults}
    outputs = (
        t.TRUTH,
        *(t.sea(x) if x in served else x for x in SENSED),
        *(x for x, kind in ((t.LEAK, "leak"), (t.BATTERY, "low_battery")) if kind in broken),
        *(_FROM_TETHER if scenario.tether else ()),
        *(t.drone(x) for x in SENSED if scenario.drone and x != t.RANGES),
    )
    inputs = (
        *(thrust, t.PING),
        *((t.SHIP_COMMAND, t.WINCH_COMMAND) if scenario.tether else ()),
        *((t.FINS,) if scenario.vehicle.autopilot else ()),
        *((t.drone(t.FINS),) if scenario.drone else ()),
    )
    return [
        Part("plant", PLANT_NODE, plant, inputs, outputs),
        *emulators,
        Part("operator", PLANT_NODE, operator, (t.STATUS,), (t.CUE,)),
    ]


def deep_parts(scenario: Scenario) -> list[Part]:
    """The deep controller, where there is a ship for it to command."""
    if not has_work(scenario):
        return []
    inputs = (t.ORDERS, t.LEASE, t.REFERENCE, t.SHIP_STATE, t.WINCH_STATE, t.FIX)
    outputs = (t.SHIP_COMMAND, t.WINCH_COMMAND, t.ADVICE, t.HEALTH)
    return [Part(NAME, NAME, partial(DeepController, scenario), inputs, outputs)]


FLIGHT_SENSED = (t.FIX, t.DEPTH, t.ATTITUDE, t.VELOCITY)


def flight_parts(scenario: Scenario, vehicle: Vehicle | None, is_drone: bool) -> list[Part]:
    """A navigator and an autopilot. The vehicle's stand in for its observer and its controller."""
    if vehicle is None or vehicle.autopilot is None:
        return []
    named: Callable[[str], str] = t.drone if is_drone else str
    known = named(t.OBSERVED), named(t.ESTIMATE)
    return [
        Part(
            "drone navigator" if is_drone else "observer",
            "drone" if is_drone else "observer",
            partial(Navigator, scenario, vehicle, named),
            tuple(named(x) for x in FLIGHT_SENSED if getattr(vehicle.sensors, x)),
            known,
        ),
        Part(
            "drone autopilot" if is_drone else "controller",
            "drone" if is_drone else "controller",
            partial(Autopilot, scenario, vehicle, vehicle.autopilot, is_drone),
            (t.ORDERS, t.LEASE, *known),
            (named(t.FINS), named(t.REFERENCE), t.HEALTH, *(() if is_drone else (t.WRENCH,))),
        ),
    ]
