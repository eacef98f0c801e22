"""Dahlin's controller and Smith's predictor, as they run (Prabhakar 2005, 5.6 and appendix B).

Each period a law is asked what it wants, and then told what was done. Its memory holds only what
was done, so a limit winds nothing up, and it can watch a ship that someone else steers.
"""

from collections import deque
from collections.abc import Iterable
from operator import mul

import numpy as np

from moonpool.config.deep import Law


def _memory(length: int) -> deque[complex]:
    """Newest first."""
    return deque([0j] * length, maxlen=length)


def _dot(coefficients: Iterable[float], values: Iterable[complex]) -> complex:
    return complex(sum(map(mul, coefficients, values)))


class _Controller:
    """N/D as R v = N e + (R − D) u, where v is wanted and u is done: unlimited, D u = N e."""

    def __init__(self, law: Law, denominator: tuple[float, ...]) -> None:
        self._numerator, self._recovery = law.numerator, law.recovery[1:]
        size = max(len(denominator), len(law.recovery))
        r, d = (np.pad(p, (0, size - len(p))) for p in (law.recovery, denominator))
        self._feedback = (r - d)[1:].tolist()
        self._errors, self._wanted = _memory(len(law.numerator)), _memory(len(self._recovery))
        self.done = _memory(size - 1)

    def want(self, error: complex) -> complex:
        self._errors.appendleft(error)
        wanted = _dot(self._numerator, self._errors) + _dot(self._feedback, self.done)
        self._wanted.appendleft(wanted - _dot(self._recovery, self._wanted))
        return self._wanted[0]


class _DeadTimeLaw:
    """It starts at rest, with the ship at `ship_m` and the controlled point at `point_m`."""

    def __init__(
        self, law: Law, controller: _Controller, ship_m: complex, point_m: complex, kept: int
    ) -> None:
        self._law, self._controller = law, controller
        self._origin_m, self._offset_m = ship_m, point_m
        self._commands = _memory(len(law.model_numerator) - 1)
        self._prompt = _memory(law.delay_samples + max(kept, len(law.model_denominator)) + 2)
        """The model's output without its dead time."""

    def correct(self, fix_m: complex, age_periods: float) -> None:
        """Take a fix. Until the next one, the model carries on from it."""
        back = min(self._law.delay_samples + max(age_periods, 0.0), len(self._prompt) - 2)
        newer, older = self._prompt[int(back)], self._prompt[int(back) + 1]
        self._offset_m = fix_m - (newer + (older - newer) * (back % 1))

    def want(self, goal_m: complex) -> complex:
        """The ship's command for the coming period, if there were no limits."""
        return self._origin_m + self._controller.want(goal_m - self._feedback())

    def advance(self, command_m: complex) -> None:
        """Pass a period under the command that was really given."""
        law, done = self._law, command_m - self._origin_m
        self._controller.done.appendleft(done)
        self._commands.appendleft(done)
        forced = _dot(law.model_numerator[1:], self._commands)
        self._prompt.appendleft(forced - _dot(law.model_denominator[1:], self._prompt))

    def _feedback(self) -> complex:
        raise NotImplementedError


class Dahlin(_DeadTimeLaw):
    """One filter on the error. The model only bridges late and missing fixes."""

    def __init__(self, law: Law, ship_m: complex, point_m: complex, kept: int = 32) -> None:
        super().__init__(law, _Controller(law, law.dahlin_denominator), ship_m, point_m, kept)

    def _feedback(self) -> complex:
        return self._offset_m + self._prompt[self._law.delay_samples]


class Smith(_DeadTimeLaw):
    """A controller for the model without dead time, fed with that model's output (figure B.4)."""

    def __init__(self, law: Law, ship_m: complex, point_m: complex, kept: int = 32) -> None:
        super().__init__(law, _Controller(law, law.smith_denominator), ship_m, point_m, kept)

    def _feedback(self) -> complex:
        return self._offset_m + self._prompt[0]
