"""What Dahlin's controller and Smith's predictor share (Prabhakar 2005, 5.6 and appendix B).

Each period a law is asked what it wants, and then told what was done. Its memory holds only what
was done, so a limit winds nothing up, and it can watch a ship that someone else steers.
"""

from collections import deque
from collections.abc import Iterable
from operator import mul

import numpy as np

from moonpool.config.deep import Law
from moonpool.control.ship.command import ShipCommand
from moonpool.control.ship.setup import ShipSetup
from moonpool.control.ship.steering import FirstFix, Steering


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


class DeadTimeLaw:
    """It starts at rest, with the ship at `ship_m` and the controlled point at `point_m`."""

    def __init__(self, law: Law, ship_m: complex, point_m: complex, kept: int = 32) -> None:
        self._law, self._controller = law, _Controller(law, self._denominator(law))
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

    def _denominator(self, law: Law) -> tuple[float, ...]:
        raise NotImplementedError

    def _feedback(self) -> complex:
        raise NotImplementedError


class DeadTimeSteering(Steering):
    """Steers by Dahlin's controller or by Smith's predictor."""

    def __init__(
        self, kind: type[DeadTimeLaw], setup: ShipSetup, command: ShipCommand, fix: FirstFix
    ) -> None:
        deep, law, point_m = setup.deep, setup.law, fix.point_m
        if law is None:
            raise ValueError("the law has not been designed: use moonpool.scenarios.load_scenario")
        order = deep.order or len(law.model_denominator) - 1
        super().__init__(command, (law.delay_samples + 1) * deep.period_s + order * deep.lambda_s)
        kept = round(deep.fix_timeout_s / deep.period_s) + 2
        self._law, self._point_m = kind(law, command.position_m, point_m, kept), point_m

    def passed(self, from_m: complex, command_m: complex) -> None:
        self._law.advance(command_m)

    def correct(self, fix_m: complex, age_periods: float, noise_m: float) -> None:
        self._law.correct(fix_m, age_periods)
        self._point_m = fix_m

    def velocity(self, goal_m: complex | None, speed_mps: float) -> complex:
        command_m = self._law.want(self._point_m if goal_m is None else goal_m)
        return 0j if goal_m is None else self._command.velocity_for(command_m)
