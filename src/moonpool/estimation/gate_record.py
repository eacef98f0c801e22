"""What the gate has made of each sensor: its status, and the resets that it has called for."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from moonpool.estimation import state as at
from moonpool.estimation.gating import Drift, Gated, RejectionRun
from moonpool.estimation.measurement import MeasurementModel
from moonpool.estimation.process_model import START_SPEED_MPS
from moonpool.estimation.state import Array, StateEstimate
from moonpool.signals import to_ns, to_s

QUICK_RUN = 2
"""The loop cannot wait long for its angles, depth or velocity, so their run is short. Assumed."""
SHORT_RATIO = 0.6
"""The test ratio at which a range counts as too short. Assumed."""
TWIST_SHARE = 0.2
"""A moment that is new is expected to be this share of one at the start. Assumed."""
_SHORTEST_SPAN_S, _LOGGED_NS = 0.3, to_ns(1.0)
_DIRECT = ("x", "y", "z", "roll", "pitch", "yaw", "u", "v", "w", "p", "q", "r")
"""Channels that measure one state each, in the order of those states."""
_MOMENTS = {name: at.MOMENT.start + i % 3 for i, name in enumerate(_DIRECT[3:6] + _DIRECT[9:])}
_AGES = (("position_age_s", 0), ("depth_age_s", 2), ("heading_age_s", at.YAW))
_STATUS = ("innovation", "variance", "test_ratio", "fused", "rejected", "resets")


class GateRecord:
    """Every sensor has the same six values in `observed`, of its latest reading's worst scalar."""

    def __init__(self, models: Mapping[str, MeasurementModel]) -> None:
        self._models = models
        self._keys = {topic: [f"{topic} {name}" for name in _STATUS] for topic in models}
        self._values = dict.fromkeys(("recoveries", "restarts", "rejected", "dropped"), 0.0)
        self._values.update((key, 0.0) for keys in self._keys.values() for key in keys)
        self._runs: defaultdict[str, RejectionRun] = defaultdict(lambda: RejectionRun(QUICK_RUN))
        self._drifts = {channel: Drift() for channel in _MOMENTS}
        self._heard_ns: dict[int, int] = {}
        self._logged_until_ns = 0

    def count(self, key: str) -> None:
        """Add one to a count."""
        self._values[key] = self._values.get(key, 0.0) + 1

    def restart(self) -> None:
        """The filter has begun again."""
        self.count("restarts")
        self._heard_ns.clear()

    def heard(self, axis: int) -> bool:
        """Whether any reading has yet been accepted on an axis."""
        return axis in self._heard_ns

    def found(self, topic: str, lost: bool, now_ns: int) -> None:
        """A sensor's readings have placed the vehicle, for the first time or after it was lost."""
        self._heard_ns.update(dict.fromkeys(self._models[topic].axes, now_ns))
        if lost:
            self._reset(topic)

    def note(
        self, topic: str, gated: list[Gated], stamp_ns: int, now_ns: int, start_variance: Array
    ) -> Array | None:
        """Take the verdicts on one reading. After a run of rejections, gives variance to add."""
        model, values, worst = self._models[topic], self._values, max(gated)
        innovation, variance, ratio, fused, rejected, _ = self._keys[topic]
        values[innovation], values[variance] = worst.innovation, worst.variance
        values[ratio] = worst.ratio
        values[rejected if worst.ratio > 1 else fused] += 1
        accepted, added = [], None
        for one in gated:
            if one.ratio <= 1:
                accepted.append(one.channel)
            else:
                self.count("rejected")
                self.count(f"rejected {one.channel}")
            if model.agreeing or one.channel not in _DIRECT:
                continue
            run = self._runs[topic + one.channel]
            if run.note(one.ratio <= 1, one.innovation, stamp_ns):
                self._reset(topic)
                more = _room_for(one, run.span_s, start_variance)
                added = more if added is None else added + more
        if accepted and model.gives_velocity:
            self._logged_until_ns = now_ns + _LOGGED_NS
        for axis in model.axes if accepted else ():
            if axis != at.YAW or model.acoustic or "yaw" in accepted:  # gyros give no heading
                self._heard_ns[axis] = now_ns
        return added

    def values(self, now_ns: int) -> dict[str, float]:
        """Its part of `observed`."""
        heard = self._heard_ns
        ages = {n: to_s(now_ns - heard[axis]) if axis in heard else math.inf for n, axis in _AGES}
        return ages | self._values

    def stopped(self, topic: str, gated: list[Gated], now_ns: int) -> bool:
        """Whether a source of position shows what multipath cannot: the vehicle is not where the
        model has carried it, as when it meets a wall. That is a short range, or two fixes in a row.
        A velocity log that is in use would have shown it first.
        """
        model, worst = self._models[topic], max(gated)
        if not model.agreeing or now_ns < self._logged_until_ns:
            return False
        if model.long_only:
            return any(one.ratio > SHORT_RATIO and one.innovation < 0 for one in gated)
        return self._runs[topic].note(worst.ratio <= 1, 1.0, 0)

    def twisted(self, gated: list[Gated], start_variance: Array) -> Array | None:
        """Variance for the moments that seem to have changed, as when a thruster sticks."""
        drifts = self._drifts
        found = [g.channel for g in gated if g.channel in drifts and drifts[g.channel].note(g)]
        if not found:
            return None
        added, moments = np.zeros(len(start_variance)), [_MOMENTS[channel] for channel in found]
        added[moments] = TWIST_SHARE**2 * start_variance[moments]
        return added

    def _reset(self, topic: str) -> None:
        self.count("recoveries")
        self.count(self._keys[topic][-1])


def _room_for(rejected: Gated, span_s: float, start_variance: Array) -> Array:
    """Variance for the state that a sensor measures, and for whatever may have moved it."""
    state, added = _DIRECT.index(rejected.channel), np.zeros(len(start_variance))
    squared = rejected.innovation**2
    if state < at.VELOCITY.start:
        added[[state, state + 6]] = squared, squared / max(2 * span_s, _SHORTEST_SPAN_S) ** 2
        added[state + 12] = start_variance[state + 12] * (TWIST_SHARE**2 if state > 2 else 1.0)
    elif state < at.RATE.start:
        added[at.VELOCITY], added[at.FORCE] = squared, start_variance[at.FORCE]
    else:
        added[[state, state + 6]] = squared, start_variance[state + 6]
    room: Array = added * (start_variance > 0)
    return room


def room_to_stop(estimate: StateEstimate, start_variance: Array) -> Array:
    """Variance that allows for the vehicle having stood still for the last two seconds."""
    added, squared = np.zeros(len(start_variance)), float(np.sum(estimate.mean[6:8] ** 2))
    added[:2], added[6:8] = 4 * squared, squared
    added[12:14] = start_variance[12:14] * (squared / START_SPEED_MPS**2) ** 2  # as drag grows
    return added
