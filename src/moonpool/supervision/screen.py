"""The block around any estimator: a measurement reaches the filter only if it passes the checks."""

import math
import operator
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.site import Site
from moonpool.config.vehicle import Vehicle
from moonpool.estimation.limits import Limits, limits_of
from moonpool.estimation.ranging import share_at_rest
from moonpool.estimation.validation import Finding, Validator, warning
from moonpool.sensors.component import in_use
from moonpool.signals import Fix, Health, Level, Signal, State, Thrust, Values, to_ns
from moonpool.supervision.health_monitor import SPOILS
from moonpool.supervision.motion_checks import MotionChecks

# All assumed.
_REVIEW_NS, _REPORT_NS = to_ns(0.25), to_ns(1.0)
_AT_REST_NS = to_ns(10.0)
"""After so long with no thrust, a sensor that has stepped is taken at its new level."""
_TAINT_NS = to_ns(0.5)
"""For so long after a reading is rejected, the net's pose may rest on it."""
_RESTART_NS = to_ns(10.0)
_REJECTED, _REJECTED_SHARE = 3, 0.6
_PRECISE_S = 0.3
_QUANTITIES = {"position": 0, "depth": 2, "heading": 5}
_GATE = ("innovation", "variance", "test_ratio", "fused", "rejected")


class _Stream(Validator):
    """A validator, with what the estimator's innovation gate has said of the same sensor."""

    def __init__(self, key: str, topic: str, axes: Collection[int], limits: Limits) -> None:
        super().__init__(key, limits)
        self.topic, self.axes = topic, axes
        self.shown, self.shown_ns, self.told = Finding(""), 0, 1.0
        reviews = math.ceil(max(to_ns(5 * limits.period_s), 2 * _REPORT_NS) / _REVIEW_NS)
        self._counts: deque[list[float]] = deque(maxlen=reviews + 1)
        self._keys = [f"{topic} {name}" for name in ("fused", "rejected")]

    def take_gate(self, observed: dict[str, float], now_ns: int) -> None:
        """Warn of an acoustic sensor that the filter mostly rejects."""
        if not self.limits.acoustic:
            return  # the filter also rejects a sound compass or gauge when its model is wrong
        counts = self._counts
        counts.append([observed.get(key, 0.0) for key in self._keys])
        fused, rejected = map(operator.sub, counts[-1], counts[0])
        if rejected >= max(_REJECTED, _REJECTED_SHARE * (fused + rejected)):
            self.warn(warning("rejected", "disagrees with the estimate"), now_ns)


class Screen(Block):
    """`inputs` are the topics that the estimator takes. `named` gives this vehicle's topics.

    `speed_mps` is the speed for which the covariance of the net's pose allows.
    """

    def __init__(
        self,
        estimator: Block,
        inputs: Collection[str],
        vehicle: Vehicle,
        site: Site,
        named: Callable[[str], str] = str,
        speed_mps: float = 0.0,
    ) -> None:
        self.estimator, self._inputs, self._filter = estimator, frozenset(inputs), named("filter")
        self._estimate, self._observed = named(topics.ESTIMATE), named(topics.OBSERVED)
        self._streams: dict[str, _Stream] = {}
        for kind, own in in_use(vehicle.sensors, site):
            model, topic = kind.model(own, vehicle.sensors, site), kind.topic
            if limits := getattr(model, "limits", None) or limits_of(topic.signal, own, site):
                stream = _Stream(named(kind.key), topic.name, model.axes, limits)
                self._streams[named(topic.name)] = stream
        self._tilts = bool({"roll", "pitch"}.intersection(vehicle.axes))
        self._checks = MotionChecks(vehicle, bool(site.net and site.net.round_s < _PRECISE_S))
        self._share_at_rest = share_at_rest(site.net, speed_mps)
        self._lost: list[str] = []
        self._review_ns = self._dropped = 0
        self._restarted_ns: int | None = -_RESTART_NS
        """None once the filter is reported well. A first report clears any from an earlier node."""
        self._restarts = 0.0

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        passed: Signal | None = signal
        if stream := self._streams.get(topic):
            passed = self._screened(stream, signal, now_ns)
        elif isinstance(signal, Thrust):
            self._checks.take_thrust(signal, now_ns)
        elif isinstance(signal, State) and topic == topics.NET_POSE:
            passed = self._screened_pose(signal, now_ns)
        if passed is None or topic not in self._inputs:
            return []
        return self._after(self.estimator.handle(topic, passed, now_ns), now_ns)

    def tick(self, now_ns: int) -> Outputs:
        return self._after(self.estimator.tick(now_ns), now_ns)

    def configure(self, setup: Any) -> None:
        self.estimator.configure(setup)
        self.wake_ns = self.estimator.wake_ns

    def stop(self, now_ns: int) -> Outputs:
        return self.estimator.stop(now_ns)

    def _screened(self, stream: _Stream, signal: Signal, now_ns: int) -> Signal | None:
        if isinstance(signal, Fix) and signal.transponder == topics.NODE:
            return None
        if (passed := stream.check(signal, now_ns)) is None:
            self._dropped += 1
            return None
        self._checks.take(stream, passed, now_ns)
        if stream.inflation != stream.told and hasattr(self.estimator, "inflate"):
            stream.told = stream.inflation
            self.estimator.inflate(stream.topic, stream.inflation)
        return None if stream.barred(now_ns) else passed

    def _screened_pose(self, pose: State, now_ns: int) -> State | None:
        """The net's pose is made of raw ranges, depth and attitude, so it shares their fate."""
        for stream in self._streams.values():
            tainted = now_ns - stream.rejected_ns < _TAINT_NS or stream.barred(now_ns)
            if tainted and stream.topic not in (topics.VELOCITY, topics.FIX):
                return None
        if ranges := self._streams.get(topics.RANGES):
            sigma_m = math.sqrt(max(pose.pose_covariance[0], pose.pose_covariance[7], 0.0))
            sigma_m *= ranges.inflation * self._share_at_rest  # the check allows for motion itself
            self._checks.take_place(ranges, pose.position_m, sigma_m, pose.stamp_ns, now_ns)
        return pose

    def _after(self, outputs: Outputs, now_ns: int) -> Outputs:
        self.wake_ns, reports = self.estimator.wake_ns, []
        for i, (topic, signal) in enumerate(outputs):
            if topic == self._estimate and isinstance(signal, State):
                self._checks.take_estimate(signal, now_ns)
            elif topic == self._observed and isinstance(signal, Values):
                if now_ns >= self._review_ns:
                    self._review_ns = now_ns + _REVIEW_NS - _REVIEW_NS // 4
                    reports = self._review(signal.as_dict(), now_ns)
                if self._lost or self._dropped:
                    told = signal.as_dict() | {f"{name}_age_s": math.inf for name in self._lost}
                    told["dropped"] = told.get("dropped", 0) + self._dropped
                    outputs[i] = topic, Values.of(signal.stamp_ns, told)
        return [*((topics.HEALTH, report) for report in reports), *outputs] if reports else outputs

    def _review(self, observed: dict[str, float], now_ns: int) -> list[Health]:
        """Find what is lost, and give the reports that have changed or are due."""
        checks, findings = self._checks, {}
        for stream in self._streams.values():
            stream.take_gate(observed, now_ns)
            if now_ns - max(checks.thrust_ns, stream.run_ns) > _AT_REST_NS:
                stream.forgive()
            findings[stream] = stream.finding(now_ns)
        self._lost = [name for name, axis in _QUANTITIES.items() if _lost(findings, axis)]
        if self._tilts and "heading" not in self._lost and _lost(findings, 3):
            self._lost.append("heading")  # a compass alone cannot keep the vehicle level
        reports = []
        for stream, finding in findings.items():
            if finding.state != stream.shown.state or now_ns - stream.shown_ns >= _REPORT_NS:
                stream.shown, stream.shown_ns = finding, now_ns
                reports.append(stream.report(finding, now_ns, *_details(stream, observed)))
        if checks.thrusters:
            doubted = [s for s, f in findings.items() if f.level and f.state != "rejected"]
            axes = {a for s in doubted for a in s.axes if checks.rests_on(s.key, a)}
            reports += checks.thrusters.review(axes, now_ns)
        return reports + self._restart_report(observed.get("restarts", 0.0), now_ns)

    def _restart_report(self, restarts: float, now_ns: int) -> list[Health]:
        name = self._filter
        if restarts > self._restarts:
            self._restarts, self._restarted_ns = restarts, now_ns
            return [Health(now_ns, name, Level.WARN, "the filter was not finite, and began again")]
        if self._restarted_ns is not None and now_ns - self._restarted_ns > _RESTART_NS:
            self._restarted_ns = None
            return [Health(now_ns, name, Level.OK, "the filter is running")]
        return []


def _lost(findings: dict[_Stream, Finding], axis: int) -> bool:
    """Whether a sensor of an axis is condemned, and no other is in use."""
    own = [finding for stream, finding in findings.items() if axis in stream.axes]
    return any(f.condemned for f in own) and all(f.level > Level.WARN for f in own)


def _details(stream: _Stream, observed: dict[str, float]) -> list[tuple[str, str]]:
    keys = ((name, f"{stream.topic} {name}") for name in _GATE)
    found = [(name, f"{observed[key]:.6g}") for name, key in keys if key in observed]
    if stream.shown.condemned:
        found += [(SPOILS, name) for name, axis in _QUANTITIES.items() if axis in stream.axes]
    return found
