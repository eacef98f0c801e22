"""A simulated operator, who arms once and then follows the scenario's cues."""

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.mission import Cue, Mission
from moonpool.signals import Health, Level, Mode, Signal, to_ns, to_s

REACTION_S = 0.01
"""Keeps the arming apart from a ping at the same instant, which runners would order differently."""


class Operator(Block):
    """It never arms a second time: after a failsafe, that takes a cue or a person."""

    def __init__(self, mission: Mission) -> None:
        self._to_arm = None if mission.arm is Mode.DISARMED else mission.arm.value
        self._cues = sorted(mission.cues, key=lambda cue: cue.at_s)
        self._start_ns: int | None = None

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if not isinstance(signal, Health) or self._to_arm is None:
            return []
        if signal.message != Mode.DISARMED.value:
            self._to_arm = None
        elif self._to_arm in dict(signal.details).get("ready", "").split():
            at_s = to_s(now_ns - (self._start_ns or 0)) + REACTION_S
            self._cues.append(Cue(at_s=at_s, request=f"arm {self._to_arm}"))
            self._cues.sort(key=lambda cue: cue.at_s)
            self._await()
        return []

    def tick(self, now_ns: int) -> Outputs:
        start_ns = self._start_ns = now_ns if self._start_ns is None else self._start_ns
        outputs = []
        while self._cues and start_ns + to_ns(self._cues[0].at_s) <= now_ns:
            outputs.append(_request(self._cues.pop(0).request, now_ns))
        self._await()
        return outputs

    def _await(self) -> None:
        self.wake_ns = (self._start_ns or 0) + to_ns(self._cues[0].at_s) if self._cues else None


def _request(words: str, now_ns: int) -> tuple[str, Signal]:
    return topics.CUE, Health(now_ns, words, Level.OK, words)
