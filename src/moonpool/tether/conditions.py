"""What a caller can put on an end of a cable."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from moonpool.tether.mesh import Array


class Coupling(NamedTuple):
    """The tow point of a body that the caller integrates. All is in world axes.

    After the step, advance the body with the cable's mean force held constant at this point.
    """

    position_m: ArrayLike
    """At the start of the step."""
    velocity_mps: ArrayLike
    """At the start of the step."""
    acceleration_mps2: ArrayLike
    """The mean over the step that it would have without the cable's force."""
    mobility_per_kg: ArrayLike
    """3 by 3 and positive definite: the acceleration that a newton at this point adds."""


class Clamp(NamedTuple):
    """A termination that takes bending and twist, as it stands at the end of the step."""

    direction: ArrayLike
    """The way that the cable leaves the end, in world axes."""
    across: ArrayLike
    """Any other direction fixed in the termination. Its turning twists the cable."""


def mobility(inverse_mass: ArrayLike, rotation: ArrayLike, tow_point_m: ArrayLike) -> Array:
    """A rigid body's mobility at a tow point, in world axes.

    `inverse_mass` is the inverse of its 6 by 6 mass matrix, added mass included, in body axes;
    `rotation` takes body axes to world; `tow_point_m` is in body axes.
    """
    x, y, z = np.asarray(tow_point_m, dtype=float).tolist()
    lever = np.array([[1.0, 0, 0, 0, z, -y], [0, 1.0, 0, -z, 0, x], [0, 0, 1.0, y, -x, 0]])
    reach = np.asarray(rotation) @ lever
    return np.asarray(reach @ np.asarray(inverse_mass) @ reach.T)
