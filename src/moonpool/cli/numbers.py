"""Options that hold a number. A plain range would let NaN through."""

from typing import Annotated, Any

import typer

from moonpool.errors import InputError


def number_option(name: str, low: float, high: float, metavar: str, meaning: str) -> Any:
    """An option whose value, if given, must be from `low` to `high`."""

    def check(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise InputError(f"{name} {value:g}: not allowed. Use {low:g} to {high:g}.")
        return value

    return typer.Option(name, metavar=metavar, help=meaning, callback=check)


RangeNoise = Annotated[
    float | None,
    number_option("--noise", 1e-4, 1e3, "M", "A range's standard deviation; else estimated."),
]
