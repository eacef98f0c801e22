"""How much faster than real time ROPOS's tether runs, coupled to a six-axis vehicle.

The tether has 187 elements, with bending, and with torsion between its clamps. The vehicle's values
are assumed. It works its way back and forth while the ship heaves and moves 50 m.
"""

import time

from moonpool.config.loading import read_scenario
from moonpool.plant.tethered.motion import TetheredMotion
from moonpool.signals import Thrust, to_ns

DURATION_S = 300
VEHICLE = {
    "name": "a work-class ROV",
    "body": {
        "mass_kg": 2700,
        "inertia_kg_m2": [1200, 2100, 2100],
        "added_mass": [1400, 2200, 2700, 600, 1000, 1000],
        "quadratic_drag": [1200, 1900, 2200, 1500, 2500, 2500],
        "buoyancy_centre_m": [0, 0, 0.3],
    },
    "tow_point": {"position_m": [-0.5, 0, 0.8], "clamp": [0, 0, 1]},
    "thruster_models": {"main": {"forward_n": 2000, "reverse_n": 2000, "rate": 0.1}},
    "thrusters": [
        {"name": "ahead", "model": "main", "position_m": [0, 0, 0], "direction": [1, 0, 0]},
        {"name": "turn", "model": "main", "position_m": [1, 0, 0], "direction": [0, 1, 0]},
    ],
    "axes": ["surge"],
}


def times_real_time(rate_hz, heave_m):
    settings = {
        "vehicle": VEHICLE,
        "tether.cable": "ropos",
        "plant.start": {"east_m": 150, "depth_m": 2100},
        "plant.current_mps": [-0.2, 0, 0],
        "plant.ship.heave": [{"amplitude_m": heave_m, "rad_s": 0.8}],
    }
    rig = TetheredMotion(read_scenario(None, settings))
    rig.advance(to_ns(1.0))
    rig.ship.steer(30, 40)
    began_s = time.process_time()
    for tick in range(rate_hz, (DURATION_S + 1) * rate_hz):
        throttles = (0.3, 0.02) if tick // (30 * rate_hz) % 2 else (0.1, -0.02)
        rig.command(Thrust(0, ("ahead", "turn"), (0, 0), throttles), to_ns(tick / rate_hz))
        rig.advance(to_ns((tick + 1) / rate_hz))
    return DURATION_S / (time.process_time() - began_s), len(rig.cable.tensions_n)


if __name__ == "__main__":
    for rate_hz, heave_m in ((4, 0), (4, 1), (10, 0), (10, 1)):
        ratio, elements = times_real_time(rate_hz, heave_m)
        print(
            f"{elements} elements, commands at {rate_hz:2} Hz, heave of {heave_m} m: "
            f"{ratio:.0f} times real time"
        )
