"""The names under which the default observer publishes what it has learnt, in `observed`."""

from moonpool.signals import AXES

FORCE = tuple(f"force_{way}_n" for way in ("east", "north", "up"))
MOMENT = tuple(f"moment_{axis}_nm" for axis in AXES[3:])
CURRENT = ("current_east_mps", "current_north_mps")
THRUSTERS = ("deadband_scale", "thruster_rate_scale", "startup_s", "delay_s")
GAIN = tuple(f"{axis}_gain_scale" for axis in AXES)
"""The acceleration that a force gives, over the vehicle file's."""
DRAG = tuple(f"{axis}_drag_scale" for axis in AXES)
ARM = ("surge_arm_m", "sway_arm_m")
"""How much higher than in the vehicle file the thrust acts."""
LEARNT = (*FORCE, *MOMENT, *CURRENT, "range_scale", *THRUSTERS, *GAIN, *DRAG, *ARM)
"""In the order of the states."""

AHEAD = tuple(
    f"{axis}_ahead_{unit}"
    for units in (("m", "rad"), ("mps", "rad_s"))
    for axis, unit in zip(AXES, [units[0]] * 3 + [units[1]] * 3, strict=True)
)
"""The changes of pose, and then of velocity, along the body's axes over the next `delay_s`."""
