"""Vehicles whose numbers are simple enough to work with by hand."""

from moonpool.config.vehicle import Vehicle

QUICK = {"forward_n": 50, "reverse_n": 40, "rate": 1e6}
"""A thruster with no lag to speak of."""
UP, AHEAD, PORT = (0, 0, 1), (1, 0, 0), (0, 1, 0)
CENTRE = (0, 0, 0)


def made_up(axes, thrusters, model=None, sensors=None, **body):
    """`thrusters` are places and directions, and are named a, b, c and so on."""
    plain = {"mass_kg": 10, "inertia_kg_m2": [2] * 3, "added_mass": [0] * 6}
    return Vehicle.model_validate(
        {
            "name": "made up",
            "body": plain | {"quadratic_drag": [0] * 6} | body,
            "thruster_models": {"only": QUICK | (model or {})},
            "thrusters": [
                {"name": name, "model": "only", "position_m": place, "direction": direction}
                for name, (place, direction) in zip("abcdefgh", thrusters, strict=False)
            ],
            "axes": axes.split(),
            "sensors": sensors or {},
        }
    )
