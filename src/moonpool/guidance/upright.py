"""Limits that keep a vehicle upright in a roll or a pitch that its thrusters cannot drive.

Thrust that does not act through the centre of gravity tilts it, and so does the Munk moment of
moving while tilted (Fossen 2011). Only the righting moment of its buoyancy opposes them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from moonpool.config.vehicle import Vehicle, layout
from moonpool.estimation import learnt
from moonpool.frames import GRAVITY_MPS2, clip
from moonpool.physics.body import Hydrodynamics
from moonpool.signals import AXES

# All assumed.
CRUISING, AT_MOST = 0.4, 0.6
"""The tilt that the reference may cause, and that thrust may, as shares of `max_tilt_deg`."""
ACCELERATING = 0.2
"""The share of the righting moment that is kept for a change of speed."""


@dataclass(frozen=True)
class Upright:
    """Infinite where nothing is limited."""

    speed_mps: float = math.inf
    """Through the water."""
    acceleration_mps2: float = math.inf
    force_n: tuple[float, float] = (math.inf, math.inf)
    """In surge and sway."""


def upright(vehicle: Vehicle, max_tilt_deg: float) -> Upright:
    """A vehicle whose file gives it no righting moment has no limits that can be known."""
    body, rows = vehicle.body, [AXES.index(axis) for axis in vehicle.axes]
    righting = (body.mass_kg * GRAVITY_MPS2 + body.net_buoyancy_n) * body.buoyancy_centre_m[2]
    free = [tilt for tilt in (3, 4) if tilt not in rows]
    if righting <= 0 or not rows or not free:
        return Upright()
    thrusters = layout(vehicle.thrusters)
    coupling = np.abs(thrusters @ np.linalg.pinv(thrusters[rows]))
    mass, drag = Hydrodynamics(body).translation
    speed, acceleration, force = math.inf, math.inf, [math.inf] * 3
    for row in (row for row in rows if row < 3):
        arm_m, linear = (
            float(np.hypot.reduce(coupling[free, rows.index(row)])),
            body.linear_drag[row],
        )
        munk = max(mass[2] - mass[row], 0.0) if 4 - row in free else 0.0
        speeds = []
        for share, spare in ((CRUISING, ACCELERATING), (AT_MOST, 0.0)):
            tilt = math.radians(share * min(max_tilt_deg, 75.0))
            moment = (1 - spare) * righting * math.sin(tilt)
            a, b = arm_m * drag[row] + munk * math.sin(2 * tilt) / 2, arm_m * linear
            root = b + math.sqrt(b**2 + 4 * a * moment)  # of a u² + b u = moment
            speeds.append(2 * moment / root if root > 1e-9 else math.inf)
            if spare and arm_m > 1e-9:
                kept = spare * righting * math.sin(tilt)
                acceleration = min(acceleration, kept / (arm_m * mass[row]))
        speed = min(speed, speeds[0])
        if speeds[1] < math.inf and (linear or drag[row]):
            force[row] = (linear + drag[row] * speeds[1]) * speeds[1]
    return Upright(speed, acceleration, (force[0], force[1]))


def felt_current(hull: Hydrodynamics, observed: Mapping[str, float]) -> complex:
    """The estimated current, as east + i north, less what the estimated force cancels of its drag.

    At low speed a current and a force against it look like still water, so the observer can find
    both where there is neither. The vehicle would then creep against a current that is not there.
    """
    current, force = (
        complex(observed.get(names[0], 0.0), observed.get(names[1], 0.0))
        for names in (learnt.CURRENT, learnt.FORCE)
    )
    speed, quadratic = abs(current), hull.translation[1]
    power = sum(
        observed.get(learnt.DRAG[i], 1.0) * (hull.linear[i] + quadratic[i] * speed) * speed**2 / 2
        for i in (0, 1)
    )
    against = -(force * current.conjugate()).real
    return current * clip(1 - against / power, 0.0, 1.0) if power > 0 else current
