"""One axis's loop as a linear sampled system: its poles and its stability margins.

A unit mass sits behind a first-order lag and a pure delay, under a force that is held for each
period (Åström and Wittenmark 1997). The state is taken as known. Drag, which helps, is left out.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Response = NDArray[np.complex128]
Gains = tuple[float, float, float]
"""kp, kd and ki."""


class Margins(NamedTuple):
    """How much more lag, gain or delay a stable loop bears."""

    phase_deg: float
    gain_db: float
    """The smaller of the rise and the fall in gain."""
    delay_s: float


@dataclass(frozen=True)
class LoopModel:
    """With `predicts`, the feedback is on the state that is expected at the end of the delay."""

    period_s: float
    lag_s: float
    delay_s: float = 0.0
    predicts: bool = False

    def poles(self, gains: Gains) -> list[complex]:
        """As continuous poles, slowest first, with one of each conjugate pair."""
        size, (kp, kd, ki) = 4 if gains[2] else 3, gains
        whole, now, before = self._inputs(0.0 if self.predicts else self.delay_s)
        closed = np.eye(size + whole + 1, k=-1)  # past commands follow the state
        closed[:size] = 0.0
        closed[:size, :size] = self._step(self.period_s)[0][:size, :size]
        closed[size, :size] = np.negative((0.0, kd, kp, ki)[:size])
        closed[:size, -1] = before[:size]
        closed[:size] += np.outer(now[:size], closed[-1])
        poles = np.log(np.linalg.eigvals(closed).astype(complex) + 1e-300) / self.period_s
        return sorted((complex(p) for p in poles if p.imag >= 0), key=lambda pole: -pole.real)

    def margins(self, gains: Gains, gain_scale: float = 1.0) -> Margins:
        """At the thrusters, for a vehicle that answers `gain_scale` times as strongly."""
        kp, kd, ki = gains
        late, prompt = self._responses
        feedback = np.array((0.0, kd, kp, ki))
        if self.predicts:
            ahead = feedback.dot(self._step(self.delay_s)[0]) * (0, 1, 1, 1)
            loop = late.dot(ahead) / (1 + prompt.dot(feedback) - late.dot(ahead))
        else:
            loop = late.dot(feedback)
        log_size = np.log(gain_scale * np.abs(loop))
        rad_s, turned = self._rad_s, np.unwrap(np.angle(-loop))
        phases = [abs(math.remainder(phase, math.tau)) for phase in _at_zeros(log_size, turned)]
        crossings = _at_zeros(log_size, rad_s)
        if not phases:
            return Margins(0.0, 0.0, 0.0)
        rises = [*_at_zeros(np.sin(turned / 2), log_size)]
        return Margins(
            math.degrees(min(phases)),
            20 / math.log(10) * min(map(abs, rises), default=math.inf),
            min(phase / crossing for phase, crossing in zip(phases, crossings, strict=True)),
        )

    @cached_property
    def _rad_s(self) -> Array:
        return np.geomspace(1e-4, 0.9999, 400) * math.pi / self.period_s

    @cached_property
    def _responses(self) -> tuple[Response, Response]:
        """From the command to the force, velocity, position and integral: delayed, and not."""
        z = np.exp(1j * self._rad_s * self.period_s)[:, None]
        resolvent = np.linalg.inv(z[:, :, None] * np.eye(4) - self._step(self.period_s)[0])
        late, prompt = (
            (resolvent.dot(now) + resolvent.dot(before) / z) / z**whole
            for whole, now, before in map(self._inputs, (self.delay_s, 0.0))
        )
        return late, prompt

    def _inputs(self, delay_s: float) -> tuple[int, Array, Array]:
        """The whole periods in a delay, and the effects of that command and of the one before."""
        whole, part_s = divmod(delay_s, self.period_s)
        rest, now = self._step(self.period_s - part_s)
        return int(whole), now, rest.dot(self._step(part_s)[1])

    def _step(self, t: float) -> tuple[Array, Array]:
        """The transition over a time, and the effect of a command that is held for it."""
        left = math.exp(-t / self.lag_s)
        speed = self.lag_s * (1 - left)
        place = self.lag_s * (t - speed)
        integral = self.lag_s * (t * t / 2 - place)
        rows = (left, 0, 0, 0), (speed, 1, 0, 0), (place, t, 1, 0), (integral, t * t / 2, t, 1)
        transition = np.array(rows)
        return transition, np.array((1, t, t * t / 2, t**3 / 6)) - transition[:, 0]


def _at_zeros(curve: Array, values: Array) -> list[float]:
    """The values where a curve crosses zero."""
    i = np.flatnonzero(curve[:-1] * curve[1:] < 0)
    found: list[float] = (
        values[i] + (values[i + 1] - values[i]) * curve[i] / (curve[i] - curve[i + 1])
    ).tolist()
    return found
