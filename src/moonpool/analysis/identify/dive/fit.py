"""The most likely coefficients of a dive, by multiple shooting.

The unknowns are the parameters and the state at the start of each segment. Segments must join, and
the unknown loads are a random walk whose process noise is chosen by maximum likelihood. So waves
or a tether widen the uncertainties, and a vehicle that is unstable without its controller can be
fitted. The measurements are the raw ones: the observer's estimates hold the file's coefficients.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.identify.dive import model as at
from moonpool.analysis.identify.dive.channels import Channel
from moonpool.analysis.identify.dive.model import STATES, DiveModel, residual_of, segment_of
from moonpool.analysis.identify.dive.solver import Linear, Step, random_sigmas, solve, trust_in
from moonpool.analysis.robust import Array, robust_sigma, robust_weights

MOST_ROUNDS = 28
CORRELATION = 0.6
"""How far an unexplained force is taken to resemble what a parameter does. Assumed."""
SIGMA_FLOOR = 0.01
"""Added to each relative uncertainty, for the steps of the integration and of the regimes."""
DELAY_FLOOR_S = 0.005
WORST_BODY, WORST_THRUSTER = 0.5, 0.15
"""A value whose relative uncertainty is greater than this is held at the file's."""
_WELL_KNOWN = 0.15
_OTHER_EFFORT = 1 / 3
"""How far another dive's usual effort lies from this one's, as a share of it. Assumed."""
_REGIME_ROUNDS, _NOISE_ROUNDS = 10, 16
"""After these the regimes and the noise are fixed: each change is a jump, and would not settle."""
_FREE_ROUNDS = 3
"""The thrusters' constants wait for these, in which the track and the body come near."""
_OPEN_ROUNDS = 11
"""After these, if not before, what the dive does not show is held."""
_NUDGE = 1e-6
_MOST_GROWTH, _LOST = 30.0, 0.1
"""A segment in which a nudge grows more than this is tumbling, and its slopes mean little."""
_LOAD_NOISE = (1e-5, 0.1, 30.0)
"""The least, initial and greatest process noise of the loads per segment, in m/s² or rad/s²."""
_GROUPS = ([0, 1], [2], [3, 4], [5])
"""Axes that share one level of process noise."""


@dataclass(frozen=True)
class DiveFit:
    """`residuals` and `weights` have an array for each channel."""

    values: Array
    sigmas: Array
    """In all. Infinite for a parameter that was held at the file's value."""
    states: Array
    """At the start of each segment."""
    path: Array
    """Twelve states, at each step."""
    residuals: list[Array]
    weights: list[Array]
    settled: bool


def fit_dive(model: DiveModel, channels: list[Channel]) -> DiveFit:
    """Fit everything, hold at the file's value what that leaves uncertain, and fit the rest again.

    A value stays as uncertain as it was while the held ones were free.
    """
    search = _Search(model, channels)
    thrusters, body = np.zeros((2, len(search.values)), bool)
    thrusters[at.THRUSTERS] = body[at.MASS] = body[at.DRAG] = True
    unseen = np.zeros_like(body)
    unseen[at.MASS] = unseen[at.DRAG] = [not any(c.shows(i) for c in channels) for i in range(6)]
    search.run(_FREE_ROUNDS, unseen | thrusters)
    search.run(_OPEN_ROUNDS, unseen)
    sigmas = search.uncertainty()
    size = np.maximum(search.mean * search.values, 1)  # A wide deadband may be as much less sure.
    held = unseen | (body & (sigmas > WORST_BODY)) | (thrusters & (sigmas > WORST_THRUSTER * size))
    if not unseen[:3].any() and _flow_is_ideal(search.values, sigmas):
        # Turning then shows the three masses, and often more clearly than speeding up does.
        model.ideal_flow, held[at.COUPLING], held[:3], sigmas[:3] = True, True, False, 0.0
        search.values[:3] = np.log1p(search.values[at.COUPLING])
    search.run(MOST_ROUNDS, held)
    floor = np.where(body | thrusters, SIGMA_FLOOR, 0.0)
    floor[at.DELAY] = DELAY_FLOOR_S
    # Where thrust sags, a gentler or livelier dive would give other values.
    floor[body] += _OTHER_EFFORT * abs(search.values[at.SAG]) * model.thrusters.usual_effort
    sigmas = np.hypot(np.maximum(sigmas, search.uncertainty()), floor)
    return DiveFit(search.values, np.where(held, np.inf, sigmas), *search.found, search.settled)


def _flow_is_ideal(values: Array, sigmas: Array) -> bool:
    """Whether the masses that couple the axes are well known, and agree with the axes' own."""
    coupled, sigma = 1 + values[at.COUPLING], sigmas[at.COUPLING]
    if (sigma > _WELL_KNOWN * coupled).any():
        return False
    return bool((np.abs(np.log(coupled) - values[:3]) < 3 * np.hypot(sigmas[:3], sigma)).all())


class _Search:
    """Gauss-Newton steps, between which the process noise and the outliers' weights are updated."""

    def __init__(self, model: DiveModel, channels: list[Channel]) -> None:
        self._model, self._channels = model, channels
        self.mean, self._prior_sigma = model.prior()
        self.values, self.settled = self.mean.copy(), False
        self._states = np.zeros((STATES, model.segments))
        self._states[:12] = model.rough[:, : -1 : at.STEPS]
        self._trust: Array | None = None
        self._noise, self._round = np.full(6, _LOAD_NOISE[1]), 0

    def run(self, until_round: int, held: NDArray[np.bool_]) -> None:
        """Step until the values settle, or the count of all rounds reaches `until_round`."""
        self.values = np.where(held, self.mean, self.values)
        last, reach = np.zeros_like(self.values), 1.0
        while True:
            self._look(held)
            step = self._step
            if self.settled or self._round >= until_round:
                return
            # A step that turns back has overshot, so the next ones are shorter.
            turned = np.sum(step.values * last / np.diag(step.covariance)) < 0
            reach = min(max(reach * (0.6 if turned else 1.3), 0.2), 1.0)
            largest = max(np.abs(step.values[p]).max() for p in (at.MASS, at.DRAG, at.THRUSTERS))
            share, last = min(0.5 / max(largest, 1e-9), reach), step.values
            self._states = self._states + share * step.states
            self._restart(self._linear.trust.max(axis=1) < _LOST)
            self.values = np.where(held, self.mean, self.values + share * step.values)
            if 0 < self._round < _REGIME_ROUNDS:
                self._model.follow_regimes(self.found[1][6:9])
            self._round += 1

    def uncertainty(self) -> Array:
        """Each value's standard deviation: from noise, the model's form and the step not taken."""
        random = random_sigmas(self._linear, self._noise, self._step)
        guess = self._states, self.values
        form = _model_sigmas(self._model, self._linear, guess, self.found[1])
        return np.asarray(np.sqrt(random**2 + form**2 + self._step.values**2))

    def _restart(self, lost: NDArray[np.bool_]) -> None:
        """Put tumbling segments back on the rough track, since no slope would lead them there."""
        which = np.flatnonzero(lost)
        self._states[6:12, which] = self._model.rough[6:, which * at.STEPS]
        self._states[12:, which] = np.median(self._states[12:], axis=1, keepdims=True)

    def _look(self, held: NDArray[np.bool_]) -> None:
        prior = np.column_stack([np.eye(len(held)), self.mean - self.values])
        prior /= np.where(held, 1e-5, self._prior_sigma)[:, None]
        guess, noise = (self._states, self.values), self._noise
        self._linear, path, residuals, weights = _linearise(
            self._model, self._channels, guess, prior, self._trust
        )
        self.found = self._states, path, residuals, weights
        self._step, self._noise = _likeliest(self._linear, noise, 0 < self._round < _NOISE_ROUNDS)
        if self._round:
            self._trust = trust_in(self._linear, self._noise, self._step)
        small = np.maximum(0.3 * np.sqrt(np.diag(self._step.covariance)), 0.002)
        steady = self._round > _FREE_ROUNDS and (self._noise == noise).all()
        self.settled = bool(steady and (np.abs(self._step.values) < small).all())


def _linearise(
    model: DiveModel,
    channels: list[Channel],
    guess: tuple[Array, Array],
    prior: Array,
    trust: Array | None,
) -> tuple[Linear, Array, list[Array], list[Array]]:
    """Until the joins have a `trust`, few measurements and no joins are outliers."""
    states, values = guess
    size = STATES + len(values)
    nudges = _NUDGE * np.eye(size, size + 1, 1)
    starts = states[:, None] + nudges[:STATES, :, None]
    trials = values[:, None] + nudges[STATES:]
    path = model.integrate(starts, trials)
    growth = np.abs(path[-1, :, 1:] - path[-1, :, :1]).max(axis=(0, 1)) / _NUDGE
    tame = np.minimum(1.0, _MOST_GROWTH / growth) ** 2
    rows, segments, residuals, weights = [], [], [], []
    for channel in channels:
        residual = residual_of(channel, path, trials)
        sigma = channel.sigma * max(1.0, robust_sigma(residual[0] / channel.sigma))
        weight = robust_weights(residual[0] / sigma, 3.0 if trust is None else 1.0)
        root = weight**0.5 / sigma * tame[segment_of(channel)]
        rows.append(np.vstack([(residual[0] - residual[1:]) / _NUDGE, residual[0]]) * root)
        segments.append(segment_of(channel))
        residuals.append(residual[0])
        weights.append(weight)
    ends = np.concatenate([path[-1], starts[12:]])[..., :-1]
    gaps = states[:, None, 1:] - ends[:, :1]
    joins = np.concatenate([(ends[:, 1:] - ends[:, :1]) / _NUDGE, gaps], axis=1)
    measured = _products(np.hstack(rows).T, np.concatenate(segments), model.segments)
    trust = np.ones_like(gaps[:, 0].T) if trust is None else trust
    linear = Linear(measured, joins.transpose(2, 0, 1), trust * tame[:-1, None], prior.T @ prior)
    return linear, path[:-1, :, 0].transpose(1, 2, 0).reshape(12, -1), residuals, weights


def _model_sigmas(
    model: DiveModel, linear: Linear, guess: tuple[Array, Array], path: Array
) -> Array:
    """The error that the model's form may give each parameter, which no length of log removes.

    Force that the model does not explain may depend on the thrust or the motion, and then passes
    for a change in a parameter. The most that it can pass for is its size over that of the
    parameter's effect, on the axis where that effect is clearest.
    """
    states, values = guess
    count = len(values)
    trials = values[:, None] + _NUDGE * np.eye(count, count + 2, 2)
    loads = np.repeat(states[12:, None], count + 2, axis=1)
    loads[:, 1] = states[12:].mean(axis=1, keepdims=True)
    pushed = model.accelerations(path, loads, trials)[..., :-1]
    unexplained = pushed[:, 0] - pushed[:, 1] + linear.joins[:, 6:12, -1].T / at.SEGMENT_S
    effect = (pushed[:, 2:] - pushed[:, :1]) / _NUDGE
    weight = linear.trust[:, 6:12].T ** 2
    clearness = np.sum(weight[:, None] * effect**2, axis=2)
    clearness /= np.sum(weight * unexplained**2, axis=1)[:, None] + 1e-20
    return np.where(clearness.any(axis=0), CORRELATION / (clearness.max(axis=0) + 1e-12) ** 0.5, 0)


def _products(rows: Array, segment: Array, count: int) -> Array:
    order = np.argsort(segment, kind="stable")
    blocks = np.split(rows[order], np.searchsorted(segment[order], np.arange(1, count)))
    return np.array([block.T @ block for block in blocks])


def _likeliest(linear: Linear, load_noise: Array, search: bool) -> tuple[Step, Array]:
    """Try each group's process noise at a third and at three times, and keep the likeliest."""
    best = solve(linear, load_noise)
    for group in _GROUPS if search else ():
        for factor in (1 / 3, 3.0):
            trial = load_noise.copy()
            trial[group] *= factor
            if not _LOAD_NOISE[0] <= trial[group[0]] <= _LOAD_NOISE[2]:
                continue
            if (step := solve(linear, trial)).deviance < best.deviance - 2:
                best, load_noise = step, trial
                break
    return best, load_noise
