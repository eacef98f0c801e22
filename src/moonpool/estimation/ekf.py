"""The default estimator: an extended Kalman filter on the vehicle's equations of motion.

The filter and its innovation gate follow Bar-Shalom, Li and Kirubarajan (2001), and the vehicle's
model Fossen (2011). The state also holds a slowly changing disturbance, as in a disturbance
observer. A late measurement is fused at the time when it was true, and the filter is run again
from there. The thrust comes from the commands, through the thruster model of Morrison (1994).
"""

import math
from collections import defaultdict, deque

import numpy as np
from pydantic import Field

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.components import register
from moonpool.config.schema import Settings
from moonpool.estimation import state as at
from moonpool.estimation.applied_thrust import AppliedThrust
from moonpool.estimation.component import Estimator, EstimatorSetup
from moonpool.estimation.gating import ResetRule
from moonpool.estimation.history import History
from moonpool.estimation.measurement import Rows
from moonpool.estimation.motion_model import Forcing, MotionModel
from moonpool.estimation.process_noise import ProcessNoiseScale
from moonpool.estimation.scheduler import Scheduler
from moonpool.estimation.state import StateEstimate
from moonpool.estimation.validation import CLOCK_ERROR_NS
from moonpool.frames import quaternion, rotation
from moonpool.signals import UNKNOWN, Signal, State, Thrust, Values, to_ns, to_s

_LONGEST_STEP_NS = to_ns(0.25)
_IDENTITY = np.eye(6)
_ESTIMATED = (
    *(f"force_{axis}_n" for axis in ("east", "north", "up")),
    *(f"moment_{axis}_nm" for axis in ("roll", "pitch", "yaw")),
    "current_east_mps",
    "current_north_mps",
    "range_scale",
)


class EkfSettings(Settings):
    """Settings of the `ekf` estimator."""

    horizon_s: float = Field(8.0, ge=0.5, le=60)
    """A measurement later than this is dropped. It bounds the cost of a step."""
    gate_sigmas: float = Field(4.0, ge=2)
    """A measurement further than this from its prediction is rejected."""
    agility: float = Field(1.0, ge=0.01, le=100)
    """Scales how fast the disturbance is expected to change."""


class Ekf(Block):
    """Measurements wait for the next tick, and an acoustic one causes a tick."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self.configure(setup)
        self._vehicle, net = setup.vehicle, setup.site.net
        self._model, self._sensors = MotionModel(setup.vehicle, setup.site.water), setup.models
        self._scheduler, self._noise_scale = Scheduler(setup.rate_hz, net), ProcessNoiseScale()
        self._resets = ResetRule(self._model.start_variance, net.round_s if net else 0.0)
        # Angles are fused first, since the lever arms of the other sensors turn with them.
        ordered = sorted(setup.models.items(), key=lambda p: (3 not in p[1].axes, p[1].axes < (3,)))
        self._waiting: dict[str, deque[Signal]] = {t: deque(maxlen=m.queue) for t, m in ordered}
        self._poses: deque[tuple[int, State]] = deque(maxlen=2)
        self._fused: list[tuple[str, int, Rows, list[bool]]] = []
        self._heard_ns: dict[int, int] = {}
        self._counts: defaultdict[str, int] = defaultdict(int, rejected=0, dropped=0)
        self._time_ns: int | None = None

    def configure(self, setup: EstimatorSetup) -> None:
        self._settings: EkfSettings = setup.settings

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            if signal.names == self._vehicle.thruster_names and math.isfinite(sum(signal.force_n)):
                self._thrust.command(signal.force_n, min(signal.stamp_ns, now_ns))
        elif isinstance(signal, State) and topic not in self._sensors:
            self._poses.append((now_ns, signal))
        elif model := self._sensors.get(topic):
            if not model.plausible(signal) or signal.stamp_ns > now_ns + CLOCK_ERROR_NS:
                self._counts["dropped"] += 1
                return []
            self._waiting[topic].append(signal)
            if model.acoustic and now_ns != self._time_ns:
                self.wake_ns = self._scheduler.after_ping(now_ns)
                return self._step(now_ns)
        return []

    def tick(self, now_ns: int) -> Outputs:
        self.wake_ns = self._scheduler.after_tick(now_ns)
        if self._time_ns is not None:
            return self._step(now_ns)
        self._time_ns = now_ns - 1
        self._thrust = AppliedThrust(self._vehicle, now_ns)
        self._history = History(self._model, now_ns, Forcing(np.zeros((6, 3)), np.zeros(at.SIZE)))
        return []

    def _step(self, now_ns: int) -> Outputs:
        self._extend(now_ns)
        # On /clock a pose can overtake its own ping. It waits for the next tick all the same.
        pose, gate = None, self._settings.gate_sigmas
        while self._poses and self._poses[0][0] < now_ns:
            _, pose = self._poses.popleft()
        if pose and (move := self._resets.gate_pose(pose, self._history, gate)):
            self._history.insert(min(pose.stamp_ns, now_ns), move)
        for topic, waiting in self._waiting.items():
            while waiting:
                signal = waiting.popleft()
                stamp_ns = min(signal.stamp_ns, now_ns)
                if not self._history.insert(stamp_ns, _Fusion(self, topic, signal)):
                    self._counts["dropped"] += 1
        estimate = self._history.settle(to_ns(self._settings.horizon_s))
        self._review(now_ns)
        self._thrust.rescale(*estimate.mean[at.THRUSTERS].tolist())
        return [
            (topics.OBSERVED, self._observed(estimate, now_ns)),
            (topics.ESTIMATE, _state(estimate, now_ns, self._model.tilts)),
        ]

    def _extend(self, now_ns: int) -> None:
        """Add the time since the last tick, with the thrust that was applied in it."""
        start_ns = now_ns if self._time_ns is None else self._time_ns
        wrench = self._thrust.take(now_ns)
        thrust, dt = wrench.dot((1.0, *self._thrust.scales)), to_s(now_ns - start_ns)
        scale = np.multiply(self._noise_scale.factors, self._settings.agility**2)
        forcing = Forcing(
            wrench, self._model.process_noise(self._history.latest, scale, thrust, dt)
        )
        steps = min(1 + (now_ns - start_ns) // _LONGEST_STEP_NS, 40)
        for step in range(1, steps + 1):
            self._history.extend(start_ns + (now_ns - start_ns) * step // steps, forcing)
        self._time_ns = now_ns

    def fuse(self, topic: str, signal: Signal, estimate: StateEstimate, first: bool) -> None:
        """Fuse one measurement. It counts towards the statistics only the `first` time."""
        rows = Rows()
        self._sensors[topic].linearise(signal, estimate, rows)
        mean = estimate.mean[at.DISTURBANCE].copy()
        variance = estimate.covariance.diagonal()[at.DISTURBANCE].copy()
        gate = self._settings.gate_sigmas
        accepted = estimate.fuse(rows.gradients, rows.innovations, rows.variances, gate)
        if first:
            variance -= estimate.covariance.diagonal()[at.DISTURBANCE]
            axes = self._sensors[topic].axes
            self._noise_scale.learn(
                estimate.mean[at.DISTURBANCE] - mean, variance, axes, signal.stamp_ns
            )
            self._fused.append((topic, signal.stamp_ns, rows, accepted))

    def _review(self, now_ns: int) -> None:
        for topic, stamp_ns, rows, accepted in self._fused:
            if any(accepted):
                self._heard_ns.update(dict.fromkeys(self._sensors[topic].axes, now_ns))
            for channel, good, innovation in zip(
                rows.channels, accepted, rows.innovations, strict=True
            ):
                if not good:
                    self._counts["rejected"] += 1
                    self._counts[f"rejected {channel}"] += 1
                if inflate := self._resets.gate_channel(channel, good, innovation, stamp_ns):
                    self._history.insert(min(stamp_ns, now_ns), inflate)
        self._fused.clear()

    def _observed(self, estimate: StateEstimate, now_ns: int) -> Values:
        values = dict(zip(_ESTIMATED, estimate.mean[at.FORCE.start :].tolist(), strict=False))
        values["deadband_scale"], values["thruster_rate_scale"] = self._thrust.scales
        for name, axis in (("position_age_s", 0), ("depth_age_s", 2), ("heading_age_s", 5)):
            heard_ns = self._heard_ns.get(axis)
            values[name] = math.inf if heard_ns is None else to_s(now_ns - heard_ns)
        return Values.of(now_ns, {**values, "recoveries": self._resets.recoveries, **self._counts})


class _Fusion:
    """A measurement as an update, which the history repeats when an earlier one arrives."""

    def __init__(self, observer: Ekf, topic: str, signal: Signal) -> None:
        self._observer, self._topic, self._signal, self._first = observer, topic, signal, True

    def __call__(self, estimate: StateEstimate) -> None:
        self._observer.fuse(self._topic, self._signal, estimate, self._first)
        self._first = False


def _state(estimate: StateEstimate, now_ns: int, tilts: bool) -> State:
    x = estimate.mean.tolist()
    orientation = quaternion(*x[at.ANGLES])
    to_body = _IDENTITY.copy()
    to_body.T[:3, :3] = rotation(orientation)
    u, v, w, p, q, r = to_body.dot(x[6:12]).tolist()
    pose = estimate.covariance[:6, :6].ravel().tolist()
    twist = to_body.dot(estimate.covariance[6:12, 6:12]).dot(to_body.T).ravel().tolist()
    if not tilts:
        pose[21] = pose[28] = twist[21] = twist[28] = UNKNOWN
    position = x[0], x[1], x[2]
    return State(now_ns, position, orientation, (u, v, w), (p, q, r), tuple(pose), tuple(twist))


register(
    Estimator(
        name="ekf",
        summary="An extended Kalman filter on the vehicle's model, which learns the disturbance.",
        settings=EkfSettings,
        section="observer",
        build=Ekf,
        inputs=(topics.THRUST, topics.NET_POSE),
    )
)
