"""The check that every measurement passes before it is used."""

from moonpool.frames import is_rotation
from moonpool.signals import Attitude, Depth, Fix, Numbers, Velocity

BEYOND_ANY_SEA = 1e8
CLOCK_ERROR_NS = 250_000_000
"""A stamp further in the future than this is a wrong clock."""


def is_valid(signal: Attitude | Depth | Fix | Velocity) -> bool:
    """Whether its numbers are finite and can be what they claim to be."""
    values: Numbers
    if isinstance(signal, Depth):
        values, variances = (signal.z_m,), [0.0]
    elif isinstance(signal, Fix):
        values, variances = signal.position_m, list(signal.covariance[::4])
    elif isinstance(signal, Velocity):
        values, variances = signal.velocity_mps, list(signal.variance)
    else:
        values, variances = signal.orientation, list(signal.variance)
        if not is_rotation(values):
            return False
    return all(abs(v) < BEYOND_ANY_SEA for v in values) and all(v >= 0 for v in variances)
