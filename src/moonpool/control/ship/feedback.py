"""The validators of what the deep controller hears: the ship, the winch and the point's fixes."""

from moonpool import topics
from moonpool.control.ship.setup import ShipSetup
from moonpool.estimation.limits import fix_limits, ship_limits, winch_limits
from moonpool.estimation.validation import Validator, condemnation, warning
from moonpool.signals import Health, Signal

_UNCOUNTED_M = 2.0
"""A counter that has shown none of this much commanded travel is frozen. Assumed."""


class Feedback:
    """`fix` is None where no fix closes the loop, and `winch` where the winch is idle."""

    def __init__(self, setup: ShipSetup, closed: bool, winched: bool) -> None:
        ship, winch, point = setup.ship, setup.winch, setup.point
        self.ship = Validator("ship", ship_limits(1 / ship.rate_hz, ship.noise_m))
        drum = winch_limits(1 / winch.rate_hz, winch.noise_m, winch.speed_mps)
        self.winch = Validator("winch", drum) if winched else None
        key, noun = (topics.NODE, "the node's fix") if point.transponder else ("fix", "the fix")
        limits = fix_limits(setup.deep.period_s, point.noise_m or 1.0, noun)
        self.fix = Validator(key, limits, follows_steps=False) if closed else None
        self._all = [stream for stream in (self.ship, self.winch, self.fix) if stream]
        self._uncounted_m, self._rejections = 0.0, 0

    @staticmethod
    def passes(stream: Validator | None, signal: Signal, now_ns: int) -> bool:
        """Whether a reading may be used."""
        return stream is None or bool(stream.check(signal, now_ns) and not stream.barred(now_ns))

    def gated(self, accepted: bool, now_ns: int) -> None:
        """Take the innovation gate's word on a fix."""
        self._rejections = 0 if accepted else self._rejections + 1
        if self.fix and self._rejections > 1:
            self.fix.warn(warning("rejected", "has jumped"), now_ns)

    def turned(self, commanded_m: float, now_ns: int) -> None:
        """Set the winch's counter against the cable that it was told to pay out in a tick."""
        if self.winch and (length := self.winch.channels.get("length")):
            self._uncounted_m = self._uncounted_m + commanded_m if length.repeats else 0.0
            if abs(self._uncounted_m) > _UNCOUNTED_M:
                words = "is frozen, or the drum does not turn"
                self.winch.condemn(condemnation("frozen", words), now_ns)

    def forgive(self) -> None:
        """Take each stream at its present level, as it is while nothing moves by it."""
        self._uncounted_m = 0.0
        for stream in self._all:
            stream.forgive()

    def lie(self, now_ns: int) -> str:
        """What is wrong with the first stream that is condemned, or nothing."""
        findings = ((stream, stream.finding(now_ns)) for stream in self._all)
        return next((f"{s.limits.noun} {f.words}" for s, f in findings if f.condemned), "")

    def reports(self, now_ns: int) -> list[Health]:
        """Each sensor's status. The observer gives that of the vehicle's own fix."""
        return [s.report(s.finding(now_ns), now_ns) for s in self._all if s.key != "fix"]
