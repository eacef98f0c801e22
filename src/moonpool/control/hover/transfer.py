"""Bumpless transfer: thrust does not step on a change of mode, or when the estimate jumps."""

import math
from collections.abc import Sequence
from dataclasses import replace

from moonpool.control.hover.law import LawSetup
from moonpool.frames import add, clip, scale, subtract, wrap
from moonpool.guidance.route import Reference
from moonpool.signals import NO_WRENCH, ZERO, Numbers, Vector, to_s

FADE_S = 1.0
"""Assumed."""


class Transfer:
    """After a change of mode, the wrench starts from its last value and fades to the new law's."""

    def __init__(self) -> None:
        self._last: Numbers = NO_WRENCH
        self._step: Numbers | None = NO_WRENCH
        self._since_ns = 0

    def begin(self, from_rest: bool) -> None:
        """Note a change of mode."""
        self._step = None
        if from_rest:
            self._last = NO_WRENCH

    def blend(self, wrench: Sequence[float], now_ns: int) -> Numbers:
        """The wrench to send."""
        if self._step is None:
            self._step = tuple(old - new for old, new in zip(self._last, wrench, strict=True))
            self._since_ns = now_ns
        left = 1 - to_s(now_ns - self._since_ns) / FADE_S
        if left > 0:
            wrench = [new + left * step for new, step in zip(wrench, self._step, strict=True)]
        self._last = tuple(wrench)
        return self._last


class JumpAbsorber:
    """Shifts the law's reference by a jump of the estimate, then returns it at half speed.

    A jump counts if feedback would answer it with more than the acceleration `braking`.
    """

    def __init__(self, setup: LawSetup, braking: Sequence[float]) -> None:
        least = {row: braking[row] / kp for row, (kp, _, _) in setup.gains.items()}
        self._least_m = min((size for row, size in least.items() if row < 3), default=math.inf)
        self._least_rad = least.get(5, math.inf)
        self._speed_mps = setup.limits.speed_mps / 2
        self._rate_rad_s = math.radians(setup.limits.turn_rate_deg_s) / 2
        self.reset()

    def reset(self) -> None:
        """Forget the last estimate."""
        self._last: Reference | None = None
        self._offset_m: Vector = ZERO
        self._offset_rad = 0.0

    def eased(self, reference: Reference, here: Reference, dt: float) -> Reference:
        """What the law should aim at, given the estimate `here`."""
        last, self._last = self._last or here, here
        back = min(dt / FADE_S, self._speed_mps * dt / (math.hypot(*self._offset_m) or 1.0))
        self._offset_m = scale(self._offset_m, 1 - back)
        self._offset_rad -= dt * clip(
            self._offset_rad / FADE_S, -self._rate_rad_s, self._rate_rad_s
        )
        jump = subtract(here.position_m, add(last.position_m, last.velocity_mps, dt))
        if math.hypot(*jump) > self._least_m:
            self._offset_m = add(self._offset_m, jump)
        turn = wrap(here.yaw_rad - last.yaw_rad - last.yaw_rate_rad_s * dt)
        if abs(turn) > self._least_rad:
            self._offset_rad = wrap(self._offset_rad + turn)
        if not self._offset_rad and not any(self._offset_m):
            return reference
        position = add(reference.position_m, self._offset_m)
        return replace(reference, position_m=position, yaw_rad=reference.yaw_rad + self._offset_rad)
