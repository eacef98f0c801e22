"""Each on-board block, run alone through the calls that the journal says it took."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, cast, get_args

from rosbags.serde import SerdeError
from threadpoolctl import threadpool_limits

from moonpool import topics
from moonpool.bags.reader import bag_contents
from moonpool.block import Block, Outputs
from moonpool.config.loading import changed
from moonpool.config.scenario import Scenario
from moonpool.errors import InputError
from moonpool.messages.codec import decode, encode
from moonpool.runtime.journal import Call, Step
from moonpool.runtime.recording import fingerprint, read_journal
from moonpool.runtime.replay.settings import Setup
from moonpool.runtime.replay.wiring import parts_of
from moonpool.runtime.wiring import RunMode
from moonpool.signals import Signal, to_s

TOLERANCE = 1e-6
"""Absolute, in SI units, or relative: for a bag from another version or platform."""
_REMEMBERED = 4096


@dataclass
class Verdict:
    """What a verification found."""

    recorded_on: str
    tolerance: float
    span_s: float = 0.0
    compared: Counter[str] = field(default_factory=Counter)
    """Messages that agreed, by topic."""
    inexact: int = 0
    restarts: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)
    difference: str = ""

    @property
    def failure(self) -> str:
        """Empty if the whole recording was reproduced."""
        if self.difference:
            made_by = self.recorded_on.partition(",")[0]
            older = f". It was recorded by {made_by}, whose algorithms differ: verify it with that"
            same = fingerprint().startswith(f"{made_by},") or not made_by.startswith("moonpool")
            return f"first difference: {self.difference}{'' if same else older}"
        if self.losses:
            return "records were lost, so only a part of the run could be verified"
        return "" if self.compared else "the journal holds nothing to verify"

    def lines(self) -> list[str]:
        """For people."""
        lines = [*self.restarts, *self.losses]
        how = "exactly"
        if self.tolerance:
            how = f"within the tolerance ({self.inexact} not bit for bit)"
            lines += [
                f"recorded with: {self.recorded_on}",
                f"replayed with: {fingerprint()}",
                f"These differ, so numbers are compared within a tolerance of {self.tolerance:g}, "
                "absolute or relative.",
            ]
        count = self.compared
        if not self.difference:
            lines.append(
                f"{count.total()} messages in {self.span_s:.1f} s reproduced {how}, among them "
                f"{count[topics.ESTIMATE]} estimates and {count[topics.THRUST]} thruster commands."
            )
        return lines


@dataclass
class _Running:
    block: Block
    scenario: Scenario
    calls: int = 0


def verify(
    setup: Setup,
    progress: Callable[[float], None] | None = None,
    record: Callable[[list[Step]], None] | None = None,
) -> Verdict:
    """Stop at the first difference. `record` is given each batch, with the outputs made anew."""
    verifier = _Verifier(setup)
    verdict = verifier.verdict
    with threadpool_limits(1):
        for batch in read_journal(setup.bag):
            for done, step in enumerate(batch, 1):
                verifier.follow(step)
                if verdict.difference:
                    del batch[done:]
            verdict.span_s = max(verdict.span_s, verifier.seconds(batch[-1]))
            if record:
                record(batch)
            if progress:
                progress(verdict.span_s)
            if verdict.difference:
                break
    return verdict


def recorded_mode(setup: Setup) -> RunMode:
    """The mode in which a bag was made."""
    mode = setup.metadata.get("mode")
    if mode not in get_args(RunMode):
        raise InputError(f"{setup.bag}: has the unknown mode {mode!r}. Upgrade moonpool.")
    return cast(RunMode, mode)


class _Verifier:
    def __init__(self, setup: Setup) -> None:
        self._setup, contents = setup, bag_contents(setup.bag)
        parts = parts_of(setup.scenario, recorded_mode(setup))
        self._parts = {part.name: part for part in parts}
        self._start_ns = contents.start_ns
        self._running: dict[str, _Running | None] = {}
        self._signals: dict[tuple[str, bytes], Signal] = {}
        """Recent messages, since decoding them again for each block would take most of the time."""
        recorded_on = setup.metadata.get("fingerprint", "an unknown platform")
        self.verdict = Verdict(recorded_on, 0.0 if recorded_on == fingerprint() else TOLERANCE)
        self.verdict.losses += [f"{file}: has lost its end" for file in contents.torn]

    def seconds(self, step: Step) -> float:
        return to_s(step.now_ns - self._start_ns)

    def follow(self, step: Step) -> None:
        part = self._parts.get(step.block)
        if part is None:
            self._differ(step, "is not a block of this stack")
        elif part.on_board and (running := self._block_for(step)):
            running.calls += 1
            self._compare(step, self._call(running, step))

    def _block_for(self, step: Step) -> _Running | None:
        """After a loss a block's state is unknown, until it is next started."""
        name, running = step.block, self._running.get(step.block)
        if not step.number:
            if name in self._running:
                self.verdict.restarts.append(f"{self.seconds(step):.2f} s: {name} was restarted")
            running = self._running[name] = _Running(
                self._parts[name].build(), self._setup.scenario
            )
        elif name not in self._running or (running and running.calls != step.number):
            self.verdict.losses.append(
                f"{self.seconds(step):.2f} s: calls of {name} before its call {step.number} are "
                "missing from the journal, so it is not verified from here until it restarts"
            )
            running = self._running[name] = None
        return running

    def _call(self, running: _Running, step: Step) -> Outputs:
        call, _, now_ns, _, topic, data, _ = step
        if call is Call.TICK:
            return running.block.tick(now_ns)
        if call is Call.STOP:
            return running.block.stop(now_ns)
        if call is Call.CONFIGURE:
            running.scenario = changed(running.scenario, self._setup.unset(json.loads(data)))
            running.block.configure(self._parts[step.block].setup(running.scenario))
            return []
        signal = self._signals.get((topic, data))
        if signal is None:
            signal = self._remember(topic, data, decode(topics.describe(topic).signal, data))
        return running.block.handle(topic, signal, now_ns)

    def _remember(self, topic: str, data: bytes, signal: Signal) -> Signal:
        if len(self._signals) >= _REMEMBERED:
            self._signals.clear()
        self._signals[topic, data] = signal
        return signal

    def _compare(self, step: Step, outputs: Outputs) -> None:
        if not outputs and not step.outputs:
            return
        made = [(topic, encode(signal)) for topic, signal in outputs]
        if made != step.outputs:
            if problem := self._mismatch(step.outputs, made):
                self._differ(step, problem)
            step.outputs[:] = made
        for (topic, signal), (_, data) in zip(outputs, made, strict=True):
            self._remember(topic, data, signal)
            self.verdict.compared[topic] += 1

    def _mismatch(self, recorded: list[tuple[str, bytes]], made: list[tuple[str, bytes]]) -> str:
        old_topics, new_topics = ([topic for topic, _ in each] for each in (recorded, made))
        if old_topics != new_topics:
            return f"published {old_topics or 'nothing'}, and now {new_topics or 'nothing'}"
        for (topic, old), (_, new) in zip(recorded, made, strict=True):
            if old == new:
                continue
            kind, tolerance = topics.describe(topic).signal, self.verdict.tolerance
            try:
                problem = first_difference(decode(kind, old), decode(kind, new), tolerance)
            except (ValueError, SerdeError):
                problem = "the recorded message cannot be read"
            if problem or not tolerance:
                return f"on `{topic}`: {problem or 'the bytes differ'}"
            self.verdict.inexact += 1
        return ""

    def _differ(self, step: Step, problem: str) -> None:
        self.verdict.difference = (
            f"at {self.seconds(step):.3f} s, in call {step.number}, {step.block} {problem}"
        )


def first_difference(recorded: Any, replayed: Any, tolerance: float) -> str:
    """Empty if all numbers agree to `tolerance`, absolute or relative, and all else is equal."""
    return next(_differences("", recorded, replayed, tolerance, ()), "")


def _differences(
    name: str, old: Any, new: Any, tolerance: float, labels: tuple[str, ...]
) -> Iterator[str]:
    if is_dataclass(old) and type(old) is type(new):
        for part in fields(old):
            pair = getattr(old, part.name), getattr(new, part.name)
            inner = f"{name}.{part.name}".lstrip(".")
            yield from _differences(inner, *pair, tolerance, getattr(old, "names", ()))
    elif isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            label = labels[i] if len(labels) == len(old) else i
            yield from _differences(f"{name}[{label}]", *pair, tolerance, ())
    elif old != new and not _close(old, new, tolerance):
        yield f"{name} was {old!r}, and is now {new!r}"


def _close(old: Any, new: Any, tolerance: float) -> bool:
    if not isinstance(old, float) or not isinstance(new, float):
        return False
    if math.isnan(old) and math.isnan(new):
        return True
    return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)
