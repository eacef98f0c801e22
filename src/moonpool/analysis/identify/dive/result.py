"""Mass, drag, delay, deadband and thruster lag from the log of an ordinary dive."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from moonpool.analysis.identify.dive.fit import fit_dive
from moonpool.analysis.identify.dive.log import read_dive
from moonpool.analysis.identify.dive.model import DiveModel
from moonpool.analysis.identify.dive.report import describe
from moonpool.analysis.identify.dive.validation import judge, split
from moonpool.analysis.identify.dive.values import Chooser
from moonpool.analysis.identify.findings import Findings, Request
from moonpool.bags.autopilot.log import is_log
from moonpool.errors import InputError, RunError
from moonpool.signals import AXES

_CHECK = "Check the thrusters' places and directions in the vehicle file, and that all of them ran."


def accepts(request: Request) -> bool:
    """Whether the input is a folder, or a file with the name of a bag or an autopilot's log."""
    path = Path(request.source)
    suffix = Path(path.name.removesuffix(".zstd")).suffix
    if is_log(path):
        return True
    return path.is_dir() or suffix in (".mcap", ".db3", ".bag") or path.name == "metadata.yaml"


def identify(request: Request) -> Findings:
    """Fit all six axes together, and report those that the dive determines."""
    if request.spring_n_m or request.torsion_n_m_rad:
        raise InputError(f"{request.source}: a dive has no spring. Remove --spring and --torsion.")
    if unknown := set(request.axes) - set(AXES):
        raise InputError(f"--axis {min(unknown)}: no such axis. Use {', '.join(AXES)}.")
    log = read_dive(request)
    fitted, held_out = split(log.channels)
    if not fitted:
        raise InputError(f"{request.source}: has no measurement in that span. Widen it.")
    try:
        with np.errstate(over="raise", invalid="raise"), threadpool_limits(1):
            model = DiveModel(log)
            fit = fit_dive(model, fitted)
            verdicts = judge(model, fit, held_out)
    except (np.linalg.LinAlgError, FloatingPointError):
        raise RunError(
            f"{request.source}: the model cannot follow this dive. {_CHECK} Leave out any tumble "
            "or contact with --start and --end."
        ) from None
    findings = Findings(f"{log.scenario.vehicle.name}, from a dive (± 1 sigma)")
    Chooser(model, fit, verdicts, findings).choose([AXES.index(a) for a in request.axes or AXES])
    if not findings.estimates:
        raise RunError(
            f"{request.source}: the dive determines nothing: it moves too little, or the model "
            f"does not follow it. Fly the mission that `identify --mission` writes. {_CHECK}"
        )
    describe(model, fit, fitted, verdicts, findings)
    return findings
