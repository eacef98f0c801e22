"""The tether estimator as a block. It only advises: nothing that steers listens to it."""

import math

import numpy as np

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.estimation.tether.advice import Advisor
from moonpool.estimation.tether.filter import TetherEstimate, TetherFilter
from moonpool.estimation.tether.intervals import Averager, Interval, Track
from moonpool.estimation.tether.length import Choice, choose
from moonpool.estimation.tether.state import TetherSetup
from moonpool.frames import clip, is_rotation, rotation, to_world
from moonpool.physics.thrust_limits import ThrustLimits
from moonpool.signals import (
    Health,
    Level,
    Mode,
    Shape,
    Signal,
    State,
    Status,
    Thrust,
    Values,
    to_ns,
    to_s,
)

NAME = "tether_estimator"
INPUTS = topics.ESTIMATE, topics.STATUS, topics.SHIP_STATE, topics.WINCH_STATE, topics.TETHER_LENGTH
"""It also takes the thrust, from the same topic as the observer."""
OUTPUTS = topics.TETHER_ESTIMATE, topics.TETHER_ESTIMATED_SHAPE, topics.HEALTH

# All assumed.
SETTLED_STEPS = 8
"""No advice rests on a filter that has taken fewer steps."""
CHOICE_STEPS = 15
"""The best length is found anew after this many."""
MISFIT_S = 20.0
"""A misfit that is no snag makes the filter agile after this time, and starts it anew after six."""
TOP_LIFE_S = 30.0
"""A ship that is not heard for this long may be anywhere."""
MOST_HAUL_MPS = 5.0
"""A length that changes faster than this was corrected, not wound."""


class TetherEstimator(Block):
    """Steps every 2 s, or up to 5 s for a long cable. A gap in its inputs starts it anew."""

    def __init__(self, setup: TetherSetup) -> None:
        self._setup, self._limits = setup, ThrustLimits(setup.vehicle)
        self._period_s = clip(setup.tether.paid_out_m / 100, 2.0, 5.0)
        self._averager, self._advisor, self._ship = Averager(setup.vehicle), Advisor(setup), Track()
        self._full_n, self._length_m = setup.full_n, setup.tether.paid_out_m
        self._heard_ns: dict[str, int] = {}
        self._status = Status(0, Mode.DISARMED, "")
        self._cell_n: list[float] = []
        self._published_ns = 0
        self._said: str | None = None
        self._waiting_for = "the vehicle's position"
        self._forget()

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Thrust):
            known = signal.names == self._setup.vehicle.thruster_names
            if known and math.isfinite(sum(signal.force_n)):
                self._averager.command(signal.force_n, now_ns)
        elif isinstance(signal, Status):
            self._status = signal
        elif isinstance(signal, Values) and topic == topics.TETHER_LENGTH:
            return self._take_typed(signal.as_dict().get("length_m", math.nan), now_ns)
        elif isinstance(signal, Values):
            self._take_winch(signal.as_dict(), now_ns)
        elif isinstance(signal, State) and _is_sound(signal):
            if topic == topics.ESTIMATE:
                return self._take_estimate(signal, now_ns)
            self._heard_ns[topic] = now_ns
            velocity_mps = to_world(rotation(signal.orientation), signal.velocity_mps)
            self._ship.take(now_ns, signal.position_m, velocity_mps)
        return []

    def tick(self, now_ns: int) -> Outputs:
        """What needs no estimate is watched even without one."""
        self.wake_ns = now_ns + to_ns(1.0)
        if self._age_s(topics.ESTIMATE, now_ns) > 2.0:
            self._wait("the vehicle's position")
        cell_n = sum(self._cell_n) / max(len(self._cell_n), 1)
        self._cell_n.clear()
        self._advisor.weigh(1.0, self._length_m, cell_n, self._estimate if self._settled else None)
        self._advisor.count_turns(1.0, self._status.tether_turns)
        outputs = self._advisor.report(now_ns)
        if self._said != self._waiting_for:
            self._said = self._waiting_for
            outputs += self._health(now_ns)
        return outputs

    @property
    def _settled(self) -> bool:
        return self._steps > SETTLED_STEPS

    def _age_s(self, topic: str, now_ns: int) -> float:
        return to_s(now_ns - self._heard_ns[topic]) if topic in self._heard_ns else math.inf

    def _forget(self) -> None:
        self._filter: TetherFilter | None = None
        self._estimate: TetherEstimate | None = None
        self._choice: Choice | None = None
        self._steps, self._misfit_s, self._wound_m = 0, 0.0, self._length_m

    def _wait(self, lacking: str) -> None:
        self._waiting_for = lacking
        self._forget()
        self._averager.restart()
        self._advisor.forget_estimate()

    def _health(self, now_ns: int, *details: tuple[str, str]) -> Outputs:
        text = f"waiting for {self._waiting_for}" if self._waiting_for else "estimating"
        return [(topics.HEALTH, Health(now_ns, "tether estimator", Level.OK, text, details))]

    def _take_typed(self, length_m: float, now_ns: int) -> Outputs:
        """The report's details answer the operator. A counter overrules a typed length."""
        whole_m, refusal = self._setup.tether.cable.length_m, ""
        if not 0 < length_m <= whole_m:
            refusal = f"the tether is {whole_m:g} m long. Give a length within that."
        elif self._age_s(topics.WINCH_STATE, now_ns) < 5.0:
            refusal = (
                f"a counter on `{topics.WINCH_STATE}` gives the length: {self._length_m:.1f} m."
            )
        else:
            self._length_m = length_m
        return self._health(now_ns, ("typed_m", repr(length_m)), ("refused", refusal))

    def _take_winch(self, values: dict[str, float], now_ns: int) -> None:
        length_m, tension_n = values.get("length_m", math.nan), values.get("tension_n", math.nan)
        if 0 < length_m <= 1.1 * self._setup.tether.cable.length_m:
            self._length_m, self._heard_ns[topics.WINCH_STATE] = length_m, now_ns
        if 0 < abs(tension_n) < 1e9:  # A counter with no cell often sends zero.
            self._averager.tensions_n.append(tension_n)
            self._cell_n.append(tension_n)

    def _take_estimate(self, state: State, now_ns: int) -> Outputs:
        sigma_m = math.sqrt(max(*state.pose_covariance[:15:7], 0.0))
        if not (sigma_m < 2.0 + 0.03 * self._length_m and state.pose_covariance[35] < 1.0):
            return []
        if self._age_s(topics.ESTIMATE, now_ns) > 2.0:
            self._wait("the vehicle's position")
        self._heard_ns[topics.ESTIMATE] = now_ns
        heard = self._age_s(topics.SHIP_STATE, now_ns) < max(TOP_LIFE_S, 3 * self._period_s)
        top_m = self._ship.position_m if heard else self._setup.tether.top_m
        if top_m is None:
            self._wait(f"`{topics.SHIP_STATE}`, or set tether.top_m")
        elif self._averager.take(state, now_ns) >= self._period_s - 0.02:
            # A length that cannot reach the vehicle is wrong, and the advice says so.
            reach_m = math.dist(top_m, state.position_m) / 1.02
            interval = self._averager.close(top_m, max(self._length_m, reach_m), now_ns)
            try:
                with np.errstate(all="ignore"):
                    return self._step(interval, now_ns)
            except (ArithmeticError, np.linalg.LinAlgError):
                self._wait("a cable that fits the measurements")
        elif self._estimate and to_s(now_ns - self._published_ns) > self._period_s / 4 - 0.02:
            return self._publish(self._estimate, now_ns)
        return []

    def _step(self, interval: Interval, now_ns: int) -> Outputs:
        dt, advisor = interval.duration_s, self._advisor
        if abs(interval.length_m - self._wound_m) > min(MOST_HAUL_MPS * dt, 0.05 * self._wound_m):
            self._forget()
        self._filter = model = self._filter or TetherFilter(self._setup, interval)
        self._estimate = estimate = model.step(interval, 8.0 if self._misfit_s > MISFIT_S else 1.0)
        self._steps, self._wound_m, self._waiting_for = self._steps + 1, interval.length_m, ""
        disproved = False
        if self._settled:
            # With a control node, the length is chosen to keep that node at its depth.
            if (self._steps - SETTLED_STEPS) % CHOICE_STEPS == 1 and not self._setup.tether.node:
                self._choice = choose(self._setup, self._limits, model, estimate, interval)
            driven = self._status.mode is not Mode.DISARMED
            disproved = advisor.judge_snag(interval, estimate, driven)
            advisor.judge_length(interval, self._length_m, self._choice)
            advisor.judge_bottom(dt, estimate)
        shape = Shape(now_ns, tuple((x, y, z) for x, y, z in estimate.nodes_m.tolist()))
        outputs = [*self._publish(estimate, now_ns), (topics.TETHER_ESTIMATED_SHAPE, shape)]
        outputs += advisor.report(now_ns)
        usual_n = 0.03 * self._full_n + 0.3 * np.linalg.norm(estimate.free_pull_n)
        misfit = np.linalg.norm(estimate.pull_n - estimate.free_pull_n) > usual_n
        self._misfit_s = self._misfit_s + dt if misfit and not advisor.snag.text else 0.0
        if disproved or self._misfit_s > 6 * MISFIT_S:
            self._forget()
            advisor.snag.clear()
        return outputs

    def _publish(self, estimate: TetherEstimate, now_ns: int) -> Outputs:
        """The pull answers the vehicle's speed at once, so it is updated between steps."""
        self._published_ns, size_n = now_ns, math.hypot(*estimate.pull_n) + 1e-9
        more_n = clip(
            float(estimate.by_velocity @ self._averager.quickening_mps), -0.7 * size_n, 2 * size_n
        )
        east_n, north_n, up_n = (estimate.pull_n * (1 + more_n / size_n)).tolist()
        # The shape is that of a free cable.
        snagged_m = 0.25 * self._length_m if self._advisor.snag.text else 0.0
        values = {
            "force_n": math.hypot(east_n, north_n, up_n),
            "sigma_force_n": estimate.sigma_pull_n,
            "force_east_n": east_n,
            "force_north_n": north_n,
            "force_up_n": up_n,
            "top_tension_n": max(estimate.top_n + more_n, 0.0),
            "sigma_top_tension_n": estimate.sigma_top_n,
            "current_east_mps": estimate.current_mps[0],
            "current_north_mps": estimate.current_mps[1],
            "sigma_current_mps": estimate.sigma_current_mps,
            "sigma_middle_m": math.hypot(estimate.sigma_middle_m, snagged_m),
            "length_m": self._length_m,
            "best_length_m": self._choice.length_m if self._choice else self._length_m,
        }
        return [(topics.TETHER_ESTIMATE, Values.of(now_ns, values))]


def _is_sound(state: State) -> bool:
    numbers = *state.position_m, *state.velocity_mps, *state.rate_rad_s
    return sum(map(abs, numbers)) < 1e7 and is_rotation(state.orientation)
