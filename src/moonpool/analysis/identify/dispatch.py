"""Which identification an input gets."""

import importlib

from moonpool.analysis.identify.findings import Findings, Request
from moonpool.errors import InputError

KINDS = {
    "cable": "a scenario with a tether, or a table of a ship's and a towed vehicle's tracks",
    "dive": "a run or its bag",
    "decay": "a CSV table of a free decay",
}
"""Modules of this package, tried in order, each with `accepts(request)` and `identify(request)`."""


def identify(request: Request) -> Findings:
    """By the first kind that accepts the input."""
    for name in KINDS:
        kind = importlib.import_module(f"moonpool.analysis.identify.{name}.result")
        if kind.accepts(request):
            findings: Findings = kind.identify(request)
            return findings
    raise InputError(f"{request.source}: no such input. Give {', or '.join(KINDS.values())}.")
