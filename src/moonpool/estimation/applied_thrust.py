"""The thrust that the commands really gave, and how it depends on the thrusters' constants."""

import bisect

import numpy as np

from moonpool.config.vehicle import Vehicle
from moonpool.estimation.state import Array
from moonpool.physics.propulsion import Propulsion, is_quick
from moonpool.signals import Numbers, to_ns, to_s

# All assumed. Each list has the deadband's scale, the rate's scale, the start-up and the delay.
START = (1.0, 1.0, 0.1, 0.15)
SIGMA = (0.25, 0.25, 0.12, 0.1)
LEAST, MOST = (0.3, 0.3, 0.0, 0.0), (2.0, 2.0, 0.6, 0.8)
_NUDGES = (0.05, 0.05, 0.08, 0.05)
_KEPT_NS = to_ns(MOST[3] + 2 * _NUDGES[3])


class AppliedThrust:
    """Runs the thrusters' model on the commands, beside copies with each constant nudged.

    It keeps the running integral of each copy's wrench, from which the mean over any recent time
    follows, for any delay. The rate of a quick thruster cannot be told from a delay, nor the
    start-up of a slow one from its lag, so those are not learnt.
    """

    def __init__(self, vehicle: Vehicle, start_ns: int) -> None:
        quick, fitted = is_quick(vehicle), bool(vehicle.thrusters)
        deadband = any(model.deadband_n for model in vehicle.models)
        self.learnt = (deadband, fitted and not quick, fitted and quick, fitted)
        delays_s = [START[3] if m.delay_s is None else m.delay_s for m in vehicle.models]
        self.start = (*START[:2], START[2] * self.learnt[2], max(delays_s, default=0.0))
        self._nudged = [i for i in range(3) if self.learnt[i]]
        self._models = [Propulsion(vehicle) for _ in range(1 + len(self._nudged))]
        self._layout = self._models[0].layout.T
        self._stamps_ns, self._taken_ns = [start_ns], start_ns
        self._impulses = [np.zeros((len(self._models), 6))]
        # From the copies' wrenches and two of other delays to the wrench and its derivatives.
        self._mixing = np.zeros((5, len(self._models) + 2))
        for copy, i in enumerate(self._nudged, 1):
            self._mixing[1 + i, [0, copy]] = -1 / _NUDGES[i], 1 / _NUDGES[i]
        self.use(self.start)

    def use(self, constants: Numbers) -> None:
        """Take new estimates of the four constants."""
        self._constants = constants
        for model, nudged in zip(self._models, (None, *self._nudged), strict=True):
            own = [constants[i] + _NUDGES[i] * (i == nudged) for i in range(3)]
            model.deadband_scale, model.rate_scale, model.startup_s = own

    def command(self, force_n: Numbers, stamp_ns: int) -> None:
        """Take a command that holds from its stamp."""
        self._advance(stamp_ns)
        for model in self._models:
            model.commands_n = force_n

    def take(self, now_ns: int) -> tuple[Array, Array]:
        """The mean wrench since the last call, and the same as a `Forcing.wrench`."""
        self._advance(now_ns)
        span_ns, self._taken_ns = max(now_ns - self._taken_ns, 1), now_ns
        delay_ns, nudge_ns = to_ns(self._constants[3]), to_ns(_NUDGES[3])
        delays_ns = delay_ns, max(delay_ns - nudge_ns, 0), delay_ns + nudge_ns
        own, sooner, later = (self._between(now_ns - d - span_ns, now_ns - d) for d in delays_ns)
        mixing, slope = self._mixing, 1 / to_s(delays_ns[2] - delays_ns[1])
        mixing[4, -2:] = -slope, slope
        mixing[0] = -np.dot(self._constants, mixing[1:])
        mixing[0, 0] += 1.0
        wrenches = np.concatenate((own, sooner[:1], later[:1])) / to_s(span_ns)
        if (old := bisect.bisect_left(self._stamps_ns, now_ns - _KEPT_NS) - 1) > 0:
            del self._stamps_ns[:old], self._impulses[:old]
        return wrenches[0], mixing.dot(wrenches).T

    def pending(self, now_ns: int, delay_s: float) -> list[float]:
        """The mean wrench over the next `delay_s`, which past commands have already settled."""
        impulse = self._between(now_ns - to_ns(delay_s), now_ns)[0]
        mean: list[float] = (impulse / max(delay_s, 1e-9)).tolist()
        return mean

    def _between(self, start_ns: int, end_ns: int) -> Array:
        return self._impulse(end_ns) - self._impulse(start_ns)

    def _impulse(self, stamp_ns: int) -> Array:
        stamps, impulses = self._stamps_ns, self._impulses
        i = bisect.bisect_left(stamps, stamp_ns)
        if i == len(stamps):
            return impulses[-1]
        if i == 0 or stamps[i] == stamp_ns:
            return impulses[i]
        share = (stamp_ns - stamps[i - 1]) / (stamps[i] - stamps[i - 1])
        return impulses[i - 1] + share * (impulses[i] - impulses[i - 1])

    def _advance(self, stamp_ns: int) -> None:
        if stamp_ns > self._stamps_ns[-1]:
            dt = to_s(stamp_ns - self._stamps_ns[-1])
            wrenches = np.dot([model.thrusts(dt) for model in self._models], self._layout)
            self._stamps_ns.append(stamp_ns)
            self._impulses.append(self._impulses[-1] + dt * wrenches)
