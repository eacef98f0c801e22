"""Reduced models of a cable, fitted to a trial or a logged track (Hover 1989, chapters 5 and 6)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage, optimize, signal

from moonpool.analysis.identify.findings import significant
from moonpool.analysis.robust import Array
from moonpool.config.deep import DelayModel, Links
from moonpool.control.ship.link_model import Chain, Nodes

CUTOFF_RAD_S = 0.06
"""The ship's bandwidth (Hover 1989, 6.1)."""
LINKS = 4
_DIFFERENCE_STEP = 1e-4
_RANGE = math.log(300.0)
"""A parameter stays within this factor of its first guess."""
DEAD_TIME, NONLINEAR_EIGHTH = "second order plus dead time", "nonlinear eighth order"


@dataclass(frozen=True)
class Run:
    """The ship and the controlled point at even steps, each from its own start, at rest."""

    step_s: float
    ship_m: Nodes
    point_m: Nodes
    scored: slice
    """The samples over which errors are scored. A model always runs from the first sample."""
    smoothing_s: float = 0.0
    """The Gaussian smoothing of velocity errors. It is set for logs, whose tracks are noisy."""

    @property
    def time_s(self) -> Array:
        return self.step_s * np.arange(len(self.ship_m), dtype=float)

    def velocity_error(self, point_m: Nodes) -> Nodes:
        error = np.gradient(point_m - self.point_m[:, None], self.step_s, axis=0)
        if self.smoothing_s:
            error = ndimage.gaussian_filter1d(error, self.smoothing_s / self.step_s, axis=0)
        return np.asarray(error[self.scored])

    def position_error(self, point_m: Nodes) -> Nodes:
        """The position error, less its mean for a log, which does not start at rest."""
        error = (point_m - self.point_m[:, None])[self.scored]
        return np.asarray(error - error.mean(axis=0) if self.smoothing_s else error)

    def errors(self, point_m: Nodes) -> tuple[float, float]:
        """The RMS velocity error and the RMS position error."""
        return _rms(self.velocity_error(point_m)), _rms(self.position_error(point_m))

    @property
    def rms_speed_mps(self) -> float:
        """The velocity error of a model that never moves."""
        return self.errors(np.zeros((len(self.point_m), 1)))[0]

    def delayed(self, track_m: Nodes, delays_s: Array) -> Nodes:
        """The track delayed, with a column for each delay."""
        return np.asarray(np.interp(self.time_s[:, None] - delays_s, self.time_s, track_m))


Simulate = Callable[[Run, Array], Nodes]
"""The point's track for each column of parameters."""


@dataclass(frozen=True)
class Fitted:
    simulate: Simulate
    values: Array
    sigmas: Array

    def track(self, run: Run) -> Nodes:
        """The model's track of the controlled point, as one column."""
        return self.simulate(run, self.values[:, None])

    def errors(self, run: Run) -> tuple[float, float]:
        return run.errors(self.track(run))


def hover_input(duration_s: float, step_s: float, speed_mps: float, seed: int) -> Array:
    """A ship's track after Hover (1989, 6.1): random velocities, biased in stretches, filtered."""
    random, count = np.random.default_rng(seed), round(duration_s / step_s) + 1
    numerator, denominator = signal.butter(2, CUTOFF_RAD_S * step_s / math.pi)
    noise = random.normal(size=count)
    noise /= signal.lfilter(numerator, denominator, noise).std()
    biases = random.permutation([-3.0, -1.5, 0.0, 0.0, 1.5, 3.0])  # assumed: he gives none
    velocity = signal.lfilter(numerator, denominator, noise + biases[np.arange(count) * 6 // count])
    velocity *= speed_mps / abs(velocity).max()
    return np.asarray(np.r_[0.0, np.cumsum(velocity[:-1]) * step_s])


def fit(simulate: Simulate, run: Run, guess: list[float], on_position: bool = False) -> Fitted:
    """Least squares on the logarithms of the parameters, of the error in velocity or position."""

    def residuals(logs: Array) -> Array:
        track = simulate(run, np.exp(logs))
        error = run.position_error(track) if on_position else run.velocity_error(track)
        return np.vstack([error.real, error.imag]) if np.iscomplexobj(error) else error

    def jacobian(logs: Array) -> Array:
        cases = residuals(logs[:, None] + _DIFFERENCE_STEP * np.eye(len(logs), len(logs) + 1, 1))
        return np.asarray((cases[:, 1:] - cases[:, :1]) / _DIFFERENCE_STEP)

    start = np.log(guess)
    best = optimize.least_squares(
        lambda logs: residuals(logs[:, None])[:, 0],
        start,
        jacobian,
        bounds=(start - _RANGE, start + _RANGE),
        ftol=1e-3,
        max_nfev=25,
    )
    # Neighbouring residuals are alike: count one independent sample for each change of sign.
    independent = max(np.count_nonzero(np.diff(np.sign(best.fun))), 1)
    variance = np.linalg.pinv(best.jac.T @ best.jac).diagonal() * 2 * best.cost / independent
    return Fitted(simulate, np.exp(best.x), np.exp(best.x) * np.sqrt(abs(variance)))


def dead_time(run: Run, values: Array, lag_s: float) -> Nodes:
    """Prabhakar (2005), 5.12, from the set-point that gave the ship its track: a, b and θ."""
    command = run.ship_m[:-1] + np.diff(run.ship_m) / -math.expm1(-run.step_s / max(lag_s, 1e-9))
    tracks = []
    for second, first, delay_s in values.T:
        b, a, _ = signal.cont2discrete(([1.0], [second, first, 1.0]), run.step_s)
        prompt = signal.lfilter(b[0], a, np.r_[command, 0.0])
        tracks.append(run.delayed(prompt, np.array([delay_s])))
    return np.hstack(tracks)


def one_link(run: Run, values: Array, linear: bool = False) -> Nodes:
    """Hover's 6.1, 6.2 and 6.6, over α: delay, drag and, if there is a third value, mass."""
    delays_s, drag, *mass = values[:, None]
    drags = (0.0, drag) if linear else (drag, 0.0)
    chain = Chain(run.step_s, [[1.0]], mass[0] if mass else 0.0, *drags)
    return _follow(chain, run.delayed(run.ship_m, delays_s[0]), (1, values.shape[1]))


def four_links(run: Run, values: Array, taper: float | None, linear: bool = False) -> Nodes:
    """Hover's 6.4 and 6.7: the drags of a node and of the end, then perhaps their masses.

    `taper` is the top link's stiffness over the lowest's. If None, it is the last value.
    """
    if taper is None:
        values, tapers = values[:-1], values[-1]
    else:
        tapers = np.array([taper])
    rows = [0] * (LINKS - 1) + [1]
    drag, mass = values[rows], values[2:][rows] if len(values) > 2 else 0.0
    drags = (0.0, drag) if linear else (drag, 0.0)
    chain = Chain(run.step_s, np.linspace(tapers, 1.0, LINKS), mass, *drags)
    return _follow(chain, run.ship_m, drag.shape)


def fit_all(run: Run, lag_s: float, taper: float | None) -> dict[str, Fitted]:
    """Fit every model form, by name. Each fit starts from the result of a simpler form."""
    speed = _rms(np.diff(run.ship_m)) / run.step_s
    behind_s = max(_rms((run.ship_m - run.point_m)[run.scored]) / speed, run.step_s)
    massless = fit(one_link, run, [0.1 * behind_s, behind_s / speed])
    delay_s, drag = massless.values
    delay_s = max(delay_s, 0.02 * behind_s)
    mass = delay_s**2
    free = [2.0] if taper is None else []
    links = partial(four_links, taper=taper)
    fourth = fit(links, run, [drag / 4, drag / 8, *free])
    drags, masses, free = fourth.values[:2], [mass / 16] * 2, list(fourth.values[2:])
    drags = np.maximum(drags, drag / 30)
    return {
        DEAD_TIME: fit_dead_time(run, lag_s),
        "linear second order": fit(
            partial(one_link, linear=True), run, [delay_s, drag * speed, mass]
        ),
        "nonlinear second order": fit(one_link, run, [delay_s, drag, mass]),
        "massless first order": massless,
        "linear eighth order": fit(
            partial(links, linear=True), run, [*drags * speed, *masses, *free]
        ),
        NONLINEAR_EIGHTH: fit(links, run, [*drags, *masses, *free]),
        "massless fourth order": fourth,
    }


def fit_dead_time(run: Run, lag_s: float) -> Fitted:
    """Fit `dead_time` to position, since that is what Dahlin's controller acts on."""
    simulate = partial(dead_time, lag_s=lag_s)
    scales = np.geomspace(run.step_s, run.time_s[-1] / 2, 16)
    guesses = np.array([scales**2 / 6, scales, scales / 8])
    best = np.argmin((abs(run.position_error(simulate(run, guesses))) ** 2).sum(axis=0))
    return fit(simulate, run, list(guesses[:, best]), on_position=True)


def delay_model(fitted: Fitted) -> DelayModel:
    """The settings from a fit of `dead_time`."""
    second, first, delay_s = map(significant, fitted.values)
    return DelayModel(second_order_s2=second, first_order_s=first, delay_s=delay_s)


def link_model(fitted: Fitted, taper: float | None) -> Links:
    """The settings from a fit of `four_links` with mass."""
    node_drag, end_drag, node_mass, end_mass = map(significant, fitted.values[:4])
    return Links(
        stiffness=tuple(map(significant, np.linspace(taper or fitted.values[4], 1.0, LINKS))),
        node_mass_s2=node_mass,
        node_drag_s2_per_m=node_drag,
        end_mass_s2=end_mass,
        end_drag_s2_per_m=end_drag,
    )


def _follow(chain: Chain, ship_m: Nodes, shape: tuple[int, ...]) -> Nodes:
    position, flow = np.zeros((2, *shape), dtype=ship_m.dtype)
    ends = np.empty((len(ship_m), shape[1]), dtype=ship_m.dtype)
    for step, ship in enumerate(ship_m):
        ends[step] = position[-1]
        chain.step(position, flow, ship)
    return ends


def _rms(values: Nodes) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
