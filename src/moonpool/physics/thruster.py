"""A thruster's deadband, limits, curve and lag (Morrison 1994, sections 3.3.1 and 3.3.2)."""

import bisect
import math

from moonpool.config.vehicle import ThrusterModel
from moonpool.frames import clip


def steady_force(command_n: float, deadband_n: float, reverse_n: float, forward_n: float) -> float:
    """The thrust at which a held command settles."""
    if command_n > deadband_n:
        force_n = command_n - deadband_n
        return force_n if force_n < forward_n else forward_n
    force_n = command_n + deadband_n
    return -reverse_n if force_n < -reverse_n else force_n if force_n < 0 else 0.0


def spin_up(spin: float, force_n: float, rate: float, dt: float) -> tuple[float, float]:
    """Solve dw/dt = k (u − w|w|) exactly over `dt` > 0: the new w, and the mean thrust.

    This is equation 3.10 with w = √C_t Ω, so that thrust is w|w|.
    """
    sign = -1.0 if (force_n or spin) < 0 else 1.0
    w, target, effort = sign * spin, math.sqrt(sign * force_n), rate * dt
    if w < 0:  # still turning the wrong way
        to_rest = math.atan2(-w, target) / target
        gain = math.tan(target * effort) / target  # in this form, a tiny force loses no digits
        w = (w + target * target * gain) / (1 - w * gain) if effort < to_rest else 0.0
        effort -= to_rest
    if effort > 0:
        gain = math.tanh(target * effort) / target if target else effort
        w = (w + target * target * gain) / (1 + w * gain)
    w *= sign
    return w, force_n - (w - spin) / (rate * dt)


def time_constant_s(model: ThrusterModel) -> float:
    """Of the lag at a tenth of full thrust: 1 / (2 k √thrust)."""
    return 1 / (2 * model.rate * math.sqrt(0.1 * model.forward_n))


def dead_zone(model: ThrusterModel) -> tuple[float, float]:
    """The throttles between which a measured curve gives no thrust."""
    still = [0.0, *(throttle for throttle, force in model.curve if not force)]
    return min(still), max(still)


class Curve:
    """Between a command in newtons and a board's throttle.

    `dead_zone_scale` widens the part of a measured curve that gives no thrust.
    """

    def __init__(self, model: ThrusterModel, dead_zone_scale: float = 1.0) -> None:
        full_reverse = -model.reverse_n - model.deadband_n
        full_forward = model.forward_n + model.deadband_n
        points = model.curve or ((-1.0, -model.reverse_n), (0.0, 0.0), (1.0, model.forward_n))
        self.limits_n = full_reverse, full_forward
        edges = dead_zone(model)
        self._throttles = [t + (dead_zone_scale - 1) * clip(t, *edges) for t, _ in points]
        # A command includes the deadband, and a curve is what remains of it.
        self._commands = [f + math.copysign(model.deadband_n, f) if f else 0.0 for _, f in points]

    def throttle(self, command_n: float) -> float:
        """Zero for zero; any other command skips the curve's dead zone."""
        if not command_n:
            return 0.0
        return _interpolate(clip(command_n, *self.limits_n), self._commands, self._throttles)

    def command(self, throttle: float) -> float:
        """The inverse of `throttle`."""
        return _interpolate(throttle, self._throttles, self._commands)


def _interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    i = bisect.bisect_left(xs, x)
    if i == 0 or i == len(xs):
        return ys[0] if i == 0 else ys[-1]
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])
