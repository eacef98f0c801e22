"""The planner's estimate of the cable: an extended Kalman filter on Hover's link model."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from moonpool.config.deep import Links
from moonpool.control.ship.link_model import Chain, Nodes, swing_s, trail

Array = NDArray[np.float64]

STEPS_PER_SWING = 40
# Standard deviations, all assumed: at the start, and of the change in a second.
_SHAPE_M, _SHAPE_DRIFT_M = 1.0, 0.03
_FLOW_MPS = 0.01
_OFFSET_M, _OFFSET_DRIFT_M = 0.5, 0.005
_CURRENT_MPS, _CURRENT_DRIFT_MPS = 0.01, 3e-4
_LOG_DRAG, _LOG_DRAG_DRIFT = 0.25, 1e-3
_MOST_LOG_DRAG = math.log(4.0)
_NUDGE = 1e-3


class CableFilter:
    """The state is each node's position and flow, an offset of the fix, the current, and the
    logarithm of the drag over the model's. It starts as steady, in the current that explains the
    first fix.
    """

    def __init__(
        self,
        links: Links,
        period_s: float,
        ship_m: complex,
        ship_mps: complex,
        point_m: complex,
        noise_m: float,
    ) -> None:
        self._links, self._period_s, self._count = links, period_s, len(links.stiffness)
        self._steps = math.ceil(period_s * STEPS_PER_SWING / swing_s(links))
        per_flow, away = trail(links), point_m - ship_m
        trailing = away if abs(away) > 4 * noise_m else 0j
        flow = -trailing / math.sqrt(abs(trailing) * per_flow[-1]) if trailing else 0j
        shape = ship_m + trailing * per_flow / per_flow[-1]
        current = ship_mps - flow if trailing else 0j
        vectors = np.r_[shape, [flow] * self._count, (away - trailing) / 4, current]
        self._mean: Array = np.r_[vectors.real, vectors.imag, 0.0]
        start = self._spread(_SHAPE_M, _FLOW_MPS, _OFFSET_M * noise_m, _CURRENT_MPS, _LOG_DRAG)
        self._covariance = np.diag(start**2)
        drift = self._spread(
            _SHAPE_DRIFT_M, 0.0, _OFFSET_DRIFT_M, _CURRENT_DRIFT_MPS, _LOG_DRAG_DRIFT
        )
        self._drift = np.diag(drift**2 * period_s)
        self._seen = np.kron(np.eye(2), np.eye(len(vectors))[[self._count - 1, -2]].sum(axis=0))
        self._seen = np.pad(self._seen, ((0, 0), (0, 1)))
        self._moves: deque[complex] = deque([0j] * 32, maxlen=32)
        """How far the point moved in each period, newest first."""
        self._innovation_ratio = 1.0

    @property
    def drag_scale(self) -> float:
        """The drag, over the model's."""
        return math.exp(self._mean[-1])

    @property
    def point_m(self) -> complex:
        """Where the controlled point is."""
        return complex(*(self._seen @ self._mean))

    def parts(self) -> tuple[Nodes, Nodes, complex, complex]:
        """Positions and flows, as columns; the offset; and the current."""
        position, flow, offset, current = self._unpacked(self._mean[:, None])
        return position, flow, complex(offset[0]), complex(current[0])

    def advance(self, ship_m: complex, ship_mps: complex) -> None:
        """Pass a period in which the ship left `ship_m` at `ship_mps`."""
        size, before_m = len(self._mean), self.point_m
        cases = self._mean[:, None] + _NUDGE * np.eye(size, size + 1, 1)
        position, flow, offset, current = self._unpacked(cases)
        chain = Chain.of(self._links, self._period_s / self._steps, np.exp(cases[-1]))
        for step in range(self._steps):
            chain.step(position, flow, ship_m + ship_mps * step * chain.step_s, current)
        vectors = np.vstack([position, flow, offset, current])
        cases = np.vstack([vectors.real, vectors.imag, cases[-1]])
        self._mean = cases[:, 0]
        slope = (cases[:, 1:] - cases[:, :1]) / _NUDGE
        # Innovations that stay large mean that the sea changes faster than was assumed.
        drift = self._drift * min(max(self._innovation_ratio / 2, 1.0) ** 2, 1e3)
        self._covariance = slope @ self._covariance @ slope.T + drift
        self._moves.appendleft(self.point_m - before_m)

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        """Take a fix, carried forward by what the model has moved since."""
        since = np.clip(age_periods - np.arange(len(self._moves)), 0, 1) @ np.array(self._moves)
        error_m = fix_m + since - self.point_m
        error = np.array([error_m.real, error_m.imag])
        cross = self._covariance @ self._seen.T
        weight = np.linalg.inv(self._seen @ cross + noise_m**2 * np.eye(2))
        self._innovation_ratio += 0.15 * (
            float(error @ weight @ error) / 2 - self._innovation_ratio
        )
        self._mean = self._mean + cross @ weight @ error
        self._mean[-1] = np.clip(self._mean[-1], -_MOST_LOG_DRAG, _MOST_LOG_DRAG)
        covariance = self._covariance - cross @ weight @ cross.T
        self._covariance = (covariance + covariance.T) / 2

    def _spread(
        self, shape: float, flow: float, offset: float, current: float, drag: float
    ) -> Array:
        axis = [shape] * self._count + [flow] * self._count + [offset, current]
        return np.array([*axis, *axis, drag])

    def _unpacked(self, cases: Array) -> tuple[Nodes, Nodes, Nodes, Nodes]:
        east, north = np.split(cases[:-1], 2)
        vectors = east + 1j * north
        return vectors[: self._count], vectors[self._count : -2], vectors[-2], vectors[-1]
