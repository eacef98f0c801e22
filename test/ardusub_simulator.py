"""A vehicle that moves as ArduSub's simulator does, from the constants in SIM_Submarine.cpp.

Beside the shipped BlueROV2 it has no added mass and no lag, and longer lever arms.
"""

import math

from moonpool.config.loading import changed
from moonpool.plant.motion import Motion


def _thruster(full_n):
    rising = [0.0625, 0.065, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1]
    half = [[throttle, full_n * throttle**2 * (throttle > 0.0625)] for throttle in rising]
    curve = [[-throttle, -force] for throttle, force in half[::-1]] + half
    return {"forward_n": full_n, "reverse_n": full_n, "rate": 300, "curve": curve}


def simulator_motion(scenario):
    """For a plant, in place of the motion of the scenario's own vehicle."""
    thrusters = []
    for i, thruster in enumerate(scenario.vehicle.thrusters):
        model, arm_m = ("level", 0.125) if i < 4 else ("lift", 0.25)
        place = [math.copysign(arm_m, x) if x else 0 for x in thruster.position_m[:2]]
        thrusters.append(thruster.model_dump() | {"model": model, "position_m": [*place, 0]})
    body = {
        **{"mass_kg": 10.5, "inertia_kg_m2": [0.268] * 3, "added_mass": [0] * 6},
        **{"linear_drag": [0] * 6, "quadratic_drag": [48, 62, 69, 7.1, 7.1, 7.1]},
        **{"net_buoyancy_n": 0.63, "buoyancy_centre_m": [0, 0, 0.058]},
    }
    models = {"level": _thruster(51.48 * math.sqrt(2)), "lift": _thruster(51.48)}
    vehicle = {"body": body, "thruster_models": models, "thrusters": thrusters}
    return Motion(changed(scenario, {"vehicle": vehicle}))
