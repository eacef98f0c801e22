"""The wrench that a dive's commands gave, for trial values of the thrusters' constants."""

import numpy as np

from moonpool.analysis.identify.dive.log import DiveLog
from moonpool.analysis.robust import Array
from moonpool.config.vehicle import ThrusterModel, layout
from moonpool.physics.thruster import Curve, dead_zone, spin_up, steady_force

_NUDGE = 0.02
_TRIAL_DEADBAND = 0.05
"""The unit of deadband, as a share of full thrust, for a thruster whose file gives it none."""


def deadband_n(model: ThrusterModel, scale: float) -> float:
    """The deadband at a scale. A thruster with no deadband or dead zone gains one above scale 1."""
    if model.deadband_n or any(dead_zone(model)):
        return scale * model.deadband_n
    return (scale - 1) * _TRIAL_DEADBAND * model.forward_n


class Thrusters:
    """The wrench of the logged commands. Each make has a deadband scale and a log rate scale."""

    def __init__(self, log: DiveLog, edges_s: Array) -> None:
        vehicle = log.scenario.vehicle
        self.makes = {t.model: vehicle.thruster_models[t.model] for t in vehicle.thrusters}
        self._make_of = [list(self.makes).index(t.model) for t in vehicle.thrusters]
        self._models, self._layout = vehicle.models, layout(vehicle.thrusters)
        self._edges_s = edges_s
        self._time_s = np.unique(np.round([*edges_s, *log.command_s, edges_s[0] - 1], 6))
        held = np.searchsorted(log.command_s, self._time_s[:-1] + 1e-6) - 1
        self._held = np.maximum(held, 0)
        self._commands = [np.unique(column, return_inverse=True) for column in log.throttle.T]
        self._about = np.full((len(self.makes), 2), np.inf)
        self.wrenches(np.tile([1.0, 0.0], (len(self.makes), 1)), 0.0)
        effort = self.effort(0.0)
        self.usual_effort = float(np.sum(effort**3) / (np.sum(effort**2) + 1e-12))
        """Its mean, with each step weighted as a least-squares fit weights it."""

    def wrenches(self, constants: Array, delay_s: float) -> tuple[Array, Array]:
        """The mean wrench of each step, and its slope with each constant and with the delay."""
        if np.abs(constants - self._about).max() > _NUDGE:
            self._about = constants.copy()
            nudges = ((0, 0), (_NUDGE, 0), (0, _NUDGE))
            self._impulse, *nudged = (self._impulses(constants + nudge) for nudge in nudges)
            self._slopes = [
                (impulse - self._impulse) / _NUDGE * np.equal(self._make_of, make)
                for make in range(len(self.makes))
                for impulse in nudged
            ]
        impulse = self._impulse + np.tensordot((constants - self._about).ravel(), self._slopes, 1)
        later, sooner = (self._means(impulse, delay_s + shift) for shift in (0.01, -0.01))
        slopes = [self._means(slope, delay_s) for slope in self._slopes]
        return self._means(impulse, delay_s), np.array([*slopes, (later - sooner) / 0.02])

    def effort(self, delay_s: float) -> Array:
        """Each step's RMS thrust, as a share of full thrust."""
        full_n = np.array([[model.forward_n] for model in self._models])
        return np.asarray(np.mean((self._forces(self._impulse, delay_s) / full_n) ** 2, 0) ** 0.5)

    def _means(self, impulse: Array, delay_s: float) -> Array:
        return self._layout @ self._forces(impulse, delay_s)

    def _forces(self, impulse: Array, delay_s: float) -> Array:
        at_edges = [np.interp(self._edges_s - delay_s, self._time_s, one) for one in impulse.T]
        return np.asarray(np.diff(at_edges) / np.diff(self._edges_s))

    def _impulses(self, constants: Array) -> Array:
        """Each thruster's impulse, from the start until each time."""
        steps, columns = np.diff(self._time_s), []
        for model, make, (throttles, which) in zip(
            self._models, self._make_of, self._commands, strict=True
        ):
            scale, rate = float(constants[make, 0]), model.rate * float(np.exp(constants[make, 1]))
            curve = Curve(model, max(scale, 0.0))
            limits = deadband_n(model, scale), model.reverse_n, model.forward_n
            forces = [
                steady_force(curve.command(x), *limits) if x else 0.0 for x in throttles.tolist()
            ]
            spin, means = 0.0, []
            for command, dt in zip(which[self._held].tolist(), steps.tolist(), strict=True):
                spin, mean = spin_up(spin, forces[command], rate, dt)
                means.append(mean)
            columns.append(np.cumsum([0.0, *(means * steps)]))
        return np.transpose(columns)
