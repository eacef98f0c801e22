"""Motion against thrust: names a thruster that runs backwards, or does not follow its command.

Each hypothesis predicts the force on every axis over the last few seconds, and is scored by its
likelihood. Accelerations come from positions by modulating functions (Shinbrot 1957), which need
no derivative of noise. Each axis has a free gain, and a few delays and drags are tried, so a wrong
model favours no hypothesis. A steady force is taken out, so a current or a tether is not blamed.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from moonpool.config.vehicle import Vehicle
from moonpool.estimation.state import Array
from moonpool.frames import GRAVITY_MPS2
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import Propulsion, authority
from moonpool.signals import AXES, Numbers

# All assumed.
_CELLS, _KERNEL, _STRIDE = 60, 13, 2
_CELL_S = 0.1
"""For a vehicle of `_SMALL_KG`. A heavier one is slower, by the fourth root of its mass."""
_SMALL_KG = 13.5
_DELAYS_S, _GAINS = (0.0, 0.15, 0.3, 0.45), (0.15, 2.0)
_SCALES = (0.2, 1.0)
"""Of the drag, and of the righting moment."""
_INDEPENDENT = 14
"""About how many independent values a window holds on each axis, at a whiteness of 1."""
_WHITENESS = (0.1, 1.5)
_FLOOR = 0.002
"""Of full thrust: what no model explains."""
_LEVERED = {3: 1, 4: 0}
"""The force that tilts the body about each axis. Its lever is seldom known, so it is left out."""
_TURN_RAD = 0.05
"""A heading that spreads by less than this over a window counts as steady."""
_CLEARLY = 3.0
_SIGNS = (-1.0, 0.0, 0.7)
"""What a reversed thruster, a stuck one and a weak one gives of a change in its command. A weak one
counts as sound: so seems one that is slow to start, or that draws on another's wash."""
_STALE, _FEWEST = 8, 4
"""The age in cells at which an axis is left out, and the fewest values that are worth a score."""
_TINY = 1e-12


@dataclass(frozen=True)
class Suspicion:
    """The thruster that is likeliest to be at fault."""

    thruster: str
    score: float
    """The logarithm of that fault's likelihood over that of sound or weak thrusters."""
    reversed: bool
    """Whether it is clearly likelier to run backwards than to be stuck."""
    rival: str
    """Another thruster whose fault would look much the same, or nothing."""
    fit: float
    """The share of the motion that the fault explains, on the axes that speak for it."""


class ThrusterCheck:
    """Times are in seconds from any start. `travel` is told a position or angle on each axis."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._names, self._propulsion = vehicle.thruster_names, Propulsion(vehicle)
        count, body, model = len(self._names), vehicle.body, Hydrodynamics(vehicle.body)
        cell_s = _CELL_S * max(body.mass_kg / _SMALL_KG, 1.0) ** 0.25
        self.window_s, self._grid = _CELLS * cell_s, cell_s * np.arange(1 - _CELLS, 1)
        self._cell_s, self._kernels = cell_s, _kernels(cell_s)
        self._driven = [AXES.index(axis) for axis in vehicle.axes]
        righting = body.mass_kg * GRAVITY_MPS2 * body.buoyancy_centre_m[2]
        springs = (0, 0, 0, righting, righting, 0)
        self._constants = np.array([model.hover[0], model.linear, model.hover[1], springs])
        self._floors = (_FLOOR * np.array(authority(vehicle))) ** 2
        signs = [np.ones(count), *(1 + (s - 1) * r for s in _SIGNS for r in np.eye(count))]
        self._layouts = self._propulsion.layout[:, None, :] * np.array(signs)
        self._impulses: deque[list[float]] = deque([[0.0] * (count + 1)], maxlen=4 * _CELLS)
        self._impulse, self._time_s = [0.0] * count, 0.0
        self._travel: list[deque[tuple[float, float]]] = [deque(maxlen=3 * _CELLS) for _ in AXES]

    def command(self, forces_n: Numbers, time_s: float) -> None:
        """Take the commands that hold from a time on."""
        if (dt_s := time_s - self._time_s) > 0:
            pairs = zip(self._impulse, self._propulsion.thrusts(dt_s), strict=True)
            self._impulse, self._time_s = [so_far + n * dt_s for so_far, n in pairs], time_s
            if time_s - self._impulses[-1][0] > self._cell_s / 3:
                self._impulses.append([time_s, *self._impulse])
        self._propulsion.commands_n = forces_n

    def travel(self, axis: int, value: float, time_s: float) -> None:
        """Take the distance run along a body axis, or an angle that is not wrapped."""
        kept = self._travel[axis]
        if not kept or time_s - kept[-1][0] > self._cell_s / 2:
            kept.append((time_s, value))

    def forget(self, axes: Iterable[int]) -> None:
        """Drop what a sensor under suspicion has said."""
        for axis in axes:
            self._travel[axis].clear()

    def suspicion(self, lead: float = _CLEARLY) -> Suspicion | None:
        """Score the hypotheses. None if too little is measured.

        A thruster counts as reversed if that scores higher than its being stuck, by `lead`.
        """
        stale_s, young_s = self._time_s - _STALE * self._cell_s, self._time_s - self.window_s / 3
        kept = {axis: self._travel[axis] for axis in self._driven if self._travel[axis]}
        kept = {a: rows for a, rows in kept.items() if rows[0][0] < young_s < stale_s < rows[-1][0]}
        if not kept:
            return None
        times = self._grid + min(rows[-1][0] for rows in kept.values())
        begun_s = max(rows[0][0] for rows in kept.values())
        kernels = self._kernels[:, times[: 1 - _KERNEL : _STRIDE] >= begun_s]
        if kernels.shape[1] < _FEWEST:
            return None
        axes, records = list(kept), (zip(*rows, strict=True) for rows in kept.values())
        travel = np.array([np.interp(times, at, x) for at, x in records])
        needed = self._needed(axes, *(travel @ kernels.transpose(0, 2, 1)))
        needed -= needed.mean(axis=-1, keepdims=True)
        thrusts = self._thrusts(times, kernels[1])
        thrusts -= thrusts.mean(axis=-1, keepdims=True)
        given = self._layouts[axes, None] @ thrusts
        for i, axis in enumerate(axes):
            if axis in _LEVERED:
                force = self._propulsion.layout[_LEVERED[axis]] @ thrusts[1]
                along = np.outer(force, force) / (force @ force + _TINY)
                needed[i] -= needed[i] @ along
                given[i] -= given[i] @ along
        if 5 in axes and any(self._propulsion.commands_n):  # a spin that ended thrust is evidence
            along = _turning(travel[axes.index(5)], kernels[0])
            for i in (i for i, axis in enumerate(axes) if axis != 2):
                needed[i] -= needed[i] @ along
                given[i] -= given[i] @ along
        floors = self._floors[axes]
        variance, whiteness = unexplained(needed, given, floors)
        independent = _INDEPENDENT * whiteness * kernels.shape[1] / self._kernels.shape[1]
        evidence = -independent[:, None, None] / 2 * np.log(variance)
        shares = variance.min(1) / (needed.var(-1).max(-1) + floors)[:, None]
        return likeliest(self._names, evidence, shares, lead)

    def _needed(self, axes: list[int], place: Array, speed: Array, acceleration: Array) -> Array:
        """The force that the motion took, by axis, scales and time."""
        mass, linear, quadratic, spring = self._constants[:, axes, None]
        drag = (linear + quadratic * abs(speed)) * speed
        resisting = (a * drag + b * spring * place for a in _SCALES for b in _SCALES)
        return np.stack([mass * acceleration + each for each in resisting], axis=1)

    def _thrusts(self, times: Array, slope: Array) -> Array:
        """Each thruster's force as commanded, by delay, thruster and time."""
        known, *impulses = np.array(self._impulses).T
        late = times - np.array(_DELAYS_S)[:, None]
        thrusts: Array = np.stack([np.interp(late, known, i) for i in impulses], axis=1) @ slope.T
        return thrusts


def unexplained(needed: Array, given: Array, floors: Array) -> tuple[Array, Array]:
    """What each hypothesis leaves of the needed force at its best gain and scales, as a variance.

    `needed` is by axis, scales and time; `given` by axis, delay, hypothesis and time; and the
    variance by axis, delay and hypothesis. Also gives each axis's whiteness. A model's error is
    smoother than a sensor's noise, so a window of it holds fewer independent values.
    """
    count = needed.shape[-1]
    shared, power = given @ needed.transpose(0, 2, 1)[:, None], (given**2).sum(-1)[..., None]
    gain = (shared / (power + _TINY)).clip(*_GAINS)
    left = (needed**2).sum(-1)[:, None, None] - gain * (2 * shared - gain * power)
    axes = np.arange(len(left))
    delay, best, scales = np.unravel_index(left.reshape(len(left), -1).argmin(-1), left.shape[1:])
    rest = needed[axes, scales] - gain[axes, delay, best, scales, None] * given[axes, delay, best]
    correlation = (rest[:, 1:] * rest[:, :-1]).sum(-1) / ((rest**2).sum(-1) + count * floors)
    variance = left.min(-1) / count + floors[:, None, None]
    return variance, (2 * (1 - correlation)).clip(*_WHITENESS)


def likeliest(
    names: Sequence[str], evidence: Array, shares: Array, lead: float = _CLEARLY
) -> Suspicion:
    """From the logarithm of the likelihood, by axis, delay and hypothesis.

    The hypotheses are sound thrusters, and then each thruster with each of `_SIGNS`. `shares` is
    what each leaves unexplained of the motion, by axis and hypothesis.
    """
    scores = evidence.sum(0).max(0)
    backwards, stuck, weak = scores[1:].reshape(len(_SIGNS), len(names))
    faulty = np.maximum(backwards, stuck) - np.maximum(weak, scores[0])
    *others, i = faulty.argsort().tolist()
    close = [names[j] for j in others[-1:] if faulty[j] > faulty[i] - _CLEARLY]
    chosen = 1 + i + len(names) * int(stuck[i] > backwards[i])
    favour = (evidence[..., chosen].max(1) - evidence[..., 0].max(1)).clip(_TINY)
    fit = 1 - float(shares[:, chosen].dot(favour) / favour.sum())
    clearly = bool(backwards[i] > stuck[i] + lead)
    return Suspicion(names[i], float(faulty[i]), clearly, "".join(close), fit)


def _turning(yaw: Array, smoothing: Array) -> Array:
    """The projection onto the loads that are steady in the world, and so turn in the body's frame.

    It fades out where the heading hardly changes, since it would then only take away evidence.
    """
    loads = np.array([np.cos(yaw), np.sin(yaw)]) @ smoothing.T
    loads -= loads.mean(axis=1, keepdims=True)
    ridge = loads.shape[1] * _TURN_RAD**2 * np.eye(2)
    projection: Array = loads.T @ np.linalg.solve(loads @ loads.T + ridge, loads)
    return projection


def _kernels(cell_s: float) -> Array:
    """Matrices that give a smoothed value, and its first two derivatives, along the window."""
    bump = np.sin(np.linspace(0, math.pi, _KERNEL)[1:-1]) ** 2
    inner = np.pad(bump / bump.sum(), 1)
    taps = (
        inner,
        np.convolve(inner, (-0.5, 0, 0.5), "same") / cell_s,
        np.convolve(inner, (1, -2, 1), "same") / cell_s**2,
    )
    starts = range(0, _CELLS - _KERNEL + 1, _STRIDE)
    return np.array([[np.pad(t, (s, _CELLS - _KERNEL - s)) for s in starts] for t in taps])
