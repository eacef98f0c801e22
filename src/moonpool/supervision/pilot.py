"""A joystick to a demand on each axis."""

import math

from moonpool.config.safety import Pilot
from moonpool.signals import AXES, NO_WRENCH, Joystick, Numbers


def deflections(joystick: Joystick, settings: Pilot) -> Numbers:
    """Each axis from -1 to 1 beyond the dead zone, whether or not the dead-man button is held."""
    demand = list(NO_WRENCH)
    for axis, stick in settings.sticks.items():
        value = joystick.axes[stick.index] if stick.index < len(joystick.axes) else 0.0
        if settings.dead_zone < abs(value) < math.inf:
            travel = min((abs(value) - settings.dead_zone) / (1 - settings.dead_zone), 1.0)
            demand[AXES.index(axis)] = math.copysign(travel, -value if stick.reverse else value)
    return tuple(demand)


def demand(joystick: Joystick, settings: Pilot) -> Numbers:
    """The deflections while the dead-man button is held, and otherwise nothing."""
    button = settings.dead_man_button
    held = button is None or (button < len(joystick.buttons) and joystick.buttons[button])
    return deflections(joystick, settings) if held else NO_WRENCH
