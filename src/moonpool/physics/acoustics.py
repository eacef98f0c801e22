"""What a range measures. Every fix, filter and smoother uses this one model."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moonpool.signals import Vector

_NEAREST_M = 1e-9


def predict_range(
    head_m: Sequence[float], beacon_m: Sequence[float], scale: float = 1.0
) -> tuple[float, Vector]:
    """The range that would be reported, and its gradient in the head's position.

    Sound travels straight. `scale` is the assumed sound speed over the true one.
    """
    x, y, z = head_m[0] - beacon_m[0], head_m[1] - beacon_m[1], head_m[2] - beacon_m[2]
    distance = max(math.hypot(x, y, z), _NEAREST_M)
    slope = scale / distance
    return scale * distance, (slope * x, slope * y, slope * z)


def predict_ranges(
    heads_m: ArrayLike, beacons_m: ArrayLike, scale: float = 1.0
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """`predict_range` for many rows at once."""
    offsets = np.subtract(heads_m, beacons_m, dtype=np.float64)
    distances = np.maximum(np.sqrt((offsets * offsets).sum(axis=-1)), _NEAREST_M)
    return scale * distances, offsets * (scale / distances)[..., None]
