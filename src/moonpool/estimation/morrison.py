"""The observer of Morrison (1994): a pure mass on each of x, y, z and yaw."""

import math

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.scenario import Scenario
from moonpool.estimation.scheduler import Cadence
from moonpool.frames import angles, quaternion, rotation, to_body, wrap
from moonpool.signals import UNKNOWN, ZERO, Numbers, Signal, State, Values, to_s

_NOISE_SIGMAS = 6.0
"""The gate as printed is narrower than the noise, so it is widened by this much of it."""
_REJECTIONS_TO_RECOVER = 4
_DIAGONAL = (0, 7, 14, 35)
"""Where x, y, z and yaw are in a pose covariance."""


class MorrisonObserver(Block):
    """The current estimator, equation 3.8. As in the thesis, it ignores a measurement's stamp."""

    def __init__(self, scenario: Scenario) -> None:
        self.configure(scenario)
        self._cadence = Cadence(scenario)
        self._position, self._velocity = [0.0] * 4, [0.0] * 4
        self._input: Numbers = (0.0,) * 4
        self._residual = [0.0] * 4
        self._variance: Numbers = (UNKNOWN,) * 4
        self._time_ns: int | None = None
        self._heard_ns: int | None = None
        self._rejected_in_a_row = self._rejected = 0

    def configure(self, scenario: Scenario) -> None:
        if scenario.designed is None or scenario.site.net is None:
            raise ValueError("Morrison's observer needs a net and designed gains")
        self._control, self._gain = scenario.control, scenario.designed.observer
        self._period_s = scenario.site.net.period_s

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Values):
            self._predict(now_ns)
            self._input = signal.values
        elif isinstance(signal, State):
            self._predict(now_ns)
            self._correct(signal, now_ns)
            self.wake_ns = self._cadence.after_ping(now_ns)
            return self._report(now_ns)
        return []

    def tick(self, now_ns: int) -> Outputs:
        first = self._time_ns is None
        self._predict(now_ns)
        self.wake_ns = self._cadence.after_tick(now_ns)
        return [] if first else self._report(now_ns)

    def _predict(self, now_ns: int) -> None:
        """A x + B u, equation 3.4."""
        dt = 0.0 if self._time_ns is None else to_s(now_ns - self._time_ns)
        self._time_ns = now_ns
        driven = self._control.switch("force_input")
        for i, acceleration in enumerate(self._input if driven else (0.0,) * 4):
            self._position[i] += dt * (self._velocity[i] + acceleration * dt / 2)
            self._velocity[i] += dt * acceleration

    def _correct(self, pose: State, now_ns: int) -> None:
        measured = [*pose.position_m, angles(pose.orientation)[2]]
        variance = tuple(pose.pose_covariance[i] for i in _DIAGONAL)
        if self._control.switch("delay"):
            ahead = zip(measured, self._velocity, strict=True)
            measured = [y + v * self._period_s / 2 for y, v in ahead]
        if self._heard_ns is None:
            self._position = list(measured)
        misfit = [y - x for y, x in zip(measured, self._position, strict=True)]
        misfit[3] = wrap(misfit[3])
        if self._control.switch("outliers") and self._is_outlier(misfit, variance):
            self._rejected += 1
            return
        self._heard_ns, self._variance = now_ns, variance
        for i, error in enumerate(misfit):
            self._position[i] += self._gain[0] * error
            self._velocity[i] += self._gain[1] * error
            self._residual[i] = (1 - self._gain[0]) * error

    def _is_outlier(self, misfit: list[float], variance: Numbers) -> bool:
        """Section 3.3.4. After a run of rejections, all is believed until the gate is met again."""
        reach_m = self._control.morrison.gate_mps2 * self._period_s**2 / 2
        beyond = any(
            abs(error) > reach_m + _NOISE_SIGMAS * math.sqrt(spread)
            for error, spread in zip(misfit[:3], variance, strict=False)
        )
        self._rejected_in_a_row = self._rejected_in_a_row + 1 if beyond else 0
        return 0 < self._rejected_in_a_row <= _REJECTIONS_TO_RECOVER

    def _report(self, now_ns: int) -> Outputs:
        """Placed poles give no covariance, so the estimate carries that of its last fix."""
        x, y, z, yaw = self._position
        orientation = quaternion(0.0, 0.0, wrap(yaw))
        velocity = to_body(rotation(orientation), self._velocity[:3])
        pose, twist = [0.0] * 36, [0.0] * 36
        pose[::7] = *self._variance[:3], UNKNOWN, UNKNOWN, self._variance[3]
        twist[::7] = [v * self._gain[1] ** 2 if v < UNKNOWN else v for v in pose[::7]]
        rate = (*ZERO[:2], self._velocity[3])
        state = State(now_ns, (x, y, z), orientation, velocity, rate, tuple(pose), tuple(twist))
        age_s = math.inf if self._heard_ns is None else to_s(now_ns - self._heard_ns)
        observed = dict.fromkeys(("position_age_s", "depth_age_s", "heading_age_s"), age_s)
        observed["rejected"] = self._rejected
        observed.update(zip(RESIDUALS, self._residual, strict=True))
        return [(topics.OBSERVED, Values.of(now_ns, observed)), (topics.ESTIMATE, state)]


RESIDUALS = ("residual_x_m", "residual_y_m", "residual_z_m", "residual_yaw_rad")
"""The last measurement less the estimate, so that PID can integrate the measurement (4.4)."""
