"""The panel of `watch`. A value that has gone stale is not shown."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from moonpool import topics
from moonpool.frames import angles, compass_from_yaw, wrap
from moonpool.signals import (
    UNKNOWN,
    Health,
    Level,
    Mode,
    Ranges,
    Signal,
    State,
    Status,
    Thrust,
    Values,
)

SHOWN = (
    *(topics.STATUS, topics.ESTIMATE, topics.REFERENCE, topics.OBSERVED),
    *(topics.RANGES, topics.THRUST, topics.BATTERY, topics.ADVICE, topics.HEALTH),
)
_STALE_S = 2.0
_SLOW_S = 10.0
"""For what may report seldom."""
_BAR = 6
_COLOURS = {Level.OK: "green", Level.WARN: "yellow"}


class Panel:
    """Hears signals, and is drawn by rich."""

    footer = ""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._latest: dict[str, tuple[float, Signal]] = {}
        self._sensors: dict[str, tuple[float, Health]] = {}
        self._beacons: dict[str, tuple[float, float]] = {}

    def hear(self, topic: str, signal: Signal) -> None:
        """Take a signal of one of the topics `SHOWN`."""
        self._latest[topic] = self._clock(), signal
        if isinstance(signal, Health) and signal.name.startswith(topics.SENSOR):
            self._sensors[signal.name.removeprefix(topics.SENSOR)] = self._clock(), signal
        elif isinstance(signal, Ranges):
            for beacon, range_m in zip(signal.beacons, signal.ranges_m, strict=True):
                if math.isfinite(range_m) or beacon not in self._beacons:
                    self._beacons[beacon] = self._clock(), range_m

    @property
    def is_current(self) -> bool:
        """Whether the supervisor has been heard lately."""
        return self._fresh(topics.STATUS) is not None

    def __rich__(self) -> RenderableType:
        return Group(*self._sections(), Text(self.footer, "dim"))

    def _fresh(self, topic: str, within_s: float = _STALE_S) -> Any:
        heard_s, signal = self._latest.get(topic, (-math.inf, None))
        return signal if self._clock() - heard_s < within_s else None

    def _sections(self) -> Iterator[RenderableType]:
        status: Status | None = self._fresh(topics.STATUS)
        if status is None:
            silent_s = self._clock() - self._latest.get(topics.STATUS, (self._clock(),))[0]
            yield Text(f" NO WORD FROM THE VEHICLE FOR {silent_s:.0f} s ", "bold white on red")
            return
        yield from self._heading(status)
        yield Text()
        yield _motion(self._fresh(topics.ESTIMATE), self._fresh(topics.REFERENCE))
        yield Text()
        thrust = self._fresh(topics.THRUST)
        tables = [_thrust(thrust)] if thrust and thrust.names else []
        yield Columns(tables + ([self._ranges()] if self._beacons else []), padding=(0, 4))
        if advice := self._fresh(topics.ADVICE, _SLOW_S):
            yield _advice(advice)
        yield Text()

    def _heading(self, status: Status) -> Iterator[Text]:
        colour = "black on white" if status.mode is Mode.DISARMED else "black on green"
        yield Text.assemble((f" {status.mode.value.upper()} ", colour), " ", status.cause)
        line = f"tether turns {status.tether_turns:.2f} (counter-clockwise)"
        if battery := self._fresh(topics.BATTERY, _SLOW_S):
            line += f"   battery {_number(battery.voltage_v, '.1f')} V"
            line += f" {_number(100 * battery.fraction, '.0f')} %"
        yield Text(f"{line}\ncan be armed in: {' '.join(status.ready) or 'no mode'}")
        if self._sensors:
            yield self._sensor_states()
        alarms = dict.fromkeys(alarm.text for alarm in status.alarms)
        for text in alarms:
            yield Text(f"ALARM {text}", "bold red")
        if not alarms:
            yield Text("no alarms", "green")

    def _sensor_states(self) -> Text:
        words = []
        for key, (heard_s, health) in sorted(self._sensors.items()):
            fresh = self._clock() - heard_s < _SLOW_S
            state = dict(health.details).get("state", "") if fresh else "unheard"
            words.append(
                Text(f"{key} {state}", _COLOURS.get(health.level, "red") if fresh else "red")
            )
        return Text("sensors: ") + Text(", ").join(words)

    def _ranges(self) -> Table:
        table = _table("beacon", "range m", "age s", "rejected")
        observed = self._fresh(topics.OBSERVED)
        counts = observed.as_dict() if observed else {}
        for beacon, (heard_s, range_m) in sorted(self._beacons.items()):
            age_s = self._clock() - heard_s
            rejected = f"{counts.get(f'rejected beacon {beacon}', 0):.0f}"
            cells = (f"{range_m:.3f}", f"{age_s:.1f}") if math.isfinite(range_m) else ("silent", "")
            quiet = age_s > _SLOW_S or math.isnan(range_m)
            table.add_row(Text(beacon), *cells, rejected, style="red" if quiet else "")
        return table


def _table(first: str, *others: str) -> Table:
    table = Table(first, box=None, pad_edge=False)
    for title in others:
        table.add_column(title, justify="right")
    return table


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "–"


def _place(state: State) -> list[float]:
    """East, north, depth and compass heading; NaN where unknown."""
    east, north, up = state.position_m
    place = east, north, -up, compass_from_yaw(angles(state.orientation)[2])
    known = (state.pose_covariance[i] < UNKNOWN for i in (0, 7, 14, 35))
    return [value if sure else math.nan for value, sure in zip(place, known, strict=True)]


def _motion(estimate: State | None, reference: State | None) -> RenderableType:
    if estimate is None:
        return Text("no estimate", "red")
    table = _table("", "east m", "north m", "depth m", "heading °")
    here = _place(estimate)
    sigmas = [math.sqrt(abs(estimate.pose_covariance[i])) for i in (0, 7, 14, 35)]
    rows = {"position": here, "± 1σ": [*sigmas[:3], math.degrees(sigmas[3])]}
    if reference:
        rows["set-point"] = wanted = _place(reference)
        error = [a - b for a, b in zip(here, wanted, strict=True)]
        turn = math.degrees(wrap(math.radians(error[3]))) if math.isfinite(error[3]) else math.nan
        rows["error"] = [*error[:3], turn]
    for name, values in rows.items():
        shown = (v if math.isfinite(h) else h for v, h in zip(values, here, strict=True))
        table.add_row(name, *map(_number, shown, ("9.3f", "9.3f", "9.3f", "9.1f")))
    return table


def _thrust(thrust: Thrust) -> Table:
    table = _table("thruster", "N", "")
    for name, force, throttle in zip(thrust.names, thrust.force_n, thrust.throttle, strict=True):
        bar = "█" * math.ceil(_BAR * min(abs(throttle), 1.0))
        left, right = (bar, "") if throttle < 0 else ("", bar)
        drawn = f"{left:·>{_BAR}}│{right:·<{_BAR}}"
        table.add_row(Text(name), f"{force:6.1f}", drawn, style="red" * (abs(throttle) > 0.98))
    return table


def _advice(advice: Values) -> Text:
    said = advice.as_dict()
    range_m, bearing, speed, winch = (
        said.get(name, math.nan) for name in ("range_m", "bearing_deg", "speed_mps", "winch_mps")
    )
    text = (
        f"\nship ({advice.label}): {_number(range_m, '.0f')} m on {_number(bearing, '03.0f')}° "
        f"at {_number(speed, '.2f')} m/s"
    )
    if math.isfinite(winch):
        text += f"; winch: {'haul in' if winch < 0 else 'pay out'} {abs(winch):.2f} m/s"
    return Text(text, "bold")
