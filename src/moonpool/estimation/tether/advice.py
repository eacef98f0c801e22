"""What to tell the pilot about the tether. Every threshold that is not a setting is assumed."""

import math

import numpy as np

from moonpool.block import Outputs
from moonpool.estimation.tether.filter import TetherEstimate
from moonpool.estimation.tether.intervals import Interval
from moonpool.estimation.tether.length import Choice, least_slack_m
from moonpool.estimation.tether.state import TetherSetup
from moonpool.frames import compass_from_yaw
from moonpool.signals import Health, Level, to_ns
from moonpool.topics import HEALTH

REPEAT_S = 10.0
"""An alarm is sent this often: for a supervisor that restarts, and to bring its figures up."""


class Latch:
    """An alarm with one condition to raise it and another to clear it. Each must last."""

    def __init__(self, name: str, raise_s: float, clear_s: float) -> None:
        self.name, self.text, self._delays_s = f"tether {name}", "", (raise_s, clear_s)
        self._lasted_s = 0.0
        self._sent: tuple[bool, int] | None = None

    def update(self, dt: float, raises: bool, clears: bool, text: str) -> None:
        raised = bool(self.text)
        self._lasted_s = self._lasted_s + dt if (clears if raised else raises) else 0.0
        if self._lasted_s > self._delays_s[raised] - 1e-3:
            self.text, self._lasted_s = "" if raised else text, 0.0
        elif raised and raises:
            self.text = text

    def clear(self) -> None:
        self.text, self._lasted_s = "", 0.0

    def report(self, now_ns: int) -> Outputs:
        """The first report also clears what a predecessor of this block raised."""
        raised = bool(self.text)
        if self._sent and self._sent[0] == raised and not (raised and now_ns >= self._sent[1]):
            return []
        self._sent = raised, now_ns + to_ns(REPEAT_S)
        level = Level.WARN if raised else Level.OK
        return [(HEALTH, Health(now_ns, self.name, level, self.text or "no advice"))]


class Advisor:
    """Holds the five alarms."""

    def __init__(self, setup: TetherSetup) -> None:
        self._setup, self._full_n = setup, setup.full_n
        sections = setup.tether.cable.sections
        self._joints_m = np.cumsum([section.length_m for section in sections])[:-1]
        self._ratings_n = np.array([section.working_load_n or math.inf for section in sections])
        self.length, self.load = Latch("length", 4, 10), Latch("load", 0.1, 10)
        self.bottom, self.turns = Latch("bottom", 10, 10), Latch("turns", 0.1, 0.1)
        self.snag = Latch("snag", 0.1, 6)
        self._yielded_m, self._last_pull_n = 0.0, np.zeros(3)

    def report(self, now_ns: int) -> Outputs:
        """The alarms that have changed, or are due again."""
        latches = self.length, self.load, self.bottom, self.turns, self.snag
        return [output for latch in latches for output in latch.report(now_ns)]

    def forget_estimate(self) -> None:
        """Drop the advice that rests on an estimate."""
        for latch in (self.length, self.bottom, self.snag):
            latch.clear()

    def count_turns(self, dt: float, turns: float) -> None:
        """`turns` is positive counter-clockwise."""
        most = self._setup.tether.advice.turns
        side = "starboard" if turns > 0 else "port"
        text = f"the tether is wound {abs(turns):.1f} turns: turn to {side} to unwind it"
        self.turns.update(dt, abs(turns) >= most, abs(turns) < min(0.5 * most, 1.0), text)

    def weigh(
        self, dt: float, length_m: float, cell_n: float, estimate: TetherEstimate | None
    ) -> None:
        """Compare each tension with the working load of its own section."""
        arcs_m, tensions_n = np.array([length_m]), np.array([cell_n])
        if estimate:
            ends_n = math.hypot(*estimate.pull_n), estimate.top_n, cell_n
            middles_m = 0.5 * (estimate.arcs_m[1:] + estimate.arcs_m[:-1])
            arcs_m = np.append(middles_m, (0.0, length_m, length_m))
            tensions_n = np.append(estimate.tensions_n, ends_n)
        ratings_n = self._ratings_n[self._joints_m.searchsorted(arcs_m)]
        i = int((tensions_n / ratings_n).argmax())
        share = tensions_n[i] / ratings_n[i] / self._setup.tether.advice.load_fraction
        text = (
            f"the tether bears {tensions_n[i]:.0f} N, and its working load is "
            f"{ratings_n[i]:.0f} N: ease off, or pay out"
        )
        self.load.update(dt, share >= 1, share < 0.85, text)

    def judge_length(self, interval: Interval, stated_m: float, choice: Choice | None) -> None:
        """`stated_m` is the length that is said to be out."""
        span_m = math.dist(interval.end_m, interval.top_m)
        longest_m = self._setup.length_limits_m[1]
        tightness = least_slack_m(span_m) / max(stated_m - span_m, 1e-3)
        urges = [(tightness, "it is nearly taut")]
        best_m = span_m + 2 * least_slack_m(span_m)
        if choice and not self.snag.text:
            best_m = max(choice.length_m, best_m) if tightness > 1 else choice.length_m
            saving = (choice.fraction_now - choice.fraction) / self._setup.tether.advice.saving
            saved = f"holding takes {choice.fraction_now:.0%} of the thrust, and would take "
            urges.append((saving, f"{saved}{choice.fraction:.0%}"))
            urges.append((stated_m / (2 * best_m + 10), "so much slack may snag"))
        urge, why = max(urges)
        change_m = min(best_m, longest_m) - stated_m
        text = f"{'pay out' if change_m > 0 else 'take in'} {abs(change_m):.0f} m of tether: {why}"
        if span_m > 1.03 * stated_m + 3 * interval.sigma_m:
            text = (
                f"the vehicle is {span_m:.0f} m from the top, but {stated_m:.0f} m of tether is "
                "said to be out: give the length with `moonpool payout`"
            )
        elif tightness > 1 and change_m < 1:
            text = "the tether is all out and nearly taut: go no further"
        elif abs(change_m) < 1:
            urge = 0.0
        self.length.update(interval.duration_s, urge >= 1, urge < 0.75, text)

    def judge_bottom(self, dt: float, estimate: TetherEstimate) -> None:
        length_m, shares_m = estimate.arcs_m[-1], (estimate.arcs_m[2:] - estimate.arcs_m[:-2]) / 2
        lying_m = float(estimate.grounded[1:-1] @ shares_m)
        text = f"about {lying_m:.0f} m of the tether lies on the bottom: take in, or rise"
        self.bottom.update(dt, lying_m > 0.08 * length_m, lying_m < 0.03 * length_m, text)

    def judge_snag(self, interval: Interval, estimate: TetherEstimate, driven: bool) -> bool:
        """A snag is a pull that a free cable would not give. True if one is disproved."""
        pull_n, free_n = (float(np.linalg.norm(x)) for x in (estimate.pull_n, estimate.free_pull_n))
        limit_n = max(0.06 * self._full_n, 0.75 * free_n)
        # A snag bears the load itself. One that reaches the top is more often a rising current.
        if not self.snag.text and (estimate.top_excess_n or 0.0) > 0.5 * (pull_n - free_n):
            limit_n *= 2
        span_m = math.dist(interval.end_m, interval.top_m)
        slack = interval.length_m - span_m > least_slack_m(span_m)
        # A snag pulls one way for two steps in a row, where waves do not.
        before_n = float(self._last_pull_n @ estimate.pull_n) / (pull_n + 1e-9)
        self._last_pull_n, excess = estimate.pull_n.copy(), (pull_n - free_n) / limit_n
        lasts = min(pull_n, before_n) - free_n >= limit_n
        bearing = compass_from_yaw(math.atan2(estimate.pull_n[1], estimate.pull_n[0]))
        text = (
            f"the tether is likely snagged: it pulls {pull_n:.0f} N towards {bearing:03.0f}°, "
            f"where a free one would pull {free_n:.0f} N. Ease back that way"
        )
        dt = interval.duration_s
        self.snag.update(dt, driven and slack and lasts, excess < 0.5, text)
        against_m = -dt * float(interval.velocity_mps @ estimate.pull_n) / (pull_n + 1e-9)
        self._yielded_m = self._yielded_m + against_m if self.snag.text else 0.0
        return self._yielded_m > 5.0 + 0.1 * interval.length_m
