"""Motion against thrust: names a thruster that runs backwards, or does not follow its command.

Each hypothesis predicts the force on every axis over the last few seconds, and is scored by its
likelihood. Accelerations come from positions by modulating functions (Shinbrot 1957), which need
no derivative of noise. Each axis has a free gain, and a few delays and drags are tried, so a wrong
model favours no hypothesis. A steady force is taken out, so a current or a tether is not blamed.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from moonpool.config.vehicle import Vehicle
from moonpool.estimation.state import Array
from moonpool.frames import GRAVITY_MPS2
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import Propulsion, authority
from moonpool.signals import AXES, Numbers

# All assumed.
_CELLS, _KERNEL, _STRIDE = 60, 11, 2
_CELL_S = 0.1
"""For a vehicle of `_SMALL_KG`. A heavier one is slower, by the fourth root of its mass."""
_SMALL_KG = 13.5
_DELAYS_S, _GAINS = (0.0, 0.15, 0.3, 0.45), (0.15, 2.0)
_SCALES = (0.2, 1.0)
"""Of the drag, and of the righting moment."""
_INDEPENDENT = 14
"""About how many independent values a window holds, on each axis."""
_FLOOR = 0.002
"""Of full thrust: what no model explains."""
_LEVERED = {3: 1, 4: 0}
"""The force that tilts the body about each axis. Its lever is seldom known, so it is left out."""
_CLEARLY = 3.0
_SIGNS = (-1.0, 0.0)
"""What a reversed thruster, and a stuck one, gives of a change in its command."""


@dataclass(frozen=True)
class Suspicion:
    """The thruster that is likeliest to be at fault."""

    thruster: str
    score: float
    """The logarithm of that fault's likelihood over that of sound thrusters."""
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

    def suspicion(self) -> Suspicion | None:
        """Score the hypotheses. None if nothing is measured."""
        stale_s = self._time_s - 8 * self._cell_s
        axes = [a for a in self._driven if self._travel[a] and self._travel[a][-1][0] > stale_s]
        axes = [a for a in axes if self._travel[a][0][0] < self._time_s - self.window_s / 3]
        if not axes:
            return None
        times = self._grid + min(self._travel[axis][-1][0] for axis in axes)
        begun_s = max(self._travel[axis][0][0] for axis in axes)
        kernels = self._kernels[:, times[: 1 - _KERNEL : _STRIDE] >= begun_s]
        if (rows := kernels.shape[1]) < 4:
            return None
        kept = (np.array(self._travel[axis]).T for axis in axes)
        travel = np.array([np.interp(times, at, x) for at, x in kept])
        needed = self._needed(axes, *(travel @ kernels.transpose(0, 2, 1)))
        thrusts = self._thrusts(times, kernels[1])
        thrusts -= thrusts.mean(axis=-1, keepdims=True)
        needed -= needed.mean(axis=-1, keepdims=True)
        given = self._layouts[axes, None] @ thrusts
        for i, axis in enumerate(axes):
            if axis in _LEVERED:
                force = self._propulsion.layout[_LEVERED[axis]] @ thrusts[1]
                along = np.outer(force, force) / (force @ force + 1e-12)
                needed[i] -= needed[i] @ along
                given[i] -= given[i] @ along
        # The indices are axis, delay, hypothesis and scales.
        shared, power = given @ needed.transpose(0, 2, 1)[:, None], (given**2).sum(-1)[..., None]
        gain = (shared / (power + 1e-12)).clip(*_GAINS)
        left = (needed**2).sum(-1)[:, None, None] - gain * (2 * shared - gain * power)
        variance = left.min(-1) / rows + self._floors[axes, None, None]
        weight = _INDEPENDENT / 2 * rows / self._kernels.shape[1]
        evidence = -weight * np.log(variance)
        scores = evidence.sum(0).max(0)
        backwards, stuck = (scores[1:] - scores[0]).reshape(len(_SIGNS), -1).tolist()
        ranked = sorted(zip(map(max, backwards, stuck), range(len(stuck)), strict=True))
        best, i = ranked.pop()
        close = [self._names[j] for score, j in ranked[-1:] if score > best - _CLEARLY]
        chosen = 1 + i + len(stuck) * (stuck[i] > backwards[i])
        favour = (evidence[..., chosen].max(1) - evidence[..., 0].max(1)).clip(1e-9)
        unexplained = variance[..., chosen].min(1) / (needed.var(-1).max(-1) + self._floors[axes])
        fit = 1 - float(unexplained.dot(favour) / favour.sum())
        clearly = backwards[i] > stuck[i] + _CLEARLY
        return Suspicion(self._names[i], best, clearly, "".join(close), fit)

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
