"""Mass and drag from a free decay on a spring (Morrison 1994, chapter 2)."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from moonpool.analysis.identify.decay.fit import (
    CROSS,
    LINEAR,
    MASS,
    MODELS,
    QUADRATIC,
    DecayFit,
    DecayProblem,
    evidence,
)
from moonpool.analysis.identify.decay.log import (
    DecayLog,
    Decrement,
    is_angle,
    log_decrement,
    read_decay,
)
from moonpool.analysis.identify.findings import Estimate, Findings, Request, plus_minus, significant
from moonpool.analysis.plots import Curve, Panel
from moonpool.config.scenario import VehicleFile
from moonpool.config.schema import validate
from moonpool.config.shipped import find
from moonpool.config.vehicle import Body
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError, RunError
from moonpool.signals import AXES

CLEAR_EVIDENCE = 6.0
_TERMS = {
    MASS: ("effective mass", "kg", "kg m²"),
    QUADRATIC: ("quadratic drag", "kg/m", "N m/(rad/s)²"),
    LINEAR: ("linear drag", "kg/s", "N m/(rad/s)"),
    CROSS: ("drag from the other axis", "N s", "N s"),
}
_FULLEST = "quadratic and linear drag"


def accepts(request: Request) -> bool:
    """Accept any file, since this kind is tried last."""
    return Path(request.source).is_file()


def identify(request: Request) -> Findings:
    """Fit the four models, and report the one that the log supports."""
    body = _read_body(request.vehicle) if request.vehicle else None
    log = read_decay(request)
    decrement = log_decrement(log.swings[0]) if len(log.axes) == 1 else None
    problem = DecayProblem(log.time_s, log.position, log.swings)
    cross = (CROSS,) * (len(log.axes) - 1)
    first = problem.fit(problem.guess(decrement), MODELS[_FULLEST] + cross)
    problem.reject(first)
    fits = {name: problem.fit(first.scaled, terms + cross) for name, terms in MODELS.items()}
    against = evidence(fits)
    # Quadratic drag is Morrison's finding, so it stands unless the log speaks clearly against it.
    chosen = min(fits, key=lambda name: against[name] - CLEAR_EVIDENCE * (name == "quadratic drag"))
    fit = fits[chosen]
    if (fit.rms > 0.6 * np.array([swing.offset.std() for swing in log.swings])).any():
        raise RunError(
            f"{request.source}: no model follows the motion, so it is not one free decay. "
            "Choose the part after a single release with --start and --end."
        )
    mass, sigma = fit.values[:, MASS], fit.sigmas[:, MASS]
    if (sigma > mass).any() or math.pi * mass.max() ** 0.5 > np.ptp(log.time_s):
        raise RunError(
            f"{request.source}: it shows too little of a swing to give the mass. "
            "Log for longer, or use a stiffer spring."
        )
    findings = Findings(f"Free decay in {' and '.join(log.axes)}: {chosen} fits best (± 1 sigma)")
    findings.estimates += _estimates(log, fit, (MASS, *MODELS[chosen][::-1], *cross))
    findings.details += [_extent(log, problem), *_comparison(log, fits, against, decrement)]
    findings.undetermined += _undetermined(log, fit, chosen, against, findings.estimates)
    findings.panels += _panels(log, fits, chosen, decrement)
    if body is None:
        findings.undetermined.append("Added mass, without the mass in air. Give --vehicle.")
    findings.settings = _settings(log, fit, body, findings)
    return findings


def _read_body(name: str) -> Body:
    path = find("vehicle", name)
    return validate(VehicleFile, read_yaml(path), str(path)).body


def _estimates(log: DecayLog, fit: DecayFit, terms: tuple[int, ...]) -> Iterator[Estimate]:
    for axis, k, values, sigmas in zip(
        log.axes, log.stiffness, fit.values, fit.sigmas, strict=True
    ):
        for term in terms:
            name, unit = _TERMS[term][0], _TERMS[term][1 + is_angle(axis)]
            name = name.replace("mass", "inertia") if is_angle(axis) else name
            yield Estimate(f"{axis} {name}", k * values[term], k * sigmas[term], unit)


def _unit(axis: str) -> str:
    return "rad" if is_angle(axis) else "m"


def _extent(log: DecayLog, problem: DecayProblem) -> str:
    swing = log.swings[0]
    return (
        f"Fitted from {log.time_s[0]:.1f} to {log.time_s[-1]:.1f} s: {len(log.time_s)} samples, "
        f"{problem.outliers} outliers, amplitude {swing.amplitude:.3g} {_unit(log.axes[0])}, "
        f"period {math.tau / swing.frequency_rad_s:.3g} s."
    )


def _comparison(
    log: DecayLog, fits: dict[str, DecayFit], against: dict[str, float], guess: Decrement | None
) -> Iterator[str]:
    """A table of the models, laid out as Morrison's Table 2.1."""
    form, terms = "{:26}{:>16}{:>16}{:>16}{:>12}{:>10}", (MASS, QUADRATIC, LINEAR)
    for row, (axis, k) in enumerate(zip(log.axes, log.stiffness, strict=True)):
        yield form.format(axis, "mass", "quadratic", "linear", f"RMS, {_unit(axis)}", "against")
        if guess:
            numbers = (f"{k * value / guess.a3:.4g}" for value in (1, guess.a2, guess.a1))
            yield form.format("log decrement, first guess", *numbers, "", "").rstrip()
        for name, fit in fits.items():
            pairs = ((k * fit.values[row, term], k * fit.sigmas[row, term]) for term in terms)
            cells = (plus_minus(*pair) if pair[1] else "" for pair in pairs)
            yield form.format(name, *cells, f"{fit.rms[row]:.2g}", f"{against[name]:.0f}")
    yield f"Evidence against a model (BIC) is clear from {CLEAR_EVIDENCE:g}."


def _undetermined(
    log: DecayLog, fit: DecayFit, chosen: str, against: dict[str, float], found: list[Estimate]
) -> Iterator[str]:
    rivals = [n for n in MODELS if n not in (chosen, _FULLEST) and against[n] < CLEAR_EVIDENCE]
    if rivals:
        yield f"The form of the drag: {' or '.join(rivals)} fits as well. Log wider swings."
    for estimate in found:
        if estimate.sigma > 0.25 * abs(estimate.value):
            yield f"The {estimate.name}: its uncertainty is over a quarter of its value."
    if (fit.rms > [2 * swing.noise + 0.02 * swing.amplitude for swing in log.swings]).any():
        yield "Why the model misses by more than the noise. Look at the plot, and at --start."
    yield "The spring's stiffness: an error in it scales every mass and drag alike."
    yield (
        "Mass and drag in steady translation, on other axes, or at other amplitudes. Morrison "
        "found twice the added mass, and eight times the drag, in small swings."
    )


def _settings(
    log: DecayLog, fit: DecayFit, body: Body | None, findings: Findings
) -> dict[str, Any]:
    """The vehicle's lists with these axes replaced; with no vehicle, only these axes' entries."""
    keys = ("added_mass", "quadratic_drag", "linear_drag")
    lists: dict[str, Any] = {key: list(getattr(body, key)) if body else [None] * 6 for key in keys}
    coupling = {}
    for axis, values in zip(log.axes, fit.values * log.stiffness[:, None], strict=True):
        place = AXES.index(axis)
        regimes = body.regimes if body and not is_angle(axis) else None
        more_mass, more_drag = (regimes.hover_added_mass, regimes.hover_drag) if regimes else (1, 1)
        if regimes:
            findings.details.append(
                f"A decay is hover, so the file's {axis} values are these over body.regimes: "
                f"{more_mass:g} for added mass, {more_drag:g} for quadratic drag."
            )
        if body:
            added = _added(values[MASS], (*[body.mass_kg] * 3, *body.inertia_kg_m2)[place], axis)
            lists["added_mass"][place] = significant(added / more_mass)
        lists["quadratic_drag"][place] = significant(values[QUADRATIC] / more_drag)
        lists["linear_drag"][place] = significant(values[LINEAR])
        if len(log.axes) == 2:
            key = "yaw_from_sway_n_s" if is_angle(axis) else "sway_from_yaw_n_s"
            coupling[key] = significant(values[CROSS])
    known = {key: entries for key, entries in lists.items() if set(entries) != {None}}
    return {"body": known | coupling}


def _added(effective: float, in_air: float, axis: str) -> float:
    if effective < in_air:
        raise InputError(
            f"--vehicle: its {axis} mass or inertia in air, {in_air:g}, is more than the "
            f"{effective:.4g} found in water. Check it, and the spring's stiffness."
        )
    return effective - in_air


def _panels(
    log: DecayLog, fits: dict[str, DecayFit], chosen: str, guess: Decrement | None
) -> Iterator[Panel]:
    for row, axis in enumerate(log.axes):
        time, logged, label = log.time_s, log.position[row], f"{axis}, {_unit(axis)}"
        best = [Curve("logged", time, logged, "."), Curve(chosen, time, fits[chosen].position[row])]
        errors = [Curve(name, time, logged - fit.position[row]) for name, fit in fits.items()]
        yield Panel("The fit", "time, s", label, best)
        yield Panel("What each model leaves", "time, s", label, errors)
    if guess:
        line = Curve("first guess", guess.speed, guess.a1 + guess.a2 * guess.speed)
        curves = [Curve("peaks", guess.speed, guess.damping, "o"), line]
        yield Panel("Log decrement", f"16 x / 3 T, {_unit(log.axes[0])}/s", "damping, 1/s", curves)
