"""The observer of Morrison (1994): a pure mass on each of x, y, z and yaw."""

import math

from pydantic import Field

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.components import register
from moonpool.config.schema import NonNegative, Positive, Settings
from moonpool.estimation.component import Estimator, EstimatorSetup, pole_pair
from moonpool.estimation.gating import MORRISON_RUN
from moonpool.estimation.scheduler import Scheduler
from moonpool.frames import angles, quaternion, rotation, to_body, wrap
from moonpool.signals import UNKNOWN, ZERO, Numbers, Signal, State, Values, to_s
from moonpool.topics import Delivery, Topic

_NOISE_SIGMAS = 6.0
"""The gate as printed is narrower than the noise, so it is widened by this much of it."""
_DIAGONAL = (0, 7, 14, 35)
"""Where x, y, z and yaw are in a pose covariance."""


RESIDUALS = ("residual_x_m", "residual_y_m", "residual_z_m", "residual_yaw_rad")
"""The last measurement less the estimate, so that PID can integrate the measurement (4.4)."""
FORCE_INPUT = Topic(
    "force_input",
    Values,
    Delivery.MEASUREMENT,
    "The acceleration that Morrison's observer controller gives its observer: x, y, z, yaw.",
)


class Morrison(Settings):
    """The design of Morrison (1994). A switch that is left out follows the preset, or is on."""

    fixed = ("pid", "controller_rad_s", "observer_rad_s", "damping", "integral_rad_s")

    force_input: bool | None = None
    """Drive the observer's model with the controller's force (equation 3.8)."""
    drag_feed_forward: bool | None = None
    """Add the estimated drag to the vehicle's command (equation 3.11)."""
    two_regimes: bool | None = None
    """Use translation coefficients while the set-point moves, not always those of hover."""
    delay: bool | None = None
    """Extrapolate each measurement over half a period."""
    deadband: bool | None = None
    """Add each thruster's deadband to its command."""
    saturation: bool | None = None
    """Limit the observer's force to what the thrusters can give."""
    outliers: bool | None = None
    """Discard a measurement that the vehicle could not have reached."""
    pid: bool = False
    """Add the integral of the position error (section 4.4)."""
    controller_rad_s: float = Field(0.7, gt=0, le=20)
    """Natural frequency of the closed-loop poles."""
    observer_rad_s: float = Field(2.1, gt=0, le=60)
    """Natural frequency of the observer's poles."""
    damping: float = Field(0.7071, gt=0, lt=1)
    """Of both pairs of poles."""
    integral_rad_s: Positive = 0.07
    """The real pole of the PID loop."""
    gate_mps2: Positive = 0.4
    """The greatest acceleration that the outlier gate believes."""
    observer_deadband_n: NonNegative = 0.0
    """Taken from the observer's force on each axis, as in the tank trials (section 5.1)."""
    watch_circle_m: Positive | None = None
    """If given, the set-point steps, and outside this circle has the speed of equation 5.1."""
    approach_per_s: Positive = 0.166
    """The constant of equation 5.1."""

    def switch(self, name: str) -> bool:
        """Whether one of the switches is on."""
        return getattr(self, name) is not False


class MorrisonObserver(Block):
    """The current estimator, equation 3.8. As in the thesis, it ignores a measurement's stamp."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self.configure(setup)
        self._scheduler = Scheduler(setup.rate_hz, setup.site.net)
        self._position, self._velocity = [0.0] * 4, [0.0] * 4
        self._input: Numbers = (0.0,) * 4
        self._residual = [0.0] * 4
        self._variance: Numbers = (UNKNOWN,) * 4
        self._time_ns: int | None = None
        self._heard_ns: int | None = None
        self._rejected_in_a_row = self._rejected = 0

    def configure(self, setup: EstimatorSetup) -> None:
        assert setup.gains is not None and setup.site.net is not None
        self._settings: Morrison = setup.settings
        self._gain, self._period_s = setup.gains, setup.site.net.period_s

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Values):
            self._predict(now_ns)
            self._input = signal.values
        elif isinstance(signal, State):
            self._predict(now_ns)
            self._correct(signal, now_ns)
            self.wake_ns = self._scheduler.after_ping(now_ns)
            return self._report(now_ns)
        return []

    def tick(self, now_ns: int) -> Outputs:
        first = self._time_ns is None
        self._predict(now_ns)
        self.wake_ns = self._scheduler.after_tick(now_ns)
        return [] if first else self._report(now_ns)

    def _predict(self, now_ns: int) -> None:
        """A x + B u, equation 3.4."""
        dt = 0.0 if self._time_ns is None else to_s(now_ns - self._time_ns)
        self._time_ns = now_ns
        driven = self._settings.switch("force_input")
        for i, acceleration in enumerate(self._input if driven else (0.0,) * 4):
            self._position[i] += dt * (self._velocity[i] + acceleration * dt / 2)
            self._velocity[i] += dt * acceleration

    def _correct(self, pose: State, now_ns: int) -> None:
        measured = [*pose.position_m, angles(pose.orientation)[2]]
        variance = tuple(pose.pose_covariance[i] for i in _DIAGONAL)
        if self._settings.switch("delay"):
            ahead = zip(measured, self._velocity, strict=True)
            measured = [y + v * self._period_s / 2 for y, v in ahead]
        if self._heard_ns is None:
            self._position = list(measured)
        innovation = [y - x for y, x in zip(measured, self._position, strict=True)]
        innovation[3] = wrap(innovation[3])
        if self._settings.switch("outliers") and self._is_outlier(innovation, variance):
            self._rejected += 1
            return
        self._heard_ns, self._variance = now_ns, variance
        for i, error in enumerate(innovation):
            self._position[i] += self._gain[0] * error
            self._velocity[i] += self._gain[1] * error
            self._residual[i] = (1 - self._gain[0]) * error

    def _is_outlier(self, innovation: list[float], variance: Numbers) -> bool:
        """Section 3.3.4. After a run of rejections, all is accepted until the gate is met again."""
        reach_m = self._settings.gate_mps2 * self._period_s**2 / 2
        beyond = any(
            abs(error) > reach_m + _NOISE_SIGMAS * math.sqrt(spread)
            for error, spread in zip(innovation[:3], variance, strict=False)
        )
        self._rejected_in_a_row = self._rejected_in_a_row + 1 if beyond else 0
        return 0 < self._rejected_in_a_row <= MORRISON_RUN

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


register(
    Estimator(
        name="morrison",
        summary="The observer of Morrison (1994), on the net's fixes alone.",
        settings=Morrison,
        topics=(FORCE_INPUT,),
        build=MorrisonObserver,
        inputs=(FORCE_INPUT.name, topics.NET_POSE),
        needs_net=True,
        poles=lambda own: pole_pair(own.observer_rad_s, own.damping),
    )
)
