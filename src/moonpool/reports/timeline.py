"""What happened in a run, and when: as the report's first lines, and as bars on its time axis."""

from moonpool.reports.charts import Plot, Span
from moonpool.reports.outcome import Outcome
from moonpool.signals import Mode

_MOST_TOLD = 6


def story(run: Outcome) -> list[str]:
    """The first changes of mode, each with its cause, and the alarms."""
    changes = [event for event in run.events if event.kind == "mode"][1:]
    told = [f"At {e.time_s:.1f} s, {e.name.replace('_', ' ')}: {e.text}." for e in changes]
    if len(told) > _MOST_TOLD:
        told[_MOST_TOLD - 2 : -1] = [f"{len(told) - _MOST_TOLD + 1} more changes of mode follow."]
    first: dict[str, str] = {}
    for event in (event for event in run.events if event.kind == "alarm"):
        first.setdefault(event.name, f"{event.text} ({event.time_s:.1f} s)")
    alarms = "; ".join(list(first.values())[:_MOST_TOLD]) + "; …" * (len(first) > _MOST_TOLD)
    return [*told, f"Alarms: {alarms}." if first else "There was no alarm."]


def timeline(run: Outcome) -> list[Plot]:
    """Modes, events and the sensors' health"""
    end_s = float(run.track["time_s"].max())
    changes = [event for event in run.events if event.kind == "mode"]
    ends_s = [*(event.time_s for event in changes[1:]), end_s]
    spans = [
        Span("mode", e.time_s, to_s, e.name, "plain" if e.name == Mode.DISARMED else "good")
        for e, to_s in zip(changes, ends_s, strict=False)
    ]
    spans += run.conditions.spans(end_s)
    spans += [
        Span(e.kind, e.time_s, e.time_s, f"{e.name}: {e.text}", "warn")
        for e in run.events
        if e.kind not in ("mode", "alarm")
    ]
    return [Plot("", spans=spans)] if spans else []
