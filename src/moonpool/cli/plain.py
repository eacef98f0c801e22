"""Reads the plainest command lines without typer's converters, which are slow to load.

The words mean what typer takes them to mean. Any line that is in doubt is left to typer.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, get_args

from typer.models import ArgumentInfo

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def plain_arguments(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """The keywords for a command whose parameters all have defaults, or None if in doubt."""
    parameters = inspect.signature(command).parameters
    declared = {name: get_args(parameter.annotation) for name, parameter in parameters.items()}
    places = [name for name, (_, about) in declared.items() if isinstance(about, ArgumentInfo)]
    flags = {f"--{name.replace('_', '-')}": name for name in declared if name not in places}
    found: dict[str, Any] = {}
    left = iter(words)
    for word in left:
        if word in flags:
            kind, about = declared[name := flags[word]]
            found[name] = True if kind is bool else _value(kind, about, next(left, ""))
        elif places:
            kind, about = declared[name := places.pop(0)]
            found[name] = _value(kind, about, word)
        else:
            return None
        if found[name] is None:
            return None
    return found


def _value(kind: Any, about: Any, word: str) -> str | float | None:
    if kind is str:
        return word if word[:1].isalnum() else None
    if kind not in (float, float | None) or not _NUMBER.fullmatch(word):
        return None
    too_low = about.min is not None and float(word) < about.min
    return None if too_low or (about.max is not None and float(word) > about.max) else float(word)
