"""The default estimator: an extended Kalman filter on the vehicle's equations of motion.

The filter and its innovation gate follow Bar-Shalom, Li and Kirubarajan (2001), and the vehicle's
model Fossen (2011). The state also holds a slowly changing disturbance, as in a disturbance
observer, and the errors of the model and of the sensors. A late measurement is fused at the time
when it was true, and the filter is run again from there.
"""

import math
from collections import deque
from functools import partial

import numpy as np
from pydantic import Field

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.components import register
from moonpool.config.schema import Settings
from moonpool.estimation import learnt
from moonpool.estimation import state as at
from moonpool.estimation.acquisition import Acquisition
from moonpool.estimation.compass import to_true
from moonpool.estimation.component import Estimator, EstimatorSetup
from moonpool.estimation.dead_reckoning import Origin, published
from moonpool.estimation.gate_record import GateRecord, room_to_stop
from moonpool.estimation.gating import IGNORED_RATIO, Gated, fuse
from moonpool.estimation.history import History, Update
from moonpool.estimation.measurement import Rows
from moonpool.estimation.motion_model import MotionModel
from moonpool.estimation.process_model import START_SPEED_MPS, Forcing, ProcessModel
from moonpool.estimation.process_noise import NoiseLearner
from moonpool.estimation.scheduler import Scheduler
from moonpool.estimation.sensor_errors import SensorErrors
from moonpool.estimation.state import Array, StateEstimate
from moonpool.estimation.validation import CLOCK_ERROR_NS
from moonpool.signals import Signal, State, Thrust, Values, to_ns, to_s

_LONGEST_STEP_NS = to_ns(0.25)
_SURPRISE_SIGMAS = 3.5
_TWIST_AGE_NS = to_ns(0.4)
"""A new moment is found about this long after it began. Assumed."""


class EkfSettings(Settings):
    """Settings of the `ekf` and `kinematic` estimators."""

    horizon_s: float = Field(8.0, ge=0.5, le=60)
    """A measurement later than this is dropped. It bounds the cost of a step."""
    gate_sigmas: float = Field(4.0, ge=2)
    """A measurement further than this from its prediction is rejected."""
    agility: float = Field(1.0, ge=0.01, le=100)
    """Scales how fast the disturbance is expected to change."""
    compass_sigma_deg: float = Field(2.0, ge=0, le=30)
    """The compass's bias, where nothing reveals it. It widens the published covariance. Assumed."""
    tide_m_h: float = Field(0.5, ge=0, le=100)
    """How fast the surface may rise or fall, which a gauge cannot see. It does too. Assumed."""


class Ekf(Block):
    """Measurements wait for the next tick, and an acoustic one causes a tick."""

    def __init__(self, setup: EstimatorSetup, model: type[ProcessModel] = MotionModel) -> None:
        self.configure(setup)
        self._vehicle, self._site, self._sensors = setup.vehicle, setup.site, setup.models
        fitted = setup.vehicle.sensors
        self._has_compass = bool(fitted.attitude or fitted.heading)
        self._has_gauge = bool(fitted.depth)
        self._model_kind, self._scheduler = model, Scheduler(setup.rate_hz, setup.site.net)
        # Angles are fused first, since the lever arms of the other sensors turn with them.
        ordered = sorted(setup.models.items(), key=lambda p: (3 not in p[1].axes, p[1].axes < (3,)))
        self._waiting: dict[str, deque[Signal]] = {t: deque(maxlen=m.queue) for t, m in ordered}
        self._poses: deque[tuple[int, State]] = deque(maxlen=2)
        self._gated: list[tuple[str, int, list[Gated]]] = []
        self._inflation = dict.fromkeys(setup.models, 1.0)
        self._record = GateRecord(setup.models)
        self._time_ns: int | None = None

    def configure(self, setup: EstimatorSetup) -> None:
        self._settings: EkfSettings = setup.settings

    def inflate(self, topic: str, factor: float) -> None:
        """Multiply a sensor's standard deviation from now on. A factor of 1 restores it."""
        self._inflation[topic] = factor * factor

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            if signal.names == self._vehicle.thruster_names and math.isfinite(sum(signal.force_n)):
                self._model.command(signal, now_ns)
                self._origin.note_thrust(any(signal.force_n))
                self._noise.note_thrust(any(signal.force_n))
        elif isinstance(signal, State) and topic not in self._sensors:
            self._poses.append((now_ns, signal))
        elif model := self._sensors.get(topic):
            if not model.plausible(signal) or signal.stamp_ns > now_ns + CLOCK_ERROR_NS:
                self._record.count("dropped")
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
        self._start_ns, self._origin = now_ns, Origin(self._vehicle, self._site, now_ns)
        self._begin(now_ns)
        return []

    def _begin(self, now_ns: int) -> None:
        self._time_ns, self._pose = now_ns - 1, list[State]()
        self._errors = errors = SensorErrors(self._sensors)
        self._model = self._model_kind(self._vehicle, self._site.water, errors, now_ns)
        self._start_variance = self._model.start_covariance.diagonal()
        self._noise = NoiseLearner(errors, self._sensors, now_ns)
        self._history = History(self._model, now_ns, Forcing(None, np.zeros(errors.size)))
        self._searches = {
            topic: Acquisition(model, self._model.start(), errors.biases)
            for topic, model in self._sensors.items()
            if model.agreeing
        }
        self._gated.clear()

    def _step(self, now_ns: int) -> Outputs:
        """A filter whose numbers have broken down starts again, knowing nothing."""
        try:
            with np.errstate(all="ignore"):
                return self._estimate(now_ns)
        except (ArithmeticError, ValueError):  # numpy's LinAlgError is a ValueError
            self._record.restart()
            self._origin.lose()
            for waiting in self._waiting.values():
                waiting.clear()
            self._begin(now_ns)
            return self._estimate(now_ns)

    def _estimate(self, now_ns: int) -> Outputs:
        self._extend(now_ns)
        for topic, waiting in self._waiting.items():
            while waiting:
                signal = waiting.popleft()
                stamp_ns = min(signal.stamp_ns, now_ns)
                if not self._history.insert(stamp_ns, _Fusion(self, topic, signal)):
                    self._record.count("dropped")
        if not self._history.latest.located and self._origin.is_here(self._record, now_ns):
            self._history.insert(now_ns, Origin.place)
        estimate = self._history.settle(horizon_ns := to_ns(self._settings.horizon_s))
        if self._search(estimate, now_ns):
            before, estimate = estimate, self._history.settle(horizon_ns)
            self._origin.note_move(before, estimate)
        if not math.isfinite(estimate.mean.sum() + estimate.covariance.trace()):
            raise FloatingPointError
        self._review(estimate, now_ns)
        return self._outputs(estimate, now_ns)

    def _outputs(self, estimate: StateEstimate, now_ns: int) -> Outputs:
        own, model = self._settings, self._model
        values = model.learnt(estimate, now_ns)
        values.update((name, estimate.mean.item(i)) for name, i in self._errors.named.items())
        values.update(self._origin.values(estimate))
        values.update(self._record.values(now_ns))
        unseen_rad = math.radians(own.compass_sigma_deg) * self._has_compass
        compass = 0.0, unseen_rad**2
        if model.compass:
            compass, unseen_rad = model.compass.at_heading(estimate), 0.0
            for names in (learnt.FORCE[:2], learnt.CURRENT):
                if names[0] in values:
                    turned = to_true([values[name] for name in names], compass[0])
                    values.update(zip(names, turned, strict=True))
        tide_m = own.tide_m_h * to_s(now_ns - self._start_ns) / 3600 if self._has_gauge else 0.0
        state = published(estimate, now_ns, model.tilts, compass, unseen_rad, tide_m)
        return [(topics.OBSERVED, Values.of(now_ns, values)), (topics.ESTIMATE, state)]

    def _extend(self, now_ns: int) -> None:
        """Add the time since the last tick, with the thrust that was applied in it."""
        start_ns, scale = now_ns if self._time_ns is None else self._time_ns, self._noise.process
        if self._settings.agility != 1:
            scale = scale.copy()
            scale[at.DISTURBANCE] *= self._settings.agility**2
        forcing = self._model.forcing(self._history.latest, scale, to_s(now_ns - start_ns), now_ns)
        steps = min(1 + (now_ns - start_ns) // _LONGEST_STEP_NS, 40)
        for step in range(1, steps + 1):
            self._history.extend(start_ns + (now_ns - start_ns) * step // steps, forcing)
        self._time_ns = now_ns

    def fuse(self, topic: str, signal: Signal, estimate: StateEstimate, first: bool) -> None:
        """Fuse one measurement. It counts towards the statistics only the `first` time."""
        model, search = self._sensors[topic], self._searches.get(topic)
        if search and not estimate.located:
            if first and model.informs(signal):
                search.note(signal, estimate, False)
                self._origin.note_acoustics(signal.stamp_ns)
            return
        rows = Rows(self._errors.size)
        model.linearise(signal, estimate, rows)
        gated = []
        if rows.channels:
            if (factor := self._noise.white[topic] * self._inflation[topic]) != 1:
                rows.variances = [factor * variance for variance in rows.variances]
            gated = fuse(estimate, topic, rows, self._settings.gate_sigmas, model)
            if first:
                self._gated.append((topic, signal.stamp_ns, gated))
        if first and search and model.informs(signal):
            search.note(signal, estimate, not gated or max(gated).ratio > 1)

    def _search(self, estimate: StateEstimate, now_ns: int) -> bool:
        """Move the estimate to where the acoustics agree that it is, if it needs that."""
        # On /clock a pose can overtake its own ping. It waits for the next tick all the same.
        while self._poses and self._poses[0][0] < now_ns:
            self._pose = [self._poses.popleft()[1]]
        for topic, search in self._searches.items():
            if found := search.search(self._pose[0] if self._pose else None, estimate.located):
                late_s = max(to_s(self._history.oldest_ns - found.stamp_ns), 0.0)
                place = partial(found.place, late_s=late_s, start_variance=self._start_variance)
                self._history.insert_before(found.stamp_ns, place)
                self._record.found(topic, estimate.located, now_ns)
                if estimate.located:
                    self._noise.skip_to(now_ns)
                return True
        return False

    def _review(self, estimate: StateEstimate, now_ns: int) -> None:
        """Learn from the gate's verdicts. What this inserts takes effect at the next tick."""
        surprising = (_SURPRISE_SIGMAS / self._settings.gate_sigmas) ** 2
        for topic, stamp_ns, gated in self._gated:
            if (worst := max(gated)).ratio > surprising:
                self._noise.note_surprise()
                model, speed_mps = self._sensors[topic], math.hypot(*estimate.mean[6:8])
                wild = worst.ratio > IGNORED_RATIO or (model.long_only and worst.innovation > 0)
                if model.agreeing and not wild and speed_mps > START_SPEED_MPS / 2:
                    self._noise.note_astray()
            stamp_ns, start = min(stamp_ns, now_ns), self._start_variance
            if (added := self._record.note(topic, gated, stamp_ns, now_ns, start)) is not None:
                self._history.insert(stamp_ns, _inflation(added))
            if self._record.stopped(topic, gated, now_ns):
                self._history.insert_before(stamp_ns, _inflation(room_to_stop(estimate, start)))
            if (added := self._record.twisted(gated, start)) is not None:
                self._history.insert_before(stamp_ns - _TWIST_AGE_NS, _inflation(added))
        self._gated.clear()
        if self._noise.due(now_ns):
            self._noise.learn(self._history.backwards(), now_ns)
            if (added := self._errors.widened(estimate)) is not None:
                self._history.insert(now_ns, _inflation(added))


def _inflation(variances: Array) -> Update:
    return partial(StateEstimate.inflate, variances=variances)


class _Fusion:
    """A measurement as an update, which the history repeats when an earlier one arrives."""

    def __init__(self, observer: Ekf, topic: str, signal: Signal) -> None:
        self._observer, self._topic, self._signal, self._first = observer, topic, signal, True

    def __call__(self, estimate: StateEstimate) -> None:
        self._observer.fuse(self._topic, self._signal, estimate, self._first)
        self._first = False


register(
    Estimator(
        name="ekf",
        summary="An extended Kalman filter on the vehicle's model, which learns its errors.",
        settings=EkfSettings,
        section="observer",
        build=Ekf,
        inputs=(topics.THRUST, topics.NET_POSE),
        predicts=True,
    )
)
