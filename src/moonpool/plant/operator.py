"""A simulated operator, who arms once and then follows the scenario's cues."""

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.mission import Cue, Mission
from moonpool.signals import Mode, Request, Signal, Status, to_ns, to_s

REACTION_S = 0.01
"""Keeps the arming apart from a ping at the same instant, which runners would order differently."""


class Operator(Block):
    """It never arms a second time: after a failsafe, that takes a cue or a person."""

    def __init__(self, mission: Mission) -> None:
        self._to_arm = None if mission.arm is Mode.DISARMED else mission.arm
        self._cues = sorted(mission.cues, key=lambda cue: cue.at_s)
        self._start_ns: int | None = None

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if not isinstance(signal, Status) or self._to_arm is None:
            return []
        if signal.mode is not Mode.DISARMED:
            self._to_arm = None
        elif self._to_arm in signal.ready:
            at_s = to_s(now_ns - (self._start_ns or 0)) + REACTION_S
            self._cues.append(Cue(at_s=at_s, request=f"arm {self._to_arm.value}"))
            self._cues.sort(key=lambda cue: cue.at_s)
            self._await()
        return []

    def tick(self, now_ns: int) -> Outputs:
        start_ns = self._start_ns = now_ns if self._start_ns is None else self._start_ns
        outputs: Outputs = []
        while self._cues and start_ns + to_ns(self._cues[0].at_s) <= now_ns:
            words = self._cues.pop(0).request
            outputs.append((topics.CUE, Request(now_ns, words, words)))
        self._await()
        return outputs

    def _await(self) -> None:
        self.wake_ns = (self._start_ns or 0) + to_ns(self._cues[0].at_s) if self._cues else None
