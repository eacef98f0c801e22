"""Chooses the kind of identification that suits an input."""

import importlib

from moonpool.analysis.identify.findings import Findings, Request
from moonpool.errors import InputError

KINDS = {
    "cable": "a scenario with a tether, or a table of a ship's and a towed vehicle's tracks",
    "dive": "a run or its bag",
    "decay": "a CSV table of a free decay",
}
"""Subpackages, tried in order. Each has a `result` module with `accepts` and `identify`."""


def identify(request: Request) -> Findings:
    for name in KINDS:
        kind = importlib.import_module(f"moonpool.analysis.identify.{name}.result")
        if kind.accepts(request):
            findings: Findings = kind.identify(request)
            return findings
    raise InputError(f"{request.source}: no such input. Give {', or '.join(KINDS.values())}.")
