"""A rough track from a dive's measurements, with no model of the vehicle."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from moonpool.analysis.identify.dive.log import DiveLog
from moonpool.analysis.robust import Array, robust_sigma, robust_weights

_ACCELERATION = (0.3, 1.0)
"""Root spectral density of white acceleration, in m and in rad. Assumed."""
_ESTIMATE_SIGMA, _SPEED_SIGMA_MPS = 0.02, 0.1
_Series = tuple[Array, Array, Array]
"""Times, values and standard deviations."""


def rough_track(log: DiveLog, time_s: Array) -> Array:
    """Position, unwrapped angles and six body velocities, at evenly spaced times.

    The observer's estimate stands in only for a coordinate that ranges alone measure.
    """
    ranged = any(channel.kind == "range" for channel in log.channels)
    found = {(c.kind, c.component): (c.time_s, c.value, c.sigma) for c in log.channels}

    def series(kind: str, i: int) -> _Series:
        own = log.estimates if ranged else log.estimates[:0]
        column = own[:, 1 + i + 3 * (kind == "angle")]
        at_s, value, sigma = found.get(
            (kind, i), (own[:, 0], column, np.full(len(own), _ESTIMATE_SIGMA))
        )
        return at_s, np.unwrap(value) if kind == "angle" else value, sigma

    angles = np.array([_smooth(time_s, series("angle", i), None, 1) for i in range(3)])
    turn, speed = Rotation.from_euler("xyz", angles.T), None
    if all(("velocity", i) in found for i in range(3)):
        body = [np.interp(time_s, *found["velocity", i][:2]) for i in range(3)]
        speed = turn.apply(np.transpose(body)).T
    position = np.array(
        [
            _smooth(time_s, series("position", i), None if speed is None else speed[i], 0)
            for i in range(3)
        ]
    )
    if not series("position", 2)[0].size:
        position[2] -= 1.0
    velocity = turn.apply(np.gradient(position, time_s, axis=1).T, inverse=True).T
    rates = (turn[:-1].inv() * turn[1:]).as_rotvec().T / np.diff(time_s)
    return np.vstack([position, angles, velocity, np.c_[rates, rates[:, -1]]])


def _smooth(time_s: Array, series: _Series, speed: Array | None, angular: int) -> Array:
    """A least-squares smoothing spline, which passes over outliers."""
    at_s, value, sigma = series if series[0].size else (time_s[:1], np.zeros(1), np.ones(1))
    count, dt = len(time_s), time_s[1] - time_s[0]
    slope = sparse.diags([-1 / dt, 1 / dt], [0, 1], (count - 1, count), "csr")
    bend = (slope[1:] - slope[:-1]) / (_ACCELERATION[angular] * dt**0.5)
    trust = 1e-2 if speed is None else _SPEED_SIGMA_MPS**-2
    normal = bend.T @ bend + trust * slope.T @ slope
    pull = np.zeros(count) if speed is None else trust * slope.T @ speed[:-1]
    nearest = np.clip(np.round(at_s / dt).astype(int), 0, count - 1)
    centre, weight = np.median(value), sigma**-2.0
    for _ in range(3):
        held = sparse.diags(np.bincount(nearest, weight, count) + 1e-9)
        path: Array = centre + spsolve(
            (normal + held).tocsc(), pull + np.bincount(nearest, weight * (value - centre), count)
        )
        off = (value - path[nearest]) / sigma
        weight = robust_weights(off, 2 * max(1.0, robust_sigma(off))) / sigma**2
    return path
