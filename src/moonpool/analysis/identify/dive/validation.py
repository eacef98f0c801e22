"""Judging a fit on the parts of the dive that it did not see."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moonpool.analysis.identify.dive import model as at
from moonpool.analysis.identify.dive.channels import Channel
from moonpool.analysis.identify.dive.fit import DiveFit
from moonpool.analysis.identify.dive.model import DiveModel, residual_of, segment_of
from moonpool.analysis.robust import Array

PERIOD, HELD_OUT = 10, 2
"""Of every ten segments the last two are held out, so that each manoeuvre is in both parts."""


@dataclass(frozen=True)
class Verdict:
    """The RMS errors with which a channel's held-out measurements are predicted."""

    channel: Channel
    residual: Array
    """Measured less predicted, with the fitted values."""
    fitted: float
    file: float
    coasting: float
    """With no model: the vehicle keeps its velocity and its rate of turn."""

    @property
    def worse(self) -> bool:
        """Whether the file's values predict clearly better than the fitted ones."""
        return self.fitted > 1.1 * self.file + 0.25 * float(np.median(self.channel.sigma))


def split(channels: list[Channel]) -> tuple[list[Channel], list[Channel]]:
    """The measurements to fit, and those to judge by."""
    out = [segment_of(channel) % PERIOD >= PERIOD - HELD_OUT for channel in channels]
    pairs = list(zip(channels, out, strict=True))
    return (
        [channel.where(~held) for channel, held in pairs if not held.all()],
        [channel.where(held) for channel, held in pairs if held.any()],
    )


def judge(model: DiveModel, fit: DiveFit, held_out: list[Channel]) -> list[Verdict]:
    """Predict each held-out stretch from the state at its start, by the commands alone.

    Both models get the fitted current, sensor errors and mean load, which no vehicle file holds.
    """
    stated = model.prior()[0]
    for shared in (at.CURRENT, at.RANGE_SCALE, at.COMPASS):
        stated[shared] = fit.values[shared]
    first = np.arange(PERIOD - HELD_OUT, model.segments, PERIOD)
    start, mean_load = fit.states[:12, first], fit.states[12:].mean(axis=1, keepdims=True)
    paths = [
        _predicted(model, first, np.vstack([start, np.repeat(load, len(first), axis=1)]), values)
        for values, load in (
            (fit.values, mean_load),
            (stated, mean_load * np.exp(fit.values[at.MASS, None])),
        )
    ]
    paths.append(_coasting(model, fit, first))

    verdicts = []
    for channel in held_out:
        residuals = [residual_of(channel, path, fit.values[:, None])[0] for path in paths]
        verdicts.append(Verdict(channel, residuals[0], *map(_rms, residuals)))
    return verdicts


def _rms(residual: Array) -> float:
    """The worst 5 % count as the next worst does, so that multipath decides nothing."""
    size = np.abs(residual)
    return float(np.sqrt(np.mean(np.minimum(size, np.quantile(size, 0.95)) ** 2)))


def _predicted(model: DiveModel, first: NDArray[np.intp], start: Array, values: Array) -> Array:
    path = np.zeros((at.STEPS + 1, 12, 1, model.segments))
    for ahead in range(HELD_OUT):
        which = first[first + ahead < model.segments] + ahead
        start = start[:, : len(which)]
        if which.size:
            path[..., which] = model.integrate(start[:, None], values[:, None], which)
            start = np.vstack([path[-1, :, 0][:, which], start[12:]])
    return path


def _coasting(model: DiveModel, fit: DiveFit, first: NDArray[np.intp]) -> Array:
    path = np.zeros((at.STEPS + 1, 12, 1, model.segments))
    now, before = (fit.path[:, first * at.STEPS - back] for back in (1, 2))
    rate = np.vstack([now[:6] - before[:6], np.zeros_like(now[6:])])
    for ahead in range(HELD_OUT):
        inside = first + ahead < model.segments
        steps = np.arange(at.STEPS + 1)[:, None, None] + ahead * at.STEPS + 1
        path[:, :, 0, first[inside] + ahead] = (now + steps * rate)[..., inside]
    return path
