"""When each alarm stood, and what state each sensor was in."""

import math
from dataclasses import replace

from moonpool import topics
from moonpool.reports.charts import Span, Tone
from moonpool.signals import Health, Level, Signal, Status

_MOST_SPANS = 3000


class Conditions:
    """Turns reports, which repeat, into a span for each change."""

    def __init__(self) -> None:
        self._ended: list[Span] = []
        self._standing: dict[str, Span] = {}
        self._alarms: set[str] = set()

    def take(self, time_s: float, signal: Signal) -> None:
        """Take any signal. A sensor's alarm is left to the row of its state."""
        if isinstance(signal, Health) and signal.name.startswith(topics.SENSOR):
            details = dict(signal.details)
            state = details.get("state", "")
            tone: Tone = "good" if state == "ok" else "plain"
            if signal.level > Level.OK and state != "waiting":
                tone = "bad" if details.get("used") == "no" else "warn"
            old = self._standing.get(signal.name)
            if not old or (old.text, old.tone) != (state, tone):
                self._change(signal.name, time_s, Span(signal.name, time_s, math.inf, state, tone))
        elif isinstance(signal, Status):
            texts = {a.name: a.text for a in signal.alarms if not a.name.startswith(topics.SENSOR)}
            for name in sorted(self._alarms ^ set(texts)):
                new = Span(name, time_s, math.inf, texts[name], "warn") if name in texts else None
                self._change(name, time_s, new)
            self._alarms = set(texts)

    def spans(self, end_s: float) -> list[Span]:
        """All of them up to the end of the run: the sensors' by name, then the alarms' by time."""
        found = sorted([*self._ended, *self._standing.values()], key=_order)
        return [replace(span, to_s=min(span.to_s, end_s)) for span in found if span.from_s < end_s]

    def _change(self, row: str, time_s: float, span: Span | None) -> None:
        if (old := self._standing.pop(row, None)) and len(self._ended) < _MOST_SPANS:
            self._ended.append(replace(old, to_s=time_s))
        if span:
            self._standing[row] = span


def _order(span: Span) -> tuple[bool, str, float]:
    is_sensor = span.row.startswith(topics.SENSOR)
    return not is_sensor, span.row * is_sensor, span.from_s
