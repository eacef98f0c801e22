"""A Gaussian-sum filter (Alspach and Sorenson 1972) on the cable's nodes and `state`'s parameters.

Thrust, the hull's drag and the pull must balance. The pull is told from the drag by its moment
about the hull, by the tension at the top, and by how each answers a move: the hull at once and
along its own axes, the cable slowly and along its own length. Since drag is quadratic, one
extended Kalman filter can settle on a wrong current. So several start from different currents,
and those that fit badly are dropped.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from moonpool.estimation.tether import state as at
from moonpool.estimation.tether.balance import Balance
from moonpool.estimation.tether.cable import Cables
from moonpool.estimation.tether.intervals import Interval
from moonpool.estimation.tether.mesh import Array, Mesh, Mesher
from moonpool.estimation.tether.state import Prior, TetherSetup

GIVE_M = 1.0
"""Full thrust stretches the model by this more than the cable, whose ends are never known well
enough to give a taut cable's tension. Assumed."""
EVIDENCE = 0.5
"""The weight of one step in comparing the filters, as errors last several steps. Assumed."""
DROP_BELOW = 1e-3
"""A filter with less than this share of the best one's weight is dropped."""
START_S = 10.0
"""Measurements count for less during the first few of these, while the linearisation is poor."""
GATE = 3.0
"""An innovation of more standard deviations than this is put down to unexplained pull."""
SHAPE_ERROR = 0.015
"""The share of its length by which the model misplaces the cable in a known current. Assumed."""
THRUST_ERROR = 0.1
"""Every force is measured against thrust, which is known only to this share. Assumed."""
_PULL, _TOP = slice(0, 3), 3


@dataclass(frozen=True)
class TetherEstimate:
    """Vectors are in the world frame. Each sigma is a root mean square error."""

    nodes_m: Array
    tensions_n: Array
    arcs_m: Array
    sigma_middle_m: float
    grounded: Array
    """The probability that each node is on the bottom."""
    pull_n: Array
    sigma_pull_n: float
    """Of its size."""
    by_velocity: Array
    """How the pull's size grows with the tow point's velocity, over that in the interval."""
    free_pull_n: Array
    """What a free cable would give."""
    top_n: float
    sigma_top_n: float
    top_excess_n: float | None
    """How much more the tension cell reads than a free cable would give."""
    current_mps: Array
    """At the vehicle."""
    sigma_current_mps: float
    parameters: Array
    """Of the filter that gave the shape."""


class TetherFilter:
    """Starts with the cable in equilibrium. `step` raises `FloatingPointError` if it diverges."""

    def __init__(self, setup: TetherSetup, first: Interval) -> None:
        self._setup, self._full_n, self.prior = setup, setup.full_n, Prior(setup)
        self._balance = Balance(setup, self.prior)
        self.mesher = Mesher(setup.tether.cable, setup.water.density_kg_m3, GIVE_M / self._full_n)
        self._means, covariances, self._log_weights = self.prior.hypotheses()
        self._cables = Cables(setup.tether.seabed)
        current = partial(self.prior.current, self._means)
        self._cables.settle(self._mesh(first), first.end_m, first.top_m, current)
        # The covariance has the parameters first, and then every node but the top.
        size = at.SIZE + self._cables.nodes_m[0, :-1].size
        self._covariances = np.zeros((len(self._means), size, size))
        self._covariances[:, : at.SIZE, : at.SIZE] = covariances
        spread = self._derivatives(math.inf)[0]
        self._covariances = spread @ self._covariances @ spread.swapaxes(1, 2)
        self._top_excess_n = self.age_s = 0.0

    def step(self, interval: Interval, agility: float = 1.0) -> TetherEstimate:
        """Advance over an interval, and fuse it. `agility` scales how fast parameters wander."""
        dt, cables, means = interval.duration_s, self._cables, self._means
        self.age_s += dt
        self._wander(interval, agility)
        mesh, flow = self._mesh(interval), self.prior.current(means, cables.nodes_m[..., 2])
        cables.step(mesh, interval.end_m + means[:, at.END], interval.top_m, flow, dt)
        transition, by_state = self._derivatives(dt)
        loads = np.column_stack(
            [cables.forces_n[:, 0], np.linalg.norm(cables.forces_n[:, -1], axis=1)]
        )
        change = self._fuse(interval, loads, by_state)
        loads += (by_state @ change)[..., 0]
        variances = by_state @ self._covariances @ by_state.swapaxes(1, 2)
        change = (transition @ change)[..., 0]
        means += change[:, : at.SIZE]
        means[:, at.CABLE] = np.clip(means[:, at.CABLE], (-2, -0.5, -0.1), (2, 0.5, 0.1))
        moved = np.zeros_like(cables.nodes_m)
        moved[:, :-1] = change[:, at.SIZE :].reshape(len(means), -1, 3)
        cables.shift(moved)
        covariances = transition @ self._covariances @ transition.swapaxes(1, 2)
        self._covariances = 0.5 * (covariances + covariances.swapaxes(1, 2))
        if not math.isfinite(self._covariances.sum() + cables.nodes_m.sum() + loads.sum()):
            raise FloatingPointError("the tether filter diverged")
        estimate = self._combine(interval, mesh, loads, variances, by_state[:, _PULL, at.END])
        self._prune()
        return estimate

    def _mesh(self, interval: Interval) -> Mesh:
        return scaled(self.mesher(np.array([interval.length_m])), self._means)

    def _unexplained(self) -> Array:
        """The square of each filter's unexplained pull."""
        return np.asarray((self._means[:, at.UNEXPLAINED] ** 2).sum(axis=1))

    def _wander(self, interval: Interval, agility: float) -> None:
        means, covariances, dt = self._means, self._covariances, interval.duration_s
        covariances[:, : at.SIZE, : at.SIZE] += dt * agility**2 * self.prior.wander
        fade = math.exp(-dt / at.MEMORY_S)
        pull_n = np.linalg.norm(self._cables.forces_n[:, 0], axis=1)
        unexplained = means[:, at.UNEXPLAINED]
        lasting = 0.5 * unexplained[:, :, None] * unexplained[:, None]
        usual = (at.MODEL_ERROR * pull_n + 0.002 * self._full_n)[:, None, None] ** 2 * np.eye(3)
        for part, variance in (
            (at.END, interval.sigma_m**2 * np.eye(3)),
            (at.UNEXPLAINED, usual + lasting),
        ):
            means[:, part] *= fade
            covariances[:, part] *= fade
            covariances[:, :, part] *= fade
            covariances[:, part, part] += (1 - fade**2) * variance

    def _derivatives(self, dt: float) -> tuple[Array, Array]:
        """Of the new state, and of the pull and top tension, with respect to the old state."""
        cables, response = self._cables, self._cables.response()
        count, rows, _ = response.flow.shape
        layers = self.prior.layers(cables.nodes_m[..., 2]).swapaxes(1, 2)
        flat = response.flow.reshape(count, rows, -1, 3)[..., :2]
        result = np.zeros((count, rows, self._covariances.shape[1]))
        result[..., at.CURRENT] = (layers[:, None] @ flat).reshape(count, rows, -1)
        result[..., at.CABLE], result[..., at.END] = response.scales, response.end
        # To the drag, a node that started further on is a node in a faster current.
        result[..., at.SIZE :] = response.flow[..., :-3] / dt
        top = (
            cables.forces_n[:, -1:]
            / (np.linalg.norm(cables.forces_n[:, -1:], axis=2) + 1e-9)[..., None]
        )
        by_state = np.concatenate([result[:, :3], top @ result[:, -3:]], axis=1)
        by_state[:, _PULL, at.UNEXPLAINED] = np.eye(3)
        transition = np.zeros_like(self._covariances)
        transition[:, : at.SIZE, : at.SIZE] = np.eye(at.SIZE)
        transition[:, at.SIZE : at.SIZE + 3, at.END] = np.eye(3)
        transition[:, at.SIZE + 3 :] = result[:, 3:-3]
        return transition, by_state

    def _fuse(self, interval: Interval, loads: Array, by_state: Array) -> Array:
        """Update the covariances and weights, and give the corrections to the old state."""
        loads[:, _PULL] += self._means[:, at.UNEXPLAINED]
        innovation, rows, noise = self._balance(
            interval, self._means, loads[:, _PULL], by_state[:, _PULL]
        )
        noise *= 1 + 20 * math.exp(-self.age_s / START_S)
        if readings := interval.tensions_n:
            excess = np.mean(readings) - loads[:, _TOP] - self._means[:, at.CELL]
            row = by_state[:, _TOP:].copy()
            row[..., at.CELL] = 1.0
            scatter = max(float(np.var(readings)), self._setup.winch.noise_n**2) / len(readings)
            error = (0.02 * loads[:, _TOP]) ** 2 + self._unexplained()
            innovation, rows = np.column_stack([innovation, excess]), np.hstack([rows, row])
            noise = np.column_stack([noise, np.maximum(scatter + error, (excess / GATE) ** 2)])
            fade = -math.expm1(-interval.duration_s / 4.0)
            self._top_excess_n += fade * (excess[self._log_weights.argmax()] - self._top_excess_n)
        innovation, noise = innovation[..., None], noise[..., None] * np.eye(noise.shape[1])

        covariances = self._covariances
        expected = rows @ covariances @ rows.swapaxes(1, 2) + noise
        squared = (innovation * np.linalg.solve(expected, innovation)).sum(axis=(1, 2))
        # Student's t, so that one bad step cannot decide between the filters.
        surprise = 10 * np.log1p(squared / 6) + np.linalg.slogdet(expected)[1]
        surprise += 2 * np.log1p(self._unexplained() / (0.01 * self._full_n) ** 2)
        self._log_weights -= 0.5 * EVIDENCE * surprise
        force = innovation[:, :3]
        beyond = np.maximum(1 - (GATE**2 + 4) / np.maximum(squared, 1e-9), 0.0)[:, None, None]
        covariances[:, at.UNEXPLAINED, at.UNEXPLAINED] += beyond * force * force.swapaxes(1, 2)
        shared = rows @ covariances
        gain = np.linalg.solve(shared @ rows.swapaxes(1, 2) + noise, shared).swapaxes(1, 2)
        covariances -= gain @ shared
        return np.asarray(gain @ innovation)

    def _combine(
        self, interval: Interval, mesh: Mesh, loads: Array, variances: Array, stiffness: Array
    ) -> TetherEstimate:
        """The mean over the filters, whose disagreement adds to each uncertainty."""
        weights = np.exp(self._log_weights - self._log_weights.max())
        weights /= weights.sum()
        cables, covariances = self._cables, self._covariances
        # A mean of shapes is no cable, so the shape is the one nearest to the mean.
        off = cables.nodes_m - np.tensordot(weights, cables.nodes_m, 1)
        best = int((off**2).sum(axis=(1, 2)).argmin())

        def sigma(values: Array, own: Array, about: Array) -> float:
            apart = ((values - about) ** 2).reshape(len(weights), -1).sum(axis=1)
            return math.sqrt(max(float(weights @ (own + apart)), 0.0))

        mean = weights @ loads
        sizes = np.linalg.norm(loads[:, _PULL], axis=1)
        way = loads[:, _PULL] / (sizes[:, None] + 1e-9)
        along = np.einsum("ki,kij,kj->k", way, variances[:, _PULL, _PULL], way)
        along += (THRUST_ERROR * sizes) ** 2
        node = int(np.abs(mesh.arcs_m[0] - 0.5 * interval.length_m).argmin())
        middle = slice(at.SIZE + 3 * node, at.SIZE + 3 * node + 3)
        place = covariances[:, middle, middle].trace(axis1=1, axis2=2)
        place += (SHAPE_ERROR * interval.length_m) ** 2
        to_flow = self.prior.to_current(interval.end_m[2])
        flows = self._means[:, at.CURRENT] @ to_flow.T
        flow = (to_flow @ covariances[:, at.CURRENT, at.CURRENT] @ to_flow.T).trace(
            axis1=1, axis2=2
        )
        top_n, top = self._top(interval, float(mean[_TOP]), float(weights @ self._unexplained()))
        return TetherEstimate(
            cables.nodes_m[best].copy(),
            cables.tensions_n[best].copy(),
            mesh.arcs_m[0],
            sigma(cables.nodes_m[:, node], place, cables.nodes_m[best, node]),
            weights @ cables.grounded,
            mean[_PULL],
            sigma(sizes, along, np.linalg.norm(mean[None, _PULL], axis=1)),
            interval.duration_s * np.einsum("k,ki,kij->j", weights, way, stiffness),
            mean[_PULL] - weights @ self._means[:, at.UNEXPLAINED],
            top_n,
            sigma(loads[:, _TOP], variances[:, _TOP, _TOP] + top, mean[_TOP]),
            self._top_excess_n if interval.tensions_n else None,
            weights @ flows,
            sigma(flows, flow, weights @ flows),
            self._means[best].copy(),
        )

    def _top(self, interval: Interval, model_n: float, doubt: float) -> tuple[float, float]:
        """The top's tension and added variance: as the model fits worse, the cell counts more."""
        if not (readings := interval.tensions_n):
            return max(model_n, 0.0), doubt + (THRUST_ERROR * model_n) ** 2
        noise = self._setup.winch.noise_n**2
        swing = max(float(np.var(readings)) - 4 * noise, 0.0)
        noise /= len(readings)
        doubt += max(self._top_excess_n**2 - 4 * noise, 0.0)
        share = doubt / (doubt + noise + 1e-12)
        return max(model_n + share * self._top_excess_n, 0.0), swing + share * noise

    def _prune(self) -> None:
        """Drop the unlikely filters, and those that have come to agree with the best."""
        self._log_weights -= self._log_weights.max()
        best, means = int(self._log_weights.argmax()), self._means[:, at.CURRENT]
        spread = self._covariances[best, at.CURRENT, at.CURRENT].trace()
        same = ((means - means[best]) ** 2).sum(axis=1) < 0.25 * spread
        self._log_weights[best] = np.logaddexp.reduce(self._log_weights[same])
        same[best] = False
        kept = (self._log_weights > math.log(DROP_BELOW)) & ~same
        self._means, self._covariances = self._means[kept], self._covariances[kept]
        self._log_weights = self._log_weights[kept]
        self._cables.keep(kept)


def scaled(mesh: Mesh, means: Array) -> Mesh:
    """A mesh with the drag, weight and length of each row of `means`."""
    drag = np.exp(means[:, at.DRAG, None])
    return mesh._replace(
        rest_m=mesh.rest_m * (1 + means[:, at.LENGTH, None]),
        normal_drag=drag * mesh.normal_drag,
        tangential_drag=drag * mesh.tangential_drag,
        point_drag=drag * mesh.point_drag,
        weight_n=mesh.weight_n + means[:, at.WEIGHT, None] * mesh.dry_weight_n,
    )
