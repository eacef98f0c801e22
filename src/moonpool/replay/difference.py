"""Where two signals differ, in words."""

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any


def first_difference(recorded: Any, replayed: Any, tolerance: float) -> str:
    """Empty if all numbers agree to `tolerance`, absolute or relative, and all else is equal."""
    return next(_differences("", recorded, replayed, tolerance, ()), "")


def _differences(
    name: str, old: Any, new: Any, tolerance: float, labels: tuple[str, ...]
) -> Iterator[str]:
    if is_dataclass(old) and type(old) is type(new):
        for field in fields(old):
            pair = getattr(old, field.name), getattr(new, field.name)
            inner = f"{name}.{field.name}".lstrip(".")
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
