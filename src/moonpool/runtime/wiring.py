"""The one table of blocks and topics, for every mode and every runner.

Only this module hands parts of a scenario to the on-board blocks. What differs between sensors,
devices, estimators and laws comes from the registry.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from moonpool import topics as t
from moonpool.actuation.thruster_driver import DriverSetup, ThrusterDriver
from moonpool.block import Block
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Vehicle
from moonpool.control.flight.autopilot import Autopilot, FlightSetup
from moonpool.control.hover.controller import Controller, HoverSetup
from moonpool.control.hover.law import LawSetup
from moonpool.control.ship.controller import NAME as DEEP
from moonpool.control.ship.controller import DeepController
from moonpool.control.ship.setup import ControlledPoint, ShipSetup
from moonpool.devices import component as devices
from moonpool.estimation.component import EstimatorSetup
from moonpool.estimation.flight import Navigator
from moonpool.estimation.ranging import Ranging
from moonpool.estimation.tether import block as tethered
from moonpool.estimation.tether.state import TetherSetup
from moonpool.runtime.parts import DRIVER_NODE, PLANT_NODE, Part
from moonpool.sensors.component import Sensor, in_use
from moonpool.signals import AXES
from moonpool.supervision.health_monitor import SupervisorSetup
from moonpool.supervision.screen import Screen
from moonpool.supervision.supervisor import Supervisor

RunMode = Literal["sim", "hil", "vehicle", "replay"]

_FROM_TETHER = (
    *(t.SHIP_STATE, t.WINCH_STATE),
    *(t.TETHER_TRUTH, t.TETHER_SHAPE, t.TETHER_TENSIONS, t.TETHER_WARNING),
)


def wiring(scenario: Scenario, mode: RunMode) -> list[Part]:
    """The blocks of a mode. `replay` has only the stack, so it can never open a port."""
    wired, vehicle = mode in ("hil", "vehicle"), scenario.vehicle
    parts = [
        *(_sea(scenario, wired) if mode in ("sim", "hil") else ()),
        *(_drivers(scenario) if wired else ()),
        *_ranging(scenario),
        *(_flight(scenario, vehicle, False) if vehicle.autopilot else _hover(scenario, wired)),
        *_safety(scenario, wired),
        *(_flight(scenario, scenario.drone, True) if scenario.drone else _ship(scenario)),
    ]
    parts += _tether(scenario, parts)
    covered = {topic for part in parts for topic in part.outputs}
    for i, part in enumerate(parts):
        parts[i] = replace(part, recorded=tuple(x for x in part.inputs if x not in covered))
        covered.update(part.inputs)
    return parts


def _part(
    name: str,
    block: Callable[[Any], Block],
    setup: Callable[[Scenario], Any],
    scenario: Scenario,
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
) -> Part:
    """A block on a node of its own name, whose settings may change while running."""
    return Part(name, name, lambda: block(setup(scenario)), inputs, outputs, setup=setup)


def _sensed(scenario: Scenario, vehicle: Vehicle) -> tuple[str, ...]:
    return tuple(kind.topic.name for kind, _ in in_use(vehicle.sensors, scenario.site))


def _ranging(scenario: Scenario) -> list[Part]:
    site, fitted = scenario.site, scenario.vehicle.sensors
    if site.net is None:
        return []
    limits = scenario.control.speed_mps, scenario.safety.sensor_timeout_s
    build = partial(Ranging, fitted, site.net, site.water, *limits)
    inputs = tuple(x for x in Ranging.INPUTS if x in _sensed(scenario, scenario.vehicle))
    return [Part("ranging", "ranging", build, inputs, (t.NET_POSE, t.HEALTH))]


def _hover(scenario: Scenario, wired: bool) -> list[Part]:
    estimator, law = scenario.control.chosen("estimator"), scenario.control.chosen("law")

    def observer(now: Scenario) -> EstimatorSetup:
        fitted, site, control = now.vehicle.sensors, now.site, now.control
        models = {k.topic.name: k.model(own, fitted, site) for k, own in in_use(fitted, site)}
        own, gains = control.settings_of(estimator), now.designed.observer if now.designed else None
        return EstimatorSetup(own, now.vehicle, site, control.rate_hz, models, gains)

    def controller(now: Scenario) -> HoverSetup:
        gains = {AXES.index(axis): now.gains(axis) for axis in now.vehicle.axes}
        own = LawSetup(now.control.settings_of(law), now.vehicle, now.control, gains)
        return HoverSetup(law, own, now.safety)

    reported = wired and any(
        t.MOTORS in devices.measured_topics(device) for device in scenario.devices.values()
    )
    heard = (
        *(t.MOTORS if reported and x == t.THRUST else x for x in estimator.inputs),
        *(() if estimator.needs_net else _sensed(scenario, scenario.vehicle)),
    )
    checked = (*heard, *_sensed(scenario, scenario.vehicle), t.MOTORS if reported else t.THRUST)
    known = t.HEALTH, t.OBSERVED, t.ESTIMATE

    def screened(setup: EstimatorSetup) -> Block:
        own, speed_mps = estimator.build(setup), scenario.control.speed_mps
        return Screen(own, heard, setup.vehicle, setup.site, speed_mps=speed_mps)

    told: tuple[str, ...] = t.ORDERS, t.OBSERVED, t.DRIVE, t.PILOT, t.ESTIMATE
    wanted = (t.WRENCH, t.REFERENCE, t.PROGRESS, t.HEALTH, *(topic.name for topic in law.topics))
    if t.ALTITUDE in _sensed(scenario, scenario.vehicle):
        told, wanted = (t.ALTITUDE, *told), (*wanted, t.BOTTOM)
    return [
        _part("observer", screened, observer, scenario, tuple(dict.fromkeys(checked)), known),
        _part("controller", Controller, controller, scenario, told, wanted),
    ]


def _flight(scenario: Scenario, vehicle: Vehicle, is_drone: bool) -> list[Part]:
    """For a vehicle on fins, a navigator and an autopilot stand in for observer and controller."""
    assert vehicle.autopilot is not None
    settings, control = vehicle.autopilot, scenario.control
    named: Callable[[str], str] = t.drone if is_drone else str
    known = named(t.OBSERVED), named(t.ESTIMATE)
    sensed = tuple(named(x) for x in Navigator.INPUTS if x in _sensed(scenario, vehicle))

    def screened() -> Block:
        navigator = Navigator(control.observer, vehicle, control.rate_hz, named)
        return Screen(navigator, sensed, vehicle, scenario.site, named)

    navigator = Part("observer", "observer", screened, sensed, (t.HEALTH, *known))
    autopilot = _part(
        "controller",
        Autopilot,
        lambda now: FlightSetup(vehicle, settings, now.mission.survey, now.safety, is_drone),
        scenario,
        (t.ORDERS, t.LEASE, *known),
        (named(t.FINS), named(t.REFERENCE), t.HEALTH, *(() if is_drone else (t.WRENCH,))),
    )
    if is_drone:
        navigator = replace(navigator, name="drone navigator", node="drone")
        autopilot = replace(autopilot, name="drone autopilot", node="drone")
    return [navigator, autopilot]


def _safety(scenario: Scenario, wired: bool) -> list[Part]:
    def driver(now: Scenario) -> DriverSetup:
        law = now.control.chosen("law")
        compensation = law.compensation(now.control.settings_of(law))
        timeout_s, mixer = now.safety.command_timeout_s, devices.mixer(now.devices, now.vehicle)
        return DriverSetup(now.vehicle, now.control, timeout_s, compensation, mixer)

    steered = {
        "autopilot": scenario.vehicle.autopilot,
        "drone autopilot": scenario.drone,
        DEEP: not scenario.drone and _ship(scenario),
    }
    movers = tuple(name for name, present in steered.items() if present)

    def supervisor(now: Scenario) -> SupervisorSetup:
        facts = now.vehicle, now.site.net, now.mission.waypoints, now.control.rate_hz
        driven = now.devices if wired else {}
        separate = devices.mixer(now.devices, now.vehicle) is None
        return SupervisorSetup(now.safety, *facts, driven, now.site.origin, movers, separate)

    driven = (t.LEASE, t.OBSERVED, t.WRENCH), (t.THRUST, t.DRIVE)
    watched = t.OBSERVED, t.ESTIMATE, t.REFERENCE, t.DRIVE, t.HEALTH, t.LEAK, t.BATTERY
    asked = t.JOY, t.OPERATOR, t.GOAL, t.REQUEST, t.CUE, t.PROGRESS
    said = t.ORDERS, t.LEASE, t.PILOT, t.STATUS, t.REPLY, t.MISSION
    return [
        _part(DRIVER_NODE, ThrusterDriver, driver, scenario, *driven),
        _part("supervisor", Supervisor, supervisor, scenario, watched + asked, said),
    ]


def _ship(scenario: Scenario) -> list[Part]:
    """With no law and no node, the ship of a vehicle that flies itself simply stays."""
    tether, point = scenario.tether, ControlledPoint.of(scenario.vehicle, scenario.tether)
    if tether is None or not (scenario.deep.controller != "none" or point.towed or tether.node):
        return []

    def setup(now: Scenario) -> ShipSetup:
        own = now.deep, now.ship, now.winch, now.safety, now.control.rate_hz, point
        law = now.designed.deep if now.designed else None
        rated_n = tether.cable.sections[-1].working_load_n
        return ShipSetup(*own, law, now.length_limits_m, rated_n)

    inputs = (t.ORDERS, t.LEASE, t.REFERENCE, t.SHIP_STATE, t.WINCH_STATE, t.FIX)
    outputs = (t.SHIP_COMMAND, t.WINCH_COMMAND, t.ADVICE, t.HEALTH)
    return [_part(DEEP, DeepController, setup, scenario, inputs, outputs)]


def _tether(scenario: Scenario, stack: list[Part]) -> list[Part]:
    tether, vehicle = scenario.tether, scenario.vehicle
    if not (tether and tether.is_estimated(vehicle.axes)):
        return []
    facts = scenario.winch, vehicle, scenario.site.water, scenario.length_limits_m
    build = partial(tethered.TetherEstimator, TetherSetup(tether, *facts))
    thrust = t.MOTORS if any(t.MOTORS in part.outputs for part in stack) else t.THRUST
    return [Part(tethered.NAME, tethered.NAME, build, (thrust, *tethered.INPUTS), tethered.OUTPUTS)]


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
    thrust, fins = (devices.felt(topic, fitted, emulated) for topic in (t.THRUST, t.FINS))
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
    sensed = [kind.topic.name for kind in Sensor.all()]
    outputs = (
        t.TRUTH,
        *(t.sea(x) if x in served else x for x in sensed),
        *(
            t.sea(x) if x in served else x
            for x, kind in ((t.LEAK, "leak"), (t.BATTERY, "low_battery"))
            if kind in broken
        ),
        *(_FROM_TETHER if scenario.tether else ()),
        *(t.drone(x) for x in sensed if scenario.drone),
    )
    inputs = (
        *(thrust, t.PING, t.TRAINER),
        *((t.SHIP_COMMAND, t.WINCH_COMMAND) if scenario.tether else ()),
        *((fins,) if scenario.vehicle.autopilot else ()),
        *((t.drone(t.FINS),) if scenario.drone else ()),
    )
    return [
        Part("plant", PLANT_NODE, plant, inputs, outputs),
        *emulators,
        Part("operator", PLANT_NODE, operator, (t.STATUS,), (t.CUE,)),
    ]
