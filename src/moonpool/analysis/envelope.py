"""What a vehicle's thrusters can give, and what is lost with each of them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from moonpool.actuation.allocation import Allocator
from moonpool.actuation.mixing import MixedAllocator, Mixer
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Axis, Vehicle, layout
from moonpool.devices import component as devices
from moonpool.signals import AXES


@dataclass(frozen=True)
class Reach:
    """The most on one axis, with nothing on the other controlled ones. Both ways are positive."""

    forward: float
    backward: float
    speed: float
    """At which drag takes the lesser of the two."""


def envelope(vehicle: Vehicle, mixer: Mixer | None = None) -> dict[Axis, Reach]:
    """For each controlled axis. A board's mixer gives less than the thrusters could."""
    rows = layout(vehicle.thrusters)[[AXES.index(axis) for axis in vehicle.axes]]
    bounds = [(-model.reverse_n, model.forward_n) for model in vehicle.models]
    found = {}
    for i, axis in enumerate(vehicle.axes):
        others = np.vstack([np.delete(rows, i, axis=0), np.zeros(len(bounds))])
        forward, backward = (
            -float(linprog(-way * rows[i], A_eq=others, b_eq=others[:, 0] * 0, bounds=bounds).fun)
            for way in (1, -1)
        )
        row = AXES.index(axis)
        if mixer:
            allocate, alone = MixedAllocator(vehicle, (), mixer).allocate, np.eye(6)[row]
            forward *= allocate((forward * alone).tolist())[1][row]
            backward *= allocate((-backward * alone).tolist())[1][row]
        force = min(forward, backward)
        linear, quadratic = vehicle.body.linear_drag[row], vehicle.body.quadratic_drag[row]
        resistance = linear + math.sqrt(linear**2 + 4 * quadratic * force)
        found[axis] = Reach(forward, backward, 2 * force / resistance if resistance else math.inf)
    return found


def lost_without(scenario: Scenario, thruster: str) -> list[str]:
    """The axes that the allocation gives up when a thruster is declared dead."""
    vehicle, priorities = scenario.vehicle, scenario.control.priorities
    mixer = devices.mixer(scenario.devices, vehicle)
    allocator = (
        MixedAllocator(vehicle, priorities, mixer) if mixer else Allocator(vehicle, priorities)
    )
    allocator.use([name != thruster for name in vehicle.thruster_names])
    return [axis for axis in vehicle.axes if AXES.index(axis) not in allocator.rows]
