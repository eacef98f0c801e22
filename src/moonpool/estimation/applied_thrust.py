"""The thrust that the commands really gave, and how it depends on the thrusters' constants."""

import numpy as np

from moonpool.config.vehicle import Vehicle
from moonpool.estimation.state import Array
from moonpool.frames import clip
from moonpool.physics.propulsion import Propulsion
from moonpool.signals import Numbers, to_s

SCALE_LIMITS = (0.3, 2.0)
"""On the learnt deadband and rate. Assumed."""
_NUDGE = 0.05


class AppliedThrust:
    """Runs the thrusters' model on the commands, beside copies with each constant nudged."""

    def __init__(self, vehicle: Vehicle, start_ns: int) -> None:
        self._models = [Propulsion(vehicle) for _ in range(3)]
        self._has_deadband = any(model.deadband_n for model in vehicle.models)
        self._time_ns = self._taken_ns = start_ns
        self._impulses = np.zeros((3, len(vehicle.thrusters)))
        self.rescale(1.0, 1.0)

    def rescale(self, deadband: float, rate: float) -> None:
        """Use new estimates of the two scales."""
        self.scales = deadband, rate = clip(deadband, *SCALE_LIMITS), clip(rate, *SCALE_LIMITS)
        for model, (more_deadband, more_rate) in zip(
            self._models, ((0.0, 0.0), (_NUDGE, 0.0), (0.0, _NUDGE)), strict=True
        ):
            model.deadband_scale, model.rate_scale = deadband + more_deadband, rate + more_rate

    def command(self, force_n: Numbers, stamp_ns: int) -> None:
        """Take a command that holds from its stamp."""
        self._advance(stamp_ns)
        for model in self._models:
            model.commands_n = force_n

    def take(self, now_ns: int) -> Array:
        """The mean `Forcing.wrench` for the time since the last call."""
        self._advance(now_ns)
        d, k = self.scales
        n = 1 / _NUDGE
        mixing = np.array(((1 + (d + k) * n, -n, -n), (-d * n, n, 0.0), (-k * n, 0.0, n)))
        means = self._impulses.T / max(to_s(now_ns - self._taken_ns), 1e-9)
        wrench: Array = self._models[0].layout.dot(means).dot(mixing)
        self._impulses.fill(0.0)
        self._taken_ns = now_ns
        return wrench

    def _advance(self, stamp_ns: int) -> None:
        if stamp_ns > self._time_ns:
            dt, self._time_ns = to_s(stamp_ns - self._time_ns), stamp_ns
            plain, wider, quicker = self._models
            thrusts = plain.thrusts(dt)
            nudged = wider.thrusts(dt) if self._has_deadband else thrusts
            self._impulses += np.array((thrusts, nudged, quicker.thrusts(dt))) * dt
