"""The default observer: an extended Kalman filter that fuses each measurement when it was true."""

import math
from collections import defaultdict, deque

import numpy as np

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.scenario import Scenario
from moonpool.estimation import state as at
from moonpool.estimation.applied_thrust import AppliedThrust
from moonpool.estimation.gating import Lock
from moonpool.estimation.history import Timeline
from moonpool.estimation.measurement import Measurement, Rows, SensorModels
from moonpool.estimation.motion_model import Drive, MotionModel
from moonpool.estimation.process_noise import Agility
from moonpool.estimation.scheduler import Cadence
from moonpool.estimation.state import Belief
from moonpool.estimation.validation import CLOCK_ERROR_NS, sound
from moonpool.frames import quaternion, rotation
from moonpool.signals import UNKNOWN, Fix, Ranges, Signal, State, Thrust, Values, to_ns, to_s

_LONGEST_STEP_NS = to_ns(0.25)
_IDENTITY = np.eye(6)
_KEPT_EACH_TICK = {topics.RANGES: 64, topics.FIX: 8}
"""Of other sensors the newest two are kept, so that a fast one cannot slow the loop."""
_ESTIMATED = (
    *(f"force_{axis}_n" for axis in ("east", "north", "up")),
    *(f"moment_{axis}_nm" for axis in ("roll", "pitch", "yaw")),
    "current_east_mps",
    "current_north_mps",
    "range_scale",
)


class Observer(Block):
    """Measurements wait for the next tick, and a ping or a fix causes one."""

    def __init__(self, scenario: Scenario) -> None:
        self.configure(scenario)
        self._vehicle, net = scenario.vehicle, scenario.site.net
        self._model, self._sensors = MotionModel(scenario), SensorModels(scenario)
        self._cadence, self._agility = Cadence(scenario), Agility()
        self._lock = Lock(self._model.start_variance, net.round_s if net else 0.0)
        self._measures = _axes_measured(scenario)
        self._waiting: dict[str, deque[Measurement]] = {
            topic: deque(maxlen=_KEPT_EACH_TICK.get(topic, 2)) for topic in self._measures
        }
        self._poses: deque[tuple[int, State]] = deque(maxlen=2)
        self._judged: list[tuple[str, int, Rows, list[bool]]] = []
        self._heard_ns: dict[int, int] = {}
        self._counts: defaultdict[str, int] = defaultdict(int, rejected=0, dropped=0)
        self._time_ns: int | None = None

    def configure(self, scenario: Scenario) -> None:
        self._settings = scenario.control.observer

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            if signal.names == self._vehicle.thruster_names and math.isfinite(sum(signal.force_n)):
                self._thrust.command(signal.force_n, min(signal.stamp_ns, now_ns))
        elif isinstance(signal, State):
            self._poses.append((now_ns, signal))
        elif isinstance(signal, Measurement):
            believable = isinstance(signal, Ranges) or sound(signal)
            if not believable or signal.stamp_ns > now_ns + CLOCK_ERROR_NS:
                self._counts["dropped"] += 1
                return []
            self._waiting[topic].append(signal)
            if isinstance(signal, Ranges | Fix) and now_ns != self._time_ns:
                self.wake_ns = self._cadence.after_ping(now_ns)
                return self._step(now_ns)
        return []

    def tick(self, now_ns: int) -> Outputs:
        self.wake_ns = self._cadence.after_tick(now_ns)
        if self._time_ns is not None:
            return self._step(now_ns)
        self._time_ns = now_ns - 1
        self._thrust = AppliedThrust(self._vehicle, now_ns)
        self._timeline = Timeline(self._model, now_ns, Drive(np.zeros((6, 3)), np.zeros(at.SIZE)))
        return []

    def _step(self, now_ns: int) -> Outputs:
        self._extend(now_ns)
        # On /clock a pose can overtake its own ping. It waits for the next tick all the same.
        pose, gate = None, self._settings.gate_sigmas
        while self._poses and self._poses[0][0] < now_ns:
            _, pose = self._poses.popleft()
        if pose and (move := self._lock.judge_pose(pose, self._timeline, gate)):
            self._timeline.insert(min(pose.stamp_ns, now_ns), move)
        for topic, waiting in self._waiting.items():
            while waiting:
                signal = waiting.popleft()
                stamp_ns = min(signal.stamp_ns, now_ns)
                if not self._timeline.insert(stamp_ns, _Fusion(self, topic, signal)):
                    self._counts["dropped"] += 1
        belief = self._timeline.settle(to_ns(self._settings.horizon_s))
        self._review(now_ns)
        self._thrust.believe(*belief.mean[at.THRUSTERS].tolist())
        return [
            (topics.OBSERVED, self._observed(belief, now_ns)),
            (topics.ESTIMATE, _state(belief, now_ns, self._model.tilts)),
        ]

    def _extend(self, now_ns: int) -> None:
        """Add the time since the last tick, with the thrust that was applied in it."""
        start_ns = now_ns if self._time_ns is None else self._time_ns
        wrench = self._thrust.take(now_ns)
        thrust, dt = wrench.dot((1.0, *self._thrust.scales)), to_s(now_ns - start_ns)
        agility = np.multiply(self._agility.factors, self._settings.agility**2)
        drive = Drive(wrench, self._model.process_noise(self._timeline.latest, agility, thrust, dt))
        steps = min(1 + (now_ns - start_ns) // _LONGEST_STEP_NS, 40)
        for step in range(1, steps + 1):
            self._timeline.extend(start_ns + (now_ns - start_ns) * step // steps, drive)
        self._time_ns = now_ns

    def fuse(self, topic: str, signal: Measurement, belief: Belief, first: bool) -> None:
        """Fuse one measurement. Only its `first` time counts towards what is learnt and told."""
        rows = self._sensors.linearise(topic, signal, belief)
        mean = belief.mean[at.DISTURBANCE].copy()
        variance = belief.covariance.diagonal()[at.DISTURBANCE].copy()
        gate = self._settings.gate_sigmas
        accepted = belief.fuse(rows.gradients, rows.misfits, rows.variances, gate)
        if first:
            variance -= belief.covariance.diagonal()[at.DISTURBANCE]
            axes = self._measures[topic]
            self._agility.learn(belief.mean[at.DISTURBANCE] - mean, variance, axes, signal.stamp_ns)
            self._judged.append((topic, signal.stamp_ns, rows, accepted))

    def _review(self, now_ns: int) -> None:
        for topic, stamp_ns, rows, accepted in self._judged:
            if any(accepted):
                self._heard_ns.update(dict.fromkeys(self._measures[topic], now_ns))
            for channel, good, misfit in zip(rows.channels, accepted, rows.misfits, strict=True):
                if not good:
                    self._counts["rejected"] += 1
                    self._counts[f"rejected {channel}"] += 1
                if loosen := self._lock.judge_channel(channel, good, misfit, stamp_ns):
                    self._timeline.insert(min(stamp_ns, now_ns), loosen)
        self._judged.clear()

    def _observed(self, belief: Belief, now_ns: int) -> Values:
        values = dict(zip(_ESTIMATED, belief.mean[at.FORCE.start :].tolist(), strict=False))
        values["deadband_scale"], values["thruster_rate_scale"] = self._thrust.scales
        for name, axis in (("position_age_s", 0), ("depth_age_s", 2), ("heading_age_s", 5)):
            heard_ns = self._heard_ns.get(axis)
            values[name] = math.inf if heard_ns is None else to_s(now_ns - heard_ns)
        return Values.of(now_ns, {**values, "recoveries": self._lock.recoveries, **self._counts})


class _Fusion:
    """A measurement as an update of the timeline."""

    def __init__(self, observer: Observer, topic: str, signal: Measurement) -> None:
        self._observer, self._topic, self._signal, self._first = observer, topic, signal, True

    def __call__(self, belief: Belief) -> None:
        self._observer.fuse(self._topic, self._signal, belief, self._first)
        self._first = False


def _axes_measured(scenario: Scenario) -> dict[str, tuple[int, ...]]:
    """For each topic, the axes of which it is the main source."""
    fitted = scenario.vehicle.sensors
    place = (0, 1) if fitted.depth else (0, 1, 2)
    paired = len(fitted.transponders) == 2 and not (fitted.heading or fitted.attitude)
    return {
        topics.ATTITUDE: (3, 4, 5),
        topics.HEADING: (5,),
        topics.DEPTH: (2,),
        topics.VELOCITY: (0, 1),
        topics.FIX: place,
        topics.RANGES: (*place, 5) if paired else place,
    }


def _state(belief: Belief, now_ns: int, tilts: bool) -> State:
    x = belief.mean.tolist()
    orientation = quaternion(*x[at.ANGLES])
    to_body = _IDENTITY.copy()
    to_body.T[:3, :3] = rotation(orientation)
    u, v, w, p, q, r = to_body.dot(x[6:12]).tolist()
    pose = belief.covariance[:6, :6].ravel().tolist()
    twist = to_body.dot(belief.covariance[6:12, 6:12]).dot(to_body.T).ravel().tolist()
    if not tilts:
        pose[21] = pose[28] = twist[21] = twist[28] = UNKNOWN
    position = x[0], x[1], x[2]
    return State(now_ns, position, orientation, (u, v, w), (p, q, r), tuple(pose), tuple(twist))
