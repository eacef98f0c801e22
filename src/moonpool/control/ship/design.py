"""Dahlin's and Smith's controllers (Prabhakar 2005, 5.6 and appendix B).

Polynomials are in rising powers of 1/z.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import polynomial as poly
from numpy.typing import ArrayLike, NDArray

from moonpool.config.deep import DelayModel, Law, Tolerance

Array = NDArray[np.floating[Any]]


def design_law(
    model: DelayModel,
    period_s: float,
    lambda_s: float,
    order: int | None = None,
    remove_ringing: bool = True,
) -> Law:
    """The controller whose loop is 1/(λs + 1)ⁿ behind the model's own dead time.

    A zero of the model that would become a ringing pole is not cancelled: it stays in the loop,
    in place of the target's like zero. A zero outside the unit circle is never cancelled.
    """
    delay, part = divmod(round(model.delay_s / period_s, 9), 1)
    lags = [model.second_order_s2, model.first_order_s, 1.0]
    b, a = sampled(np.trim_zeros(lags, "f"), period_s, part * period_s)
    b *= model.gain
    target = poly.polypow([lambda_s, 1.0], order or len(a) - 1)
    target_b, target_a = sampled(target, period_s, part * period_s)
    cancelled, left = _split(b[1:], remove_ringing)
    wanted, _ = _split(target_b[1:], remove_ringing)
    loop = np.r_[0.0, poly.polymul(wanted, left)]
    late = np.r_[np.zeros(int(delay)), loop]

    def scaled(first: Array, second: Array) -> tuple[float, ...]:
        return tuple((poly.polymul(first, second) / cancelled[0]).tolist())

    return Law(
        model_numerator=tuple(b.tolist()),
        model_denominator=tuple(a.tolist()),
        delay_samples=int(delay),
        numerator=scaled(wanted, a),
        dahlin_denominator=scaled(cancelled, poly.polysub(target_a, late)),
        smith_denominator=scaled(cancelled, poly.polysub(target_a, loop)),
        recovery=scaled(cancelled, a),
        tolerance=_tolerance(late, target_a, period_s, model.delay_s),
    )


def sampled(denominator: ArrayLike, period_s: float, delay_s: float = 0.0) -> tuple[Array, Array]:
    """1/denominator(s), of unit gain, under a zero-order hold that is late by under a period."""
    from scipy.linalg import expm  # most nodes never design, and scipy is slow to load

    # In units of the period, where the coefficients are of like size.
    falling = np.asarray(denominator, dtype=float)
    falling = falling / period_s ** np.arange(len(falling))[::-1]
    size = len(falling) - 1
    flow = np.eye(size + 1, k=1)  # the output, its derivatives, and the held input
    flow[size - 1] = np.r_[-falling[:0:-1], 1.0] / falling[0]
    whole, output = expm(flow)[:size], np.eye(size)[0]
    early = expm(flow * (1 - delay_s / period_s))[:size, size]
    a = np.poly(whole[:, :size])

    def numerator(inflow: Array) -> Array:
        return np.asarray(np.poly(whole[:, :size] - np.outer(inflow, output)) - a)

    b = numerator(early)
    if delay_s:
        b = np.r_[b, 0.0] + np.r_[0.0, numerator(whole[:, size] - early)]
    b[0] = 0.0
    return b * a.sum() / b.sum(), a


def _split(factors: Array, remove_ringing: bool) -> tuple[Array, Array]:
    """A polynomial as the part that may be cancelled, and a rest of unit gain."""
    roots = np.roots(factors)
    good = (abs(roots) < 1) & ((roots.real > 0) | (not remove_ringing))
    kept = np.atleast_1d(np.poly(roots[good])).real
    # np.roots drops a leading zero, which is a whole sample of delay.
    rest = np.r_[np.zeros(len(factors) - len(roots) - 1), np.poly(roots[~good])].real
    return kept * factors.sum() / kept.sum(), rest / rest.sum()


def _tolerance(numerator: Array, denominator: Array, period_s: float, delay_s: float) -> Tolerance:
    """From the margins of the open loop H / (1 − H), where H is the closed loop."""
    slowest = denominator.sum() ** (1 / (len(denominator) - 1)) / len(numerator)
    angle = np.geomspace(slowest / 30, 0.999 * math.pi, 1500)
    back = np.exp(-1j * angle)
    closed = poly.polyval(back, numerator) / poly.polyval(back, denominator)
    loop = closed / (1 - closed)
    size, phase = np.log(abs(loop)), np.unwrap(np.angle(loop))
    behind = (point for point in _at_zeros(loop.imag, loop.real) if point < 0)
    gains = [-1 / point for point in behind]
    crossovers = _at_zeros(size, angle) / period_s
    spare = (_at_zeros(size, phase) + math.pi) % math.tau
    return Tolerance(
        most_gain=float(min([*(g for g in gains if g > 1), 1e3])),
        least_delay_s=max(delay_s - float(((math.tau - spare) / crossovers).min()), 0.0),
        most_delay_s=delay_s + float((spare / crossovers).min()),
    )


def _at_zeros(crossing: Array, values: Array) -> Array:
    """`values`, interpolated wherever `crossing` passes through zero."""
    i = np.flatnonzero(crossing[:-1] * crossing[1:] < 0)
    share = crossing[i] / (crossing[i] - crossing[i + 1])
    return np.asarray(values[i] + share * (values[i + 1] - values[i]))
