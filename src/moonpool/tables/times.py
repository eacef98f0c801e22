"""A column of times as seconds: from numbers, times of day or dates.

Dates give seconds since 1970, in UTC unless they name a zone. Times of day give seconds since the
first midnight.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from moonpool.tables.numbers import CellError, number, parse_numbers
from moonpool.tables.vocabulary import CLOCK, UNITS, Heading

Array = NDArray[np.float64]
DAY_S = 86400.0
_EPOCHS_S = (6.3e8, 4.1e9)
"""From 1990 to 2100."""
_FINER = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TIME = (
    r"(?P<h>\d{1,3}):(?P<m>\d\d)(?::(?P<s>\d\d))?(?:[.,](?P<fraction>\d+))? ?(?P<half>[ap])?"
    r"(?(half)\.?m\.?) ?(?P<zone>Z|(?:UTC|GMT)?(?:(?P<sign>[-+])(?P<zh>\d\d)(?::?(?P<zm>\d\d))?)?)"
)
_STAMP = re.compile(rf"(?:(?P<date>[^:]{{6,30}}?)(?:T|,? +|_))?{_TIME}", re.IGNORECASE | re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ -]?(\d\d)(\d\d)(\d\d(?:[.,]\d+)?Z?)", re.ASCII)
_DATE = re.compile(
    r"(?:[a-z]{3,9},? +(?=\w+\W+\w+\W+\w))?"  # a weekday
    r"(\w{1,9})([-/. ]) ?(\w{1,9})[-/., ]+(\d{1,4})(?:T00:00:00)?",
    re.IGNORECASE | re.ASCII,
)
_ADVICE = "Use seconds in every row, or times like 2024-03-01T12:00:00Z in every row."


def parse_times(
    cells: Sequence[str], dates: Sequence[str] | None, mark: str, heading: Heading
) -> tuple[Array, str]:
    """The seconds, and a remark if something was inferred. `dates` is a column of dates."""
    first = next((cell for cell in cells if cell), "")
    if _COMPACT.fullmatch(first):
        return _stamps([_COMPACT.sub(r"\1T\2:\3:\4", cell) for cell in cells], None), ""
    if _STAMP.fullmatch(first.replace("\u202f", " ")):
        return _stamps(cells, dates), ""
    try:
        values = parse_numbers(heading.text[:60], cells, mark, 1e19)
    except CellError as error:
        if number(cells[error.row], mark) is not None:
            raise
        raise CellError(error.row, f"{cells[error.row]!r:.40} is not a time. {_ADVICE}") from None
    if np.isnan(values).any():
        return values, ""
    if heading.unit == CLOCK or heading.stem == CLOCK:
        if not (valid := _is_clock(values)).all():
            row = int(valid.argmin())
            raise CellError(row, f"{cells[row]!r:.40} is no time of day as hhmmss. Correct it.")
        return _dated(_from_clock(values), dates), ""
    if (scale := UNITS["s"].get(heading.unit or "", 1.0)) != 1:
        return (values / round(1 / scale) if scale < 1 else values * scale), ""
    seconds, remark = _inferred(values, cells, heading)
    as_read = seconds is values and bool((np.diff(values) > -DAY_S / 2).all())
    return seconds if as_read or values.max() > 240000 else _dated(seconds, dates), remark


def _dated(seconds: Array, dates: Sequence[str] | None) -> Array:
    """Seconds of the day, with their dates if there are several."""
    return _midnights(list(dates)) + seconds % DAY_S if dates and len(set(dates)) > 1 else seconds


def _inferred(values: Array, cells: Sequence[str], heading: Heading) -> tuple[Array, str]:
    """Numbers that are said or assumed to be seconds, unless they plainly are not."""
    for word, per_second in _FINER.items():
        if _EPOCHS_S[0] < values.min() / per_second and values.max() / per_second < _EPOCHS_S[1]:
            return values / per_second, f"is read as {word} since 1970."
    if np.abs(values).max() > 1e11:
        row = int(np.abs(values).argmax())
        raise CellError(row, f"{cells[row]:.40} is beyond the limit of 1e+11 s. Name its unit.")
    if heading.stem in ("seconds", "secs", "elapsed"):
        return values, ""
    if _skips_to_minutes(values, cells, heading):
        return _from_clock(values), "is read as times of day, hhmmss, since it skips from 59 to 00."
    if heading.unit:
        return values, ""
    steps = np.diff(np.unique(values))
    if values.min() > 3e4 and values.max() < 7e4 and steps.size and np.median(steps) < 1e-3:
        problem = (
            f"{heading.text!r:.60} could be a spreadsheet's days. End its name in _days or _s."
        )
        raise CellError(0, problem)
    return values, "names no unit, so seconds are assumed."


def _is_clock(values: Array) -> NDArray[np.bool_]:
    return (values >= 0) & (values < 240000) & (values % 100 < 60) & (values % 10000 < 6000)


def _skips_to_minutes(values: Array, cells: Sequence[str], heading: Heading) -> bool:
    """Whether the numbers leave out 60 to 99, as hhmmss does. `CellError` if that is unclear."""
    if not _is_clock(values).all():
        return False
    distinct = np.unique(values)
    turns, steps = np.diff(distinct // 100) > 0, np.diff(distinct)
    if not turns.any() or turns.all():
        return False
    usual = np.quantile(steps[~turns], 0.9)  # Beacons that are ranged in turn leave a pause.
    clock = np.unique(_from_clock(values))
    across = np.diff(clock)[np.diff(clock // 60) > 0]
    even = np.median(across) <= 2 * usual + 1 and np.median(steps[turns]) > 2 * usual
    padded = any(re.match(r"0\d{5}", cell) for cell in cells)
    likely = padded or distinct[-1] >= 10000 or turns.sum() >= 2
    if usual <= 30 and even and likely:
        return True
    # One gap in small numbers is more often a dropout than the minutes after midnight.
    if usual > 10 or not (padded or distinct[-1] >= 10000 or (even and distinct[0] >= 100)):
        return False
    raise CellError(
        int(np.argmax(values == distinct[1:][turns][0])),
        f"{heading.text!r:.60} could be seconds with a gap here, or times of day. "
        "Name it elapsed_s or time_hhmmss.",
    )


def _from_clock(values: Array) -> Array:
    seconds = values // 10000 * 3600 + values % 10000 // 100 * 60 + values % 100
    return _unwrapped(np.round(seconds, 9), DAY_S)


def _unwrapped(seconds: Array, period_s: float) -> Array:
    """A clock's readings, run on through midnight."""
    steps = np.diff(seconds)
    if not (np.abs(steps) > period_s / 2).any():
        return seconds
    turns = np.concatenate([[0], np.cumsum(-np.round(steps / period_s))])
    run_on: Array = seconds + (turns - turns.min()) * period_s
    if np.ptp(run_on) > period_s / 2 and (np.diff(run_on) < -period_s / 100).any():
        row = 1 + int(np.argmax(np.abs(steps) > period_s / 2))
        raise CellError(row, "the clock may or may not have passed midnight here. Add the dates.")
    return run_on


def _stamps(cells: Sequence[str], dates: Sequence[str] | None) -> Array:
    seconds, days, first = np.empty(len(cells)), [], None
    for row, cell in enumerate(cells):
        found = _STAMP.fullmatch(cell[:100].replace("\u202f", " "))
        first = first or found
        if not found or not first or _form(found) != _form(first):
            raise CellError(row, f"{cell!r:.40} is not a time like {cells[0]:.40}. Correct it.")
        if bool(found["zone"]) != bool(first["zone"]):
            raise CellError(row, "only some of the times name a zone. Give it in all, or none.")
        days.append(found["date"] or (dates[row] if dates else ""))
        seconds[row] = _time_of_day(row, found, dated=bool(days[0]))
    if days[0]:
        return _midnights(days) + seconds
    if first and first["s"] is None:
        return _unwrapped(seconds, 3600.0) if seconds.max() < 3600 else seconds
    return _unwrapped(seconds, DAY_S) if seconds.max() < DAY_S else seconds


def _form(found: re.Match[str]) -> tuple[bool, bool]:
    return bool(found["date"]), bool(found["date"] or found["s"])


def _time_of_day(row: int, found: re.Match[str], dated: bool) -> float:
    hour, minute, second = (int(found[part] or 0) for part in "hms")
    if found["s"] is None and found["fraction"] and not dated:  # A spreadsheet's mm:ss.0
        hour, minute, second = hour // 60, hour % 60, minute
    elif found["s"] is None and (found["fraction"] or not (dated or found["half"])):
        raise CellError(
            row, f"{found[0]!r} could be hours and minutes, or minutes and seconds. Give all three."
        )
    if minute > 59 or second > 60 or (dated and hour > 24) or (found["half"] and hour > 12):
        raise CellError(row, f"{found[0]!r} is no time of day. Correct it.")
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    zone_s = int(found["zh"] or 0) * 3600 + int(found["zm"] or 0) * 60
    whole = hour * 3600 + minute * 60 + second + (zone_s if found["sign"] == "-" else -zone_s)
    return whole + float(f"0.{found['fraction'] or 0}")


def _midnights(days: list[str]) -> Array:
    """Day and month are told apart by any date in the column that can be read only one way."""
    readings = {day: _readings(day[:60]) for day in days}
    for day, both in readings.items():
        if both == (None, None):
            raise CellError(days.index(day), f"{day!r:.40} is not a date. {_ADVICE}")
    orders = [i for i in (0, 1) if all(both[i] is not None for both in readings.values())]
    unclear = next((day for day, (one, other) in readings.items() if one != other), None)
    if unclear is not None and len(orders) != 1:
        problem = f"{unclear!r:.40} could have its day or its month first. {_ADVICE}"
        raise CellError(days.index(unclear), problem)
    return np.array([readings[day][orders[0]] for day in days])


@lru_cache(maxsize=256)
def _readings(day: str) -> tuple[float | None, float | None]:
    """A date's midnight with the day first, and with the month first."""
    found = _DATE.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", day))
    if not found:
        return None, None
    one, mark, two, last = found.groups()
    if len(one) == 4 and one.isdigit():
        return (_midnight(one, two, last),) * 2
    if not one.isdigit():
        return (_midnight(last, one, two),) * 2
    day_first = _midnight(last, two, one)
    return day_first, day_first if mark == "." or not two.isdigit() else _midnight(last, one, two)


def _midnight(year: str, month: str, day: str) -> float | None:
    try:
        place = int(month) if month.isdigit() else 1 + _MONTHS.index(month[:3].lower())
        full = int(year) + (len(year) <= 2) * (2000 if int(year) < 70 else 1900)
        return datetime(full, place, int(day), tzinfo=timezone.utc).timestamp()
    except (ValueError, OverflowError):
        return None
