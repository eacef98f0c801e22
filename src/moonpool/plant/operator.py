"""A simulated operator, who arms once and then follows the scenario's cues."""

from collections import deque

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.mission import Mission
from moonpool.signals import Health, Level, Mode, Signal, to_ns


class Operator(Block):
    """It never arms a second time: after a failsafe, that takes a cue or a person."""

    def __init__(self, mission: Mission) -> None:
        self._to_arm = None if mission.arm is Mode.DISARMED else mission.arm.value
        self._cues = deque(sorted(mission.cues, key=lambda cue: cue.at_s))
        self._start_ns: int | None = None

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if not isinstance(signal, Health) or self._to_arm is None:
            return []
        if signal.message != Mode.DISARMED.value:
            self._to_arm = None
        elif self._to_arm in dict(signal.details).get("ready", "").split():
            return [_request(f"arm {self._to_arm}", now_ns)]
        return []

    def tick(self, now_ns: int) -> Outputs:
        start_ns = self._start_ns = now_ns if self._start_ns is None else self._start_ns
        outputs = []
        while self._cues and start_ns + to_ns(self._cues[0].at_s) <= now_ns:
            outputs.append(_request(self._cues.popleft().request, now_ns))
        self.wake_ns = start_ns + to_ns(self._cues[0].at_s) if self._cues else None
        return outputs


def _request(words: str, now_ns: int) -> tuple[str, Signal]:
    return topics.CUE, Health(now_ns, words, Level.OK, words)
